//! The line of a training scenario as its owner knows it, and what it makes of a record.

use std::f64::consts::TAU;
use std::fmt;

use faultwave_cases::inverters::is_fed_by_inverters;
use faultwave_cases::{Route, Scenario, Section};
use faultwave_features::classical::{
    self, Estimate, Inapplicable, Terminal, modified_takagi, negative_sequence, reactance,
    select_phases, takagi,
};
use faultwave_features::line_fit::{self, Filter, Fit, Joint, LineFit, Modes, Record, Sequences};
use faultwave_features::{Sampling, phasor, sinusoid};
use faultwave_simulator::{
    Bonding, Bus, Case, End, Fault, FaultSpectra, FaultType, LineEnd, Point, Recorder, ShuntKind,
};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::classical::ProtectedLine;
use crate::waveforms::Quantity;
use crate::{Unusable, Waveforms};

/// Fronts are timed at this many hertz, and slower than this many metres a second are in a cable.
const FRONT_FREQUENCY: f64 = 10e3;
const CABLE_SPEED: f64 = 2.4e8;
/// The ohms and henries of a far end that has no source behind it.
const OPEN_END: [f64; 2] = [1e5, 1.0];
/// The voltage before the fault is unlike the scenario's beyond this ratio, either way.
const NOVEL_LEVEL: f64 = 1.3;
/// Two cycles are alike if they differ by less than this share of the fault's change.
const ALIKE: f64 = 0.2;
const HARMONICS: [f64; 5] = [3.0, 5.0, 7.0, 11.0, 13.0];

/// Where in a scenario the line is found: in one training case, on paper.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Origin {
    pub scenario: String,
    pub set: String,
    pub case: usize,
    /// Of one end, or of both in the route's order.
    pub recorders: Vec<String>,
}

impl Origin {
    /// Those of [`Estimates::formulas`].
    pub fn formula_names(&self) -> &'static [&'static str] {
        match self.recorders.len() {
            1 => &["modified-takagi", "takagi", "reactance"],
            _ => &["negative-sequence"],
        }
    }
}

pub(super) struct KnownLine {
    fit: LineFit,
    /// As the formulas know it. Both start at the first recorder.
    route: classical::Route,
    /// Whether the first recorder is at the end that locations are measured to.
    pub is_mirrored: bool,
    /// Whether the scenario gives the recorders one clock.
    shares_clock: bool,
    /// The RMS of the first recorder's voltages before the fault.
    voltage: f64,
}

/// A distance, and a measure of how far it may be off, in metres.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub distance: f64,
    pub reach: f64,
}

/// What the fit and the formulas make of one fault, in metres from the first recorder.
#[derive(Clone, Default)]
pub(super) struct Estimates {
    /// `None` if no disturbance stands out.
    pub fault_type: Option<FaultType>,
    pub fit: Option<Fit>,
    pub formulas: Vec<Option<Candidate>>,
    pub has_novel_level: bool,
}

impl fmt::Debug for KnownLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("KnownLine").finish_non_exhaustive()
    }
}

