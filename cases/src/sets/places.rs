//! What a set needs to know of a fault's place: all the lines and buses, their lengths, and which
//! keys stand in for which.

use toml::{Table, Value};

use crate::elements::ENABLED;
use crate::error::Problem;
use crate::key::Key;
use crate::reader;
use crate::values::List;

/// In a set, the value of a key `line` or `bus` that stands for each of the scenario's.
const ALL: &str = "all";

/// The enabled elements of one `kind`, with their names.
fn enabled<'a>(scenario: &'a Table, kind: &str) -> impl Iterator<Item = (&'a String, &'a Value)> {
    let elements = scenario.get(kind).and_then(Value::as_table).into_iter().flatten();
    elements.filter(|(_, element)| element.is_table() && is_enabled(element.get(ENABLED)))
}

pub(super) fn is_enabled(switch: Option<&Value>) -> bool {
    switch.and_then(Value::as_bool) != Some(false)
}

/// One name or a list of them; none if `value` is anything else.
pub(super) fn names(value: &Value) -> Vec<String> {
    reader::read::<List<String>>(value).map_or(Vec::new(), |names| names.to_vec())
}

/// The list that `value` is short for, unless a line or a bus is itself called "all".
pub(super) fn all(key: &Key, value: &Value, scenario: &Table) -> Option<Value> {
    value.as_str().filter(|text| text.eq_ignore_ascii_case(ALL))?;
    let mut found: Vec<String> = Vec::new();
    match key.last() {
        "line" => found.extend(enabled(scenario, "line").map(|(name, _)| name.clone())),
        "bus" => {
            let kinds = ["line", "series_capacitor", "transformer", "source", "breaker"];
            let elements = kinds.into_iter().flat_map(|kind| enabled(scenario, kind));
            let ends = elements.flat_map(|(_, it)| ["bus", "from", "to"].map(|key| it.get(key)));
            for name in ends.flatten().flat_map(names) {
                if !found.contains(&name) {
                    found.push(name);
                }
            }
        }
        _ => return None,
    }
    found.iter().all(|name| value.as_str() != Some(name)).then(|| found.into())
}

/// The kilometres of the line or the lines that `value` names, as the scenario gives them.
pub(super) fn length_km(value: &Value, scenario: &Table) -> Result<f64, Problem> {
    let length = |name: &String| {
        let length = Key::from_parts(&["line", name, "length_km"]).find(scenario);
        length.and_then(reader::as_number).ok_or_else(|| {
            let help = "choose among lines that have `length_km` outside the set, or list weights";
            Problem::new(format!("there is no line `{name}` with a length to weigh it by"), help)
        })
    };
    names(value).iter().map(length).sum()
}

/// The keys beside `key` that give the same thing in another way.
pub(super) fn rivals(key: &str) -> &'static [&'static str] {
    match key {
        "bus" => &["line", "from", "circuit", "location_km", "location_percent"],
        "line" => &["bus"],
        "location_km" => &["bus", "location_percent"],
        "location_percent" => &["bus", "location_km"],
        _ => &[],
    }
}

/// The keys that a value at `key` takes the place of.
pub(super) fn displaced_by(key: &Key) -> Vec<Key> {
    match key.parts() {
        [table, name] if is_placed(table) => {
            rivals(name).iter().map(|rival| Key::from_parts(&[table, *rival])).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether the table of this name has the keys of a place.
pub(super) fn is_placed(table: &str) -> bool {
    ["fault", "second_fault", "open_conductor", "lightning"].contains(&table)
}
