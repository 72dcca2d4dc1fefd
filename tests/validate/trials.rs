//! Splits, stresses and other networks.

use faultwave_dataset::{Dataset, Labels};

use crate::{Bench, assert_reason, bench, extend, number, row};

fn labels(bench: &Bench, file: &str, label: &str) -> Vec<f64> {
    let dataset = Dataset::open(bench.path(file)).unwrap();
    match dataset.sets()[0].labels(label).unwrap() {
        Labels::Numbers(numbers) => numbers,
        Labels::Texts(_) => panic!("`{label}` holds text"),
    }
}

#[test]
fn every_method_has_a_figure_or_a_reason_under_every_stress() {
    let bench = bench();
    let results =
        bench.json("validate line.toml --method near.toml,types.toml,harmonic-knn --keep k");
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(rows.len(), (1 + 10) * (3 + 7));
    assert!(rows.iter().all(|row| row["cases"] == 16 || row["reason"].is_string()));
    assert_reason(row(&results, "as trained", "harmonic-knn"), "sample faster");
    assert_reason(row(&results, "as trained", "two-ended-wave"), "sample rate is too low");
    assert_reason(row(&results, "earth resistivity", "takagi"), "sequence values");
    assert_eq!(row(&results, "as trained", "types")["accuracy"], 1.0);

    // The ends' windows move by different amounts, which their clocks must make up for.
    let error = |condition, method| number(&row(&results, condition, method)["mean_error_percent"]);
    assert!(error("as trained", "negative-sequence") < 0.05);
    for stress in ["noise", "frequency", "measurement chain", "line length"] {
        assert!(error(stress, "negative-sequence") > error("as trained", "negative-sequence"));
    }
    assert!(error("source impedance", "near") > error("as trained", "near"));
    // An inverter's current no longer has the angle that Takagi's formula assumes.
    assert!(error("inverter", "takagi") > 5.0 * error("as trained", "takagi"));
    assert!(error("inverter", "negative-sequence") < 0.1);
    // On a line 2% longer than it believes, a relay reads 2% of the mean distance too far.
    assert!((error("line length", "takagi") - 1.0).abs() < 0.25);

    let near = row(&results, "as trained", "near");
    let [low, high] = [0, 1].map(|end| number(&near["mean_error_percent_interval"][end]));
    assert!(low < error("as trained", "near") && error("as trained", "near") < high);
    let resistances = labels(&bench, "k/line.test.fault-resistance=3.h5", "fault.resistance_ohm");
    assert!(resistances.iter().all(|ohms| (2.0..=6.0).contains(ohms)));
    let slower = Dataset::open(bench.path("k/line.train.sample-rate=0.5.h5")).unwrap();
    assert_eq!(slower.sets()[0].layout().recorders[0].time.len(), 170);
}

#[test]
fn a_single_set_cannot_be_recited() {
    let bench = bench();
    extend(&bench, "one.toml", "sets.test = false");
    let results = bench.json("validate one.toml --method near.toml --no-stress --keep k");
    let [train, test] = ["train", "test"]
        .map(|side| labels(&bench, &format!("k/one.{side}.h5"), "fault.location_km"));
    assert_eq!(train.len() + test.len(), 17 * 8);
    assert!(test.iter().all(|place| !train.contains(place)));
    // The nearest neighbour of a leaked case would be its twin, at no distance at all.
    assert!(number(&row(&results, "as trained", "near")["mean_error_km"]) >= 5.0 - 1e-6);
}

#[test]
fn a_scaled_copy_of_a_network_gives_the_same_share_of_the_line() {
    let bench = bench();
    // Twice the length and the voltage at 60 Hz, with the same impedances and angles throughout.
    let copy = include_str!("line.toml")
        .replace("frequency_hz = 50", "frequency_hz = 60")
        .replace("sample_rate_hz = 4000", "sample_rate_hz = 4800")
        .replace("voltage_kv = 400", "voltage_kv = 800")
        .replace("length_km = 100", "length_km = 200")
        .replace("[22, 43, 58, 77]", "[44, 86, 116, 154]");
    bench.write("base.toml", copy);
    let constants = "r1_ohm_per_km = 0.015\nx1_ohm_per_km = 0.16\nc1_nf_per_km = 4.7917\n\
                     r0_ohm_per_km = 0.14\nx0_ohm_per_km = 0.515\nc0_nf_per_km = 3.5417";
    bench.write("copy.toml", format!("extends = 'base.toml'\n[line_type.transposed]\n{constants}"));
    let results = bench.json("validate line.toml copy.toml --method near.toml --no-stress");
    let (own, other) =
        (row(&results, "as trained", "near"), row(&results, "trained on line", "near"));
    assert_eq!(other["tested_on"], "copy");
    let [own_share, share] = [own, other].map(|row| number(&row["mean_error_percent"]));
    assert!((share - own_share).abs() < 0.7, "{share} against {own_share}");
    assert!((number(&other["mean_error_km"]) - 2.0 * share).abs() < 1e-9);
    assert!(row(&results, "trained on line", "takagi")["mean_error_km"].is_number());
}

#[test]
fn a_scenario_without_sets_gets_some_and_the_caps_are_stated() {
    let bench = bench();
    extend(&bench, "bare.toml", "sets = false\nrecorder.S = false");
    let results = bench.json("validate bare.toml --method takagi --no-stress --test-cases 30");
    assert!(results["networks"][0]["notes"].to_string().contains("caps the 440 cases at 30"));
    assert_reason(row(&results, "as trained", "negative-sequence"), "both ends");
    // The only recorder is at the far end.
    assert!(number(&row(&results, "as trained", "takagi")["median_error_km"]) < 2.0);
}

#[test]
fn mistakes_are_refused_before_any_work() {
    let bench = bench();
    bench.write("taken.html", "");
    bench.refuses("validate line.toml --report taken.html", &["taken.html", "--force"]);
    bench.refuses("validate line.toml --report line.toml --force", &["one of the inputs"]);
    bench.refuses("validate line.toml --test-set tset", &["tset", "test"]);
    extend(&bench, "quiet.toml", "[sets.test]\nfault.type = 'none'");
    bench.refuses("validate quiet.toml", &["quiet.toml", "no fault to test on"]);
    for stress in ["heat", "noise=NaN", "fault-resistance=0.5"] {
        bench.command(&format!("validate line.toml --stress {stress}")).assert().code(2);
    }
}

#[test]
fn the_ready_networks_pass() {
    let ready = "overhead-110kv hybrid-220kv overhead-230kv double-circuit compensated-500kv overhead-765kv";
    let results =
        bench().json(&format!("validate {ready} --method takagi --no-stress --test-cases 4"));
    let rows = results["rows"].as_array().unwrap().iter();
    let two_ended: Vec<_> = rows.filter(|row| row["method"] == "negative-sequence").collect();
    assert_eq!(two_ended.len(), 6);
    assert!(two_ended.iter().all(|row| number(&row["mean_error_percent"]) < 1.0), "{two_ended:?}");
}
