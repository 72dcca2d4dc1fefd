//! Makes the cases of one grid. Only the elements that its axes touch are read again for each.

use std::sync::Arc;

use toml::{Table, Value};

use super::axis::{Axis, Pick};
use super::plan::Plan;
use crate::builder::Builder;
use crate::elements::{self, ElementReader, Entry};
use crate::error::Problem;
use crate::key::Key;

pub(super) struct Grid {
    pub plan: Plan,
    /// The elements that only the axes name.
    added: Vec<Key>,
    elements: Vec<Slot>,
    reader: Arc<ElementReader>,
}

enum Slot {
    Fixed(Entry),
    /// With the index of each axis that varies it, and that axis's key within the element.
    Varied {
        key: Key,
        table: Table,
        axes: Vec<(usize, Key)>,
    },
}

impl Grid {
    /// Lays `plan` over `scenario`, which is left with the plan's first values.
    pub fn new(
        plan: Plan,
        scenario: &mut Table,
        reader: &Arc<ElementReader>,
    ) -> Result<Self, Problem> {
        let is_new = |key: &Key| *key != Key::ROOT && key.find(scenario).is_none();
        let added =
            plan.axes.iter().map(|axis| elements::owner(&axis.key)).filter(is_new).collect();
        let mut grid = Self { plan, added, elements: Vec::new(), reader: reader.clone() };
        let first: Vec<Pick> = grid.plan.axes.iter().map(|axis| axis.pick(0)).collect();
        grid.elements =
            slots(&grid.plan, scenario, reader).map_err(|error| grid.blame(&first, error))?;
        Ok(grid)
    }

    /// Points a problem at the axis that gave the value or added the element, if one did.
    fn blame(&self, point: &[Pick], problem: Problem) -> Problem {
        let mut axes = self.plan.axes.iter().zip(point);
        if let Some(claimed) =
            axes.clone().rev().find_map(|(axis, &pick)| axis.claim(pick, &problem))
        {
            return claimed;
        }
        let element = elements::owner(&problem.key);
        match axes.find(|(axis, _)| elements::owner(&axis.key) == element) {
            Some((axis, _)) if self.added.contains(&element) => axis.problem(
                format!("this adds [{element}], in which {}", problem.message),
                format!("check the element's name, or {}", problem.help),
            ),
            _ => problem,
        }
    }

    /// Builds the case at `point`, and hands it to `take` with the names of its parts.
    pub fn build<T>(
        &self,
        point: &[Pick],
        take: impl FnOnce(Builder) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let built = self.read_varied(point).and_then(|varied| {
            let mut varied = varied.iter();
            let entries = self.elements.iter().filter_map(|slot| match slot {
                Slot::Fixed(entry) => Some(entry),
                Slot::Varied { .. } => varied.next(),
            });
            take(Builder::gather(entries)?.complete()?)
        });
        built.map_err(|problem| self.blame(point, problem))
    }

    fn read_varied(&self, point: &[Pick]) -> Result<Vec<Entry>, Problem> {
        let mut entries = Vec::new();
        for slot in &self.elements {
            let Slot::Varied { key, table, axes } = slot else { continue };
            let mut table = table.clone();
            for (index, inner) in axes {
                let value = self.plan.axes[*index].value(point[*index]);
                inner.insert(&mut table, value).map_err(|problem| problem.under(key))?;
            }
            entries.push(self.reader.read(key, &table)?);
        }
        Ok(entries)
    }
}

fn slots(plan: &Plan, scenario: &mut Table, reader: &ElementReader) -> Result<Vec<Slot>, Problem> {
    for rival in plan.axes.iter().flat_map(Axis::displaced) {
        if let Some(Value::Table(table)) = scenario.get_mut(rival.part(0)) {
            table.remove(rival.last());
        }
    }
    for axis in &plan.axes {
        axis.key.insert(scenario, axis.value(axis.pick(0)))?;
    }
    let owners: Vec<Key> = plan.axes.iter().map(|axis| elements::owner(&axis.key)).collect();
    let slot = |(key, table): (Key, Table)| {
        let own = (0..owners.len()).filter(|&index| owners[index] == key);
        if !own.clone().any(|index| plan.axes[index].varies()) {
            return reader.read(&key, &table).map(Slot::Fixed);
        }
        let axes =
            own.filter_map(|index| Some((index, plan.axes[index].key.after(&key)?))).collect();
        Ok(Slot::Varied { key, table, axes })
    };
    elements::split(scenario)?.into_iter().map(slot).collect()
}
