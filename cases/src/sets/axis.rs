//! One key of a set, and the values that it takes.

use faultwave_dataset::Label;
use serde::Deserialize;
use toml::{Table, Value};

use super::draw::{Distribution, Seed, Shape};
use super::labels::Datum;
use super::places;
use crate::as_built::AS_BUILT;
use crate::elements::{self, ENABLED};
use crate::error::{Problem, require};
use crate::key::Key;
use crate::values::*;
use crate::{limits, reader};

const RANGE_KEYS: [&str; 4] = ["from", "to", "step", "count"];
const CHOICE_KEYS: [&str; 2] = ["choice", "weights"];

#[derive(Clone)]
pub(super) struct Axis {
    /// The scenario's value that it sets.
    pub key: Key,
    /// Where in the file it is written.
    origin: Key,
    /// The key as a number, to give its draws a stream of their own.
    stream: u64,
    /// Whether its list or range is drawn from, instead of taken in turn.
    is_choice: bool,
    /// For each value of a choice, its chance and those of all before it. Empty if they are equal.
    cumulative_chances: Vec<f64>,
    pub values: Values,
}

#[derive(Clone)]
pub(super) enum Values {
    Listed(Vec<(Value, Datum)>),
    Range { from: f64, step: f64, count: usize },
    Drawn(Distribution),
}

/// One of an axis's values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pick {
    Item(usize),
    Number(f64),
}

/// Whether the `table` at `key` gives an axis's values, perhaps misspelt, instead of further keys.
pub(crate) fn describes_values(key: &Key, table: &Table) -> bool {
    const DRAWS: [&str; 4] = ["uniform", "log_uniform", "normal", "choice"];
    let describes = |name: &String| {
        RANGE_KEYS.contains(&name.as_str())
            || DRAWS.iter().any(|draw| strsim::osa_distance(draw, name) <= 2)
    };
    // An element may be called `normal`, and a line has keys `from` and `to`.
    elements::owner(key) != *key && table.keys().any(describes)
}

impl Axis {
    pub fn new(
        mut key: Key,
        origin: Key,
        value: &Value,
        scenario: &Table,
    ) -> Result<Self, Problem> {
        let is_element = elements::owner(&key) == key;
        let is_switch = |items: &Vec<Value>| items.iter().all(Value::is_bool);
        if is_element && (value.is_bool() || value.as_array().is_some_and(is_switch)) {
            key = key.child(ENABLED);
        } else if is_element {
            let help = "vary the keys inside it, such as `fault.type` or `source.NAME.angle_deg`";
            return Err(Problem::new("a whole table cannot be an axis", help).under(&origin));
        }
        let is_choice = |table: &&Table| table.keys().all(|key| CHOICE_KEYS.contains(&&**key));
        let choice = value.as_table().filter(is_choice).and_then(|table| table.get("choice"));
        let weights = choice.and(value.get("weights")).map(|it| (it, origin.child("weights")));
        let origin = if choice.is_some() { origin.child("choice") } else { origin };
        let value = choice.unwrap_or(value);
        let values =
            Values::read(&key, places::all(&key, value, scenario).as_ref().unwrap_or(value));
        let mut axis = Self {
            cumulative_chances: Vec::new(),
            stream: Seed(0).named(&key.to_string()).0,
            is_choice: choice.is_some(),
            values: values.map_err(|problem| problem.under(&origin))?,
            key,
            origin,
        };
        axis.check_may_vary().map_err(|problem| problem.under(&axis.origin))?;
        if let Some((weights, origin)) = weights {
            axis.weigh(weights, scenario).map_err(|problem| problem.under(&origin))?;
        }
        Ok(axis)
    }

