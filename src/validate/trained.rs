//! One system's methods, trained on it and judged beside the baselines.

use std::sync::Arc;

use faultwave_cases::Simulation;
use faultwave_methods::classical::Baseline;
use faultwave_methods::{Error, Evaluation, ExampleCache, Given, Predict, score};
use faultwave_simulator::Case;

use super::own::{self, Applied, OwnModel, OwnModels};
use super::results::{Condition, Entry, Kind, ValidationRow as Row};
use super::stress::{Factor, Ratings};
use super::system::{SystemSummary, TestSystem};
use super::transfer::Transferred;
use super::{Formula, Stress, Study, dataset_name};
use crate::generate::Plan;
use crate::report::Page;
use crate::{Cases, GenerateOptions, Method, Model, Result, Scenario, Task, Trained};
use faultwave_methods::learning::Window;

/// A model for each method, or the reason why it could not be trained.
struct Models {
    built_in: Vec<Result<Trained, String>>,
    own: OwnModels,
}

type Change = Arc<dyn Fn(&mut Case) + Send + Sync>;

/// The test cases under one condition, and what they were simulated by.
struct Test {
    simulation: Simulation,
    /// What a stress does to each of its cases.
    change: Option<Change>,
    cases: Cases,
}

/// A system with its models trained and its test cases simulated.
pub(super) struct TrainedSystem<'a> {
    study: &'a Study<'a>,
    system: &'a TestSystem,
    models: Models,
    test: Test,
}

/// A method's evaluation, or the reason why there is none.
struct Judged {
    method: String,
    kind: Kind,
    task: Task,
    needs_both_ends: bool,
    outcome: Result<Evaluation, String>,
}

impl<'a> TrainedSystem<'a> {
    pub fn new(study: &'a Study, system: &'a TestSystem) -> Result<Self> {
        let models = study.train_all(system, &system.scenario, None)?;
        study.stage(&format!("{}: as trained", system.summary.name))?;
        let simulation = simulation_of(&system.scenario, system.test.set.name())?;
        let name = dataset_name(system, "test", None);
        Ok(Self { study, system, models, test: study.test(system, simulation, &name)? })
    }

    /// With what training had to say.
    pub fn summary(&self) -> SystemSummary {
        let mut summary = self.system.summary.clone();
        for Trained { model, notes, .. } in self.models.built_in.iter().flatten() {
            summary.notes.extend(notes.iter().map(|note| format!("{}: {note}", model.method)));
        }
        let window = self.models.own.window.iter();
        summary.notes.extend(window.flat_map(|window| own::notes(window, self.system)));
        summary
    }

    /// Trained and tested on this system. A report's part gets each method's details.
    pub fn own(&self, details: Option<&mut Page>) -> Result<Vec<Row>> {
        let judged = self.judge(&self.models, &self.test, None)?;
        if let Some(page) = details {
            page.heading(&format!("{} as trained, method by method", self.system.summary.name));
            for Judged { method, kind, outcome, .. } in &judged {
                if let Some(evaluation) = outcome.iter().find(|it| it.has_answers()) {
                    let worst = if *kind == Kind::Classical { 1 } else { 3 };
                    page.illustration(method, &Page::of_evaluation(evaluation, worst)?);
                }
            }
        }
        Ok(self.rows(self.condition("as trained".into()), judged))
    }

    /// Under a stress. Where that cannot be applied, the rows are the `own` ones with the reason.
    pub fn stressed(&self, stress: &Stress, own: &[Row]) -> Result<Vec<Row>> {
        self.study.stage(&format!("{}: {stress}", self.system.summary.name))?;
        let condition = Condition {
            stress: Some(stress.name),
            level: Some(stress.level),
            ..self.condition(stress.to_string())
        };
        Ok(match Error::or_reason(self.under(stress))? {
            Ok((test, retrained)) => {
                let models = retrained.as_ref().unwrap_or(&self.models);
                self.rows(condition, self.judge(models, &test, Some(stress))?)
            }
            Err(reason) => own.iter().map(|row| row.refused(&condition, &reason)).collect(),
        })
    }

