//! Each element's keys against SI values worked out by hand.

use std::f64::consts::PI;

use faultwave::Scenario;
use faultwave_simulator::*;

use crate::{assert_close, case, changed, only_set};

const OMEGA: f64 = 100.0 * PI;

#[test]
fn a_short_circuit_power_gives_the_impedance() {
    let source = case(
        "source.R = { x_over_r = false, time_constant_ms = 50, z0_over_z1 = 2, voltage_pu = 1.1 }",
    )
    .network
    .sources
    .remove(1);
    let Impedance { resistance, inductance, .. } = source.positive;
    assert_close(resistance.hypot(OMEGA * inductance), 20.0, 1e-12);
    assert_close(inductance / resistance, 0.05, 1e-12);
    assert_close(source.zero.inductance, 2.0 * inductance, 1e-12);
    assert_close(source.voltage, 440e3, 1e-12);
}

#[test]
fn reactances_stay_at_the_nominal_frequency() {
    let network = case("sets.a.actual_frequency_hz = [49, 51]").network;
    assert_eq!(network.frequency, 49.0);
    assert_close(network.sources[0].zero.inductance, 15.0 / OMEGA, 1e-12);
}

#[test]
fn a_source_can_be_ideal_and_distorted() {
    let text = "source.S = { ideal = true, harmonics = [{ order = 5, percent = 3 }], unbalance_percent = 2 }";
    let source = case(text).network.sources.remove(0);
    assert_eq!(source.positive, Impedance::default());
    assert_eq!(
        source.distortion,
        [Distortion::harmonic(5, 0.03, 0.0), Distortion::unbalance(0.02, 0.0)]
    );
}

#[test]
fn shunts_have_their_rated_power() {
    let shunts = case(
        "load.L = { bus = 'R', voltage_kv = 400, p_mw = 300, q_mvar = 400 }
        capacitor.C = { bus = 'R', voltage_kv = 400, q_mvar = 100 }
        reactor.X = { bus = 'R', line = 'L1', voltage_kv = 400, q_mvar = 80, neutral_x_ohm = 500 }
        arrester.A = { bus = 'R', protective_level_kv = 800 }",
    )
    .network
    .shunts;
    let kinds: Vec<_> = shunts.iter().map(|shunt| shunt.kind).collect();
    let [
        ShuntKind::Impedance { phase: load, .. },
        ShuntKind::Capacitor { capacitance, .. },
        ShuntKind::Impedance { phase: reactor, neutral },
        ShuntKind::Arrester(varistor),
    ] = kinds[..]
    else {
        panic!("{kinds:?}")
    };
    // 500 MVA at 400 kV is 320 Ω.
    assert_close(load.resistance, 320.0 * 0.6, 1e-12);
    assert_close(load.inductance * OMEGA, 320.0 * 0.8, 1e-12);
    assert_close(1.0 / (OMEGA * capacitance), 1600.0, 1e-12);
    assert_close(reactor.inductance * OMEGA, 2000.0, 1e-12);
    assert_close(neutral.inductance * OMEGA, 500.0, 1e-12);
    assert_eq!(shunts[2].at, Point::LineEnd(LineEnd::new(0, 0, End::To)));
    assert_eq!(varistor, Varistor::new(800e3, 10e3, 30.0));
}

#[test]
fn a_switched_transformer_gets_a_bus_and_a_breaker() {
    let network = case(
        "[transformer.T]
        from = 'R'
        to = 'MV'
        from_kv = 400
        to_kv = 20
        rating_mva = 200
        vector_group = 'YNd11'
        x_percent = 10
        saturation = { knee_pu = 1.25, residual_flux_pu = [0.5, -0.5, 0] }
        close_ms = 2",
    )
    .network;
    let (unit, breaker) = (&network.transformers[0], &network.breakers[0]);
    assert_eq!((breaker.bus, breaker.to), (network.sources[1].bus, Point::Bus(unit.primary.bus)));
    assert_eq!(breaker.poles[0], Schedule::new(false, vec![0.002]));
    assert_eq!((unit.secondary.connection, unit.clock), (Connection::Delta, 11));
    assert_close(unit.leakage.inductance * OMEGA, 80.0, 1e-12);
    // 326.6 kV peak at 50 Hz is 1039.6 V·s.
    assert_close(unit.saturation.unwrap().knee_flux, 1.25 * 1039.6, 1e-4);
    assert_close(unit.saturation.unwrap().residual_flux[1], -519.8, 1e-4);
}

