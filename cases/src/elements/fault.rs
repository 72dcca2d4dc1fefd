//! `[fault]`.

use faultwave_simulator::{self as simulator, FaultPath};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::route::{self, Leg};
use crate::values::*;

/// A short circuit on a line or a bus, from time zero.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Fault {
    /// The line, or several in a row. Default: all lines, in the file's order.
    line: Option<List<String>>,
    /// The bus that the location is measured from. Default: the start of the first line.
    from: Option<String>,
    /// Which circuit of a multi-circuit line. Default: 1.
    circuit: Option<Circuit>,
    /// Puts the fault on this bus, behind every line's recorder, in place of a line and a location.
    bus: Option<String>,
    /// The phases, with G for earth; "none" for no fault.
    #[serde(rename = "type")]
    kind: FaultKind,
    /// Along the lines, up to their whole length.
    location_km: Option<NonNegative>,
    /// The share of their whole length, in place of `location_km`.
    location_percent: Option<Percentage>,
    /// From each phase to earth if the type has G, and otherwise between each pair. Default: 0.
    resistance_ohm: Option<NonNegative>,
    /// θ in v = V·sin θ for phase A's pre-fault voltage at the fault point. Default: 0.
    inception_deg: Option<Number>,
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
struct HighImpedance {
    /// The threshold in the positive half cycle.
    positive_kv: NonNegative,
    /// The size of the threshold in the negative half cycle. Default: `positive_kv`.
    negative_kv: Option<NonNegative>,
}

/// A second fault at the same place.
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
    /// The leg that the fault is on, and its distance in metres from that line's `from` end.
    fn place<'l>(&self, legs: &'l [Leg]) -> Result<(&'l Leg, f64), Problem> {
        // Lengths such as 0.1 km and 0.2 km do not add up exactly.
        const ROUNDING: f64 = 1e-6;
        let length = legs.iter().map(|leg| leg.length).sum::<f64>() / 1e3;
        let location = match (self.location_km, self.location_percent) {
            (Some(km), None) => km.get(),
            (None, Some(percent)) => length * percent.get() / 100.0,
            (None, None) => {
                let help = "add it, `location_percent` or `bus`, here or as a set's axis";
                return Err(Problem::missing("`location_km`", help));
            }
            (Some(_), Some(_)) => {
                let help = "remove it or `location_km`, or set one of them to false";
                return Err(Problem::new("the place is given twice", help).at("location_percent"));
            }
        };
        let mut along = location * 1e3;
        for leg in legs {
            if along <= leg.length + ROUNDING {
                let along = if along >= leg.length - ROUNDING { leg.length } else { along };
                return Ok((leg, if leg.reversed { leg.length - along } else { along }));
            }
            along -= leg.length;
        }
        let message = format!("{location} km is beyond the end of the line, at {length} km");
        Err(Problem::new(message, format!("give a location from 0 to {length}")).at("location_km"))
    }

    fn path(&self) -> Result<FaultPath, Problem> {
        match (&self.arc, &self.high_impedance) {
            (None, None) => Ok(FaultPath::Resistive),
            (Some(arc), None) => Ok(FaultPath::Arc {
                voltage: arc.length_m.get() * arc.gradient_kv_per_m.get_or(1.5) * 1e3,
                time_constant: arc.time_constant_ms.get_or(0.5) / 1e3,
            }),
            (None, Some(contact)) => Ok(FaultPath::HighImpedance {
                positive_voltage: contact.positive_kv.get() * 1e3,
                negative_voltage: contact.negative_kv.get_or(contact.positive_kv.get()) * 1e3,
            }),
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
        builder.case.inception_angle = self.inception_deg.get_or(0.0).to_radians();
        let Some(fault_type) = self.kind.0 else { return Ok(()) };
        let resistance = self.resistance_ohm.get_or(0.0);
        let mut fault = if let Some(bus) = &self.bus {
            if self.location_km.is_some() || self.location_percent.is_some() {
                let key =
                    if self.location_km.is_some() { "location_km" } else { "location_percent" };
                builder.ignore(key, "`bus = false`");
            }
            simulator::Fault::at_bus(builder.bus("bus", bus)?, fault_type, resistance)
        } else {
            let legs =
                route::trace(builder, self.line.as_deref(), self.circuit, self.from.as_deref())?;
            let (leg, distance) = self.place(&legs)?;
            builder.route = legs.iter().map(|leg| leg.line).collect();
            let mut fault = simulator::Fault::new(leg.line, distance, fault_type, resistance);
            fault.circuit = leg.circuit;
            fault
        };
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
        builder.case.fault = Some(fault);
        Ok(())
    }
}
