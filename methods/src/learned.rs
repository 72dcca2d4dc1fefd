//! Locators and classifiers that turn one row of features per record into a prediction.

use faultwave_learners::{self as learners, Matrix};
use faultwave_simulator::FaultType;
use serde::{Deserialize, Serialize};

use super::extractor::{Extractor, Row, WaveletEnergy};
use super::network::AMBIGUOUS;
use super::{Prediction, Task, Unusable, Waveforms};

/// The weight of a fault type that the ground index contradicts.
const AGAINST_GROUND_INDEX: f64 = 1e-30;

/// A location this share of the farthest trained one outside their range is doubtful.
const EXTRAPOLATION: f64 = 0.05;

/// A line or a zone is doubtful with less than this share of the scores.
const LEAST_SCORE_SHARE: f64 = 0.7;

/// Extractors, and the learners that were fitted to their features.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Learned {
    /// The method's own, then the type selector's if there is one.
    pub(crate) extractors: Vec<Extractor>,
    /// The types that were trained on, in the order of classes and indices.
    #[serde(with = "type_labels")]
    pub(crate) types: Vec<FaultType>,
    pub(crate) heads: Heads,
    /// The least and the greatest location that was trained on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) trained_km: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Heads {
    Locator(learners::Model),
    /// The second output is the type's index.
    LocatorWithType(learners::Model),
    /// The second learner predicts [`flags_of`] the type.
    LocatorWithFlags {
        locator: learners::Model,
        flags: Box<learners::Model>,
    },
    /// A single type needs no selector.
    LocatorPerType {
        selector: Option<learners::Model>,
        locators: Vec<learners::Model>,
    },
    Classifier(learners::Model),
    /// Whether each of A, B and C is faulted.
    ClassifierPerPhase(Vec<learners::Model>),
    /// A classifier of lines or of zones.
    Named {
        task: Task,
        names: Vec<String>,
        model: learners::Model,
    },
}

impl Row {
    /// The features of some recorders' records, side by side.
    pub(crate) fn of_each(
        extractors: &[Extractor],
        records: &[Waveforms],
    ) -> Result<Self, Unusable> {
        let mut row = Self::extract(extractors, &records[0])?;
        for record in &records[1..] {
            let more = Self::extract(extractors, record)?;
            row.values.extend(more.values);
            // A fault need not stand out at every recorder.
            row.doubt = row.doubt.and(more.doubt);
        }
        Ok(row)
    }
}

/// The method's own features, and the type selector's that follow them.
pub(crate) fn split_columns(features: &Matrix, own: usize) -> (Matrix, Option<Matrix>) {
    let select =
        |columns: std::ops::Range<usize>| features.select_columns(&Vec::from_iter(columns));
    (select(0..own), (own < features.columns()).then(|| select(own..features.columns())))
}

/// 1 or 0 for whether each of A, B, C and earth takes part.
pub(crate) fn flags_of(fault_type: FaultType) -> [f64; 4] {
    let [a, b, c] = fault_type.phases();
    [a, b, c, fault_type.is_earthed()].map(f64::from)
}

impl Learned {
    pub(crate) fn columns(&self) -> usize {
        match &self.heads {
            Heads::Named { model, .. } => model.inputs(),
            _ => self.extractors.iter().map(|extractor| extractor.names().len()).sum(),
        }
    }

    /// Checks what prediction relies on and the learners do not check themselves.
    pub(crate) fn validate(&self) -> Result<(), String> {
        self.extractors.iter().try_for_each(|extractor| extractor.validate())?;
        let types = self.types.len();
        let fits = match (&self.heads, &self.extractors[..]) {
            (Heads::Locator(model), [_]) => model.outputs() == 1,
            (Heads::LocatorWithType(model), [_]) => model.outputs() == 2 && types > 0,
            (Heads::LocatorWithFlags { locator, flags }, [_]) => {
                locator.outputs() == 1 && flags.outputs() == 4 && types > 0
            }
            (Heads::LocatorPerType { selector: None, locators }, [_]) => {
                locators.len() == 1 && types == 1
            }
            (Heads::LocatorPerType { selector: Some(selector), locators }, [_, _]) => {
                selector.outputs() == types && locators.len() == types
            }
            (Heads::Classifier(model), [_]) => model.outputs() == types,
            (Heads::ClassifierPerPhase(models), [Extractor::WaveletEnergy(_)]) => {
                models.len() == 3 && types > 0
            }
            (Heads::Named { task, names, model }, [_]) => {
                model.outputs() <= names.len() && names.iter().all(|name| task.naming(name).is_ok())
            }
            _ => false,
        };
        if fits {
            Ok(())
        } else {
            Err("the learners do not fit the features and fault types".into())
        }
    }

