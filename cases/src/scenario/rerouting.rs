//! The routes of a network other than the scenario's own: a case's, and a recorder's.

use faultwave_simulator::Point;
use toml::Value;

use super::ROUTE_KINDS;
use crate::builder::Builder;
use crate::error::Problem;
use crate::route::{self, Route};
use crate::values::List;
use crate::{Scenario, ScenarioError, reader};

#[doc(hidden)]
impl Scenario {
    /// The route of each of some values of `fault.line`, `fault.from` and `fault.circuit`, as labels
    /// give them, if they name one. Where a value is `None`, the scenario's own holds.
    pub fn routes(
        &self,
        keys: &[[Option<String>; 3]],
    ) -> Result<Vec<Option<Route>>, ScenarioError> {
        self.explained(|| {
            let entries = self.entries(&ROUTE_KINDS[..3])?;
            let builder = Builder::gather(&entries)?;
            let recorders = self.recorder_points(&builder)?;
            let own_lines: Option<List<String>> = self.value(&["fault", "line"])?;
            let own_from: Option<String> = self.value(&["fault", "from"])?;
            let own_circuit = self.value(&["fault", "circuit"])?;
            let route = |[line, from, circuit]: &[Option<String>; 3]| {
                let lines = line.as_deref().map(|text| match builder.lines.contains(&text) {
                    true => vec![text.to_owned()],
                    false => text.split(", ").map(str::to_owned).collect(),
                });
                let number = circuit.as_deref().map(str::parse::<i64>).transpose().ok()?;
                let circuit = number.map(|it| reader::read(&it.into())).transpose().ok()?;
                let (lines, from) = (
                    lines.as_deref().or(own_lines.as_deref()),
                    from.as_ref().or(own_from.as_ref()),
                );
                let legs =
                    route::trace(&builder, lines, circuit.or(own_circuit), from.map(|it| &**it));
                Some(Route::new(&builder, &legs.ok()?, &recorders))
            };
            Ok(keys.iter().map(route).collect())
        })
    }

    /// The lines that a recorder looks into, and its end of them: those of `fault.line` if it is
    /// at an end of these, or else its own line. A recorder on a bus has none.
    pub fn route_from(&self, recorder: &str) -> Option<(Route, usize)> {
        let entries = self.entries(&ROUTE_KINDS[..3]).ok()?;
        let builder = Builder::gather(&entries).ok()?;
        let recorders = self.recorder_points(&builder).ok()?;
        let &(_, Point::LineEnd(at)) = recorders.iter().find(|(name, _)| *name == recorder)? else {
            return None;
        };
        let line = builder.lines[at.line];
        let bus = builder.case.network.lines[at.line].circuits[at.circuit][at.end as usize];
        let with_end = |route: Route| {
            let outer = [&route.sections[0], &route.sections[route.sections.len() - 1]];
            let end = (0..2).find(|&end| {
                (&*outer[end].name, outer[end].circuit, &*route.buses[end])
                    == (line, at.circuit, builder.bus_name(bus))
            })?;
            Some((route, end))
        };
        let is_named = matches!(self.value::<List<String>>(&["fault", "line"]), Ok(Some(_)));
        let own = || -> Result<Route, Problem> {
            let circuit = reader::read(&(at.circuit as i64 + 1).into())?;
            let legs = route::trace(&builder, Some(&[line.to_owned()]), Some(circuit), None)?;
            Ok(Route::new(&builder, &legs, &recorders))
        };
        let named = self.route().ok().filter(|_| is_named);
        named.and_then(with_end).or_else(|| with_end(own().ok()?))
    }

    /// Whether a line of its route has conductors over an earth; or without a route, any line type.
    pub fn has_geometry(&self) -> Result<bool, ScenarioError> {
        let types: Vec<_> = match self.route() {
            Ok(route) => route.sections.into_iter().map(|section| section.line_type).collect(),
            Err(_) => self
                .line_type_names()
                .iter()
                .map(|it| self.line_type(it))
                .collect::<Result<_, _>>()?,
        };
        Ok(types.iter().any(|line_type| line_type.has_geometry()))
    }

    /// The scenario whose own [route](Self::route) is this one. Its sets stay as they are.
    pub fn along(&self, route: &Route) -> Result<Self, ScenarioError> {
        if self.route().is_ok_and(|own| own.is_same_as(route)) {
            return Ok(self.clone());
        }
        let mut table = self.document.table.clone();
        let fault = table.entry("fault").or_insert_with(|| toml::Table::new().into());
        if let Value::Table(fault) = fault {
            fault.retain(|key, _| !["from", "circuit"].contains(&key));
            let names = route.sections.iter().map(|section| section.name.clone());
            fault.insert("line".into(), Vec::from_iter(names).into());
            let circuit = route.sections.iter().map(|section| section.circuit as i64).max();
            fault
                .extend(circuit.filter(|&it| it > 0).map(|it| ("circuit".into(), (it + 1).into())));
            let from = route.sections[0].reversed.then(|| route.buses[0].clone());
            fault.extend(from.map(|bus| ("from".into(), bus.into())));
        }
        let along = Self::parse(self.name(), &table.to_string())?.with_seed(self.seed());
        along.route().map(|_| along)
    }
}

#[doc(hidden)]
impl Route {
    /// Whether both run over the same circuits, in the same direction.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let path = |route: &Self| {
            Vec::from_iter(
                route.sections.iter().map(|it| (it.name.clone(), it.circuit, it.reversed)),
            )
        };
        path(self) == path(other)
    }

    /// Whether it runs over all the circuits of the other.
    pub fn covers(&self, other: &Self) -> bool {
        other.sections.iter().all(|it| self.km_to(&it.name, it.circuit, 0.0).is_some())
    }

    /// How far along it a `share` of a line is, which is measured from that line's `from` end.
    pub fn km_to(&self, line: &str, circuit: usize, share: f64) -> Option<f64> {
        let own = self.sections.iter().position(|it| it.name == line && it.circuit == circuit)?;
        let (before, section) = (&self.sections[..own], &self.sections[own]);
        let within = section.length * if section.reversed { 1.0 - share } else { share };
        // To the micrometre, which gives back the decimals that the scenario has.
        Some((1e6 * (before.iter().map(|it| it.length).sum::<f64>() + within)).round() / 1e9)
    }

    /// The section at a distance along it, and the share of that line from its `from` end.
    pub fn section_at(&self, km: f64) -> (&route::Section, f64) {
        let (mut along, mut rest) = (1e3 * km, &self.sections[..]);
        while rest.len() > 1 && along > rest[0].length {
            (along, rest) = (along - rest[0].length, &rest[1..]);
        }
        let share = along / rest[0].length;
        (&rest[0], if rest[0].reversed { 1.0 - share } else { share })
    }

    /// Such as `` `L1` and `L2` ``.
    pub fn names(&self) -> String {
        let names = self.sections.iter().map(|section| format!("`{}`", section.name));
        Vec::from_iter(names).join(" and ")
    }
}
