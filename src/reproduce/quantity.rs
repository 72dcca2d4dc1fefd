//! The figures that papers print, and how each is measured.

use faultwave_methods::Result;
use serde::Deserialize;

use super::experiment::Experiment;
use faultwave_methods::Task::{self, Detection, Location};
use faultwave_methods::statistics::mean;
use faultwave_methods::{Outcome, TripOutcome};

/// No wave reaches a recorder sooner than light, so a response counted from light's arrival errs
/// on the long side.
const LIGHT_KM_PER_MS: f64 = 299.792_458;

/// Which way a figure is better.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sense {
    Lower,
    Higher,
    Neither,
}

/// A column of a published table.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Quantity {
    name: String,
    task: Option<Task>,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    ErrorKm(Statistic),
    /// As a share of the line's length.
    ErrorPercent(Statistic),
    /// The share of the cases that pass a test.
    Percent(fn(&Outcome) -> bool, Sense),
    /// The cases that fail in some way, in each repeat.
    Count(fn(&Outcome) -> bool),
    /// The mean of the feature whose name follows the dot.
    Feature,
    /// What the search chose for the learner's key that follows the dot.
    Chosen,
}

#[derive(Clone, Copy)]
enum Statistic {
    Least,
    Mean,
    Largest,
}

/// Each name, with the task that alone gives such a figure.
const KINDS: [(&str, Option<Task>, Kind); 15] = [
    ("min_error_km", Some(Location), Kind::ErrorKm(Statistic::Least)),
    ("mean_error_km", Some(Location), Kind::ErrorKm(Statistic::Mean)),
    ("max_error_km", Some(Location), Kind::ErrorKm(Statistic::Largest)),
    ("min_error_percent", Some(Location), Kind::ErrorPercent(Statistic::Least)),
    ("mean_error_percent", Some(Location), Kind::ErrorPercent(Statistic::Mean)),
    ("max_error_percent", Some(Location), Kind::ErrorPercent(Statistic::Largest)),
    ("over_500_m_percent", Some(Location), Kind::Percent(is_over_500_m, Sense::Lower)),
    ("accuracy_percent", None, Kind::Percent(Outcome::is_right, Sense::Higher)),
    (
        "within_half_ms_percent",
        Some(Detection),
        Kind::Percent(|case| trips_within(case, 0.5), Sense::Higher),
    ),
    (
        "within_1_ms_percent",
        Some(Detection),
        Kind::Percent(|case| trips_within(case, 1.0), Sense::Higher),
    ),
    (
        "within_1_ms_of_inception_percent",
        Some(Detection),
        Kind::Percent(trips_within_1_ms, Sense::Higher),
    ),
    ("wrong_cases", None, Kind::Count(|case| !case.is_right())),
    (
        "false_trips",
        Some(Detection),
        Kind::Count(|case| case.trip_outcome() == Some(TripOutcome::FalseTrip)),
    ),
    ("feature.NAME", None, Kind::Feature),
    ("chosen.KEY", None, Kind::Chosen),
];

impl TryFrom<String> for Quantity {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let stem = |name: &str| name.split('.').next().map(str::to_owned);
        match KINDS.iter().find(|(known, ..)| stem(known) == stem(&name)) {
            Some(&(_, task, kind)) => Ok(Self { name, task, kind }),
            None => {
                let known = KINDS.map(|(name, ..)| name).join(", ");
                Err(format!("there is no quantity `{name}`; choose from {known}"))
            }
        }
    }
}

impl Quantity {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The task that a method needs for this figure, if any.
    pub fn task(&self) -> Option<Task> {
        self.task
    }

    /// For a column's head.
    pub fn heading(&self) -> String {
        let name = self.name.trim_start_matches("feature.").replace("chosen.", "chosen ");
        name.replace("_percent", ", %").replace("_km", ", km").replace('_', " ")
    }

    pub fn sense(&self) -> Sense {
        match self.kind {
            Kind::ErrorKm(_) | Kind::ErrorPercent(_) | Kind::Count(_) => Sense::Lower,
            Kind::Percent(_, sense) => sense,
            Kind::Feature | Kind::Chosen => Sense::Neither,
        }
    }

