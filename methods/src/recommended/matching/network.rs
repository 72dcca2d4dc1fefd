//! The training network, with a fault that can be put anywhere along the protected route.

use std::f64::consts::TAU;

use faultwave_features::Sampling;
use faultwave_simulator::{Case, Fault, FaultSpectra, FaultType, Impedance, Record, Simulator};
use num_complex::Complex64;
use rand::{Rng, RngExt};

use super::Twin;
use crate::Waveforms;
use faultwave_cases::{Scenario, Section};

/// Further sources share the last one's scales.
const MOST_SOURCES: usize = 3;
/// A fault keeps this many metres from the ends of a line.
const CLEARANCE: f64 = 1.0;
/// In metres a second. They only bound a search, so they need not be exact.
const OVERHEAD_SPEED: f64 = 2.9e8;
const CABLE_SPEED: f64 = 1.5e8;
/// Simulated faults only teach the classifier, which reads phasors: a long step will do.
const TIME_STEP: f64 = 20e-6;
/// They span this ratio of resistances, and this logarithm of a source's impedance either way.
const RESISTANCE_SPAN: f64 = 300.0;
const SOURCE_SPAN: f64 = 0.3;

/// What a comparison with this network's records can draw on.
pub(super) struct Limits {
    /// Seconds from the arrival, before anything else switches.
    pub(super) window: f64,
    /// Hertz, below which little is aliased.
    pub(super) band: f64,
    /// Seconds for a wave to run along the route and back.
    pub(super) round_trip: f64,
}

/// A fault, and how the sources differ from the scenario's.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    pub(super) fault_type: FaultType,
    /// Metres along the route.
    pub(super) distance: f64,
    pub(super) resistance: f64,
    /// Logarithms of factors on each source's impedance: on the whole, then on the zero sequence.
    pub(super) scales: [[f64; 2]; MOST_SOURCES],
}

/// At each point, the six channels for each of two inception angles.
pub(super) type Response = Vec<[[Complex64; 6]; 2]>;

pub(in super::super) struct MatchedNetwork {
    case: Case,
    sampling: Sampling,
    /// The route's sections, each with its line's index.
    legs: Vec<(usize, Section)>,
    spectra: FaultSpectra,
    round_trip: f64,
}

impl MatchedNetwork {
    pub(super) fn new(
        twin: &Twin,
        points: impl FnOnce(Limits) -> Vec<Complex64>,
    ) -> Result<Self, String> {
        let unsuited = |error| format!("the scenario does not describe the records: {error}");
        let scenario = Scenario::parse("the stored scenario", &twin.scenario).map_err(unsuited)?;
        let (set, route) =
            (scenario.set(&twin.set).map_err(unsuited)?, scenario.route().map_err(unsuited)?);
        let recorder = set.layout().recorders.iter().position(|each| each.name == twin.recorder);
        let recorder = (recorder.filter(|_| twin.case < set.len()))
            .ok_or("the scenario lacks the recorder or the cases")?;
        let mut case = set.paper_case(twin.case).map_err(unsuited)?;
        if case.network.sources.iter().any(|source| source.inverter.is_some()) {
            return Err("that needs a linear network, and this one has an inverter".into());
        }
        case.recorders = vec![case.recorders.swap_remove(recorder)];
        case.keep_only_fault();

        let names = set.names(twin.case).map_err(unsuited)?.lines;
        let leg = |mut section: Section| {
            let line = names.iter().position(|name| *name == section.name)?;
            section.length = case.network.lines[line].length;
            Some((line, section))
        };
        let legs: Option<Vec<_>> = route.sections.into_iter().map(leg).collect();
        let legs = legs.ok_or("the training set lacks a line of the route")?;
        let transit = |(_, leg): &(usize, Section)| {
            leg.length / if leg.line_type.is_cable() { CABLE_SPEED } else { OVERHEAD_SPEED }
        };
        let round_trip = 2.0 * legs.iter().map(transit).sum::<f64>();

        let poles = case.network.breakers.iter().flat_map(|breaker| &breaker.poles);
        let switchings = poles.flat_map(|pole| pole.commands.iter().copied());
        let switchings = switchings.chain(case.fault.as_ref().and_then(|fault| fault.clears));
        let window = switchings
            .filter(|&time| time > 0.0)
            .fold(twin.cycles / scenario.frequency_hz(), f64::min);
        let band = case.recorders[0].anti_alias.cutoff.min(case.recorders[0].sample_rate / 4.0);
        let spectra = FaultSpectra::new(&case.network, points(Limits { window, band, round_trip }));
        let sampling = Sampling::new(case.recorders[0].sample_rate, scenario.frequency_hz());
        let sampling = sampling.map_err(|error| error.to_string())?;
        Ok(Self { case, sampling, legs, spectra, round_trip })
    }

