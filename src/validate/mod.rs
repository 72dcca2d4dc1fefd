//! Methods against networks and conditions, beside the relay methods.
//!
//! A [`Study`] splits each scenario's cases ([`system`]). A [`TrainedSystem`] simulates
//! them, trains every method, and tests it as trained, under each [`Stress`], and on the other
//! networks ([`transfer`]). What comes out is one table ([`results`]).

mod own;
mod page;
mod predictions;
mod results;
mod stress;
mod system;
mod trained;
mod transfer;

use std::cell::Cell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use faultwave_methods::classical::Baseline;
pub use faultwave_methods::split::split_by_place;

pub use self::own::{Fitted, Learner};
use self::predictions::PredictionFile;
pub use self::results::{Validation, ValidationRow};
use self::stress::Factor;
pub use self::stress::Stress;
use self::system::TestSystem;
use self::trained::TrainedSystem;
use crate::report::Page;
use crate::{Method, Monitor, Result, Scenario, files};

const RECOMMENDED: [&str; 4] =
    ["recommended-location", "recommended-type", "recommended-line", "recommended-zone"];

/// A relay formula, which needs no training.
#[derive(Clone, Debug)]
pub struct Formula {
    /// What the table calls it.
    pub name: String,
    baseline: Baseline,
}

impl Formula {
    /// The formula of a name such as `takagi`, if there is one.
    pub fn named(name: &str) -> Option<Self> {
        Baseline::named(name).map(Self::of)
    }

    fn of(baseline: Baseline) -> Self {
        Self { name: baseline.name().to_owned(), baseline }
    }
}

/// The settings of [`validate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValidateOptions {
    /// The methods to train; by default, the recommended ones. Of those and of the default formulas,
    /// the ones for a line and a zone run only where the faults are on several lines.
    pub methods: Vec<Method>,
    /// Your own models, which are trained and scored beside them.
    pub learners: Vec<Arc<dyn Learner>>,
    /// The recorders that those read, if not the first. In a network, the formulas and the files of
    /// predictions are about the first one's line.
    pub learner_recorders: Vec<String>,
    /// By default, all of them.
    pub formulas: Vec<Formula>,
    /// CSV files with the answers of models that were run elsewhere.
    pub predictions: Vec<PathBuf>,
    /// By default, each at its usual level.
    pub stresses: Vec<Stress>,
    /// Whether each network's models are tried on the others, as they are by default.
    pub cross: bool,
    /// The set to train on, if not `train` or the first.
    pub train_set: Option<String>,
    /// The set to test on, if not `test` or the next.
    pub test_set: Option<String>,
    /// The most cases of each network to train on.
    pub train_cases: usize,
    /// The most cases of each network to test on.
    pub test_cases: usize,
    /// Seeds the choice of cases and the learners.
    pub seed: u64,
    /// A folder to leave the datasets in. Without it no file is written.
    pub keep: Option<PathBuf>,
    /// Whether files may be replaced there.
    pub overwrite: bool,
    /// Whether the report gets each method's charts and worst cases.
    pub charts: bool,
}

impl Default for ValidateOptions {
    fn default() -> Self {
        let built_in = |name| Method::load(name).expect("the built-in methods are valid");
        Self {
            methods: RECOMMENDED.map(built_in).into(),
            learners: Vec::new(),
            learner_recorders: Vec::new(),
            formulas: Baseline::all().into_iter().map(Formula::of).collect(),
            predictions: Vec::new(),
            stresses: Stress::all(),
            cross: true,
            train_set: None,
            test_set: None,
            train_cases: 1500,
            test_cases: 200,
            seed: 0,
            keep: None,
            overwrite: false,
            charts: false,
        }
    }
}

/// Trains and tests methods on each scenario, across them and under stress, beside the formulas.
pub fn validate(
    scenarios: &[Scenario],
    options: &ValidateOptions,
    monitor: &Monitor,
) -> Result<Validation> {
    Study::new(scenarios, options, monitor)?.run()
}

/// A validation whose inputs have all been read and checked.
struct Study<'a> {
    options: &'a ValidateOptions,
    monitor: &'a Monitor,
    /// Those of the options, under names that differ.
    methods: Vec<Method>,
    formulas: Vec<Formula>,
    learner_names: Vec<String>,
    /// Those of the options, each once.
    stresses: Vec<Stress>,
    systems: Vec<TestSystem>,
    predictions: Vec<PredictionFile>,
    stages_begun: Cell<usize>,
}

