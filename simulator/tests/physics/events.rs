//! Open conductors, double faults, swings and lightning, against answers that can be written down.

use std::f64::consts::TAU;

use faultwave_simulator::*;
use num_complex::Complex64;

use crate::networks::*;

fn on_line(line: usize, distance: f64) -> Place {
    Place::Line { line, circuit: 0, distance }
}

/// Two sources 20° apart, each behind these impedances, with a recorder at one `end` of the metre
/// of line between them.
fn tie(z1: Complex64, z0: Complex64, end: End) -> Case {
    let mut case = two_sources(sequence_line(true), 1.0);
    for source in &mut case.network.sources {
        (source.positive, source.zero) = (ohms(z1.re, z1.im), ohms(z0.re, z0.im));
    }
    case.recorders[0] = Recorder::new(Point::LineEnd(LineEnd::new(0, 0, end)), 10e3, 0.02, 0.12);
    case
}

fn settled(case: &Case, record: &Record, which: Channel) -> f64 {
    phasor(case, record, which, 0.1, 50.0).norm()
}

/// With one phase open the three sequence networks are in parallel across the break, and with two
/// they are in series.
#[test]
fn an_open_conductor_joins_the_sequence_networks() {
    let (z1, z0) = (Complex64::new(12.0, 30.0), Complex64::new(24.0, 54.0));
    let (drive, a) = (2.0 * PEAK * 10f64.to_radians().sin(), Complex64::cis(TAU / 3.0));
    let positive = drive / (z1 + z1 * z0 / (z1 + z0));
    let one_open = |turn: Complex64| positive * (turn * turn - (turn * z0 + z1) / (z1 + z0));
    for (phases, currents) in [
        ([true, false, false], [0.0, one_open(a).norm(), one_open(a.conj()).norm()]),
        ([false, true, true], [(3.0 * drive / (2.0 * z1 + z0)).norm(), 0.0, 0.0]),
    ] {
        for (distance, already_open) in [(0.0, false), (0.5, true), (1.0, false)] {
            let mut case = tie(z1 / 2.0, z0 / 2.0, End::From);
            let mut open = OpenConductor::new(on_line(0, distance), phases);
            open.already_open = already_open;
            case.events.push(Event::OpenConductor(open));
            let record = simulate(&case, Some(1e-5));
            for (which, current) in
                [Channel::Ia, Channel::Ib, Channel::Ic].into_iter().zip(currents)
            {
                let measured = settled(&case, &record, which);
                assert!((measured - current).abs() < 1.0, "{which:?}: {measured} for {current}");
            }
            let first = if phases[0] { Channel::Ia } else { Channel::Ib };
            assert_eq!(phasor(&case, &record, first, -0.02, 50.0).norm() < 1.0, already_open);
        }
    }
}

/// Without coupling between the phases, each side that touches the earth draws E / (Z + R).
#[test]
fn a_fallen_end_is_fed_from_its_own_side_only() {
    let z = Complex64::new(6.0, 15.0);
    for (touching, distance) in [([true, false], 0.0), ([false, true], 0.5), ([true, false], 1.0)] {
        for end in [End::From, End::To] {
            let mut case = tie(z, z, end);
            let mut open = OpenConductor::new(on_line(0, distance), [false, true, false]);
            open.contacts = touching.map(|it| it.then_some(EarthContact::new(0.04, 50.0)));
            case.events.push(Event::OpenConductor(open));
            let record = simulate(&case, Some(1e-5));
            let current = if touching[end as usize] { PEAK / (z + 50.0).norm() } else { 0.0 };
            assert!((settled(&case, &record, Channel::Ib) - current).abs() < 1.0, "{touching:?}");
            assert!(phasor(&case, &record, Channel::Ib, 0.015, 50.0).norm() < 1.0);
        }
    }
}

