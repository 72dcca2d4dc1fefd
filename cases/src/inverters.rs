//! Inverters in a case: how strong their grid is, and a plant in the place of a source.

use std::f64::consts::TAU;

use faultwave_simulator::{
    Bus, Case, Connection, Error, Flow, Impedance, Inverter, Network, Point, Shunt, ShuntKind,
    Source, SteadyState, Transformer, Winding,
};
use num_complex::Complex64;
use serde::Serialize;

use crate::as_built::rated_voltage;
use crate::builder::Builder;
use crate::sets::Seed;
use crate::wording::short;
use crate::{ScenarioError, Set};

/// At an inverter's own bus. Behind a step-up transformer, a grid whose ratio is 2 gives 1.6.
const LEAST_SHORT_CIRCUIT_RATIO: f64 = 1.5;

/// An inverter before time zero.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InverterState {
    pub name: String,
    pub control: &'static str,
    pub p_mw: f64,
    pub q_mvar: f64,
    pub voltage_pu: f64,
    pub current_pu: f64,
    pub short_circuit_ratio: f64,
}

impl InverterState {
    pub(crate) fn all(builder: &Builder, state: &SteadyState) -> Vec<Self> {
        let of = |(source, name): (&Source, &&str)| {
            let (unit, Flow::Power { active, reactive }) = (source.inverter?, source.flow?) else {
                return None;
            };
            let voltage_pu = voltage(state, source.bus).norm() / unit.voltage;
            let fault_level = short_circuit_power(&builder.case, source.bus, unit.voltage);
            Some(Self {
                name: (*name).to_owned(),
                control: unit.control.name(),
                p_mw: active / 1e6,
                q_mvar: reactive / 1e6,
                voltage_pu,
                current_pu: active.hypot(reactive) / unit.rating / voltage_pu,
                short_circuit_ratio: fault_level.unwrap_or(0.0) / unit.rating,
            })
        };
        builder.case.network.sources.iter().zip(&builder.sources).filter_map(of).collect()
    }
}

impl Set {
    /// A case's inverters before time zero.
    #[doc(hidden)]
    pub fn inverters(&self, number: usize) -> Result<Vec<InverterState>, ScenarioError> {
        let all = self.build(number, true, |builder| {
            builder.case.steady_state().map(|state| InverterState::all(&builder, &state))
        });
        all?.map_err(|error| self.failure(number, error))
    }

    /// The error of a case in words, with the name of the inverter that it is about.
    pub(crate) fn reason(&self, number: usize, error: &Error) -> String {
        let Error::Inverter { index, failure } = *error else { return error.to_string() };
        let named = self.build(number, true, |builder| {
            // A stress may have put the inverter there.
            builder.case.network.sources.get(index)?.inverter?;
            Some(format!("`inverter.{}` {failure}", builder.sources[index]))
        });
        named.ok().flatten().unwrap_or_else(|| error.to_string())
    }
}

/// The positive-sequence voltage, line to line.
pub(crate) fn voltage(state: &SteadyState, bus: Bus) -> Complex64 {
    let phases = state.bus_voltages[bus.index()].into_iter().zip([0.0, TAU / 3.0, -TAU / 3.0]);
    phases.map(|(phase, turn)| phase * Complex64::cis(turn)).sum::<Complex64>() / 3f64.sqrt()
}

/// A swing takes some cycles to show, so a short record may hide that such a case is unstable.
pub(crate) fn weak_grid(builder: &Builder, state: &SteadyState) -> Option<String> {
    let mut all = InverterState::all(builder, state).into_iter();
    let weak = all.find(|it| it.short_circuit_ratio < LEAST_SHORT_CIRCUIT_RATIO)?;
    Some(format!(
        "has `inverter.{}` at a short-circuit ratio of {:.2}, and under {} it may be unstable in a \
         way that only a record of ten cycles or more shows; lower its `rating_mva`, or strengthen \
         the grid",
        weak.name,
        weak.short_circuit_ratio,
        short(LEAST_SHORT_CIRCUIT_RATIO)
    ))
}

/// The three-phase fault level at a bus of this `rated` voltage, without the inverters, in
/// volt-amperes. It is found from the voltage that a small reactor takes away.
fn short_circuit_power(case: &Case, bus: Bus, rated: f64) -> Option<f64> {
    /// In vars.
    const PROBE: f64 = 1e5;
    let mut grid = Case::new(case.with_load_flow_solved().ok()?.network.clone());
    grid.network.sources.retain(|source| source.inverter.is_none());
    let open = voltage(&grid.steady_state().ok()?, bus);
    let phase = Impedance::new(0.0, rated * rated / PROBE / (TAU * grid.network.frequency));
    let kind = ShuntKind::Impedance { phase, neutral: Impedance::default() };
    grid.network.shunts.push(Shunt::new(Point::Bus(bus), kind));
    let loaded = voltage(&grid.steady_state().ok()?, bus);
    (open.norm() > 0.1 * rated).then(|| PROBE / (open / loaded - 1.0).norm())
}

