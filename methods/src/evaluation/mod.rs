//! Predictions set against the labels: overall, by the value of each label, and case by case.

mod breakdown;
pub mod confidence;
mod predictions;
mod score;
mod text;

use std::collections::{BTreeMap, BTreeSet};

use faultwave_cases::TYPE_LABEL;
use faultwave_simulator::FaultType;
use serde::Serialize;

use crate::task::Concerned;
use crate::{Cases, Predict, Prediction, Result, Task, Unusable, Zone};
pub use breakdown::Breakdown;
pub use score::{DetectionScore, LocationScore, Score, ZoneScore};

/// More lines than this make too wide a matrix of confusion.
const MOST_CONFUSED: usize = 20;

/// A predictor's answers for some cases, beside the truth.
#[derive(Clone)]
pub struct Evaluation {
    /// Those that the task is about.
    pub cases: Cases,
    /// One for each of them.
    pub outcomes: Vec<Outcome>,
    pub method: String,
    pub task: Task,
    /// The one that was read.
    pub recorder: String,
    pub notes: Vec<String>,
}

/// One case's truth and prediction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Where the fault is; NaN if that is not known.
    pub location_km: f64,
    /// The fault's true type.
    pub fault_type: Option<FaultType>,
    /// The faulted line, if that is what was asked.
    pub line: Option<String>,
    /// Where the fault is for the relay, if that is what was asked.
    pub zone: Option<Zone>,
    /// For a detector: whether it should trip, and the record's start in seconds from inception.
    duty: Option<(bool, f64)>,
    /// The prediction, or why there is none.
    pub prediction: Result<Prediction, Unusable>,
}

/// The one routine that scores: it runs a predictor on the cases that its task is about.
pub fn score(predictor: &dyn Predict, cases: &Cases) -> Result<Evaluation> {
    let (task, method) = (predictor.task(), predictor.name().to_owned());
    let Concerned { cases, classes, mut notes } =
        task.concerned(cases, predictor.recorder(cases))?;
    let answers = predictor.answer(&cases)?;
    let count = cases.len();
    let locations = cases.locations_km().unwrap_or_else(|_| vec![f64::NAN; count]);
    let types = if cases.has_label(TYPE_LABEL) { cases.fault_types()? } else { vec![None; count] };
    let mut duties = Vec::new();
    if let Some(detection) = predictor.detection() {
        let starts = cases.start_times(&answers.recorder)?;
        duties.extend(detection.due_trips(&cases)?.into_iter().zip(starts));
    }
    let outcome = |(case, prediction)| {
        let (location_km, fault_type) = (locations[case], types[case]);
        let truth = classes.get(case).and_then(|class: &String| task.naming(class).ok());
        let Prediction { line, zone, .. } = truth.unwrap_or_default();
        Outcome { location_km, fault_type, line, zone, duty: duties.get(case).copied(), prediction }
    };
    let outcomes = answers.predictions.into_iter().enumerate().map(outcome).collect();
    notes.extend(answers.notes);
    Ok(Evaluation { cases, outcomes, method, task, recorder: answers.recorder, notes })
}

/// What a detector did with one case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TripOutcome {
    /// The seconds it took are counted from inception, and from the arrival if that stands out.
    Detected {
        from_inception: f64,
        from_arrival: Option<f64>,
    },
    Missed,
    /// Without a fault, or before it.
    FalseTrip,
    Restrained,
}

impl Outcome {
    /// How far the predicted location is from the true one.
    pub fn error_km(&self) -> Option<f64> {
        Some((self.prediction.as_ref().ok()?.location_km? - self.location_km).abs())
    }
}

#[doc(hidden)]
impl Outcome {
    /// Whether the trip, the line or the zone is right, or else the type. No answer is a wrong one.
    pub fn is_right(&self) -> bool {
        match self.trip_outcome() {
            Some(TripOutcome::Missed | TripOutcome::FalseTrip) => false,
            Some(_) => self.prediction.is_ok(),
            None if self.class().is_some() => self.predicted_class() == self.class(),
            None => self.predicted_type() == self.fault_type,
        }
    }

    /// The true line or zone.
    pub fn class(&self) -> Option<String> {
        self.line.clone().or(self.zone.map(|zone| zone.to_string()))
    }

