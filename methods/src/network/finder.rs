//! The recommended method for the faulted line: the likeliest of many learned [`Pattern`]s.
//!
//! Each line has patterns of its training cases. Where the scenario is known, it has further ones of
//! [computed](super::computed) faults, on paper and with errors.

use std::array::from_fn;
use std::collections::BTreeMap;

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::computed::Computed;
use super::pattern::{Pattern, Sample};
use super::{AMBIGUOUS, Changes, Channels};
use crate::extractor::Extractor;
use crate::model::Fitted;
use crate::source::Place;
use crate::statistics::{mean, random_stream};
use crate::task::Concerned;
use crate::{Cases, Fit, Method, Prediction, Result, Task, Trained, Unusable};

/// More cases would take longer, and teach no more.
const MOST_CASES: usize = 30_000;
/// A line's training cases make a stretch for each so many, up to a limit.
const CASES_IN_A_STRETCH: usize = 24;
const MOST_STRETCHES: usize = 8;
/// A line's stretches of computed faults, on paper and with errors, and the faults of each.
const COMPUTED_STRETCHES: [usize; 2] = [8, 6];
const COMPUTED_FAULTS: [usize; 2] = [36, 60];
/// So many of the nearest patterns have their likelihood worked out.
const SHORTLIST: usize = 120;
/// An answer comes with a warning below this probability, or from this share of error on.
const LEAST_PROBABILITY: f64 = 0.9;
const UNLIKE_SHARE: f64 = 0.2;
/// One in so many of the training cases is held out at first, up to a limit.
const HELD_OUT: usize = 5;
const MOST_HELD_OUT: usize = 300;
/// Training names the lines that it confuses if more than this share of those cases are wrong.
const NOTED_SHARE: f64 = 0.03;

/// A trained finder of the faulted line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LineFinder {
    cycles: f64,
    pub lines: Vec<String>,
    /// What each change is multiplied by.
    scales: Vec<f64>,
    patterns: Vec<Pattern>,
}

/// A training case.
struct Example {
    sample: Sample,
    class: usize,
    /// Orders a line's cases along it, where that is known.
    location_km: f64,
}

impl LineFinder {
    pub fn answer(
        &self,
        channels: &Channels,
        cases: &Cases,
    ) -> Result<Vec<Result<Prediction, Unusable>>> {
        let answers = channels.map(cases, self.cycles, |changes| {
            let (class, warning) = self.likeliest(&self.sample(changes))?;
            let warning = changes.doubt().or(warning);
            Ok(Prediction { warning, ..Task::Line.naming(&self.lines[class])? })
        })?;
        Ok(answers.into_iter().map(|answer| answer?).collect())
    }

    /// Checks what prediction relies on, for a model that reads so many `changes`.
    pub fn validate(&self, changes: usize) -> Result<(), String> {
        let fits = |it: &Pattern| it.class < self.lines.len() && it.is_sound(changes);
        let is_sound =
            self.scales.len() == changes && self.cycles >= 1.0 && self.patterns.iter().all(fits);
        is_sound
            .then_some(())
            .ok_or_else(|| "its patterns do not fit its recorders and lines".into())
    }

    fn sample(&self, changes: &Changes) -> Sample {
        let scaled = || changes.each.iter().zip(&self.scales);
        Sample {
            sequences: from_fn(|s| scaled().map(|(it, scale)| it.added[s] * scale).collect()),
            noise: scaled().map(|(it, scale)| it.noise * scale * scale).collect(),
        }
    }

