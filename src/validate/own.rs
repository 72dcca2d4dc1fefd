//! A user's own model, trained and scored as the built-in ones are.

use std::fmt::Debug;

use faultwave_cases::wording::short;
use faultwave_cases::{INCEPTION_LABEL, LOCATION_LABEL, TYPE_LABEL};
use faultwave_dataset::Label;
use faultwave_methods::statistics::sorted;
use faultwave_methods::{Answers, Error, Predict, ensure, invalid};

use super::system::{TestSystem, label_reader};
use crate::{Cases, Examples, Labels, Prediction, Records, Result, Task, Unusable};
use faultwave_methods::learning::Window;

/// A model from outside Faultwave, for [`validate`](crate::validate) to train and score.
///
/// It gets its records in random order and with a random time origin. Its errors become reasons in
/// the table; to end the study, it must have the [`Monitor`](crate::Monitor) cancel.
pub trait Learner: Debug + Send + Sync {
    /// What the table calls it.
    fn name(&self) -> &str;

    /// Any but [`Task::Detection`].
    fn task(&self) -> Task;

    /// Trains a new model on each record's location in kilometres, or on its type, line or zone.
    fn fit(&self, records: Records, truths: Labels) -> Result<Fitted, String>;
}

/// What a [`Learner`] has trained. It gives such an answer for each record, where NaN or
/// `none` is no answer.
pub type Fitted = Box<dyn Fn(Records) -> Result<Labels, String>>;

/// A model for each of a study's learners, or the reason why it could not be trained.
#[derive(Default)]
pub(super) struct OwnModels {
    /// That of their records, if there are any learners.
    pub window: Option<Window>,
    pub models: Vec<Result<OwnModel, String>>,
}

/// A trained learner, and the records that it knows.
pub(super) struct OwnModel {
    task: Task,
    fitted: Fitted,
    seed: u64,
    /// Without waveforms.
    format: Records,
}

/// What a reader should know of the clues that the learners had, or could still find.
pub(super) fn notes(window: &Window, system: &TestSystem) -> Vec<String> {
    let angle = label_reader(&system.train.set, INCEPTION_LABEL);
    let mut angles = sorted(system.train.numbers.iter().map(|&number| angle(number)));
    angles.dedup();
    let jitter = short(1e3 * window.jitter());
    let mut notes = vec![format!("your models' records begin at random within ±{jitter} ms")];
    notes.extend((2 * angles.len() < system.train.numbers.len()).then(|| {
        "`fault.inception_deg` is not drawn, so the voltage's phase can still tell them the travel time".to_owned()
    }));
    notes
}

impl OwnModel {
    pub fn train(
        learner: &dyn Learner,
        cases: &Cases,
        recorders: &[String],
        seed: u64,
    ) -> Result<Self> {
        let (task, monitor) = (learner.task(), cases.monitor().clone());
        ensure!(
            task != Task::Detection,
            "a learner must name a fault's location, type, line or zone"
        );
        let faults = task.concerned(cases, Some(&recorders[0]))?;
        let examples = Examples::of(faults.cases, recorders)?.shuffled(seed);
        let truths = match task {
            Task::Location => examples.labels(LOCATION_LABEL)?,
            Task::Type => examples.labels(TYPE_LABEL)?,
            _ => Labels::Texts(
                examples.order().iter().map(|&at| faults.classes[at].as_str().into()).collect(),
            ),
        };
        let mut format = examples.records([0])?;
        format.waveforms.clear();
        let records = examples.records(0..examples.len())?;
        monitor.pass("fitting", 0)?;
        let fitted = learner.fit(records, truths);
        monitor.pass("fitting", 0)?;
        Ok(Self { task, fitted: fitted.map_err(Error::invalid)?, seed, format })
    }

    /// Puts records into the form that it was trained on, with their samples times `gain`.
    fn conformed(&self, records: &Records, gain: f32) -> Result<Records> {
        let bare = |names: &[String]| {
            Vec::from_iter(names.iter().map(|name| name.rsplit('.').next().map(str::to_owned)))
        };
        ensure!(
            bare(&records.channels) == bare(&self.format.channels),
            "it was trained on the channels {}, and here they are {}",
            self.format.channels.join(", "),
            records.channels.join(", ")
        );
        // At another frequency, rounding may make the window a sample shorter or longer.
        let channels = records.waveforms.chunks(records.samples).flat_map(|samples| {
            (0..self.format.samples).map(|at| gain * samples[at.min(samples.len() - 1)])
        });
        let mut records = self.format.clone();
        records.waveforms.extend(channels);
        Ok(records)
    }
}

/// A model on some recorders of a network.
pub(super) struct Applied<'a> {
    pub name: &'a str,
    pub model: &'a OwnModel,
    pub recorders: &'a [String],
    /// The trained network's over the tested one's.
    pub length: f64,
    pub voltage: f64,
}

impl Predict for Applied<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn task(&self) -> Task {
        self.model.task
    }

    fn recorder<'a>(&'a self, _: &'a Cases) -> Option<&'a str> {
        Some(&self.recorders[0])
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        let (model, count) = (self.model, cases.len());
        let examples = Examples::of(cases.clone(), self.recorders)?.shuffled(model.seed);
        let given =
            (model.fitted)(model.conformed(&examples.records(0..count)?, self.voltage as f32)?);
        cases.monitor().pass("predicting", 0)?;
        let given = given.map_err(Error::invalid)?;
        let answered = match &given {
            Labels::Numbers(all) => all.len(),
            Labels::Texts(all) => all.len(),
        };
        ensure!(answered == count, "it gave {answered} answers for {count} records");
        let mut predictions = vec![Ok(Prediction::default()); count];
        for (index, &case) in examples.order().iter().enumerate() {
            predictions[case] = self.prediction(given.get(index))?;
        }
        Ok(Answers::new(&self.recorders[0], predictions))
    }
}

impl Applied<'_> {
    fn prediction(&self, answer: Label) -> Result<Result<Prediction, Unusable>> {
        let mut prediction = Prediction::default();
        match (self.model.task, answer) {
            (Task::Location, Label::Number(km)) if km.is_finite() => {
                prediction.location_km = Some(km / self.length);
            }
            (Task::Location, Label::Number(_)) | (_, Label::Text("none" | "")) => {
                return Ok(Err(Unusable("the model gave no answer".into())));
            }
            (task, Label::Text(text)) if task != Task::Location => {
                prediction = task.naming(text).map_err(Error::invalid)?;
            }
            _ => {
                return Err(invalid!(
                    "a locator must give numbers, and a classifier names such as AG"
                ));
            }
        }
        Ok(Ok(prediction))
    }
}
