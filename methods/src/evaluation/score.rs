//! The figures of a group of cases.

use serde::Serialize;

use super::{Outcome, TripOutcome};
use crate::Zone;
use crate::statistics::{mean, sorted};

/// The figures of some cases. Each is there only if the predictions have what it takes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// How many were scored.
    pub cases: usize,
    /// Cases that the method could make nothing of. They have no error, and count as wrong.
    pub unanswered: usize,
    /// Predictions that came with a warning.
    pub warnings: usize,
    /// A locator's figures.
    #[serde(flatten)]
    pub location: Option<LocationScore>,
    /// The share of types, lines, zones or a detector's decisions, that are right.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// A detector's figures.
    #[serde(flatten)]
    pub detection: Option<DetectionScore>,
    /// A relay's figures.
    #[serde(flatten)]
    pub zone: Option<ZoneScore>,
}

/// How well the faults in a relay's zone were told from the others.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ZoneScore {
    /// How many faults are in the zone.
    pub faults_inside: usize,
    /// Those of them that were not put there.
    pub underreaches: usize,
    /// The other faults that were put there.
    pub overreaches: usize,
}

impl ZoneScore {
    fn of(outcomes: &[&Outcome]) -> Option<Self> {
        let given = |outcome: &Outcome| outcome.prediction.as_ref().ok()?.zone;
        let inside =
            outcomes.iter().map(|it| [it.zone, given(it)].map(|it| it == Some(Zone::Inside)));
        let count = |wanted: [bool; 2]| inside.clone().filter(|&it| it == wanted).count();
        outcomes.iter().any(|outcome| outcome.zone.is_some()).then(|| Self {
            faults_inside: count([true, true]) + count([true, false]),
            underreaches: count([true, false]),
            overreaches: count([false, true]),
        })
    }
}

/// The errors of the cases that were answered.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocationScore {
    pub mean_error_km: f64,
    pub median_error_km: f64,
    pub p95_error_km: f64,
    pub max_error_km: f64,
    /// The share of the intervals that hold the true location.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval_coverage: Option<f64>,
}

/// How surely and how soon a detector tripped.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DetectionScore {
    pub faults: usize,
    pub missed_faults: usize,
    pub false_trips: usize,
    /// From the first disturbed sample.
    pub mean_response_ms: Option<f64>,
    pub max_response_ms: Option<f64>,
    pub mean_response_from_inception_ms: Option<f64>,
}

impl Score {
    /// The figures of any choice of outcomes.
    pub fn of<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Self {
        let outcomes: Vec<&Outcome> = outcomes.into_iter().collect();
        let predictions = outcomes.iter().filter_map(|outcome| outcome.prediction.as_ref().ok());
        let has_types = outcomes.iter().any(|outcome| outcome.predicted_type().is_some());
        let judged = (outcomes.iter()).filter(|outcome| {
            outcome.duty.is_some()
                || outcome.class().is_some()
                || (has_types && outcome.fault_type.is_some())
        });
        Self {
            cases: outcomes.len(),
            unanswered: outcomes.len() - predictions.clone().count(),
            warnings: predictions.filter(|prediction| prediction.warning.is_some()).count(),
            location: LocationScore::of(&outcomes),
            accuracy: mean(judged.map(|outcome| outcome.is_right().into())),
            detection: DetectionScore::of(&outcomes),
            zone: ZoneScore::of(&outcomes),
        }
    }
}

impl LocationScore {
    fn of(outcomes: &[&Outcome]) -> Option<Self> {
        let errors = sorted(outcomes.iter().filter_map(|outcome| outcome.error_km()));
        let last = errors.len().checked_sub(1)?;
        let quantile = |share: f64| {
            let at = share * last as f64;
            errors[at as usize] + at.fract() * (errors[at.ceil() as usize] - errors[at as usize])
        };
        let is_covered = |outcome: &&Outcome| {
            let (low, high) = outcome.prediction.as_ref().ok()?.interval_km?;
            Some(f64::from((low..=high).contains(&outcome.location_km)))
        };
        Some(Self {
            mean_error_km: mean(errors.iter().copied())?,
            median_error_km: quantile(0.5),
            p95_error_km: quantile(0.95),
            max_error_km: errors[last],
            interval_coverage: mean(outcomes.iter().filter_map(is_covered)),
        })
    }
}

impl DetectionScore {
    fn of(outcomes: &[&Outcome]) -> Option<Self> {
        let trips: Vec<TripOutcome> =
            outcomes.iter().filter_map(|outcome| outcome.trip_outcome()).collect();
        let count = |wanted: TripOutcome| trips.iter().filter(|&&trip| trip == wanted).count();
        let responses = trips.iter().filter_map(|trip| match *trip {
            TripOutcome::Detected { from_inception, from_arrival } => {
                Some((from_inception, from_arrival))
            }
            _ => None,
        });
        let from_arrival =
            responses.clone().filter_map(|(_, from_arrival)| Some(1e3 * from_arrival?));
        (!trips.is_empty()).then(|| Self {
            faults: outcomes
                .iter()
                .filter(|outcome| matches!(outcome.duty, Some((true, _))))
                .count(),
            missed_faults: count(TripOutcome::Missed),
            false_trips: count(TripOutcome::FalseTrip),
            mean_response_ms: mean(from_arrival.clone()),
            max_response_ms: from_arrival.reduce(f64::max),
            mean_response_from_inception_ms: mean(
                responses.map(|(from_inception, _)| 1e3 * from_inception),
            ),
        })
    }
}
