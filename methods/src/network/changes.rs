//! The change that a fault makes to the sequence phasors of recorders that share a clock.
//!
//! Each phasor is a weighted least-squares fit of a sinusoid and a polynomial, which takes up the
//! decaying offset. The sinusoid has the frequency that the voltages show before the fault: half a
//! hertz would otherwise pass for a change of 8%, which is more than a distant fault makes.

use std::array::from_fn;
use std::f64::consts::{PI, SQRT_2, TAU};
use std::ops::Range;

use faultwave_features::{Sampling, likeliest_arrival, phasor, symmetrical};
use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::statistics::median;
use crate::waveforms::Quantity;
use crate::{Cases, Result, Unusable, Waveforms};

/// So many cycles are skipped on each side of the arrival, where the record has them to spare.
const GUARD_CYCLES: f64 = 0.25;
const MOST_CYCLES_BEFORE: f64 = 2.0;
const FEWEST_CYCLES: [f64; 2] = [0.2, 0.75];
/// A window of at least so many cycles bears one more term of the polynomial.
const CYCLES_FOR_TERMS: [f64; 3] = [0.7, 1.2, 1.7];
/// The frequency counts as nominal within so many standard deviations of its estimate.
const SIGNIFICANCE: f64 = 3.0;
/// These harmonics are steady, and so no noise.
const HARMONICS: [f64; 5] = [3.0, 5.0, 7.0, 11.0, 13.0];

/// What happens to the three voltages or the three currents of a recorder, as RMS phasors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    /// The positive sequence before the fault.
    pub before: Complex64,
    /// What the fault adds to the zero, the positive and the negative sequence.
    pub added: [Complex64; 3],
    /// The variance of each of those, from noise or from what the fault adds besides a sinusoid.
    pub noise: f64,
}

/// The changes of some [`Channels`]. The first one's phasor before the fault has the angle 0.
#[derive(Clone, Debug)]
pub(crate) struct Changes {
    pub each: Vec<Change>,
    /// Whether any recorder shows a disturbance beyond doubt.
    pub is_seen: bool,
}

/// Some recorders, each with the quantities that are read of it.
#[derive(Clone, Debug)]
pub(crate) struct Channels(pub Vec<(String, Vec<Quantity>)>);

impl Channels {
    /// All that these recorders have on three phases. With no names, that of every recorder.
    pub fn of(cases: &Cases, names: &[String]) -> Result<Self> {
        let named = Vec::from_iter(names.iter().map(String::as_str));
        let mut found = Vec::new();
        for name in if names.is_empty() { cases.recorders() } else { named } {
            let channels = cases.formats(name)?[0].1;
            let has = |wanted: &String| channels.iter().any(|it| it.eq_ignore_ascii_case(wanted));
            let mut quantities = vec![Quantity::Voltage, Quantity::Current];
            quantities.retain(|quantity| quantity.channels().iter().all(has));
            if !quantities.is_empty() {
                found.push((name.to_owned(), quantities));
            } else if !names.is_empty() {
                return Err(cases.error(format!(
                    "recorder `{name}` has neither three voltages nor three currents; leave it out"
                )));
            }
        }
        if found.iter().map(|(_, quantities)| quantities.len()).sum::<usize>() < 2 {
            let mend = "record Va to Vc and Ia to Ic, at several places";
            return Err(cases.error(format!("too little is recorded to tell lines apart; {mend}")));
        }
        Ok(Self(found))
    }

