//! The tables of a scenario file. Each is a struct in the file's units that adds itself to a case.
//!
//! The comments on their fields are what `faultwave schema` prints.

mod breaker;
mod cable;
mod catalogue;
mod events;
mod fault;
mod inverter;
mod line;
mod line_type;
mod load_flow;
mod measurement;
mod neutral;
mod overhead;
mod place;
mod recorder;
mod settings;
mod shunt;
mod source;
mod transformer;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

pub use catalogue::CONDUCTORS;
pub(super) use line_type::Shared;
pub(super) use load_flow::LoadFlow;
pub(super) use settings::Settings;

use super::as_built::{AS_BUILT, AsBuilt};
use super::builder::Builder;
use super::error::Problem;
use super::key::Key;
use super::{limits, reader};

/// The key by which any element can be left out.
pub(super) const ENABLED: &str = "enabled";

pub(super) trait Element: Send + Sync {
    /// Converts to SI, and joins the case. A problem's key is relative to the element.
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem>;
}

type Read = fn(&Table) -> Result<Arc<dyn Element>, Problem>;

/// One kind of element.
pub(super) struct Kind {
    pub name: &'static str,
    /// Whether it is written `[kind.NAME]`, and there can be many.
    pub named: bool,
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    read: Read,
}

impl Kind {
    const fn single<E: Element + DeserializeOwned + JsonSchema + 'static>(
        name: &'static str,
    ) -> Self {
        let read: Read = |table| Ok(Arc::new(reader::read_table::<E>(table, &[ENABLED])?));
        Self { name, named: false, schema: E::json_schema, read }
    }

    const fn named<E: Element + DeserializeOwned + JsonSchema + 'static>(
        name: &'static str,
    ) -> Self {
        Self { named: true, ..Self::single::<E>(name) }
    }

    pub fn find(name: &str) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.name == name)
    }
}

/// In the order in which they join a case: each may refer to those before it.
pub(super) static KINDS: &[Kind] = &[
    Kind { name: "line_type", named: true, schema: line_type::schema, read: line_type::read },
    Kind::named::<line::Line>("line"),
    Kind::named::<line::SeriesCapacitor>("series_capacitor"),
    Kind::named::<transformer::Transformer>("transformer"),
    Kind::named::<source::Source>("source"),
    Kind::named::<inverter::Inverter>("inverter"),
    Kind::single::<fault::Fault>("fault"),
    Kind::single::<fault::Fault>(fault::SECOND),
    Kind::single::<events::OpenConductor>("open_conductor"),
    Kind::single::<events::Lightning>("lightning"),
    Kind::named::<breaker::Breaker>("breaker"),
    Kind::named::<shunt::Load>("load"),
    Kind::named::<shunt::Capacitor>("capacitor"),
    Kind::named::<shunt::Reactor>("reactor"),
    Kind::named::<shunt::EarthingTransformer>("earthing_transformer"),
    Kind::named::<shunt::Arrester>("arrester"),
    Kind::named::<recorder::Recorder>("recorder"),
    Kind::single::<LoadFlow>("load_flow"),
    Kind::single::<settings::Simulation>("simulation"),
    // It reads `enabled` itself, which unlike any other element's is false unless given.
    Kind {
        read: |table| Ok(Arc::new(reader::read_table::<AsBuilt>(table, &[])?)),
        ..Kind::single::<AsBuilt>(AS_BUILT)
    },
];

/// The key of the element that `key` lies in. That of the top-level settings is empty.
pub(super) fn owner(key: &Key) -> Key {
    let depth = Kind::find(key.part(0)).map_or(0, |kind| 1 + usize::from(kind.named));
    Key::from_parts(&key.parts()[..depth.min(key.parts().len())])
}