    pub(crate) fn predict(&self, features: &Matrix) -> Result<Vec<Prediction>, learners::Error> {
        let rows = 0..features.rows();
        let prediction = |location_km: Option<f64>, class: Option<usize>| Prediction {
            location_km: location_km.map(|location| location.max(0.0)),
            fault_type: class.map(|class| self.types[class]),
            warning: location_km.and_then(|location| self.doubt_of(location)),
            ..Prediction::default()
        };
        Ok(match &self.heads {
            Heads::Locator(model) => model
                .predict(features)?
                .iter_rows()
                .map(|row| prediction(Some(row[0]), None))
                .collect(),
            Heads::LocatorWithType(model) => {
                let class = |index: f64| (index.round() as usize).min(self.types.len() - 1);
                let outputs = model.predict(features)?;
                outputs
                    .iter_rows()
                    .map(|row| prediction(Some(row[0]), Some(class(row[1]))))
                    .collect()
            }
            Heads::LocatorWithFlags { locator, flags } => {
                let (locations, flags) = (locator.predict(features)?, flags.predict(features)?);
                let answer = |row| (locations.row(row)[0], self.nearest_type(flags.row(row)));
                rows.map(answer)
                    .map(|(location, class)| prediction(Some(location), class))
                    .collect()
            }
            Heads::LocatorPerType { selector, locators } => {
                let (own, selecting) = split_columns(features, self.extractors[0].names().len());
                let scores = selector
                    .as_ref()
                    .zip(selecting)
                    .map(|(model, rows)| model.predict(&rows))
                    .transpose()?;
                let class_of = |row| scores.as_ref().map_or(0, |scores| scores.largest_in_row(row));
                let mut predictions = vec![Prediction::default(); rows.len()];
                for (class, locator) in locators.iter().enumerate() {
                    let chosen: Vec<usize> =
                        rows.clone().filter(|&row| class_of(row) == class).collect();
                    let locations = locator.predict(&own.select_rows(&chosen))?;
                    for (row, location) in chosen.into_iter().zip(locations.iter_rows()) {
                        // With one type there was nothing to infer, so none is claimed.
                        predictions[row] =
                            prediction(Some(location[0]), selector.as_ref().map(|_| class));
                    }
                }
                predictions
            }
            Heads::Classifier(model) => {
                let scores = model.predict(features)?;
                rows.map(|row| prediction(None, Some(scores.largest_in_row(row)))).collect()
            }
            Heads::Named { task, names, model } => {
                let scores = model.predict(features)?;
                let named = |row| {
                    let (class, scores) = (scores.largest_in_row(row), scores.row(row));
                    let is_ambiguous =
                        scores[class] < LEAST_SCORE_SHARE * scores.iter().sum::<f64>();
                    let warning = is_ambiguous.then_some(AMBIGUOUS);
                    Prediction { warning, ..task.naming(&names[class]).unwrap_or_default() }
                };
                rows.map(named).collect()
            }
            Heads::ClassifierPerPhase(models) => {
                let score = |(phase, model): (usize, &learners::Model)| {
                    model.predict(&features.select_columns(&WaveletEnergy::phase_columns(phase)))
                };
                let scores: Vec<_> =
                    models.iter().enumerate().map(score).collect::<Result<_, _>>()?;
                rows.map(|row| {
                    let is_earthed = features.row(row)[WaveletEnergy::GROUND_COLUMN] > 0.5;
                    prediction(
                        None,
                        self.likeliest_type(
                            [0, 1, 2].map(|phase| scores[phase].row(row)),
                            is_earthed,
                        ),
                    )
                })
                .collect()
            }
        })
    }

    fn doubt_of(&self, location_km: f64) -> Option<&'static str> {
        let [least, greatest] = self.trained_km?;
        let beyond = (least - location_km).max(location_km - greatest);
        (beyond > EXTRAPOLATION * greatest).then_some("the location is outside the trained range")
    }

    /// The trained type whose flags are nearest to these.
    fn nearest_type(&self, flags: &[f64]) -> Option<usize> {
        let distance = |class: usize| -> f64 {
            flags_of(self.types[class]).iter().zip(flags).map(|(a, b)| (a - b).powi(2)).sum()
        };
        (0..self.types.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// The trained type that agrees best with each phase's scores for healthy and faulted. Where
    /// the three verdicts and the ground index spell a type, it is that one.
    fn likeliest_type(&self, scores: [&[f64]; 3], is_earthed: bool) -> Option<usize> {
        let likelihood = |class: usize| {
            let fault_type = self.types[class];
            let agreement = scores.iter().zip(fault_type.phases()).map(|(scores, faulted)| {
                scores.get(usize::from(faulted)).map_or(0.0, |score| score.clamp(1e-9, 1.0))
            });
            agreement.product::<f64>()
                * if fault_type.is_earthed() == is_earthed { 1.0 } else { AGAINST_GROUND_INDEX }
        };
        (0..self.types.len()).max_by(|&a, &b| likelihood(a).total_cmp(&likelihood(b)))
    }
}

/// Stores fault types as their labels.
pub(crate) mod type_labels {
    use faultwave_simulator::FaultType;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(types: &[FaultType], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(types.iter().map(|fault_type| fault_type.label()))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<FaultType>, D::Error> {
        let labels = Vec::<String>::deserialize(deserializer)?;
        labels.iter().map(|label| label.parse().map_err(Error::custom)).collect()
    }
}
