//! One scenario as validation sees it: a line, cases to train on, and cases to test on.

use faultwave_dataset::Label;
use faultwave_methods::{Result, bail};
use serde::Serialize;

use super::ValidateOptions;
use faultwave_cases::wording::short;
use faultwave_cases::{RESISTANCE_LABEL, Scenario, Set};
use faultwave_methods::split::{self, TWIN_SHARE};
use faultwave_methods::{Cases, Task};

/// Of a larger set only this many cases are looked at, or four times as many as are wanted.
const CANDIDATES: usize = 50_000;

pub(super) struct TestSystem {
    pub summary: SystemSummary,
    pub scenario: Scenario,
    pub train: Side,
    pub test: Side,
}

/// The cases chosen from one set.
pub(super) struct Side {
    pub set: Set,
    /// In rising order.
    pub numbers: Vec<usize>,
    /// Those of them that were drawn for being on the relay's line, and so are no fair sample.
    pub added: Vec<usize>,
}

/// What the results say of a network.
#[derive(Clone, Serialize)]
pub(super) struct SystemSummary {
    pub name: String,
    pub length_km: f64,
    pub frequency_hz: f64,
    /// Whether the faults are on several lines. The length is then that of the relay's.
    #[serde(skip)]
    pub is_network: bool,
    train_set: String,
    train_cases: usize,
    test_set: String,
    test_cases: usize,
    pub notes: Vec<String>,
}

impl TestSystem {
    /// Splits a scenario's cases, without simulating any.
    pub fn plan(name: String, scenario: &Scenario, options: &ValidateOptions) -> Result<Self> {
        let (mut scenario, mut notes) = (scenario.clone(), Vec::new());
        let file = scenario.name().to_owned();
        if !scenario.has_sets() {
            let length_km = 1e-3 * scenario.route()?.length();
            scenario = scenario.variant().merge(&usual_sets(length_km))?.build()?;
            notes.push("it has no sets, so all fault types were spread along the line".to_owned());
        }
        let [train, test] = set_names(&scenario, options)?.map(|name| scenario.set(&name));
        let sets = [train?, test?];
        let caps = [options.train_cases, options.test_cases];
        let [train, test] = [0, 1].map(|side| -> Result<Cases> {
            let most = CANDIDATES.max(caps[side].saturating_mul(4));
            Ok(Cases::simulate(&scenario, sets[side].name())?.draw(most, options.seed))
        });
        let (cases, relay) =
            ([train?, test?], options.learner_recorders.first().map(String::as_str));
        let own =
            cases.each_ref().map(|it| Task::Location.concerned(it, relay).ok().map(|it| it.cases));
        let is_network = cases[1].span_a_network()?;
        let route = own.iter().rev().flatten().find_map(|it| it.chosen_route().cloned());
        let route = route.or_else(|| cases[1].route_for(relay).ok()?.filter(|_| is_network));
        if is_network {
            let line = route
                .iter()
                .map(|it| format!(", and locations and zones are those of line {}", it.names()));
            notes.push(format!("the faults are on several lines{}", String::from_iter(line)));
        }
        let length_km = match route {
            None if is_network => 0.0,
            route => 1e-3 * route.map_or_else(|| scenario.route(), Ok)?.length(),
        };
        // Cases without a fault are wanted only by a detector.
        let wants_all = options.methods.iter().any(|method| method.task == Task::Detection);
        let [train, test] = cases.each_ref().map(|it| split::candidates(it, length_km, wants_all));
        let candidates = [train?, test?];
        let is_one_set = sets[0].name() == sets[1].name();
        let separated = split::separate(&candidates[0], &candidates[1], is_one_set);
        if separated[1].is_empty() {
            bail!("{file}: set `{}` has no fault to test on; add some", sets[1].name());
        }
        let left_out = [0, 1].map(|side| candidates[side].len() - separated[side].len());
        if is_one_set {
            notes.push("one set serves both, split by the faults' places".to_owned());
        } else if left_out != [0, 0] {
            notes.push(format!(
                "{} training and {} test cases were left out, to keep the sets' faults {} km apart",
                left_out[0],
                left_out[1],
                short(TWIN_SHARE * length_km)
            ));
        }
        let mut sides = sets.into_iter().enumerate().map(|(side, set)| {
            let (count, cap, flag) = (separated[side].len(), caps[side], ["train", "test"][side]);
            notes.extend(
                (count > cap).then(|| format!("--{flag}-cases caps the {count} cases at {cap}")),
            );
            let own =
                own[side].iter().filter(|_| is_network).flat_map(|it| it.origins().map(|it| it.1));
            let [numbers, added] =
                split::draw(&separated[side], &Vec::from_iter(own), cap, options.seed);
            Side { set, numbers, added }
        });
        let [train, test] = [(); 2].map(|()| sides.next().expect("there are two sides"));
        let summary = SystemSummary {
            name,
            length_km,
            frequency_hz: scenario.frequency_hz(),
            is_network,
            train_set: train.set.name().to_owned(),
            train_cases: train.numbers.len(),
            test_set: test.set.name().to_owned(),
            test_cases: test.numbers.len(),
            notes,
        };
        Ok(Self { summary, scenario, train, test })
    }

