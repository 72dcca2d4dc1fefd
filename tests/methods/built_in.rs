use serde_json::Value;

use crate::Bench;
use crate::synthetic::{Recording, TEST_LOCATIONS};

/// Trains a method, and asserts that moving the records in time moves no prediction.
fn judge(method: &str, columns: &[&str]) -> (Bench, Value) {
    let bench = Bench::new();
    let shifted =
        Recording { before: 0.011, after: 0.05, jitter: 90, clock: 0.37, ..Recording::USUAL };
    shifted.write(&bench.path("shifted.h5"));
    bench.json(&format!("train faults.h5 --method {method} -o m.model"));
    let report = bench.json("evaluate m.model faults.h5 --predictions usual.csv");
    bench.json("evaluate m.model shifted.h5 --predictions shifted.csv");
    for column in columns {
        let (usual, shifted) =
            (bench.column("usual.csv", column), bench.column("shifted.csv", column));
        assert!(usual.len() >= 12);
        for (usual, shifted) in usual.iter().zip(&shifted) {
            let gap = usual
                .parse()
                .ok()
                .zip(shifted.parse().ok())
                .map(|(a, b): (f64, f64)| (a - b).abs());
            assert!(
                usual == shifted || gap.is_some_and(|gap| gap < 1e-4),
                "{column}: {usual}, {shifted}"
            );
        }
    }
    (bench, report)
}

fn assert_locates(report: &Value, limit_km: f64) {
    assert_eq!(report["cases"], 12);
    assert!(report["mean_error_km"].as_f64().unwrap() < limit_km, "{}", report["mean_error_km"]);
}

#[test]
fn harmonic_knn_infers_the_type_and_locates() {
    let (bench, report) = judge("harmonic-knn", &["predicted_location_km", "predicted_type"]);
    assert_locates(&report, 1.0);
    assert_eq!(report["accuracy"], 1.0);

    let predicted = bench.column("usual.csv", "predicted_location_km");
    let errors: Vec<f64> = predicted
        .iter()
        .zip(TEST_LOCATIONS.iter().cycle())
        .map(|(at, truth)| (at.parse::<f64>().unwrap() - truth).abs())
        .collect();
    let assert_near =
        |figure: &Value, expected: f64| assert!((figure.as_f64().unwrap() - expected).abs() < 1e-5);
    assert_near(&report["mean_error_km"], errors.iter().sum::<f64>() / 12.0);
    assert_near(&report["max_error_km"], errors.iter().copied().fold(0.0, f64::max));
    let by_location = &report["by_label"][1]["groups"][1];
    assert_eq!(by_location["value"], "47.5");
    assert_near(&by_location["mean_error_km"], errors.iter().skip(1).step_by(3).sum::<f64>() / 4.0);
}

#[test]
fn harmonic_forest_locates() {
    assert_locates(&judge("harmonic-forest", &["predicted_location_km"]).1, 1.5);
}

#[test]
fn phasor_ann_locates() {
    assert_locates(&judge("phasor-ann", &["predicted_location_km"]).1, 1.5);
}

#[test]
fn breaker_ann_locates_at_any_sample_rate() {
    let (bench, report) = judge("breaker-ann", &["predicted_location_km", "predicted_type"]);
    assert_locates(&report, 1.0);
    Recording { rate: 30e3, ..Recording::USUAL }.write(&bench.path("faster.h5"));
    assert_locates(&bench.json("evaluate m.model faster.h5"), 2.0);
}

#[test]
fn a_location_outside_the_trained_range_is_warned_of() {
    let bench = Bench::new();
    bench.json("train faults.h5 --method breaker-ann --with learner.activation=linear --with learner.scaling=range -o m.model");
    assert_eq!(bench.json("evaluate m.model faults.h5")["warnings"], 0);

    Recording { stretch: 2.5, ..Recording::USUAL }.write(&bench.path("longer.h5"));
    let report = bench.json("evaluate m.model longer.h5 --predictions longer.csv");
    assert_ne!(report["warnings"], 0);
    let locations = bench.column("longer.csv", "predicted_location_km");
    for (location, warning) in locations.iter().zip(bench.column("longer.csv", "warning")) {
        // It was trained from 30 to 70 km.
        let is_near = (26.5..=73.5).contains(&location.parse::<f64>().unwrap());
        assert_eq!(warning.is_empty(), is_near, "{location}: {warning}");
    }
}

#[test]
fn the_recommended_methods_work_without_a_scenario() {
    let (_, report) = judge("recommended-location", &["predicted_location_km", "predicted_type"]);
    assert_locates(&report, 1.0);
    assert_eq!(judge("recommended-type", &["predicted_type"]).1["accuracy"], 1.0);
}

#[test]
fn wavelet_pnn_classifies() {
    let (_, report) = judge("wavelet-pnn", &["predicted_type"]);
    assert_eq!(report["accuracy"], 1.0);
    assert_eq!(report["confusion"]["types"], serde_json::json!(["AG", "BG", "BC", "CAG"]));
    assert_eq!(report["confusion"]["counts"][2], serde_json::json!([0, 0, 3, 0]));
}

#[test]
fn window_detector_trips_on_faults_alone() {
    let (bench, report) = judge("window-detector", &["verdict", "response_ms"]);
    assert!(report["max_response_ms"].as_f64().unwrap() <= 1.0);
    let by_event = &report["by_label"][2]["groups"];
    let counts = |group: &Value| {
        ["cases", "faults", "missed_faults", "false_trips"].map(|key| group[key].as_u64().unwrap())
    };
    assert_eq!((counts(&by_event[0]), counts(&by_event[1])), ([12, 12, 0, 0], [2, 0, 0, 0]));
    assert_eq!(bench.column("usual.csv", "event")[13], "'=quiet");

    bench.json("train faults.h5 --method window-detector --with detection.confirmations=5000 -o deaf.model");
    assert_eq!(counts(&bench.json("evaluate deaf.model faults.h5")), [14, 12, 12, 0]);
    bench.json(
        "train faults.h5 --method window-detector --with detection.threshold=1e-300 -o jumpy.model",
    );
    assert_eq!(counts(&bench.json("evaluate jumpy.model faults.h5")), [14, 12, 0, 14]);
}
