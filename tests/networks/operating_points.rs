//! `[load_flow]`, against the powers that then enter the lines.

use faultwave::Scenario;
use faultwave_dataset::Label;
use num_complex::Complex64;

/// A slack and two generators, each with a line to a load in the middle. One line is doubled.
const STAR: &str = r#"
    frequency_hz = 50
    line_type.T = { kind = "sequence", r1_ohm_per_km = 0, x1_ohm_per_km = 0.4, c1_nf_per_km = 9, r0_ohm_per_km = 0, x0_ohm_per_km = 1, c0_nf_per_km = 6 }
    load.M = { bus = "M", voltage_kv = 220, p_mw = 300, q_mvar = -20, constant_power = true }
    fault = { line = "B", location_percent = 50, type = "AG" }
    [source]
    A = { bus = "A", voltage_kv = 220, x1_ohm = 20, slack = true }
    B = { bus = "B", voltage_kv = 220, x1_ohm = 30, p_mw = 100, voltage_pu = 1.02 }
    C = { bus = "C", voltage_kv = 220, x1_ohm = 30, p_mw = 60, q_mvar = 15 }
    [line]
    A = { from = "A", to = "M", length_km = 50, type = "T" }
    A2 = { from = "A", to = "M", length_km = 50, type = "T" }
    B = { from = "B", to = "M", length_km = 80, type = "T" }
    C = { from = "C", to = "M", length_km = 30, type = "T" }
    [recorder]
    A = { bus = "A", line = "A", sample_rate_hz = 1000, after_ms = 10 }
    B = { bus = "B", line = "B", sample_rate_hz = 1000, after_ms = 10 }
    C = { bus = "C", line = "C", sample_rate_hz = 1000, after_ms = 10 }
    [sets.drawn]
"#;

fn set(keys: &str) -> Result<faultwave::Set, faultwave::ScenarioError> {
    Scenario::parse("star.toml", &format!("{STAR}{keys}"))?.set("drawn")
}

/// In MW and Mvar, at each recorder.
fn powers(set: &faultwave::Set, case: usize) -> [Complex64; 3] {
    let recorders = set.case(case).unwrap().steady_state().unwrap().recorders;
    [0, 1, 2].map(|at| 3.0 * recorders[at][0] * recorders[at][3].conj() / 1e6)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
}

#[test]
fn generation_follows_a_drawn_load_level() {
    let set = set("draws = 5\nload_flow.load_scale = { uniform = [0.5, 1.2] }").unwrap();
    for case in 0..5 {
        let Some(&Label::Number(level)) = set.labels(case).last() else { panic!("no level") };
        let [a, b, c] = powers(&set, case);
        [(a.re, 70.0 * level), (b.re, 100.0 * level), (c.re, 60.0 * level), (c.im, 15.0)]
            .into_iter()
            .for_each(|(found, expected)| assert_near(found, expected));
        assert_near(super::voltages(&set, case)["B"].norm(), 224.4);
    }
}

#[test]
fn a_drawn_dispatch_keeps_its_sum_and_drawn_loads_their_spread() {
    let set =
        set("draws = 30\nload_flow = { dispatch_spread_percent = 20, load_spread_percent = 10 }")
            .unwrap();
    let drawn = Vec::from_iter((0..30).map(|case| powers(&set, case).map(|power| power.re)));
    drawn.iter().for_each(|[_, b, c]| assert_near(b + c, 160.0));
    assert!(drawn.iter().any(|[_, b, _]| *b < 95.0) && drawn.iter().any(|[_, b, _]| *b > 105.0));
    let loads = || drawn.iter().map(|[a, b, c]| 2.0 * a + b + c);
    assert!(loads().all(|load| (270.0..330.0).contains(&load)));
    assert!(loads().any(|load| load < 285.0) && loads().any(|load| load > 315.0));
}

/// A source's unbalance as built shifts some megawatts between the phases.
#[test]
fn the_neighbours_of_a_line_as_built_generate_nothing_more() {
    let set = set("draws = 12\nas_built = true").unwrap();
    assert!((0..12).any(|case| set.case(case).unwrap().network.sources.len() > 4));
    for case in 0..12 {
        assert!((powers(&set, case)[1].re - 100.0).abs() < 15.0, "case {case}");
    }
}

#[test]
fn a_line_out_of_service_leaves_its_power_to_the_other() {
    let set = set("load_flow.outage = ['none', 'A2', 'A', 'B']").unwrap();
    for (case, expected) in [70.0, 140.0, 0.0, 70.0].into_iter().enumerate() {
        assert_near(powers(&set, case)[0].re, expected);
    }
    assert!(set.warnings().unwrap().concat().contains("that line stays in service"));
}

#[test]
fn impossible_operating_points_are_refused_before_any_case_is_run() {
    let refusal = |keys: &str| set(keys).unwrap_err().to_string();
    assert!(refusal("load_flow.load_scale = [1, 30]").contains("does not converge, at bus"));
    assert!(refusal("load_flow.outage = ['none', 'C']").contains("at bus `C`"));
    assert!(refusal("source.A.p_mw = 5").contains("the slack's power cannot be given"));
}
