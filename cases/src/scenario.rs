//! A scenario as a whole: its sets, its route and its line types.

mod rerouting;

use std::path::Path;
use std::sync::Arc;

use faultwave_simulator::{Case, LineType, Point};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::builder::Builder;
use crate::document::{Document, Text};
use crate::elements::{ElementReader, Entry, Settings};
use crate::error::{Problem, ScenarioError};
use crate::key::Key;
use crate::route::{self, Route};
use crate::sets::{self, Set};
use crate::values::{List, Quantity};
use crate::variant::Variant;
use crate::{elements, reader};

/// The first three make a route, and the others its joints.
const ROUTE_KINDS: [&str; 6] =
    ["line_type", "line", "series_capacitor", "load", "capacitor", "reactor"];

/// A network, what happens to it, and the sets of cases to simulate.
///
/// Loading checks every key that is there. What is missing is reported once it is needed, so that
/// line types alone give their constants and lines alone their [`Route`].
///
/// ```
/// # use faultwave_cases as faultwave;
/// let scenario = faultwave::Scenario::load("mollanezhad-2013")?;
/// let train = scenario.set("train")?;
/// assert_eq!(train.len(), 240);
/// assert_eq!(train.case(0)?.network.lines[0].length, 300e3);
/// # Ok::<(), faultwave_cases::ScenarioError>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    pub(crate) document: Arc<Document>,
    settings: Arc<Settings>,
    seed: u64,
    pub(crate) reader: Arc<ElementReader>,
}

