//! Inverters against what grid codes ask of them, as measured on their waveforms.
//! `FAULTWAVE_SWEEP=full` runs 4,400 cases of the sweep instead of 176; add `--nocapture` for its figures.

use std::f64::consts::TAU;

use faultwave_simulator::*;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::networks::*;

const RATED: f64 = 400e3;
const RATING: f64 = 400e6;
const BASE_OHMS: f64 = RATED * RATED / RATING;
const CYCLE: f64 = 0.02;
const CONTROLS: [Control; 2] = [Control::GridFollowing, Control::GridForming];

fn unit(control: Control, injects: bool) -> Inverter {
    let mut unit = Inverter::new(RATED, RATING);
    (unit.control, unit.injects_negative_sequence) = (control, injects);
    unit
}

/// An inverter alone at the start of a line of this `length`, with the short-circuit `ratio` there.
fn plant(unit: Inverter, power: Complex64, ratio: f64, length: f64) -> Case {
    let mut case = two_sources(sequence_line(true), length);
    let sources = &mut case.network.sources;
    let reactance = BASE_OHMS / ratio - 0.315e-3 * length;
    sources[0] = unit.source(sources[0].bus, power * RATING, 50.0);
    sources[1] = Source::new(sources[1].bus, RATED, 0.0, ohms(reactance / 10.0, reactance));
    case.recorders[0] = Recorder::new(from_end(), 10e3, CYCLE, 0.3);
    case
}

/// The cycle from some time on, per unit.
struct Cycle {
    /// Zero, positive and negative sequence.
    voltages: [Complex64; 3],
    currents: [Complex64; 3],
}

impl Cycle {
    fn new(case: &Case, record: &Record, from: f64) -> Self {
        let sequences = |channels: [Channel; 3], base: f64| {
            let phases = channels.map(|channel| phasor(case, record, channel, from, 50.0) / base);
            [0.0, TAU / 3.0, -TAU / 3.0].map(|turn| {
                (phases[0] + phases[1] * Complex64::cis(turn) + phases[2] * Complex64::cis(-turn))
                    / 3.0
            })
        };
        Self {
            voltages: sequences([Channel::Va, Channel::Vb, Channel::Vc], PEAK),
            currents: sequences([Channel::Ia, Channel::Ib, Channel::Ic], PEAK / BASE_OHMS),
        }
    }

    fn power(&self) -> Complex64 {
        self.voltages[1] * self.currents[1].conj()
    }

    fn lead_in_degrees(&self) -> f64 {
        (self.currents[2] / self.voltages[2]).arg().to_degrees()
    }
}

/// In any phase, per unit.
fn highest_current(case: &Case, record: &Record, from: f64, to: f64) -> f64 {
    let phases = [Channel::Ia, Channel::Ib, Channel::Ic];
    let peaks = phases.map(|phase| peak(&during(case, record, phase, from, to)));
    peak(&peaks) * BASE_OHMS / PEAK
}

fn failure(case: &Case) -> Option<InverterFailure> {
    let cases = std::slice::from_ref(case);
    match Simulator::new(cases, Some(25e-6)).unwrap().run(cases).remove(0) {
        Err(Error::Inverter { index: 0, failure }) => Some(failure),
        outcome => outcome.map(|_| None).unwrap(),
    }
}

#[test]
fn it_delivers_the_power_asked_for_and_stays_there() {
    for control in CONTROLS {
        for power in [(0.8, 0.2), (0.0, 0.0), (-0.7, -0.1)].map(|(p, q)| Complex64::new(p, q)) {
            let mut case = plant(unit(control, true), power, 3.0, 100e3);
            case.network.lines[0].line_type = flat_tower(false);
            let record = simulate(&case, Some(50e-6));
            for from in [-CYCLE, 0.0, 0.28] {
                let delivered = Cycle::new(&case, &record, from).power();
                assert!((delivered - power).norm() < 1e-3, "{control:?}: {delivered} for {power}");
            }
        }
    }
}

#[test]
fn an_unbalanced_grid_gets_the_same_answer_before_time_zero_as_after() {
    for injects in [true, false] {
        let mut case = plant(unit(Control::GridFollowing, injects), 0.5.into(), 5.0, 50e3);
        case.network.sources[1].distortion.push(Distortion::unbalance(0.03, 1.0));
        let before = Cycle::new(&case, &simulate(&case, Some(50e-6)), -CYCLE);
        let admittance = before.currents[2].norm() / before.voltages[2].norm();
        assert!((admittance - if injects { 2.0 } else { 0.0 }).abs() < 0.02, "{admittance}");
    }
}

