//! Chooses the cases to train and to test on, so that no test fault has a twin in training.
//!
//! Faults at one place that differ in resistance or angle are near-twins: a learner that has seen
//! one can recite the others' distance. So whole places go to one side or the other.

use crate::source::Place;
use crate::statistics::{choose, sorted};
use crate::{Cases, Result, ensure};

/// Faults closer than this share of the line are at one place.
pub const TWIN_SHARE: f64 = 1e-3;
/// Drawn places are dealt out in stretches of this share, so that few fall at a boundary.
const STRETCH_SHARE: f64 = 5e-3;
/// One in so many of the places that both sides have is tested on.
const HELD_OUT: usize = 4;

/// A case's number in its set, and its place as a share of the line; NaN without a fault.
pub type Candidate = (usize, f64);

/// Up to one in so many of a network's cases are drawn for being on the relay's line.
const ON_THE_LINE: usize = 4;

/// The cases with a fault, or `all`. `length_km` is that of the line, where there is only one.
pub fn candidates(cases: &Cases, length_km: f64, all: bool) -> Result<Vec<Candidate>> {
    let cases = &if all { cases.clone() } else { cases.without_complex_faults(false)?.0 };
    // Each line gets a stretch of the axis to itself, and a bus has no twins to fear.
    let on_axis = |place: Place| match (place.line(), place) {
        (Some(line), Place::Line { share, .. }) => {
            2.0 * f64::from(crc32fast::hash(line.as_bytes())) + share
        }
        _ => f64::NAN,
    };
    let places = match cases.name_their_routes() {
        true => Vec::from_iter(cases.places()?.into_iter().map(|place| place.map(on_axis))),
        false => Vec::from_iter(
            cases.locations_km()?.into_iter().map(|km| km.is_finite().then(|| km / length_km)),
        ),
    };
    let numbered = cases.origins().map(|(_, number)| number).zip(places);
    Ok(numbered
        .filter_map(|(number, place)| Some((number, place.or(all.then_some(f64::NAN))?)))
        .collect())
}

/// Up to `most` of some rising `numbers`, and those of them that were drawn for being among `own`:
/// a fair draw from a large network would leave next to none on one line.
pub fn draw(numbers: &[usize], own: &[usize], most: usize, seed: u64) -> [Vec<usize>; 2] {
    let some = |numbers: &[usize], most| {
        Vec::from_iter(choose(numbers.len(), most, seed).into_iter().map(|at| numbers[at]))
    };
    let own = Vec::from_iter(own.iter().copied().filter(|it| numbers.binary_search(it).is_ok()));
    let fair = some(numbers, most);
    let drawn = own.iter().filter(|it| fair.binary_search(it).is_ok()).count();
    let lacking = own.len().min(most / ON_THE_LINE).saturating_sub(drawn);
    let mut chosen = if lacking > 0 { some(&fair, most - lacking) } else { fair };
    let rest = Vec::from_iter(own.into_iter().filter(|it| chosen.binary_search(it).is_err()));
    let added = some(&rest, lacking);
    chosen.extend(&added);
    chosen.sort_unstable();
    [chosen, added]
}

/// The cases that remain of each side, in their order. With `is_one_set` both are the same cases.
pub fn separate(train: &[Candidate], test: &[Candidate], is_one_set: bool) -> [Vec<usize>; 2] {
    let trained = places(train);
    let shared: Vec<Candidate> =
        test.iter().copied().filter(|&(_, place)| is_near(&trained, place)).collect();
    // A test set that mostly has places of its own need cost the training set nothing.
    let faults = test.iter().filter(|(_, place)| place.is_finite()).count();
    let held_out = if 2 * shared.len() <= faults { Vec::new() } else { hold_out(&places(&shared)) };
    let is_tested = |&&(number, place): &&Candidate| match place.is_finite() {
        true => {
            !is_near(&trained, place) || held_out.binary_search_by(|x| x.total_cmp(&place)).is_ok()
        }
        false => !is_one_set || number % HELD_OUT == 0,
    };
    let test: Vec<Candidate> = test.iter().filter(is_tested).copied().collect();
    let tested = places(&test);
    let is_trained = |&&(number, place): &&Candidate| match place.is_finite() {
        true => !is_near(&tested, place),
        false => !is_one_set || number % HELD_OUT != 0,
    };
    let number = |&(number, _): &Candidate| number;
    [train.iter().filter(is_trained).map(number).collect(), test.iter().map(number).collect()]
}

