//! From cases to examples, and from examples to a model.

use crate::{Result, bail, invalid};
use faultwave_learners::{
    self as learners, Algorithm, Folds, Forest, Learner, Matrix, Scaling, Targets, grid_search,
    out_of_bag_search,
};
use faultwave_simulator::FaultType;
use serde::Serialize;

use super::Cases;
use super::definition::{Method, Scheme};
use super::detector::{Detector, Windows};
use super::extractor::{Extractor, Row, Sequences, Superimposed, WaveletEnergy};
use super::learned::{Heads, Learned, flags_of, split_columns};
use super::line_fit::AsBuiltError;
use super::model::{Fitted, Input, Model, Provenance};
use super::network::{Channels, Relay, Zone};
use super::task::{Concerned, Task};
use super::triggered::Triggered;
use super::waveforms::Quantity;

/// Rows of features with their answers.
struct Examples {
    features: Matrix,
    answers: Vec<Answer>,
    /// What the user should know about cases that were left out.
    notes: Vec<String>,
    extractors: Vec<Extractor>,
    input: Input,
    /// The lines or the zones that the answers' classes stand for.
    names: Vec<String>,
    /// The text of the one whose route the locations are along.
    scenario: Option<String>,
    /// How many cases gave rows.
    cases: usize,
}

/// The features that were extracted last, which serve any learner that is fitted to the same.
#[derive(Default)]
pub struct ExampleCache(Option<(Method, Cases, Examples)>);

/// What one row should lead to.
#[derive(Clone, Copy)]
struct Answer {
    location_km: f64,
    /// For a detector's window, `None` if it must not trip.
    fault_type: Option<FaultType>,
    class: usize,
    /// Rows of one group are never on both sides of a cross-validation.
    group: usize,
}

/// How one of a model's learners was fitted.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// Its part in the model, such as `locator`.
    pub learner: String,
    /// How many examples it learned from.
    pub rows: usize,
    /// The settings that a search chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cross_validated_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_of_bag_loss: Option<f64>,
}

impl Fit {
    pub(crate) fn new(learner: &str, rows: usize) -> Self {
        let learner = learner.to_owned();
        Self { learner, rows, chosen: None, cross_validated_loss: None, out_of_bag_loss: None }
    }
}

/// A model, and what there is to say of its training.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trained {
    /// It is ready to predict, and to be saved.
    pub model: Model,
    /// How many features it takes from a record.
    pub features: usize,
    /// One for each of its learners.
    pub fits: Vec<Fit>,
    /// What the user should know, such as cases that were left out.
    pub notes: Vec<String>,
    /// How it fared on its line as built, if it was made to hold there.
    pub as_built: Option<AsBuiltError>,
}

impl Method {
    /// The one routine that trains, on the cases that the task is about.
    #[doc(hidden)]
    pub fn train(&self, cases: &Cases, seed: u64, cache: &mut ExampleCache) -> Result<Trained> {
        match (self.scheme, self.task) {
            (Scheme::Recommended, Task::Line) => return self.train_line_finder(cases, seed),
            (Scheme::Recommended, task) if task != Task::Zone => {
                return self.train_recommended(cases, seed);
            }
            _ => {}
        }
        let known = (cache.0.take()).filter(|(method, read, _)| {
            method.shares_examples_with(self) && read.is_same_as(cases)
        });
        let known =
            known.map_or_else(|| self.examples(cases, seed), |(.., examples)| Ok(examples))?;
        let (.., examples) = cache.0.insert((self.clone(), cases.clone(), known));
        cases.monitor().pass("fitting", 0)?;
        let (predictor, fits) = self.fit(examples, seed)?;
        let input = examples.input.clone();
        let model =
            self.model(input, predictor, examples.scenario.as_deref(), examples.cases, seed)?;
        let features = self.features.names().len() * model.recorders().len();
        let notes = examples.notes.clone();
        Ok(Trained { model, features, fits, notes, as_built: None })
    }

    /// The recorder that the method names, or else the first.
    pub(crate) fn recorder_in<'a>(&'a self, cases: &'a Cases) -> &'a str {
        self.recorder.as_deref().unwrap_or(cases.recorders()[0])
    }

    /// What the method will read of these cases, once it is clear that they have it.
    pub(crate) fn input(&self, cases: &Cases) -> Result<Input> {
        if self.task != Task::Line {
            return self.input_of(cases, self.recorder_in(cases), self.features.quantities());
        }
        let Channels(mut channels) = Channels::of(cases, &self.recorders)?;
        if self.scheme != Scheme::Recommended {
            let needed = self.features.quantities();
            let has_all = |own: &Vec<_>| needed.iter().all(|quantity| own.contains(quantity));
            if self.recorders.is_empty() && channels.iter().any(|(_, own)| has_all(own)) {
                channels.retain(|(_, own)| has_all(own));
            }
            channels.iter_mut().for_each(|(_, own)| own.clone_from(&needed));
        }
        let inputs = channels.into_iter().map(|(name, own)| self.input_of(cases, &name, own));
        let mut others: Vec<Input> = inputs.collect::<Result<_>>()?;
        let first = others.remove(0);
        Ok(Input { others, ..first })
    }

