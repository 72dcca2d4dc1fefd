//! What a set may ask for, but is unlikely to mean.

mod events;
mod lines;
mod state;

use faultwave_simulator::{Case, FaultPath, Impedance, SteadyState};

use super::Set;
use crate::ScenarioError;
use crate::builder::Builder;
use crate::wording::short;

/// How many of a set's cases are looked at.
const SAMPLE: usize = 100;
/// A fault of fewer ohms than this is bolted, and one within so many metres of a bus is at it.
const BOLTED: f64 = 1e-3;
const AT_BUS: f64 = 1.0;

/// What is wrong with a case, in words that follow "case 7". Only the first such case is named.
type Doubt = fn(&Builder, &SteadyState) -> Option<String>;

const DOUBTS: &[Doubt] = &[
    lines::impossible_speed,
    lines::bergeron_cable,
    lines::lumped_resistance,
    shorted_ideal_source,
    events::earthed_load,
    events::flashover,
    faulted_outage,
    state::absurd_voltages,
    crate::inverters::weak_grid,
    state::beyond_knee,
    state::residual_flux_in_service,
];

impl Set {
    /// What the set asks for, but is unlikely to mean.
    pub fn warnings(&self) -> Result<Vec<String>, ScenarioError> {
        let mut warnings: Vec<String> = self.coarse_step().into_iter().collect();
        let mut doubts = DOUBTS.to_vec();
        let (mut balanced_faults, mut always_idle) = ([false; 2], None);
        for number in self.sample(SAMPLE) {
            self.build(number, false, |builder| {
                // A case without a steady state fails, with its own message, when it is run.
                if let Ok(state) = builder.case.steady_state() {
                    doubts.retain(|doubt| {
                        let found = doubt(&builder, &state);
                        warnings.extend(found.iter().map(|words| format!("case {number} {words}")));
                        found.is_none()
                    });
                }
                if let Some(earthed) = balanced_fault(&builder.case) {
                    balanced_faults[usize::from(earthed)] = true;
                }
                always_idle
                    .get_or_insert_with(|| builder.idle_keys.clone())
                    .retain(|key| builder.idle_keys.contains(key));
            })?;
        }
        warnings.extend(always_idle.into_iter().flatten().map(|(key, needs)| {
            format!("`{key}` has no effect without {needs}; add that, or remove the key")
        }));
        if balanced_faults == [true; 2] {
            warnings.push(
                "`fault.type` has both ABC and ABCG, which give the same waveforms on a balanced \
                 network such as this, so no classifier can tell them apart; keep one of the two"
                    .to_owned(),
            );
        }
        Ok(warnings)
    }

    fn coarse_step(&self) -> Option<String> {
        let step = self.time_step()?;
        let mut recorders = self.shape.recorders.iter();
        let (name, recorder, _) =
            recorders.find(|(_, recorder, _)| step * recorder.sample_rate > 1.0 + 1e-9)?;
        Some(format!(
            "`time_step_us` is {}, but recorder `{name}` samples every {} µs, so its samples are only interpolated; shorten the step, or leave it out",
            short(step * 1e6),
            short(1e6 / recorder.sample_rate)
        ))
    }
}

/// Whether the fault is earthed, if it is a three-phase one that sends no current to earth either
/// way. An arc, a varistor or a pole that opens acts on one phase at a time, and so does send some.
fn balanced_fault(case: &Case) -> Option<bool> {
    let (network, fault) = (&case.network, case.fault.as_ref()?);
    let is_balanced = fault.fault_type.phases() == [true; 3]
        && fault.path == FaultPath::Resistive
        && case.events.is_empty()
        && (fault.clears.is_none() && fault.other_circuit.is_none())
        && network.series_capacitors.iter().all(|capacitor| capacitor.varistor.is_none())
        && network.breakers.iter().all(|breaker| {
            let mut poles = breaker.poles.iter();
            poles.all(|pole| pole.commands.is_empty() && pole.closed == breaker.poles[0].closed)
        })
        && (network.lines.iter().enumerate())
            .filter(|&(index, _)| fault.bus.is_some() || fault.is_on(index))
            .all(|(_, line)| lines::is_transposed(line, network.frequency));
    is_balanced.then_some(fault.fault_type.is_earthed())
}

fn shorted_ideal_source(Builder { case, .. }: &Builder, _: &SteadyState) -> Option<String> {
    let fault = case.fault.as_ref().filter(|fault| fault.resistance < BOLTED)?;
    let bus = fault.bus.or_else(|| {
        let line = &case.network.lines[fault.line];
        let distances = [fault.distance, line.length - fault.distance];
        Some(line.circuits[fault.circuit][distances.iter().position(|&it| it < AT_BUS)?])
    })?;
    let mut sources = case.network.sources.iter();
    let is_shorted = sources.any(|it| it.bus == bus && it.positive == Impedance::default());
    is_shorted.then(|| {
        "is a bolted fault at a source without impedance, so its current means nothing; give the \
         source an impedance, or the fault a `resistance_ohm`"
            .to_owned()
    })
}

fn faulted_outage(builder: &Builder, _: &SteadyState) -> Option<String> {
    builder.is_outage_faulted.then(|| {
        "has its fault on the line that `load_flow.outage` names; in all such cases that line \
         stays in service, whatever the label says"
            .to_owned()
    })
}