    fn weigh(&mut self, weights: &Value, scenario: &Table) -> Result<(), Problem> {
        let help = "list the choices, and give a number for each, or \"length\" if they are lines";
        let misfit = || Problem::new("these weights do not fit the choices", help);
        let Values::Listed(items) = &self.values else { return Err(misfit()) };
        let weights: Vec<f64> = match weights.as_str() {
            Some("length") if self.key.last() == "line" => (items.iter())
                .map(|(lines, _)| places::length_km(lines, scenario))
                .collect::<Result<_, _>>()?,
            Some(_) => return Err(misfit()),
            None => reader::read::<List<Positive>>(weights)?.iter().map(|it| it.get()).collect(),
        };
        if weights.len() != items.len() {
            return Err(misfit());
        }
        let (total, mut sum) = (weights.iter().sum::<f64>(), 0.0);
        for weight in weights {
            sum += weight;
            self.cumulative_chances.push(sum / total);
        }
        Ok(())
    }

    /// The keys whose place it takes in every case, as `fault.bus` does that of `fault.line`.
    pub fn displaced(&self) -> Vec<Key> {
        match &self.values {
            Values::Listed(items) if items.iter().any(|(item, _)| item.is_bool()) => Vec::new(),
            _ => places::displaced_by(&self.key),
        }
    }

    fn check_may_vary(&self) -> Result<(), Problem> {
        let help = "give it at the top of the file; `actual_frequency_hz` is one that can vary";
        let is_global = ["frequency_hz", "seed", "format", "description", "extends"];
        let is_global = is_global.contains(&self.key.part(0));
        require(!is_global, "", "this holds for the whole scenario", help)?;
        let is_spread = self.key.part(0) == AS_BUILT && self.key.last() != ENABLED;
        let help = "give one value; a range goes inside a list, as in [[2, 30]]";
        require(!(is_spread && self.varies()), "", "a spread cannot vary in a set", help)?;
        let message =
            "this fixes the shape of the arrays or the time step, and cannot vary in a set";
        require(!(self.varies() && self.fixes_shape()), "", message, "make a set for each value")
    }

    pub fn fixes_shape(&self) -> bool {
        let shape = ["sample_rate_hz", "before_ms", "after_ms", "channels", ENABLED];
        self.key.part(0) == "simulation"
            || (self.key.part(0) == "recorder" && shape.contains(&self.key.part(2)))
    }

    /// Whether cases that differ only in it have the same network and fault.
    pub fn is_excitation(&self) -> bool {
        let emf = ["voltage_kv", "voltage_pu", "angle_deg"];
        let measurement = ["snr_db", "bits", "voltage_range_kv", "current_range_ka"];
        match self.key.part(0) {
            "source" => emf.contains(&self.key.part(2)),
            "recorder" => {
                measurement.contains(&self.key.part(2)) || self.key.last().contains("gain_error")
            }
            _ => self.key.is("fault.inception_deg") || self.key.is("event_inception_deg"),
        }
    }

    pub fn is_drawn(&self) -> bool {
        self.is_choice || matches!(self.values, Values::Drawn(_))
    }

    pub fn varies(&self) -> bool {
        self.len() > 1
    }

    /// The number of its values. A distribution's two bounds stand for it.
    pub fn len(&self) -> usize {
        match &self.values {
            Values::Listed(items) => items.len(),
            Values::Range { count, .. } => *count,
            Values::Drawn(_) => 2,
        }
    }

    pub fn pick(&self, position: usize) -> Pick {
        match self.values {
            Values::Listed(_) => Pick::Item(position),
            Values::Range { from, step, .. } => Pick::Number(on_grid(from, step, position)),
            Values::Drawn(distribution) => Pick::Number(distribution.bounds[position]),
        }
    }

    pub fn draw(&self, case: Seed) -> Pick {
        let seed = case.with(self.stream);
        match self.values {
            Values::Drawn(distribution) => Pick::Number(distribution.draw(seed)),
            _ if self.cumulative_chances.is_empty() => {
                self.pick((seed.share() * self.len() as f64) as usize)
            }
            _ => {
                let passed = self.cumulative_chances.partition_point(|&sum| sum < seed.share());
                self.pick(passed.min(self.len() - 1))
            }
        }
    }