    fn input_of(&self, cases: &Cases, recorder: &str, quantities: Vec<Quantity>) -> Result<Input> {
        let (sampling, _) = cases.formats(recorder)?[0];
        // No record is resampled for the task "line", and a large network's set is slow to build.
        let simulated = (self.task != Task::Line).then(|| cases.simulated_recorder(recorder));
        let input = Input {
            recorder: recorder.to_owned(),
            frequency: sampling.frequency(),
            sample_rate: (!self.any_sample_rate).then(|| sampling.rate()),
            quantities,
            anti_alias: simulated.flatten().map(|it| (it.anti_alias.order, it.anti_alias.cutoff)),
            far: None,
            others: Vec::new(),
        };
        input.check(cases, recorder)?;
        Ok(input)
    }

    /// The cases that it is trained on.
    pub(crate) fn concerned(&self, cases: &Cases) -> Result<Concerned> {
        self.task.concerned(cases, Some(self.recorder_in(cases)))
    }

    /// Extracts the features of the cases that the task is about.
    fn examples(&self, cases: &Cases, seed: u64) -> Result<Examples> {
        let concerned = self.concerned(cases)?;
        let (names, classes) = concerned.numbered(self.task)?;
        let Concerned { cases, mut notes, .. } = concerned;
        let (input, answers) = (self.input(&cases)?, self.answers(&cases, &classes)?);
        let mut extractors = vec![self.features.clone()];
        let types = distinct_types(answers.iter().map(|answer| answer.fault_type));
        if self.scheme == Scheme::PerFaultType && types.len() > 1 {
            extractors.push(Extractor::Superimposed(Superimposed::of(self.features.quantities())));
        }

        let detection = self.detection.clone().unwrap_or_default();
        let (mut values, mut kept, mut unusable) = (Vec::new(), Vec::new(), Vec::new());
        let mut answers = answers.into_iter().enumerate();
        cases.stream(
            &input.recorders(),
            |_, records| match (&self.features, self.task) {
                (Extractor::Samples(samples), Task::Detection) => {
                    detection.training_windows(samples, &records[0])
                }
                (Extractor::Impedance(features), Task::Detection) => {
                    Triggered::training_window(features, &records[0])
                }
                _ => Row::of_each(&extractors, records)
                    .map(|row| Windows { values: row.values, disturbed: vec![true] }),
            },
            |batch| {
                for (outcome, (case, answer)) in batch.into_iter().zip(&mut answers) {
                    let Ok(rows) = outcome.map_err(|reason| unusable.push((case, reason))) else {
                        continue;
                    };
                    values.extend(rows.values);
                    let of_row = |disturbed| Answer {
                        fault_type: answer.fault_type.filter(|_| disturbed),
                        ..answer
                    };
                    kept.extend(rows.disturbed.into_iter().map(of_row));
                }
                Ok(())
            },
        )?;
        notes.extend(cases.tolerate(&unusable)?);
        if self.scheme == Scheme::Recommended {
            let computed = Relay::computed_faults(&cases, &input.recorder, seed);
            let computed = computed.or_else(|it| {
                it.only_records().map(|note| notes.push(note)).map(|()| Vec::new())
            })?;
            for (changes, zone) in computed {
                values.extend(Sequences::of(&changes).into_iter().map(|value| value as f32));
                kept.push(Answer {
                    class: Zone::ALL.iter().take_while(|&&it| it != zone).count(),
                    ..kept[0]
                });
            }
        }
        let columns: usize = extractors.iter().map(|extractor| extractor.names().len()).sum();
        let columns = columns * input.recorders().len();
        Ok(Examples {
            notes,
            names,
            scenario: cases.scenario().map(str::to_owned),
            features: Matrix::new(columns, values)?,
            answers: kept,
            extractors,
            input,
            cases: cases.len() - unusable.len(),
        })
    }