/// The case with a plant in place of the source behind its first recorder: a grid-following inverter
/// and a YNd1 transformer, rated for this `short_circuit_ratio` at the source's bus. The plant
/// delivers 20 to 100% of its rating, as the case's seed decides. The error says why there is none.
pub fn with_inverter(case: &Case, short_circuit_ratio: f64) -> Result<Case, String> {
    /// The plant's own voltage, and its transformer's leakage and magnetising reactance per unit.
    const COLLECTOR_VOLTAGE: f64 = 34.5e3;
    const LEAKAGE: f64 = 0.12;
    const MAGNETISING: f64 = 500.0;
    let behind = *sources_behind(&case.network, case.recorders[0].at)
        .first()
        .ok_or("there is no source behind the first recorder to replace")?;
    if behind.inverter.is_some() {
        return Err("the source behind the first recorder is an inverter already".to_owned());
    }
    if case.network.sources.iter().any(|source| source.swing.is_some()) {
        return Err("an inverter has no steady state in a power swing".to_owned());
    }
    let (bus, rated) = (behind.bus, rated_voltage(&case.network, behind.bus));
    let mut case = case.with_load_flow_solved().map_err(|error| error.to_string())?.into_owned();
    case.reference_bus.get_or_insert(case.network.sources[0].bus);
    case.network.sources.retain(|source| source.bus != bus);
    let fault_level = short_circuit_power(&case, bus, rated)
        .ok_or("an inverter needs a grid, and no other source feeds the line")?;

    let (network, rating) = (&mut case.network, fault_level / short_circuit_ratio);
    let (collector, ohms) = (network.add_bus(), rated * rated / rating);
    let henries = ohms / (TAU * network.frequency);
    network.transformers.push(Transformer::new(
        Winding::new(bus, rated, Connection::EarthedStar),
        Winding::new(collector, COLLECTOR_VOLTAGE, Connection::Delta),
        1,
        Impedance::new(LEAKAGE * ohms / 40.0, LEAKAGE * henries),
        MAGNETISING * henries,
    ));
    let output = 0.2 + 0.8 * Seed(case.seed).named("inverter").share();
    // It supplies the vars that its own current takes, or a weak grid's voltage would collapse.
    let vars = output * output * (LEAKAGE + 0.5 / short_circuit_ratio);
    let power = Complex64::new(output, vars) * rating;
    let unit = Inverter::new(COLLECTOR_VOLTAGE, rating);
    network.sources.push(unit.source(collector, power, network.frequency));
    Ok(case)
}

/// Whether there are inverters behind a recorder, and no other source.
pub fn is_fed_by_inverters(network: &Network, recorder: Point) -> bool {
    let sources = sources_behind(network, recorder);
    !sources.is_empty() && sources.iter().all(|source| source.inverter.is_some())
}

/// The sources that reach a recorder without its own line, those across the fewest branches first.
fn sources_behind(network: &Network, recorder: Point) -> Vec<&Source> {
    let (start, own) = match recorder {
        Point::Bus(bus) => (bus, None),
        Point::LineEnd(at) => {
            (network.lines[at.line].circuits[at.circuit][at.end as usize], Some(at.line))
        }
        _ => return Vec::new(),
    };
    let lines = network.lines.iter().enumerate().filter(|(line, _)| Some(*line) != own);
    let ties = network.breakers.iter().filter_map(|breaker| match breaker.to {
        Point::Bus(other) => Some([breaker.bus, other]),
        _ => None,
    });
    let branches: Vec<[Bus; 2]> = (lines.flat_map(|(_, line)| line.circuits.iter().copied()))
        .chain(network.series_capacitors.iter().map(|capacitor| capacitor.buses))
        .chain(network.transformers.iter().map(|unit| [unit.primary.bus, unit.secondary.bus]))
        .chain(ties)
        .collect();
    let (mut reached, mut next) = (vec![start], 0);
    while let Some(&bus) = reached.get(next) {
        for other in branches.iter().filter(|ends| ends.contains(&bus)).flatten() {
            if !reached.contains(other) {
                reached.push(*other);
            }
        }
        next += 1;
    }
    let at = |bus: Bus| network.sources.iter().filter(move |it| it.bus == bus && it.voltage > 0.0);
    reached.into_iter().flat_map(at).collect()
}