    /// The test cases of a task. Only the relay's tasks take those that were added on its line.
    pub fn tested(&self, task: Task, cases: &Cases) -> Cases {
        let (mut numbers, is_of_relay) =
            (cases.origins(), matches!(task, Task::Location | Task::Zone));
        cases.filter(|_| {
            numbers.next().is_some_and(|it| is_of_relay || !self.test.added.contains(&it.1))
        })
    }

    /// In ohms, in training; or in the test if there is no training.
    pub fn highest_resistance(&self) -> f64 {
        let side = if self.train.numbers.is_empty() { &self.test } else { &self.train };
        let resistance = label_reader(&side.set, RESISTANCE_LABEL);
        side.numbers.iter().map(|&number| resistance(number)).fold(0.0, f64::max)
    }

    /// The rated voltage of the source nearest to what the first recorder sees.
    pub fn voltage(&self) -> Result<f64> {
        let case = self.test.set.case(self.test.numbers[0])?;
        let seen = case.steady_state()?.recorders[0][0].norm() * 3f64.sqrt();
        let rated = case.network.sources.iter().map(|source| source.voltage);
        Ok(rated.min_by(|a, b| (a - seen).abs().total_cmp(&(b - seen).abs())).unwrap_or(seen))
    }
}

impl SystemSummary {
    pub fn describe(&self) -> String {
        let notes: String = self.notes.iter().map(|note| format!("; {note}")).collect();
        format!(
            "{}: {} km at {} Hz, trained on {} cases of `{}` and tested on {} of `{}`{notes}.",
            self.name,
            short(self.length_km),
            self.frequency_hz,
            self.train_cases,
            self.train_set,
            self.test_cases,
            self.test_set,
        )
    }
}

/// The sets asked for, or `train` and `test`, or else the first two, or the only one twice.
fn set_names(scenario: &Scenario, options: &ValidateOptions) -> Result<[String; 2]> {
    let names: Vec<String> = scenario.sets()?.iter().map(|set| set.name().to_owned()).collect();
    let usual = |asked: &Option<String>, usual: &str| {
        asked.clone().or_else(|| names.iter().find(|name| *name == usual).cloned())
    };
    let other_than = |taken: Option<&String>| {
        names.iter().find(|name| Some(*name) != taken).unwrap_or(&names[0]).clone()
    };
    let test = usual(&options.test_set, "test");
    let train = usual(&options.train_set, "train").unwrap_or_else(|| other_than(test.as_ref()));
    let test = test.unwrap_or_else(|| other_than(Some(&train)));
    Ok([train, test])
}

/// From a case's number to one of its labels, which is NaN unless it is a number.
pub(super) fn label_reader<'a>(set: &'a Set, name: &str) -> impl Fn(usize) -> f64 + use<'a> {
    let column = set.label_columns().iter().position(|column| column.name() == name);
    move |number| match column.map(|column| set.labels(number)[column]) {
        Some(Label::Number(value)) => value,
        _ => f64::NAN,
    }
}

/// The sets of a scenario that has none: like those of the built-in networks.
fn usual_sets(length_km: f64) -> String {
    let faults = format!(
        "draws = 4
         fault.type = {:?}
         fault.resistance_ohm = {{ log_uniform = [0.5, 50] }}
         fault.inception_deg = {{ uniform = [0, 360] }}",
        faultwave_simulator::FaultType::LABELS
    );
    let shares = [0.041, 0.127, 0.219, 0.334, 0.426, 0.543, 0.638, 0.752, 0.849, 0.937];
    let (tested, first, last) = (shares.map(|x| x * length_km), 0.02 * length_km, 0.98 * length_km);
    format!(
        "[sets.train]
         fault.location_km = {{ from = {first}, to = {last}, count = 33 }}
         {faults}
         [sets.test]
         fault.location_km = {tested:?}
         {faults}"
    )
}
