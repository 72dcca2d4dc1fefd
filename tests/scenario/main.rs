//! Scenario files: what they mean, and how bad ones are refused.

mod as_built;
mod built_in;
mod commands;
mod elements;
mod events;
mod inverters;
mod mutation;
mod places;
mod refusals;
mod sets;

use faultwave::{Scenario, Set};
use faultwave_dataset::Label;
use faultwave_simulator::Case;

/// The scenario that the tests here change.
const TWO_SOURCES: &str = include_str!("two-sources.toml");

/// [`TWO_SOURCES`] with `changes` laid over it.
fn changed(changes: &str) -> Scenario {
    let base = Scenario::parse("two-sources.toml", TWO_SOURCES).unwrap();
    base.variant().merge(changes).unwrap().build().unwrap()
}

fn only_set(changes: &str) -> Set {
    changed(changes).sets().unwrap().remove(0)
}

fn case(changes: &str) -> Case {
    only_set(changes).case(0).unwrap()
}

fn column<'a>(set: &'a Set, key: &str) -> Vec<Label<'a>> {
    let position = set.label_columns().iter().position(|column| column.name() == key).expect(key);
    (0..set.len()).map(|case| set.labels(case)[position]).collect()
}

fn numbers(set: &Set, key: &str) -> Vec<f64> {
    let number =
        |label| if let Label::Number(number) = label { number } else { panic!("{label:?}") };
    column(set, key).into_iter().map(number).collect()
}

fn texts<'a>(set: &'a Set, key: &str) -> Vec<&'a str> {
    let text = |label| if let Label::Text(text) = label { text } else { panic!("{label:?}") };
    column(set, key).into_iter().map(text).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}