impl KnownLine {
    /// The error completes "the line is not fitted, since".
    pub fn new(origin: &Origin) -> Result<Self, String> {
        let unsuited = |error| format!("the scenario does not describe the records: {error}");
        let scenario =
            Scenario::parse("the stored scenario", &origin.scenario).map_err(unsuited)?;
        let (set, mut route) =
            (scenario.set(&origin.set).map_err(unsuited)?, scenario.route().map_err(unsuited)?);
        if origin.case >= set.len() {
            return Err("the scenario lacks the cases".into());
        }
        let case = set.paper_case(origin.case).map_err(unsuited)?;
        let ends = path_of(&mut route, &case, &set.names(origin.case).map_err(unsuited)?.lines)?;
        let layouts = set.layout().recorders;
        let recorder = |name: &String| {
            let recorder = &case.recorders[layouts.iter().position(|it| it.name == *name)?];
            let outer = [ends[0][0], ends[ends.len() - 1][1]].map(Point::LineEnd);
            Some((outer.iter().position(|&end| end == recorder.at)?, recorder))
        };
        let recorders: Option<Vec<_>> = origin.recorders.iter().map(recorder).collect();
        let (sides, recorders): (Vec<usize>, Vec<&Recorder>) =
            recorders.ok_or("a recorder is not on an end of `fault.line`")?.into_iter().unzip();
        if sides.get(1) == Some(&sides[0]) {
            return Err("both recorders are at one end of the line".into());
        }
        // Their current misleads the phase selector, and is too small to show the fault's resistance.
        if recorders.iter().all(|recorder| is_fed_by_inverters(&case.network, recorder.at)) {
            return Err("only inverters feed this end (train at the other end, or on both)".into());
        }

        let frequency = scenario.frequency_hz();
        let formulas =
            ProtectedLine::along(&route, frequency).map_err(|error| error.to_string())?;
        let (is_mirrored, mut sections, mut ends) = (sides[0] == 1, route.sections, ends);
        if is_mirrored {
            sections.reverse();
            ends = ends.into_iter().rev().map(|[start, end]| [end, start]).collect();
        }
        let line = line_fit::Line {
            sections: sections.iter().map(describe).collect(),
            joints: joints(&case, &ends),
            frequency,
            far_source: source_behind(&case, ends[ends.len() - 1][1], frequency),
            is_sequence_line: sections.iter().any(|section| !section.line_type.has_geometry()),
        };
        let filters = recorders
            .iter()
            .map(|it| Filter { order: it.anti_alias.order, cutoff: it.anti_alias.cutoff });
        let rate = recorders.iter().map(|recorder| recorder.sample_rate).fold(f64::MAX, f64::min);
        let seconds = fault_seconds(&case, &recorders) - line.travel_time();
        let place =
            case.recorders.iter().position(|recorder| recorder == recorders[0]).unwrap_or(0);
        let steady = case.steady_state().map_err(|error| error.to_string())?;
        Ok(Self {
            fit: LineFit::new(line, filters.collect(), rate, seconds, |at, s| {
                modes(&sections[at], s)
            })
            .ok_or("the records hold too little of the fault")?,
            route: if is_mirrored { formulas.route.reversed() } else { formulas.route },
            is_mirrored,
            shares_clock: recorders.iter().all(|it| it.clock_offset == recorders[0].clock_offset),
            voltage: steady.recorders[place][0].norm(),
        })
    }

    pub fn length_km(&self) -> f64 {
        self.route.length() / 1e3
    }

    pub fn estimate(
        &self,
        records: &[Waveforms],
        far_start: Option<f64>,
    ) -> Result<Estimates, Unusable> {
        let (mut terminals, mut read) = (Vec::new(), Vec::new());
        for record in records {
            let (sampling, voltages) = (record.sampling, record.phases(Quantity::Voltage)?);
            let currents = record.phases(Quantity::Current)?;
            let channels = std::array::from_fn(|at| [voltages, currents][at / 3][at % 3]);
            let terminal = match terminal_of(channels, sampling) {
                Err(Inapplicable::NoDisturbance) => return Ok(Estimates::default()),
                other => other.map_err(|reason| Unusable(format!("the method {reason}")))?,
            };
            let [onset, count] = [terminal.onset(), terminal.fault_duration()]
                .map(|it| (it * sampling.rate()).round() as usize);
            read.push(Record { sampling, channels, fault: onset..onset + count });
            terminals.push(terminal);
        }
        let stronger = terminals.iter().max_by(|a, b| a.infeed().total_cmp(&b.infeed()));
        let phases = select_phases(stronger.expect("there is a record"));
        let fault_type: FaultType = phases.label().parse().expect("the selector names a type");
        let fault =
            line_fit::Fault { phases: fault_type.phases(), is_earthed: fault_type.is_earthed() };

        let (route, near) = (&self.route, &terminals[0]);
        let formulas: Vec<Option<Estimate>> = match terminals.get(1) {
            None => {
                [modified_takagi, takagi, reactance].map(|it| it(route, near, phases).ok()).into()
            }
            // Only sizes are compared, so the onsets line the records up well enough.
            Some(far) => {
                let aligned = near.onset() - far.onset();
                let solve = |far_start| negative_sequence(route, [near, far], far_start, phases);
                let estimate = solve(aligned).and_then(|rough| {
                    let sooner = 2.0 * route.time_to(rough.distance.clamp(0.0, route.length()));
                    solve(aligned + route.travel_time() - sooner)
                });
                vec![estimate.ok()]
            }
        };
        let candidate = |it: Estimate| Candidate { distance: it.distance, reach: it.uncertainty };
        let formulas = Vec::from_iter(formulas.into_iter().map(|it| it.map(candidate)));
        let guess = formulas
            .iter()
            .flatten()
            .next()
            .map_or(route.length() / 2.0, |it| it.distance.clamp(0.0, route.length()));
        let before = read[0].channels[..3].iter().flat_map(|phase| &phase[..read[0].fault.start]);
        let level =
            crate::statistics::mean(before.map(|sample| sample * sample)).unwrap_or(0.0).sqrt();
        let fit = self.fit.locate(&read, far_start.filter(|_| self.shares_clock), fault, guess);
        Ok(Estimates {
            fault_type: Some(fault_type),
            fit,
            formulas,
            has_novel_level: (level / self.voltage).ln().abs() > NOVEL_LEVEL.ln(),
        })
    }
}

