//! What can be asked of a case, and which cases each question is about.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::network::Zone;
use crate::{Cases, Prediction, Result, Unusable};

/// What a method predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Task {
    /// How far along the line the fault is.
    Location,
    /// Which phases are faulted.
    Type,
    /// Whether, and when, to trip.
    Detection,
    /// Which line of a network is faulted.
    Line,
    /// Whether the fault is in a relay's zone, beyond it or behind it.
    Zone,
}

impl fmt::Display for Task {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Location => "location",
            Self::Type => "type",
            Self::Detection => "detection",
            Self::Line => "line",
            Self::Zone => "zone",
        })
    }
}

/// The cases that a task is about.
pub struct Concerned {
    pub cases: Cases,
    /// For a task of a network, each one's true line or zone.
    pub classes: Vec<String>,
    /// On those that were left out.
    pub notes: Vec<String>,
}

impl Concerned {
    /// The classes that occur, in their order, and each case's place among them.
    pub(crate) fn numbered(&self, task: Task) -> Result<(Vec<String>, Vec<usize>)> {
        let mut names = Vec::from_iter(BTreeSet::from_iter(&self.classes).into_iter().cloned());
        if let [only] = &names[..] {
            return Err(self.cases.error(format!(
                "every fault's {task} is `{only}`, so there is nothing to learn; put faults on several lines, as with fault.line = \"all\""
            )));
        }
        if task == Task::Zone {
            names = Zone::ALL.map(|zone| zone.to_string()).into();
        }
        let number = |class| names.iter().position(|name| name == class).unwrap_or(0);
        let numbers = self.classes.iter().map(number).collect();
        Ok((names, numbers))
    }
}

#[doc(hidden)]
impl Task {
    /// Whether it takes faults on several lines.
    pub fn is_of_a_network(self) -> bool {
        matches!(self, Self::Line | Self::Zone)
    }

    /// The cases that it is about. A location and a zone are those of `recorder`, or of the first.
    pub fn concerned(self, all: &Cases, recorder: Option<&str>) -> Result<Concerned> {
        let (all, complex) = all.without_complex_faults(self == Self::Detection)?;
        let (simulated, mut classes) = (all.without_failed()?, Vec::new());
        let cases = match self {
            Self::Location => {
                let locations = simulated.locations_km()?;
                simulated.filter(|case| locations[case].is_finite())
            }
            Self::Type => {
                let types = simulated.fault_types()?;
                simulated.filter(|case| types[case].is_some())
            }
            Self::Detection => simulated.clone(),
            Self::Line | Self::Zone => {
                let each = self.classes(&simulated, recorder.unwrap_or(all.recorders()[0]))?;
                classes.extend(each.iter().flatten().cloned());
                simulated.filter(|case| each[case].is_some())
            }
        };
        if cases.is_empty() {
            let mend = if self == Self::Line { " and the label `fault.line`" } else { "" };
            return Err(all.error(format!(
                "there is no case for the task of {self}; choose cases with faults{mend}"
            )));
        }
        let (failed, faultless) = (all.len() - simulated.len(), simulated.len() - cases.len());
        let note = format!(
            "left out: {failed} cases that could not be simulated, {faultless} without a fault or its {self}"
        );
        let (cases, rerouted) =
            if self == Self::Location { cases.along_one_route(recorder)? } else { (cases, None) };
        let notes =
            (failed + faultless > 0).then_some(note).into_iter().chain(complex).chain(rerouted);
        Ok(Concerned { cases, classes, notes: notes.collect() })
    }

    fn classes(self, cases: &Cases, recorder: &str) -> Result<Vec<Option<String>>> {
        Ok(match self {
            Self::Line => cases.places()?.into_iter().map(|place| place?.line()).collect(),
            _ => {
                Zone::of_all(cases, recorder)?.into_iter().map(|it| Some(it?.to_string())).collect()
            }
        })
    }

    /// The prediction that names a line, a zone or a fault type.
    pub fn naming(self, class: &str) -> Result<Prediction, Unusable> {
        let mut prediction = Prediction::default();
        match self {
            Self::Line => prediction.line = Some(class.to_owned()),
            Self::Zone => prediction.zone = Some(class.parse().map_err(Unusable)?),
            _ => {
                prediction.fault_type = Some(class.parse().map_err(|it| Unusable(format!("{it}")))?)
            }
        }
        Ok(prediction)
    }
}