#[test]
fn reactive_current_follows_the_k_factor_within_four_cycles() {
    for (k_factor, dead_band) in [(2.0, 0.0), (4.0, 0.0), (6.0, 0.0), (2.0, 0.05)] {
        let mut unit = unit(Control::GridFollowing, true);
        (unit.k_factor, unit.dead_band, unit.current_limit) = (k_factor, dead_band, 2.0);
        let mut case = plant(unit, 0.2.into(), 5.0, 50e3);
        // A fault beyond a long line makes a shallow dip with hardly any jump in angle.
        let (grid, far) = (case.network.sources[1].bus, case.network.add_bus());
        case.network.lines.push(Line::new(sequence_line(true), grid, far, 600e3));
        case.fault = Some(Fault::new(1, 600e3, "BC".parse().unwrap(), 0.0));
        let record = simulate(&case, Some(25e-6));
        let before = Cycle::new(&case, &record, -CYCLE).voltages[1].norm();
        for (from, tolerance) in [(3.0 * CYCLE, 0.03), (0.28, 0.005)] {
            let cycle = Cycle::new(&case, &record, from);
            let [_, positive, negative] = cycle.voltages.map(Complex64::norm);
            let found = [cycle.power().im / positive, cycle.currents[2].norm()];
            for (found, change) in found.into_iter().zip([before - positive, negative]) {
                let expected = k_factor * (change - dead_band);
                assert!(expected > 0.1, "the dip is too shallow to tell");
                assert!((found - expected).abs() < tolerance, "{k_factor}: {found}, {expected}");
            }
        }
    }
}

/// When a parallel line opens, the bus's angle jumps against the grid's.
#[test]
fn only_a_grid_forming_control_resists_a_jump_in_angle() {
    let [following, forming] = CONTROLS.map(|control| {
        let mut case = plant(unit(control, true), 0.5.into(), 8.0, 50e3);
        let (grid, own) = (case.network.sources[1].bus, case.network.add_bus());
        let load = ShuntKind::Impedance { phase: ohms(BASE_OHMS, 0.0), neutral: ohms(0.0, 0.0) };
        case.network.shunts.push(Shunt::new(Point::Bus(own), load));
        let closing = Schedule::new(false, vec![0.0]);
        case.network.breakers.push(Breaker::new(grid, Point::Bus(own), closing));
        let record = simulate(&case, Some(25e-6));
        [0.015, 0.28].map(|from| Cycle::new(&case, &record, from).power().re - 0.5)
    });
    assert!(following[0].abs() < 0.02 && forming[0] > 0.05, "{following:?}, {forming:?}");
    assert!(following[1].abs() < 0.002 && forming[1].abs() < 0.002, "{following:?}, {forming:?}");
}