#[test]
fn a_breaker_trips_the_faulted_pole_and_recloses() {
    let case = case(
        "fault = { type = 'bg', clears_ms = 100 }
        breaker.S = { bus = 'S', line = 'L1', open_ms = [20, 500], close_ms = 250, poles = 'faulted' }
        recorder.S.trigger = { breaker = 'S', pole = 'Last' }",
    );
    let poles = &case.network.breakers[0].poles;
    assert_eq!(poles[0], Schedule::new(true, vec![]));
    assert_eq!(poles[1], Schedule::new(true, vec![0.02, 0.25, 0.5]));
    assert_eq!(case.recorders[0].trigger, Some(Trigger::LastPole(0)));
    assert_eq!(case.fault.unwrap().clears, Some(0.1));
}

#[test]
fn the_faulted_poles_are_those_of_the_breakers_own_circuit_by_its_command() {
    let tripped = |after_ms: u32| {
        let breakers = case(&format!(
            "line_type.plain.x0m_ohm_per_km = 0.5
            fault = {{ other_circuit.phases = 'B', evolves = {{ after_ms = {after_ms}, type = 'CG' }} }}
            breaker.one = {{ bus = 'S', line = 'L1', open_ms = 20, poles = 'faulted' }}
            breaker.two = {{ bus = 'S', line = 'L1', circuit = 2, open_ms = 20, poles = 'faulted' }}"
        ))
        .network
        .breakers;
        [0, 1].map(|index| breakers[index].poles.each_ref().map(|pole| !pole.commands.is_empty()))
    };
    assert_eq!(tripped(10), [[true, false, true], [false, true, false]]);
    assert_eq!(tripped(30), [[true, false, false], [false, true, false]]);
}

#[test]
fn a_poles_delay_follows_the_closing_angle() {
    let cases = [case(
        "fault.type = 'none'
        source.R = false
        line.L1.length_km = 1
        breaker.S = { bus = 'S', line = 'L1', close_ms = 0, close_deg = 180, pole_delay_ms = [0, 1, 2] }
        recorder.S = { before_ms = 0, sample_rate_hz = 100000 }",
    )];
    let record = Simulator::new(&cases, Some(1e-6)).unwrap().run(&cases).remove(0).unwrap();
    // Time zero is at 90°, so phase A reaches 180° after 5 ms.
    for (current, closes_ms) in record.traces[0].values.chunks(2000).skip(3).zip([5.0, 6.0, 7.0]) {
        let first = current.iter().position(|sample| sample.abs() > 0.1).unwrap();
        assert_close(first as f64 / 100.0, closes_ms, 0.02);
    }
}

#[test]
fn the_measurement_chain_is_in_si() {
    let recorder = case(
        "[recorder.S]
        current_transformer = { ratio = 400, knee_v = 300, burden_ohm = 4, remanence_pu = 0.5 }
        voltage_transformer = { capacitance_nf = 50 }
        current_gain_error_percent = 2
        voltage_angle_error_deg = 9
        voltage_range_kv = 600
        current_range_ka = 40
        bits = 12
        clock_offset_ms = -0.5",
    )
    .recorders
    .remove(0);
    assert_eq!(recorder.current_transformer.unwrap().remanence, [0.5; 3]);
    assert_close(recorder.voltage_transformer.unwrap().capacitance, 50e-9, 1e-12);
    assert_eq!(
        (recorder.current_input.gain_error, recorder.current_input.range),
        (0.02, Some(40e3))
    );
    assert_close(recorder.voltage_input.angle_error, PI / 20.0, 1e-12);
    assert_eq!((recorder.bits, recorder.clock_offset), (Some(12), -0.0005));
}

