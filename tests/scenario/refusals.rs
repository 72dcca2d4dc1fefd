//! A bad scenario is refused at its line, with the mend, before any simulation.

use faultwave::Scenario;
use miette::Diagnostic;

use crate::TWO_SOURCES;

/// `text` is refused at the last line that holds `culprit`, in words that include `words`.
#[track_caller]
pub fn check(text: &str, culprit: &str, words: &str) {
    let outcome = Scenario::parse("bad.toml", text).and_then(|scenario| scenario.sets());
    let Err(error) = outcome else { panic!("accepted: {culprit}") };
    let said = format!("{error}; {}", error.help().expect("a mend"));
    let line = text[..text.rfind(culprit).expect(culprit)].matches('\n').count() + 1;
    assert!(said.starts_with(&format!("bad.toml:{line}: ")), "not at line {line}: {said}");
    assert!(said.contains(words), "{said}");
}

#[test]
fn a_bad_value_is_refused() {
    for (good, bad, words) in [
        ("length_km = 100", "lenght_km = 100", "did you mean `length_km`?"),
        ("length_km = 100", "length_km = -100", "`line.L1.length_km`: -100.0 is out of range"),
        ("length_km = 100", "length_km = '100'", "without quotes"),
        ("length_km = 100", "length_km = 100,5", "decimal point"),
        ("angle_deg = 20", "angle_deg = nan", "NaN"),
        ("resistance_ohm = 5", "resistance_ohm = inf", "too large"),
        ("resistance_ohm = 5", "resistance_ohm = [5, 6]", "under [sets.NAME]"),
        ("location_km = 40", "location_km = 140", "from 0 to 100"),
        ("type = \"AG\"", "type = 'AX'", "use one of AG, BG"),
        ("type = \"plain\"", "type = 'plane'", "did you mean `plain`?"),
        ("line = \"L1\"", "line = 'L9'", "there is no line `L9`"),
        ("kind = \"sequence\"", "kind = 'sequenze'", "did you mean `sequence`?"),
        ("[source.R]", "[sorce.R]", "did you mean `source`?"),
        ("format = 1", "format = 2", "newer"),
        ("format = 1", "extends = 'farshad2012'", "did you mean `farshad-2012`?"),
        ("bus = \"R\"", "bus = 'r'", "did you mean `R`?"),
        ("after_ms = 20", "after_ms = 1e9", "100,000 ms"),
        ("[recorder.S]", "[recorder.'a/b']", "without a slash"),
        ("[recorder.S]", "[recorder.case]", "its own columns"),
        ("[recorder.S]", "[recorder.'fault.type']", "its own columns"),
    ] {
        check(&TWO_SOURCES.replacen(good, bad, 1), bad, words);
    }
}

#[test]
fn a_missing_key_is_refused_at_its_table() {
    check(&TWO_SOURCES.replace("length_km = 100", ""), "[line.L1]", "`length_km` is missing");
    check(&TWO_SOURCES.replace("x_over_r = 10", ""), "short_circuit_mva", "`time_constant_ms`");
}

#[test]
fn a_bad_addition_is_refused() {
    let island = "[line.L2]\nfrom = 'X'\nto = 'Y'\nlength_km = 5\ntype = 'plain'";
    let tower = "[line_type.t]\nkind = 'overhead'\nearth_resistivity_ohm_m = 100\nconductors = [
        { phase = 'A', x_m = 0, height_m = 20, conductor = 'Dove' },
        { phase = 'B', x_m = 5, height_m = 20, conductor = 'Draek' },\n]";
    for (addition, culprit, words) in [
        (island, "from = 'X'", "nothing feeds bus `X`"),
        (tower, "Draek", "did you mean `Drake`?"),
        ("[load]\nbus = 'R'", "bus", "[load.NAME]"),
        ("[load.A]\nbus = 'Q'\nr_ohm = 5", "bus", "there is no bus `Q`"),
        ("[breaker.A]\nbus = 'S'\nline = 'L1'\nopen_ms = [1, 2]", "open_ms", "take turns"),
        ("[recorder.R]\nbus = 'R'\nsample_rate_hz = 1e9\nafter_ms = 1e4", "after_ms", "limit"),
        (
            "[recorder.R]\nbus = 'R'\nsample_rate_hz = 1e3\nafter_ms = 9\nchannels = 'Ia'",
            "channels",
            "`line`",
        ),
    ] {
        check(&format!("{TWO_SOURCES}{addition}"), culprit, words);
    }
}