#[test]
fn a_sweep_over_grids_faults_and_controls_holds_the_limit_and_recovers() {
    const CLEARS: f64 = 0.2;
    let is_full = std::env::var("FAULTWAVE_SWEEP").is_ok_and(|value| value == "full");
    let mut random = ChaCha8Rng::seed_from_u64(2800);
    let draw = |number: usize| {
        let mut unit = unit(CONTROLS[number % 2], number % 4 < 2);
        unit.current_limit = random.random_range(1.1..1.3);
        unit.k_factor = random.random_range(2.0..6.0);
        let ratio = if number.is_multiple_of(3) { 2.0 } else { 2.0 * 10f64.powf(random.random()) };
        let length = (BASE_OHMS / ratio / 0.315e-3 * random.random_range(0.1..0.8)).min(200e3);
        let power = Complex64::new(random.random_range(-0.7..0.9), random.random_range(0.0..0.1));
        let distance = length * random.random_range(-0.2..1.2f64).clamp(0.0, 1.0);
        let resistance = if random.random() { 0.0 } else { 100f64.powf(random.random()) };
        let kind = FaultType::LABELS[number % 11];
        let mut case = faulted(plant(unit, power, ratio, length), distance, kind, resistance);
        case.inception_angle = random.random_range(0.0..TAU);
        case.fault.as_mut().unwrap().clears = Some(CLEARS);
        case.recorders[0].after = 0.6;
        case
    };
    let cases: Vec<Case> = (0..if is_full { 4400 } else { 176 }).map(draw).collect();
    let simulator = Simulator::new(&cases, Some(20e-6)).unwrap();
    let (mut worst, mut leads) = ([0f64; 5], [95f64; 2]);
    for (case, record) in cases.chunks(88).flat_map(|lot| lot.iter().zip(simulator.run(lot))) {
        let (unit, fault) = (case.network.sources[0].inverter.unwrap(), &case.fault);
        let record = record.unwrap_or_else(|error| panic!("{unit:?}, {fault:?}: {error}"));
        let [before, last, after] =
            [-CYCLE, CLEARS - CYCLE, 0.58].map(|from| Cycle::new(case, &record, from));
        let found = [
            highest_current(case, &record, 4.0 * CYCLE, CLEARS) / unit.current_limit,
            highest_current(case, &record, 0.0, 0.6) / unit.current_limit,
            if unit.injects_negative_sequence { 0.0 } else { last.currents[2].norm() },
            last.currents[0].norm(),
            (after.power() - before.power()).norm(),
        ];
        let allowed = [1.03, 1.3, 0.05, 0.001, 0.05];
        assert!(
            found.iter().zip(allowed).all(|(x, most)| *x < most),
            "{found:?}: {unit:?}, {fault:?}"
        );
        worst = std::array::from_fn(|at| worst[at].max(found[at]));
        if unit.injects_negative_sequence && last.voltages[2].norm() > 0.05 {
            let lead = last.lead_in_degrees();
            assert!((90.0..100.0).contains(&lead), "{lead}: {unit:?}, {fault:?}");
            leads = [leads[0].min(lead), leads[1].max(lead)];
        }
    }
    println!("steady and first peak, I2, I0 and recovery {worst:.4?}; I2 leads by {leads:.1?}");
}

#[test]
fn a_case_that_means_nothing_is_refused() {
    let following = unit(Control::GridFollowing, true);
    let overloaded = plant(following, Complex64::new(1.15, -0.3), 5.0, 50e3);
    assert!(matches!(failure(&overloaded), Some(InverterFailure::Overloaded(1.2..1.4))));

    let misrated = plant(Inverter::new(RATED / 2.0, RATING), 0.5.into(), 5.0, 50e3);
    assert!(matches!(failure(&misrated), Some(InverterFailure::OffRating(1.9..2.1))));

    let cut_off = |case| with_breaker(case, End::To, Schedule::new(true, vec![0.05]));
    let mut island = cut_off(plant(following, 0.8.into(), 5.0, 50e3));
    assert!(matches!(failure(&island), Some(InverterFailure::Overvoltage(0.05..0.1))));

    // A load keeps its voltage down, but nothing holds its frequency.
    let load = ShuntKind::Impedance { phase: ohms(0.6 * BASE_OHMS, 0.0), neutral: ohms(0.0, 0.0) };
    island.network.shunts.push(Shunt::new(Point::Bus(island.network.sources[0].bus), load));
    assert!(matches!(failure(&island), Some(InverterFailure::LostSynchronism(0.05..0.3))));
}

/// With no reactive current to hold its voltage up, it never settles in a fault on a very weak grid.
#[test]
fn a_swing_that_does_not_decay_is_refused() {
    let failures = [0.0, 2.0].map(|k_factor| {
        let mut unit = unit(Control::GridFollowing, true);
        unit.k_factor = k_factor;
        failure(&faulted(plant(unit, Complex64::new(0.7, 0.25), 1.0, 50e3), 25e3, "BC", 0.0))
    });
    assert!(matches!(failures, [Some(InverterFailure::Unstable(_)), None]), "{failures:?}");
}

#[test]
fn a_failure_after_a_record_ends_does_not_count_even_if_its_batch_runs_on() {
    let case = plant(unit(Control::GridFollowing, true), 0.8.into(), 5.0, 50e3);
    let long = with_breaker(case, End::To, Schedule::new(true, vec![0.05]));
    let mut short = long.clone();
    short.recorders[0].after = 0.04;
    let cases = [short, long];
    let records = Simulator::new(&cases, Some(25e-6)).unwrap().run(&cases);
    assert!(records[0].is_ok() && records[1].is_err());
}
