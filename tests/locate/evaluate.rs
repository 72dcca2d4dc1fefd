use crate::Exported;

const OVERHEAD: &str = include_str!("overhead.toml");

#[test]
fn a_classical_method_follows_an_axis_that_changes_the_line() {
    let axes = "line.L1.length_km = [80, 240]\nline_type.transposed.x1_ohm_per_km = [0.3, 0.45]";
    let folder = Exported::new(&format!("{OVERHEAD}[sets.test]\n{axes}"), "test", "--case 0");
    let found = folder.json("evaluate negative-sequence faults.h5 --threads 1");
    assert!(found["max_error_km"].as_f64().unwrap() < 0.3, "{found:#}");
}

#[test]
fn a_model_reads_another_recorder_only_with_a_word() {
    let folder = Exported::overhead("train", "--case 0");
    folder.json("train faults.h5 --method harmonic-knn -o knn.model");
    folder.refuses("evaluate faults.h5 knn.model", "this is a model");
    let network = &OVERHEAD[..OVERHEAD.find("[recorder.S]").unwrap()];
    for bus in ["S", "R"] {
        let window = "sample_rate_hz = 30000\nbefore_ms = 25\nafter_ms = 50";
        folder.write(
            "one.toml",
            &format!(
                "{network}[recorder.relay]\nbus = '{bus}'\nline = 'L1'\n{window}\n[sets.test]"
            ),
        );
        folder.json(&format!("generate one.toml -o {bus}.h5"));
    }
    let notes = folder.json("evaluate knn.model S.h5")["notes"].to_string();
    assert!(notes.contains("`relay` is read in place of the model's `S`"), "{notes}");
    folder.refuses("evaluate knn.model R.h5", "other end");
    let turned = folder.json("evaluate knn.model R.h5 --recorder relay");
    assert!(turned["notes"].to_string().contains("turned into those from S"), "{turned:#}");
    // The fault is 57 km from S and 103 km from R, so the wrong end's distance is 46 km off.
    assert!(turned["mean_error_km"].as_f64().unwrap() < 23.0, "{turned:#}");
    folder.refuses("evaluate takagi S.h5 --scenario line.toml", "(`relay`)");
}
