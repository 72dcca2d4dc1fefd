//! `[fault]` and `[second_fault]`.

use faultwave_simulator::{self as simulator, Event, FaultPath};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use super::place::placed;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// The table of a further fault.
pub(super) const SECOND: &str = "second_fault";

placed! {
    /// A short circuit on a line or a bus.
    struct Fault {
        /// Puts the fault on this bus, behind every line's recorder, in place of a line and a location.
        bus: Option<String>,
        /// The phases, with G for earth; "none" for no fault.
        #[serde(rename = "type")]
        kind: FaultKind,
        /// From each phase to earth if the type has G, and otherwise between each pair. Default: 0.
        resistance_ohm: Option<NonNegative>,
        /// In [fault]: θ in v = V·sin θ for phase A's pre-fault voltage at the fault point. Default: 0.
        inception_deg: Option<Number>,
        /// In [second_fault]: when it strikes. Its own times count from then. Default: 0.
        after_ms: Option<Milliseconds>,
        /// Common to the phases of a type with G, on their way to earth. Default: 0.
        earth_resistance_ohm: Option<NonNegative>,
        /// Puts a dynamic arc in series with the resistance.
        arc: Option<Arc>,
        /// Makes the fault conduct only beyond a voltage.
        high_impedance: Option<HighImpedance>,
        /// Draws in further phases later.
        evolves: Option<Evolution>,
        /// Draws in phases of another circuit of the same line.
        other_circuit: Option<OtherCircuit>,
        /// After this time the fault goes out, each path at its next current zero.
        clears_ms: Option<Milliseconds>,
    }
}

/// An arc whose conductance g follows τ·dg/dt = abs(i) / (gradient · length) − g.
#[derive(Deserialize, JsonSchema)]
struct Arc {
    /// Of the arc.
    length_m: Positive,
    /// The voltage along the steadily burning arc. Default: 1.5.
    gradient_kv_per_m: Option<Positive>,
    /// τ. Default: 0.5.
    time_constant_ms: Option<Positive>,
}

/// A contact, such as a tree, that conducts only beyond a voltage of either sign.
#[derive(Deserialize, JsonSchema)]
pub(super) struct HighImpedance {
    /// The threshold in the positive half cycle.
    positive_kv: NonNegative,
    /// The size of the threshold in the negative half cycle. Default: `positive_kv`.
    negative_kv: Option<NonNegative>,
}

impl HighImpedance {
    pub fn path(&self) -> FaultPath {
        FaultPath::HighImpedance {
            positive_voltage: self.positive_kv.get() * 1e3,
            negative_voltage: self.negative_kv.get_or(self.positive_kv.get()) * 1e3,
        }
    }
}

/// A further fault at the same place.
#[derive(Deserialize, JsonSchema)]
struct Evolution {
    /// From the first fault's inception.
    after_ms: Milliseconds,
    /// The type whose paths join those already there.
    #[serde(rename = "type")]
    kind: FaultKind,
}

/// The part that a second circuit takes in a fault.
#[derive(Deserialize, JsonSchema)]
struct OtherCircuit {
    /// Which circuit. Default: the next.
    circuit: Option<Circuit>,
    /// Its phases that take part.
    phases: Phases,
    /// Keeps the whole fault off earth, so that type "AG" names phase A alone. Default: false.
    #[serde(default)]
    unearthed: bool,
}

impl Fault {
    fn path(&self) -> Result<FaultPath, Problem> {
        match (&self.arc, &self.high_impedance) {
            (None, None) => Ok(FaultPath::Resistive),
            (Some(arc), None) => Ok(FaultPath::Arc {
                voltage: arc.length_m.get() * arc.gradient_kv_per_m.get_or(1.5) * 1e3,
                time_constant: arc.time_constant_ms.get_or(0.5) / 1e3,
            }),
            (None, Some(contact)) => Ok(contact.path()),
            (Some(_), Some(_)) => {
                let message = "a fault is an arc or a high-impedance contact, not both";
                Err(Problem::new(message, "remove one, or set it to false").at("high_impedance"))
            }
        }
    }
}

impl OtherCircuit {
    fn convert(
        &self,
        builder: &Builder,
        fault: &simulator::Fault,
    ) -> Result<simulator::OtherCircuit, Problem> {
        require(fault.bus.is_none(), "", "a bus has no circuits", "put the fault on a line")?;
        let circuit = match self.circuit {
            Some(circuit) => builder.circuit(fault.line, circuit)?,
            None => (fault.circuit + 1) % builder.case.network.lines[fault.line].circuits.len(),
        };
        let help = "put the fault on a line with several circuits, and name two different ones";
        require(
            circuit != fault.circuit,
            "circuit",
            "there is no other circuit in the fault",
            help,
        )?;
        let earthed = fault.fault_type.is_earthed() && !self.unearthed;
        Ok(simulator::OtherCircuit::new(circuit, self.phases.0, earthed))
    }
}

impl Element for Fault {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let is_second = builder.name() == SECOND;
        let message = "time zero is the inception of [fault]";
        if is_second {
            require(self.inception_deg.is_none(), "inception_deg", message, "give `after_ms`")?;
        } else {
            require(
                self.after_ms.is_none(),
                "after_ms",
                message,
                "put a later one in [second_fault]",
            )?;
            builder.case.inception_angle = self.inception_deg.get_or(0.0).to_radians();
        }
        let Some(fault_type) = self.kind.0 else { return Ok(()) };
        let found = self.place().find(self.bus.as_deref(), builder)?;
        let mut fault =
            simulator::Fault::at(found.place, fault_type, self.resistance_ohm.get_or(0.0));
        fault.earth_resistance = self.earth_resistance_ohm.get_or(0.0);
        fault.path = self.path()?;
        fault.other_circuit = (self.other_circuit.as_ref())
            .map(|other| other.convert(builder, &fault))
            .transpose()
            .map_err(|problem| problem.at("other_circuit"))?;
        fault.evolves = (self.evolves.as_ref())
            .and_then(|later| Some((later.after_ms.get() / 1e3, later.kind.0?)));
        fault.clears = self.clears_ms.get().map(|time| time / 1e3);

        let in_cable =
            fault.bus.is_none() && builder.case.network.lines[fault.line].line_type.is_cable();
        let message = "a fault in a cable goes to the sheath, not through the earth";
        let help = "give it only to faults on overhead lines, in a part of a `union`";
        require(!in_cable || fault.earth_resistance == 0.0, "earth_resistance_ohm", message, help)?;
        let last_strike = fault.evolves.map_or(0.0, |(time, _)| time);
        let help = "give a time after 0, and after any `evolves.after_ms`";
        let in_order = fault.clears.is_none_or(|time| time > last_strike);
        require(in_order, "clears_ms", "the fault clears before it has struck", help)?;
        if is_second {
            builder
                .case
                .events
                .push(Event::Fault { after: self.after_ms.get_or(0.0) / 1e3, fault });
        } else {
            (builder.case.fault, builder.route) = (Some(fault), found.lines);
        }
        Ok(())
    }
}
