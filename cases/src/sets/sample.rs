//! Chooses the few cases that stand for a set.

use std::collections::HashSet;

use faultwave_dataset::Label;

use super::{
    EVENT_LABEL, INCEPTION_LABEL, KIND_LABEL, LOCATION_LABEL, RESISTANCE_LABEL, Set, TYPE_LABEL,
};

/// How many cases are looked at in search of the extremes.
const SEARCHED: usize = 20_000;

/// Labels whose extremes come before those of the others.
const FOREMOST: [&str; 5] = [LOCATION_LABEL, RESISTANCE_LABEL, KIND_LABEL, EVENT_LABEL, TYPE_LABEL];

struct Candidate<'a> {
    number: usize,
    labels: Vec<Label<'a>>,
}

impl Set {
    /// The numbers of `count` cases, or of all if there are fewer, always the same ones.
    ///
    /// The extremes come first: the least and greatest location and resistance, each event and
    /// fault type, then the ends of the other axes. The rest are spread evenly over the set.
    pub fn sample(&self, count: usize) -> Vec<usize> {
        let candidates = self.candidates();
        let mut columns: Vec<usize> = (0..self.columns.len()).collect();
        columns.sort_by_key(|&column| {
            let rank = FOREMOST.iter().position(|name| self.columns[column].key.is(name));
            rank.unwrap_or(FOREMOST.len())
        });
        let mut extremes: Vec<&Candidate> = Vec::new();
        for column in columns {
            for candidate in extremes_of(&candidates, column) {
                let label = candidate.labels[column];
                if extremes.len() < count
                    && extremes.iter().all(|taken| taken.labels[column] != label)
                {
                    extremes.push(candidate);
                }
            }
        }
        let mut seen = HashSet::new();
        (extremes.iter().map(|candidate| candidate.number))
            .chain(self.spread(count.saturating_mul(4)))
            .chain(0..self.len())
            .filter(|&number| seen.insert(number))
            .take(count.min(self.len()))
            .collect()
    }

    /// Up to `count` cases at multiples of the golden ratio, with which no axis keeps step.
    fn spread(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let len = self.len();
        (1..=count.min(len))
            .map(move |turn| ((turn as f64 * GOLDEN_RATIO).fract() * len as f64) as usize)
    }

    /// The cases to choose from, those that strike nearest the voltage's crest first: their
    /// transients are the hardest to get right.
    fn candidates(&self) -> Vec<Candidate<'_>> {
        let landmarks = self.parts.iter().flat_map(|part| {
            part.grid.plan.landmark_cases().chain([0]).map(|index| part.first_case + index)
        });
        let all = 0..if self.len() <= SEARCHED { self.len() } else { 0 };
        let mut seen = HashSet::new();
        let mut candidates: Vec<_> = (self.spread(SEARCHED).chain(all).chain(landmarks))
            .filter(|&number| seen.insert(number))
            .map(|number| Candidate { number, labels: self.labels(number) })
            .collect();
        let angle = self.columns.iter().position(|column| column.key.is(INCEPTION_LABEL));
        candidates.sort_by_cached_key(|candidate| {
            let degrees = angle.and_then(|column| number(candidate.labels[column])).unwrap_or(0.0);
            degrees.to_radians().sin().abs() < 0.8
        });
        candidates
    }
}

fn number(label: Label) -> Option<f64> {
    match label {
        Label::Number(value) if !value.is_nan() => Some(value),
        _ => None,
    }
}

/// The first candidate with each text of a column, or with its least and its greatest number.
fn extremes_of<'c, 'a>(candidates: &'c [Candidate<'a>], column: usize) -> Vec<&'c Candidate<'a>> {
    let mut texts = HashSet::new();
    let firsts = candidates.iter().filter(
        |candidate| matches!(candidate.labels[column], Label::Text(text) if texts.insert(text)),
    );
    let ends = [1.0, -1.0].map(|sign| {
        let values = candidates.iter().filter_map(|c| Some((sign * number(c.labels[column])?, c)));
        values.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
    });
    firsts.chain(ends.into_iter().flatten()).collect()
}
