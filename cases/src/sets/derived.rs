//! The labels that no key gives as it stands. They are read from the few tables that they depend
//! on, since building each case of a large network would take far too long.

use toml::{Table, Value};

use super::axis::Pick;
use super::places::{is_enabled, names};
use super::plan::Plan;
use crate::elements::ENABLED;
use crate::key::Key;
use crate::reader;

/// Where one grid's cases get a key's value from.
pub(super) enum Setting {
    Fixed(Option<Value>),
    Axis(usize),
}

impl Setting {
    pub fn new(parts: &[&str], plan: &Plan, scenario: &Table) -> Self {
        let key = Key::from_parts(parts);
        // An axis inside a table makes that table, whatever an axis over the whole of it says.
        let last = plan.axes.iter().rposition(|axis| axis.key.parts().starts_with(key.parts()));
        let axis = last.filter(|&index| plan.axes[index].key == key);
        axis.map_or_else(|| Self::Fixed(key.find(scenario).cloned()), Self::Axis)
    }

    pub fn get(&self, plan: &Plan, point: &[Pick]) -> Option<Value> {
        match self {
            Self::Fixed(value) => value.clone(),
            Self::Axis(index) => Some(plan.axes[*index].value(point[*index])),
        }
    }

    /// As [`Self::get`], but `false` leaves the value out.
    pub fn given(&self, plan: &Plan, point: &[Pick]) -> Option<Value> {
        self.get(plan, point).filter(|value| value.as_bool() != Some(false))
    }
}

/// The keys that place one grid's faults.
pub(super) struct Place {
    bus: Setting,
    line: Setting,
    percent: Setting,
    /// Each line's name, length and key `enabled`.
    lines: Vec<(String, Setting, Setting)>,
}

impl Place {
    pub fn new(plan: &Plan, scenario: &Table) -> Self {
        let [bus, line, percent] = ["bus", "line", "location_percent"]
            .map(|key| Setting::new(&["fault", key], plan, scenario));
        let lines = scenario.get("line").and_then(Value::as_table).into_iter().flatten();
        let lines = lines.filter(|(_, line)| line.is_table()).map(|(name, _)| {
            let [length, enabled] = ["length_km", ENABLED]
                .map(|key| Setting::new(&["line", name, key], plan, scenario));
            (name.clone(), length, enabled)
        });
        Self { bus, line, percent, lines: lines.collect() }
    }

    pub fn is_at_bus(&self, plan: &Plan, point: &[Pick]) -> bool {
        self.bus.given(plan, point).is_some()
    }

    /// The kilometres that `location_percent` comes to, if the case has it.
    pub fn location_km(&self, plan: &Plan, point: &[Pick]) -> Option<f64> {
        let percent = reader::as_number(&self.percent.given(plan, point)?)?;
        let named = self.line.given(plan, point).as_ref().map(names);
        let faulted = self.lines.iter().filter(|(name, _, enabled)| match &named {
            Some(named) => named.contains(name),
            None => is_enabled(enabled.get(plan, point).as_ref()),
        });
        let lengths = faulted.map(|(_, length, _)| reader::as_number(&length.get(plan, point)?));
        // To the micrometre, which gives back the decimals that the scenario has.
        Some((lengths.sum::<Option<f64>>()? * percent * 1e7).round() / 1e9)
    }
}
