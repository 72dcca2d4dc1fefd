//! Proof that a fitted line cannot generate energy, and a cure where it narrowly could.
//!
//! What is tested is the model as it runs: recursions and interpolated delays, up to the Nyquist
//! frequency. A symmetric two-port is passive if the admittances of its two halves,
//! (1 ± H)⁻¹·(1 ∓ H)·Yc, have no negative conductance. A real line has next to none across it, so
//! even a good fit can dip below zero; small RC branches at the terminals then make that up
//! (after Gustavsen, 2008).

use std::f64::consts::PI;

use super::propagation::Wave;
use super::rational::Rational;
use super::spectrum::Spectrum;
use super::vector::Poles;
use crate::interpolation::Stencil;
use crate::matrix::{Complex, ComplexMatrix, RealMatrix};

/// Terms g·s/(s + p) that make up for a negative real part.
pub(super) struct Cure {
    /// Each (p, g).
    branches: Vec<(f64, f64)>,
    /// The most that had to be made up.
    pub deficit: f64,
}

impl Cure {
    /// For a real part that is `deficit(ω·Δt, s)` below zero.
    fn new(
        lowest: f64,
        time_step: f64,
        deficit: impl Fn(f64, Complex) -> Option<f64>,
    ) -> Option<Self> {
        let mut cure = Self { branches: Vec::new(), deficit: 0.0 };
        for angle in angles(lowest, time_step) {
            let omega = 2.0 / time_step * (angle / 2.0).tan();
            let deficit = deficit(angle, Complex::new(0.0, omega))?;
            let real_part = |(pole, gain): &(f64, f64)| gain / (1.0 + (pole / omega).powi(2));
            let cured: f64 = cure.branches.iter().map(real_part).sum();
            // The margin covers what lies between the angles tested.
            if 1.25 * deficit > cured {
                cure.branches.push((omega, 2.0 * (2.5 * deficit - cured)));
            }
            cure.deficit = cure.deficit.max(deficit);
        }
        Some(cure)
    }

    /// Its slope at DC, Σ g/p. Across a line, that is a capacitance.
    pub fn slope(&self) -> f64 {
        self.branches.iter().map(|(pole, gain)| gain / pole).sum()
    }

    /// Its terms on each of so many conductors. There are no poles where nothing is needed.
    pub fn on_each(&self, conductors: usize) -> Rational {
        let unit = RealMatrix::identity(conductors, conductors);
        let real = self.branches.iter().map(|branch| -branch.0).collect();
        let total: f64 = self.branches.iter().map(|branch| branch.1).sum();
        let gains = self.branches.iter().map(|branch| -branch.1).chain([total]);
        Rational {
            poles: Poles { real, complex: Vec::new() },
            coefficients: gains.map(|gain| &unit * gain).collect(),
        }
    }
}

/// Angles per step, ω·Δt: evenly in ln ω from below the `lowest` frequency fitted, then evenly in ω.
fn angles(lowest: f64, time_step: f64) -> impl Iterator<Item = f64> {
    let low = std::iter::successors(Some(1.2 * lowest * time_step), |angle| Some(angle * 1.2))
        .take_while(|&angle| angle < 0.2);
    low.chain((0..74).map(|index| 0.2 + (PI - 0.2) * f64::from(index) / 73.01))
}

/// The cure to add at each end of a line, in shares of its surge admittance.
pub(super) fn cure_line(spectrum: &Spectrum, waves: &[Wave], time_step: f64) -> Option<Cure> {
    let surge = spectrum.surge_admittance();
    let identity = ComplexMatrix::identity(spectrum.conductors, spectrum.conductors);
    let stencils: Vec<Stencil> =
        waves.iter().map(|wave| Stencil::delay(wave.delay / time_step)).collect();

    Cure::new(spectrum.lowest, time_step, |angle, s| {
        let delay = |stencil: &Stencil| {
            stencil
                .terms()
                .map(|(age, weight)| weight * Complex::cis(-angle * age as f64))
                .sum::<Complex>()
        };
        let propagation: ComplexMatrix = waves
            .iter()
            .zip(&stencils)
            .map(|(wave, stencil)| wave.shape.at(s) * delay(stencil))
            .sum();
        let characteristic = spectrum.characteristic_admittance.at(s);
        let (plus, minus) = (&identity + &propagation, &identity - &propagation);
        let of_half = |denominator: &ComplexMatrix, numerator: &ComplexMatrix| {
            let half = denominator.clone().lu().solve(&(numerator * &characteristic))?;
            Some(negative_conductance(&half)? / surge)
        };
        Some(of_half(&plus, &minus)?.max(of_half(&minus, &plus)?))
    })
}

/// The cure to add to every conductor of an impedance or an admittance, in its own unit.
pub(super) fn cure_lumped(spectrum: &Spectrum, loss: &Rational, time_step: f64) -> Option<Cure> {
    Cure::new(spectrum.lowest, time_step, |_, s| negative_conductance(&loss.at(s)))
}

/// How far below zero the lowest conductance of an admittance matrix is.
fn negative_conductance(admittance: &ComplexMatrix) -> Option<f64> {
    // The Hermitian part, written as a real matrix of twice the size.
    let size = admittance.nrows();
    let conductance = RealMatrix::from_fn(2 * size, 2 * size, |row, column| {
        let entry = (admittance[(row % size, column % size)]
            + admittance[(column % size, row % size)].conj())
            / 2.0;
        [[entry.re, -entry.im], [entry.im, entry.re]][row / size][column / size]
    });
    if !conductance.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    Some(if conductance.clone().cholesky().is_some() {
        0.0
    } else {
        (-conductance.symmetric_eigenvalues().min()).max(0.0)
    })
}
