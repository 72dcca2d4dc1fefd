//! Feature extractors: their settings in a method's file, and one row of numbers from a record.
//!
//! Every window is placed by something found in the waveforms, never by a position in the record.

mod harmonics;
mod impedance;
mod phasors;
mod ringing;
mod samples;
mod sequences;
mod superimposed;
mod transients;
mod wavelet_energy;

use std::cell::OnceCell;
use std::ops::{Deref, Range, RangeInclusive};

use faultwave_features::{likeliest_arrival, pole_openings};
use serde::{Deserialize, Serialize};

use super::waveforms::{Quantity, Unusable, Waveforms};
pub(super) use impedance::Impedance;
pub(super) use samples::Samples;
pub(super) use sequences::{FaultLoop, Sequences};
pub(super) use superimposed::Superimposed;
pub(super) use transients::{Onset, Transients};
pub(super) use wavelet_energy::WaveletEnergy;

/// The `[features]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Extractor {
    Harmonics(harmonics::Harmonics),
    WaveletEnergy(WaveletEnergy),
    Samples(Samples),
    Phasors(phasors::Phasors),
    Superimposed(Superimposed),
    BreakerRinging(ringing::BreakerRinging),
    Transients(Transients),
    Impedance(Impedance),
    Sequences(Sequences),
}

/// What each kind of extractor does.
pub trait Extract {
    /// Why the settings are out of range, if they are.
    fn validate(&self) -> Result<(), String>;

    /// What must be recorded. The arrival is looked for in these alone.
    fn quantities(&self) -> Vec<Quantity>;

    /// The features' names, in order.
    fn names(&self) -> Vec<String>;

    fn extract(&self, record: &Observed) -> Result<Vec<f64>, Unusable>;
}

impl Deref for Extractor {
    type Target = dyn Extract;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Harmonics(extractor) => extractor,
            Self::WaveletEnergy(extractor) => extractor,
            Self::Samples(extractor) => extractor,
            Self::Phasors(extractor) => extractor,
            Self::Superimposed(extractor) => extractor,
            Self::BreakerRinging(extractor) => extractor,
            Self::Transients(extractor) => extractor,
            Self::Impedance(extractor) => extractor,
            Self::Sequences(extractor) => extractor,
        }
    }
}

/// One record's features.
pub struct Row {
    pub values: Vec<f32>,
    /// A reason to doubt them.
    pub doubt: Option<&'static str>,
}

impl Row {
    /// The features of several extractors, side by side. The first chooses the arrival.
    pub fn extract(extractors: &[Extractor], waveforms: &Waveforms) -> Result<Self, Unusable> {
        let record = Observed::new(waveforms, extractors[0].quantities());
        let mut values = Vec::new();
        for extractor in extractors {
            values.extend(extractor.extract(&record)?);
        }
        Self::of(values, &record)
    }

    /// The features that have been taken from a record.
    pub(super) fn of(values: Vec<f64>, record: &Observed) -> Result<Self, Unusable> {
        let values: Vec<f32> = values.into_iter().map(|value| value as f32).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Unusable(
                "the features overflow; give the samples in volts and amperes".into(),
            ));
        }
        let is_guessed = matches!(record.arrival.get(), Some(Some((_, false))));
        Ok(Self { values, doubt: is_guessed.then_some("no disturbance stands out in the record") })
    }

    pub(super) fn warning(&self) -> Option<&'static str> {
        self.doubt
    }
}

/// A record, and the disturbance's arrival in it once that is asked for.
pub struct Observed<'a> {
    waveforms: &'a Waveforms,
    quantities: Vec<Quantity>,
    arrival: OnceCell<Option<(usize, bool)>>,
}

impl Deref for Observed<'_> {
    type Target = Waveforms;

    fn deref(&self) -> &Waveforms {
        self.waveforms
    }
}

impl<'a> Observed<'a> {
    pub(super) fn new(waveforms: &'a Waveforms, quantities: Vec<Quantity>) -> Self {
        Self { waveforms, quantities, arrival: OnceCell::new() }
    }

    /// The first disturbed sample, and whether that is certain.
    pub(super) fn arrival(&self) -> Result<(usize, bool), Unusable> {
        let phases: Vec<_> =
            self.quantities.iter().map(|&each| self.phases(each)).collect::<Result<_, _>>()?;
        let groups: Vec<&[&[f64]]> = phases.iter().map(|phases| phases.as_slice()).collect();
        let found = self.arrival.get_or_init(|| likeliest_arrival(&groups, self.sampling));
        found.ok_or_else(|| Unusable("the record is all zeros, or only a few samples long".into()))
    }

    /// The sample at which each pole opens.
    fn openings(&self) -> Result<[usize; 3], Unusable> {
        let [a, b, c] = pole_openings(self.phases(Quantity::Current)?, self.sampling);
        let unseen = |phase: char| {
            Unusable(format!(
                "pole {phase} is not seen to open; open all three poles of a breaker, and record until after they have"
            ))
        };
        Ok([
            a.ok_or_else(|| unseen('A'))?,
            b.ok_or_else(|| unseen('B'))?,
            c.ok_or_else(|| unseen('C'))?,
        ])
    }

    /// A window of `length` samples, or of as few as half of them where the record ends.
    fn cut_short(
        &self,
        start: usize,
        length: usize,
        event: &str,
    ) -> Result<Range<usize>, Unusable> {
        self.window(start, (self.len() - start).clamp(length / 2, length), event)
    }

    /// So many samples from the arrival on.
    fn after_arrival(&self, samples: usize) -> Result<Range<usize>, Unusable> {
        match self.arrival()? {
            (arrival, true) => self.window(arrival, samples, "the wave's arrival"),
            (guess, false) => self.window(guess, samples, "a disturbance too faint to be sure of"),
        }
    }

    /// So many samples from an event on, which the record must hold.
    fn window(&self, start: usize, samples: usize, event: &str) -> Result<Range<usize>, Unusable> {
        if samples <= self.len() - start {
            return Ok(start..start + samples);
        }
        let [held, needed] =
            [self.len() - start, samples].map(|count| 1e3 * count as f64 / self.sampling.rate());
        Err(Unusable(format!(
            "the record ends {held:.2} ms after {event}, and the features need {needed:.2} ms; \
             record for longer (`after_ms`)"
        )))
    }
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), String> {
    let (low, high) = (range.start(), range.end());
    if range.contains(&value) {
        Ok(())
    } else {
        Err(format!("`{key}` must be from {low} to {high}"))
    }
}

fn check_quantities(quantities: &[Quantity]) -> Result<(), String> {
    match quantities {
        [_] => Ok(()),
        [first, second] if first != second => Ok(()),
        _ => Err("`quantities` must list \"voltage\", \"current\" or both".into()),
    }
}

/// Each quantity's symbol followed by each suffix.
fn names_of(quantities: &[Quantity], suffixes: &[&str]) -> Vec<String> {
    let named = |quantity: &Quantity| {
        let symbol = quantity.symbol();
        suffixes.iter().map(move |suffix| format!("{symbol}{suffix}"))
    };
    quantities.iter().flat_map(named).collect()
}
