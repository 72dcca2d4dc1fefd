//! When a breaker pole opened, from the current through it.

use crate::Sampling;
use crate::phasor::{peak, phasor};

/// Currents below this share of the peak count as none.
const RESOLUTION: f64 = 1e-4;
/// An open pole may leak this share of the peak, which matters where that is small itself.
const LEAKAGE: f64 = 4e-3;
/// A current within this multiple of the power that open poles show cannot be told from theirs.
const NOISE_SPREAD: f64 = 4.0;

/// The [`pole_opening`] of each of a breaker's poles.
///
/// A record that an opening triggers may hold so little of that pole's current that noise covers
/// it. Such a pole is given the first opening that does show, since the record's start is no event.
pub fn pole_openings(currents: [&[f64]; 3], sampling: Sampling) -> [Option<usize>; 3] {
    let seen = currents.map(|current| pole_opening(current, sampling));
    let left = |(current, opening): (&[f64], _)| Some(mean_square(&current[opening?..]));
    let noise = currents.into_iter().zip(seen).filter_map(left).fold(0.0, f64::max);
    let first = seen.into_iter().flatten().min();
    let is_covered =
        |current| mean_square(current) <= NOISE_SPREAD * noise && is_noise(current, sampling);
    [0, 1, 2].map(|pole| seen[pole].or_else(|| first.filter(|_| is_covered(currents[pole]))))
}

/// The first sample from which a pole carries no current up to the record's end, or `None` if it
/// still conducts there. An eighth of a cycle must follow the opening.
///
/// The opening is the likeliest split into a stretch of large and one of small variance.
pub fn pole_opening(current: &[f64], sampling: Sampling) -> Option<usize> {
    let floor = (RESOLUTION * peak(current)).powi(2);
    // Summed from the end, so that the open stretch's small energy is not lost in rounding.
    let mut energy_from = vec![0.0; current.len() + 1];
    for (index, sample) in current.iter().enumerate().rev() {
        energy_from[index] = energy_from[index + 1] + sample * sample;
    }
    let power = |start: usize, end: usize| {
        (energy_from[start] - energy_from[end]) / (end - start) as f64 + floor
    };
    let split = |start: usize, end: usize| {
        let cost = |from: usize, to: usize| (to - from) as f64 * power(from, to).ln();
        (start + 1..end)
            .filter(|&at| power(at, end) < power(start, at))
            .map(|at| (at, cost(start, at) + cost(at, end)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(at, _)| at)
    };

    let end = current.len();
    let reach = sampling.samples_in(0.125).max(2);
    let rough = split(0, end)?;
    // Anchored on the estimate, the second pass no longer depends on the record's extent.
    let opening = split(rough.saturating_sub(reach), end.min(rough + reach))?;

    let left = power(opening, end);
    let has_fallen = left < 0.25 * power(opening.saturating_sub(4 * reach), opening);

    let is_leakage = left < floor * (LEAKAGE / RESOLUTION).powi(2);
    let is_open = is_leakage || is_noise(&current[opening..], sampling);
    (end - opening >= reach && has_fallen && is_open).then_some(opening)
}

/// Whether the power frequency is the lesser part of a current.
fn is_noise(current: &[f64], sampling: Sampling) -> bool {
    phasor(current, sampling).norm_sqr() <= 0.5 * mean_square(current)
}

fn mean_square(signal: &[f64]) -> f64 {
    signal.iter().map(|sample| sample * sample).sum::<f64>() / signal.len() as f64
}