/// In a record's first samples, strong harmonics can pass for a disturbance. An onset there is false
/// if the next cycle begins alike, and is then looked for again without the first cycle's harmonics.
fn terminal_of(channels: [&[f64]; 6], sampling: Sampling) -> Result<Terminal, Inapplicable> {
    let terminal = |[va, vb, vc, ia, ib, ic]: [Vec<f64>; 6]| {
        Terminal::new(sampling, Some([va, vb, vc]), Some([ia, ib, ic]))
    };
    let found = terminal(channels.map(Vec::from))?;
    let (cycle, count) = (sampling.samples_in(1.0), channels[0].len());
    let change =
        |n: usize| channels[3..].iter().map(|it| (it[n] - it[n - cycle]).abs()).sum::<f64>();
    let largest = |end: usize| (cycle..end.min(count)).map(change).fold(0.0, f64::max);
    let onset = (found.onset() * sampling.rate()) as usize;
    if 2 * onset >= cycle || largest(cycle + onset.max(cycle / 10)) >= ALIKE * largest(count) {
        return Ok(found);
    }
    let tone = |order: f64| Sampling::new(sampling.rate(), order * sampling.frequency()).ok();
    let cleaned = channels.map(|channel| {
        let mut samples = channel.to_vec();
        for tone in HARMONICS.into_iter().filter_map(tone) {
            let harmonic = sinusoid(phasor(&channel[..cycle], tone), 0, tone);
            samples.iter_mut().zip(harmonic).for_each(|(sample, part)| *sample -= part);
        }
        samples
    });
    Ok(terminal(cleaned).unwrap_or(found))
}

/// Gives the route's sections the case's own lines, and returns the two ends of each.
fn path_of(route: &mut Route, case: &Case, names: &[String]) -> Result<Vec<[LineEnd; 2]>, String> {
    let ends = route.sections.iter_mut().map(|section| {
        let index = names.iter().position(|name| *name == section.name)?;
        let line = &case.network.lines[index];
        (section.length, section.line_type) = (line.length, line.line_type.clone());
        let ends = if section.reversed { [End::To, End::From] } else { [End::From, End::To] };
        Some(ends.map(|end| LineEnd::new(index, section.circuit, end)))
    });
    ends.collect::<Option<_>>().ok_or("the training set lacks a line of the route".into())
}

fn modes(section: &Section, s: Complex64) -> Modes {
    // Crossed sheaths carry little current at the power frequency, but every wave's at high ones.
    let is_open = match section.bonding {
        Bonding::BothEnds => false,
        _ => section.line_type.is_cable() && s.norm() * section.length < 0.1 * CABLE_SPEED,
    };
    Modes::new(section.line_type.circuit_modes(s, section.circuit, is_open))
}

