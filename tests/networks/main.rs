//! Whole networks: imported from load-flow cases, and run at other operating points.

#[path = "../common/bench.rs"]
#[expect(dead_code, reason = "shared with other tests")]
mod bench;
mod operating_points;

use std::collections::HashMap;

use bench::Bench;
use faultwave::{Scenario, Set};
use num_complex::Complex64;

const MATPOWER: &str = include_str!("seven.m");
const PANDAPOWER: &str = include_str!("eight.json");

/// Each bus's kV and degrees in `seven.m`, by PYPOWER 5.1.
const SEVEN: [(&str, f64, f64); 6] = [
    ("1", 236.9, 10.0),
    ("2", 232.3, 7.584),
    ("3", 232.703, 5.125),
    ("4", 117.557, 4.131),
    ("50", 114.889, 9.091),
    ("6", 224.44, 0.908),
];

/// The scenario, and what was said on the way.
fn imported(name: &str, text: &str, flags: &str) -> (Scenario, String) {
    let bench = Bench::empty();
    bench.write(name, text);
    let run = bench.command(&format!("new net.toml --from {name} {flags}")).assert().success();
    let said = String::from_utf8_lossy(&run.get_output().stderr).into_owned();
    (Scenario::load(bench.path("net.toml")).unwrap(), said)
}

/// In kV between phases.
fn voltages(set: &Set, case: usize) -> HashMap<String, Complex64> {
    let state = set.case(case).unwrap().steady_state().unwrap();
    let buses = set.names(case).unwrap().buses.into_iter();
    buses.map(|(name, bus)| (name, state.bus_voltages[bus][0] * 3f64.sqrt() / 1e3)).collect()
}

#[track_caller]
fn assert_voltages(scenario: &Scenario, expected: &[(&str, f64, f64)]) {
    let found = voltages(&scenario.set("test").unwrap(), 0);
    for &(bus, kv, degrees) in expected {
        let error = (found[bus] / Complex64::from_polar(kv, degrees.to_radians()) - 1.0).norm();
        assert!(error < 2e-4, "bus {bus} is {error} off, at {:?}", found[bus].to_polar());
    }
}

#[test]
fn a_matpower_case_keeps_its_load_flow_and_names_what_changes() {
    let (scenario, said) = imported("seven.m", MATPOWER, "");
    assert_voltages(&scenario, &SEVEN);
    for phrase in
        ["negative load became a source of constant power at the buses: 6", "`enabled = false`: 7"]
    {
        assert!(said.contains(phrase), "{said}");
    }
    let text = scenario.text();
    assert!(text.contains("\n1-2_2 = { from") && text.contains("type = \"1-3\", enabled = false"));
    assert!(text.contains("X0 = 3 X1") && text.contains("The case has no frequency"));
}

#[test]
fn a_psse_case_keeps_its_load_flow_frequency_and_reactances() {
    let (scenario, _) = imported("SEVEN.RAW", &include_str!("seven.raw").replace('\n', "\r\n"), "");
    assert_voltages(&scenario, &SEVEN);
    assert_eq!(scenario.frequency_hz(), 50.0);
    // 0.25 p.u. on 400 MVA.
    assert!(scenario.text().contains("angle_deg = 10, short_circuit_mva = 1600,"));
}

/// The voltages are those of pandapower 3.5.
#[test]
fn a_pandapower_network_keeps_its_load_flow_lengths_and_zero_sequence() {
    let (scenario, said) = imported("eight.json", PANDAPOWER, "");
    let expected = [
        ("1", 223.2835, -0.267),
        ("3", 111.596, -0.839),
        ("4", 111.1, -0.877),
        ("5", 20.1181, -155.654),
        ("6", 19.723, -4.547),
        ("7", 9.8221, -155.523),
    ];
    assert_voltages(&scenario, &expected);
    assert!(said.contains("the table `motor` is left out"), "{said}");
    for phrase in ["length_km = 80, type = \"0-1_2\"", "x0_ohm_per_km = 1.1,", "\"Dyn5\""] {
        assert!(scenario.text().contains(phrase), "no {phrase}");
    }
}

