//! What the commands do. Results go to Python as the commands' JSON.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use faultwave::{
    EvaluateOptions, Fitted, Formula, GenerateOptions, Labels, Learner, Predictor, Records,
    ReportFiles, Stress, Task, ValidateOptions,
};
use pyo3::prelude::*;

use crate::cases::{Cases, Column, Scenario, labels_to_python, records_to_python};
use crate::methods::{Method, Model};
use crate::work::{Caller, attend};
use crate::{Error, raise, to_json};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Generating {
    sets: Vec<String>,
    overwrite: bool,
    resume: bool,
    compress: bool,
    keep_going: bool,
}

#[pyfunction]
pub fn generate(
    py: Python<'_>,
    scenario: &Scenario,
    path: PathBuf,
    given: Generating,
) -> PyResult<String> {
    let (scenario, mut options) = (scenario.0.clone(), GenerateOptions::default());
    (options.sets, options.overwrite, options.resume) = (given.sets, given.overwrite, given.resume);
    (options.compress, options.keep_going) = (given.compress, given.keep_going);
    attend(py, move |monitor, _| {
        Ok(to_json(&faultwave::generate(&scenario, path, &options, monitor)?))
    })
}

/// The page, the tables, the charts' folder, whether to overwrite, and the inputs to spare.
type Files = (Option<PathBuf>, Vec<PathBuf>, Option<PathBuf>, bool, Vec<PathBuf>);

fn checked((page, tables, charts, overwrite, inputs): Files) -> PyResult<ReportFiles> {
    let mut files = ReportFiles::default();
    (files.page, files.tables, files.charts, files.overwrite) = (page, tables, charts, overwrite);
    files.check(&inputs.iter().map(PathBuf::as_path).collect::<Vec<&Path>>()).map_err(raise)?;
    Ok(files)
}

#[derive(FromPyObject)]
pub enum Judged<'py> {
    Model(PyRef<'py, Model>),
    Named(PathBuf),
}

#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    predictor: Judged<'_>,
    cases: &Cases,
    recorder: Option<String>,
    title: String,
    files: Files,
) -> PyResult<String> {
    let predictor = match predictor {
        Judged::Model(model) => faultwave::Model::clone(&model.0).into(),
        Judged::Named(name) => Predictor::load(name).map_err(raise)?,
    };
    let (cases, files, mut options) =
        (cases.0.clone(), checked(files)?, EvaluateOptions::default());
    options.recorder = recorder;
    attend(py, move |monitor, _| {
        let evaluation = faultwave::evaluate(&predictor, &cases, &options, monitor)?;
        evaluation.write(&title, &files).map(|()| to_json(&evaluation))
    })
}