fn describe(section: &Section) -> line_fit::Section {
    let omega = TAU * FRONT_FREQUENCY;
    let waves = section.line_type.circuit_modes(Complex64::I * omega, section.circuit, false);
    let speed = waves.iter().map(|(propagation, _)| omega / propagation.im).fold(0.0, f64::max);
    let length = section.length;
    line_fit::Section { length, travel_time: length / speed, is_cable: speed < CABLE_SPEED }
}

fn bus_at(case: &Case, end: LineEnd) -> Bus {
    case.network.lines[end.line].circuits[end.circuit][end.end as usize]
}

/// What stands before each section and after the last: reactors, and series capacitors.
fn joints(case: &Case, ends: &[[LineEnd; 2]]) -> Vec<Joint> {
    let joint = |place: usize| {
        let sides = [place.checked_sub(1).map(|it| ends[it][1]), ends.get(place).map(|it| it[0])];
        let buses = sides.map(|side| side.map(|end| bus_at(case, end)));
        let is_here = |point: Point| match point {
            Point::LineEnd(end) => sides.contains(&Some(end)),
            Point::Bus(bus) => !buses.contains(&None) && buses.contains(&Some(bus)),
            _ => false,
        };
        let shunts = case.network.shunts.iter().filter(|shunt| is_here(shunt.at));
        let shunts = shunts.filter_map(|shunt| match shunt.kind {
            ShuntKind::Impedance { phase, neutral } => Some([0.0, 3.0].map(|times| {
                [
                    phase.resistance + times * neutral.resistance,
                    phase.inductance + times * neutral.inductance,
                ]
            })),
            _ => None,
        });
        let mut capacitors = case.network.series_capacitors.iter();
        let between = capacitors.find(|it| it.buses.iter().all(|&bus| buses.contains(&Some(bus))));
        Joint { shunts: shunts.collect(), capacitance: between.map(|it| it.capacitance) }
    };
    (0..=ends.len()).map(joint).collect()
}

/// The network behind an end of the line, as a recorder there sees it in an earth fault.
fn source_behind(case: &Case, end: LineEnd, frequency: f64) -> Sequences {
    let (mut case, omega) = (case.clone(), TAU * frequency);
    let middle = case.network.lines[end.line].length / 2.0;
    let mut fault = Fault::new(end.line, middle, "AG".parse().expect("it is a type"), 1.0);
    fault.circuit = end.circuit;
    (case.fault, case.recorders) =
        (Some(fault), vec![Recorder::new(Point::LineEnd(end), 1e5, 0.0, 0.01)]);
    case.keep_only_fault();
    let s = Complex64::new(0.1 * omega, omega);
    let Ok(spectra) = FaultSpectra::new(&case.network, vec![s]).of(&[case], 1) else {
        return [OPEN_END; 2];
    };
    let channels = spectra[0][0][0];
    [[2.0, -1.0, -1.0], [1.0; 3]].map(|weights| {
        let [voltage, current] = [0, 3].map(|first| {
            channels[first..].iter().zip(weights).map(|(value, by)| by * value).sum::<Complex64>()
        });
        let impedance = -voltage / current;
        let inductance = (impedance.im / omega).max(1e-6);
        let source = [(impedance.re - s.re * inductance).max(0.0), inductance];
        if impedance.norm() < OPEN_END[0] { source } else { OPEN_END }
    })
}

/// How long every record holds the fault, before anything else switches.
fn fault_seconds(case: &Case, recorders: &[&Recorder]) -> f64 {
    let poles = case.network.breakers.iter().flat_map(|breaker| &breaker.poles);
    let switchings = poles.flat_map(|pole| pole.commands.iter().copied());
    let later = case.fault.iter().flat_map(|fault| [fault.clears, fault.evolves.map(|it| it.0)]);
    let ends = recorders.iter().map(|recorder| recorder.after - recorder.jitter);
    switchings
        .chain(later.flatten())
        .filter(|&time| time > 0.0)
        .chain(ends)
        .fold(f64::MAX, f64::min)
}
