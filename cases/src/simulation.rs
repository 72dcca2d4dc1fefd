//! The one routine that simulates a set's cases, for datasets and studies alike.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faultwave_dataset::{Label, LabelColumn, SetLayout, Shard};
use faultwave_simulator::{Case, Record, Simulator, Solver, solve_in_frequency_domain};
use serde::Serialize;

use crate::blocks::Blocks;
use crate::sets::{EVENT_LABEL, INCEPTION_LABEL, LOCATION_LABEL, RESISTANCE_LABEL, TYPE_LABEL};
use crate::{Route, Scenario, ScenarioError, Set};

/// The labels that stay true whatever a stress does to a case.
const LASTING_LABELS: [&str; 11] = [
    TYPE_LABEL,
    LOCATION_LABEL,
    RESISTANCE_LABEL,
    INCEPTION_LABEL,
    EVENT_LABEL,
    crate::KIND_LABEL,
    "fault.line",
    "fault.from",
    "fault.circuit",
    "fault.bus",
    "fault.location_percent",
];

type Change = Arc<dyn Fn(&mut Case) + Send + Sync>;

/// A set whose cases can be simulated in any order, to the same values.
#[derive(Clone)]
pub struct Simulation {
    scenario: Scenario,
    set: Arc<Set>,
    layout: SetLayout,
    /// For each label of the layout, its place among the set's.
    columns: Vec<usize>,
    blocks: Blocks,
    /// Made on first use, since the search for its step is slow.
    simulator: Arc<OnceLock<Result<Simulator, ScenarioError>>>,
    change: Option<Change>,
    route: Option<Route>,
    is_in_frequency_domain: bool,
}

/// A case that could not be simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The name of its set.
    pub set: String,
    /// Its number there.
    pub case: usize,
    /// Its labels in words.
    pub parameters: String,
    /// What went wrong.
    pub reason: String,
}

impl Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { set, case, parameters, reason } = self;
        write!(out, "case {case} of set `{set}` ({parameters}) failed: {reason}")
    }
}

impl Simulation {
    pub fn new(scenario: &Scenario, set: Set) -> Self {
        let layout = set.layout();
        Self {
            scenario: scenario.clone(),
            blocks: Blocks::new(set.len(), set.sharing_period(), layout.bytes_per_case()),
            columns: (0..layout.labels.len()).collect(),
            set: Arc::new(set),
            layout,
            simulator: Arc::default(),
            change: None,
            route: None,
            is_in_frequency_domain: false,
        }
    }

    /// With something done to each case before it is solved, at the same time step.
    #[must_use]
    pub fn changed(&self, change: impl Fn(&mut Case) + Send + Sync + 'static) -> Self {
        Self { change: Some(Arc::new(change)), ..self.clone() }
    }

    /// As [`Self::changed`], without the labels that the change may have made untrue.
    #[must_use]
    pub fn stressed(&self, change: impl Fn(&mut Case) + Send + Sync + 'static) -> Self {
        let mut stressed = self.changed(change);
        let columns = self.columns.iter().copied().zip(self.layout.labels.iter().cloned());
        (stressed.columns, stressed.layout.labels) =
            columns.filter(|(_, label)| LASTING_LABELS.contains(&label.name())).unzip();
        stressed
    }

    /// With locations that run along the scenario's route, and are NaN for faults elsewhere.
    pub fn along_route(self) -> Result<Self, ScenarioError> {
        Ok(Self { route: Some(self.scenario.route()?), ..self })
    }

    #[must_use]
    pub fn in_frequency_domain(self) -> Self {
        Self { is_in_frequency_domain: true, ..self }
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn set(&self) -> &Set {
        &self.set
    }

    /// That of the whole set.
    pub fn layout(&self) -> &SetLayout {
        &self.layout
    }

    pub fn simulator(&self) -> Result<&Simulator, ScenarioError> {
        self.simulator.get_or_init(|| self.set.simulator()).as_ref().map_err(Clone::clone)
    }

    /// What makes the records: `"time"`, `"frequency"` or `"time and frequency"`.
    pub fn solver(&self) -> Result<String, ScenarioError> {
        Self::solver_of_all([self])
    }

    /// As [`Self::solver`], for several sets together.
    pub fn solver_of_all<'a>(
        sets: impl IntoIterator<Item = &'a Self>,
    ) -> Result<String, ScenarioError> {
        let mut solvers = BTreeSet::new();
        for set in sets {
            match set.is_in_frequency_domain {
                true => solvers.extend([Solver::Frequency]),
                false => solvers.extend(set.simulator()?.solvers()),
            }
        }
        Ok(Solver::name_of_all(solvers))
    }

