//! A set's label columns, and their values in each case.

use std::collections::BTreeSet;

use faultwave_dataset::{Label, LabelColumn};
use toml::{Table, Value};

use super::axis::{Pick, Values};
use super::derived::Place;
use super::kinds::{self, FAULT, Signs};
use super::places;
use super::plan::Plan;
use crate::as_built::AS_BUILT;
use crate::elements::ENABLED;
use crate::key::Key;
use crate::reader;
use crate::values::{FaultKind, NO_FAULT};

pub const TYPE_LABEL: &str = "fault.type";
pub const LOCATION_LABEL: &str = "fault.location_km";
pub const RESISTANCE_LABEL: &str = "fault.resistance_ohm";
pub const INCEPTION_LABEL: &str = "fault.inception_deg";
/// The columns that every set has, in order.
pub const FAULT_LABELS: [&str; 4] = [TYPE_LABEL, LOCATION_LABEL, RESISTANCE_LABEL, INCEPTION_LABEL];
pub const EVENT_LABEL: &str = "event";
/// What happens in a case, in a set that has more than single faults. No key can change it.
pub const KIND_LABEL: &str = "event_kind";
/// In a file of chosen cases, each one's number in its whole set.
pub const ORIGINAL_NUMBER: &str = "scenario_case";

/// A scenario's value as a label of either kind.
#[derive(Clone)]
pub(super) struct Datum {
    number: f64,
    text: String,
    /// Whether a column of numbers would lose it.
    needs_text: bool,
}

impl Datum {
    pub fn new(key: &Key, value: &Value) -> Self {
        let is_fault_type = places::is_placed(key.part(0)) && key.last() == "type";
        let text = match reader::read::<FaultKind>(value) {
            Ok(kind) if is_fault_type => kind.label().to_owned(),
            _ => plain_text(value),
        };
        // A name is text, even if it is written as a number.
        let is_name = places::is_placed(key.part(0)) && ["line", "bus"].contains(&key.last());
        let number = reader::as_number(value).filter(|_| !is_name);
        let is_absent = value.as_bool() == Some(false) && key.last() != ENABLED;
        Self {
            number: number.unwrap_or(f64::NAN),
            text,
            needs_text: number.is_none() && !is_absent,
        }
    }

    /// The label of a key that the scenario leaves out.
    fn absent(key: &Key) -> Self {
        if key.is(RESISTANCE_LABEL) || key.is(INCEPTION_LABEL) {
            Self::new(key, &0.into())
        } else if key.last() == ENABLED {
            Self::new(key, &(key.part(0) != AS_BUILT).into())
        } else if key.is(TYPE_LABEL) {
            Self::new(key, &NO_FAULT.into())
        } else {
            let needs_text = key.is(EVENT_LABEL) || key.is(KIND_LABEL);
            Self { number: f64::NAN, text: String::new(), needs_text }
        }
    }

    pub fn label(&self, as_text: bool) -> Label<'_> {
        if as_text { Label::Text(&self.text) } else { Label::Number(self.number) }
    }
}

fn plain_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain_text).collect::<Vec<_>>().join(", "),
        _ => value.to_string(),
    }
}

/// Where one grid's cases get one label from.
enum Cell {
    Fixed(Datum),
    Axis(usize),
}

impl Cell {
    fn new(key: &Key, plan: &Plan, scenario: &Table) -> Self {
        match plan.axes.iter().position(|axis| axis.key == *key) {
            Some(index) => Self::Axis(index),
            None => Self::Fixed(
                key.find(scenario)
                    .map_or_else(|| Datum::absent(key), |value| Datum::new(key, value)),
            ),
        }
    }

    /// The values that it can take; `None` for the numbers of a range or a distribution.
    fn data<'a>(&'a self, plan: &'a Plan) -> Option<Vec<&'a Datum>> {
        match self {
            Self::Fixed(datum) => Some(vec![datum]),
            Self::Axis(index) => match &plan.axes[*index].values {
                Values::Listed(items) => Some(items.iter().map(|(_, datum)| datum).collect()),
                _ => None,
            },
        }
    }

    fn label<'a>(&'a self, plan: &'a Plan, point: &[Pick], as_text: bool) -> Label<'a> {
        match self {
            Self::Fixed(datum) => datum.label(as_text),
            Self::Axis(index) => plan.axes[*index].label(point[*index], as_text),
        }
    }
}

