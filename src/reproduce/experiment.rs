//! Carries out trials, and does no simulation, extraction, training or test twice.

use std::collections::BTreeMap;
use std::rc::Rc;

use faultwave_methods::statistics::random_stream;
use faultwave_methods::{Disturbed, Evaluation, ExampleCache, ensure, score};
use rand::seq::SliceRandom;

use super::sets::PaperSets;
use crate::{Cases, Result, Trained};
use faultwave_methods::published::trial::{SetName, Trial};

pub(super) struct Experiments<'a> {
    sets: PaperSets<'a>,
    /// By training sets and names of features.
    examples: BTreeMap<(Vec<SetName>, Vec<String>), ExampleCache>,
    trained: Vec<(Trial, Rc<Trained>)>,
    done: Vec<(Trial, Experiment)>,
}

/// What came of a trial.
pub(super) struct Experiment {
    /// That of the first repeat.
    pub trained: Rc<Trained>,
    /// Of all repeats, one after another.
    pub evaluation: Evaluation,
    pub repeats: u64,
    pub line_length_km: f64,
}

impl<'a> Experiments<'a> {
    pub fn new(sets: PaperSets<'a>) -> Self {
        Self { sets, examples: BTreeMap::new(), trained: Vec::new(), done: Vec::new() }
    }

    pub fn run(&mut self, trial: &Trial) -> Result<&Experiment> {
        let known = self.done.iter().position(|(done, _)| done == trial);
        if known.is_none() {
            let experiment = self.conduct(trial)?;
            self.done.push((trial.clone(), experiment));
        }
        Ok(&self.done[known.unwrap_or(self.done.len() - 1)].1)
    }

    /// Frees the memory of the sets that none of the `coming` trials reads.
    pub fn keep_only_for(&mut self, coming: &[&Trial]) {
        self.done.retain(|(done, _)| coming.contains(&done));
        self.examples.retain(|(sets, _), _| coming.iter().any(|it| it.train == *sets));
        let is_read = |set| coming.iter().any(|it| it.train.contains(set) || it.test.contains(set));
        let unread = Vec::from_iter(self.sets.made.keys().filter(|set| !is_read(*set)).cloned());
        self.sets.made.retain(|set, _| !unread.contains(set));
    }

    fn conduct(&mut self, trial: &Trial) -> Result<Experiment> {
        let mut runs = trial.runs();
        let (trained, mut evaluation) = self.run_once(&runs.next().expect("a trial has a run"))?;
        for run in runs {
            let (_, more) = self.run_once(&run)?;
            evaluation.cases = evaluation.cases.join(more.cases);
            evaluation.outcomes.extend(more.outcomes);
        }
        let line_length_km = self.sets.line_length_km(&trial.test[0])?;
        Ok(Experiment { trained, evaluation, repeats: trial.repeats, line_length_km })
    }

    fn run_once(&mut self, trial: &Trial) -> Result<(Rc<Trained>, Evaluation)> {
        let trained = self.train(trial)?;
        let (model, seed) = (&trained.model, trial.seed);
        let cases = side(self.sets.cases(&trial.test)?, trial, false)?;
        let evaluation = match &trial.disturbance {
            Some(disturbance) => score(&Disturbed { model, disturbance, seed }, &cases)?,
            None => score(model, &cases)?,
        };
        Ok((trained, evaluation))
    }

    fn train(&mut self, trial: &Trial) -> Result<Rc<Trained>> {
        if let Some((_, trained)) = self.trained.iter().find(|(done, _)| done.trains_like(trial)) {
            return Ok(trained.clone());
        }
        let (method, cases) = (self.sets.paper.method(trial)?, self.sets.cases(&trial.train)?);
        let cache = self.examples.entry((trial.train.clone(), method.feature_names())).or_default();
        let trained = method.train(&side(cases, trial, true)?, trial.seed, cache)?;
        let is_new = |note: &&String| self.trained.iter().all(|(_, it)| !it.notes.contains(note));
        for note in trained.notes.iter().filter(is_new) {
            self.sets.monitor.warn(&format!("in training, {note}"))?;
        }
        self.trained.push((trial.clone(), Rc::new(trained)));
        Ok(self.trained[self.trained.len() - 1].1.clone())
    }
}

/// Of a trial that splits its cases at random: those to train on, or the rest.
fn side(all: Cases, trial: &Trial, is_training: bool) -> Result<Cases> {
    let Some(count) = trial.split else { return Ok(all) };
    ensure!((1..all.len()).contains(&count), "`trial.split` must be from 1 to {}", all.len() - 1);
    let mut ranks = Vec::from_iter(0..all.len());
    ranks.shuffle(&mut random_stream(trial.seed, 0));
    Ok(all.filter(|case| (ranks[case] < count) == is_training))
}