    /// Another system's models on this one. The baselines are this one's `own`, being untrained.
    pub fn visited_by(&self, other: &Self, own: &[Row]) -> Result<Vec<Row>> {
        let trained_on = other.system.summary.name.clone();
        let condition = self.condition(format!("trained on {trained_on}"));
        let condition = Condition { trained_on, ..condition };
        self.study.stage(&format!("{}: {}", condition.tested_on, condition.condition))?;
        let mut judged = self.judge_models(&other.models, |model| {
            self.score(&Transferred::new(model, other.system, self.system)?, &self.test.cases)
        })?;
        judged.extend(self.judge_own(&other.models.own, other.system, &self.test)?);
        let mut rows = self.rows(condition.clone(), judged);
        let reason = "a file's predictions count for the network that they name";
        rows.extend(own[rows.len()..].iter().map(|row| match row.entry.kind {
            Kind::Predictions => row.refused(&condition, reason),
            _ => Row { condition: condition.clone(), entry: row.entry.clone() },
        }));
        Ok(rows)
    }

    fn condition(&self, condition: String) -> Condition {
        let name = || self.system.summary.name.clone();
        Condition { trained_on: name(), tested_on: name(), stress: None, level: None, condition }
    }

    /// The test cases under a stress, and new models if it calls for them.
    fn under(&self, &stress: &Stress) -> Result<(Test, Option<Models>)> {
        let (study, system) = (self.study, self.system);
        let name = dataset_name(system, "test", Some(&stress));
        let Some(scenario) = stress.variant(&system.scenario)? else {
            for &number in &system.test.numbers {
                stress.check(&self.test.simulation.case(number)?)?;
            }
            let ratings = self.ratings()?;
            let change: Change = Arc::new(move |case| stress.change(case, &ratings));
            let kept = Some(change.clone());
            let simulation = self.test.simulation.stressed(move |case| change(case));
            return Ok((Test { change: kept, ..study.test(system, simulation, &name)? }, None));
        };
        let simulation = simulation_of(&scenario, system.test.set.name())?;
        let test = study.test(system, simulation, &name)?;
        // A model refuses a rate that it was not trained at, and a recorder's rate is known.
        let is_retrained = stress.factor == Factor::SampleRate;
        let models = is_retrained.then(|| study.train_all(system, &scenario, Some(&stress)));
        Ok((test, models.transpose()?))
    }

    fn ratings(&self) -> Result<Ratings> {
        let peaks_at = |recorder: &str| {
            let peaks = self.test.cases.map(&[recorder], |_, records| {
                let mut peaks = [0.0; 2];
                for (name, samples) in &records[0].channels {
                    let peak = &mut peaks[usize::from(name.starts_with('I'))];
                    *peak = samples.iter().fold(*peak, |peak, x| x.abs().max(peak));
                }
                Ok(peaks)
            })?;
            let greater = |[v, i]: [f64; 2], peaks: [f64; 2]| [v.max(peaks[0]), i.max(peaks[1])];
            Ok(peaks.into_iter().flatten().fold([0.0; 2], greater))
        };
        Ok(Ratings {
            frequency: self.system.summary.frequency_hz,
            resistance: self.system.highest_resistance(),
            peaks: self.test.cases.recorders().into_iter().map(peaks_at).collect::<Result<_>>()?,
        })
    }

