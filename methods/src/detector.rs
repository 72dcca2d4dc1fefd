//! Fault detection by classifying a window that moves along the record.

use crate::Result;
use faultwave_dataset::Label;
use faultwave_learners::{self as learners, Matrix};
use serde::{Deserialize, Serialize};

use super::Cases;
use super::Prediction;
use super::extractor::{Extract, Observed, Samples};
use super::waveforms::{Unusable, Waveforms};
use faultwave_cases::EVENT_LABEL;

/// Windows classified at once. The search stops with the first batch that trips.
const WINDOWS_PER_BATCH: usize = 4096;

/// The `[detection]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Detection {
    pub(crate) threshold: f64,
    confirmations: usize,
    windows_per_case: usize,
    settle_ms: f64,
    /// Where cases have an `event`, only faults of these kinds call for a trip.
    trip_events: Vec<String>,
}

impl Default for Detection {
    fn default() -> Self {
        Self {
            threshold: 0.5,
            confirmations: 1,
            windows_per_case: 16,
            settle_ms: 0.5,
            trip_events: vec!["fault".into()],
        }
    }
}

/// When a detector tripped, in seconds from the record's first sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trip {
    /// The last sample that it had read.
    pub time: f64,
    /// The first disturbed sample, if one stands out.
    pub arrival: Option<f64>,
}

/// One case's training windows, one after another, and which of them show a fault.
pub(crate) struct Windows {
    pub(crate) values: Vec<f32>,
    pub(crate) disturbed: Vec<bool>,
}

impl Detection {
    pub(crate) fn validate(&self) -> Result<(), String> {
        let problem = if !(self.threshold > 0.0 && self.threshold < 1.0) {
            "`detection.threshold` must lie between 0 and 1"
        } else if self.confirmations == 0 {
            "`detection.confirmations` must be at least 1"
        } else if !(4..=10_000).contains(&self.windows_per_case) {
            "`detection.windows_per_case` must be from 4 to 10000"
        } else if !(0.0..=1e3).contains(&self.settle_ms) {
            "`detection.settle_ms` must be from 0 to 1000"
        } else {
            return Ok(());
        };
        Err(problem.into())
    }

    /// Whether each case calls for a trip.
    pub(crate) fn due_trips(&self, cases: &Cases) -> Result<Vec<bool>> {
        let events = cases.has_label(EVENT_LABEL).then(|| cases.labels(EVENT_LABEL)).transpose()?;
        let is_ours = |case| {
            let is_listed =
                |event: Label| self.trip_events.iter().any(|ours| event == Label::Text(ours));
            events.as_ref().is_none_or(|events| is_listed(events.get(case)))
        };
        let (types, complex) = (cases.fault_types()?, cases.complex_faults()?);
        let is_faulted = |case: usize| types[case].is_some() || complex[case].is_some();
        Ok((0..types.len()).map(|case| is_faulted(case) && is_ours(case)).collect())
    }

    /// Half of the windows come from before the arrival, a quarter straight after it, where the
    /// response is decided, and a quarter from the rest of the record.
    pub(crate) fn training_windows(
        &self,
        samples: &Samples,
        waveforms: &Waveforms,
    ) -> Result<Windows, Unusable> {
        let (arrival, _) = Observed::new(waveforms, samples.quantities()).arrival()?;
        let (first, end) = (samples.span(waveforms.sampling), waveforms.len());
        // A fault at a voltage zero starts too gently to be told from none at once.
        let settled = first
            .max(arrival + (1e-3 * self.settle_ms * waveforms.sampling.rate()).round() as usize);
        let (quarter, spacing) = (self.windows_per_case / 4, samples.spacing(waveforms.sampling));

        let before = spread(first, arrival, self.windows_per_case - 2 * quarter);
        let early = (settled..end).step_by(spacing).take(quarter);
        let newest: Vec<usize> =
            before.chain(early).chain(spread(settled + quarter * spacing, end, quarter)).collect();
        let values = samples.windows(waveforms, newest.iter().copied())?;
        Ok(Windows {
            values: values.into_iter().map(|value| value as f32).collect(),
            disturbed: newest.into_iter().map(|newest| newest >= arrival).collect(),
        })
    }
}

/// Up to `count` samples, evenly spread over `from..end`.
fn spread(from: usize, end: usize, count: usize) -> impl Iterator<Item = usize> {
    let length = end.saturating_sub(from);
    let count = count.min(length);
    (0..count).map(move |index| from + (2 * index + 1) * length / (2 * count))
}

/// A fitted detector.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Detector {
    pub(crate) samples: Samples,
    pub(crate) detection: Detection,
    pub(crate) classifier: learners::Model,
}

impl Detector {
    pub(crate) fn validate(&self) -> Result<(), String> {
        self.samples.validate()?;
        self.detection.validate()?;
        let fits = self.classifier.inputs() == self.samples.names().len()
            && self.classifier.outputs() == 2;
        if fits { Ok(()) } else { Err("the classifier does not fit its windows".into()) }
    }

    pub(crate) fn predict(&self, waveforms: &Waveforms) -> Result<Prediction, Unusable> {
        let Some(newest) = self.first_trip(waveforms)? else { return Ok(Prediction::default()) };
        let (arrival, is_certain) =
            Observed::new(waveforms, self.samples.quantities()).arrival()?;
        let seconds = |sample: usize| sample as f64 / waveforms.sampling.rate();
        let trip = Trip { time: seconds(newest), arrival: is_certain.then(|| seconds(arrival)) };
        Ok(Prediction { trip: Some(trip), ..Prediction::default() })
    }

    fn first_trip(&self, waveforms: &Waveforms) -> Result<Option<usize>, Unusable> {
        let first = self.samples.span(waveforms.sampling);
        let end = waveforms.len().max(first + 1);
        let mut in_a_row = 0;
        for start in (first..end).step_by(WINDOWS_PER_BATCH) {
            let newest = start..end.min(start + WINDOWS_PER_BATCH);
            let values = self.samples.windows(waveforms, newest.clone())?;
            let scores = Matrix::new(
                self.classifier.inputs(),
                values.into_iter().map(|x| x as f32).collect(),
            )
            .and_then(|windows| self.classifier.predict(&windows))
            .map_err(|error| Unusable(format!("the windows cannot be classified: {error}")))?;
            for (newest, scores) in newest.zip(scores.iter_rows()) {
                in_a_row = if scores[1] > self.detection.threshold { in_a_row + 1 } else { 0 };
                if in_a_row >= self.detection.confirmations {
                    return Ok(Some(newest));
                }
            }
        }
        Ok(None)
    }
}