    fn answers(&self, cases: &Cases, classes: &[usize]) -> Result<Vec<Answer>> {
        let count = cases.len();
        let needs_types = self.needs_types();
        let mut types = if needs_types { cases.fault_types()? } else { vec![None; count] };
        if self.task == Task::Detection {
            let due = self.detection.clone().unwrap_or_default().due_trips(cases)?;
            // A detector asks only whether there is a type, and an open conductor has none.
            let any = "AG".parse().ok();
            types = due.into_iter().map(|due| any.filter(|_| due)).collect();
        } else if needs_types && types.contains(&None) {
            return Err(cases
                .error("a case has a fault location but the type `none`; make its location NaN"));
        }
        let locations =
            if self.task == Task::Location { cases.locations_km()? } else { vec![f64::NAN; count] };
        let groups = match self.search.as_ref().and_then(|search| search.group_by.as_ref()) {
            Some(label) => cases.groups(label)?,
            None => (0..count).collect(),
        };
        let answer = |case: usize| Answer {
            location_km: locations[case],
            fault_type: types[case],
            class: classes.get(case).copied().unwrap_or(0),
            group: groups[case],
        };
        Ok((0..count).map(answer).collect())
    }

    fn fit(&self, examples: &Examples, seed: u64) -> Result<(Fitted, Vec<Fit>)> {
        let mut trainer = Trainer { method: self, examples, seed, fits: Vec::new() };
        let predictor = match (&self.features, self.task) {
            (Extractor::Samples(samples), Task::Detection) => Fitted::Detector(Detector {
                samples: samples.clone(),
                detection: self.detection.clone().unwrap_or_default(),
                classifier: trainer.detector()?,
            }),
            (Extractor::Impedance(features), Task::Detection) => Fitted::Triggered(Triggered {
                features: features.clone(),
                detection: self.detection.clone().unwrap_or_default(),
                classifier: trainer.detector()?,
            }),
            _ => {
                let mut types =
                    distinct_types(examples.answers.iter().map(|answer| answer.fault_type));
                if self.scheme == Scheme::WithTypeIndex {
                    // The index is then nearly a weighted sum of the phases, and types that differ
                    // only in earth are neighbours.
                    types.sort_by_key(|kind| (kind.phases(), kind.is_earthed()));
                }
                let heads = trainer.heads(&types)?;
                let locations = || examples.answers.iter().map(|answer| answer.location_km);
                let trained_km = [f64::min, f64::max].map(|pick| locations().fold(f64::NAN, pick));
                Fitted::Learned(Learned {
                    extractors: examples.extractors.clone(),
                    types,
                    heads,
                    trained_km: (self.task == Task::Location).then_some(trained_km),
                })
            }
        };
        Ok((predictor, trainer.fits))
    }

    pub(crate) fn model(
        &self,
        input: Input,
        predictor: Fitted,
        scenario: Option<&str>,
        cases: usize,
        seed: u64,
    ) -> Result<Model> {
        let provenance = Provenance {
            software_version: env!("CARGO_PKG_VERSION").to_owned(),
            method: toml::to_string(self).map_err(crate::Error::invalid)?,
            scenario: scenario.map(str::to_owned),
            cases,
            seed,
            census: None,
        };
        Ok(Model { method: self.name.clone(), task: self.task, input, provenance, predictor })
    }
}

/// In the order of [`FaultType::LABELS`].
pub(crate) fn distinct_types(
    types: impl Iterator<Item = Option<FaultType>> + Clone,
) -> Vec<FaultType> {
    let all = FaultType::LABELS.iter().filter_map(|label| label.parse().ok());
    all.filter(|&each| types.clone().any(|found| found == Some(each))).collect()
}

struct Trainer<'a> {
    method: &'a Method,
    examples: &'a Examples,
    seed: u64,
    fits: Vec<Fit>,
}

