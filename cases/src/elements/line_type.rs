//! `[line_type.NAME]`: the choice of kind, and the kind `sequence`.

use std::sync::{Arc, Mutex, PoisonError};

use faultwave_simulator::{LineType, PerMetre, SequenceLine};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Table;

use super::cable::Cable;
use super::overhead::Overhead;
use super::{ENABLED, Element};
use crate::as_built::Departure;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;
use crate::{limits, reader};

/// One way of describing a line type.
pub(super) trait CrossSection: Send + Sync {
    fn line_type(&self, angular_frequency: f64, departure: Departure) -> Result<LineType, Problem>;
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Sequence,
    Overhead,
    Cable,
}

pub(super) fn read(table: &Table) -> Result<Arc<dyn Element>, Problem> {
    fn read_as<C: CrossSection + DeserializeOwned + 'static>(
        table: &Table,
    ) -> Result<Arc<dyn Element>, Problem> {
        let description: C = reader::read_table(table, &["kind", ENABLED])?;
        Ok(Arc::new(Shared { description: Box::new(description), line_types: Mutex::default() }))
    }
    let help = "add kind = \"sequence\", \"overhead\" or \"cable\"";
    let kind = table.get("kind").ok_or_else(|| Problem::missing("`kind`", help))?;
    match reader::read(kind).map_err(|problem| problem.at("kind"))? {
        Kind::Sequence => read_as::<Sequence>(table),
        Kind::Overhead => read_as::<Overhead>(table),
        Kind::Cable => read_as::<Cable>(table),
    }
}

pub(super) fn schema(generator: &mut SchemaGenerator) -> Schema {
    let mut kinds = [
        ("sequence", Sequence::json_schema(generator)),
        ("overhead", Overhead::json_schema(generator)),
        ("cable", Cable::json_schema(generator)),
    ];
    for (kind, schema) in &mut kinds {
        schema.ensure_object()["properties"]["kind"] = serde_json::json!({ "const": kind });
    }
    json_schema!({ "anyOf": kinds.map(|(_, schema)| schema) })
}

/// A description, and the line types that all its cases share: on paper, and as built.
pub(crate) struct Shared {
    description: Box<dyn CrossSection>,
    line_types: Mutex<Vec<(Departure, Arc<LineType>)>>,
}

impl Shared {
    pub fn line_type(
        &self,
        angular_frequency: f64,
        departure: Departure,
    ) -> Result<Arc<LineType>, Problem> {
        let mut known = self.line_types.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, line_type)) = known.iter().find(|(other, _)| *other == departure) {
            return Ok(line_type.clone());
        }
        let line_type = Arc::new(self.description.line_type(angular_frequency, departure)?);
        known.push((departure, line_type.clone()));
        Ok(line_type)
    }
}

impl Element for Shared {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let line_type = self.line_type(builder.angular_frequency(), Departure::NONE)?;
        builder.types_by_name.insert(builder.name(), builder.line_types.len());
        builder.line_types.push((builder.name(), line_type));
        builder.descriptions.push(self);
        Ok(())
    }
}

/// A transposed line, by its sequence values at the nominal frequency.
#[derive(Deserialize, JsonSchema)]
struct Sequence {
    /// Positive-sequence resistance.
    r1_ohm_per_km: NonNegative,
    /// Positive-sequence reactance.
    x1_ohm_per_km: Positive,
    /// Positive-sequence capacitance.
    c1_nf_per_km: Positive,
    /// Zero-sequence resistance.
    r0_ohm_per_km: NonNegative,
    /// Zero-sequence reactance.
    x0_ohm_per_km: Positive,
    /// Zero-sequence capacitance.
    c0_nf_per_km: Positive,
    /// Zero-sequence mutual resistance. Any mutual value makes a double circuit. Default: 0.
    r0m_ohm_per_km: Option<NonNegative>,
    /// Zero-sequence mutual reactance. Default: 0.
    x0m_ohm_per_km: Option<NonNegative>,
    /// Zero-sequence mutual capacitance. Default: 0.
    c0m_nf_per_km: Option<NonNegative>,
}

impl CrossSection for Sequence {
    fn line_type(&self, angular_frequency: f64, departure: Departure) -> Result<LineType, Problem> {
        let per_metre = |[resistance, reactance, capacitance]: [f64; 3]| {
            PerMetre::new(resistance / 1e3, reactance / 1e3 / angular_frequency, capacitance / 1e12)
        };
        let mut line = SequenceLine::new(
            per_metre([
                self.r1_ohm_per_km.get(),
                self.x1_ohm_per_km.get(),
                self.c1_nf_per_km.get(),
            ]),
            per_metre([
                self.r0_ohm_per_km.get(),
                self.x0_ohm_per_km.get(),
                self.c0_nf_per_km.get(),
            ]),
        );
        let mutual = [self.r0m_ohm_per_km, self.x0m_ohm_per_km, self.c0m_nf_per_km];
        if mutual.iter().any(Option::is_some) {
            line.mutual = Some(per_metre(mutual.map(|value| value.get_or(0.0))));
        }
        departure.change_sequences(&mut line);
        Ok(LineType::sequence(line)?)
    }
}

/// What a conductor or a cable carries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) enum Phase {
    A,
    B,
    C,
    #[serde(rename = "earth", alias = "ground")]
    Earth,
}

/// A phase of a circuit, which sorts in the simulator's order.
pub(super) fn position(circuit: Option<Circuit>, phase: Phase) -> (usize, Phase) {
    (circuit.map_or(0, Circuit::index), phase)
}

/// Sorts the items of the list `key` as A, B, C of each circuit in turn. The last circuit may
/// stop short, for the sake of its constants.
pub(super) fn in_phase_order<T>(
    key: &str,
    mut items: Vec<((usize, Phase), T)>,
) -> Result<Vec<T>, Problem> {
    require(!items.is_empty(), key, "no phase is listed", "list the phases A, B and C")?;
    items.sort_by_key(|(position, _)| *position);
    for (index, ((circuit, phase), _)) in items.iter().enumerate() {
        let place = 3 * circuit + *phase as usize;
        if place != index {
            let (place, flaw) =
                if place < index { (place, "listed twice") } else { (index, "missing") };
            let (phase, circuit) = (["A", "B", "C"][place % 3], place / 3 + 1);
            let message = format!("phase {phase} of circuit {circuit} is {flaw}");
            let help = "list A, B and C once each, with `circuit = 2` on those of a second circuit";
            return Err(Problem::new(message, help).at(key));
        }
    }
    Ok(items.into_iter().map(|(_, item)| item).collect())
}

/// Refuses a list `key` of more conductors than the limit.
pub(super) fn limit_conductors(key: &str, count: usize) -> Result<(), Problem> {
    let message = format!("a line type has at most {} conductors", limits::CONDUCTORS);
    require(count <= limits::CONDUCTORS, key, &message, "give a bundle as one, with `bundle`")
}