impl<'a> Study<'a> {
    fn new(
        scenarios: &[Scenario],
        options: &'a ValidateOptions,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let (mut seen, mut stresses) = (HashSet::new(), options.stresses.clone());
        stresses.retain(|stress| seen.insert(stress.to_string()));
        let mut names = Names::default();
        let plan = |it: &Scenario| TestSystem::plan(names.of_file(it.name().as_ref()), it, options);
        let systems: Vec<TestSystem> = scenarios.iter().map(plan).collect::<Result<_>>()?;

        let mut names = Names(options.formulas.iter().map(|it| it.name.to_lowercase()).collect());
        let (mut methods, mut formulas) = (options.methods.clone(), options.formulas.clone());
        if !systems.iter().any(|system| system.summary.is_network) {
            let is_usual =
                methods.iter().map(|it| &it.name).take(RECOMMENDED.len()).eq(RECOMMENDED);
            methods.retain(|it| !(is_usual && it.task.is_of_a_network()));
            let is_usual = formulas.len() == Baseline::all().len();
            formulas.retain(|it| !(is_usual && it.baseline.task().is_of_a_network()));
        }
        methods.iter_mut().for_each(|method| method.name = names.unique(&method.name));
        let learner_names = options.learners.iter().map(|it| names.unique(it.name())).collect();
        let read = |path: &PathBuf| {
            PredictionFile::read(names.of_file(path), path, &systems, &stresses, monitor)
        };
        let predictions = options.predictions.iter().map(read).collect::<Result<_>>()?;
        let stages_begun = Cell::new(0);
        Ok(Self {
            options,
            monitor,
            methods,
            formulas,
            learner_names,
            stresses,
            systems,
            predictions,
            stages_begun,
        })
    }

    fn run(&self) -> Result<Validation> {
        self.check_kept_files()?;
        let mut details = self.options.charts.then(Page::default);
        let (mut trained, mut own, mut stressed) = (Vec::new(), Vec::new(), Vec::new());
        for system in &self.systems {
            self.stage(&format!("{}: training", system.summary.name))?;
            let system = TrainedSystem::new(self, system)?;
            let rows = system.own(details.as_mut())?;
            for stress in &self.stresses {
                stressed.extend(system.stressed(stress, &rows)?);
            }
            trained.push(system);
            own.push(rows);
        }
        let mut rows = own.concat();
        for (tested, (system, own)) in trained.iter().zip(&own).enumerate() {
            let others =
                trained.iter().enumerate().filter(|(at, _)| self.crosses() && *at != tested);
            for (_, other) in others {
                rows.extend(system.visited_by(other, own)?);
            }
        }
        rows.extend(stressed);
        let networks = trained.iter().map(TrainedSystem::summary).collect();
        Ok(Validation { networks, rows, details: details.unwrap_or_default() })
    }

    fn relay(&self) -> Option<&str> {
        self.options.learner_recorders.first().map(String::as_str)
    }

    fn crosses(&self) -> bool {
        self.options.cross && self.methods.len() + self.learner_names.len() > 0
    }

    fn stage(&self, title: &str) -> Result<()> {
        let visits = if self.crosses() { self.systems.len() - 1 } else { 0 };
        let count = self.systems.len() * (2 + self.stresses.len() + visits);
        self.stages_begun.update(|begun| begun + 1);
        self.monitor.stage(title, self.stages_begun.get(), count)
    }

    /// Refuses, before any work, a dataset that could not be kept.
    fn check_kept_files(&self) -> Result<()> {
        self.options.keep.as_deref().map(files::make_folder).transpose()?;
        let inputs = Vec::from_iter(self.options.predictions.iter().map(PathBuf::as_path));
        for system in &self.systems {
            for stress in [None].into_iter().chain(self.stresses.iter().map(Some)) {
                let trains = stress.is_none_or(|stress| stress.factor == Factor::SampleRate);
                let names = ["test"].into_iter().chain(trains.then_some("train"));
                let mut paths =
                    names.filter_map(|side| self.kept_path(&dataset_name(system, side, stress)));
                paths.try_for_each(|path| {
                    files::ensure_writable(&path, &inputs, self.options.overwrite)
                })?;
            }
        }
        Ok(())
    }

    fn kept_path(&self, dataset: &str) -> Option<PathBuf> {
        Some(self.options.keep.as_ref()?.join(format!("{dataset}.h5")))
    }
}

/// Such as `line.train` and `line.test.noise=40`.
fn dataset_name(system: &TestSystem, side: &str, stress: Option<&Stress>) -> String {
    let stress = stress.map(|stress| format!(".{}={}", stress.name, stress.level));
    format!("{}.{side}{}", system.summary.name, stress.unwrap_or_default())
}

/// Keeps the rows of the table apart, by numbering a name that comes again.
#[derive(Default)]
struct Names(HashSet<String>);

impl Names {
    fn unique(&mut self, name: &str) -> String {
        let numbered = (2..).map(|number| format!("{name}-{number}"));
        let mut names = [name.to_owned()].into_iter().chain(numbered);
        // Some file systems ignore the letter case.
        names.find(|name| self.0.insert(name.to_lowercase())).expect("the numbers do not end")
    }

    /// A file's stem, or its folder's name if it is a `scenario.toml`.
    fn of_file(&mut self, path: &Path) -> String {
        let folder =
            path.parent().and_then(Path::file_name).filter(|_| path.ends_with("scenario.toml"));
        self.unique(&folder.or(path.file_stem()).unwrap_or_default().to_string_lossy())
    }
}
