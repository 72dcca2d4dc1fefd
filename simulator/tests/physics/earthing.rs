//! Neutrals and earthing transformers against the sequence networks.

use faultwave_simulator::*;
use num_complex::Complex64;

use crate::networks::*;

/// Of each phase of a 20 kV network to earth, in farads.
const CAPACITANCE: f64 = 3e-6;
/// The reactance of the coil that is tuned to it.
const TUNED: f64 = 1.0 / (3.0 * OMEGA * CAPACITANCE);
const PHASE_PEAK: f64 = PEAK / 20.0;
const FAULT: f64 = 200.0;
const SERIES: Complex64 = Complex64::new(2.0, 4.0);
const ZIGZAG: Complex64 = Complex64::new(3.0, 30.0);

#[derive(Clone, Copy, Debug, PartialEq)]
enum StarPoint {
    Source,
    Primary,
    Secondary,
    Zigzag,
}

/// An earth fault on a bus that is fed through [`SERIES`], with the `neutral` at a star point.
fn earth_fault(star_point: StarPoint, neutral: Neutral, after: f64) -> Case {
    let mut network = Network::new(50.0);
    let (bus, series) = (network.add_bus(), ohms(SERIES.re, SERIES.im));
    let mut source = Source::new(bus, 20e3, 0.0, series);
    match star_point {
        StarPoint::Source => source.neutral = neutral,
        StarPoint::Zigzag => {
            source.neutral = Neutral::Isolated;
            let kind = ShuntKind::Zigzag(ohms(ZIGZAG.re, ZIGZAG.im));
            network.shunts.push(Shunt::new(Point::Bus(bus), kind));
            network.shunts[0].neutral = neutral;
        }
        StarPoint::Primary | StarPoint::Secondary => {
            source = Source::new(network.add_bus(), 110e3, 0.0, Impedance::default());
            let mut star = Winding::new(bus, 20e3, Connection::EarthedStar);
            star.neutral = neutral;
            let delta = Winding::new(source.bus, 110e3, Connection::Delta);
            let referred = SERIES * 5.5 * 5.5;
            network.transformers.push(match star_point {
                StarPoint::Primary => Transformer::new(star, delta, 1, series, 1e5),
                _ => Transformer::new(delta, star, 11, ohms(referred.re, referred.im), 1e5),
            });
        }
    }
    network.sources.push(source);
    let lines = ShuntKind::Capacitor { capacitance: CAPACITANCE, resistance: 0.0 };
    network.shunts.push(Shunt::new(Point::Bus(bus), lines));
    let mut case = Case::new(network);
    case.fault = Some(Fault::at_bus(bus, "AG".parse().unwrap(), FAULT));
    let mut recorder = Recorder::new(Point::Bus(bus), 10e3, 0.0, after);
    recorder.channels = vec![Channel::Va, Channel::Vb, Channel::Vc];
    case.recorders.push(recorder);
    case
}

fn coil(reactance: f64, parallel: f64) -> Neutral {
    Neutral::Earthed { impedance: ohms(0.0, reactance), parallel_resistance: Some(parallel) }
}

fn parallel(a: Complex64, b: Complex64) -> Complex64 {
    a * b / (a + b)
}

/// The peak of the zero-sequence voltage in the cycle from `time`.
fn displacement(case: &Case, record: &Record, time: f64) -> f64 {
    let phases = [Channel::Va, Channel::Vb, Channel::Vc];
    phases.map(|it| phasor(case, record, it, time, 50.0)).iter().sum::<Complex64>().norm() / 3.0
}

/// I = 3E / (2·Z1 + Z0 + 3R), where the neutral counts three times in Z0.
#[test]
fn an_earth_fault_draws_what_its_neutral_lets_through() {
    let resistor = Neutral::Earthed { impedance: ohms(40.0, 0.0), parallel_resistance: None };
    let lines = Complex64::new(0.0, -3.0 * TUNED);
    let of_coil = |reactance| parallel(Complex64::new(0.0, reactance), 1e4.into());
    for (neutral, impedance) in [
        (Neutral::Solid, Complex64::ZERO),
        (Neutral::Isolated, 1e12.into()),
        (resistor, 40.0.into()),
        (coil(TUNED, 1e4), of_coil(TUNED)),
        (coil(0.8 * TUNED, 1e4), of_coil(0.8 * TUNED)),
    ] {
        use StarPoint::*;
        for star_point in [Source, Primary, Secondary, Zigzag] {
            let own = if star_point == Zigzag { ZIGZAG } else { SERIES };
            let (z1, z0) = (parallel(SERIES, lines), parallel(own + 3.0 * impedance, lines));
            let current = 3.0 * PHASE_PEAK * z1 / SERIES / (2.0 * z1 + z0 + 3.0 * FAULT);
            let case = earth_fault(star_point, neutral, 0.14);
            for record in by_both_solvers(&case) {
                let through_fault = phasor(&case, &record, Channel::Va, 0.12, 50.0) / FAULT;
                assert_near(through_fault.norm(), current.norm(), 2e-3);
                assert_near(displacement(&case, &record, 0.12), (current * z0).norm() / 3.0, 2e-3);
            }
        }
    }
}

/// Once the arc is out, the coil rings with the lines, and the envelope fades as exp(−t / 6RC).
#[test]
fn a_petersen_coil_brings_the_voltage_back_slowly() {
    let mut case = earth_fault(StarPoint::Source, coil(TUNED - SERIES.im / 3.0, 5e3), 0.22);
    case.network.sources[0].zero.resistance = 0.0;
    case.fault.as_mut().unwrap().clears = Some(0.06);
    for record in by_both_solvers(&case) {
        let [early, late] = [0.1, 0.2].map(|time| displacement(&case, &record, time));
        assert_near(0.1 / (early / late).ln(), 6.0 * 5e3 * CAPACITANCE, 0.01);
    }
}

/// A third harmonic is the same in all phases, so it moves an isolated star point and nothing else.
#[test]
fn an_isolated_source_keeps_its_third_harmonic_to_itself() {
    for (neutral, share) in [(Neutral::Solid, 0.1), (Neutral::Isolated, 0.0)] {
        let mut case = earth_fault(StarPoint::Source, neutral, 0.02);
        case.fault = None;
        case.network.sources[0].distortion.push(Distortion::harmonic(3, 0.1, 0.0));
        let third = phasor(&case, &simulate(&case, Some(1e-5)), Channel::Va, 0.0, 150.0);
        assert!((third.norm() / PHASE_PEAK - share).abs() < 0.005, "{neutral:?}: {third}");
    }
}
