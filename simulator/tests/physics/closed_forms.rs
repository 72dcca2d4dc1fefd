//! Faults whose answers can be written down.

use std::f64::consts::TAU;
use std::sync::Arc;

use faultwave_simulator::*;
use num_complex::Complex64;

use crate::networks::*;

/// A bolted three-phase fault at the crest sends −V to a resistive source, and each round trip
/// multiplies it by −Γ.
#[test]
fn reflections_follow_the_lattice_diagram() {
    let (length, resistance) = (30e3, 900.0);
    let (surge, travel) =
        ((0.315e-3 / OMEGA / 13e-12).sqrt(), length * (0.315e-3 / OMEGA * 13e-12).sqrt());
    let mut case =
        unfiltered(faulted(two_sources(sequence_line(false), length), length, "ABCG", 0.0));
    case.network.sources =
        vec![Source::new(case.network.sources[0].bus, 400e3, 0.0, ohms(resistance, 0.0))];
    case.recorders[0].sample_rate = 1e6;
    let healthy = Case::new(case.network.clone());
    let at_fault = healthy.steady_state().unwrap().bus_voltages[1][0].norm() * 2f64.sqrt();
    let record = simulate(&case, Some(1e-6));
    let mut unfaulted = case.clone();
    unfaulted.fault.as_mut().unwrap().resistance = 1e15;
    let flat = simulate(&unfaulted, Some(1e-6));

    let reflection = (resistance - surge) / (resistance + surge);
    for arrivals in 0..6 {
        let time = (2.0 * f64::from(arrivals) * travel * 1e6).round() / 1e6;
        let wave = |trip: i32| {
            -at_fault
                * (-reflection).powi(trip)
                * (OMEGA * (time - f64::from(2 * trip + 1) * travel)).cos()
        };
        let expected = (1.0 + reflection) * (0..arrivals).map(wave).sum::<f64>();
        let change = during(&case, &record, Channel::Va, time, 1.0)[0]
            - during(&case, &flat, Channel::Va, time, 1.0)[0];
        assert!(
            (change - expected).abs() < 1e-4 * at_fault,
            "after {arrivals} arrivals: {change} against {expected}"
        );
    }
}

#[test]
fn settled_currents_are_those_of_the_sequence_networks() {
    let (z1, z0) = (Complex64::new(6.0, 15.0), Complex64::new(12.0, 27.0));
    let a = Complex64::cis(TAU / 3.0);
    for resistance in [0.0, 8.0] {
        let (y1, y0) = (z1 + resistance, z0 + resistance);
        let double = PEAK / (y1 + y1 * y0 / (y1 + y0));
        let expected = [
            ("AG", Channel::Ia, 3.0 * PEAK / (2.0 * y1 + y0)),
            ("BC", Channel::Ib, (a * a - a) * PEAK / (2.0 * z1 + resistance)),
            ("BCG", Channel::Ib, double * (a * a - (a * y0 + y1) / (y1 + y0))),
            ("ABC", Channel::Ia, PEAK / (z1 + resistance / 3.0)),
            ("ABCG", Channel::Ia, PEAK / y1),
        ];
        for (fault_type, which, current) in expected {
            for distance in [0.0, 1.0] {
                let (mut case, _) = feeder(ohms(z1.re, z1.im), 0.12);
                case.network.sources[0].zero = ohms(z0.re, z0.im);
                case.inception_angle = TAU / 4.0;
                let case = unfiltered(faulted(case, distance, fault_type, resistance));
                let measured = phasor(&case, &simulate(&case, Some(1e-5)), which, 0.1, 50.0);
                assert!(
                    (measured - current).norm() < 2e-4 * current.norm(),
                    "{fault_type} through {resistance} Ω: {measured} against {current}"
                );
            }
        }
    }
}

/// A line's recorder sees a fault on its bus behind it, and so only what the far source feeds.
#[test]
fn a_fault_on_a_bus_is_behind_the_current_transformers() {
    let (near, far) = (Complex64::new(6.0, 15.0), Complex64::new(20.0, 60.0));
    let (mut case, far_bus) = feeder(ohms(near.re, near.im), 0.12);
    case.network.sources.push(Source::new(far_bus, 400e3, 0.0, ohms(far.re, far.im)));
    case.fault = Some(Fault::at_bus(case.network.sources[0].bus, "AG".parse().unwrap(), 4.0));
    case.inception_angle = TAU / 4.0;
    let case = unfiltered(case);
    let expected = -PEAK / (near * far / (near + far) + 4.0) * near / (near + far);
    let measured = phasor(&case, &simulate(&case, Some(1e-5)), Channel::Ia, 0.1, 50.0);
    assert!((measured - expected).norm() < 2e-4 * expected.norm(), "{measured} for {expected}");

    let mut case = two_sources(flat_tower(false), 80e3);
    case.fault = Some(Fault::at_bus(case.network.sources[1].bus, "BCG".parse().unwrap(), 2.0));
    assert!(error_against_frequency_domain(&case) < 0.002);
}

