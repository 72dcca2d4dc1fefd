//! Checks a sample of a scenario's cases against the solver that does not make them.

use std::fmt;
use std::path::Path;

use faultwave_cases::Simulation;
use faultwave_cases::wording::counted;
use faultwave_methods::Table;
use faultwave_simulator::{Case, Record, Solver};
use rayon::prelude::*;
use serde::Serialize;

use crate::generate::Plan;
use crate::{Error, GenerateOptions, Monitor, Result, Scenario, Set};

/// The root attribute in which `generate --verify` stores its figure.
pub(crate) const FIGURE: &str = "worst_error";

/// An error beyond this is worth explaining.
const EXPLAINED_ERROR: f64 = 0.01;

/// The cases that are solved together: one for each of the time loop's lanes.
const LOT: usize = 8;

/// How far the two solvers are apart. Errors are the worst channel's RMS
/// error as a share of the fault's RMS change.
#[derive(Serialize)]
pub(crate) struct Verification {
    pub worst_error: f64,
    worst_top_octave_error: f64,
    sets: Vec<SetVerification>,
}

#[derive(Serialize)]
struct SetVerification {
    name: String,
    /// Those that were passed over, since only one solver can take them.
    non_linear_cases: usize,
    /// What makes the data.
    solver: String,
    time_step_us: f64,
    worst_error: f64,
    worst_top_octave_error: f64,
    cases: Vec<CaseVerification>,
}

#[derive(Serialize)]
struct CaseVerification {
    case: usize,
    parameters: String,
    checked_by: &'static str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_inverter: bool,
    error: f64,
    top_octave_error: f64,
    /// If a pole's first opening is over a step apart in the two solvers: the earliest such.
    #[serde(skip_serializing_if = "Option::is_none")]
    pole: Option<PoleDisagreement>,
}

/// When a pole opened in each solver, if it did.
#[derive(Serialize)]
struct PoleDisagreement {
    breaker: String,
    phase: char,
    engine_ms: Option<f64>,
    frequency_domain_ms: Option<f64>,
}

impl PoleDisagreement {
    fn find(breakers: &[String], engine: &Record, exact: &Record, step: f64) -> Option<Self> {
        let poles = breakers.iter().flat_map(|name| ['A', 'B', 'C'].map(|phase| (name, phase)));
        let times = engine.pole_openings.iter().flatten().zip(exact.pole_openings.iter().flatten());
        let differing = poles.zip(times).filter_map(|((breaker, phase), (&engine, &exact))| {
            let [a, b] = [engine, exact].map(|time| time.unwrap_or(f64::MAX));
            let [engine_ms, frequency_domain_ms] = [engine, exact].map(|time| Some(1e3 * time?));
            let pole = Self { breaker: breaker.clone(), phase, engine_ms, frequency_domain_ms };
            ((a - b).abs() > step).then_some((a.min(b), pole))
        });
        differing.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pole)| pole)
    }
}

impl fmt::Display for PoleDisagreement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [engine, exact] = [self.engine_ms, self.frequency_domain_ms]
            .map(|time| time.map_or("not at all".to_owned(), |time| format!("at {time:.4} ms")));
        write!(
            formatter,
            "Pole {} of `{}` opens {engine} in the time loop and {exact} in the frequency domain.\n\
             A current that rings can graze zero, so that the least difference picks another zero; \
             see whether a short `simulation.time_step_us` settles it.",
            self.phase, self.breaker
        )
    }
}

/// The cases of each set that are to be verified, and how many were passed over as non-linear.
pub(crate) struct Sample(Vec<(Simulation, Vec<usize>, usize)>);

impl Sample {
    /// Up to `count` linear cases of each set named, or of every set if none is.
    pub fn new(scenario: &Scenario, names: &[String], count: usize) -> Result<Self> {
        /// How many cases are looked at for each that is wanted.
        const SEARCHED: usize = 16;
        let with_numbers = |set: Set| {
            let (mut numbers, mut refusals) = (Vec::new(), Vec::new());
            for number in set.sample(count.saturating_mul(SEARCHED).min(set.len())) {
                let case = set.case(number)?;
                match case.require_linear() {
                    Err(error) if !has_inverter(&case) => refusals.push((number, error)),
                    _ => numbers.push(number),
                }
                if numbers.len() == count {
                    break;
                }
            }
            if numbers.is_empty() {
                let (number, error) = refusals.swap_remove(0);
                return Err(set.failure(number, error).into());
            }
            numbers.sort_unstable();
            Ok((Simulation::new(scenario, set), numbers, refusals.len()))
        };
        scenario.chosen_sets(names)?.into_iter().map(with_numbers).collect::<Result<_>>().map(Self)
    }