    pub fn recorders(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// What `work` makes of each case's changes over so many `cycles`.
    pub fn map<T: Send>(
        &self,
        cases: &Cases,
        cycles: f64,
        work: impl Fn(&Changes) -> T + Sync,
    ) -> Result<Vec<Result<T, Unusable>>> {
        let recorders = self.recorders();
        let starts = recorders.iter().map(|name| cases.start_times(name));
        let starts: Vec<Vec<f64>> = starts.collect::<Result<_>>()?;
        cases.map(&recorders, |case, records| {
            // The differences between the clocks are all that is taken from the time axes.
            let each = records.iter().zip(&self.0).zip(&starts);
            let read = each.map(|((record, (_, quantities)), own)| {
                (record, &quantities[..], own[case] - starts[0][case])
            });
            Ok(work(&Changes::measure(&Vec::from_iter(read), cycles)?))
        })
    }
}

/// Three phases of one recorder.
struct Signal<'a> {
    phases: [&'a [f64]; 3],
    is_voltage: bool,
    sampling: Sampling,
    /// Seconds from the arrival to the first sample.
    start: f64,
}

impl Changes {
    /// From records, each with its quantities and the time of its first sample.
    pub fn measure(
        records: &[(&Waveforms, &[Quantity], f64)],
        cycles: f64,
    ) -> Result<Self, Unusable> {
        let (mut signals, mut arrivals) = (Vec::new(), Vec::new());
        for &(record, quantities, start) in records {
            let (first, sampling) = (signals.len(), record.sampling);
            for &quantity in quantities {
                let is_voltage = quantity == Quantity::Voltage;
                signals.push(Signal {
                    phases: record.phases(quantity)?,
                    is_voltage,
                    sampling,
                    start,
                });
            }
            let groups = Vec::from_iter(signals[first..].iter().map(|it| &it.phases[..]));
            let found = likeliest_arrival(&groups, sampling);
            arrivals.extend(found.map(|(at, sure)| (start + at as f64 / sampling.rate(), sure)));
        }
        let is_seen = arrivals.iter().any(|&(_, sure)| sure);
        let arrival = median(arrivals.iter().filter(|it| it.1 == is_seen).map(|it| it.0))
            .ok_or_else(|| {
                Unusable("the record is all zeros, or only a few samples long".into())
            })?;
        let arrival = if is_seen { arrival } else { with_room(arrival, &signals) };
        signals.iter_mut().for_each(|signal| signal.start -= arrival);

        let nominal = signals[0].sampling.frequency();
        let [before, during] = windows(&signals, cycles, is_seen)?;
        let frequency = nominal + deviation(&signals, &before);
        let change = |signal: &Signal| {
            let [steady, faulted] = [(&before, false), (&during, true)]
                .map(|(window, is_faulted)| Filter::new(signal, window, frequency, is_faulted));
            let ([old, new], gain) = (
                [&steady, &faulted].map(|it| it.sequences(signal)),
                steady.gain() + faulted.gain(),
            );
            // Ringing and saturation show in that a slightly later window gives other phasors.
            let later = during.start + GUARD_CYCLES / frequency..during.end;
            let again = Filter::new(signal, &later, frequency, true).sequences(signal);
            let unsteady = new.iter().zip(again).map(|(new, again)| (new - again).norm_sqr() / 3.0);
            let noise = (gain * steady.noise(signal, frequency)).max(unsteady.sum());
            Change { before: old[1], added: from_fn(|s| new[s] - old[s]), noise }
        };
        Ok(Self::aligned(signals.iter().map(change).collect(), is_seen))
    }

    /// With the phasors turned so that the first has the angle 0.
    pub fn aligned(mut each: Vec<Change>, is_seen: bool) -> Self {
        let turn = Complex64::cis(-each[0].before.arg());
        for change in &mut each {
            (change.before, change.added) =
                (change.before * turn, change.added.map(|it| it * turn));
        }
        Self { each, is_seen }
    }

    pub fn doubt(&self) -> Option<&'static str> {
        (!self.is_seen).then_some("no disturbance stands out in the record")
    }
}

/// A guessed arrival, moved in from the records' ends. A distant fault is lost in noise, and the
/// guess may then fall anywhere, however long the records are.
fn with_room(guess: f64, signals: &[Signal]) -> f64 {
    signals.iter().fold(guess, |guess, it| {
        let end = it.start + it.phases[0].len() as f64 / it.sampling.rate();
        let cycle = it.sampling.frequency().recip();
        guess.max(it.start + cycle).min(end - cycle)
    })
}

/// Before the fault and during it, in seconds from the arrival: what all the signals hold.
fn windows(signals: &[Signal], cycles: f64, is_seen: bool) -> Result<[Range<f64>; 2], Unusable> {
    let frequency = signals[0].sampling.frequency();
    let least =
        |time: fn(&Signal) -> f64| frequency * signals.iter().map(time).fold(f64::MAX, f64::min);
    let before = least(|it| -it.start);
    let after = least(|it| it.start + it.phases[0].len() as f64 / it.sampling.rate());
    if before < FEWEST_CYCLES[0] || after < FEWEST_CYCLES[1] {
        let event = if is_seen { "the fault" } else { "a disturbance too faint to be sure of" };
        return Err(Unusable(format!(
            "the phasors need {} cycles before {event} and {} after it at every recorder; record for longer (`before_ms`, `after_ms`)",
            FEWEST_CYCLES[0], FEWEST_CYCLES[1]
        )));
    }
    let guard = GUARD_CYCLES.min(before / 5.0);
    // Whole half cycles shut out the odd harmonics.
    let steady = (before - guard).min(MOST_CYCLES_BEFORE);
    let steady = if steady < 0.5 { steady } else { (2.0 * steady).floor() / 2.0 };
    let delay = (after - 1.0).clamp(0.0, GUARD_CYCLES);
    let windows = [-guard - steady..-guard, delay..after.min(delay + cycles)];
    Ok(windows.map(|cycles| cycles.start / frequency..cycles.end / frequency))
}