    pub(super) fn points(&self) -> &[Complex64] {
        self.spectra.points()
    }

    /// The gain of the recorder's filter at so many hertz.
    pub(super) fn filter_gain(&self, frequency: f64) -> f64 {
        let filter = self.case.recorders[0].anti_alias;
        (1.0 + (frequency / filter.cutoff).powi(2 * filter.order as i32)).sqrt().recip()
    }

    /// The route's, in metres.
    pub(super) fn length(&self) -> f64 {
        self.legs.iter().map(|(_, leg)| leg.length).sum()
    }

    pub(super) fn round_trip(&self) -> f64 {
        self.round_trip
    }

    /// How many sources have scales of their own.
    pub(super) fn sources(&self) -> usize {
        self.case.network.sources.len().min(MOST_SOURCES)
    }

    /// The nearest distance at which a fault can be, with room for a small step further.
    pub(super) fn on_route(&self, distance: f64) -> f64 {
        distance.min(self.length() - 2.0 * CLEARANCE).max(CLEARANCE)
    }

    /// At the first `count` points; `None` if the network cannot be solved.
    pub(super) fn responses(
        &self,
        conditions: &[Conditions],
        count: usize,
    ) -> Option<Vec<Response>> {
        let cases: Vec<Case> = conditions.iter().map(|each| self.case(each)).collect();
        self.spectra.of(&cases, count).ok()
    }

    /// A fault of each type at this share of the route, under drawn conditions: its type, its
    /// location in kilometres and its record. Any that cannot be simulated are left out.
    pub(in super::super) fn simulate(
        &self,
        share: f64,
        types: &[FaultType],
        most_resistance: f64,
        random: &mut impl Rng,
    ) -> Vec<((FaultType, f64), Waveforms)> {
        let distance = share * self.length();
        let draw = |&fault_type: &FaultType| {
            let resistance = most_resistance / RESISTANCE_SPAN.powf(random.random());
            let scales =
                std::array::from_fn(|_| [random.random_range(-SOURCE_SPAN..SOURCE_SPAN), 0.0]);
            let mut case = self.case(&Conditions { fault_type, distance, resistance, scales });
            (case.inception_angle, case.seed) = (random.random_range(0.0..TAU), random.random());
            case
        };
        let cases: Vec<Case> = types.iter().map(draw).collect();
        let Ok(simulator) = Simulator::new(&cases, Some(TIME_STEP)) else { return Vec::new() };
        let outcomes = types.iter().zip(simulator.run(&cases));
        let labelled = |(&fault_type, record): (&FaultType, Result<Record, _>)| {
            Some(((fault_type, distance / 1e3), self.waveforms(&record.ok()?)))
        };
        outcomes.filter_map(labelled).collect()
    }

    fn waveforms(&self, record: &Record) -> Waveforms {
        let recorder = &self.case.recorders[0];
        let traces = record.traces[0].values.chunks(recorder.samples());
        let channels = recorder.channels.iter().zip(traces).map(|(channel, samples)| {
            (channel.name().to_owned(), samples.iter().map(|&sample| sample.into()).collect())
        });
        Waveforms { sampling: self.sampling, channels: channels.collect() }
    }

    fn case(&self, conditions: &Conditions) -> Case {
        let mut case = self.case.clone();
        for (index, source) in case.network.sources.iter_mut().enumerate() {
            let [whole, zero] = conditions.scales[index.min(MOST_SOURCES - 1)];
            let scaled = |impedance: Impedance, factor: f64| {
                Impedance::new(factor * impedance.resistance, factor * impedance.inductance)
            };
            source.positive = scaled(source.positive, whole.exp());
            source.zero = scaled(source.zero, (whole + zero).exp());
        }
        let (mut along, mut legs) = (conditions.distance, &self.legs[..]);
        while legs.len() > 1 && along > legs[0].1.length {
            along -= legs[0].1.length;
            legs = &legs[1..];
        }
        let (line, leg) = &legs[0];
        let along = along.min(leg.length - CLEARANCE).max(CLEARANCE);
        let distance = if leg.reversed { leg.length - along } else { along };
        let mut fault = Fault::new(*line, distance, conditions.fault_type, conditions.resistance);
        fault.circuit = leg.circuit;
        if let Some(usual) = case.fault.as_ref().filter(|_| !leg.line_type.is_cable()) {
            fault.earth_resistance = usual.earth_resistance;
        }
        case.fault = Some(fault);
        case
    }
}