    /// What the set asks for but is unlikely to mean, and whether a solver falls short on it.
    pub fn warnings(&self) -> Result<Vec<String>, ScenarioError> {
        let mut warnings = self.set.warnings()?;
        let case = self.case(0)?;
        let is_unfiltered = case.recorders.iter().any(|recorder| recorder.anti_alias.order < 2);
        for (solver, error) in self.simulator()?.unconverged() {
            let sought = if solver == Solver::Time { "a time step" } else { "a wide enough band" };
            let mend = if is_unfiltered {
                "a recorder with next to no filter sees wave fronts that no solver resolves, so \
                 give it an `anti_alias` of order 2 or more"
            } else {
                "something rings or switches erratically, so give the network its losses, or \
                 compare datasets made with short values of `simulation.time_step_us`"
            };
            warnings.push(format!(
                "the search for {sought} did not converge, and waveforms may be {:.1}% off or \
                 more; {mend}",
                100.0 * error
            ));
        }
        Ok(warnings.iter().map(|it| format!("set `{}`: {it}", self.set.name())).collect())
    }

    /// The numbers of a shard's cases, or of all.
    pub fn share(&self, shard: Option<Shard>) -> Range<usize> {
        self.blocks.share(shard)
    }

    /// How many neighbouring cases are solved at once. Blocks begin at multiples of it.
    pub fn block_length(&self) -> usize {
        self.blocks.length
    }

    /// A value for each label of the [layout](Self::layout).
    pub fn labels(&self, number: usize) -> Result<Vec<Label<'_>>, ScenarioError> {
        let own = self.set.labels(number);
        let label = |(&at, column): (&usize, &LabelColumn)| {
            Ok(match (column.name(), &self.route) {
                (LOCATION_LABEL, Some(route)) => {
                    let (case, names) = (self.set.paper_case(number)?, self.set.names(number)?);
                    Label::Number(route.fault_km(&case, &names.lines).unwrap_or(f64::NAN))
                }
                (RESISTANCE_LABEL, _) if self.change.is_some() => {
                    self.case(number)?.fault.map_or(own[at], |it| Label::Number(it.resistance))
                }
                _ => own[at],
            })
        };
        self.columns.iter().zip(&self.layout.labels).map(label).collect()
    }

    pub fn case(&self, number: usize) -> Result<Case, ScenarioError> {
        let mut case = self.set.case(number)?;
        self.change.iter().for_each(|change| change(&mut case));
        Ok(case)
    }

    /// The records of some cases, whose numbers rise. The outer error is the whole set's.
    pub fn run(&self, numbers: &[usize]) -> Result<Vec<Result<Record, Failure>>, ScenarioError> {
        let simulator = (!self.is_in_frequency_domain).then(|| self.simulator()).transpose()?;
        // Cases that share their runs are solved together, whichever of them are asked for.
        let in_time = |simulator: &Simulator| {
            let solver = |&number: &usize| simulator.solver_of(&self.case(number).ok()?).ok();
            numbers.iter().any(|number| solver(number) == Some(Solver::Time))
        };
        let mut company = self.blocks.with_relatives(numbers);
        if company.len() > numbers.len() && !simulator.is_some_and(in_time) {
            company = numbers.to_vec();
        }
        let (mut cases, mut groups) = (Vec::with_capacity(company.len()), Vec::new());
        let built = company.iter().map(|&number| {
            cases.push(self.case(number)?);
            groups.push(self.blocks.group(number));
            Ok(())
        });
        let built: Vec<Result<(), ScenarioError>> = built.collect();
        let mut records = match simulator {
            Some(simulator) => simulator.run_in_groups(&cases, &groups).into_iter(),
            None => Vec::from_iter(cases.iter().map(solve_in_frequency_domain)).into_iter(),
        };
        let solved = company.into_iter().zip(built).map(|(number, built)| {
            let record = built.map_err(|error| error.to_string()).and_then(|()| {
                records
                    .next()
                    .expect("a result for each case")
                    .map_err(|it| self.set.reason(number, &it))
            });
            (number, record)
        });
        let wanted = solved.filter(|(number, _)| numbers.binary_search(number).is_ok());
        let failure = |case, reason| {
            let (set, parameters) = (self.set.name().to_owned(), self.set.describe(case));
            Failure { set, case, parameters, reason }
        };
        Ok(wanted.map(|(case, record)| record.map_err(|reason| failure(case, reason))).collect())
    }

    /// Cuts rising `numbers` into lots of about a block's work, for [`Self::run`].
    pub fn lots<'a>(&self, numbers: &'a [usize]) -> Vec<&'a [usize]> {
        self.blocks.lots(numbers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Drawn from few values, so that cases far apart happen to have the same circuit.
    const COINCIDING: &str = r#"
        extends = "overhead-110kv"
        sets.train = false
        sets.test = false
        line.L1.model = "bergeron"
        [sets.drawn]
        draws = 40
        fault.location_km = { choice = [10, 20] }
        fault.inception_deg = { uniform = [0, 360] }
    "#;

    #[test]
    fn a_record_does_not_depend_on_which_cases_are_asked_for() {
        for settings in ["", "simulation.time_step_us = 20"] {
            let scenario =
                Scenario::parse("coinciding", &format!("{settings}{COINCIDING}")).unwrap();
            let simulation = Simulation::new(&scenario, scenario.set("drawn").unwrap());
            let all = simulation.run(&Vec::from_iter(0..40)).unwrap();
            for number in [3, 17, 39] {
                let alone = simulation.run(&[number]).unwrap().remove(0).unwrap();
                assert!(&alone == all[number].as_ref().unwrap(), "case {number}, {settings}");
            }
        }
    }
}
