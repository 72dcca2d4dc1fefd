//! The recommended methods: learners make a first guess, and waveform matching refines it.
//!
//! A forest names the likely types and a local regression a distance. Where the training set's
//! scenario is known, its network's exact response is then fitted to the record from there. A record
//! of a breaker's opening is refined by the opening's echoes instead.

mod calibration;
mod examples;
mod locator;
mod matching;
mod ranging;
mod training;

use faultwave_learners::{self as learners, Matrix};
use faultwave_simulator::FaultType;
use serde::{Deserialize, Serialize};

use self::calibration::Calibration;
use self::locator::{Guess, Locator};
pub(super) use self::matching::Matching;
use self::matching::{Evidence, Match, Matcher, Start, Twin};
use self::ranging::Ranging;
use super::extractor::{Extract, Observed, Row, Transients};
use super::learned::type_labels;
use super::waveforms::Unusable;
use super::{Prediction, Task, Waveforms};

/// A type that the forest gives this share of its votes is worth matching.
const PLAUSIBLE_VOTES: f64 = 0.05;
/// With this share, a classifier needs no matching.
const CERTAIN_VOTES: f64 = 0.9;
/// A worse match than this may have taken the wrong type to make up for a wrong network.
const MOST_MISFIT_FOR_TYPE: f64 = 10.0;

/// A trained recommended method.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Recommended {
    estimators: Estimators,
    calibration: Calibration,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Estimators {
    features: Transients,
    #[serde(with = "type_labels")]
    types: Vec<FaultType>,
    /// A single type needs none.
    classifier: Option<learners::Model>,
    /// One for each type.
    locators: Vec<Locator>,
    twin: Option<Twin>,
    ranging: Option<Ranging>,
}

/// What is kept of a record.
struct Reading {
    row: Row,
    evidence: Option<Evidence>,
}

/// What the estimators make of a record.
struct Estimate {
    /// The forest's choice.
    fault_type: FaultType,
    guess: Guess,
    matched: Option<Match>,
}

impl Recommended {
    pub(super) fn predict(&self, record: &Waveforms, task: Task) -> Result<Prediction, Unusable> {
        let reading = self.estimators.read(record)?;
        let (row, estimate) = (&reading.row, self.estimators.estimate(&reading, task, None)?);
        let chosen = self.calibration.judge(&row.values, &estimate);
        let matched = chosen.matched.filter(|matched| matched.misfit <= MOST_MISFIT_FOR_TYPE);
        let fault_type = matched.map_or(estimate.fault_type, |matched| matched.fault_type);
        let (locates, at, reach) = (task == Task::Location, chosen.location_km, chosen.reach_km);
        Ok(Prediction {
            location_km: locates.then_some(at),
            interval_km: locates.then_some(((at - reach).max(0.0), at + reach)),
            // A locator trained on one type had nothing to infer, so it claims none.
            fault_type: (!locates || self.estimators.types.len() > 1).then_some(fault_type),
            warning: row.warning().or(chosen.warning),
            is_matched: matched.is_some() && self.estimators.twin.is_some(),
            ..Prediction::default()
        })
    }

    /// Checks what prediction relies on and the learners do not check themselves.
    pub(super) fn validate(&self) -> Result<(), String> {
        let Estimators { features, types, classifier, locators, .. } = &self.estimators;
        features.validate()?;
        locators.iter().try_for_each(Locator::validate)?;
        let classes = classifier.as_ref().map_or(1, learners::Model::outputs);
        let fits = classes == types.len() && locators.len() == types.len();
        fits.then_some(()).ok_or_else(|| "the learners do not fit the fault types".into())
    }
}

impl Estimators {
    fn matcher(&self) -> Result<Option<&Matcher>, Unusable> {
        self.twin.as_ref().map(Twin::matcher).transpose().map_err(|problem| {
            Unusable(format!(
                "the model's network cannot be built, since {problem}; train it again"
            ))
        })
    }

    fn read(&self, record: &Waveforms) -> Result<Reading, Unusable> {
        let record = Observed::new(record, self.features.quantities());
        let row = Row::of(self.features.extract(&record)?, &record)?;
        let evidence = |matcher: &Matcher| {
            let onset = self.features.onset(&record)?;
            Evidence::new(&record, &self.features.quantities(), &onset, matcher.network())
        };
        Ok(Reading { row, evidence: self.matcher()?.map(evidence).transpose()? })
    }

    /// Calibration hides the training cases at one location from the locators.
    fn estimate(
        &self,
        reading: &Reading,
        task: Task,
        hidden_km: Option<f64>,
    ) -> Result<Estimate, Unusable> {
        let row = &reading.row.values;
        let votes = self.votes(row)?;
        let likeliest = (0..votes.len()).max_by(|&a, &b| votes[a].total_cmp(&votes[b]));
        let likeliest = likeliest.expect("a model has a type");
        let guess =
            self.locators[likeliest].guess(&row[self.features.spectrum_columns()], hidden_km)?;

        // Earth makes so little difference to a three-phase fault that only matching can tell.
        let is_three_phase = |class: usize| self.types[class].phases() == [true; 3];
        let start = |class: usize| Start {
            fault_type: self.types[class],
            probability: votes[class],
            is_plausible: votes[class] >= PLAUSIBLE_VOTES
                || (is_three_phase(class) && is_three_phase(likeliest)),
        };
        let starts: Vec<Start> = (0..votes.len()).map(start).collect();
        let is_settled = task == Task::Type
            && votes[likeliest] >= CERTAIN_VOTES
            && starts.iter().filter(|start| start.is_plausible).count() == 1;
        let matched = (self.matcher()?.zip(reading.evidence.as_ref()).filter(|_| !is_settled))
            .and_then(|(matcher, evidence)| matcher.search(evidence, &starts, guess.location_km));
        let fault_type = self.types[likeliest];
        let ranged =
            || self.ranging.as_ref()?.locate(self.features.echoes(row)?, fault_type, hidden_km);
        Ok(Estimate { fault_type, guess, matched: matched.or_else(ranged) })
    }

    /// Each type's share of the forest's votes.
    fn votes(&self, row: &[f32]) -> Result<Vec<f64>, learners::Error> {
        let Some(classifier) = &self.classifier else { return Ok(vec![1.0]) };
        let pattern = &row[self.features.pattern_columns()];
        Ok(classifier.predict(&Matrix::new(pattern.len(), pattern.to_vec())?)?.row(0).to_vec())
    }
}

impl From<learners::Error> for Unusable {
    fn from(error: learners::Error) -> Self {
        Self(format!("the model cannot predict: {error}"))
    }
}
