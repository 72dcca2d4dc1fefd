//! Networks and measures that several tests use.

use std::f64::consts::TAU;
use std::sync::Arc;

use faultwave_simulator::*;
use num_complex::Complex64;

pub const OMEGA: f64 = TAU * 50.0;

/// From ohms at 50 Hz.
pub fn ohms(resistance: f64, reactance: f64) -> Impedance {
    Impedance::new(resistance, reactance / OMEGA)
}

pub fn from_end() -> Point {
    Point::LineEnd(LineEnd::new(0, 0, End::From))
}

/// A transposed 400 kV line, with or without its resistance.
pub fn sequence_line(lossy: bool) -> Arc<LineType> {
    let loss = f64::from(u8::from(lossy));
    let positive = PerMetre::new(0.0275e-3 * loss, 0.315e-3 / OMEGA, 13e-12);
    let zero = PerMetre::new(0.275e-3 * loss, 1.0267e-3 / OMEGA, 8.5e-12);
    Arc::new(LineType::sequence(SequenceLine::new(positive, zero)).unwrap())
}

/// Twin bundles, 9 m apart, under two steel earth wires.
pub fn flat_tower(transposed: bool) -> Arc<LineType> {
    let phases =
        [-9.0, 0.0, 9.0].map(|x| bundled(Conductor::new(x, 25.0, 0.0175, 0.044e-3), 2, 0.45));
    let mut tower = Tower::new(phases.to_vec(), 100.0);
    tower.earth_wires = [-6.0, 6.0].map(|x| Conductor::new(x, 33.0, 0.0055, 2.86e-3)).to_vec();
    tower.transposed = transposed;
    Arc::new(LineType::overhead(tower).unwrap())
}

pub fn bundled(mut wire: Conductor, count: usize, spacing: f64) -> Conductor {
    (wire.bundle, wire.bundle_spacing) = (count, spacing);
    wire
}

/// Two sources joined by one line, with a 20 kHz recorder at its `from` end.
pub fn two_sources(line_type: Arc<LineType>, length: f64) -> Case {
    let mut network = Network::new(50.0);
    let buses = [network.add_bus(), network.add_bus()];
    for (bus, angle) in buses.into_iter().zip([20f64, 0.0]) {
        let mut source = Source::new(bus, 400e3, angle.to_radians(), ohms(1.31, 15.0));
        source.zero = ohms(2.33, 26.6);
        network.sources.push(source);
    }
    network.lines.push(Line::new(line_type, buses[0], buses[1], length));
    let mut case = Case::new(network);
    case.inception_angle = TAU / 4.0;
    case.recorders.push(Recorder::new(from_end(), 20e3, 0.005, 0.02));
    case
}

pub fn faulted(mut case: Case, distance: f64, fault_type: &str, resistance: f64) -> Case {
    case.fault = Some(Fault::new(0, distance, fault_type.parse().unwrap(), resistance));
    case
}

pub fn with_breaker(mut case: Case, end: End, schedule: Schedule) -> Case {
    let bus = case.network.lines[0].circuits[0][end as usize];
    case.network.breakers.push(Breaker::new(
        bus,
        Point::LineEnd(LineEnd::new(0, 0, end)),
        schedule,
    ));
    case
}

pub fn simulate(case: &Case, time_step: Option<f64>) -> Record {
    let cases = std::slice::from_ref(case);
    Simulator::new(cases, time_step).unwrap().run(cases).remove(0).unwrap()
}

pub fn by_both_solvers(case: &Case) -> [Record; 2] {
    [simulate(case, None), solve_in_frequency_domain(case).unwrap()]
}

/// One channel of the first recorder.
pub fn channel(case: &Case, record: &Record, channel: Channel) -> Vec<f64> {
    let recorder = &case.recorders[0];
    let place = recorder.channels.iter().position(|&kept| kept == channel).unwrap();
    record.traces[0]
        .values
        .chunks(recorder.samples())
        .nth(place)
        .unwrap()
        .iter()
        .map(|&value| f64::from(value))
        .collect()
}

pub fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

pub fn error_against_frequency_domain(case: &Case) -> f64 {
    case.relative_error(&simulate(case, None), &solve_in_frequency_domain(case).unwrap()).unwrap()
}

/// The samples of a channel from `from` up to `to` seconds.
pub fn during(case: &Case, record: &Record, which: Channel, from: f64, to: f64) -> Vec<f64> {
    let samples = case.recorders[0].times().into_iter().zip(channel(case, record, which));
    samples
        .filter(|sample| (from - 1e-12..to - 1e-12).contains(&sample.0))
        .map(|sample| sample.1)
        .collect()
}

/// The peak phasor at `frequency` over the 20 ms from `from`, against cos ωt.
pub fn phasor(
    case: &Case,
    record: &Record,
    which: Channel,
    from: f64,
    frequency: f64,
) -> Complex64 {
    let (values, rate) =
        (during(case, record, which, from, from + 0.02), case.recorders[0].sample_rate);
    let turned = |(index, value): (usize, &f64)| {
        value * Complex64::cis(-TAU * frequency * (from + index as f64 / rate))
    };
    values.iter().enumerate().map(turned).sum::<Complex64>() * 2.0 / values.len() as f64
}

/// A source that feeds a metre of line, which lets a recorder measure whatever is at the far bus.
pub fn feeder(impedance: Impedance, after: f64) -> (Case, Bus) {
    let mut network = Network::new(50.0);
    let (near, far) = (network.add_bus(), network.add_bus());
    network.sources.push(Source::new(near, 400e3, 0.0, impedance));
    network.lines.push(Line::new(sequence_line(true), near, far, 1.0));
    let mut case = Case::new(network);
    case.recorders.push(Recorder::new(from_end(), 100e3, 0.02, after));
    (case, far)
}

pub fn unfiltered(mut case: Case) -> Case {
    case.recorders[0].anti_alias.order = 0;
    case
}

/// Of a 400 kV phase.
pub const PEAK: f64 = 326_598.632;

#[track_caller]
pub fn assert_near(measured: f64, expected: f64, share: f64) {
    assert!(
        (measured - expected).abs() <= share * expected.abs(),
        "{measured} is not within {share} of {expected}"
    );
}