    /// The class, and a reason to doubt it.
    fn likeliest(&self, sample: &Sample) -> Result<(usize, Option<&'static str>), Unusable> {
        let sizes = sample.sizes();
        let positive = sizes[1].as_deref().unwrap_or_default();
        let least = 0.01 * mean(positive.iter().copied()).unwrap_or(0.0);
        let weights =
            positive.iter().zip(&sample.noise).map(|(it, noise)| 1.0 / (it + least + 30.0 * noise));
        let weights = Vec::from_iter(weights);
        let mut near =
            Vec::from_iter(self.patterns.iter().map(|it| (it.distance(sample, &weights), it)));
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let judged =
            near.iter().take(SHORTLIST).map(|(_, it)| (it.surprise(sample, &sizes), it.class));
        let judged = Vec::from_iter(judged.filter(|((surprise, _), _)| surprise.is_finite()));
        let &((least, error_share), _) = (judged.iter().min_by(|a, b| a.0.0.total_cmp(&b.0.0)))
            .ok_or_else(|| Unusable("the records show no change".into()))?;
        let mut odds = vec![0.0; self.lines.len()];
        judged.iter().for_each(|&((surprise, _), class)| odds[class] += (least - surprise).exp());
        let class = (0..odds.len()).max_by(|&a, &b| odds[a].total_cmp(&odds[b])).unwrap_or(0);
        let is_ambiguous = odds[class] < LEAST_PROBABILITY * odds.iter().sum::<f64>();
        let unlike = (error_share > UNLIKE_SHARE).then_some("no line's faults are like this one");
        Ok((class, unlike.or(is_ambiguous.then_some(AMBIGUOUS))))
    }

    /// The patterns of some training cases.
    fn recorded<'a>(&self, examples: impl Iterator<Item = &'a Example>) -> Vec<Pattern> {
        let mut by_line = vec![Vec::new(); self.lines.len()];
        examples.for_each(|example| by_line[example.class].push(example));
        let stretches = by_line.into_par_iter().enumerate().flat_map_iter(|(class, mut own)| {
            own.sort_by(|a, b| a.location_km.total_cmp(&b.location_km));
            let is_placed = own.iter().all(|it| it.location_km.is_finite());
            let count = if is_placed { own.len() / CASES_IN_A_STRETCH } else { 1 };
            let size = own.len().div_ceil(count.clamp(1, MOST_STRETCHES)).max(1);
            let samples = Vec::from_iter(own.iter().map(|it| &it.sample));
            Vec::from_iter(samples.chunks(size).filter_map(|stretch| Pattern::fit(class, stretch)))
        });
        stretches.collect()
    }

    /// The patterns of computed faults on a class's line, of which `place` is any place.
    fn computed(
        &self,
        computed: &Computed,
        class: usize,
        place: &Place,
        seed: u64,
    ) -> Vec<Pattern> {
        let Place::Line { name, circuit, .. } = place else { return Vec::new() };
        let (random, mut patterns) = (&mut random_stream(!seed, class), Vec::new());
        for (has_errors, stretches) in [false, true].into_iter().zip(COMPUTED_STRETCHES) {
            for stretch in 0..stretches {
                let faults = (0..COMPUTED_FAULTS[usize::from(has_errors)]).filter_map(|turn| {
                    let share = (stretch as f64 + random.random::<f64>()) / stretches as f64;
                    let place = Place::Line { name: name.clone(), circuit: *circuit, share };
                    Some(self.sample(&computed.fault(&place, has_errors, turn, random)?))
                });
                let samples = Vec::from_iter(faults);
                patterns.extend(Pattern::fit(class, &Vec::from_iter(&samples)));
            }
        }
        patterns
    }

    /// The share of some cases that it gets wrong, and a note on them if they are many.
    fn mistakes(&self, held_out: &[&Example]) -> (f64, Option<String>) {
        let wrong = held_out.par_iter().filter_map(|it| {
            let found = self.likeliest(&it.sample).ok()?.0;
            (found != it.class).then_some([found.min(it.class), found.max(it.class)])
        });
        let (wrong, mut counts): (Vec<_>, _) = (wrong.collect(), BTreeMap::new());
        wrong.iter().for_each(|pair| *counts.entry(pair).or_insert(0) += 1);
        let share = wrong.len() as f64 / held_out.len().max(1) as f64;
        let worst =
            counts.into_iter().max_by_key(|&(_, count)| count).filter(|_| share > NOTED_SHARE);
        let note = worst.map(|(&[first, second], _)| {
            format!(
                "{:.0}% of {} held-out faults were put on another line, and `{}` and `{}` were confused most; a recorder on one of them would tell them apart",
                100.0 * share, held_out.len(), self.lines[first], self.lines[second]
            )
        });
        (share, note)
    }
}

