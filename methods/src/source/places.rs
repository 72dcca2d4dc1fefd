//! Where in a network each case's fault is, and the faults of one line among those of many.

use std::collections::HashMap;
use std::sync::Arc;

use faultwave_cases::{Route, Scenario};
use faultwave_dataset::Label;

use super::Cases;
use crate::Result;

/// The labels that say what a fault's location is measured along.
const ROUTE_LABELS: [&str; 3] = ["fault.line", "fault.from", "fault.circuit"];
const BUS_LABEL: &str = "fault.bus";

/// Where a fault is.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Line {
        name: String,
        /// From 0.
        circuit: usize,
        /// From the line's `from` end; NaN if the line is not described.
        share: f64,
    },
    Bus(String),
}

impl Place {
    /// What the task "line" calls it.
    pub fn line(&self) -> Option<String> {
        match self {
            Self::Line { name, circuit: 0, .. } => Some(name.clone()),
            Self::Line { name, circuit, .. } => Some(format!("{name} circuit {}", circuit + 1)),
            Self::Bus(_) => None,
        }
    }

    /// How far along a route it is, if it is on it.
    pub fn km_along(&self, route: &Route) -> Option<f64> {
        let Self::Line { name, circuit, share } = self else { return None };
        route.km_to(name, *circuit, *share)
    }
}

/// What the cases' locations are measured along.
struct Routes {
    /// The values of the [`ROUTE_LABELS`] that occur together.
    keys: Vec<[Option<String>; 3]>,
    /// For each of those, if a scenario describes it.
    traced: Vec<Option<Route>>,
    /// For each case, its place among them.
    of_case: Vec<usize>,
}

#[doc(hidden)]
impl Cases {
    /// With a scenario, if they have none.
    pub fn described_by(mut self, scenario: &Scenario) -> Self {
        if self.scenario().is_none() {
            self.scenario = Some(scenario.text().into());
        }
        self
    }

    /// The scenario that their labels refer to, if it is known.
    pub(crate) fn network(&self) -> Option<Scenario> {
        let text = self.header().scenario.as_deref().or(self.scenario())?;
        Scenario::parse("the stored scenario", text).ok()
    }

    /// The route that they were put along, if they had to be.
    pub fn chosen_route(&self) -> Option<&Route> {
        self.route.as_deref()
    }

    /// Each case's place, which is `None` without a fault.
    pub fn places(&self) -> Result<Vec<Option<Place>>> {
        let Routes { keys, traced, of_case } = self.routes()?;
        let (locations, buses) = (self.labelled_km(), self.names(BUS_LABEL)?);
        let types = self.fault_types().unwrap_or_default();
        let place = |case: usize| {
            let ([line, _, circuit], km) = (&keys[of_case[case]], locations[case]);
            match (&buses[case], &traced[of_case[case]]) {
                _ if types.get(case) == Some(&None) => None,
                (Some(bus), _) => Some(Place::Bus(bus.clone())),
                (_, Some(route)) if km.is_finite() => {
                    let (section, share) = route.section_at(km);
                    Some(Place::Line {
                        name: section.name.clone(),
                        circuit: section.circuit,
                        share,
                    })
                }
                _ => {
                    let circuit = circuit
                        .as_ref()
                        .and_then(|it| it.parse().ok())
                        .map_or(0, |it: usize| it.saturating_sub(1));
                    line.clone().map(|name| Place::Line { name, circuit, share: f64::NAN })
                }
            }
        };
        Ok((0..self.len()).map(place).collect())
    }

    /// Whether their faults lie on lines other than those of the scenario's route, and on several.
    pub fn span_a_network(&self) -> Result<bool> {
        if !self.name_their_routes() {
            return Ok(false);
        }
        let mut places = Vec::from_iter(self.places()?.into_iter().flatten());
        places.retain(|place| place.line().is_some());
        let route = self.network().and_then(|scenario| scenario.route().ok());
        let is_off = |place: &Place| route.as_ref().is_none_or(|it| place.km_along(it).is_none());
        Ok(places.iter().any(is_off) && places.iter().any(|it| it.line() != places[0].line()))
    }