#[test]
fn an_imported_case_runs_without_warnings_and_labels_each_line() {
    let (scenario, _) = imported("seven.m", MATPOWER, "");
    let bench = Bench::empty();
    bench.write("net.toml", scenario.text().replace("draws = 500", "draws = 40"));
    let run = bench.command("generate net.toml --set test -o net.h5").assert().success();
    assert!(!String::from_utf8_lossy(&run.get_output().stderr).contains("warning"));
    let set = scenario.set("test").unwrap();
    let described = Vec::from_iter((0..40).map(|case| set.describe(case))).join("\n");
    for (line, is_there) in [("1-2_2", true), ("1-6", true), ("4-50", true), ("1-3", false)] {
        assert_eq!(described.contains(&format!("fault.line = {line},")), is_there, "{line}");
    }
}

#[test]
fn cases_share_the_network_and_come_out_as_they_do_alone() {
    let set = imported("seven.m", MATPOWER, "").0.set("test").unwrap();
    let (simulator, cases) =
        (set.simulator().unwrap(), Vec::from_iter((0..16).map(|it| set.case(it).unwrap())));
    let together = simulator.run(&cases);
    let shared = simulator.counters().operations;
    for (case, record) in cases.chunks(1).zip(together) {
        assert!(simulator.run(case).remove(0).unwrap() == record.unwrap());
    }
    let alone = simulator.counters().operations - shared;
    assert!(3 * shared < 2 * alone, "{shared} operations against {alone}");
}

#[test]
fn both_solvers_agree_on_an_imported_network() {
    let bench = Bench::empty();
    bench.write("net.toml", imported("seven.m", MATPOWER, "").0.text());
    let report = bench.json("verify net.toml --set test --cases 8");
    assert!(report["worst_error"].as_f64().unwrap() < 0.001, "{report}");
}

#[test]
fn a_case_in_per_unit_takes_the_voltage_that_is_given() {
    for placeholder in ["0", "1"] {
        let unrated = ["\t230\t", "\t115\t"]
            .iter()
            .fold(MATPOWER.to_owned(), |text, kv| text.replace(kv, &format!("\t{placeholder}\t")));
        assert!(imported("unit.m", &unrated, "").1.contains("--base-kv"));
        let (scenario, _) = imported("unit.m", &unrated, "--base-kv 230");
        assert_voltages(&scenario, &[SEVEN[2], ("4", 2.0 * SEVEN[3].1, SEVEN[3].2)]);
    }
}

#[test]
fn broken_cases_are_refused_with_their_line() {
    let bench = Bench::empty();
    let many =
        Vec::from_iter((100..1100).map(|bus| format!("{bus} 1 0 0 0 0 1 1 0 230 1 1.1 0.9;\n")));
    let changes: [(&str, &str, &[&str]); 6] = [
        ("0.008\t0.06", "0.008\tx", &["bad.m:27"]),
        ("\t4\t50\t0.05", "\t4\t51\t0.05", &["bad.m:33", "unknown bus 51"]),
        ("0.008\t0.06", "0.008\tInf", &["bad.m:27", "2-3"]),
        ("%\tfrom", "mpc.bus(3, 3) = 5;\n%", &["bad.m:23", "only MATLAB can run it"]),
        ("\t60\t-8", "\t6000\t-8", &["the load flow does not converge, at bus `4`"]),
        ("mpc.bus = [\n", &format!("mpc.bus = [\n{}", many.concat()), &["1007 buses"]),
    ];
    for (from, to, phrases) in changes {
        bench.write("bad.m", MATPOWER.replace(from, to));
        bench.refuses("new net.toml --from bad.m", phrases);
    }
    bench.write("bad.json", PANDAPOWER.replace("vk_percent", "uk_percent"));
    bench.refuses(
        "new net.toml --from bad.json",
        &["bad.json:", "`vk_percent` of trafo 0 is missing"],
    );
    bench.write("bad.json", &PANDAPOWER[..900]);
    bench.refuses("new net.toml --from bad.json", &["bad.json:", "EOF"]);
    assert!(!bench.path("net.toml").exists());
    bench.refuses("check bad.m", &["new net.toml --from bad.m"]);
}
