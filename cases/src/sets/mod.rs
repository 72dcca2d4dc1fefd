//! Sets of cases: unions of grids, whose cases are made on demand from their numbers.

mod axis;
mod derived;
mod draw;
mod grid;
mod kinds;
mod labels;
mod places;
mod plan;
mod sample;
mod warnings;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use faultwave_dataset::{Label, LabelColumn, RecorderLayout, SetLayout};
use faultwave_simulator::{Case, Recorder, Simulator, Solver};
use toml::{Table, Value};

use self::axis::Pick;
pub(crate) use self::draw::Seed;
use self::grid::Grid;
use self::labels::{Column, Row};
use self::plan::Plan;
use super::as_built::{Draw, Seeds};
use super::builder::Builder;
use super::document::Document;
use super::error::{Problem, require};
use super::key::Key;
use super::wording::short;
use super::{Scenario, ScenarioError, limits};

pub(super) use self::axis::describes_values;
pub use self::kinds::is_complex_fault;
pub use self::labels::{
    EVENT_LABEL, FAULT_LABELS, INCEPTION_LABEL, KIND_LABEL, LOCATION_LABEL, ORIGINAL_NUMBER,
    RESISTANCE_LABEL, TYPE_LABEL,
};

/// A validated set of cases, numbered from 0. Its size in memory does not depend on their number.
pub struct Set {
    name: String,
    document: Arc<Document>,
    seed: Seed,
    parts: Vec<Part>,
    columns: Vec<Column>,
    /// The labels of all that is drawn as built, which follow the `columns`.
    drawn: Vec<String>,
    shape: Shape,
}

/// One grid of a union.
struct Part {
    first_case: usize,
    grid: Grid,
    labels: Row,
    /// What its cases draw as built, by label.
    draws: HashMap<String, Draw>,
}

/// What all cases of a set have in common.
struct Shape {
    /// Each with its name, and whether any case moves its window.
    recorders: Vec<(String, Recorder, bool)>,
    solver: Solver,
    time_step: Option<f64>,
}

impl Shape {
    fn of(builder: &Builder) -> Self {
        let recorders =
            builder.recorders.iter().zip(&builder.case.recorders).map(|(name, recorder)| {
                let moves = recorder.jitter > 0.0 || recorder.trigger.is_some();
                ((*name).to_owned(), recorder.clone(), moves)
            });
        Self {
            recorders: recorders.collect(),
            solver: builder.solver,
            time_step: builder.time_step,
        }
    }

    fn join(mut self, other: Self) -> Result<Self, Problem> {
        let arrays = |shape: &Self| -> Vec<_> {
            let array = |(name, recorder, _): &(String, Recorder, bool)| {
                (
                    name.clone(),
                    recorder.channels.clone(),
                    recorder.sample_rate,
                    recorder.sample_numbers(),
                )
            };
            shape.recorders.iter().map(array).collect()
        };
        let same = (self.solver, self.time_step) == (other.solver, other.time_step)
            && arrays(&self) == arrays(&other);
        let message = "its cases differ in their recorders' rates, windows or channels, or in the solver or its step";
        require(same, "", message, "make a set for each")?;
        self.recorders.iter_mut().zip(other.recorders).for_each(|(mine, other)| mine.2 |= other.2);
        Ok(self)
    }
}

/// The names of a scenario's sets and their tables, in the file's order.
pub(super) fn tables(scenario: &Table) -> Result<Vec<(String, Table)>, Problem> {
    let help = "start each set with a heading such as [sets.train]";
    let not_a_table = || Problem::new("a table is wanted here", help);
    let mut tables = Vec::new();
    let sets =
        scenario.get("sets").map(|sets| sets.as_table().ok_or_else(|| not_a_table().at("sets")));
    for (name, set) in sets.transpose()?.into_iter().flatten() {
        match set {
            Value::Table(table) => tables.push((name.clone(), table.clone())),
            Value::Boolean(false) => {}
            _ => return Err(not_a_table().at(name).at("sets")),
        }
    }
    let message = format!("the scenario passes the limit of {} sets", limits::SETS);
    require(tables.len() <= limits::SETS, "sets", &message, "split it, with `extends`")?;
    if tables.is_empty() {
        tables.push(("default".to_owned(), Table::new()));
    }
    Ok(tables)
}

/// The one case of `scenario` with `values` in place of its own.
pub(super) fn single_case(
    scenario: &Scenario,
    values: impl IntoIterator<Item = (Key, Value)>,
) -> Result<Case, Problem> {
    let grid = Grid::new(Plan::single(values)?, &mut scenario.without_sets(), &scenario.reader)?;
    let mut case = grid.build(&grid.plan.point(0, Seed(0)), |mut builder| {
        builder.draw_as_built(Seeds::new(Seed(scenario.seed()), 0, 1))?;
        Ok(builder.case)
    })?;
    case.seed = scenario.seed();
    Ok(case)
}