#[test]
fn circuits_may_end_on_different_buses() {
    let case = case(
        "line_type.plain.x0m_ohm_per_km = 0.5
        line.L1.to = ['R', 'Q']
        recorder.Q = { bus = 'Q', line = 'L1', sample_rate_hz = 1000, after_ms = 5 }
        [fault]
        circuit = 2
        other_circuit = { phases = 'b', unearthed = true }
        arc.length_m = 2
        evolves = { after_ms = 8, type = 'ABG' }",
    );
    assert_eq!(case.recorders[1].at, Point::LineEnd(LineEnd::new(0, 1, End::To)));
    let fault = case.fault.unwrap();
    assert_eq!(fault.circuit, 1);
    assert_eq!(fault.other_circuit, Some(OtherCircuit::new(0, [false, true, false], false)));
    assert_eq!(fault.path, FaultPath::Arc { voltage: 3e3, time_constant: 0.5e-3 });
    assert_eq!(fault.evolves, Some((0.008, "ABG".parse().unwrap())));
}

/// S -L1-> J <-L2- K -capacitor- M -L3-> R
const ROUTE: &str = "line.L1.to = 'J'
    line.L2 = { from = 'K', to = 'J', length_km = 10, type = 'plain' }
    line.L3 = { from = 'M', to = 'R', length_km = 20, type = 'Plain' }
    series_capacitor.C = { from = 'K', to = 'M', x_ohm = 10 }
    sets.a.fault.location_km = [0, 100, 103, 130]\n";

#[test]
fn a_location_runs_along_lines_in_either_direction() {
    let places = |fault: &str| -> Vec<(usize, f64)> {
        let set = only_set(&format!("{ROUTE}{fault}"));
        let faults = (0..4).map(|case| set.case(case).unwrap().fault.unwrap());
        faults.map(|fault| (fault.line, fault.distance / 1e3)).collect()
    };
    let forwards = [(0, 0.0), (0, 100.0), (1, 7.0), (2, 20.0)];
    let backwards = [(2, 20.0), (0, 30.0), (0, 27.0), (0, 0.0)];
    assert_eq!(places("fault.line = ['L1', 'L2', 'L3']"), forwards);
    assert_eq!(places("fault.line = false"), forwards);
    assert_eq!(places("fault.line = ['L3', 'L2', 'L1']"), backwards);
    assert_eq!(places("fault = { line = ['L1', 'L2', 'L3'], from = 'R' }"), backwards);
}

#[test]
fn a_route_needs_only_lines() {
    let route = changed(&format!("source = false\nfault = false\n{ROUTE}")).route().unwrap();
    let sections: Vec<_> = route.sections.iter().map(|line| (&*line.name, line.reversed)).collect();
    assert_eq!(sections, [("L1", false), ("L2", true), ("L3", false)]);
    assert_eq!((route.length(), route.buses), (130e3, ["S".into(), "R".into()]));
    assert_eq!(route.recorders, [Some("S".into()), None]);
}

#[test]
fn a_catalogue_conductor_has_its_published_resistance() {
    let text = "frequency_hz = 60
        [line_type.one]
        kind = 'Overhead'
        earth_resistivity_ohm_m = 100
        conductors = [{ phase = 'a', x_m = 0, height_m = 20, conductor = 'drake', bundle = 2, bundle_spacing_m = 0.4 }]";
    let line_type = Scenario::parse("types", text).unwrap().line_type("one").unwrap();
    let ohms_per_1000_ft = line_type.constants(0.0).unwrap().impedance[0][0].re * 304.8;
    assert_close(ohms_per_1000_ft, 0.0214 / 2.0, 1e-3);
}
