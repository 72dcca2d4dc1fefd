//! Seeded sweeps of random but realistic towers and cables. `FAULTWAVE_SWEEP=full` runs 200 towers
//! and 50 cables instead of the first few; add `--nocapture` to see each result.

use std::f64::consts::TAU;
use std::sync::Arc;

use faultwave_simulator::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::networks::*;

struct Dice(ChaCha8Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }
}

fn tower(dice: &mut Dice) -> LineType {
    let (spacing, height) = (dice.between(3.5, 13.0), dice.between(14.0, 35.0));
    let flat = [(-1.0, 0.0), (0.0, 0.0), (1.0, 0.0)];
    let triangle = [(-0.6, 0.0), (0.0, 0.8), (0.6, 0.0)];
    let vertical = [(0.7, 0.0), (0.9, 0.8), (0.6, 1.6)];
    let mut places = dice.pick(&[flat, triangle, vertical]).to_vec();
    if places == vertical && dice.between(0.0, 1.0) < 0.4 {
        places.extend(vertical.iter().rev().map(|&(x, y)| (-x, y)));
    }
    let radius = dice.between(8e-3, 21e-3);
    let mut wire =
        Conductor::new(0.0, 0.0, radius, dice.between(1.2e-5, 1.5e-5) / radius.powi(2) * 1e-3);
    (wire.bundle, wire.bundle_spacing, wire.sag) =
        (dice.pick(&[1, 2, 3, 4]), dice.between(0.3, 0.5), dice.between(0.0, 9.0));
    wire.inner_radius = dice.pick(&[0.0, 0.3 * radius]);
    let phase = |&(x, y): &(f64, f64)| {
        let mut phase = wire;
        (phase.x, phase.height) = (x * spacing, height + y * spacing);
        phase
    };
    let mut tower = Tower::new(places.iter().map(phase).collect(), dice.log_between(1.0, 1e4));
    let top = height
        + places.iter().map(|place| place.1).fold(0.0, f64::max) * spacing
        + dice.between(4.0, 9.0);
    let resistance = dice.log_between(0.3e-3, 4e-3);
    let earth_wires = dice
        .pick(&[&[][..], &[0.0], &[-0.6, 0.6]])
        .iter()
        .map(|x| Conductor::new(x * spacing, top, 5.5e-3, resistance))
        .collect();
    *(if dice.between(0.0, 1.0) < 0.2 {
        &mut tower.segmented_earth_wires
    } else {
        &mut tower.earth_wires
    }) = earth_wires;
    tower.transposed = dice.between(0.0, 1.0) < 0.25;
    LineType::overhead(tower).unwrap()
}

fn cable(dice: &mut Dice) -> LineType {
    let core = dice.between(12e-3, 32e-3);
    let mut insulation = Dielectric::new(core + dice.between(12e-3, 28e-3), dice.between(2.2, 3.6));
    (insulation.loss_tangent, insulation.inner_screen, insulation.outer_screen) =
        dice.pick(&[(0.0, 0.0, 0.0), (4e-4, 1.5e-3, 1.2e-3), (3e-3, 1e-3, 1e-3)]);
    let sheath = Metal::new(
        insulation.radius + dice.between(0.5e-3, 3e-3),
        dice.pick(&[1.8e-8, 2.8e-8, 2.1e-7]),
    );
    let mut layers = vec![
        (Metal::new(core, dice.between(1.8e-8, 3.6e-8)), insulation),
        (sheath, Dielectric::new(sheath.radius + dice.between(3e-3, 6e-3), 2.3)),
    ];
    if dice.between(0.0, 1.0) < 0.15 {
        let mut armour = Metal::new(layers[1].1.radius + 5e-3, 1.8e-7);
        armour.permeability = 10.0;
        layers.push((armour, Dielectric::new(armour.radius + 4e-3, 2.5)));
    }
    let (apart, depth) =
        (2.0 * layers[layers.len() - 1].1.radius * dice.between(1.0, 4.0), dice.between(0.8, 2.0));
    let positions = dice
        .pick(&[[(-1.0, 0.0), (0.0, 0.0), (1.0, 0.0)], [(-0.5, 0.87), (0.0, 0.0), (0.5, 0.87)]])
        .map(|(x, y)| (x * apart, depth + y * apart));
    let mut cables = Cables::new(positions.to_vec(), layers, dice.log_between(10.0, 1e3));
    if dice.between(0.0, 1.0) < 0.2 {
        let beside = apart * dice.between(3.0, 10.0);
        cables.positions.extend(positions.map(|(x, depth)| (x + beside, depth)));
    }
    LineType::cable(cables).unwrap()
}

