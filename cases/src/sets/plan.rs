//! Reads a `[sets.NAME]` table into the grids that it is the union of.

use toml::{Table, Value};

use super::axis::{self, Axis, Pick};
use super::draw::Seed;
use super::places;
use crate::error::Problem;
use crate::key::Key;
use crate::values::Whole;
use crate::{limits, reader};

/// The axes of one grid, and how its cases are numbered.
#[derive(Clone, Default)]
pub(super) struct Plan {
    /// Ordered by key.
    pub axes: Vec<Axis>,
    /// For each axis, the name that it shares with those that it varies together with.
    groups: Vec<Key>,
    /// The cases made of each combination of the axes that are not drawn.
    draws: Option<usize>,
    /// For each axis that is not drawn, the number of cases from one of its values to the next.
    strides: Vec<usize>,
    pub len: usize,
    /// The number of neighbouring cases that differ only in their excitation.
    pub sharing_period: usize,
}

impl Plan {
    /// The grids of the set whose `table` stands at `origin` in `scenario`.
    pub fn read(table: &Table, origin: &Key, scenario: &Table) -> Result<Vec<Self>, Problem> {
        let mut plans = Vec::new();
        Self::default().extend(table, origin, scenario, &mut plans)?;
        Ok(plans)
    }

    /// The plan of a single case with these `values`.
    pub fn single(values: impl IntoIterator<Item = (Key, Value)>) -> Result<Self, Problem> {
        let mut plan = Self::default();
        for (key, value) in values {
            let axis = Axis::new(key.clone(), key.clone(), &vec![value].into(), &Table::new())?;
            plan.add(axis, key)?;
        }
        plan.number(&Key::ROOT)
    }

    /// Adds the axes of `table`, and yields the result or each part of its union.
    fn extend(
        mut self,
        table: &Table,
        origin: &Key,
        scenario: &Table,
        plans: &mut Vec<Self>,
    ) -> Result<(), Problem> {
        for (name, value) in table.iter().filter(|(name, _)| *name != "union") {
            let origin = origin.child(name);
            match name.as_str() {
                "draws" => {
                    let draws = reader::read::<Whole<1, { limits::CASES as i64 }>>(value);
                    self.draws = Some(draws.map_err(|problem| problem.under(&origin))?.get());
                }
                "cases" | "count" => {
                    let help = "did you mean `draws`?";
                    return Err(
                        Problem::new(format!("a set has no key `{name}`"), help).under(&origin)
                    );
                }
                "together" => {
                    for (origin, table) in tables(value, &origin)? {
                        self.add_together(table, &origin, scenario)?;
                    }
                }
                _ => {
                    for axis in axes(Key::parse(name), origin, value, scenario)? {
                        let group = axis.key.clone();
                        self.add(axis, group)?;
                    }
                }
            }
        }
        let Some(union) = table.get("union") else {
            if plans.len() == limits::PARTS {
                let message = format!("the union passes the limit of {} parts", limits::PARTS);
                return Err(Problem::new(message, "split it into several sets").under(origin));
            }
            plans.push(self.number(origin)?);
            return Ok(());
        };
        (tables(union, &origin.child("union"))?.into_iter())
            .try_for_each(|(origin, part)| self.clone().extend(part, &origin, scenario, plans))
    }

    fn add_together(
        &mut self,
        table: &Table,
        origin: &Key,
        scenario: &Table,
    ) -> Result<(), Problem> {
        let mut length = None;
        for (name, value) in table {
            for axis in axes(Key::parse(name), origin.child(name), value, scenario)? {
                let length = *length.get_or_insert(axis.len());
                if axis.is_drawn() || axis.len() != length {
                    let help = format!("give a list or range of {length} values, like the first");
                    return Err(axis.problem("values that vary together must pair up", help));
                }
                self.add(axis, origin.clone())?;
            }
        }
        Ok(())
    }

    /// A part of a union overrides the axes around it.
    fn add(&mut self, axis: Axis, group: Key) -> Result<(), Problem> {
        for rival in axis.displaced() {
            let is_outer = |other: &Axis| other.key == rival && other.depth() < axis.depth();
            if let Some(place) = self.axes.iter().position(is_outer) {
                self.axes.remove(place);
                self.groups.remove(place);
            }
        }
        match self.axes.binary_search_by(|other| other.key.cmp(&axis.key)) {
            Ok(place) if axis.depth() == self.axes[place].depth() => {
                return Err(axis.problem("the set gives this key twice", "remove one"));
            }
            Ok(place) => (self.axes[place], self.groups[place]) = (axis, group),
            Err(_) if self.axes.len() == limits::AXES => {
                let message = format!("the set passes the limit of {} axes", limits::AXES);
                return Err(axis.problem(message, "move fixed values out of the set"));
            }
            Err(place) => {
                self.axes.insert(place, axis);
                self.groups.insert(place, group);
            }
        }
        Ok(())
    }

