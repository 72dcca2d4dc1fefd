//! Training a method and scoring a predictor, as users call them.

use std::fmt;
use std::path::Path;

use faultwave_cases::Simulation;
use faultwave_methods::classical::{Baseline, Formula};
use faultwave_methods::evaluation::Summary;
use faultwave_methods::{AtRecorder, ExampleCache, bail, score};
use serde::Serialize;
use serde_json::json;

use crate::report::Page;
use crate::{
    Cases, Method, Model, Monitor, Outcome, ReportFiles, Result, Scenario, Score, Trained,
};

/// How many of the worst cases a report draws.
const WORST_CASES: usize = 5;

/// As [`Cases::simulate`], but it first warns of what is doubtful in the set, as `generate` does.
pub fn simulate(scenario: &Scenario, set: &str, monitor: &Monitor) -> Result<Cases> {
    let simulation = Simulation::new(scenario, scenario.set(set)?);
    simulation.warnings()?.iter().try_for_each(|warning| monitor.warn(warning))?;
    let numbers = (0..simulation.set().len()).collect();
    Ok(Cases::simulated(simulation, numbers))
}

/// Fits a method to the cases that its task is about. The same seed gives the same model.
pub fn train(method: &Method, cases: &Cases, seed: u64, monitor: &Monitor) -> Result<Trained> {
    let train = |cases: &Cases| method.train(cases, seed, &mut ExampleCache::default());
    let (mut trained, census) = cases.monitored(monitor).with_census(train)?;
    trained.model.remember(census);
    trained.notes.extend(warnings_about(cases)?);
    Ok(trained)
}

/// Those that are stored with the cases, and those that they give rise to.
pub(crate) fn warnings_about(cases: &Cases) -> Result<Vec<String>> {
    Ok([cases.header().warnings.clone(), cases.doubts()?].concat())
}

/// A trained [`Model`], or a relay formula.
#[derive(Clone, Debug)]
pub struct Predictor(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Model(Box<Model>),
    Formula(Baseline),
}

impl Predictor {
    /// A model's file or, if there is none, the formula of that name, such as `takagi`.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_path.as_ref();
        match Baseline::named(&path.to_string_lossy()).filter(|_| !path.is_file()) {
            Some(baseline) => Ok(Self(Kind::Formula(baseline))),
            None => Model::load(path).map(Self::from),
        }
    }
}

impl From<Model> for Predictor {
    fn from(model: Model) -> Self {
        Self(Kind::Model(Box::new(model)))
    }
}

/// The settings of [`evaluate`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The recorder to read, if not the model's own or the first along the line.
    pub recorder: Option<String>,
    /// The line for a formula, if not that of the cases' own scenario.
    pub scenario: Option<Scenario>,
}

/// Scores a predictor on the cases that its task is about.
///
/// It is an error if a model cannot use over 5% of them, or if a formula can use none.
pub fn evaluate(
    predictor: &Predictor,
    cases: &Cases,
    options: &EvaluateOptions,
    monitor: &Monitor,
) -> Result<Evaluation> {
    let (cases, recorder) = (cases.monitored(monitor), options.recorder.as_deref());
    let mut scored = match (&predictor.0, &options.scenario, cases.scenario()) {
        (Kind::Model(model), None, _) => {
            let (mut scored, census) =
                cases.with_census(|it| score(&AtRecorder { model, recorder }, it))?;
            scored.notes.extend(model.caveats(&scored.cases, &census));
            scored
        }
        (Kind::Model(_), Some(_), _) => {
            bail!("--scenario is for a classical method, and a model needs none; leave it out")
        }
        (&Kind::Formula(baseline), Some(scenario), _) => {
            score(&Formula { baseline, scenario, recorder }, &cases.clone().described_by(scenario))?
        }
        (&Kind::Formula(baseline), None, Some(text)) => {
            let scenario = &Scenario::parse("the dataset's scenario", text)?;
            score(&Formula { baseline, scenario, recorder }, &cases)?
        }
        (Kind::Formula(_), None, None) => {
            return Err(cases.error("the file does not describe its line; pass --scenario"));
        }
    };
    let note = match (&predictor.0, scored.commonest_gap()) {
        (Kind::Formula(_), Some(reason)) if !scored.has_answers() => {
            return Err(cases.error(format!("{}: {reason}", scored.method)));
        }
        (Kind::Formula(_), gap) => {
            gap.map(|it| format!("the commonest reason for no answer: {it}"))
        }
        (Kind::Model(_), _) => scored.cases.tolerate(&scored.gaps())?,
    };
    scored.notes.splice(..0, note);
    let mut warnings = scored.outcomes.iter().filter_map(|it| it.prediction.as_ref().ok()?.warning);
    let warned = warnings.next().map(|first| {
        format!(
            "{} of the predictions come with a warning; the first is that {first}",
            1 + warnings.count()
        )
    });
    scored.notes.extend(warned.into_iter().chain(warnings_about(&cases)?));
    Ok(Evaluation { summary: scored.summary()?, scored })
}

/// What [`evaluate`] found. It displays as the command's tables, and serialises as its JSON.
#[derive(Serialize)]
pub struct Evaluation {
    #[serde(flatten)]
    summary: Summary,
    #[serde(skip)]
    scored: faultwave_methods::Evaluation,
}

impl Evaluation {
    /// The figures over all cases.
    pub fn score(&self) -> &Score {
        &self.summary.overall
    }

    /// Each case's truth and prediction.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.scored.outcomes
    }

    /// What a reader must know to judge the figures.
    pub fn notes(&self) -> &[String] {
        &self.summary.notes
    }

    /// Each case's labels and prediction.
    pub fn to_csv(&self) -> Result<Vec<u8>> {
        self.scored.to_csv()
    }

    /// The tables, charts and worst cases as one page.
    pub fn to_html(&self, title: &str) -> Result<String> {
        Ok(Page::of_evaluation(&self.scored, WORST_CASES)?.to_html(title))
    }

    /// Writes the page, the tables and the charts.
    pub fn write(&self, title: &str, files: &ReportFiles) -> Result<()> {
        if !files.has_charts() && files.tables.is_empty() {
            return Ok(());
        }
        let groups = self.summary.by_label.iter().flat_map(|by| {
            by.groups.iter().map(|group| (by.label.as_str(), group.value.as_str(), &group.score))
        });
        let rows = [("overall", "", self.score())].into_iter().chain(groups);
        let rows =
            Vec::from_iter(rows.map(|(label, value, score)| json!(Row { label, value, score })));
        files.write(&Page::of_evaluation(&self.scored, WORST_CASES)?, title, &rows)
    }
}

/// The figures of the cases that have one value of a label.
#[derive(Serialize)]
struct Row<'a> {
    label: &'a str,
    value: &'a str,
    #[serde(flatten)]
    score: &'a Score,
}

impl fmt::Display for Evaluation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary.fmt(formatter)
    }
}
