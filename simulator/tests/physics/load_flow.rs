//! The load flow, against a textbook's figures and against the powers that then flow.

use std::f64::consts::TAU;

use faultwave_simulator::*;
use num_complex::Complex64;

use crate::networks::*;

/// A lumped impedance of so many per unit on 100 MVA and 100 kV.
fn tie(from: Bus, to: Bus, resistance: f64, reactance: f64) -> Transformer {
    let [from, to] = [from, to].map(|bus| Winding::new(bus, 100e3, Connection::EarthedStar));
    Transformer::new(from, to, 0, ohms(100.0 * resistance, 100.0 * reactance), 1e9)
}

fn generator(bus: Bus, voltage: f64, flow: Flow) -> Source {
    let mut source = Source::new(bus, voltage, 0.0, ohms(1.0, 20.0));
    source.flow = Some(flow);
    source
}

fn load(bus: Bus, voltage: f64, power: Complex64) -> Shunt {
    let impedance = voltage * voltage / power.conj();
    let phase = ohms(impedance.re, impedance.im);
    let mut load =
        Shunt::new(Point::Bus(bus), ShuntKind::Impedance { phase, neutral: Impedance::default() });
    load.constant_power = Some(voltage);
    load
}

/// Line to line.
fn voltage(case: &Case, bus: Bus) -> Complex64 {
    case.steady_state().unwrap().bus_voltages[bus.index()][0] * 3f64.sqrt()
}

/// Saadat, Power System Analysis, example 6.10.
fn three_buses(demand: f64) -> (Case, [Bus; 3]) {
    let mut network = Network::new(50.0);
    let [a, b, c] = [(); 3].map(|()| network.add_bus());
    network.transformers =
        vec![tie(a, b, 0.02, 0.04), tie(a, c, 0.01, 0.03), tie(b, c, 0.0125, 0.025)];
    network.sources.push(generator(a, 105e3, Flow::Slack));
    // Two unlike machines on one bus.
    network.sources.push(generator(c, 104e3, Flow::PowerAndVoltage { active: 150e6 }));
    network.sources.push(generator(c, 104e3, Flow::PowerAndVoltage { active: 50e6 }));
    network.sources[2].positive = ohms(3.0, 70.0);
    // Star points take no part.
    network.sources[0].neutral = Neutral::Isolated;
    network.transformers.iter_mut().for_each(|unit| unit.secondary.neutral = Neutral::Isolated);
    network.shunts.push(load(b, 100e3, demand * Complex64::new(400e6, 250e6)));
    (Case::new(network), [a, b, c])
}

#[test]
fn three_buses_have_the_textbooks_voltages() {
    let (case, [_, load, generator]) = three_buses(1.0);
    for (bus, volts, degrees) in [(load, 97_168.0, -2.696), (generator, 104e3, -0.4988)] {
        assert_near(voltage(&case, bus).norm(), volts, 1e-5);
        assert_near(voltage(&case, bus).arg().to_degrees(), degrees, 3e-4);
    }
}

#[test]
fn too_much_load_is_refused_at_its_bus() {
    let (case, [_, load, _]) = three_buses(6.0);
    let error = case.steady_state().unwrap_err();
    assert!(matches!(error, Error::NoLoadFlow { bus, .. } if bus == Some(load)), "{error}");
}

#[test]
fn a_part_without_a_slack_is_refused() {
    let (mut case, _) = three_buses(1.0);
    case.network.sources.remove(0);
    assert!(case.steady_state().unwrap_err().to_string().contains("slack"));
}

#[test]
fn the_powers_asked_for_enter_a_line() {
    let mut case = two_sources(flat_tower(true), 200e3);
    case.network.sources[0].flow = Some(Flow::Power { active: 600e6, reactive: -80e6 });
    let phasors = case.steady_state().unwrap().recorders[0];
    let power: Complex64 = (0..3).map(|phase| phasors[phase] * phasors[3 + phase].conj()).sum();
    assert!((power - Complex64::new(600e6, -80e6)).norm() < 1e3, "{power}");
}

/// With no load, the far side lags by the shift. Between two stiff buses, P = V²·sin(shift)/X
/// flows back through it.
#[test]
fn a_phase_shifter_turns_the_voltage() {
    let mut network = Network::new(50.0);
    let [near, far] = [(); 2].map(|()| network.add_bus());
    network.transformers.push(tie(near, far, 0.0, 0.1));
    network.transformers[0].shift = TAU / 36.0;
    network.sources.push(generator(near, 100e3, Flow::Slack));
    let mut case = Case::new(network);
    assert_near(voltage(&case, far).arg().to_degrees(), -10.0, 1e-6);
    let active = 100e3 * 100e3 * (TAU / 36.0).sin() / 10.0;
    case.network.sources.push(generator(far, 100e3, Flow::PowerAndVoltage { active }));
    assert!((voltage(&case, far) - 100e3).norm() < 0.1);
}