    /// The learners, then the users' files, then the baselines.
    fn judge(&self, models: &Models, test: &Test, stress: Option<&Stress>) -> Result<Vec<Judged>> {
        let mut judged = self.judge_models(models, |model| self.score(model, &test.cases))?;
        judged.extend(self.judge_own(&models.own, self.system, test)?);
        let test = &test.cases;
        for file in &self.study.predictions {
            let recorder = self.study.relay().map(str::to_owned);
            let given = file.for_dataset(&dataset_name(self.system, "test", stress));
            let outcome = Error::or_reason(
                given.and_then(|it| self.score(&Given { recorder, ..it.clone() }, test)),
            )?;
            let (method, kind) = (file.name.clone(), Kind::Predictions);
            judged.push(Judged { method, kind, task: file.task, needs_both_ends: false, outcome });
        }
        // They know the line as the scenario has it, whatever a stress has done to it.
        let (scenario, recorders) = (&self.system.scenario, &self.study.options.learner_recorders);
        for formulas in self.study.formulas.chunk_by(|a, b| a.baseline.task() == b.baseline.task())
        {
            let (task, baselines) =
                (formulas[0].baseline.task(), formulas.iter().map(|it| it.baseline));
            let cases = self.system.tested(task, test);
            let outcomes =
                Baseline::score_all(&Vec::from_iter(baselines), scenario, &cases, recorders)?;
            for (Formula { name, baseline }, outcome) in formulas.iter().zip(outcomes) {
                let (method, needs_both_ends) = (name.clone(), baseline.needs_both_ends());
                judged.push(Judged {
                    method,
                    kind: Kind::Classical,
                    task,
                    needs_both_ends,
                    outcome,
                });
            }
        }
        Ok(judged)
    }

    fn score(&self, predictor: &dyn Predict, cases: &Cases) -> Result<Evaluation> {
        score(predictor, &self.system.tested(predictor.task(), cases))
    }

    fn judge_models(
        &self,
        models: &Models,
        evaluate: impl Fn(&Model) -> Result<Evaluation>,
    ) -> Result<Vec<Judged>> {
        let judged = |(method, trained): (&Method, &Result<Trained, String>)| {
            let outcome = match trained {
                Ok(trained) => Error::or_reason(evaluate(&trained.model))?,
                Err(reason) => Err(reason.clone()),
            };
            let (method, task) = (method.name.clone(), method.task);
            let needs_both_ends = trained.iter().any(|it| it.model.input.far.is_some());
            Ok(Judged { method, kind: Kind::Learned, task, needs_both_ends, outcome })
        };
        self.study.methods.iter().zip(&models.built_in).map(judged).collect()
    }

    /// The user's models, in the terms of the system that they were `trained` on.
    fn judge_own(&self, own: &OwnModels, trained: &TestSystem, test: &Test) -> Result<Vec<Judged>> {
        let (study, tested) = (self.study, self.system);
        let prepare = |window: &Window| {
            let ratio = tested.summary.frequency_hz / trained.summary.frequency_hz;
            let (window, numbers) =
                (window.moved_to(&tested.test.set, ratio)?, &tested.test.numbers);
            let cases = study.cases_in(
                &window,
                &test.simulation,
                test.change.clone(),
                numbers,
                Some(&test.cases),
            )?;
            Ok((cases, window.recorders, trained.voltage()? / tested.voltage()?))
        };
        let prepared = own.window.as_ref().map(prepare).map(Error::or_reason).transpose()?;
        let (length, mut judged) =
            (trained.summary.length_km / tested.summary.length_km, Vec::new());
        let learners = study.learner_names.iter().zip(&study.options.learners);
        for ((name, learner), model) in learners.zip(&own.models) {
            let outcome = match (model, &prepared) {
                (Err(reason), _) | (_, Some(Err(reason))) => Err(reason.clone()),
                (Ok(model), Some(Ok((cases, recorders, voltage)))) => {
                    Error::or_reason(self.score(
                        &Applied { name, model, recorders, length, voltage: *voltage },
                        cases,
                    ))?
                }
                (Ok(_), None) => unreachable!("a trained model has its window"),
            };
            let (method, task) = (name.clone(), learner.task());
            let needs_both_ends = study.options.learner_recorders.len() > 1 && task != Task::Line;
            judged.push(Judged { method, kind: Kind::Learned, task, needs_both_ends, outcome });
        }
        Ok(judged)
    }

