//! What a scenario is unlikely to mean draws one warning, and its mend draws none.

use faultwave_cases::{Scenario, Set};

const TRANSFORMER: &str = "[transformer.T]
    from = 'R'\nto = 'G'\nfrom_kv = 400\nto_kv = 20\nrating_mva = 300\nx_percent = 12\n";
const GENERATOR: &str = "[source.G]
    bus = 'G'\nvoltage_kv = 20\nshort_circuit_mva = 1500\nx_over_r = 40\n";
const LOSSY: &str = "line_type.plain.r1_ohm_per_km = 0.6\n";
const BOTH_TYPES: &str = "sets.all.fault.type = ['AG', 'ABC', 'ABCG']\n";

/// Two sources and a line, with `changes` laid over them.
fn only_set(changes: &str) -> Set {
    let base = Scenario::parse("line.toml", include_str!("../../tests/scenario/two-sources.toml"));
    base.unwrap().variant().merge(changes).unwrap().build().unwrap().sets().unwrap().remove(0)
}

#[track_caller]
fn check(changes: &str, words: &str) {
    let warnings = only_set(changes).warnings().unwrap();
    assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:#?}");
}

#[track_caller]
fn check_quiet(changes: &str) {
    assert_eq!(only_set(changes).warnings().unwrap(), [""; 0]);
}

#[test]
fn a_resistance_too_large_to_lump() {
    check(LOSSY, "60.0 Ω is not small against its surge impedance of 271 Ω");
    check("line_type.plain.r0_ohm_per_km = 3", "zero-sequence resistance");
    check_quiet(&format!("{LOSSY}line.L1.model = 'distributed'"));
}

#[test]
fn values_in_the_wrong_unit() {
    check("source.S.voltage_kv = 400000", "`source.S.voltage_kv` = 400000");
    check("load.D = { bus = 'R', voltage_kv = 4e5, p_mw = 100 }", "`load.D.voltage_kv` = 400000");
    check("load.D = { bus = 'R', voltage_kv = 400, p_mw = 1e8 }", "bus `R` at 0.0 kV");
    check("load.D = { bus = 'R', voltage_kv = 230, p_mw = 10 }", "% of `load.D.voltage_kv`");
    check(
        "line.L1.length_km = 1\nfault.location_km = 1\nline_type.plain.c1_nf_per_km = 13e3",
        "not pF",
    );
    check(&TRANSFORMER.replace("from_kv = 400", "from_kv = 20"), "`transformer.T.");
}

#[test]
fn a_forgotten_phase_shift() {
    let behind = |group: &str| format!("{TRANSFORMER}vector_group = '{group}'\n{GENERATOR}");
    check(&behind("YNd5"), "by -150°; add that shift to `source.G.angle_deg`");
    check(&(behind("YNd1") + "angle_deg = 20"), "30° out of step");
    check_quiet(&(behind("YNd5") + "angle_deg = -140"));
    check_quiet(&(behind("YNd1") + "angle_deg = 10"));
    let beside = TRANSFORMER.replace(".T]", ".U]");
    check(&format!("{TRANSFORMER}vector_group = 'YNd1'\n{beside}"), "`vector_group`");
    check(
        "source.S = { angle_deg = 100, x1_ohm = 1 }\nsource.R.impedance_scale = 0.05",
        "line `L1`",
    );
}

#[test]
fn a_bus_that_is_switched_out_may_have_any_voltage() {
    check_quiet(&format!("{TRANSFORMER}close_ms = 0"));
    check_quiet(
        "source.R.enabled = false\nbreaker.S = { bus = 'S', line = 'L1', open = true, poles = 'BC' }",
    );
}

#[test]
fn a_steady_state_that_is_not_steady() {
    check(&format!("{TRANSFORMER}saturation.knee_pu = 0.95"), "the core of `transformer.T`");
    check("arrester.A = { bus = 'S', protective_level_kv = 400 }", "the varistor of `arrester.A`");
    check_quiet("arrester.A = { bus = 'S', protective_level_kv = 700 }");
    let unit = "recorder.S.current_transformer = { ratio = 400, burden_ohm = 4, knee_v =";
    check(&format!("{unit} 10 }}"), "the current transformer of `recorder.S`");
    check_quiet(&format!("{unit} 400, remanence_pu = 0.7 }}"));
    let residual = format!("{TRANSFORMER}saturation.residual_flux_pu = [0.6, 0, -0.6]\n");
    check(&residual, "`residual_flux_pu` is left out");
    check_quiet(&(residual + "close_ms = 0"));
}

#[test]
fn two_types_with_the_same_waveforms() {
    check(BOTH_TYPES, "both ABC and ABCG");
    check_quiet(&BOTH_TYPES.replace(", 'ABCG'", ""));
    check_quiet(&format!("{BOTH_TYPES}breaker.S = {{ bus = 'S', line = 'L1', open_ms = 5 }}"));
}

#[test]
fn a_key_that_has_no_effect_in_any_case() {
    check("line.L1.pi_sections = 4", "`line.L1.pi_sections` has no effect");
    check_quiet("line.L1.pi_sections = 4\nsets.all.line.L1.model = ['bergeron', 'pi']");
}

#[test]
fn open_applies_to_the_named_poles() {
    let set = only_set("breaker.S = { bus = 'S', line = 'L1', open = true, poles = 'BC' }");
    let case = set.case(0).unwrap();
    let poles = &case.network.breakers[0].poles;
    assert_eq!(poles.each_ref().map(|pole| pole.closed), [true, false, false]);
}

#[test]
fn no_scenario_of_the_project_draws_a_warning() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../scenarios");
    let folders = root.read_dir().unwrap().filter_map(|entry| entry.ok()?.path().read_dir().ok());
    let files = folders.flatten().map(|entry| entry.unwrap().path());
    let is_scenario = |path: &std::path::PathBuf| {
        !path.ends_with("paper.toml") && !path.ends_with("snapshot.toml")
    };
    for path in files.filter(is_scenario).chain([root.join("starter.toml")]) {
        for set in Scenario::load(path.to_str().unwrap()).unwrap().sets().unwrap() {
            let warnings = set.warnings().unwrap();
            assert_eq!(warnings, [""; 0], "{path:?}, {}", set.name());
        }
    }
}
