//! A trained method: what it needs of a record, and what it predicts.

use crate::{Error, Result};
use faultwave_features::Sampling;
use faultwave_learners::Matrix;
use serde::{Deserialize, Serialize};

use super::detector::{Detection, Detector};
use super::extractor::Row;
use super::learned::{Heads, Learned};
use super::line_fit::LineLocator;
use super::network::{Channels, LineFinder};
use super::recommended::Recommended;
use super::triggered::Triggered;
use super::waveforms::{Quantity, Unusable};
use super::{Answers, Cases, Census, Monitor, Predict, Prediction, Task, Waveforms};
use faultwave_cases::Route;

/// Rates and frequencies that differ by less than this share count as equal.
const TOLERANCE: f64 = 1e-3;

/// A trained method. It is all that a model file holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    /// The name of its method.
    pub method: String,
    /// What it predicts.
    pub task: Task,
    #[doc(hidden)]
    pub input: Input,
    #[doc(hidden)]
    pub provenance: Provenance,
    pub(crate) predictor: Fitted,
}

/// The records that a model was trained on, and so can be trusted with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Input {
    pub recorder: String,
    pub frequency: f64,
    /// `None` if any will do.
    pub sample_rate: Option<f64>,
    pub quantities: Vec<Quantity>,
    /// The order and cutoff of the recorder's filter, if the dataset's scenario gives them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anti_alias: Option<(u32, f64)>,
    /// Of a two-ended model, the records from the end that locations are measured to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub far: Option<Box<Input>>,
    /// For the task "line", the records of the further recorders.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Input>,
}

/// How a model came about.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Provenance {
    pub software_version: String,
    /// The method's TOML with every default filled in.
    pub method: String,
    pub scenario: Option<String>,
    pub cases: usize,
    pub seed: u64,
    /// Older models have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub census: Option<Census>,
}

/// The kinds of model. They are stored by name, so a new one leaves older files readable.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Fitted {
    Learned(Learned),
    Detector(Detector),
    Triggered(Triggered),
    Recommended(Box<Recommended>),
    LineFit(Box<LineLocator>),
    LineFinder(Box<LineFinder>),
}

impl Input {
    /// This one, and then any others.
    fn ends(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.far.as_deref()).chain(&self.others)
    }

    pub(crate) fn recorders(&self) -> Vec<&str> {
        self.ends().map(|input| input.recorder.as_str()).collect()
    }

    /// The record with this filter and rate if it is faster, or why it does not fit.
    fn suited(&self, record: &Waveforms) -> Result<Waveforms, Unusable> {
        let record = match self.sample_rate {
            Some(wanted) if record.sampling.rate() > wanted * (1.0 + TOLERANCE) => {
                record.resampled(wanted, self.anti_alias)?
            }
            _ => record.clone(),
        };
        let channels: Vec<String> = record.channels.iter().map(|(name, _)| name.clone()).collect();
        self.misfit(record.sampling, &channels).map_or(Ok(record), |problem| Err(Unusable(problem)))
    }

    /// Why a record of this sampling and these channels does not fit, if it does not.
    pub fn misfit(&self, sampling: Sampling, channels: &[String]) -> Option<String> {
        let is_close = |found: f64, wanted: f64| (found / wanted - 1.0).abs() <= TOLERANCE;
        if !is_close(sampling.frequency(), self.frequency) {
            return Some(format!(
                "the power frequency is {} Hz, but the model's is {} Hz; train one on a network like this",
                sampling.frequency(),
                self.frequency
            ));
        }
        if let Some(rate) = self.sample_rate.filter(|&rate| !is_close(sampling.rate(), rate)) {
            return Some(format!(
                "the sample rate is {} Hz, but the model's is {rate} Hz; record at that rate, or train at this one",
                sampling.rate()
            ));
        }
        let needed = self.quantities.iter().flat_map(|quantity| quantity.channels());
        let missing: Vec<String> = needed
            .filter(|needed| !channels.iter().any(|name| name.eq_ignore_ascii_case(needed)))
            .collect();
        let (missing, present) = (missing.join(", "), channels.join(", "));
        (!missing.is_empty()).then(|| format!("the method needs the channels {missing}, but there are only {present}; record them too, or rename them"))
    }

    pub(crate) fn check(&self, cases: &Cases, recorder: &str) -> Result<()> {
        let mut formats = cases.formats(recorder)?.into_iter();
        match formats.find_map(|(sampling, channels)| self.misfit(sampling, channels)) {
            Some(problem) => Err(cases.error(format!("recorder `{recorder}`: {problem}"))),
            None => Ok(()),
        }
    }
}

impl Model {
    /// The recorders that it reads: one, those at the line's start and at its end, or a network's.
    pub fn recorders(&self) -> Vec<&str> {
        self.input.recorders()
    }

    /// What it makes of each case, which needs no labels. Cases that it does not fit are an error.
    pub fn predict(
        &self,
        cases: &Cases,
        monitor: &Monitor,
    ) -> Result<Vec<Result<Prediction, Unusable>>> {
        Ok(AtRecorder { model: self, recorder: None }
            .answer(&cases.monitored(monitor))?
            .predictions)
    }
}