    fn rows(&self, condition: Condition, judged: Vec<Judged>) -> Vec<Row> {
        let row = |Judged { method, kind, task, needs_both_ends, outcome }| {
            let entry = match outcome {
                Ok(evaluation) => {
                    Entry { method, ..Entry::of(&evaluation, kind, self.system.summary.length_km) }
                }
                Err(reason) => Entry::refused(method, kind, task, reason),
            };
            Row { condition: condition.clone(), entry: Entry { needs_both_ends, ..entry } }
        };
        judged.into_iter().map(row).collect()
    }
}

impl Study<'_> {
    /// Every method on the system's training cases, as `scenario` has them.
    fn train_all(
        &self,
        system: &TestSystem,
        scenario: &Scenario,
        stress: Option<&Stress>,
    ) -> Result<Models> {
        let (numbers, seed, learners) =
            (&system.train.numbers, self.options.seed, &self.options.learners);
        let mut models = Models { built_in: Vec::new(), own: OwnModels::default() };
        if numbers.is_empty() {
            let reason = || "no case is left to train on; put faults at more places".to_owned();
            models.built_in.extend(self.methods.iter().map(|_| Err(reason())));
            models.own.models.extend(learners.iter().map(|_| Err(reason())));
            return Ok(models);
        }
        let simulation = simulation_of(scenario, system.train.set.name())?;
        let name = dataset_name(system, "train", stress);
        let is_needed = !self.methods.is_empty() || self.options.keep.is_some();
        let cases =
            is_needed.then(|| self.cases(simulation.clone(), numbers, &name)).transpose()?;
        let mut cache = ExampleCache::default();
        for (method, cases) in self.methods.iter().zip(cases.iter().cycle()) {
            models.built_in.push(Error::or_reason(method.train(cases, seed, &mut cache))?);
        }
        if !learners.is_empty() {
            let window =
                Window::hiding_origin(scenario, simulation.set(), &self.options.learner_recorders)?;
            let cases = self.cases_in(&window, &simulation, None, numbers, cases.as_ref())?;
            for learner in learners {
                let model = OwnModel::train(&**learner, &cases, &window.recorders, seed);
                models.own.models.push(Error::or_reason(model)?);
            }
            models.own.window = Some(window);
        }
        Ok(models)
    }

    /// Cases of a simulation in a window. Those that are `ready` serve if they have it already.
    fn cases_in(
        &self,
        window: &Window,
        simulation: &Simulation,
        change: Option<Change>,
        numbers: &[usize],
        ready: Option<&Cases>,
    ) -> Result<Cases> {
        let set = simulation.set();
        let simulation = match (window.put_into(simulation.scenario(), set)?, change, ready) {
            (None, _, Some(ready)) => return Ok(ready.clone()),
            (None, ..) => simulation.clone(),
            (Some(scenario), None, _) => simulation_of(&scenario, set.name())?,
            (Some(scenario), Some(change), _) => {
                simulation_of(&scenario, set.name())?.stressed(move |case| change(case))
            }
        };
        Cases::simulated(simulation, numbers.to_vec()).monitored(self.monitor).held()
    }

    fn test(&self, system: &TestSystem, simulation: Simulation, name: &str) -> Result<Test> {
        Ok(Test {
            cases: self.cases(simulation.clone(), &system.test.numbers, name)?,
            simulation,
            change: None,
        })
    }

    /// Some cases of a simulation: in memory, or else in the kept dataset called `name`.
    fn cases(&self, simulation: Simulation, numbers: &[usize], name: &str) -> Result<Cases> {
        let Some(path) = self.kept_path(name) else {
            return Cases::simulated(simulation, numbers.to_vec()).monitored(self.monitor).held();
        };
        let set = simulation.set().name().to_owned();
        let options = GenerateOptions { overwrite: true, ..Default::default() };
        Plan::of_chosen([(simulation, numbers.to_vec())]).write(&path, &options, self.monitor)?;
        Ok(Cases::open(path, &set)?.renumbered(numbers).monitored(self.monitor))
    }
}

fn simulation_of(scenario: &Scenario, set: &str) -> Result<Simulation> {
    Ok(Simulation::new(scenario, scenario.set(set)?))
}
