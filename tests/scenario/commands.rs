//! The commands `new`, `list`, `schema`, `constants` and `check`.

use assert_cmd::Command;
use faultwave::Scenario;
use serde_json::Value;

use crate::{TWO_SOURCES, assert_close};

fn faultwave(arguments: &[&str]) -> assert_cmd::assert::Assert {
    Command::new(env!("CARGO_BIN_EXE_faultwave")).args(arguments).assert()
}

pub fn json(arguments: &[&str]) -> Value {
    let output = faultwave(&[arguments, &["--json"]].concat()).success();
    serde_json::from_slice(&output.get_output().stdout).unwrap()
}

#[test]
fn new_writes_a_valid_scenario_and_overwrites_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("línea nueva.toml");
    let name = path.to_str().unwrap();
    faultwave(&["new", name]).success();
    assert_eq!(Scenario::load(&path).unwrap().sets().unwrap().len(), 2);
    faultwave(&["new", name, "--from", "farshad-2013"]).failure();
    faultwave(&["new", name, "--from", "farshad-2013", "--force"]).success();
    assert_eq!(Scenario::load(&path).unwrap().set("train").unwrap().len(), 8050);
}

#[test]
fn help_lists_every_command_under_one_job() {
    let text = |arguments: &[&str]| {
        String::from_utf8(faultwave(arguments).success().get_output().stdout.clone()).unwrap()
    };
    let help = text(&["--help"]);
    let jobs_of = |command: &str| -> Vec<&str> {
        let groups = help.split("\n\n").filter(|group| group.contains(&format!("\n  {command} ")));
        groups.filter_map(|group| group.lines().next()).collect()
    };
    assert_eq!(jobs_of("generate"), ["Make a dataset:"]);
    assert_eq!(jobs_of("train"), ["Validate a learner:"]);

    // The completion script names the commands that exist, whatever the help says.
    let script = text(&["completions", "bash"]);
    let cases = script.lines().filter_map(|line| line.trim().strip_prefix("faultwave,"));
    let commands: Vec<&str> = cases.filter_map(|case| case.strip_suffix(')')).collect();
    assert!(commands.contains(&"locate"));
    for command in commands.into_iter().filter(|&command| command != "help") {
        assert_eq!(jobs_of(command).len(), 1, "{command}");
        assert!(text(&["help", command]).contains("Usage:"));
    }
}

#[test]
fn list_names_the_scenarios() {
    let listed = json(&["list"]);
    assert!(
        listed["scenarios"].as_array().unwrap().iter().any(|item| item["name"] == "three-terminal")
    );
}

fn keys_of(schema: &Value) -> Vec<String> {
    let own = schema.get("properties").and_then(Value::as_object).into_iter().flatten();
    let inner: Vec<&Value> = match schema {
        Value::Object(entries) => entries.values().collect(),
        Value::Array(items) => items.iter().collect(),
        _ => Vec::new(),
    };
    own.map(|(key, _)| key.clone()).chain(inner.into_iter().flat_map(keys_of)).collect()
}

#[test]
fn the_docs_have_every_key_of_the_schema() {
    let docs = concat!(
        include_str!("../../docs/scenario-file.md"),
        include_str!("../../docs/scenario-network.md"),
        include_str!("../../docs/scenario-inverters.md"),
        include_str!("../../docs/scenario-faults-and-breakers.md"),
        include_str!("../../docs/scenario-recorders.md"),
        include_str!("../../docs/scenario-other-events.md"),
        include_str!("../../docs/scenario-earthing.md"),
        include_str!("../../docs/cover-the-line-as-built.md"),
    );
    let keys = keys_of(&json(&["schema"]));
    assert!(keys.iter().any(|key| key == "bundle_spacing_m"));
    for key in keys {
        let forms = [format!("`{key}`"), format!(".{key}`"), format!("`[{key}")];
        assert!(forms.iter().any(|form| docs.contains(form)), "{key} is not documented");
    }
}

/// EPRI report EL-4651, figures 7.2 and 7.3.
#[test]
fn constants_are_per_kilometre() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("epri.toml");
    let wire = "height_m = 20, radius_mm = 15.29, r_dc_ohm_per_km = 0.0701, bundle = 3, bundle_spacing_m = 0.4";
    let text = format!(
        "frequency_hz = 50
        [line_type.epri]
        kind = 'overhead'
        earth_resistivity_ohm_m = 100
        transposed = true
        conductors = [
          {{ phase = 'earth', x_m = -7, height_m = 29, conductor = 'steel-3/8' }},
          {{ phase = 'earth', x_m = 7, height_m = 29, conductor = 'steel-3/8' }},
          {{ phase = 'C', x_m = 10, {wire} }},
          {{ phase = 'A', x_m = -10, {wire} }},
          {{ phase = 'B', x_m = 0, {wire} }},
        ]"
    );
    std::fs::write(&path, text).unwrap();
    let report =
        json(&["constants", path.to_str().unwrap(), "--type", "epri", "--frequency-hz", "60"]);
    let entry = |matrix: &str, column: usize, part: usize| {
        report[matrix][0][column][part].as_f64().unwrap()
    };
    assert_close(entry("z_ohm_per_km", 0, 1) - entry("z_ohm_per_km", 1, 1), 0.34826, 2e-4);
    assert_close(entry("z_ohm_per_km", 0, 0) + 2.0 * entry("z_ohm_per_km", 1, 0), 0.31676, 2e-4);
    assert_close(entry("y_s_per_km", 0, 1) - entry("y_s_per_km", 1, 1), 4.7505e-6, 2e-4);
}