/// Factors that give each change the same mean share of a fault's.
fn scales(all: &[&Changes]) -> Vec<f64> {
    let mut scales = vec![1.0; all[0].each.len()];
    for _ in 0..3 {
        let mut sums = vec![0.0; scales.len()];
        for changes in all {
            let squares =
                changes.each.iter().zip(&scales).map(|(it, by)| (it.added[1] * by).norm_sqr());
            let total = squares.clone().sum::<f64>().max(f64::MIN_POSITIVE) * all.len() as f64;
            sums.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square / total);
        }
        let live = scales.iter_mut().zip(sums).filter(|(_, sum)| *sum > 1e-14);
        live.for_each(|(scale, sum)| *scale /= sum.sqrt());
    }
    scales
}

impl Method {
    pub(crate) fn train_line_finder(&self, cases: &Cases, seed: u64) -> Result<Trained> {
        let Extractor::Sequences(features) = &self.features else {
            unreachable!("the scheme is only valid with these features")
        };
        let concerned = self.task.concerned(&cases.draw(MOST_CASES, seed), None)?;
        let (lines, classes) = concerned.numbered(self.task)?;
        let Concerned { cases: used, mut notes, .. } = concerned;
        if cases.len() > MOST_CASES {
            notes.push(format!("{MOST_CASES} of the {} cases were drawn", cases.len()));
        }
        let (cases, channels) = (&used, Channels::of(&used, &self.recorders)?);
        let input = self.input(cases)?;
        let measured = channels.map(cases, features.cycles, Changes::clone)?;
        let unusable =
            measured.iter().enumerate().filter_map(|(at, it)| Some((at, it.clone().err()?)));
        notes.extend(cases.tolerate(&Vec::from_iter(unusable))?);

        let scales = scales(&Vec::from_iter(measured.iter().flatten()));
        let mut finder =
            LineFinder { cycles: features.cycles, lines, scales, patterns: Vec::new() };
        let locations = cases.locations_km().unwrap_or_else(|_| vec![f64::NAN; cases.len()]);
        let example = |(case, changes): (usize, &Result<Changes, Unusable>)| {
            let sample = finder.sample(changes.as_ref().ok()?);
            Some(Example { sample, class: classes[case], location_km: locations[case] })
        };
        let examples = Vec::from_iter(measured.iter().enumerate().filter_map(example));
        match Computed::new(cases, &channels, seed) {
            Ok(computed) => {
                let places = BTreeMap::from_iter(classes.iter().copied().zip(cases.places()?));
                let each = places.par_iter().filter_map(|(&class, it)| Some((class, it.as_ref()?)));
                let patterns =
                    each.flat_map_iter(|(class, it)| finder.computed(&computed, class, it, seed));
                finder.patterns = patterns.collect();
            }
            Err(error) => notes.push(error.only_records()?),
        }

        cases.monitor().pass("fitting", 0)?;
        let count = (examples.len() / HELD_OUT).min(MOST_HELD_OUT);
        let held_out = crate::statistics::choose(examples.len(), count, seed);
        let rest =
            examples.iter().enumerate().filter(|(at, _)| held_out.binary_search(at).is_err());
        let computed = finder.patterns.len();
        finder.patterns.extend(finder.recorded(rest.map(|(_, example)| example)));
        let (loss, note) =
            finder.mistakes(&Vec::from_iter(held_out.iter().map(|&at| &examples[at])));
        finder.patterns.truncate(computed);
        finder.patterns.extend(finder.recorded(examples.iter()));
        notes.extend(note);

        let fit = Fit {
            cross_validated_loss: (count > 0).then_some(loss),
            ..Fit::new("patterns", examples.len())
        };
        let features = 6 * finder.scales.len();
        let model = self.model(
            input,
            Fitted::LineFinder(Box::new(finder)),
            cases.scenario(),
            examples.len(),
            seed,
        )?;
        Ok(Trained { model, features, fits: vec![fit], notes, as_built: None })
    }
}
