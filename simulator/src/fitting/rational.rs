//! Matrices of rational functions, in s and as recursions in time.
//!
//! The recursions come from the trapezoidal rule, s = (2/Δt)·(z − 1)/(z + 1), as for the lumped
//! elements. It maps the jω axis onto itself, so what is passive in s stays passive in time.

use super::vector::Poles;
use crate::matrix::{Complex, ComplexMatrix, RealMatrix};

/// Σ coefficient × basis function of the poles.
#[derive(Clone, Debug)]
pub(crate) struct Rational {
    pub poles: Poles,
    /// One for each of [`Poles::basis`].
    pub coefficients: Vec<RealMatrix>,
}

impl Rational {
    pub fn constant(value: RealMatrix) -> Self {
        Self { poles: Poles::default(), coefficients: vec![value] }
    }

    /// Takes this fit's share of the least-squares coefficients, whose responses are the matrix's
    /// entries column by column.
    pub fn from_solution(
        poles: &Poles,
        size: usize,
        solution: &mut impl Iterator<Item = Vec<f64>>,
    ) -> Self {
        Self {
            poles: poles.clone(),
            coefficients: solution
                .take(poles.order() + 1)
                .map(|entries| RealMatrix::from_vec(size, size, entries))
                .collect(),
        }
    }

    pub fn at_infinity(&self) -> &RealMatrix {
        &self.coefficients[self.poles.order()]
    }

    pub fn at(&self, s: Complex) -> ComplexMatrix {
        let mut sum = ComplexMatrix::zeros(self.at_infinity().nrows(), self.at_infinity().ncols());
        for (function, coefficient) in self.poles.basis(s).zip(&self.coefficients) {
            sum.as_mut_slice()
                .iter_mut()
                .zip(coefficient.as_slice())
                .for_each(|(sum, entry)| *sum += function * entry);
        }
        sum
    }

    /// The sum, with a function whose poles are all real.
    pub fn plus_real(&self, other: &Self) -> Self {
        let (real, added) = (self.poles.real.len(), other.poles.real.len());
        let mut sum = self.clone();
        sum.coefficients[self.poles.order()] += other.at_infinity();
        sum.poles.real.extend(&other.poles.real);
        sum.coefficients.splice(real..real, other.coefficients[..added].iter().cloned());
        sum
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            poles: self.poles.clone(),
            coefficients: self.coefficients.iter().map(|matrix| matrix * factor).collect(),
        }
    }

    /// r/(s − p) becomes r/(k − p) · (1 + (1 + α)/(z − α)), with k = 2/Δt and α = (k + p)/(k − p).
    pub fn discretise(&self, time_step: f64) -> Recursion {
        let k = 2.0 / time_step;
        let mut recursion =
            Recursion { direct: self.at_infinity().clone(), real: Vec::new(), complex: Vec::new() };
        let (of_real, of_complex) = self.coefficients.split_at(self.poles.real.len());
        for (pole, coefficient) in self.poles.real.iter().zip(of_real) {
            let (gain, decay) = (-pole / (k - pole), (k + pole) / (k - pole));
            recursion.direct += coefficient * gain;
            recursion.real.push((decay, coefficient * (gain * (1.0 + decay))));
        }
        for (pole, parts) in self.poles.complex.iter().zip(of_complex.chunks(2)) {
            let (gain, decay) = (2.0 * pole.norm() / (k - pole), (k + pole) / (k - pole));
            let real_part_of = |factor: Complex| &parts[0] * factor.re - &parts[1] * factor.im;
            recursion.direct += real_part_of(gain);
            let of_state = gain * (1.0 + decay);
            recursion
                .complex
                .push((decay, [real_part_of(of_state), real_part_of(Complex::I * of_state)]));
        }
        recursion
    }
}

/// output = direct · input + Σ residue · state, and then state ← decay · state + input.
#[derive(Clone, Debug)]
pub(crate) struct Recursion {
    pub direct: RealMatrix,
    /// Decays with their residues.
    pub real: Vec<(f64, RealMatrix)>,
    /// Decays with the residues of the state's real and imaginary parts.
    pub complex: Vec<(Complex, [RealMatrix; 2])>,
}

impl Recursion {
    pub fn zero(size: usize) -> Self {
        Self { direct: RealMatrix::zeros(size, size), real: Vec::new(), complex: Vec::new() }
    }

    /// Adds s × `slope`: an inductance to an impedance, or a capacitance to an admittance.
    pub fn plus_derivative(mut self, slope: &RealMatrix, time_step: f64) -> Self {
        self.direct += slope * (2.0 / time_step);
        self.real.push((-1.0, slope * (-4.0 / time_step)));
        self
    }
}