    pub fn verify(&self, monitor: &Monitor) -> Result<Verification> {
        let pass = monitor.pass("verifying", self.0.iter().map(|set| set.1.len()).sum())?;
        let mut sets = Vec::new();
        for (simulation, numbers, passed_over) in &self.0 {
            // The comparison leaves out the recorder's noise and converter.
            let ideal = simulation.changed(|case| *case = case.with_ideal_converters());
            let time_step_us = ideal.simulator()?.resolution() * 1e6;
            let lots = numbers.par_chunks(LOT).map(|lot| {
                let compared = compare(&ideal, lot)?;
                pass.advance(lot.len()).map(|()| compared)
            });
            let lots: Vec<Result<Vec<_>>> = lots.collect();
            let cases: Vec<_> =
                lots.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
            sets.push(SetVerification {
                name: simulation.set().name().to_owned(),
                non_linear_cases: *passed_over,
                solver: simulation.solver()?,
                time_step_us,
                worst_error: worst(&cases, |case| case.error),
                worst_top_octave_error: worst(&cases, |case| case.top_octave_error),
                cases,
            });
        }
        Ok(Verification {
            worst_error: worst(&sets, |set| set.worst_error),
            worst_top_octave_error: worst(&sets, |set| set.worst_top_octave_error),
            sets,
        })
    }

    /// Writes the frequency-domain records as a dataset.
    pub fn save(&self, path: &Path, overwrite: bool, monitor: &Monitor) -> Result<()> {
        let sets = self.0.iter().cloned().map(|(set, cases, _)| (set.in_frequency_domain(), cases));
        let options = GenerateOptions { overwrite, ..Default::default() };
        Plan::of_chosen(sets).write(path, &options, monitor).map(drop)
    }
}

/// Only the time loop takes such a case, so it is checked against the same at shorter steps.
fn has_inverter(case: &Case) -> bool {
    case.network.sources.iter().any(|source| source.inverter.is_some())
}

fn worst<T>(all: &[T], error: impl Fn(&T) -> f64) -> f64 {
    all.iter().map(error).fold(0.0, f64::max)
}

fn compare(simulation: &Simulation, numbers: &[usize]) -> Result<Vec<CaseVerification>> {
    let (set, simulator) = (simulation.set(), simulation.simulator()?);
    let mut made: Vec<(usize, Case, Record, Solver)> = Vec::new();
    for (&number, record) in numbers.iter().zip(simulation.run(numbers)?) {
        let record = record.map_err(|it| Error::from(it).about(simulation.scenario().name()))?;
        let case = simulation.case(number)?;
        let solver = simulator.solver_of(&case).map_err(|error| set.failure(number, error))?;
        let is_in_time = solver != Solver::Time || has_inverter(&case);
        let other = if is_in_time { Solver::Time } else { Solver::Frequency };
        made.push((number, case, record, other));
    }
    let mut compared = Vec::new();
    for alike in made.chunk_by(|a, b| a.3 == b.3) {
        let other = alike[0].3;
        let cases: Vec<Case> = alike.iter().map(|made| made.1.clone()).collect();
        for ((number, case, record, _), check) in
            alike.iter().zip(simulator.run_finely(&cases, other))
        {
            let failure = |error| set.failure(*number, error);
            let (check, breakers) = (&check.map_err(failure)?, set.names(*number)?.breakers);
            let (engine, exact) =
                if other == Solver::Time { (check, record) } else { (record, check) };
            compared.push(CaseVerification {
                case: *number,
                parameters: set.describe(*number),
                checked_by: other.name(),
                error: case.relative_error(record, check).map_err(failure)?,
                top_octave_error: case.top_octave_error(record, check).map_err(failure)?,
                has_inverter: has_inverter(case),
                pole: PoleDisagreement::find(&breakers, engine, exact, simulator.resolution())
                    .filter(|_| !has_inverter(case)),
            });
        }
    }
    Ok(compared)
}

impl fmt::Display for Verification {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |share: f64| format!("{:.3}%", 100.0 * share);
        let mut table = Table::new([
            "set",
            "cases",
            "solver",
            "step µs",
            "median error",
            "worst error",
            "in case",
            "top octave",
        ]);
        for set in &self.sets {
            let mut cases: Vec<&CaseVerification> = set.cases.iter().collect();
            cases.sort_by(|a, b| a.error.total_cmp(&b.error));
            let (median, worst) = (cases[cases.len() / 2], cases[cases.len() - 1]);
            table.push([
                set.name.clone(),
                cases.len().to_string(),
                set.solver.clone(),
                format!("{:.3}", set.time_step_us),
                percent(median.error),
                percent(worst.error),
                worst.case.to_string(),
                percent(set.worst_top_octave_error),
            ]);
        }
        writeln!(formatter, "{table}")?;
        for set in self.sets.iter().filter(|set| set.non_linear_cases > 0) {
            let (name, cases) = (&set.name, counted(set.non_linear_cases, "non-linear case"));
            writeln!(
                formatter,
                "Not checked in set `{name}`: {cases}, which only one solver takes"
            )?;
        }
        if self.sets.iter().flat_map(|set| &set.cases).any(|case| case.has_inverter) {
            writeln!(
                formatter,
                "Only the time loop takes an inverter, so those cases are compared with it at \
                 shorter steps. That checks the step, and not the models."
            )?;
        }
        write!(formatter, "Worst error: {} of the fault's RMS change", percent(self.worst_error))?;
        let worst =
            self.sets.iter().flat_map(|set| &set.cases).find(|case| case.error == self.worst_error);
        let Some(case) = worst else { return Ok(()) };
        write!(formatter, ", at {}", case.parameters)?;
        let pole = case.pole.as_ref().filter(|_| case.error > EXPLAINED_ERROR);
        pole.map_or(Ok(()), |pole| write!(formatter, "\n{pole}"))
    }
}