/// Cuts a scenario into the tables of its elements, the top-level settings first.
pub(super) fn split(scenario: &Table) -> Result<Vec<(Key, Table)>, Problem> {
    let is_setting = |name: &str| name != "sets" && Kind::find(name).is_none();
    let settings = scenario.iter().filter(|(name, _)| is_setting(name));
    let settings = settings.map(|(name, value)| (name.clone(), value.clone()));
    let mut tables = vec![(Key::ROOT, settings.collect())];
    for kind in KINDS {
        let key = Key::ROOT.child(kind.name);
        let elements = match scenario.get(kind.name) {
            Some(Value::Table(named)) if kind.named => {
                named.iter().map(|(name, value)| (key.child(name), value)).collect()
            }
            value => Vec::from_iter(value.map(|value| (key, value))),
        };
        for (key, value) in elements {
            match value {
                Value::Table(table) => tables.push((key, table.clone())),
                Value::Boolean(false) => {}
                Value::Boolean(true) if kind.name == AS_BUILT => {
                    let help =
                        "move it into a set, or write `as_built.enabled = true` for all sets";
                    return Err(Problem::new("this is a key of a set", help).under(&key));
                }
                _ => {
                    let name = if kind.named { ".NAME" } else { "" };
                    let help = format!("put the keys under a heading [{}{name}]", kind.name);
                    return Err(Problem::new("a table is wanted here", help).under(&key));
                }
            }
        }
    }
    if tables.len() > limits::ELEMENTS {
        let message = format!("the scenario passes the limit of {} elements", limits::ELEMENTS);
        return Err(Problem::new(message, "replace its remote parts by equivalent sources"));
    }
    Ok(tables)
}

/// An element that has been read.
#[derive(Clone)]
pub(super) struct Entry {
    pub key: Key,
    /// `None` if it is not enabled.
    pub element: Option<Arc<dyn Element>>,
}

/// Reads elements. Equal line types are read once, so that cases share their constants.
#[derive(Default)]
pub(super) struct ElementReader {
    line_types: Mutex<HashMap<String, Arc<dyn Element>>>,
}

impl ElementReader {
    /// A line type with a drawn value is new in every case, so the memory of them is bounded.
    const KEPT_LINE_TYPES: usize = 256;

    /// Checks every key that a scenario has, and passes over those that it lacks.
    pub fn check(&self, scenario: &Table) -> Result<Settings, Problem> {
        let tables = split(scenario)?;
        let settings = Settings::read(&tables[0].1)?;
        let mut problems =
            tables[1..].iter().filter_map(|(key, table)| self.read(key, table).err());
        problems.find(|problem| !problem.missing).map_or(Ok(settings), Err)
    }

    pub fn read(&self, key: &Key, table: &Table) -> Result<Entry, Problem> {
        let element = self.element(key, table).map_err(|problem| problem.under(key))?;
        Ok(Entry { key: key.clone(), element })
    }

    fn element(&self, key: &Key, table: &Table) -> Result<Option<Arc<dyn Element>>, Problem> {
        let Some(kind) = Kind::find(key.part(0)) else {
            return Ok(Some(Arc::new(Settings::read(table)?)));
        };
        let enabled = table.get(ENABLED).map_or(Ok(true), reader::read);
        let enabled = enabled.map_err(|problem| problem.at(ENABLED))?;
        let read =
            if kind.name == "line_type" { self.line_type(table) } else { (kind.read)(table) };
        match read {
            Err(problem) if enabled || !problem.missing => Err(problem),
            read => Ok(read.ok().filter(|_| enabled)),
        }
    }

    fn line_type(&self, table: &Table) -> Result<Arc<dyn Element>, Problem> {
        let description = format!("{table:?}");
        let mut known = self.line_types.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(line_type) = known.get(&description) {
            return Ok(line_type.clone());
        }
        if known.len() == Self::KEPT_LINE_TYPES {
            known.clear();
        }
        let line_type = line_type::read(table)?;
        known.insert(description, line_type.clone());
        Ok(line_type)
    }
}