impl Trainer<'_> {
    fn detector(&mut self) -> Result<learners::Model> {
        let Examples { features, answers, .. } = self.examples;
        let classes: Vec<usize> =
            answers.iter().map(|answer| answer.fault_type.is_some().into()).collect();
        if !classes.contains(&0) || !classes.contains(&1) {
            let help = match self.method.features {
                Extractor::Samples(_) => {
                    "train on faults, recorded from well before they begin (`before_ms`)"
                }
                _ => {
                    "train on faults mixed with other events, as in the scenario protection-events"
                }
            };
            bail!(help = help, "a detector needs windows both with and without a fault");
        }
        self.fit("detector", features, &Targets::classes(&classes), answers)
    }

    fn heads(&mut self, types: &[FaultType]) -> Result<Heads> {
        let Examples { features, answers, .. } = self.examples;
        let class = |answer: &Answer| {
            types.iter().position(|&each| Some(each) == answer.fault_type).unwrap_or(0)
        };
        let classes: Vec<usize> = answers.iter().map(class).collect();
        Ok(match (self.method.scheme, self.method.task) {
            (_, task @ (Task::Line | Task::Zone)) => {
                let classes = Vec::from_iter(answers.iter().map(|answer| answer.class));
                let model =
                    self.fit("classifier", features, &Targets::classes(&classes), answers)?;
                Heads::Named { task, names: self.examples.names.clone(), model }
            }
            (Scheme::Single, Task::Location) => {
                Heads::Locator(self.fit("locator", features, &locations(answers), answers)?)
            }
            (Scheme::Single, _) => Heads::Classifier(self.fit(
                "classifier",
                features,
                &Targets::classes(&classes),
                answers,
            )?),
            (Scheme::WithTypeIndex, _) => {
                let pairs = answers
                    .iter()
                    .zip(classes)
                    .flat_map(|(answer, class)| [answer.location_km, class as f64]);
                let targets = Targets::several_values(Matrix::new(2, pairs.collect())?);
                Heads::LocatorWithType(self.fit("locator", features, &targets, answers)?)
            }
            (Scheme::WithTypeFlags, _) => {
                let flags = classes.iter().flat_map(|&class| flags_of(types[class])).collect();
                let flags = Targets::flags(Matrix::new(4, flags)?);
                Heads::LocatorWithFlags {
                    locator: self.fit("locator", features, &locations(answers), answers)?,
                    flags: self.fit("classifier", features, &flags, answers)?.into(),
                }
            }
            (Scheme::Recommended, _) => bail!("this scheme is trained on cases, not on examples"),
            (Scheme::PerFaultType, _) => self.locator_per_type(types, &classes)?,
            (Scheme::PerPhase, _) => {
                let classifier = |(phase, letter): (usize, char)| {
                    let faulted: Vec<usize> =
                        classes.iter().map(|&class| types[class].phases()[phase].into()).collect();
                    let own = features.select_columns(&WaveletEnergy::phase_columns(phase));
                    self.fit(&format!("phase {letter}"), &own, &Targets::classes(&faulted), answers)
                };
                Heads::ClassifierPerPhase(
                    "ABC".char_indices().map(classifier).collect::<Result<_>>()?,
                )
            }
        })
    }

    fn locator_per_type(&mut self, types: &[FaultType], classes: &[usize]) -> Result<Heads> {
        let (own, selecting) =
            split_columns(&self.examples.features, self.method.features.names().len());
        let mut locators = Vec::new();
        for (class, fault_type) in types.iter().enumerate() {
            let rows: Vec<usize> =
                (0..classes.len()).filter(|&row| classes[row] == class).collect();
            let answers: Vec<Answer> = rows.iter().map(|&row| self.examples.answers[row]).collect();
            locators.push(self.fit(
                &format!("{fault_type} locator"),
                &own.select_rows(&rows),
                &locations(&answers),
                &answers,
            )?);
        }
        let forest = Learner::new(Algorithm::Forest(Forest::default()), Scaling::None);
        let selector = selecting.map(|rows| {
            self.fit_learner("type selector", &forest, &rows, &Targets::classes(classes), None)
        });
        Ok(Heads::LocatorPerType { selector: selector.transpose()?, locators })
    }

    /// Fits the method's learner, with the settings that its search finds best if it has one.
    fn fit(
        &mut self,
        name: &str,
        features: &Matrix,
        targets: &Targets,
        answers: &[Answer],
    ) -> Result<learners::Model> {
        let Some(search) = &self.method.search else {
            return self.fit_learner(name, self.method.learner(), features, targets, None);
        };
        let (mut descriptions, candidates): (Vec<String>, Vec<Learner>) =
            self.method.candidates().map_err(|problem| invalid!("{problem}"))?.into_iter().unzip();
        let groups: Vec<usize> = answers.iter().map(|answer| answer.group).collect();
        let found = match search.out_of_bag {
            true => out_of_bag_search(&candidates, features, targets, self.seed),
            false => Folds::grouped(&groups, search.folds, self.seed)
                .and_then(|folds| grid_search(&candidates, features, targets, &folds, self.seed)),
        };
        let found = found.map_err(|error| {
            invalid!("the `search` for the {name} of `{}` failed: {error}", self.method.name)
        })?;
        let choice = (descriptions.swap_remove(found.best), found.losses[found.best]);
        self.fit_learner(name, &candidates[found.best], features, targets, Some(choice))
    }

    fn fit_learner(
        &mut self,
        name: &str,
        learner: &Learner,
        features: &Matrix,
        targets: &Targets,
        choice: Option<(String, f64)>,
    ) -> Result<learners::Model> {
        let model = learner.fit(features, targets, self.seed).map_err(|error| {
            invalid!("cannot train the {name} of `{}`: {error}", self.method.name)
        })?;
        let (chosen, cross_validated_loss) = choice.unzip();
        let out_of_bag_loss = model.out_of_bag_loss();
        let fit = Fit::new(name, features.rows());
        self.fits.push(Fit { chosen, cross_validated_loss, out_of_bag_loss, ..fit });
        Ok(model)
    }
}

fn locations(answers: &[Answer]) -> Targets {
    Targets::values(answers.iter().map(|answer| answer.location_km).collect())
}
