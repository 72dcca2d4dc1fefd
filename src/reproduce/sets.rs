//! The sets of cases that a paper's trials read.

use std::collections::BTreeMap;

use super::{Paper, ReproduceOptions};
use crate::{Cases, GenerateOptions, Monitor, Result, Scenario, generate};
use faultwave_methods::published::trial::{MAIN_FILE, SetName};

/// Each set is made when it is first wanted, and dropped after its last use.
pub(super) struct PaperSets<'a> {
    pub paper: &'a Paper,
    options: &'a ReproduceOptions,
    pub monitor: &'a Monitor,
    scenarios: BTreeMap<String, Scenario>,
    pub made: BTreeMap<SetName, Cases>,
    /// A sentence on all the sets.
    pub description: String,
}

impl<'a> PaperSets<'a> {
    /// Reads every scenario and set first, so that a mistake in one shows at once.
    pub fn new(
        paper: &'a Paper,
        options: &'a ReproduceOptions,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let (mut scenarios, mut cases) = (BTreeMap::new(), 0);
        let wanted = paper.trials().flat_map(|trial| trial.train.iter().chain(&trial.test));
        for set in std::collections::BTreeSet::from_iter(wanted) {
            if !scenarios.contains_key(&set.file) {
                scenarios.insert(set.file.clone(), paper.scenario(&set.file)?);
            }
            cases += scenarios[&set.file].set(&set.name)?.len();
        }
        let network = scenarios.get(MAIN_FILE).or(scenarios.values().next());
        let network = network.and_then(Scenario::description);
        let description = format!("Simulated {cases} cases: {}.", network.unwrap_or(&paper.name));
        Ok(Self { paper, options, monitor, scenarios, made: BTreeMap::new(), description })
    }

    /// The cases of some sets, one after another.
    pub fn cases(&mut self, sets: &[SetName]) -> Result<Cases> {
        for set in sets {
            if !self.made.contains_key(set) {
                self.made.insert(set.clone(), self.make(set)?);
            }
        }
        let parts = sets.iter().map(|set| self.made[set].clone());
        Ok(parts.reduce(Cases::join).expect("a trial has a set"))
    }

    fn make(&self, SetName { file, name }: &SetName) -> Result<Cases> {
        let (scenario, paper) = (&self.scenarios[file], &self.paper.name);
        let Some(folder) = &self.options.keep else {
            return Cases::simulate(scenario, name)?.monitored(self.monitor).held();
        };
        let path = folder.join(match file.as_str() {
            MAIN_FILE => format!("{paper}.{name}.h5"),
            file => format!("{paper}-{file}.{name}.h5"),
        });
        let (sets, overwrite) = (vec![name.clone()], self.options.overwrite);
        let options = GenerateOptions { sets, overwrite, resume: true, ..Default::default() };
        generate(scenario, &path, &options, self.monitor)?;
        Ok(Cases::open(path, name)?.monitored(self.monitor))
    }

    /// The length of the line that a set's faults lie on.
    pub fn line_length_km(&self, set: &SetName) -> Result<f64> {
        Ok(self.scenarios[&set.file].route()?.length() / 1e3)
    }
}