#[test]
fn an_earth_resistance_is_three_times_itself_in_the_zero_sequence() {
    let (z, earth) = (Complex64::new(6.0, 15.0), 10.0);
    let mut case = faulted(feeder(ohms(z.re, z.im), 0.12).0, 1.0, "BCG", 0.0);
    case.fault.as_mut().unwrap().earth_resistance = earth;
    let record = simulate(&case, Some(1e-5));
    let residual = phasor(&case, &record, Channel::Ib, 0.1, 50.0)
        + phasor(&case, &record, Channel::Ic, 0.1, 50.0);
    assert_near(residual.norm(), (3.0 * PEAK / (z + 2.0 * (z + 3.0 * earth))).norm(), 2e-4);
}

/// i = I·(sin(ωt + θ − φ) − sin(θ − φ)·exp(−t/τ)), at angles that are no whole number of steps.
#[test]
fn the_offset_depends_on_the_exact_inception_angle() {
    // The fault and the closed pole that measures it are a tenth of a milliohm each.
    let z = Complex64::new(1.0 + 2e-4, 15.0);
    for degrees in [0.0, 0.07, 33.3, 171.01f64] {
        let mut case = unfiltered(faulted(feeder(ohms(1.0, z.im), 0.04).0, 0.0, "ABCG", 0.0));
        case.inception_angle = degrees.to_radians();
        let (current, angle) = (
            during(&case, &simulate(&case, Some(1e-5)), Channel::Ia, 0.0, 1.0),
            case.inception_angle - z.arg(),
        );
        for (sample, measured) in current.iter().enumerate().skip(1) {
            let time = sample as f64 * 1e-5;
            let expected = PEAK / z.norm()
                * ((OMEGA * time + angle).sin()
                    - angle.sin() * (-time * OMEGA * z.re / z.im).exp());
            assert!(
                (measured - expected).abs() < 5e-5 * PEAK / z.norm(),
                "{degrees}° at {time}: {measured} against {expected}"
            );
        }
    }
}

/// An open line's far end is at V / cosh γl.
#[test]
fn without_a_fault_the_run_is_flat_and_shows_the_ferranti_rise() {
    let mut case = two_sources(flat_tower(true), 400e3);
    case.network.sources =
        vec![Source::new(case.network.sources[0].bus, 400e3, 0.0, Impedance::default())];
    case.recorders[0] =
        Recorder::new(Point::LineEnd(LineEnd::new(0, 0, End::To)), 20e3, 0.02, 0.04);
    let record = simulate(&case, None);
    let values = case.network.lines[0].line_type.constants(50.0).unwrap().sequences[0];
    let rise = ((values.positive_impedance * values.positive_admittance).sqrt() * 400e3)
        .cosh()
        .inv()
        .norm();
    assert_near(phasor(&case, &record, Channel::Vb, 0.01, 50.0).norm(), PEAK * rise, 1e-5);
    let voltage = channel(&case, &record, Channel::Vb);
    assert!(voltage.iter().zip(&voltage[400..]).all(|(early, late)| (early - late).abs() < 0.1));
}

#[test]
fn every_model_agrees_with_the_frequency_domain_at_any_place() {
    for model in [LineModel::Bergeron, LineModel::Pi(4), LineModel::FrequencyDependent] {
        for distance in [0.0, 3.0, 400.0, 37e3, 79.99e3, 80e3] {
            let mut case = faulted(two_sources(flat_tower(false), 80e3), distance, "CAG", 2.0);
            case.network.lines[0].model = model;
            let error = error_against_frequency_domain(&case);
            assert!(error < 0.005, "{model:?} at {distance} m: {error}");
        }
    }
}

/// A front on a line with constant R, L and C fades as exp(−R/2Z), and doubles at an open end.
#[test]
fn a_front_fades_along_a_distributed_resistance() {
    let (length, inductance, capacitance) = (25e3, 0.45e-6, 200e-12f64);
    let (surge, travel_time) =
        ((inductance / capacitance).sqrt(), length * (inductance * capacitance).sqrt());
    for resistance in [0.02e-3, 0.64e-3, 2e-3] {
        let values = PerMetre::new(resistance, inductance, capacitance);
        let cable = Arc::new(LineType::sequence(SequenceLine::new(values, values)).unwrap());
        let mut case = two_sources(cable, length);
        case.network.sources.pop();
        case.network.lines[0].model = LineModel::FrequencyDependent;
        let fault = faulted(case.clone(), 0.7 * length, "AG", 1.0);
        let error = error_against_frequency_domain(&fault);
        assert!(error < 0.005, "{resistance}: {error}");

        (case.network.sources[0].positive, case.network.sources[0].zero) = Default::default();
        let mut case = with_breaker(case, End::From, Schedule::new(false, vec![0.0]));
        let far_end = Point::LineEnd(LineEnd::new(0, 0, End::To));
        case.recorders[0] = Recorder::new(far_end, 2e6, 0.0, 3e-4);
        let case = unfiltered(case);
        let record = simulate(&case, Some(5e-7));
        let front = during(&case, &record, Channel::Va, travel_time + 3e-6, 1.0)[0];
        assert_near(front, 2.0 * PEAK * (-resistance * length / (2.0 * surge)).exp(), 0.005);
    }
}
