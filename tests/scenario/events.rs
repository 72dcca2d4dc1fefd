//! The keys of events and earthing, and the labels that tell such cases from ordinary faults.

use std::ops::ControlFlow;

use faultwave::{Cases, Examples, Monitor, Progress, Stream};
use faultwave_simulator::{Event, FaultPath, Neutral, Place, ShuntKind, Swing};

use crate::commands::json;
use crate::refusals::check;
use crate::*;

const BREAK: &str = "open_conductor = { phases = 'B', location_km = 30 }\n";
const STROKE: &str = "lightning = { phase = 'C', location_percent = 25, peak_ka = -2 }\n";
const SECOND: &str = "second_fault = { type = 'BG', bus = 'R' }\n";

#[test]
fn the_near_side_is_where_the_location_is_measured_from() {
    let contact = "open_conductor.contact = { side = 'near', high_impedance.positive_kv = 9 }";
    for (from, distance, side) in [("S", 30e3, 0), ("R", 70e3, 1)] {
        let text = format!(
            "open_conductor.phases = 'B'\nopen_conductor.location_km = 30
            open_conductor.from = '{from}'\n{contact}"
        );
        let Event::OpenConductor(open) = case(&text).events.remove(0) else { panic!() };
        assert_eq!(open.place, Place::Line { line: 0, circuit: 0, distance });
        assert_eq!((open.phases, open.contacts[1 - side]), ([false, true, false], None));
        let contact = open.contacts[side].unwrap();
        assert!(contact.after == 0.02 && contact.path != FaultPath::Resistive);
    }
}

#[test]
fn keys_come_to_si_units() {
    let case = case(&format!(
        "{STROKE}source.S.swing = {{ amplitude_deg = 90, frequency_hz = 2, position_deg = 180 }}
        source.S.neutral = {{ r_ohm = 2, x_ohm = 314.159265, parallel_r_ohm = 5000 }}
        load.D = {{ bus = 'R', r_ohm = 900, neutral.isolated = true }}
        earthing_transformer.Z = {{ bus = 'R', x0_ohm = 30, neutral.r_ohm = 12 }}
        [transformer.T]
        from = 'R'\nto = 'G'\nfrom_kv = 400\nto_kv = 20\nrating_mva = 300\nx_percent = 12
        to_neutral.isolated = true"
    ));
    let (network, pi) = (&case.network, std::f64::consts::PI);
    let Event::Lightning(stroke) = &case.events[0] else { panic!() };
    assert_eq!((stroke.phase, stroke.peak, stroke.front, stroke.tail), (2, -2e3, 1.2e-6, 50e-6));
    let swing = Swing::Oscillation { amplitude: pi / 2.0, frequency: 2.0, position: pi };
    assert_eq!(network.sources[0].swing, Some(swing));
    let Neutral::Earthed { impedance, parallel_resistance } = network.sources[0].neutral else {
        panic!()
    };
    assert_eq!((impedance.resistance, parallel_resistance), (2.0, Some(5e3)));
    assert_close(impedance.inductance, 1.0, 1e-8);
    assert_eq!(network.shunts[0].neutral, Neutral::Isolated);
    assert!(matches!(network.shunts[1].kind, ShuntKind::Zigzag(zero) if zero.resistance == 3.0));
    assert!(matches!(network.shunts[1].neutral, Neutral::Earthed { .. }));
    let unit = &network.transformers[0];
    assert_eq!([unit.primary.neutral, unit.secondary.neutral], [Neutral::Solid, Neutral::Isolated]);
}

#[test]
fn a_neutral_leaves_the_load_flow_alone() {
    let voltage = |neutral: &str| {
        let case = case(&format!(
            "source.S.slack = true\nsource.R.p_mw = 200\nsource.R.neutral = {neutral}
            [transformer.T]
            from = 'R'\nto = 'G'\nfrom_kv = 400\nto_kv = 20\nrating_mva = 300\nx_percent = 12
            to_neutral = {neutral}
            [load.D]\nbus = 'G'\nvoltage_kv = 20\np_mw = 250\nconstant_power = true"
        ));
        case.steady_state().unwrap().bus_voltages[2][0]
    };
    let earthed = voltage("{ r_ohm = 20 }");
    assert!((earthed - voltage("false")).norm() < 1e-3, "{earthed}");
}

