//! The ringing that several signals share, from the delay at which each returns inverted.
//!
//! An opened line rings with a fault on it at a quarter wave and all its odd multiples, and any of
//! these, or a resonance of the whole network, may be a spectrum's tallest peak. The transform of
//! the power spectrum, which is the autocorrelation, gathers the multiples into one trough at half
//! the fundamental's period. The signals are differentiated twice first, so that the corners which
//! travelling waves make count for more than smooth oscillations.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use num_complex::Complex64;
use realfft::RealFftPlanner;

use crate::Sampling;
use crate::phasor::without_fundamental;

/// The first trough that is at least this share of the deepest is the fundamental's.
const DEEP_ENOUGH: f64 = 0.8;
/// A signal's own trough lies within this share of the common delay, as modes differ in speed.
const SPREAD: f64 = 0.06;
/// The common delay is sought with the spectrum raised to this power, so that a row of multiples
/// outweighs one tall resonance, such as a cable's own.
const FLATTENING: f64 = 0.75;
/// White noise passes this multiple of its mean power in one bin of a million.
const NOISE_MARGIN: f64 = 14.0;

/// One signal's part in the ringing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// Of the ringing, in seconds: twice the delay.
    pub period: f64,
    /// The RMS of the part of the second derivative that returns; zero if none does.
    pub strength: f64,
}

/// Each window's echo, for ringing between two frequencies in hertz. The upper one is a soft edge.
///
/// The windows are of one length. `None` if nothing rings.
pub fn echoes(windows: &[&[f64]], sampling: Sampling, band: Range<f64>) -> Option<Vec<Echo>> {
    let length = windows.iter().map(|window| window.len()).min().filter(|&length| length >= 4)?;
    let longest = ((0.5 * sampling.rate() / band.start) as usize).saturating_add(2).min(length);
    let returns = inverted_returns(windows, length, longest, sampling, band.end)?;

    let deepest =
        |lag: usize| returns.iter().map(|[_, flattened]| flattened[lag]).fold(f64::MIN, f64::max);
    let envelope: Vec<f64> = (0..longest).map(deepest).collect();
    let top = peaks(&envelope, 0.0..f64::MAX).map(|peak| peak.1).reduce(f64::max)?;
    let (common, _) = peaks(&envelope, 0.0..f64::MAX).find(|peak| peak.1 >= DEEP_ENOUGH * top)?;

    let reach = SPREAD * common + (0.25 * sampling.rate() / band.end).max(1.5);
    let echo = |[own, _]: &[Vec<f64>; 2]| {
        let nearby = peaks(own, common - reach..common + reach);
        let (lag, power) = nearby.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((common, 0.0));
        Echo { period: 2.0 * lag / sampling.rate(), strength: power.sqrt() }
    };
    Some(returns.iter().map(echo).collect())
}

/// Minus the autocorrelation of each window's second derivative, at the first `lags` lags: as it
/// is, and from the flattened spectrum.
fn inverted_returns(
    windows: &[&[f64]],
    length: usize,
    lags: usize,
    sampling: Sampling,
    highest: f64,
) -> Option<Vec<[Vec<f64>; 2]>> {
    let (rate, size) = (sampling.rate(), (length + lags).next_power_of_two());
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    // The start, where a transient is strongest, is not faded.
    let fade = |sample: usize| (FRAC_PI_2 * sample as f64 / length as f64).cos().powi(2);
    let taper: Vec<f64> = (0..length).map(fade).collect();
    let taper_energy: f64 = taper.iter().map(|weight| weight * weight).sum();
    // For each bin: the power that noise of unit variance may reach, and the second derivative's.
    let shape = |bin: usize| {
        let frequency = rate * bin as f64 / size as f64;
        let noise = NOISE_MARGIN * taper_energy * (2.0 * (PI * frequency / rate).sin()).powi(2);
        let gain = (rate * TAU * frequency).powi(2) * (-(frequency / highest).powi(2)).exp();
        (noise, gain / (taper_energy * size as f64))
    };
    let shapes: Vec<(f64, f64)> = (0..=size / 2).map(shape).collect();

    let returns = |window: &&[f64]| {
        let transient = without_fundamental(&window[..length], sampling);
        let steps = transient.windows(2).zip(&taper);
        let mut samples: Vec<f64> = steps.map(|(pair, fade)| fade * (pair[1] - pair[0])).collect();
        samples.resize(size, 0.0);
        let (mut bins, variance) = (forward.make_output_vec(), noise_variance(&transient));
        forward.process(&mut samples, &mut bins).ok()?;
        let above_noise = |(bin, (noise, gain)): (&Complex64, &(f64, f64))| {
            gain * (bin.norm_sqr() - variance * noise).max(0.0)
        };
        let powers: Vec<f64> = bins.iter().zip(&shapes).map(above_noise).collect();
        let mut transform = |shape: fn(f64) -> f64| {
            bins.iter_mut().zip(&powers).for_each(|(bin, &power)| *bin = (-shape(power)).into());
            inverse.process(&mut bins, &mut samples).ok()?;
            Some(samples[..lags].to_vec())
        };
        Some([transform(|power| power)?, transform(|power| power.powf(FLATTENING))?])
    };
    windows.iter().map(returns).collect()
}

/// From the median second difference, which a signal's few corners do not move.
fn noise_variance(signal: &[f64]) -> f64 {
    const MEDIAN_OF_UNIT_NOISE: f64 = 1.652;
    let mut bends: Vec<f64> = signal.windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).abs()).collect();
    let middle = bends.len() / 2;
    (*bends.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_OF_UNIT_NOISE).powi(2)
}

/// The places and heights of the positive peaks within a range, from a parabola through each.
fn peaks(values: &[f64], within: Range<f64>) -> impl Iterator<Item = (f64, f64)> {
    values.windows(3).zip(1u32..).filter_map(move |(three, middle)| {
        let (before, top, after) = (three[0], three[1], three[2]);
        let offset = 0.5 * (before - after) / (before - 2.0 * top + after);
        let place = f64::from(middle) + offset;
        (top > before.max(0.0) && top >= after && within.contains(&place))
            .then_some((place, top - 0.25 * (before - after) * offset))
    })
}
