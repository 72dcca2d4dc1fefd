//! What everything that predicts has in common.

use std::collections::HashMap;

use faultwave_simulator::FaultType;

use crate::detector::{Detection, Trip};
use crate::{Cases, Result, Task, Unusable, Zone};

/// What a predictor makes of one record. It fills in what it has.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// From the start of the line.
    pub location_km: Option<f64>,
    /// The range that holds the location nine times in ten.
    pub interval_km: Option<(f64, f64)>,
    /// The faulted phases, and whether earth takes part.
    pub fault_type: Option<FaultType>,
    /// The name of the faulted line.
    pub line: Option<String>,
    /// Where the fault is for the relay.
    pub zone: Option<Zone>,
    /// When a detector tripped, if it did.
    pub trip: Option<Trip>,
    /// A reason to doubt the prediction.
    pub warning: Option<&'static str>,
    /// Whether this fault's response on the training network was found to fit the record.
    #[doc(hidden)]
    pub is_matched: bool,
}

impl Prediction {
    /// The line or the zone that it names.
    #[doc(hidden)]
    pub fn class(&self) -> Option<String> {
        self.line.clone().or(self.zone.map(|zone| zone.to_string()))
    }

    /// Turns its distances into those from the line's other end.
    pub(crate) fn mirror(&mut self, length_km: f64) {
        let mirrored = |km: f64| (length_km - km).max(0.0);
        self.location_km = self.location_km.map(mirrored);
        self.interval_km = self.interval_km.map(|(low, high)| (mirrored(high), mirrored(low)));
    }
}

/// A trained model, a relay formula, or answers that were made elsewhere.
pub trait Predict {
    fn name(&self) -> &str;

    fn task(&self) -> Task;

    /// The recorder whose line a location or a zone is about, if it is not the first.
    fn recorder<'a>(&'a self, cases: &'a Cases) -> Option<&'a str> {
        let _ = cases;
        None
    }

    /// Cases that it cannot take at all are an error.
    fn answer(&self, cases: &Cases) -> Result<Answers>;

    /// A detector's settings.
    fn detection(&self) -> Option<&Detection> {
        None
    }
}

/// What a predictor makes of some cases.
pub struct Answers {
    /// One for each case.
    pub predictions: Vec<Result<Prediction, Unusable>>,
    /// The one that was read, or the first of them.
    pub recorder: String,
    pub notes: Vec<String>,
}

impl Answers {
    pub fn new(recorder: &str, predictions: Vec<Result<Prediction, Unusable>>) -> Self {
        Self { predictions, recorder: recorder.to_owned(), notes: Vec::new() }
    }
}

/// Predictions that are already made, for the cases of one set by their numbers.
#[derive(Clone)]
pub struct Given {
    pub name: String,
    pub task: Task,
    pub recorder: Option<String>,
    pub by_number: HashMap<usize, Result<Prediction, Unusable>>,
}

impl Predict for Given {
    fn name(&self) -> &str {
        &self.name
    }

    fn task(&self) -> Task {
        self.task
    }

    fn recorder<'a>(&'a self, _: &'a Cases) -> Option<&'a str> {
        self.recorder.as_deref()
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        let missing = || Err(Unusable("the file has no prediction".into()));
        let given = |(_, number)| self.by_number.get(&number).cloned().unwrap_or_else(missing);
        let recorder = self.recorder.as_deref().unwrap_or(cases.recorders()[0]);
        Ok(Answers::new(recorder, cases.origins().map(given).collect()))
    }
}