#[test]
fn each_breaker_trips_the_phase_of_the_fault_on_its_own_line() {
    let case = case(
        "line.L2 = { from = 'S', to = 'R', length_km = 90, type = 'plain' }
        second_fault = { line = 'L2', type = 'CG', location_km = 5, after_ms = 2 }
        breaker.one = { bus = 'S', line = 'L1', poles = 'faulted', open_ms = 10 }
        breaker.two = { bus = 'S', line = 'L2', poles = 'faulted', open_ms = 10 }",
    );
    let poles =
        case.network.breakers.iter().map(|it| it.poles.each_ref().map(|it| it.commands.len()));
    assert_eq!(Vec::from_iter(poles), [[1, 0, 0], [0, 0, 1]]);
}

#[test]
fn events_stay_at_their_towers_on_the_line_as_built() {
    let set =
        only_set("open_conductor = { phases = 'B', location_km = 95 }\nsets.a.as_built = true");
    let case = set.case(0).unwrap();
    let Place::Line { line, distance, .. } = case.events[0].place() else { panic!() };
    let line = &case.network.lines[line];
    assert_eq!(line.circuits[0][1], case.network.sources[1].bus);
    assert_close(line.length - distance, 5e3, 0.004);
}

#[test]
fn the_kind_of_event_is_a_label_that_no_key_changes() {
    let set = only_set(
        "lightning = { enabled = false, phase = 'A', location_km = 40, peak_ka = -2 }
        [sets.a]
        union = [
          { fault = [true, false] },
          { second_fault.bus = 'R', second_fault.type = ['none', 'b-g', 'AG', 'BC'] },
          { fault.type = 'none', second_fault.bus = 'R', second_fault.type = 'AG', event = 'mine' },
          { fault = false, open_conductor.phases = 'A', open_conductor.location_km = 9, open_conductor.contact = [false, { side = 'far' }] },
          { fault = [true, false], source.R.swing = [false, { slip_hz = 1 }] },
          { fault = false, lightning.enabled = [true, false], lightning.peak_ka = 3 },
        ]",
    );
    let expected = [
        ("fault", "fault"),
        ("none", "none"),
        ("fault", "fault"),
        ("cross-country fault", "cross-country fault"),
        ("double fault", "double fault"),
        ("double fault", "double fault"),
        ("later fault", "mine"),
        ("open conductor", "open conductor"),
        ("downed conductor", "downed conductor"),
        ("fault", "fault"),
        ("none", "none"),
        ("fault + power swing", "fault"),
        ("power swing", "power swing"),
        ("lightning", "lightning"),
        ("none", "none"),
    ];
    let found = texts(&set, "event_kind").into_iter().zip(texts(&set, "event"));
    assert_eq!(Vec::from_iter(found), expected);
    assert_eq!(texts(&set, "second_fault.type")[2..5], ["", "BG", "AG"]);
    let peaks = numbers(&set, "lightning.peak_ka");
    assert!(peaks[13] == 3.0 && peaks.iter().filter(|peak| !peak.is_nan()).count() == 1);
    assert_eq!(only_set("").label_columns().len(), 4);
}

#[test]
fn training_and_scoring_say_what_they_leave_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let set = |name: &str| {
        format!(
            "[sets.{name}]
            draws = 12
            fault.location_km = {{ uniform = [5, 95] }}
            fault.inception_deg = {{ uniform = [45, 135] }}
            union = [
              {{ fault.type = ['AG', 'BC'] }},
              {{ source.R.swing.slip_hz = 1, fault = false }},
              {{ {} }},
              {{ fault = false, event = 'fault', {} }},
            ]\n",
            SECOND.trim(),
            BREAK.trim()
        )
    };
    let network =
        TWO_SOURCES.replace("before_ms = 10\nafter_ms = 20", "before_ms = 45\nafter_ms = 45");
    std::fs::write(path("s.toml"), network + &set("train") + &set("test")).unwrap();
    json(&["generate", &path("s.toml"), "-o", &path("d.h5")]);
    for (method, cases, words) in [
        ("phasor-ann", 24, "24 cases of cross-country fault, open conductor"),
        ("recommended-type", 24, "one type and one place do not describe them"),
        ("window-detector", 48, "if they must trip"),
    ] {
        let trained = json(&["train", &path("d.h5"), "--method", method, "-o", &path(method)]);
        let scored = json(&["evaluate", &path(method), &path("d.h5")]);
        assert_eq!(scored["cases"], cases, "{scored}");
        assert!([&trained, &scored].iter().all(|it| it.to_string().contains(words)), "{trained}");
        if method == "window-detector" {
            assert_eq!(scored["faults"], 36, "the open conductors must trip, and the swings not");
        }
    }
}