/// Refuses a name that a dataset cannot give to a group.
fn check_group_name(name: &str, taken: &[&str]) -> Result<(), Problem> {
    let usable =
        !["", ".", ".."].contains(&name) && !name.contains(|c: char| c == '/' || c.is_control());
    let help = "choose another name, without a slash";
    require(usable, "", "a dataset cannot use this name", help)?;
    let reserved = "a dataset keeps this name for one of its own columns";
    require(!taken.contains(&name), "", reserved, "choose another name")
}

impl Set {
    pub(super) fn new(scenario: &Scenario, name: &str, table: &Table) -> Result<Self, Problem> {
        let origin = Key::from_parts(&["sets", name]);
        check_group_name(name, &[]).map_err(|problem| problem.under(&origin))?;
        let plans = Plan::read(table, &origin, &scenario.document.table)?;
        let cases = plans.iter().map(|plan| plan.len).sum();
        plan::limit_cases(cases).map_err(|problem| problem.under(&origin))?;

        let mut laid = Vec::new();
        for plan in plans {
            let mut table = scenario.without_sets();
            laid.push((Grid::new(plan, &mut table, &scenario.reader)?, table));
        }
        let plans = laid.iter().map(|(grid, table)| (&grid.plan, table));
        let keys = labels::keys(plans, &scenario.document.table);
        let mut parts: Vec<Part> = Vec::new();
        for (grid, table) in laid {
            let first_case = parts.last().map_or(0, |part| part.first_case + part.grid.plan.len);
            let labels = Row::new(&keys, &grid.plan, &table);
            parts.push(Part { first_case, labels, grid, draws: HashMap::new() });
        }
        let grids = || parts.iter().map(|part| (&part.labels, &part.grid.plan));
        let columns = keys.into_iter().enumerate().map(|(at, key)| Column::new(key, at, grids()));
        let columns: Vec<Column> = columns.collect();
        let shape = Self::validate(&mut parts, &columns, &origin)?;
        let drawn: BTreeSet<&String> = parts.iter().flat_map(|part| part.draws.keys()).collect();
        Ok(Self {
            name: name.to_owned(),
            document: scenario.document.clone(),
            seed: Seed(scenario.seed()).named(name),
            drawn: drawn.into_iter().cloned().collect(),
            shape,
            columns,
            parts,
        })
    }

    /// Builds the cases that would show a bad value, so that none is met after hours of work.
    fn validate(parts: &mut [Part], columns: &[Column], origin: &Key) -> Result<Shape, Problem> {
        let mut common: Option<Shape> = None;
        for Part { grid, draws, .. } in parts {
            for (point, number) in grid.plan.probes().zip(0..) {
                let shape = grid.build(&point, |mut builder| {
                    builder.case.validate()?;
                    builder.check_load_flow()?;
                    let drawn = builder.draw_as_built(Seeds::new(Seed(0), number, 1))?;
                    draws.extend(drawn.into_iter().map(|draw| (draw.label.clone(), draw)));
                    builder.case.validate()?;
                    Ok(Shape::of(&builder))
                })?;
                common = Some(match common {
                    Some(common) => common.join(shape).map_err(|problem| problem.under(origin))?,
                    None => shape,
                });
            }
        }
        let shape = common.expect("a set has a part, and a part has a probe");
        let labels: Vec<String> = columns.iter().map(|column| column.key.to_string()).collect();
        let mut taken = vec!["case", "event", "failed", "checksum"];
        taken.extend(labels.iter().map(String::as_str));
        for (name, ..) in &shape.recorders {
            check_group_name(name, &taken).map_err(|problem| problem.at(name).at("recorder"))?;
        }
        Ok(shape)
    }

