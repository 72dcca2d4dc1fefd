//! One experiment as a paper's file describes it: a method, what it learns from, and its test.

use serde::Deserialize;

use crate::{Disturbance, Result, ensure, invalid};

/// The file that a set is in if its name does not say.
pub const MAIN_FILE: &str = "scenario";

#[derive(Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Trial {
    pub method: String,
    /// Changes to the method, as in `learner.neighbours=4`.
    pub with: Vec<String>,
    pub train: Vec<SetName>,
    pub test: Vec<SetName>,
    /// Trains on so many random cases of `train`, and tests on the rest in place of `test`.
    pub split: Option<usize>,
    /// Runs it so many times with the seeds that follow, and pools the outcomes.
    pub repeats: u64,
    pub seed: u64,
    pub disturbance: Option<Disturbance>,
}

/// A set of a scenario file in the paper's folder, written `set` or `file/set`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(from = "String")]
pub struct SetName {
    pub file: String,
    pub name: String,
}

impl From<String> for SetName {
    fn from(text: String) -> Self {
        let (file, name) = text.split_once('/').unwrap_or((MAIN_FILE, &text));
        Self { file: file.to_owned(), name: name.to_owned() }
    }
}

impl Default for Trial {
    fn default() -> Self {
        Self {
            method: String::new(),
            with: Vec::new(),
            train: vec!["train".to_owned().into()],
            test: vec!["test".to_owned().into()],
            split: None,
            repeats: 1,
            seed: 0,
            disturbance: None,
        }
    }
}

impl Trial {
    /// The keys of each layer replace those of the layers before it.
    pub fn from_layers(layers: [&toml::Table; 3]) -> Result<Self> {
        let keys: toml::Table = layers.into_iter().flat_map(toml::Table::clone).collect();
        let mut trial: Self =
            keys.try_into().map_err(|error| invalid!("in `trial`: {}", error.message()))?;
        if trial.split.is_some() {
            trial.test.clone_from(&trial.train);
        }
        ensure!(!trial.method.is_empty(), "`trial.method` is missing; name one");
        ensure!(
            !trial.train.is_empty() && !trial.test.is_empty(),
            "`trial.train` and `trial.test` each need a set"
        );
        ensure!((1..=1000).contains(&trial.repeats), "`trial.repeats` must be from 1 to 1000");
        Ok(trial)
    }

    /// Each of its repeats alone.
    pub fn runs(&self) -> impl Iterator<Item = Self> {
        (0..self.repeats).map(|run| Self {
            seed: self.seed.wrapping_add(run),
            repeats: 1,
            ..self.clone()
        })
    }

    /// Whether both train the same model.
    pub fn trains_like(&self, other: &Self) -> bool {
        Self { test: other.test.clone(), disturbance: other.disturbance.clone(), ..self.clone() }
            == *other
    }
}