impl Predict for Model {
    fn name(&self) -> &str {
        &self.method
    }

    fn task(&self) -> Task {
        self.task
    }

    fn recorder<'a>(&'a self, cases: &'a Cases) -> Option<&'a str> {
        Some(self.recorder_in(cases))
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        self.answer_from(self.recorder_in(cases), cases)
    }

    fn detection(&self) -> Option<&Detection> {
        match &self.predictor {
            Fitted::Detector(detector) => Some(&detector.detection),
            Fitted::Triggered(detector) => Some(&detector.detection),
            _ => None,
        }
    }
}

/// A model on cases that it may not have been made for. It reads the recorder that is named, or
/// else its own, and gives distances from the end that the cases' are measured from.
pub struct AtRecorder<'a> {
    pub model: &'a Model,
    pub recorder: Option<&'a str>,
}

impl Predict for AtRecorder<'_> {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn task(&self) -> Task {
        self.model.task
    }

    fn recorder<'a>(&'a self, cases: &'a Cases) -> Option<&'a str> {
        self.recorder.or(self.model.recorder(cases))
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        let (model, route) = (self.model, Route::stored_in(cases.scenario()));
        if let [first @ .., last] = &model.recorders()[..]
            && !first.is_empty()
        {
            let (both, first) = (if first.len() == 1 { "both " } else { "" }, first.join("`, `"));
            return match self.recorder {
                None => model.answer(cases),
                Some(_) => Err(cases.error(format!(
                    "the model reads {both}`{first}` and `{last}`; leave out --recorder"
                ))),
            };
        }
        let (own, read) =
            (&model.input.recorder, self.recorder.unwrap_or(model.recorder_in(cases)));
        let end_of = |recorder: &str| route.as_ref()?.end_of(recorder);
        let ends = model.own_end().or_else(|| end_of(own)).zip(end_of(read));
        let is_at_other_end = ends.is_some_and(|(own, read)| own != read);
        let is_substitute = self.recorder.is_none() && own != read;
        if is_substitute && is_at_other_end {
            return Err(cases.error(format!(
                "its only recorder `{read}` is at the other end of the line from `{own}`, which the model was trained on; train on that end, or insist with --recorder {read}"
            )));
        }
        let mut answers = model.answer_from(read, cases)?;
        if is_substitute || (model.task.is_of_a_network() && own != read) {
            answers
                .notes
                .push(format!("recorder `{read}` is read in place of the model's `{own}`"));
        }
        if let Some(route) = route.filter(|_| is_at_other_end && model.task == Task::Location) {
            let predictions = answers.predictions.iter_mut().flatten();
            predictions.for_each(|prediction| prediction.mirror(route.length() / 1e3));
            let from = &route.buses[0];
            answers.notes.push(format!("the model's distances are turned into those from {from}"));
        }
        Ok(answers)
    }

    fn detection(&self) -> Option<&Detection> {
        self.model.detection()
    }
}

#[doc(hidden)]
impl Model {
    /// The recorder that the model reads: its own, or the only one whatever it is called.
    pub fn recorder_in<'a>(&'a self, cases: &'a Cases) -> &'a str {
        match cases.recorders()[..] {
            [only] if self.input.ends().count() == 1 => only,
            _ => &self.input.recorder,
        }
    }

    /// The end of the training line at which its recorder was, if that is known: 0 is the one
    /// that its distances are measured from.
    pub fn own_end(&self) -> Option<usize> {
        Route::stored_in(self.provenance.scenario.as_deref())?.end_of(&self.input.recorder)
    }

    fn answer_from(&self, recorder: &str, cases: &Cases) -> Result<Answers> {
        let mut recorders = self.recorders();
        recorders[0] = recorder;
        self.input.ends().zip(&recorders).try_for_each(|(input, name)| input.check(cases, name))?;
        if let Fitted::LineFinder(finder) = &self.predictor {
            let read = recorders.iter().zip(self.input.ends());
            let channels = read.map(|(&name, input)| (name.to_owned(), input.quantities.clone()));
            return Ok(Answers::new(
                recorder,
                finder.answer(&Channels(channels.collect()), cases)?,
            ));
        }
        let Fitted::Learned(learned) = &self.predictor else {
            let far_starts = cases.far_starts(&recorders)?;
            let predictions =
                cases.map(&recorders, |case, ends| self.predict_fitting(ends, far_starts[case]))?;
            return Ok(Answers::new(recorder, predictions));
        };
        let mut predictions = Vec::with_capacity(cases.len());
        cases.stream(
            &recorders,
            |_, records| self.row(learned, records),
            |batch| predict_rows(learned, batch).map(|batch| predictions.extend(batch)),
        )?;
        Ok(Answers::new(recorder, predictions))
    }

    /// Predicts from one record, which is first given the model's filter and rate if it is faster.
    pub fn predict_record(&self, record: &Waveforms) -> Result<Prediction, Unusable> {
        self.predict_records(std::slice::from_ref(record), None)
    }