/// A built-in method, the name of one or of a formula, or the user's own with its task.
#[derive(FromPyObject)]
enum Entrant<'py> {
    Method(PyRef<'py, Method>),
    Named(PathBuf),
    Own(String, Py<PyAny>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Validating<'py> {
    methods: Option<Vec<(String, Entrant<'py>)>>,
    stresses: Option<Vec<String>>,
    recorders: Vec<String>,
    cross: bool,
    train_set: Option<String>,
    test_set: Option<String>,
    train_cases: std::num::NonZeroUsize,
    test_cases: std::num::NonZeroUsize,
    seed: u64,
}

/// The JSON, and the sentence of advice.
#[pyfunction]
pub fn validate(
    py: Python<'_>,
    scenarios: Vec<PyRef<'_, Scenario>>,
    given: Validating<'_>,
    files: Files,
) -> PyResult<(String, String)> {
    let (mut options, files) = (ValidateOptions::default(), checked(files)?);
    if let Some(stresses) = given.stresses {
        let parse = |text: &String| {
            text.parse::<Stress>()
                .map_err(|mend| Error::new_err(format!("stress `{text}`: {mend}")))
        };
        options.stresses = stresses.iter().map(parse).collect::<PyResult<_>>()?;
    }
    (options.learner_recorders, options.cross) = (given.recorders, given.cross);
    (options.train_set, options.test_set) = (given.train_set, given.test_set);
    (options.train_cases, options.test_cases) = (given.train_cases.get(), given.test_cases.get());
    (options.seed, options.charts) = (given.seed, files.has_charts());
    let own = given.methods.map(|methods| enter(methods, &mut options)).transpose()?;
    for method in &mut options.methods {
        *method = method.with_recorders_among(&options.learner_recorders).map_err(raise)?;
    }
    let scenarios: Vec<_> = scenarios.iter().map(|scenario| scenario.0.clone()).collect();
    attend(py, move |monitor, caller| {
        for (name, task, fit) in own.into_iter().flatten() {
            let (fit, caller) = (Arc::new(fit), caller.clone());
            options.learners.push(Arc::new(Own { name, task, fit, caller }));
        }
        let validation = faultwave::validate(&scenarios, &options, monitor)?;
        validation.write(&files).map(|()| (to_json(&validation), validation.advice()))
    })
}

/// Puts the methods and formulas into the options, and returns the user's own.
fn enter(
    entrants: Vec<(String, Entrant<'_>)>,
    options: &mut ValidateOptions,
) -> PyResult<Vec<(String, Task, Py<PyAny>)>> {
    let (mut formulas, mut own) = (Vec::new(), Vec::new());
    options.methods.clear();
    for (name, entrant) in entrants {
        let mut method = match entrant {
            Entrant::Method(method) => method.0.clone(),
            Entrant::Named(path) => match Formula::named(&path.to_string_lossy()) {
                Some(mut formula) => {
                    formula.name = name;
                    formulas.push(formula);
                    continue;
                }
                None => faultwave::Method::load(path).map_err(raise)?,
            },
            Entrant::Own(task, fit) => {
                let mut tasks = [Task::Type, Task::Line, Task::Zone].into_iter();
                own.push((
                    name,
                    tasks.find(|it| it.to_string() == task).unwrap_or(Task::Location),
                    fit,
                ));
                continue;
            }
        };
        method.name = name;
        options.methods.push(method);
    }
    if !formulas.is_empty() {
        options.formulas = formulas;
    }
    Ok(own)
}

/// A Python function that trains a model, and returns its function to predict with.
#[derive(Debug)]
struct Own {
    name: String,
    task: Task,
    fit: Arc<Py<PyAny>>,
    caller: Caller,
}

impl Learner for Own {
    fn name(&self) -> &str {
        &self.name
    }

    fn task(&self) -> Task {
        self.task
    }

    fn fit(&self, records: Records, truths: Labels) -> Result<Fitted, String> {
        let (fit, caller) = (self.fit.clone(), self.caller.clone());
        let predict = Arc::new(caller.call(move |py| {
            fit.call1(py, (records_to_python(py, records)?, labels_to_python(py, truths)?))
        })?);
        Ok(Box::new(move |records| {
            let predict = predict.clone();
            caller.call(move |py| {
                let answers = predict.call1(py, (records_to_python(py, records)?,))?;
                Ok(answers.extract::<Column>(py)?.into())
            })
        }))
    }
}

#[pyfunction]
pub fn split_by_place(locations_km: Vec<f64>, folds: usize) -> PyResult<Vec<[Vec<usize>; 2]>> {
    faultwave::split_by_place(&locations_km, folds).map_err(raise)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Locating<'py> {
    models: Vec<PyRef<'py, Model>>,
    channels: Vec<String>,
    parallel: Vec<String>,
    voltage_unit: Option<String>,
    current_unit: Option<String>,
}

#[pyfunction]
pub fn locate(
    py: Python<'_>,
    scenario: &Scenario,
    records: Vec<PathBuf>,
    given: Locating<'_>,
) -> PyResult<String> {
    let (scenario, mut options) = (scenario.0.clone(), faultwave::LocateOptions::default());
    options.models = given.models.iter().map(|it| faultwave::Model::clone(&it.0)).collect();
    let choice = &mut options.channels;
    (choice.channels, choice.parallel) = (given.channels, given.parallel);
    (choice.voltage_unit, choice.current_unit) = (given.voltage_unit, given.current_unit);
    attend(py, move |_, _| Ok(to_json(&faultwave::locate(&scenario, &records, &options)?)))
}