/// In an isolated network the current of two earth faults goes out along one line, through the
/// earth, and back along the other. Each line has (2·Z1 + Z0) / 3 in that loop.
#[test]
fn a_cross_country_fault_is_a_loop_through_the_earth() {
    let source = Complex64::new(6.0, 15.0);
    let (mut case, _) = feeder(ohms(source.re, source.im), 0.12);
    case.recorders[0].sample_rate = 10e3;
    let network = &mut case.network;
    (network.sources[0].neutral, network.lines[0].length) = (Neutral::Isolated, 2e3);
    let far = network.add_bus();
    network.lines.push(Line::new(sequence_line(true), network.sources[0].bus, far, 2e3));
    let mut case = faulted(case, 2e3, "AG", 3.0);
    let fault = Fault::new(1, 1e3, "BG".parse().unwrap(), 5.0);
    case.events.push(Event::Fault { after: 0.04, fault });

    let per_km = (2.0 * Complex64::new(0.0275, 0.315) + Complex64::new(0.275, 1.0267)) / 3.0;
    let current = 3f64.sqrt() * PEAK / (2.0 * source + 3.0 * per_km + 8.0).norm();
    for record in by_both_solvers(&case) {
        assert_near(settled(&case, &record, Channel::Ia), current, 1e-3);
        assert!(phasor(&case, &record, Channel::Ia, 0.019, 50.0).norm() < 1e-3 * current);
    }
}

/// L·di/dt + R·i = e₁ − e₂, integrated with the angle itself from long before the record.
#[test]
fn a_swing_drives_the_current_of_its_moving_angle() {
    let slip = Swing::Slip { frequency: -3.0, position: 2.0 };
    let oscillation = Swing::Oscillation { amplitude: 2.5, frequency: 4.0, position: 1.0 };
    let angles: [fn(f64) -> f64; 2] =
        [|time| 2.0 - 3.0 * TAU * time, |time| 2.5 * (1.0 + 4.0 * TAU * time).sin()];
    for (swing, angle) in [slip, oscillation].into_iter().zip(angles) {
        let z = Complex64::new(12.0, 30.0);
        let mut case = unfiltered(tie(z, z, End::From));
        let sources = &mut case.network.sources;
        (sources[0].swing, sources[1].positive) = (Some(swing), Impedance::default());
        (case.reference_bus, case.inception_angle) = (Some(sources[1].bus), 0.4);
        let measured = channel(&case, &simulate(&case, Some(1e-5)), Channel::Ia);

        let (step, mut current) = (1e-6, 0.0);
        for number in -150_000..120_000 {
            if number >= -20_000 && number % 100 == 0 {
                let sample = measured[(number + 20_000) as usize / 100];
                assert!((sample - current).abs() < 2.0, "{swing:?}: {sample} for {current}");
            }
            let time = (f64::from(number) + 0.5) * step;
            let carrier = OMEGA * time + 0.4;
            let drive = PEAK * ((carrier + 20f64.to_radians() + angle(time)).sin() - carrier.sin());
            current += (drive - z.re * current) / (z.im / OMEGA / step + z.re / 2.0);
        }
    }
}

#[test]
fn a_fault_during_a_swing_strikes_at_its_inception_angle() {
    let mut case = faulted(two_sources(sequence_line(true), 80e3), 0.0, "BC", 5.0);
    case.network.sources[0].swing = Some(Swing::Slip { frequency: 0.5, position: 1.5 });
    case.inception_angle = 0.0;
    let case = unfiltered(case);
    let voltage = during(&case, &simulate(&case, Some(1e-5)), Channel::Va, -1e-4, 0.0);
    assert!(voltage[0] < -1e3, "it is not rising to zero: {voltage:?}");
    assert_near(voltage[0], 2.0 * voltage[1], 1e-3);
}