    /// What is accepted around a snapshot's figure. A figure that improves fails too, since a
    /// leaked label would improve it.
    pub fn band_around(&self, stored: f64) -> [f64; 2] {
        let slack = match self.kind {
            Kind::Percent(..) | Kind::Count(_) => 1.0,
            _ => (0.1 * stored.abs()).max(0.02),
        };
        [stored - slack, stored + slack]
    }

    /// How many decimals are worth showing.
    pub fn decimals(&self) -> usize {
        match self.kind {
            Kind::ErrorKm(_) | Kind::ErrorPercent(_) | Kind::Feature => 4,
            Kind::Percent(..) | Kind::Count(_) | Kind::Chosen => 2,
        }
    }

    /// The figure for the test cases at some positions, unless none of them has an answer.
    pub fn of(&self, experiment: &Experiment, positions: &[usize]) -> Result<Option<f64>> {
        let outcomes =
            Vec::from_iter(positions.iter().map(|&case| &experiment.evaluation.outcomes[case]));
        let errors = outcomes.iter().filter_map(|outcome| outcome.error_km());
        let count = |test: fn(&Outcome) -> bool| outcomes.iter().filter(|&each| test(each)).count();
        let argument = self.name.split_once('.').map_or("", |(_, argument)| argument);
        Ok(match self.kind {
            Kind::ErrorKm(statistic) => statistic.of(errors),
            Kind::ErrorPercent(statistic) => {
                statistic.of(errors.map(|error| 100.0 * error / experiment.line_length_km))
            }
            Kind::Percent(test, _) => Some(100.0 * count(test) as f64 / outcomes.len() as f64),
            Kind::Count(test) => Some(count(test) as f64 / experiment.repeats as f64),
            Kind::Feature => mean_feature(experiment, positions, argument)?,
            Kind::Chosen => chosen(experiment, argument)?,
        })
    }
}

impl Statistic {
    fn of(self, values: impl Iterator<Item = f64>) -> Option<f64> {
        match self {
            Self::Least => values.reduce(f64::min),
            Self::Largest => values.reduce(f64::max),
            Self::Mean => mean(values),
        }
    }
}

fn is_over_500_m(outcome: &Outcome) -> bool {
    outcome.error_km().is_none_or(|error| error > 0.5)
}

/// From inception to a trip that was due, less the rounding of the time axis.
fn response_ms(outcome: &Outcome) -> Option<f64> {
    let TripOutcome::Detected { from_inception, .. } = outcome.trip_outcome()? else { return None };
    Some(1e3 * from_inception - 1e-9)
}

/// Counted from the wave's arrival at the recorder.
fn trips_within(outcome: &Outcome, limit_ms: f64) -> bool {
    let travel_ms = outcome.location_km / LIGHT_KM_PER_MS;
    response_ms(outcome).is_some_and(|response| response - travel_ms <= limit_ms)
}

/// Counted from inception.
fn trips_within_1_ms(outcome: &Outcome) -> bool {
    response_ms(outcome).is_some_and(|response| response <= 1.0)
}

fn mean_feature(experiment: &Experiment, positions: &[usize], name: &str) -> Result<Option<f64>> {
    let column = experiment.trained.model.feature_column(name)?;
    let cases = experiment.evaluation.cases.filter(|case| positions.binary_search(&case).is_ok());
    let rows = experiment.trained.model.feature_rows(&cases)?;
    Ok(Statistic::Mean.of(rows.iter().flatten().map(|row| row.values[column].into())))
}

fn chosen(experiment: &Experiment, key: &str) -> Result<Option<f64>> {
    let settings = experiment.trained.fits.iter().find_map(|fit| fit.chosen.as_ref());
    let Some(settings) = settings else { return Ok(None) };
    let table: toml::Table =
        format!("chosen = {{ {settings} }}").parse().map_err(faultwave_methods::Error::invalid)?;
    Ok(table["chosen"].get(key).and_then(|value| value.clone().try_into().ok()))
}