/// The hertz by which the voltages run fast in a steady window, if noise cannot explain them.
fn deviation(signals: &[Signal], window: &Range<f64>) -> f64 {
    let nominal = signals[0].sampling.frequency();
    let part = (nominal * (window.end - window.start) + 1e-6).floor() / 2.0 / nominal;
    let parts = [window.start..window.start + part, window.end - part..window.end];
    let (mut weighted, mut weights) = (0.0, 0.0);
    for signal in signals.iter().filter(|signal| signal.is_voltage && part > 0.0) {
        let filters = parts.each_ref().map(|it| Filter::new(signal, it, nominal, false));
        let [early, late] = filters.each_ref().map(|filter| filter.sequences(signal)[1]);
        let apart = TAU * (parts[1].start - parts[0].start);
        let hertz = (late * early.conj()).arg() / apart;
        let noise =
            Filter::new(signal, window, nominal + hertz, false).noise(signal, nominal + hertz);
        let variance = filters[0].gain() * noise / early.norm_sqr() / apart.powi(2);
        if variance.is_finite() {
            let weight = variance.max(1e-12).recip();
            (weighted, weights) = (weighted + weight * hertz, weights + weight);
        }
    }
    if weighted.abs() > SIGNIFICANCE * f64::sqrt(weights) { weighted / weights } else { 0.0 }
}

/// The weights that take a phasor, as at the arrival, from some of a signal's samples.
struct Filter {
    samples: Range<usize>,
    weights: Vec<Complex64>,
    /// e^{jωt} at each of them.
    turns: Vec<Complex64>,
}

impl Filter {
    fn new(signal: &Signal, window: &Range<f64>, frequency: f64, is_faulted: bool) -> Self {
        let (rate, length) = (signal.sampling.rate(), window.end - window.start);
        let count = ((length * rate).round() as usize).max(2).min(signal.phases[0].len());
        let first = ((window.start - signal.start) * rate).round() as usize;
        let first = first.min(signal.phases[0].len() - count);
        let turn = |n: usize| Complex64::cis(TAU * frequency * (signal.start + n as f64 / rate));
        let turns = Vec::from_iter((first..first + count).map(turn));

        let terms = CYCLES_FOR_TERMS.iter().filter(|&&it| length * frequency >= it).count();
        let terms = if is_faulted { terms } else { terms.min(1) };
        let along = |n: usize| (n as f64 + 0.5) / count as f64;
        let basis = DMatrix::from_fn(2 + terms, count, |term, n| match term {
            0 => SQRT_2 * turns[n].re,
            1 => -SQRT_2 * turns[n].im,
            _ => (along(n) - 0.5).powi(term as i32 - 2),
        });
        // A taper keeps the lines' ringing out.
        let taper = |n: usize| if terms > 1 { (PI * along(n)).sin() } else { 1.0 };
        let weighted = DMatrix::from_fn(2 + terms, count, |term, n| basis[(term, n)] * taper(n));
        let normal = &weighted * basis.transpose();
        let solved = normal.try_inverse().map_or(0.0 * &weighted, |inverse| inverse * &weighted);
        let weights = (0..count).map(|n| Complex64::new(solved[(0, n)], solved[(1, n)])).collect();
        Self { samples: first..first + count, weights, turns }
    }

    fn phasor(&self, phase: &[f64]) -> Complex64 {
        self.weights.iter().zip(&phase[self.samples.clone()]).map(|(weight, x)| weight * x).sum()
    }

    fn sequences(&self, signal: &Signal) -> [Complex64; 3] {
        symmetrical(signal.phases.map(|phase| self.phasor(phase)))
    }

    /// The variance of a sequence, for white noise of variance 1 on each phase.
    fn gain(&self) -> f64 {
        self.weights.iter().map(Complex64::norm_sqr).sum::<f64>() / 3.0
    }

    /// The variance of what steady samples hold besides their sinusoid and its harmonics.
    fn noise(&self, signal: &Signal, frequency: f64) -> f64 {
        let count = self.samples.len() as f64;
        let harmonics =
            HARMONICS.iter().filter(|_| count >= signal.sampling.samples_per_cycle() - 1.0);
        let harmonics =
            harmonics.filter_map(|it| Sampling::new(signal.sampling.rate(), it * frequency).ok());
        let freedom = count - 2.0 - 2.0 * harmonics.clone().count() as f64;
        let energy = |phase: &[f64]| {
            let steady = SQRT_2 * self.phasor(phase);
            let samples = phase[self.samples.clone()].iter().zip(&self.turns);
            let rest = Vec::from_iter(samples.map(|(x, turn)| x - (steady * turn).re));
            let all: f64 = rest.iter().map(|x| x * x).sum();
            let periodic: f64 =
                harmonics.clone().map(|it| count * phasor(&rest, it).norm_sqr()).sum();
            (all - periodic).max(0.01 * all)
        };
        signal.phases.map(energy).iter().sum::<f64>() / (3.0 * freedom.max(1.0))
    }
}