/// Until an echo returns, a stroke sees two lines in parallel, each of (2·Z1 + Z0) / 3. The times
/// are read from the voltage as IEC 62305-1 defines them.
#[test]
fn a_stroke_raises_half_the_surge_impedance_times_its_current() {
    let surge = |reactance: f64, capacitance: f64| (reactance / OMEGA / capacitance).sqrt();
    let own = (2.0 * surge(0.315e-3, 13e-12) + surge(1.0267e-3, 8.5e-12)) / 3.0;
    for (front, tail) in [(8e-6, 20e-6), (10e-6, 350e-6)] {
        let mut case = two_sources(sequence_line(false), 100e3);
        let (struck, network) = (case.network.add_bus(), &mut case.network);
        network.lines[0].circuits[0][0] = struck;
        network.lines.push(Line::new(sequence_line(false), network.sources[0].bus, struck, 100e3));
        case.recorders[0] = Recorder::new(from_end(), 5e6, 0.0, 4e-4);
        let steady = channel(&case, &simulate(&case, Some(2e-7)), Channel::Vb);
        let stroke = Lightning::new(Place::Bus(struck), 1, -10e3, front, tail);
        case.events.push(Event::Lightning(stroke));
        for record in by_both_solvers(&case) {
            let voltage = channel(&case, &record, Channel::Vb).into_iter().zip(&steady);
            let shares: Vec<f64> = voltage.map(|(v, steady)| (v - steady) / (-5e3 * own)).collect();
            let crossings = |level: f64| -> Vec<f64> {
                let pairs =
                    shares.windows(2).zip(0..).filter(|(it, _)| (it[0] < level) != (it[1] < level));
                pairs
                    .map(|(it, at)| (f64::from(at) + (level - it[0]) / (it[1] - it[0])) / 5e6)
                    .collect()
            };
            let (early, late) = (crossings(0.1)[0], crossings(0.9)[0]);
            assert_near(shares.iter().copied().fold(0.0, f64::max), 1.0, 1e-3);
            assert_near(1.25 * (late - early), front, 3e-3);
            assert_near(crossings(0.5)[1] - (early - 0.1 * front), tail, 3e-3);
        }
    }
}

/// The stroke's front is far shorter than the time step here.
#[test]
fn the_solvers_agree_on_each_event() {
    let place = on_line(0, 30e3);
    let mut open = OpenConductor::new(place, [true, false, false]);
    open.contacts[1] = Some(EarthContact::new(0.015, 20.0));
    let second = Event::Fault { after: 0.004, fault: Fault::at(place, "BC".parse().unwrap(), 2.0) };
    let stroke = Event::Lightning(Lightning::new(place, 0, -2e3, 1.2e-6, 50e-6));
    let healthy = two_sources(flat_tower(false), 80e3);
    let mut swinging = faulted(healthy.clone(), 60e3, "AG", 5.0);
    swinging.network.sources[1].swing =
        Some(Swing::Oscillation { amplitude: 1.0, frequency: 2.0, position: 0.5 });
    for event in [Event::OpenConductor(open), second, stroke] {
        for mut case in [healthy.clone(), swinging.clone()] {
            case.events.push(event.clone());
            let error = error_against_frequency_domain(&case);
            assert!(error < 0.003, "{event:?}: {error}");
        }
    }
}

/// The contact reverses the current through the break at once.
#[test]
fn a_break_does_not_open_at_the_jump_that_its_own_contact_makes() {
    for angle in [0.2, 0.7, 1.6] {
        let mut case = two_sources(sequence_line(true), 100e3);
        let mut open = OpenConductor::new(on_line(0, 20e3), [true, false, false]);
        open.contacts[0] = Some(EarthContact::new(0.003, 0.0));
        case.events.push(Event::OpenConductor(open));
        (case.network.sources[0].angle, case.inception_angle) = (0.05, angle);
        let error = error_against_frequency_domain(&case);
        assert!(error < 0.005, "at {angle}: {error}");
    }
}

/// Cases that differ only in their angle share runs, which must not scale a stroke.
#[test]
fn a_stroke_is_the_same_in_any_company() {
    let mut case = faulted(two_sources(sequence_line(true), 80e3), 30e3, "AG", 10.0);
    case.events.push(Event::Lightning(Lightning::new(on_line(0, 30e3), 0, -3e4, 4e-6, 80e-6)));
    let cases = [0.0, 1.0, 2.0, 3.0].map(|angle| {
        case.inception_angle = angle;
        case.clone()
    });
    let together = Simulator::new(&cases, Some(5e-6)).unwrap().run(&cases).remove(3).unwrap();
    assert!(together == simulate(&case, Some(5e-6)));
}
