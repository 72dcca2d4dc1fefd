//! `[inverter.NAME]`, from its keys to what the commands say of it.

use faultwave::Scenario;
use faultwave_cases::Simulation;
use faultwave_cases::inverters::with_inverter;
use faultwave_simulator::{Control, Flow};

use crate::commands::json;
use crate::refusals::check;
use crate::{TWO_SOURCES, assert_close, case, changed, only_set};

/// In the place of the source at `S`, whose line and far source come to 5 + j50 Ω.
const PLANT: &str = "
source.S.enabled = false
[inverter.PV]
bus = 'S'
voltage_kv = 400
rating_mva = 800
p_mw = 600
";

#[test]
fn every_key_can_be_an_axis() {
    let set = only_set(&format!(
        "{PLANT}[sets.all.inverter.PV]
         bus = ['R', 'S']
         voltage_kv = [400, 410]
         rating_mva = [800, 900]
         p_mw = [0, -300]
         q_mvar = [0, 50]
         control = ['grid-following', 'grid-forming']
         current_limit_pu = [1.2, 1.1]
         k_factor = [2, 5]
         dead_band_pu = [0, 0.1]
         negative_sequence = ['injected', 'suppressed']"
    ));
    assert_eq!(set.len(), 1024);
    let source = set.case(1023).unwrap().network.sources.remove(1);
    assert_eq!(source.flow, Some(Flow::Power { active: -300e6, reactive: 50e6 }));
    let unit = source.inverter.unwrap();
    assert_eq!((source.bus.index(), unit.voltage, unit.rating), (0, 410e3, 900e6));
    assert_eq!((unit.current_limit, unit.k_factor, unit.dead_band), (1.1, 5.0, 0.1));
    assert!(unit.control == Control::GridForming && !unit.injects_negative_sequence);
}

#[test]
fn a_bad_value_is_refused() {
    for (bad, words) in [
        ("p_mw = 1000", "the current limit allows 960 MVA"),
        ("p_mw = 0\ncontrol = 'grid-folowing'", "did you mean `grid-following`?"),
        ("p_mw = 0\ncurrent_limit_pu = 120", "from 0.1 to 5"),
        ("p_mw = 0\ncontrol = 'grid-forming'\nk_factor = 0", "give 1 or more"),
    ] {
        let plant = PLANT.replace("source.S.enabled = false", "").replace("p_mw = 600", bad);
        check(&format!("{TWO_SOURCES}{plant}"), bad.lines().last().unwrap(), words);
    }
}

#[test]
fn check_shows_it_and_verify_checks_its_step() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plant.toml");
    std::fs::write(folder.path().join("base.toml"), TWO_SOURCES).unwrap();
    let write = |more: &str| std::fs::write(&path, format!("extends = 'base.toml'\n{PLANT}{more}"));
    write("").unwrap();
    let state = &json(&["check", path.to_str().unwrap()])["steady_state"];
    assert_close(state["recorders"][0]["p_mw"].as_f64().unwrap(), 600.0, 1e-5);
    // The line's capacitance makes the grid seem 1.4% weaker.
    let ratio = state["inverters"][0]["short_circuit_ratio"].as_f64().unwrap();
    assert_close(ratio, 400.0 * 400.0 / 5f64.hypot(50.0) / 800.0, 0.02);

    let error = || json(&["verify", path.to_str().unwrap()])["worst_error"].as_f64().unwrap();
    assert!(error() < 0.003);
    write("[simulation]\ntime_step_us = 100").unwrap();
    assert!(error() > 0.01);
}

#[test]
fn a_weak_grid_draws_a_warning_and_an_island_fails_by_name() {
    assert_eq!(only_set(PLANT).warnings().unwrap(), [""; 0]);
    let weak = only_set(&PLANT.replace("800", "2400")).warnings().unwrap();
    assert!(weak[0].contains("`inverter.PV` at a short-circuit ratio of 1.3"), "{weak:?}");

    let opening = "[fault]\ntype = 'none'\n[breaker.R]\nbus = 'R'\nline = 'L1'\nopen_ms = 0";
    let island = changed(&format!("recorder.S.after_ms = 100{PLANT}{opening}"));
    let simulation = Simulation::new(&island, island.sets().unwrap().remove(0));
    let reason = simulation.run(&[0]).unwrap().remove(0).unwrap_err().reason;
    assert!(reason.starts_with("`inverter.PV` runs into overvoltage"), "{reason}");
}

#[test]
fn a_plant_takes_the_place_of_the_source_behind_the_recorder() {
    let network = with_inverter(&case(""), 4.0).unwrap().network;
    let [grid, plant] = &network.sources[..] else { panic!("two sources") };
    assert!(grid.bus.index() == 1 && grid.inverter.is_none());
    assert_eq!(network.transformers[0].primary.bus.index(), 0);
    assert_close(plant.inverter.unwrap().rating, 400e3 * 400e3 / 5f64.hypot(50.0) / 4.0, 0.02);

    let refusal = |changes| with_inverter(&case(changes), 4.0).unwrap_err();
    assert!(refusal(PLANT).contains("an inverter already"));
    assert!(refusal("source.R.enabled = false").contains("no other source"));
    assert!(refusal("source.S.enabled = false").contains("no source behind"));
}

#[test]
fn the_network_as_built_leaves_an_inverter_as_it_is() {
    let scenario = Scenario::load("solar-230kv").unwrap().variant().as_built(1.0).build().unwrap();
    let set = scenario.set("test").unwrap();
    for number in set.sample(8) {
        let plants = |case: faultwave_simulator::Case| {
            let plants = case.network.sources.into_iter().filter(|it| it.inverter.is_some());
            Vec::from_iter(plants.map(|it| (it.positive, it.distortion)))
        };
        assert_eq!(plants(set.case(number).unwrap()), plants(set.paper_case(number).unwrap()));
    }
}