    /// Such as `train`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of cases.
    #[expect(clippy::len_without_is_empty, reason = "a set is never empty")]
    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.grid.plan.len).sum()
    }

    /// How many neighbouring cases differ only in their excitation or measurement, so that the
    /// simulator can derive them from a few runs. In a union, the longest such run.
    pub fn sharing_period(&self) -> usize {
        let on_paper = self.parts.iter().filter(|part| part.draws.is_empty());
        on_paper.map(|part| part.grid.plan.sharing_period).fold(1, usize::max)
    }

    /// The step in seconds, if the scenario fixes it.
    pub fn time_step(&self) -> Option<f64> {
        self.shape.time_step
    }

    /// The fault's type, location, resistance and inception, then every key that the set gives,
    /// and then what is drawn as built.
    pub fn label_columns(&self) -> Vec<LabelColumn> {
        let drawn = self.drawn.iter().map(LabelColumn::number);
        self.columns.iter().map(Column::for_dataset).chain(drawn).collect()
    }

    /// Whether any of its cases is drawn as built.
    pub fn is_as_built(&self) -> bool {
        !self.drawn.is_empty()
    }

    /// The set's name, size, labels and recorders, as a dataset stores them.
    pub fn layout(&self) -> SetLayout {
        let recorders = self.shape.recorders.iter().map(|(name, recorder, moves)| {
            let channels = recorder.channels.iter().map(|channel| channel.name().to_owned());
            let mut layout = RecorderLayout::new(name, channels.collect(), recorder.times());
            layout.has_offset = *moves;
            layout
        });
        SetLayout::new(&self.name, self.len(), self.label_columns(), recorders.collect())
    }

    fn locate(&self, number: usize) -> (&Part, Vec<Pick>) {
        let part = &self.parts[self.parts.partition_point(|part| part.first_case <= number) - 1];
        let index = number - part.first_case;
        assert!(index < part.grid.plan.len, "set `{}` has no case {number}", self.name);
        (part, part.grid.plan.point(index, self.seed.with(number as u64)))
    }

    /// A value for each of the [label columns](Self::label_columns).
    ///
    /// # Panics
    /// If there is no such case.
    pub fn labels(&self, number: usize) -> Vec<Label<'_>> {
        let (part, point) = self.locate(number);
        let mut labels = part.labels.labels(&self.columns, &part.grid.plan, &point);
        let is_as_built = part.labels.is_as_built(&part.grid.plan, &point);
        let seeds = Seeds::new(self.seed, number, self.len());
        let value = |label| part.draws.get(label).filter(|_| is_as_built)?.value(seeds);
        labels.extend(self.drawn.iter().map(|it| Label::Number(value(it).unwrap_or(f64::NAN))));
        labels
    }

    /// A case's labels in words, such as `fault.type = AG, fault.location_km = 10`.
    ///
    /// # Panics
    /// If there is no such case.
    pub fn describe(&self, number: usize) -> String {
        let labels = self.columns.iter().zip(self.labels(number));
        let words = labels.filter_map(|(Column { key, .. }, label)| match label {
            Label::Number(value) => (!value.is_nan()).then(|| format!("{key} = {}", short(value))),
            Label::Text(text) => (!text.is_empty()).then(|| format!("{key} = {text}")),
        });
        words.collect::<Vec<_>>().join(", ")
    }

    /// The case that the simulator runs.
    ///
    /// # Panics
    /// If there is no such case.
    pub fn case(&self, number: usize) -> Result<Case, ScenarioError> {
        self.build(number, true, |builder| builder.case)
    }

    /// The case on the scenario's own network, whether or not the set is as built.
    #[doc(hidden)]
    pub fn paper_case(&self, number: usize) -> Result<Case, ScenarioError> {
        self.build(number, false, |builder| builder.case)
    }

    /// The cases from which the simulator chooses its step.
    #[doc(hidden)]
    pub fn typical_cases(&self) -> Vec<usize> {
        self.sample(24)
    }

    /// A simulator with the scenario's solver and step, or with those that suit the whole set.
    pub fn simulator(&self) -> Result<Simulator, ScenarioError> {
        let sample = self.typical_cases().into_iter().map(|number| self.case(number));
        let sample = sample.collect::<Result<Vec<_>, _>>()?;
        let simulator = match self.time_step() {
            Some(step) => Simulator::new(&sample, Some(step)),
            None => Simulator::with_solver(&sample, self.shape.solver),
        };
        simulator
            .map_err(|error| self.document.explain(Problem::from(error).at(&self.name).at("sets")))
    }

    /// Says which case the simulator gave up on.
    #[doc(hidden)]
    pub fn failure(&self, number: usize, error: faultwave_simulator::Error) -> ScenarioError {
        let mut problem = Problem::from(error.clone());
        problem.message = self.reason(number, &error);
        let (set, labels) = (&self.name, self.describe(number));
        problem.message += &format!(", in case {number} of set `{set}` ({labels})");
        self.document.explain(problem)
    }

    /// The names behind the indices of a case.
    #[doc(hidden)]
    pub fn names(&self, number: usize) -> Result<Names, ScenarioError> {
        self.build(number, true, |builder| Names {
            buses: builder.buses.iter().map(|bus| (bus.name.to_owned(), bus.bus.index())).collect(),
            lines: builder.lines.iter().map(|&name| name.to_owned()).collect(),
            breakers: builder.breakers.iter().map(|&name| name.to_owned()).collect(),
        })
    }

    pub(crate) fn build<T>(
        &self,
        number: usize,
        as_built: bool,
        take: impl FnOnce(Builder) -> T,
    ) -> Result<T, ScenarioError> {
        let ((part, point), seed) = (self.locate(number), self.seed.with(number as u64));
        let built = part.grid.build(&point, |mut builder| {
            builder.case.seed = seed.0;
            builder.spread_load_flow(seed);
            if as_built {
                builder.draw_as_built(Seeds::new(self.seed, number, self.len()))?;
            }
            Ok(take(builder))
        });
        built.map_err(|mut problem| {
            problem.message += &format!(", in case {number} of set `{}`", self.name);
            self.document.explain(problem)
        })
    }
}

impl std::fmt::Debug for Set {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Set").field("name", &self.name).field("len", &self.len()).finish()
    }
}

/// What the scenario calls the parts of a case.
#[non_exhaustive]
pub struct Names {
    /// Each with its index.
    pub buses: Vec<(String, usize)>,
    pub lines: Vec<String>,
    pub breakers: Vec<String>,
}