impl Scenario {
    /// Reads a file in any common encoding or, if there is none, the built-in scenario of that name.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        Self::new(Text::find(name_or_path.as_ref(), Some(Path::new("")))?)
    }

    /// Reads `text`, which errors call `name`. It may extend a built-in scenario, but no file.
    pub fn parse(name: &str, text: &str) -> Result<Self, ScenarioError> {
        Self::new(Text::new(name, text))
    }

    fn new(text: Text) -> Result<Self, ScenarioError> {
        let document = Document::new(text)?;
        let reader = ElementReader::default();
        let settings = reader.check(&document.table).map_err(|error| document.explain(error))?;
        Ok(Self {
            document: Arc::new(document),
            seed: settings.seed.map_or(0, |seed| seed.get() as u64),
            settings: Arc::new(settings),
            reader: Arc::new(reader),
        })
    }

    /// The path or built-in name that it was loaded by.
    pub fn name(&self) -> &str {
        self.document.name()
    }

    /// Its key `description`.
    pub fn description(&self) -> Option<&str> {
        self.settings.description.as_deref()
    }

    /// Text that gives the same scenario on its own: the file's, unless that extends another.
    pub fn text(&self) -> &str {
        &self.document.text
    }

    /// The nominal power frequency.
    pub fn frequency_hz(&self) -> f64 {
        self.settings.frequency_hz.get()
    }

    /// Seeds the draws, the noise and the jitter.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The same scenario with another seed. Its [text](Self::text) stays as it is.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Starts a changed copy.
    pub fn variant(&self) -> Variant {
        Variant::new(self)
    }

    /// Every set in the file's order, fully validated; without any, the one case of `default`.
    pub fn sets(&self) -> Result<Vec<Set>, ScenarioError> {
        self.explained(|| {
            let tables = sets::tables(&self.document.table)?;
            tables.iter().map(|(name, table)| Set::new(self, name, table)).collect()
        })
    }

    /// The set `name`, fully validated.
    pub fn set(&self, name: &str) -> Result<Set, ScenarioError> {
        self.explained(|| {
            let tables = sets::tables(&self.document.table)?;
            match tables.iter().find(|(known, _)| known == name) {
                Some((_, table)) => Set::new(self, name, table),
                None => Err(Problem::unknown("set", name, tables.iter().map(|(name, _)| &**name))),
            }
        })
    }

    /// The sets named, each once, or all of them if none is.
    #[doc(hidden)]
    pub fn chosen_sets(&self, names: &[String]) -> Result<Vec<Set>, ScenarioError> {
        let mut sets = if names.is_empty() { self.sets()? } else { Vec::new() };
        for name in names {
            if sets.iter().all(|set| set.name() != name) {
                sets.push(self.set(name)?);
            }
        }
        Ok(sets)
    }

    /// What a dataset of this scenario says of itself.
    #[doc(hidden)]
    pub fn header(&self) -> faultwave_dataset::Header {
        let mut header = faultwave_dataset::Header::new(self.frequency_hz());
        (header.scenario, header.seed) = (Some(self.text().to_owned()), Some(self.seed()));
        header
    }

    /// The case outside any set, with `values` in place of its own at their dotted keys.
    pub fn case_with<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Case, ScenarioError> {
        let values = values.into_iter().map(|(key, value)| (Key::parse(key), value));
        self.explained(|| sets::single_case(self, values))
    }

    /// The names of its line types, in the file's order.
    pub fn line_type_names(&self) -> Vec<&str> {
        self.names_of("line_type").collect()
    }

    /// The line type `name`, without any set's changes.
    pub fn line_type(&self, name: &str) -> Result<Arc<LineType>, ScenarioError> {
        self.explained(|| Builder::gather(&self.entries(&["line_type"])?)?.line_type(name))
    }

    /// The lines of `fault.line`, or else all lines if they follow one another. It needs no source,
    /// fault or recorder.
    pub fn route(&self) -> Result<Route, ScenarioError> {
        self.traced(false)
    }

    fn traced(&self, with_joints: bool) -> Result<Route, ScenarioError> {
        self.explained(|| {
            let entries = self.entries(&ROUTE_KINDS[..if with_joints { 6 } else { 3 }])?;
            let builder = Builder::gather(&entries)?;
            let lines: Option<List<String>> = self.value(&["fault", "line"])?;
            let from: Option<String> = self.value(&["fault", "from"])?;
            let circuit = self.value(&["fault", "circuit"])?;
            let legs = route::trace(&builder, lines.as_deref(), circuit, from.as_deref())
                .map_err(|problem| if problem.missing { problem } else { problem.at("fault") })?;
            let recorders = self.recorder_points(&builder)?;
            let mut route = Route::new(&builder, &legs, &recorders);
            if with_joints {
                let mut fed = Vec::new();
                for kind in ["source", "inverter", "transformer"] {
                    for (name, key) in
                        self.names_of(kind).flat_map(|n| ["bus", "from", "to"].map(|key| (n, key)))
                    {
                        fed.extend(
                            self.value::<String>(&[kind, name, key])?
                                .and_then(|bus| builder.known_bus(&bus).ok()),
                        );
                    }
                }
                route.joints = route::joints(&builder, &legs, &fed, &recorders);
            }
            Ok(route)
        })
    }

    /// A recorder that is on none of the lines is no concern of a route's.
    fn recorder_points(&self, builder: &Builder) -> Result<Vec<(&str, Point)>, Problem> {
        let mut recorders = Vec::new();
        for name in self.names_of("recorder") {
            let text = |key| self.value::<String>(&["recorder", name, key]);
            let (bus, line) = (text("bus")?.unwrap_or_default(), text("line")?);
            let circuit = self.value(&["recorder", name, "circuit"])?;
            recorders.extend(builder.point(&bus, line.as_deref(), circuit).map(|at| (name, at)));
        }
        Ok(recorders)
    }

    /// The [route](Self::route) between substations. Where `fault.line` names part of a row of
    /// lines that nothing is connected to along the way, this is the whole row.
    #[doc(hidden)]
    pub fn protected_route(&self) -> Result<Route, ScenarioError> {
        let route = self.traced(true)?;
        let mut table = self.without_sets();
        table.remove("fault");
        let whole = Self::parse(self.name(), &table.to_string()).and_then(|rest| rest.traced(true));
        let elements = table.iter().filter(|(kind, _)| !["line", "line_type"].contains(&&***kind));
        let elements = elements.filter_map(|(_, kind)| kind.as_table()).flat_map(Table::values);
        let buses: Vec<&str> = (elements
            .flat_map(|element| ["bus", "from", "to"].map(|key| element.get(key))))
        .filter_map(|bus| bus?.as_str())
        .collect();
        let is_bare = |whole: &Route| {
            whole.sections.len() > route.sections.len()
                && !buses.is_empty()
                && buses.iter().all(|bus| whole.buses.iter().any(|end| end == bus))
        };
        Ok(whole.ok().filter(is_bare).unwrap_or(route))
    }

    #[doc(hidden)]
    pub fn has_sets(&self) -> bool {
        self.names_of("sets").next().is_some()
    }

    #[doc(hidden)]
    pub fn has_recorders(&self) -> bool {
        self.names_of("recorder").next().is_some()
    }

    fn explained<T>(&self, work: impl FnOnce() -> Result<T, Problem>) -> Result<T, ScenarioError> {
        work().map_err(|problem| self.document.explain(problem))
    }

    /// The names of the enabled elements of one `kind`.
    fn names_of(&self, kind: &str) -> impl Iterator<Item = &str> {
        let elements =
            self.document.table.get(kind).and_then(Value::as_table).into_iter().flatten();
        let is_on = |element: &Value| element.get(elements::ENABLED) != Some(&false.into());
        elements.filter(move |(_, table)| table.is_table() && is_on(table)).map(|(name, _)| &**name)
    }

    fn value<T: DeserializeOwned>(&self, parts: &[&str]) -> Result<Option<T>, Problem> {
        let key = Key::from_parts(parts);
        let value = key.find(&self.document.table).map_or(Ok(None), reader::read);
        value.map_err(|problem| problem.under(&key))
    }

    /// The settings, and the elements of some `kinds`.
    fn entries(&self, kinds: &[&str]) -> Result<Vec<Entry>, Problem> {
        (elements::split(&self.document.table)?.iter())
            .filter(|(key, _)| *key == Key::ROOT || kinds.contains(&key.part(0)))
            .map(|(key, table)| self.reader.read(key, table))
            .collect()
    }

    pub(crate) fn without_sets(&self) -> Table {
        let kept = self.document.table.iter().filter(|(name, _)| *name != "sets");
        kept.map(|(name, value)| (name.clone(), value.clone())).collect()
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Scenario").field(&self.name()).finish()
    }
}