/// For each of some `folds`, the positions of the cases to train on and of those to test on.
///
/// The places take turns along the line, so each fold has some of every part. No training fault is
/// within 0.1% of the farthest location of a test fault. Cases without a place take turns too.
pub fn split_by_place(locations_km: &[f64], folds: usize) -> Result<Vec<[Vec<usize>; 2]>> {
    let finite = locations_km.iter().filter(|km| km.is_finite());
    let length = finite.fold(f64::MIN_POSITIVE, |most, km| km.abs().max(most));
    let cases: Vec<Candidate> = locations_km.iter().map(|km| km / length).enumerate().collect();
    let all = places(&cases);
    let stretches = stretches(&all);
    ensure!(
        (2..=stretches.len()).contains(&folds),
        "faults at {} places cannot make {folds} folds; ask for 2 or more, and no more than places",
        stretches.len()
    );
    let split = |fold: usize| {
        let tested = Vec::from_iter(stretches.iter().skip(fold).step_by(folds).copied()).concat();
        let (mut train, mut test) = (Vec::new(), Vec::new());
        for &(case, place) in &cases {
            let is_placed = tested.binary_search_by(|other| other.total_cmp(&place)).is_ok();
            if is_placed || (!place.is_finite() && case % folds == fold) {
                test.push(case);
            } else if !is_near(&tested, place) {
                train.push(case);
            }
        }
        [train, test]
    };
    Ok((0..folds).map(split).collect())
}

/// In rising order, each once.
fn places(cases: &[Candidate]) -> Vec<f64> {
    let mut places = sorted(cases.iter().map(|case| case.1).filter(|x| x.is_finite()));
    places.dedup();
    places
}

fn is_near(places: &[f64], place: f64) -> bool {
    let first = places.partition_point(|&other| other <= place - TWIN_SHARE);
    places.get(first).is_some_and(|&other| other < place + TWIN_SHARE)
}

fn stretches(places: &[f64]) -> Vec<&[f64]> {
    let (mut rest, mut stretches) = (places, Vec::new());
    while let Some(&start) = rest.first() {
        let stretch;
        (stretch, rest) = rest.split_at(rest.partition_point(|&x| x <= start + STRETCH_SHARE));
        stretches.push(stretch);
    }
    stretches
}

/// Every fourth stretch, centred so that the outermost stay in training where they can.
fn hold_out(places: &[f64]) -> Vec<f64> {
    let stretches = stretches(places);
    let first = match stretches.len() {
        0..3 => stretches.len().saturating_sub(1),
        count => 1 + (count - 3) % HELD_OUT / 2,
    };
    stretches.into_iter().skip(first).step_by(HELD_OUT).flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn numbered(places: &[f64]) -> Vec<Candidate> {
        places.iter().copied().enumerate().collect()
    }

    #[test]
    fn one_set_gives_up_whole_inner_places() {
        let cases: Vec<Candidate> =
            (0..18).map(|case| (case, 0.1 * (1 + case / 2) as f64)).collect();
        let [train, test] = separate(&cases, &cases, true);
        assert_eq!(test, [4, 5, 12, 13]);
        assert_eq!(train.len(), 14);
    }

    #[test]
    fn a_test_set_with_places_of_its_own_loses_only_its_twins() {
        let (train, test) = (numbered(&[0.2, 0.5, 0.8]), numbered(&[0.3, 0.5004, 0.7]));
        assert_eq!(separate(&train, &test, false), [vec![0, 1, 2], vec![0, 2]]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_test_case_has_a_twin_in_training(
            first in prop::collection::vec(prop_oneof![9 => 0.0..0.05, 1 => Just(f64::NAN)], 1..80),
            second in prop::collection::vec(0.0..0.05, 1..80),
            is_one_set: bool,
        ) {
            let second = if is_one_set { first.clone() } else { second };
            let [train, test] = separate(&numbered(&first), &numbered(&second), is_one_set);
            prop_assert!(!test.is_empty());
            for (&a, &b) in train.iter().flat_map(|a| test.iter().map(move |b| (a, b))) {
                prop_assert!(!(is_one_set && a == b));
                let apart = (first[a] - second[b]).abs();
                prop_assert!(apart.is_nan() || apart > 0.999 * TWIN_SHARE);
            }
        }
    }
}