#[test]
fn a_model_from_outside_is_warned_of_double_faults() {
    let stopping = Monitor::new(|progress| match progress {
        Progress::Warning(words) if words.contains("`event_kind`") => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    for (event, warns) in [(SECOND, true), (STROKE, false)] {
        let scenario = changed(event);
        let cases = Cases::simulate(&scenario, "default").unwrap();
        assert_eq!(Examples::new(&cases, &[], &stopping).is_err(), warns);
        assert_eq!(Stream::new(&scenario, "default", &[], 0, &stopping).is_err(), warns);
    }
}

#[test]
fn a_bad_event_is_refused() {
    let transformer = "transformer.T = { from = 'R', to = 'G', from_kv = 400, to_kv = 20, \
                       rating_mva = 300, x_percent = 12, vector_group = 'YNd1', to_neutral.r_ohm = 5 }";
    for (keys, words) in [
        ("fault.after_ms = 5", "[second_fault]"),
        (&SECOND.replace("'R'", "'R', inception_deg = 9"), "give `after_ms`"),
        (&BREAK.replace("30", "130"), "from 0 to 100"),
        (&BREAK.replace("30", "30, contact.side = 'load'"), "near, far, both"),
        (&STROKE.replace("'C'", "'AB'"), "one phase"),
        (&STROKE.replace("-2", "-30000"), "up to 1,000 kA"),
        (&STROKE.replace("-2", "-2, front_us = 30"), "2.4 to 10,000 times"),
        ("source.S.swing.slip_hz = 0", "swing = false"),
        ("source.S.swing.amplitude_deg = 30", "`amplitude_deg` and `frequency_hz`"),
        ("source.S.swing = { amplitude_deg = 200, frequency_hz = 1 }", "at most 180"),
        ("source.S.swing = { amplitude_deg = 20, frequency_hz = 50 }", "at most 4.1 Hz"),
        ("source.S.neutral.parallel_r_ohm = 5", "across nothing"),
        (transformer, "has no neutral"),
    ] {
        check(&format!("{TWO_SOURCES}[sets.a]\n{keys}"), keys, words);
    }
    for table in [
        "inverter.PV = { bus = 'R', voltage_kv = 400, rating_mva = 100, p_mw = 50 }",
        "breaker.S = { bus = 'S', line = 'L1', close_ms = 0, close_deg = 90 }",
    ] {
        let swinging = format!("{table}\n{TWO_SOURCES}[sets.a]\nsource.S.swing.slip_hz = 1");
        check(&swinging, table, "during a swing");
    }
}

fn warnings(changes: &str) -> String {
    only_set(changes).warnings().unwrap().concat()
}

#[test]
fn an_earthed_load_that_bypasses_a_neutral_draws_a_warning() {
    let network = "source.S.neutral.x_ohm = 900\nload.D.bus = 'R'\nload.D.r_ohm = 900\n";
    assert_eq!(warnings(network), "");
    let network = format!("{network}source.R.neutral.isolated = true\n");
    assert!(warnings(&network).contains("earthed star at bus `R`"));
    assert_eq!(warnings(&format!("{network}load.D.neutral.isolated = true")), "");
}

#[test]
fn a_stroke_that_would_flash_over_draws_a_warning() {
    let stroke = |km: u32, ka: i32| {
        warnings(&format!("lightning = {{ phase = 'A', location_km = {km}, peak_ka = {ka} }}"))
    };
    assert!(stroke(20, -30).contains("would flash over"));
    assert_eq!([stroke(20, -5), stroke(40, -30)], ["", ""]);
}
