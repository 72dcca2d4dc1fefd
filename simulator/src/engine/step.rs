//! Choosing the time step, and the range of frequencies that it and the fits must serve.
//!
//! No formula knows how long a network rings near the recorder's cutoff, which is what decides the
//! error. So the step is found by trial: the error falls with its square, and the difference
//! between a step and half of it measures the error of both.

use super::lanes::LANES;
use crate::error::Result;
use crate::fitting::Demands;
use crate::model::{Case, Record, Recorder};

/// The estimated error, as in [`Case::relative_error`], that a step may have.
const TOLERANCE: f64 = 0.0025;

/// Steps in a period of the band's top frequency: where the search starts, and where it gives up.
const FEWEST: f64 = 16.0;
const MOST: f64 = 512.0;

/// Trials on long records at a megahertz would take longer than most datasets. They are held to
/// about this many steps over all cases, though never to less than a batch, and to this many a run.
const STEPS_A_TRIAL: f64 = 1e6;
const STEPS_A_RUN: f64 = 1e6;

/// Charge that is trapped for fewer seconds than this may leak at the usual rate.
const BRIEF: f64 = 0.03;

pub(super) fn demands(sample: &[Case]) -> Demands {
    let may_trap_charge = |case: &Case| {
        let poles = case.network.breakers.iter().flat_map(|breaker| &breaker.poles);
        let mut openings = poles.filter_map(|pole| pole.commands.get(usize::from(!pole.closed)));
        openings.any(|opening| duration(case) - opening > BRIEF)
    };
    Demands { band: band(sample), holds_charge: sample.iter().any(may_trap_charge) }
}

/// The highest frequency that has to be right, in hertz. A slow recorder still gets some
/// kilohertz, since breakers and non-linear branches see what its filter removes.
fn band(sample: &[Case]) -> f64 {
    sample
        .iter()
        .flat_map(|case| &case.recorders)
        .map(|recorder| recorder.anti_alias.cutoff)
        .fold(2e3, f64::max)
}

pub(super) fn choose(sample: &[Case], run: impl Fn(&[Case], f64) -> Vec<Result<Record>>) -> f64 {
    let (band, duration) = (band(sample), sample.iter().map(duration).fold(0.0, f64::max));
    let affordable = (STEPS_A_TRIAL / (FEWEST * band * duration)) as usize;
    let cases: Vec<Case> =
        sample.iter().take(affordable.max(LANES)).map(Case::with_ideal_converters).collect();
    // A whole number of steps to a sample spares the interpolation.
    let rate = cases
        .iter()
        .flat_map(|case| &case.recorders)
        .map(|recorder| recorder.sample_rate)
        .reduce(f64::max)
        .unwrap_or(band);
    let step = |per_sample: f64| 1.0 / (rate * per_sample);
    let mut per_sample = (FEWEST * band / rate - 1e-9).ceil();
    let finest = (MOST * band).min(STEPS_A_RUN / 2.0 / duration) / rate;
    let mut coarse = None;
    let mut previous_error = f64::INFINITY;
    while per_sample < finest {
        let fine = run(&cases, step(2.0 * per_sample));
        let coarser = coarse.get_or_insert_with(|| run(&cases, step(per_sample)));
        let error = largest_difference(&cases, coarser, &fine) * 4.0 / 3.0;
        if error <= 4.0 * TOLERANCE {
            let chosen = (per_sample * (error / TOLERANCE).sqrt().max(1.0)).ceil();
            // Which zero a pole takes can hang on ringing above the band, so that two steps agree
            // by chance.
            let holds = || {
                let [records, finer] = [chosen, 4.0 * per_sample].map(|n| run(&cases, step(n)));
                largest_difference(&cases, &records, &finer) <= 4.0 * TOLERANCE
            };
            if !fine.iter().flatten().any(has_opening) || 2.0 * per_sample >= finest || holds() {
                return step(chosen);
            }
        } else if error > 0.9 * previous_error && per_sample * rate >= 4.0 * FEWEST * band {
            // The step is not what differs: a pole opens at another zero, or nothing is filtered.
            break;
        }
        (per_sample, coarse, previous_error) = (2.0 * per_sample, Some(fine), error);
    }
    step(per_sample)
}

fn has_opening(record: &Record) -> bool {
    record.pole_openings.iter().flatten().any(Option::is_some)
}

/// Roughly how long a case runs, in seconds.
fn duration(case: &Case) -> f64 {
    let commands = case
        .network
        .breakers
        .iter()
        .flat_map(|breaker| &breaker.poles)
        .flat_map(|pole| pole.commands.first());
    let trigger = commands.copied().fold(0.0, f64::max);
    let end = |recorder: &Recorder| {
        recorder.after + if recorder.trigger.is_some() { trigger } else { 0.0 }
    };
    case.recorders.iter().map(end).fold(0.0, f64::max)
}

/// A case that fails says nothing about the step, and is reported when it is run in earnest.
fn largest_difference(cases: &[Case], coarse: &[Result<Record>], fine: &[Result<Record>]) -> f64 {
    let difference = |((case, coarse), fine): ((&Case, &Result<Record>), &Result<Record>)| {
        case.relative_error(coarse.as_ref().ok()?, fine.as_ref().ok()?).ok()
    };
    cases.iter().zip(coarse).zip(fine).filter_map(difference).fold(0.0, f64::max)
}
