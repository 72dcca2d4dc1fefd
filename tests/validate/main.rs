//! `validate`, reports and baselines, run as a user runs them.

#[path = "../common/bench.rs"]
mod bench;
mod detection;
mod network;
mod own;
mod predictions;
mod reports;
mod trials;

use bench::Bench;
use serde_json::Value;

/// With `line.toml`, and the methods `near` and `types`, which need no fast recorder.
fn bench() -> Bench {
    let bench = Bench::empty();
    bench.write("line.toml", include_str!("line.toml"));
    let method = |task: &str, features: &str, learner: &str| {
        format!("task = '{task}'\nfeatures.kind = '{features}'\nlearner = {{ {learner} }}")
    };
    let nearest = "kind = 'knn', neighbours = 1, scaling = 'standard'";
    bench.write("near.toml", method("location", "phasors", nearest));
    bench.write("types.toml", method("type", "superimposed", nearest));
    bench
}

/// Writes a scenario that changes `line.toml`.
fn extend(bench: &Bench, name: &str, changes: &str) {
    bench.write(name, format!("extends = 'line.toml'\n{changes}"));
}

/// The first row of a method whose condition begins so.
#[track_caller]
fn row<'a>(results: &'a Value, condition: &str, method: &str) -> &'a Value {
    let mut rows = results["rows"].as_array().unwrap().iter();
    let found = rows.find(|row| {
        row["method"] == method && row["condition"].as_str().unwrap().starts_with(condition)
    });
    found.unwrap_or_else(|| panic!("no row for {method}, {condition}"))
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_reason(row: &Value, words: &str) {
    assert!(row["reason"].as_str().is_some_and(|reason| reason.contains(words)), "{row}");
}