    /// The route for a locator that reads `recorder`, among cases that all have a location.
    ///
    /// It is the one that they share, or else the scenario's if the recorder is on that, or else
    /// the recorder's line. `None` means that they share one which no scenario describes.
    pub fn route_for(&self, recorder: Option<&str>) -> Result<Option<Route>> {
        let (Routes { keys, mut traced, .. }, scenario) = (self.routes()?, self.network());
        let usual = scenario.as_ref().and_then(|scenario| scenario.route().ok());
        if keys.len() == 1 {
            let shared = traced.remove(0);
            let is_part = |usual: &Route| shared.as_ref().is_some_and(|it| usual.covers(it));
            return Ok(usual.filter(is_part).or(shared));
        }
        let at_an_end = usual.iter().flat_map(|it| it.recorders.iter().flatten()).next();
        let recorder = recorder.or(at_an_end.map(String::as_str)).unwrap_or(self.recorders()[0]);
        let own = scenario.and_then(|it| it.route_from(recorder)).map(|(route, _)| route);
        let route =
            usual.clone().filter(|it| own.as_ref().is_none_or(|own| it.covers(own))).or(own);
        route.map(Some).ok_or_else(|| {
            let line = keys.iter().find_map(|keys| keys[0].as_deref()).unwrap_or("NAME");
            self.error(format!(
                "the locations are along different lines, and it is not known which of them recorder `{recorder}` is on; choose one, as in --where fault.line={line}"
            ))
        })
    }

    /// Of cases that all have a location, those [on one route](Self::route_for), with locations
    /// along it and a scenario that has it for its own. A note says so if it is not the usual one.
    pub(crate) fn along_one_route(&self, recorder: Option<&str>) -> Result<(Self, Option<String>)> {
        if self.route.is_some() || !self.name_their_routes() {
            return Ok((self.clone(), None));
        }
        let Some((route, scenario)) = self.route_for(recorder)?.zip(self.network()) else {
            return Ok((self.clone(), None));
        };
        let (Routes { traced, of_case, .. }, labelled) = (self.routes()?, self.labelled_km());
        let km = |case: usize| {
            let own = traced[of_case[case]].as_ref()?;
            let (section, share) = own.section_at(labelled[case]);
            let along = route.km_to(&section.name, section.circuit, share)?;
            Some(if own.is_same_as(&route) { labelled[case] } else { along })
        };
        let locations = Vec::from_iter((0..self.len()).map(km));
        let (mut along, mut each) = (self.clone(), locations.iter());
        for part in &mut along.parts {
            let placed = part.rows.iter().zip(&mut each).filter_map(|(&row, &km)| Some((row, km?)));
            part.locations_km = Some(Arc::new(placed.collect()));
        }
        let mut along = along.filter(|case| locations[case].is_some());
        let (lines, start) = (route.names(), &route.buses[0]);
        if along.is_empty() {
            return Err(self.error(format!(
                "none of the faults is on line {lines}, which a locator there is for; put some on it, or name another --recorder"
            )));
        }
        let rerouted = scenario.along(&route)?;
        let note = match (along.len(), self.len()) {
            (own, all) if own < all => Some(format!(
                "only the {own} of {all} faults that are on line {lines} are located, from bus `{start}`"
            )),
            _ if rerouted.text() == scenario.text() => None,
            _ => Some(format!("locations are along line {lines}, from bus `{start}`")),
        };
        (along.scenario, along.route) = (Some(rerouted.text().into()), Some(Arc::new(route)));
        Ok((along, note))
    }

    pub(crate) fn name_their_routes(&self) -> bool {
        ROUTE_LABELS.iter().any(|label| self.has_label(label))
    }

    /// Along each case's own route.
    fn labelled_km(&self) -> Vec<f64> {
        let mut labelled = self.clone();
        labelled.parts.iter_mut().for_each(|part| part.locations_km = None);
        labelled.locations_km().unwrap_or_else(|_| vec![f64::NAN; self.len()])
    }

    fn routes(&self) -> Result<Routes> {
        let [lines, starts, circuits] = ROUTE_LABELS.map(|label| self.names(label));
        let (mut keys, mut seen) = (Vec::new(), HashMap::new());
        let each = lines?.into_iter().zip(starts?).zip(circuits?).map(|((line, from), circuit)| {
            *seen.entry([line, from, circuit]).or_insert_with_key(|own| {
                keys.push(own.clone());
                keys.len() - 1
            })
        });
        let of_case = each.collect();
        let traced = self.network().and_then(|scenario| scenario.routes(&keys).ok());
        Ok(Routes { traced: traced.unwrap_or_else(|| vec![None; keys.len()]), keys, of_case })
    }

    /// A label as text, which is `None` where a case or all of them leave it out.
    pub(crate) fn names(&self, label: &str) -> Result<Vec<Option<String>>> {
        let labels = self.has_label(label).then(|| self.labels(label)).transpose()?;
        let name = |case: usize| match labels.as_ref()?.get(case) {
            Label::Text("" | "false") => None,
            Label::Text(text) => Some(text.to_owned()),
            Label::Number(number) => number.is_finite().then(|| number.to_string()),
        };
        Ok((0..self.len()).map(name).collect())
    }
}
