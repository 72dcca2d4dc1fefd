//! An endless supply of freshly simulated cases.

use crate::ensure;
use crate::statistics::random_stream;
use faultwave_cases::Simulation;
use faultwave_cases::{KIND_LABEL, is_complex_fault};
use faultwave_dataset::Label;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Examples, Window};
use crate::{Cases, Monitor, Result};
use faultwave_cases::Scenario;

/// Neighbouring cases share their runs, so up to this many of them come in one lot.
const LARGEST_FAMILY: usize = 64;
/// A lot has at least so many families, and so many cases.
const FEWEST_FAMILIES: usize = 16;
const FEWEST_CASES: usize = 64;

/// Goes through a set again and again in random order, each time with new draws and noise, and with
/// a random time origin. The sequence depends on the scenario and the seed alone.
pub struct Stream {
    scenario: Scenario,
    set: String,
    recorders: Vec<String>,
    seed: u64,
    /// This reader's place among the readers, and their number.
    share: (usize, usize),
    /// How many passes have begun, and how many cases all readers have had.
    passes: usize,
    position: usize,
    /// The simulation of this pass, and the lots that it has left.
    pass: Option<Simulation>,
    lots: Vec<Vec<usize>>,
}

impl Stream {
    /// A set as some `recorders` see it, or else the first. It warns if the set draws nothing.
    pub fn new(
        scenario: &Scenario,
        set: &str,
        recorders: &[String],
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let own = scenario.set(set)?;
        let other = scenario.clone().with_seed(scenario.seed() ^ 1).set(set)?;
        if [0, own.len() - 1].iter().all(|&case| own.describe(case) == other.describe(case)) {
            monitor.warn(&format!(
                "set `{set}` draws nothing, so its {} faults come again with only a new time origin \
                 and noise; draw a key, as in `fault.location_km = {{ uniform = [5, 95] }}`",
                own.len()
            ))?;
        }
        // A sample has each kind of event, even a rare one.
        let kinds = own.label_columns().iter().position(|column| column.name() == KIND_LABEL);
        let has_complex_fault = |column: usize| {
            let mut labels = own.sample(64).into_iter().map(|case| own.labels(case)[column]);
            labels.any(|label| matches!(label, Label::Text(kind) if is_complex_fault(kind)))
        };
        if kinds.is_some_and(has_complex_fault) {
            monitor.warn(super::COMPLEX_FAULTS)?;
        }
        let window = Window::hiding_origin(scenario, &own, recorders)?;
        let scenario = window.put_into(scenario, &own)?.unwrap_or_else(|| scenario.clone());
        let (set, recorders, lots) = (set.to_owned(), window.recorders, Vec::new());
        Ok(Self {
            scenario,
            set,
            recorders,
            seed,
            share: (0, 1),
            passes: 0,
            position: 0,
            pass: None,
            lots,
        })
    }

    /// Only every `readers`-th case from the `reader`-th on, so that several can share the work.
    pub fn share(self, reader: usize, readers: usize) -> Result<Self> {
        ensure!(reader < readers, "there is no reader {reader} among {readers}; count from 0");
        Ok(Self { share: (reader, readers), ..self })
    }

    /// Simulates the next few cases.
    pub fn next_lot(&mut self, monitor: &Monitor) -> Result<Examples> {
        let (mut wanted, (reader, readers)) = (Vec::new(), self.share);
        while wanted.is_empty() {
            let Some(lot) = self.lots.pop() else {
                self.begin_pass()?;
                continue;
            };
            let placed = lot.iter().zip(self.position..);
            wanted
                .extend(placed.filter(|(_, at)| at % readers == reader).map(|(&number, _)| number));
            self.position += lot.len();
        }
        let mut numbers = wanted.clone();
        numbers.sort_unstable();
        let order = wanted.iter().map(|it| numbers.partition_point(|other| other < it)).collect();
        let simulation = self.pass.clone().expect("a lot is of a pass");
        let cases = Cases::simulated(simulation, numbers).monitored(monitor).held()?;
        Ok(Examples { order, ..Examples::of(cases, &self.recorders)? })
    }

    fn begin_pass(&mut self) -> Result<()> {
        let mut random = random_stream(self.seed, self.passes);
        let scenario = self.scenario.clone().with_seed(random.random());
        let set = scenario.set(&self.set)?;
        let (count, size) = (set.len(), set.sharing_period().clamp(1, LARGEST_FAMILY));
        let mut families = Vec::from_iter((0..count).step_by(size));
        families.shuffle(&mut random);
        for families in families.chunks(FEWEST_FAMILIES.max(FEWEST_CASES / size)) {
            let members = families.iter().flat_map(|&first| first..count.min(first + size));
            let mut lot = Vec::from_iter(members);
            lot.shuffle(&mut random);
            self.lots.push(lot);
        }
        (self.pass, self.passes) = (Some(Simulation::new(&scenario, set)), self.passes + 1);
        Ok(())
    }
}