    /// The positions that stand for all others: every item of a list, and a range's ends.
    pub fn landmarks(&self) -> Vec<usize> {
        match self.values {
            Values::Range { count, .. } if count > 3 => vec![0, 1, count - 1],
            _ => (0..self.len()).collect(),
        }
    }

    /// The positions of its least and greatest value; the first and last if they are not numbers.
    pub fn extremes(&self) -> [usize; 2] {
        let size = |&position: &usize| reader::as_number(&self.value(self.pick(position)));
        let mut positions = self.landmarks();
        positions.sort_by(|a, b| size(a).unwrap_or(0.0).total_cmp(&size(b).unwrap_or(0.0)));
        [positions[0], positions[positions.len() - 1]]
    }

    /// How deep in unions the axis is written.
    pub fn depth(&self) -> usize {
        self.origin.parts().iter().filter(|part| *part == "union").count()
    }

    fn item(&self, position: usize) -> &(Value, Datum) {
        match &self.values {
            Values::Listed(items) => &items[position],
            _ => unreachable!("only a list yields items"),
        }
    }

    pub fn value(&self, pick: Pick) -> Value {
        match pick {
            Pick::Item(position) => self.item(position).0.clone(),
            Pick::Number(number) => number.into(),
        }
    }

    pub fn label(&self, pick: Pick, as_text: bool) -> Label<'_> {
        match pick {
            Pick::Item(position) => self.item(position).1.label(as_text),
            Pick::Number(number) => Label::Number(number),
        }
    }

    /// Moves a problem with the value `pick` to where the set gives it; hands back any other.
    pub fn claim(&self, pick: Pick, problem: &Problem) -> Option<Problem> {
        let inside = problem.key.after(&self.key);
        // A misspelt table is found above the key that the axis sets inside it.
        let above = problem.key.parts().len() > elements::owner(&self.key).parts().len()
            && self.key.after(&problem.key).is_some();
        let inside = inside.or(above.then_some(Key::ROOT))?;
        let mut problem = problem.clone();
        problem.key = match (&self.values, pick) {
            (Values::Listed(items), Pick::Item(position)) if items.len() > 1 => {
                self.origin.child(position + 1).join(&inside)
            }
            _ => self.origin.join(&inside),
        };
        if matches!(self.values, Values::Drawn(Distribution { shape: Shape::Normal { .. }, .. })) {
            problem.help += " (`within = [least, greatest]` bounds a normal draw)";
        }
        Some(problem)
    }

    /// A problem with the axis as a whole.
    pub fn problem(&self, message: impl Into<String>, help: impl Into<String>) -> Problem {
        Problem::new(message, help).under(&self.origin)
    }
}

/// `from + position · step`, without the rounding error that makes 0.3 of 0.30000000000000004.
fn on_grid(from: f64, step: f64, position: usize) -> f64 {
    let value = from + position as f64 * step;
    let size = from.abs().max(value.abs());
    let scale = 10_f64.powi(13 - size.log10().ceil().max(-9.0) as i32);
    if position == 0 { from } else { (value * scale).round() / scale + 0.0 }
}

#[derive(Deserialize)]
struct Range {
    from: Number,
    to: Number,
    step: Option<Number>,
    count: Option<Whole<2, { limits::CASES as i64 }>>,
}

#[derive(Deserialize)]
struct Draw {
    uniform: Option<List<Number>>,
    log_uniform: Option<List<Positive>>,
    normal: Option<List<Number>>,
    within: Option<List<Number>>,
}

