//! The faint echo of a fault beyond a cable's junction.
//!
//! The junction returns most of an opening's wave, and the fault's echo is about a twentieth of
//! that. A ratio of spectra loses it among the errors of its windows. So the wave that returns is
//! fitted, by least squares in time, to delayed copies of both aerial modes of the wave that leaves:
//! r(t) = Σ h(k)·l(t − k) + Σ z(k)·i(t − k). The second sum takes up the error of the surge impedance.

use std::f64::consts::FRAC_PI_2;

use crate::line_fit::least_squares::{NormalEquations, dot};
use crate::opening_echoes::{ECHO_SAMPLES, LONGEST_GAP};
use crate::{OpeningEchoes, Sampling, butterworth, clarke_signals};

/// The waves are filtered at this share of the rate, so that every fourth sample describes them.
const CUTOFF_SHARE: f64 = 0.1;
const STRIDE: usize = 4;
/// In strides: the taps before the junction's echo, and those of the current on each side of now.
const TAPS_BEFORE: usize = 4;
const CURRENT_TAPS: [usize; 2] = [2, 6];
/// In samples: the longest gap that is affordable, and the stretch fitted after each echo's start.
const MOST_GAP: usize = 400;
const FITTED: usize = 1500;
/// The ridge, as a share of the leaving wave's energy.
const RIDGE: f64 = 1e-4;
/// Half the width of the window that smooths the taps. Its first null is at the filter's cutoff.
const SMOOTHING: usize = 10;
/// A trough with less than this share of the junction's depth is no echo.
const LEAST_PROMINENCE: f64 = 0.015;

/// A closer measure of [`OpeningEchoes::second`], in seconds. Where no echo stands apart from the
/// junction's, the fault is taken to be hidden in it. `None` if the record does not allow the fit.
pub fn echo_beyond_junction(
    voltages: [&[f64]; 3],
    currents: [&[f64]; 3],
    openings: [usize; 3],
    rough: &OpeningEchoes,
    sampling: Sampling,
) -> Option<f64> {
    let junction = TAPS_BEFORE * STRIDE;
    let taps = fitted_taps(voltages, currents, openings, rough, sampling)?;
    let smoothed = |at: usize| -> f64 {
        let weight = |tap: usize| {
            let distance = (at.abs_diff(tap * STRIDE) as f64 / SMOOTHING as f64).min(1.0);
            (FRAC_PI_2 * distance).cos().powi(2)
        };
        taps.iter().enumerate().map(|(tap, value)| weight(tap) * value).sum()
    };
    let response = Vec::from_iter((0..taps.len() * STRIDE).map(smoothed));
    let is_trough =
        |&at: &usize| response[at] < response[at - 1] && response[at] <= response[at + 1];
    let by_value = |a: &usize, b: &usize| response[*a].total_cmp(&response[*b]);
    let between_samples = |at: usize| {
        let [before, here, after] = [response[at - 1], response[at], response[at + 1]];
        at as f64 + 0.5 * (before - after) / (before - 2.0 * here + after)
    };
    let first = (junction / 2..junction + junction / 2).filter(is_trough).min_by(by_value)?;
    // The cable's far end reflects upwards, and the fault lies before it.
    let far_end = (first + ECHO_SAMPLES..response.len() - ECHO_SAMPLES).max_by(by_value)?;
    let stands_out = |&at: &usize| {
        let rim = |side: &[f64]| side.iter().copied().fold(f64::MIN, f64::max);
        let rims = [&response[at - ECHO_SAMPLES..at], &response[at..=at + ECHO_SAMPLES]].map(rim);
        rims[0].min(rims[1]) - response[at] > -LEAST_PROMINENCE * response[first]
    };
    let second = (first + ECHO_SAMPLES..far_end).filter(is_trough).min_by(by_value);
    let gap = second.filter(stands_out).map(|at| between_samples(at) - between_samples(first));
    Some(gap.unwrap_or(0.5 * ECHO_SAMPLES as f64) / sampling.rate())
}

/// h(k) in the direction in which most of the wave leaves, from a little before the first echo.
fn fitted_taps(
    voltages: [&[f64]; 3],
    currents: [&[f64]; 3],
    openings: [usize; 3],
    rough: &OpeningEchoes,
    sampling: Sampling,
) -> Option<Vec<f64>> {
    let (delay, gap) = ((rough.first * sampling.rate()) as usize, sampling.samples_in(LONGEST_GAP));
    let [ahead, behind] = CURRENT_TAPS;
    // An earlier echo could not be told from the current's own terms.
    if delay < (TAPS_BEFORE + behind) * STRIDE || !(4 * ECHO_SAMPLES..=MOST_GAP).contains(&gap) {
        return None;
    }
    let end = voltages[0].len().min(openings.into_iter().max()? + delay + FITTED);
    let kinks = |phases: [&[f64]; 3], scale: f64| {
        let [_, alpha, beta] = clarke_signals(phases.map(|phase| &phase[..end]));
        [alpha, beta].map(|mode| {
            let bends = Vec::from_iter(mode.windows(3).map(|x| scale * (x[0] - 2.0 * x[1] + x[2])));
            butterworth(&bends, sampling, 8, CUTOFF_SHARE * sampling.rate())
        })
    };
    let (voltages, drops) = (kinks(voltages, 1.0), kinks(currents, rough.surge_impedance));
    let wave = |mode: usize, sign: f64| {
        Vec::from_iter(voltages[mode].iter().zip(&drops[mode]).map(|(v, drop)| v + sign * drop))
    };
    let [leaving, returning] = [1.0, -1.0].map(|sign| [0, 1].map(|mode| wave(mode, sign)));
    let [[aa, ab], [_, bb]] = leaving.each_ref().map(|a| leaving.each_ref().map(|b| dot(a, b)));
    let (sine, cosine) = (0.5 * (2.0 * ab).atan2(aa - bb)).sin_cos();

    let lags = Vec::from_iter((delay - TAPS_BEFORE * STRIDE..delay + gap).step_by(STRIDE));
    let mut equations = NormalEquations::new(2 * (lags.len() + ahead + behind));
    let is_telling = |now: &usize| {
        let since =
            openings.iter().filter_map(|opening| (now + 2 * SMOOTHING).checked_sub(*opening));
        since
            .into_iter()
            .any(|since| since < 10 * ECHO_SAMPLES || (delay..delay + FITTED).contains(&since))
    };
    // Counted from an opening, the instants do not depend on where the record begins.
    let usable = delay + gap + 4 * SMOOTHING..leaving[0].len().saturating_sub(ahead * STRIDE);
    for now in usable.filter(|now| now % STRIDE == openings[0] % STRIDE).filter(is_telling) {
        let delayed = leaving.iter().flat_map(|mode| lags.iter().map(move |lag| mode[now - lag]));
        let present = drops.iter().flat_map(|mode| {
            (0..ahead + behind).map(move |tap| mode[now + ahead * STRIDE - tap * STRIDE])
        });
        let returned = cosine * returning[0][now] + sine * returning[1][now];
        equations.add(&Vec::from_iter(delayed.chain(present)), -returned, 1.0);
    }
    let deviation = (RIDGE * (aa + bb) / (2 * STRIDE) as f64).sqrt().recip();
    (0..2 * (lags.len() + ahead + behind)).for_each(|tap| equations.add_prior(tap, 0.0, deviation));
    let (taps, _) = equations.factorise()?.step();
    Some((0..lags.len()).map(|tap| cosine * taps[tap] + sine * taps[lags.len() + tap]).collect())
}