/// The keys that label a set over `scenario`. Each of its plans comes with what it makes of that.
pub(super) fn keys<'a>(
    mut plans: impl Iterator<Item = (&'a Plan, &'a Table)> + Clone,
    scenario: &Table,
) -> Vec<Key> {
    let axes = plans.clone().flat_map(|(plan, _)| &plan.axes).filter(|axis| !axis.fixes_shape());
    let mut further: BTreeSet<Key> = axes.map(|axis| axis.key.clone()).collect();
    further.extend(scenario.contains_key(EVENT_LABEL).then(|| Key::parse(EVENT_LABEL)));
    further.extend(Some(Key::parse("fault.bus")).filter(|key| key.find(scenario).is_some()));
    if plans.any(|(plan, table)| Signs::new(plan, table).need_label()) {
        further.extend([EVENT_LABEL, KIND_LABEL].map(Key::parse));
    }
    further.retain(|key| !FAULT_LABELS.iter().any(|name| key.is(name)));
    FAULT_LABELS.map(Key::parse).into_iter().chain(further).collect()
}

/// Where one grid's cases get their labels from.
pub(super) struct Row {
    cells: Vec<Cell>,
    fault_enabled: Cell,
    as_built: Cell,
    place: Place,
    signs: Signs,
}

impl Row {
    pub fn new(keys: &[Key], plan: &Plan, scenario: &Table) -> Self {
        let cells = keys.iter().map(|key| Cell::new(key, plan, scenario)).collect();
        let [fault_enabled, as_built] = ["fault", AS_BUILT]
            .map(|element| Cell::new(&Key::from_parts(&[element, ENABLED]), plan, scenario));
        Self {
            cells,
            fault_enabled,
            as_built,
            place: Place::new(plan, scenario),
            signs: Signs::new(plan, scenario),
        }
    }

    pub fn is_as_built(&self, plan: &Plan, point: &[Pick]) -> bool {
        self.as_built.label(plan, point, true) == Label::Text("true")
    }

    pub fn labels<'a>(
        &'a self,
        columns: &[Column],
        plan: &'a Plan,
        point: &[Pick],
    ) -> Vec<Label<'a>> {
        let faulted = self.cells[0].label(plan, point, true) != Label::Text(NO_FAULT)
            && self.fault_enabled.label(plan, point, true) != Label::Text("false");
        let kind = self.signs.kind(plan, point);
        let is_at_bus = self.place.is_at_bus(plan, point);
        let label = |(cell, column): (&'a Cell, &Column)| {
            let label = cell.label(plan, point, column.longest_text.is_some());
            let key = &column.key;
            let applies = match key.part(0) {
                "fault" => faulted && !(is_at_bus && places::rivals("bus").contains(&key.part(1))),
                table => !kind.leaves_out(table),
            };
            match label {
                Label::Text("") if key.is(EVENT_LABEL) => Label::Text(kind.usual_event()),
                _ if key.is(KIND_LABEL) => Label::Text(kind.name()),
                _ if applies && key.is(LOCATION_LABEL) => {
                    self.place.location_km(plan, point).map_or(label, Label::Number)
                }
                _ if applies || key.last() == ENABLED => label,
                Label::Text(_) => Label::Text(if key.is(TYPE_LABEL) { NO_FAULT } else { "" }),
                Label::Number(_) => Label::Number(f64::NAN),
            }
        };
        self.cells.iter().zip(columns).map(label).collect()
    }
}

/// One label of a set.
pub(super) struct Column {
    pub key: Key,
    /// In bytes; `None` in a column of numbers.
    longest_text: Option<usize>,
}

impl Column {
    /// The column at `position`, which has to suit all the `grids`.
    pub fn new<'a>(
        key: Key,
        position: usize,
        grids: impl Iterator<Item = (&'a Row, &'a Plan)> + Clone,
    ) -> Self {
        let has_kinds = grids.clone().any(|(row, _)| row.signs.need_label());
        let data: Option<Vec<_>> =
            grids.map(|(row, plan)| row.cells[position].data(plan)).collect();
        let data = data.unwrap_or_default().concat();
        let is_kind = has_kinds && (key.is(EVENT_LABEL) || key.is(KIND_LABEL));
        let least = if is_kind { kinds::longest_name() } else { FAULT.len() };
        let longest = data.iter().map(|datum| datum.text.len()).fold(least, usize::max);
        // An unused fault's numbers are never read, and so may be anything.
        let is_number = FAULT_LABELS[1..].iter().any(|name| key.is(name));
        let is_text = !is_number && data.iter().any(|datum| datum.needs_text);
        Self { key, longest_text: is_text.then_some(longest) }
    }

    pub fn for_dataset(&self) -> LabelColumn {
        match self.longest_text {
            Some(longest) => LabelColumn::text(self.key.to_string(), longest),
            None => LabelColumn::number(self.key.to_string()),
        }
    }
}