    /// Numbers the cases so that the simulator can share most work between neighbours: draws and
    /// excitation vary fastest, and the fault's place slowest. The file's order plays no part.
    fn number(mut self, origin: &Key) -> Result<Self, Problem> {
        let drawn = || self.axes.iter().filter(|axis| axis.is_drawn());
        if let (Some(axis), None) = (drawn().next(), self.draws) {
            return Err(
                axis.problem("a draw needs a number of cases", "add `draws = 1000` to the set")
            );
        }
        let mut shares = drawn().all(|axis| axis.is_excitation() || !axis.varies());
        let mut dimensions: Vec<Vec<usize>> = Vec::new();
        for index in (0..self.axes.len()).filter(|&index| !self.axes[index].is_drawn()) {
            match dimensions.iter_mut().find(|axes| self.groups[axes[0]] == self.groups[index]) {
                Some(axes) => axes.push(index),
                None => dimensions.push(vec![index]),
            }
        }
        let pace =
            |dimension: &[usize]| dimension.iter().map(|&index| Pace::of(&self.axes[index])).min();
        dimensions.sort_by_key(|dimension| pace(dimension));

        self.len = self.draws.unwrap_or(1);
        self.sharing_period = if shares { self.len } else { 1 };
        self.strides = vec![0; self.axes.len()];
        for dimension in dimensions.iter().rev() {
            dimension.iter().for_each(|&index| self.strides[index] = self.len);
            self.len = self.len.saturating_mul(self.axes[dimension[0]].len());
            shares &= pace(dimension) == Some(Pace::Excitation);
            if shares {
                self.sharing_period = self.len;
            }
        }
        limit_cases(self.len).map_err(|problem| problem.under(origin))?;
        Ok(self)
    }

    /// The value of each axis in the grid's case `index`, whose draws come from `seed`.
    pub fn point(&self, index: usize, seed: Seed) -> Vec<Pick> {
        let pick = |(axis, stride): (&Axis, &usize)| match axis.is_drawn() {
            true => axis.draw(seed),
            false => axis.pick(index / stride % axis.len()),
        };
        self.axes.iter().zip(&self.strides).map(pick).collect()
    }

    /// Points that would show any bad value: each landmark of each axis, with the other axes all
    /// at their least and all at their greatest. That covers the corners of every pair.
    pub fn probes(&self) -> impl Iterator<Item = Vec<Pick>> {
        let corners = [0, 1].map(|end| self.corner(end));
        let varying = self.axes.iter().enumerate().filter(|(_, axis)| axis.varies());
        let landmarks = varying.flat_map(|(index, axis)| {
            axis.landmarks().into_iter().map(move |position| (index, position))
        });
        std::iter::once(corners[0].clone()).chain(landmarks.flat_map(move |(index, position)| {
            corners.clone().map(|mut point| {
                self.place(&mut point, index, position);
                point
            })
        }))
    }

    fn corner(&self, end: usize) -> Vec<Pick> {
        let mut point = vec![Pick::Item(0); self.axes.len()];
        for (index, axis) in self.axes.iter().enumerate().rev() {
            self.place(&mut point, index, axis.extremes()[end]);
        }
        point
    }

    /// Moves axis `index` to `position`, and with it those that it varies together with.
    fn place(&self, point: &mut [Pick], index: usize, position: usize) {
        for (other, axis) in self.axes.iter().enumerate() {
            if self.groups[other] == self.groups[index] {
                point[other] = axis.pick(position);
            }
        }
    }

    /// Cases that between them have every landmark of the axes that are not drawn.
    pub fn landmark_cases(&self) -> impl Iterator<Item = usize> {
        let gridded = self.axes.iter().zip(&self.strides).filter(|(axis, _)| !axis.is_drawn());
        gridded.flat_map(|(axis, stride)| axis.landmarks().into_iter().map(move |at| at * stride))
    }
}

/// How fast an axis varies, slowest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Pace {
    Location,
    Network,
    Fault,
    Excitation,
}

impl Pace {
    fn of(axis: &Axis) -> Self {
        match axis.key.part(0) {
            _ if axis.is_excitation() => Self::Excitation,
            "fault" if !places::displaced_by(&axis.key).is_empty() => Self::Location,
            "fault" => Self::Fault,
            _ => Self::Network,
        }
    }
}

pub(super) fn limit_cases(cases: usize) -> Result<(), Problem> {
    if cases <= limits::CASES {
        return Ok(());
    }
    let message = format!("the set passes the limit of {} cases", limits::CASES);
    Err(Problem::new(message, "take fewer values, or draw from them with `choice` and `draws`"))
}

/// The axes at and under `key`.
fn axes(key: Key, origin: Key, value: &Value, scenario: &Table) -> Result<Vec<Axis>, Problem> {
    match value {
        Value::Table(table) if !table.is_empty() && !axis::describes_values(&key, table) => {
            let inner = table
                .iter()
                .map(|(name, value)| axes(key.child(name), origin.child(name), value, scenario));
            Ok(inner.collect::<Result<Vec<_>, _>>()?.concat())
        }
        _ => Ok(vec![Axis::new(key, origin, value, scenario)?]),
    }
}

/// One table or a list of them, each with its key.
fn tables<'a>(value: &'a Value, origin: &Key) -> Result<Vec<(Key, &'a Table)>, Problem> {
    let tables = match value {
        Value::Table(table) => Some(vec![(origin.clone(), table)]),
        Value::Array(items) if !items.is_empty() => (items.iter().zip(1..))
            .map(|(item, number)| Some((origin.child(number), item.as_table()?)))
            .collect(),
        _ => None,
    };
    let help = format!("start each with a heading [[{origin}]]");
    tables.ok_or_else(|| Problem::new("tables of axes are wanted here", help).under(origin))
}