#[test]
fn a_bad_layer_of_a_cable_is_refused() {
    let hybrid = include_str!("../../scenarios/moravej-2021/scenario.toml");
    for (good, bad, words) in [
        ("resistivity_ohm_m = 3.6e-08", "resistivity_ohm_m = 3.6", "core.resistivity_ohm_m"),
        (
            "permittivity = 3.0",
            "permittivity = 3, outer_screen_mm = 55",
            "insulation.outer_screen_mm",
        ),
    ] {
        check(&hybrid.replacen(good, bad, 1), bad, words);
    }
}

#[test]
fn a_bad_axis_is_refused() {
    for (axes, culprit, words) in [
        ("fault.location_km = [\n10,\n101,\n20]", "101", "beyond the end"),
        ("fault.location_km = { from = 1, to = 120, step = 1 }", "120", "120 km is beyond"),
        ("fault.location_km = [10, 90]\nline.L1.length_km = [100, 80]", "90]", "at 80 km"),
        ("fault.locaton_km = [1, 2]", "locaton", "did you mean `location_km`?"),
        ("'fault.type' = ['AG', 'AAG']", "AAG", "not a fault type"),
        ("source.X.angle_deg = [1, 2]", "source.X", "`bus` is missing"),
        ("faults.type = ['AG']", "faults", "did you mean `fault`?"),
        ("fault.type = []", "[]", "empty"),
        ("fault.location_km = { from = 1, to = 9, step = 0 }", "step", "never reaches"),
        ("fault.location_km = { from = 1, to = 9, stpe = 1 }", "stpe", "did you mean `step`?"),
        ("fault.location_km = { from = 1, to = 9, step = 1e-12 }", "step", "limit"),
        ("fault.location_km = { uniform = [1, 9] }", "uniform", "draws = "),
        (
            "fault.location_km = { unifrom = [1, 9] }\ndraws = 5",
            "unifrom",
            "did you mean `uniform`?",
        ),
        ("draws = 5\nfault.resistance_ohm = { normal = [5, 5] }", "normal", "within"),
        ("draws = 1000000000\nfault.location_km = [1, 2]", "[sets.a]", "limit"),
        ("frequency_hz = [50, 60]", "frequency_hz", "actual_frequency_hz"),
        ("recorder.S.sample_rate_hz = [1000, 2000]", "sample_rate", "a set for each"),
        ("union = [{ recorder.S.after_ms = 5 }, {}]", "[sets.a]", "a set for each"),
        (
            "[sets.a.together]\nfault.location_km = [1, 2]\nfault.type = ['AG']",
            "fault.type",
            "pair up",
        ),
    ] {
        check(&format!("{TWO_SOURCES}[sets.a]\n{axes}"), culprit, words);
    }
}

#[test]
fn what_is_absent_is_reported_only_when_it_is_needed() {
    let lines =
        &TWO_SOURCES[TWO_SOURCES.find("[line_type").unwrap()..TWO_SOURCES.find("[fault]").unwrap()];
    let scenario = Scenario::parse("lines.toml", &format!("frequency_hz = 50\n{lines}")).unwrap();
    assert_eq!(scenario.route().unwrap().length(), 100e3);
    assert_eq!(scenario.sets().err().unwrap().to_string(), "lines.toml: a source is missing");
}

#[test]
fn endless_input_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("loop.toml");
    std::fs::write(&path, "extends = 'loop.toml'").unwrap();
    assert!(Scenario::load(&path).unwrap_err().to_string().contains("extend one another"));
    std::fs::File::create(&path).unwrap().set_len(1 << 36).unwrap();
    assert!(Scenario::load(&path).unwrap_err().to_string().contains("4 MiB"));
    let nested = format!("a = {}", "[".repeat(100_000));
    assert!(Scenario::parse("deep", &nested).is_err());
}
