//! The echoes of a breaker's opening, which sends a sharp wave down the line.
//!
//! With v and i at the breaker, v + Zc·i leaves and v − Zc·i returns. Their spectra's ratio is the
//! line's reflection, free of the ringing between fault and breaker, and its inverse transform has
//! a trough at each fault or cable junction. Zc is v over i at the openings themselves.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;

use crate::spectrum::PLANNER;
use crate::{Sampling, clarke_signals};

/// The share of the sample rate that is used, and the samples that an echo then spreads over. It is
/// about half of the usual anti-alias cutoff, so the filter costs almost no signal there.
const USED_SHARE_OF_RATE: f64 = 0.122;
pub(crate) const ECHO_SAMPLES: usize = 12;
/// In cycles: the record used before and after the openings, the longest delay sought, and the
/// longest from the first echo to the second.
const LEAD: f64 = 0.01;
const TAIL: f64 = 0.2;
const LONGEST_DELAY: f64 = 0.1;
pub(crate) const LONGEST_GAP: f64 = 0.02;
/// The first echo is the first trough with this share of the deepest one's depth.
const PROMINENCE: f64 = 0.5;
/// The division is steadied by this share of the mean power over so many bins on each side.
const STEADYING: (f64, usize) = (0.03, 32);

/// Delays in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct OpeningEchoes {
    /// From an opening to its echo from the fault, or from a cable's junction before the fault.
    pub first: f64,
    /// From there to the echo of a fault beyond that junction, if it is one.
    pub second: f64,
    /// Zc of the aerial modes, in ohms.
    pub surge_impedance: f64,
    /// The RMS of all reflections, as a share of the first echo's depth.
    pub clutter: f64,
}

/// The echoes of the poles that opened at these samples; `None` if the record shows none.
pub fn opening_echoes(
    voltages: [&[f64]; 3],
    currents: [&[f64]; 3],
    openings: [usize; 3],
    sampling: Sampling,
) -> Option<OpeningEchoes> {
    let (response, surge_impedance) = reflections(voltages, currents, openings, sampling)?;
    let is_trough =
        |&at: &usize| response[at] < response[at - 1] && response[at] <= response[at + 1];
    let by_value = |a: &usize, b: &usize| response[*a].total_cmp(&response[*b]);
    let between_samples = |at: usize| {
        let [before, here, after] = [response[at - 1], response[at], response[at + 1]];
        (at as f64 + 0.5 * (before - after) / (before - 2.0 * here + after)) / sampling.rate()
    };
    let end = response.len() - 1;
    let mut troughs = (ECHO_SAMPLES / 3..end).filter(is_trough);
    let deepest = response[troughs.clone().min_by(by_value)?];
    let first = troughs.find(|&at| response[at] < PROMINENCE * deepest.min(0.0))?;

    // The cable's far end reflects upwards, and the fault lies before it.
    let beyond = first + ECHO_SAMPLES..end.min(first + sampling.samples_in(LONGEST_GAP));
    let far_end = beyond.clone().max_by(by_value).unwrap_or(first);
    let second = (beyond.start..far_end).filter(is_trough).min_by(by_value).unwrap_or(first);
    let power = response.iter().map(|each| each * each).sum::<f64>() / response.len() as f64;
    Some(OpeningEchoes {
        first: between_samples(first),
        second: between_samples(second) - between_samples(first),
        surge_impedance,
        clutter: power.sqrt() / -response[first],
    })
}

/// The line's response to an impulse in its aerial modes, and their surge impedance.
fn reflections(
    voltages: [&[f64]; 3],
    currents: [&[f64]; 3],
    openings: [usize; 3],
    sampling: Sampling,
) -> Option<(Vec<f64>, f64)> {
    let (first, last) = (*openings.iter().min()?, *openings.iter().max()?);
    let samples = voltages.iter().chain(&currents).map(|phase| phase.len()).min()?;
    let start = first.saturating_sub(sampling.samples_in(LEAD));
    let end = samples.min(last + sampling.samples_in(TAIL));
    let delays = sampling.samples_in(LONGEST_DELAY);
    if delays < 2 * ECHO_SAMPLES || first < start + ECHO_SAMPLES || end < last + 2 * ECHO_SAMPLES {
        return None;
    }
    // An opening at a current zero is a kink, so its second difference is an impulse.
    let kinks = |phases: [&[f64]; 3]| {
        let [_, alpha, beta] = clarke_signals(phases.map(|phase| &phase[start..end]));
        [alpha, beta].map(|mode| Vec::from_iter(mode.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2])))
    };
    let (voltages, currents) = (kinks(voltages), kinks(currents));
    let at_openings = |signals: &[Vec<f64>; 2]| -> f64 {
        let near = openings
            .iter()
            .flat_map(|opening| opening - start - ECHO_SAMPLES..opening - start + ECHO_SAMPLES);
        near.map(|at| signals[0][at] * currents[0][at] + signals[1][at] * currents[1][at]).sum()
    };
    let surge_impedance = at_openings(&voltages) / at_openings(&currents);

    let (count, length) = (voltages[0].len(), (end - start + delays).next_power_of_two());
    let (rise, fall) = (0.9 * (first - start) as f64, 0.75 * (end - last) as f64);
    let ease = |share: f64| (FRAC_PI_2 * share.min(1.0)).sin().powi(2);
    let fade = Vec::from_iter(
        (0..count).map(|at| ease(at as f64 / rise) * ease((count - at) as f64 / fall)),
    );
    let (forward, inverse) = PLANNER.with_borrow_mut(|planner| {
        (planner.plan_fft_forward(length), planner.plan_fft_inverse(length))
    });
    let bins = (USED_SHARE_OF_RATE * length as f64) as usize;
    let (mut cross, mut power) = (vec![Complex64::ZERO; bins], vec![0.0; bins]);
    for (voltage, current) in voltages.iter().zip(&currents) {
        let [leaving, returning] = [surge_impedance, -surge_impedance].map(|impedance| {
            let mut wave = Vec::from_iter(
                (0..count).map(|at| fade[at] * (voltage[at] + impedance * current[at])),
            );
            wave.resize(length, 0.0);
            let mut spectrum = forward.make_output_vec();
            forward.process(&mut wave, &mut spectrum).expect("the lengths match");
            spectrum
        });
        for bin in 0..bins {
            cross[bin] += returning[bin] * leaving[bin].conj();
            power[bin] += leaving[bin].norm_sqr();
        }
    }

    let (mut ratio, (share, reach)) = (inverse.make_input_vec(), STEADYING);
    for bin in 1..bins {
        let around = &power[bin.saturating_sub(reach)..bins.min(bin + reach + 1)];
        let floor = share * around.iter().sum::<f64>() / around.len() as f64;
        ratio[bin] = cross[bin] / (power[bin] + floor) * ease(1.0 - bin as f64 / bins as f64);
    }
    let mut response = inverse.make_output_vec();
    inverse.process(&mut ratio, &mut response).ok()?;
    response.truncate(delays);
    response.iter().all(|each| each.is_finite()).then_some((response, surge_impedance))
}