    pub fn predicted_class(&self) -> Option<String> {
        self.prediction.as_ref().ok()?.class()
    }

    pub fn predicted_type(&self) -> Option<FaultType> {
        self.prediction.as_ref().ok()?.fault_type
    }

    pub fn trip_outcome(&self) -> Option<TripOutcome> {
        let (is_due, start) = self.duty?;
        let Some(trip) = self.prediction.as_ref().ok().and_then(|prediction| prediction.trip)
        else {
            return Some(if is_due { TripOutcome::Missed } else { TripOutcome::Restrained });
        };
        let from_inception = start + trip.time;
        let from_arrival = trip.arrival.map(|arrival| trip.time - arrival);
        let is_early = from_inception < 0.0 && from_arrival.is_none_or(|delay| delay < 0.0);
        Some(if is_due && !is_early {
            TripOutcome::Detected { from_inception, from_arrival }
        } else {
            TripOutcome::FalseTrip
        })
    }
}

impl TripOutcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected { .. } => "detected",
            Self::Missed => "missed",
            Self::FalseTrip => "false trip",
            Self::Restrained => "restrained",
        }
    }
}

/// All that `evaluate` reports.
#[derive(Serialize)]
pub struct Summary {
    pub method: String,
    pub task: Task,
    #[serde(flatten)]
    pub overall: Score,
    pub by_label: Vec<Breakdown>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confusion: Option<Confusion>,
    pub notes: Vec<String>,
}

/// Cases counted by their true type, line or zone (rows) and the predicted one (columns).
#[derive(Serialize)]
pub struct Confusion {
    pub types: Vec<String>,
    pub counts: Vec<Vec<usize>>,
}

impl Evaluation {
    /// The unanswered cases by position, each with its reason.
    pub fn gaps(&self) -> Vec<(usize, Unusable)> {
        let reasons = self.outcomes.iter().map(|outcome| outcome.prediction.as_ref().err());
        reasons.enumerate().filter_map(|(case, reason)| Some((case, reason?.clone()))).collect()
    }

    pub fn has_answers(&self) -> bool {
        self.outcomes.iter().any(|outcome| outcome.prediction.is_ok())
    }

    /// The reason given for the most unanswered cases, if there are any.
    pub fn commonest_gap(&self) -> Option<String> {
        let mut counts = BTreeMap::new();
        for reason in self.outcomes.iter().filter_map(|outcome| outcome.prediction.as_ref().err()) {
            *counts.entry(&reason.0).or_insert(0) += 1;
        }
        counts.into_iter().max_by_key(|&(_, count)| count).map(|(reason, _)| reason.clone())
    }

    pub fn summary(&self) -> Result<Summary> {
        let breakdowns = self.cases.label_names().into_iter().map(|label| self.breakdown(label));
        let mut by_label: Vec<Breakdown> = breakdowns.collect::<Result<_>>()?;
        by_label.retain(|breakdown| breakdown.groups.len() > 1);
        Ok(Summary {
            method: self.method.clone(),
            task: self.task,
            overall: Score::of(&self.outcomes),
            by_label,
            confusion: self.confusion(),
            notes: self.notes.clone(),
        })
    }

    fn confusion(&self) -> Option<Confusion> {
        let pair = |it: &Outcome| {
            let types = || Some([it.fault_type?, it.predicted_type()?].map(|it| it.to_string()));
            it.class().map_or_else(types, |truth| Some([truth, it.predicted_class()?]))
        };
        let mut counts = BTreeMap::new();
        self.outcomes
            .iter()
            .filter_map(pair)
            .for_each(|pair| *counts.entry(pair).or_insert(0) += 1);
        let mut types = Vec::from_iter(BTreeSet::from_iter(counts.keys().flatten().cloned()));
        let usual = FaultType::LABELS
            .map(str::to_owned)
            .into_iter()
            .chain(Zone::ALL.map(|it| it.to_string()));
        types.sort_by_cached_key(|name| usual.clone().position(|it| it == *name));
        let count =
            |truth: &String, given: &String| counts.get(&[truth.clone(), given.clone()]).copied();
        let row = |truth| types.iter().map(|given| count(truth, given).unwrap_or(0)).collect();
        let counts =
            (1..=MOST_CONFUSED).contains(&types.len()).then(|| types.iter().map(row).collect())?;
        Some(Confusion { types, counts })
    }
}