impl Values {
    fn read(key: &Key, value: &Value) -> Result<Self, Problem> {
        let has_any = |keys: &[&str]| keys.iter().any(|key| value.get(key).is_some());
        match value {
            _ if has_any(&["choice"]) => Err(Problem::new(
                "a choice stands alone, or with `weights`",
                "write { choice = [1, 2] }",
            )),
            _ if has_any(&RANGE_KEYS) => reader::read::<Range>(value)?.convert(),
            Value::Table(table) if !table.is_empty() => {
                reader::read_table::<Draw>(table, &["choice"])?.convert().map(Self::Drawn)
            }
            // A recorder's channels cannot vary, so a plain list of them is one value.
            Value::Array(items)
                if key.last() != "channels" || items.iter().any(Value::is_array) =>
            {
                Self::listed(key, items)
            }
            _ => Self::listed(key, std::slice::from_ref(value)),
        }
    }

    fn listed(key: &Key, items: &[Value]) -> Result<Self, Problem> {
        require(!items.is_empty(), "", "the list is empty", "give at least one value")?;
        let message = format!("the list passes the limit of {} values", limits::LISTED_VALUES);
        require(items.len() <= limits::LISTED_VALUES, "", &message, "use a range or draws")?;
        let items = items.iter().map(|item| (item.clone(), Datum::new(key, item)));
        Ok(Self::Listed(items.collect()))
    }
}

impl Range {
    fn convert(self) -> Result<Values, Problem> {
        let (from, span) = (self.from.get(), self.to.get() - self.from.get());
        let (step, count) = match (self.step.get(), self.count) {
            (Some(step), None) => (step, (span / step + 1e-6).floor() + 1.0),
            (None, Some(count)) => (span / (count.get() - 1) as f64, count.get() as f64),
            _ => {
                return Err(Problem::new(
                    "a range needs its spacing",
                    "give `step`, or else `count`",
                ));
            }
        };
        let help = "give a step that is not 0, and is negative only if `to` is below `from`";
        require(count.is_finite() && count >= 1.0, "step", "the range never reaches `to`", help)?;
        let message = format!("the range passes the limit of {} cases", limits::CASES);
        require(count <= limits::CASES as f64, "step", &message, "take a longer step")?;
        Ok(Values::Range { from, step, count: count as usize })
    }
}

impl Draw {
    fn convert(self) -> Result<Distribution, Problem> {
        /// How many standard deviations from its mean a normal draw may lie, unless told.
        const USUAL_REACH: f64 = 4.0;
        let (shape, bounds) = match (self.uniform, self.log_uniform, self.normal, self.within) {
            (Some(bounds), None, None, None) => (Shape::Uniform, rising("uniform", &bounds)?),
            (None, Some(bounds), None, None) => {
                (Shape::LogUniform, rising("log_uniform", &bounds)?)
            }
            (None, None, Some(moments), within) => {
                let help = "write [mean, standard deviation], the latter above 0";
                let valid = moments.len() == 2 && moments[1].get() > 0.0;
                require(valid, "normal", "this is no normal distribution", help)?;
                let (mean, deviation) = (moments[0].get(), moments[1].get());
                let usual = [-USUAL_REACH, USUAL_REACH].map(|reach| mean + reach * deviation);
                let [low, high] = within.map_or(Ok(usual), |bounds| rising("within", &bounds))?;
                let overlap = high.min(mean + 2.0 * deviation) - low.max(mean - 2.0 * deviation);
                let help = "put the bounds around the mean, or use `uniform`";
                require(overlap > 0.1 * deviation, "within", "hardly any draw lies here", help)?;
                (Shape::Normal { mean, deviation }, [low, high])
            }
            _ => {
                let help = "give one of `uniform`, `log_uniform` and `normal`; only the last takes `within`";
                return Err(Problem::new("a draw has one distribution", help));
            }
        };
        Ok(Distribution { shape, bounds })
    }
}

fn rising(key: &str, bounds: &[impl Quantity]) -> Result<[f64; 2], Problem> {
    match bounds {
        [low, high] if low.get() <= high.get() => Ok([low.get(), high.get()]),
        _ => Err(Problem::new("these are not two bounds", "write [least, greatest]").at(key)),
    }
}