    /// As [`Self::predict_record`], from a record of each of its [recorders](Self::recorders).
    /// `far_start` is the seconds from the first one's first sample to the second's, by their clocks.
    pub fn predict_records(
        &self,
        records: &[Waveforms],
        far_start: Option<f64>,
    ) -> Result<Prediction, Unusable> {
        if self.task.is_of_a_network() {
            return Err(Unusable(format!(
                "names a {}, not a place; use it with `evaluate`",
                self.task
            )));
        } else if records.len() < self.recorders().len() {
            return Err(Unusable("needs the records of both ends".into()));
        }
        let suited = self.input.ends().zip(records).map(|(input, record)| input.suited(record));
        self.predict_fitting(&suited.collect::<Result<Vec<_>, _>>()?, far_start)
    }

    /// Predicts from records that are known to fit.
    fn predict_fitting(
        &self,
        records: &[Waveforms],
        far_start: Option<f64>,
    ) -> Result<Prediction, Unusable> {
        let record = &records[0];
        let prediction = match &self.predictor {
            Fitted::Detector(detector) => detector.predict(record),
            Fitted::Triggered(detector) => detector.predict(record),
            Fitted::Recommended(recommended) => recommended.predict(record, self.task),
            Fitted::LineFit(locator) => locator.predict(records, far_start),
            Fitted::LineFinder(_) => Err(Unusable("needs the clocks of a dataset".into())),
            Fitted::Learned(learned) => {
                let row = Row::extract(&learned.extractors, record);
                predict_rows(learned, vec![row])
                    .map_err(|error| Unusable(format!("{error:#}")))?
                    .remove(0)
            }
        }?;
        Ok(Prediction {
            warning: self.doubt_of_levels(record).or(prediction.warning),
            ..prediction
        })
    }

    fn doubt_of_levels(&self, record: &Waveforms) -> Option<&'static str> {
        self.provenance.census.as_ref()?.doubt(record, &self.input.quantities)
    }

    fn row(&self, learned: &Learned, records: &[Waveforms]) -> Result<Row, Unusable> {
        let row = Row::of_each(&learned.extractors, records)?;
        Ok(Row { doubt: self.doubt_of_levels(&records[0]).or(row.doubt), ..row })
    }

    /// Each case's features, for a study that looks at them or changes them.
    pub fn feature_rows(&self, cases: &Cases) -> Result<Vec<Result<Row, Unusable>>> {
        let (learned, recorder) = (self.learned()?, self.recorder_in(cases));
        self.input.check(cases, recorder)?;
        cases.map(&[recorder], |_, records| Row::extract(&learned.extractors, &records[0]))
    }

    /// The place of a feature in those rows.
    pub fn feature_column(&self, name: &str) -> Result<usize> {
        let column = self.learned()?.extractors[0].names().iter().position(|each| each == name);
        let mend = "`faultwave features` writes their names";
        column.ok_or_else(|| crate::invalid!("`{}` has no feature `{name}`; {mend}", self.method))
    }

    /// The lines that it can name.
    pub(crate) fn lines(&self) -> &[String] {
        match &self.predictor {
            Fitted::LineFinder(finder) => &finder.lines,
            Fitted::Learned(Learned { heads: Heads::Named { names, .. }, .. }) => names,
            _ => &[],
        }
    }

    pub(crate) fn learned(&self) -> Result<&Learned> {
        match &self.predictor {
            Fitted::Learned(learned) => Ok(learned),
            _ => Err(crate::invalid!("`{}` has no single row of features for a case", self.method)),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        let mut filters = self.input.ends().filter_map(|input| input.anti_alias);
        if filters.any(|(order, cutoff)| !(order <= 12 && cutoff > 0.0)) {
            return Err("its recorder's filter is impossible".into());
        }
        match &self.predictor {
            Fitted::Learned(learned) => learned.validate(),
            Fitted::Detector(detector) => detector.validate(),
            Fitted::Triggered(detector) => detector.validate(),
            Fitted::Recommended(recommended) => recommended.validate(),
            Fitted::LineFit(locator) => locator.validate(self.recorders().len()),
            Fitted::LineFinder(finder) => {
                finder.validate(self.input.ends().map(|it| it.quantities.len()).sum())
            }
        }
    }
}

pub(crate) fn predict_rows(
    learned: &Learned,
    rows: Vec<Result<Row, Unusable>>,
) -> Result<Vec<Result<Prediction, Unusable>>> {
    let values = rows.iter().flatten().flat_map(|row| &row.values).copied().collect();
    let predictions =
        Matrix::new(learned.columns(), values).and_then(|features| learned.predict(&features));
    let mut predictions = predictions
        .map_err(|error| Error::from(error).about("the model cannot predict"))?
        .into_iter();
    let mut predict = |row: Row| {
        let prediction = predictions.next().expect("there is a prediction per row");
        Prediction { warning: row.warning().or(prediction.warning), ..prediction }
    };
    Ok(rows.into_iter().map(|row| row.map(&mut predict)).collect())
}