fn random_fault(dice: &mut Dice, line_type: LineType, length: f64) -> Case {
    let from_bus = dice.log_between(10.0, length / 2.0);
    let distance = dice.pick(&[from_bus, from_bus, length - from_bus]);
    let mut case = faulted(
        two_sources(Arc::new(line_type), length),
        distance,
        dice.pick(&FaultType::LABELS),
        dice.log_between(0.01, 100.0),
    );
    case.network.frequency = dice.pick(&[50.0, 60.0]);
    case.inception_angle = dice.between(0.0, TAU);
    case.recorders[0] = Recorder::new(from_end(), dice.pick(&[10e3, 20e3, 80e3]), 0.002, 0.02);
    case
}

/// Over one second the fault clears, one end opens and then the other, so that the line is left
/// ringing with nothing but its own losses to damp it. Returns how much the ringing has grown.
fn growth_in_a_second(mut case: Case, time_step: f64) -> f64 {
    case.fault.as_mut().unwrap().clears = Some(0.2);
    for (circuit, buses) in case.network.lines[0].circuits.clone().into_iter().enumerate() {
        for (end, command) in [(End::From, 0.4), (End::To, 0.3)] {
            let at = Point::LineEnd(LineEnd::new(0, circuit, end));
            case.network.breakers.push(Breaker::new(
                buses[end as usize],
                at,
                Schedule::new(true, vec![command]),
            ));
        }
    }
    case.recorders[0].after = 1.0;
    let record = simulate(&case, Some(time_step));
    let peak_between = |from: f64, to: f64| {
        let range = |values: Vec<f64>| {
            peak(
                &values[(from * values.len() as f64) as usize..(to * values.len() as f64) as usize],
            )
        };
        [Channel::Va, Channel::Vb, Channel::Vc]
            .map(|phase| range(channel(&case, &record, phase)))
            .into_iter()
            .fold(0.0, f64::max)
    };
    peak_between(0.9, 1.0) / peak_between(0.4, 0.55)
}

fn sweep(name: &str, counts: [u64; 2], limit: f64, case: impl Fn(&mut Dice) -> Case) {
    let full = std::env::var("FAULTWAVE_SWEEP").is_ok_and(|size| size == "full");
    let mut failures = Vec::new();
    for seed in 0..counts[usize::from(full)] {
        let cases = [case(&mut Dice(ChaCha8Rng::seed_from_u64(seed)))];
        let simulator = Simulator::new(&cases, None).unwrap();
        let record = match simulator.run(&cases).remove(0) {
            Ok(record) => record,
            Err(error) => {
                println!("{name} {seed}: {error}");
                failures.push(seed);
                continue;
            }
        };
        let error = cases[0]
            .relative_error(&record, &solve_in_frequency_domain(&cases[0]).unwrap())
            .unwrap();
        let growth = growth_in_a_second(cases[0].clone(), simulator.time_step());
        let (line, fault) = (&cases[0].network.lines[0], cases[0].fault.as_ref().unwrap());
        println!(
            "{name} {seed}: {} through {:.2} Ω at {:.0} of {:.0} m, step {:.2} µs, error {:.3}%, growth {growth:.3}",
            fault.fault_type,
            fault.resistance,
            fault.distance,
            line.length,
            simulator.time_step() * 1e6,
            100.0 * error
        );
        if !(error <= limit && growth <= 1.0) {
            failures.push(seed);
        }
    }
    assert!(failures.is_empty(), "these seeds failed: {failures:?}");
}

#[test]
fn random_towers_are_accurate_and_stable() {
    sweep("tower", [6, 200], 0.01, |dice| {
        let (line_type, length) = (tower(dice), dice.log_between(2e3, 1e6));
        random_fault(dice, line_type, length)
    });
}

#[test]
fn random_cables_are_accurate_and_stable() {
    sweep("cable", [1, 50], 0.015, |dice| {
        let (line_type, length) = (cable(dice), dice.log_between(100.0, 50e3));
        let mut case = random_fault(dice, line_type, length);
        case.network.lines[0].bonding = dice.pick(&[
            Bonding::BothEnds,
            Bonding::BothEnds,
            Bonding::OneEnd(End::From),
            Bonding::CrossBonded(1),
        ]);
        case.network.lines[0].earthing_resistance = dice.pick(&[0.0, 1.0]);
        // A smaller angle keeps the load on a short cable believable.
        case.network.sources[0].angle = 0.05;
        case
    });
}