#[test]
fn scenarios_are_read_however_they_were_saved() {
    let text = TWO_SOURCES.replace("\"S\"", "\"Sète nord\"").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let encodings: [Vec<u8>; 5] = [
        text.replace('\n', "").into_bytes(),
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|latin_1| latin_1 as u8).collect(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("réseau 400 kV.toml");
    for bytes in encodings {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(Scenario::load(&path).unwrap().route().unwrap().buses[0], "Sète nord");
    }
}

/// Without its charging, the line and both sources are one impedance between two EMFs.
#[test]
fn check_shows_the_load_flow_and_the_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("line.toml");
    // The same series impedance in one kilometre, whose capacitance is negligible.
    let text = TWO_SOURCES
        .replace("r1_ohm_per_km = 0.03", "r1_ohm_per_km = 3")
        .replace("x1_ohm_per_km = 0.3", "x1_ohm_per_km = 30")
        .replace("c1_nf_per_km = 13", "c1_nf_per_km = 0.1")
        .replace("length_km = 100", "length_km = 1");
    let more = "[simulation]\ntime_step_us = 20\n[sets.a]\nfault.location_km = [0.1, 0.2, 0.3]";
    std::fs::write(&path, format!("{text}{more}")).unwrap();
    let report = json(&["check", path.to_str().unwrap()]);
    let number = |pointer: &str| report.pointer(pointer).and_then(Value::as_f64).expect(pointer);

    let volts = 2.0 * 400e3 / 3_f64.sqrt() * 10_f64.to_radians().sin();
    let ohms = f64::hypot(1.0 + 3.0 + 1.990, 15.0 + 30.0 + 19.901);
    assert_close(number("/steady_state/recorders/0/current_a"), volts / ohms, 1e-4);
    assert_close(number("/sets/0/time_step_us"), 20.0, 1e-12);
    assert_close(number("/bytes"), 3.0 * 6.0 * 300.0 * 4.0, 0.01);
    assert_eq!(report["cases"], 3);
}

#[test]
fn check_shows_the_line_of_a_mistake() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("line.toml");
    std::fs::write(&path, TWO_SOURCES.replace("length_km", "lenght_km")).unwrap();
    let output = faultwave(&["check", path.to_str().unwrap()]).failure().stdout("");
    let said = String::from_utf8_lossy(&output.get_output().stderr);
    assert!(said.contains("lenght_km = 100") && said.contains("`length_km`"), "{said}");
}

#[test]
fn what_is_unlikely_to_be_meant_is_warned_of() {
    let bolted = TWO_SOURCES
        .replace("x1_ohm = 15", "x1_ohm = 15\nimpedance_scale = 0")
        .replace("location_km = 40\nresistance_ohm = 5", "location_km = 0\nresistance_ohm = 0");
    let coarse = format!("{TWO_SOURCES}[simulation]\ntime_step_us = 500");
    let slipped = TWO_SOURCES.replace("c1_nf_per_km = 13", "c1_nf_per_km = 0.013")
        + "[simulation]\ntime_step_us = 20";
    let cable =
        "extends = 'moravej-2021'\nsets = false\nline.L1.model = 'pi'\nline.L2.model = 'bergeron'
        recorder.S = { trigger = false, after_ms = 0.1 }"
            .to_owned();
    for (text, words) in [
        (slipped, "not µF/km"),
        (bolted, "bolted fault"),
        (coarse, "samples every 100 µs"),
        (cable, "a fifth off"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["line.toml", "x.h5"].map(|name| folder.path().join(name));
        let [scenario, output] = paths.each_ref().map(|path| path.to_str().unwrap());
        std::fs::write(scenario, text).unwrap();
        for arguments in [&["check", scenario][..], &["generate", scenario, "-o", output]] {
            let run = faultwave(arguments).success();
            let said = String::from_utf8_lossy(&run.get_output().stderr);
            assert!(said.contains(words), "{said}");
        }
        faultwave(&["generate", scenario, "-o", scenario, "--force"]).failure();
    }
}
