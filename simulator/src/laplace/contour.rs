//! The numerical Laplace transform: where it samples, and its two directions.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use crate::circuit::Circuit;
use crate::error::{Result, require};
use crate::interpolation::POINTS;
use crate::matrix::Complex;
use crate::model::Case;
use crate::recording;

/// The points of the transform.
pub(super) struct Contour {
    /// The waveforms are wanted up to this time, which is half the period at most.
    pub end: f64,
    pub spacing: f64,
    samples: usize,
    pub damping: f64,
    /// The most that there can be.
    switchings: usize,
}

impl Contour {
    pub fn new(case: &Case, circuit: &Circuit) -> Result<Self> {
        let (mut end, mut highest) = (1e-3f64, 0f64);
        for recorder in &case.recorders {
            let origin = if recorder.trigger.is_some() {
                recording::last_opening_command(circuit) + 2.0 / circuit.frequency
            } else {
                0.0
            };
            end = end.max(origin + recorder.reach(circuit.frequency));
            highest = highest.max(
                recorder.anti_alias.cutoff
                    * if recorder.anti_alias.order >= 3 { 16.0 } else { 64.0 },
            );
        }
        // A long record at a megahertz would take minutes, for a band where nothing is left.
        let affordable = (1e5 / end).max(highest / 4.0);
        // A pole sees the ringing that a recorder's filter removes, and may open at its zeros.
        let opens = circuit.switches.iter().any(|switch| switch.opening_command().is_some());
        let least = if opens { (1e4 / end).clamp(40e3, 160e3) } else { 40e3 };
        let spacing = 0.5 / highest.max(least).min(affordable);
        let end = end + POINTS as f64 * spacing;
        require(
            end / spacing < 4e6,
            "the record is too long for the frequency-domain solver; shorten it or lower the filter's cutoff",
        )?;
        let samples = ((2.0 * end / spacing) as usize).next_multiple_of(512);
        let switchings = circuit.switches.iter().map(|switch| switch.schedule.commands.len()).sum();
        // What wraps round from the next period is e^-12 of its size.
        Ok(Self { end, spacing, samples, damping: 12.0 / (samples as f64 * spacing), switchings })
    }

    pub fn points(&self) -> usize {
        self.samples / 2 + 1
    }

    pub fn s(&self, point: usize) -> Complex {
        Complex::new(self.damping, TAU * point as f64 / (self.samples as f64 * self.spacing))
    }

    pub fn time(&self, sample: usize) -> f64 {
        sample as f64 * self.spacing
    }

    /// The upper half of the band is tapered, against Gibbs's ripple.
    pub fn to_time(&self, spectrum: impl Iterator<Item = Complex>) -> Vec<f64> {
        let taper = |point: usize| {
            (PI * (point as f64 / (self.points() - 1) as f64 - 0.5).max(0.0)).cos().powi(2)
        };
        let mut spectrum: Vec<Complex> =
            spectrum.enumerate().map(|(point, value)| value * taper(point)).collect();
        spectrum[0].im = 0.0;
        spectrum[self.points() - 1] = Complex::ZERO;
        let mut values = vec![0.0; self.samples];
        RealFftPlanner::new()
            .plan_fft_inverse(self.samples)
            .process(&mut spectrum, &mut values)
            .expect("the lengths match");
        let period = self.time(self.samples);
        values
            .iter()
            .enumerate()
            .map(|(sample, value)| value * (self.damping * self.time(sample)).exp() / period)
            .collect()
    }

    /// The transform of `values` from `start` on, for the switching that has `turn` before it.
    ///
    /// They fade out after the end, where they are neither needed nor accurate. A fade undoes its
    /// switching, so each lies before the last one's. Otherwise the current that an opened pole
    /// regains could be forced into a line that a later one has isolated, and that would wrap round.
    pub fn to_frequency(&self, values: &[f64], start: f64, turn: usize) -> Vec<Complex> {
        let width = 0.6 * self.end / self.switchings as f64;
        let fades = 1.65 * self.end - width * (turn + 1) as f64;
        let gate = |time: f64| {
            ((time - start) / self.spacing + 0.5).clamp(0.0, 1.0)
                * (PI / 2.0 * ((time - fades) / width).clamp(0.0, 1.0)).cos().powi(2)
        };
        let damped = |(sample, value): (usize, &f64)| {
            value
                * gate(self.time(sample))
                * (-self.damping * self.time(sample)).exp()
                * self.spacing
        };
        let mut values: Vec<f64> = values.iter().enumerate().map(damped).collect();
        let mut spectrum = vec![Complex::ZERO; self.points()];
        RealFftPlanner::new()
            .plan_fft_forward(self.samples)
            .process(&mut values, &mut spectrum)
            .expect("the lengths match");
        spectrum
    }
}
