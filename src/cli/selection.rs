//! Flags that several commands share for choosing a method and cases.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use faultwave_dataset::Dataset;
use faultwave_methods::Result;
use faultwave_methods::statistics::random_stream;

use faultwave_methods::{Cases, LabelFilter, Method};

#[derive(clap::Args)]
pub(super) struct MethodChoice {
    /// A built-in method (see `faultwave list`), or a method's TOML file
    #[arg(long, required_unless_present = "task", conflicts_with = "task")]
    method: Option<PathBuf>,
    /// Use the recommended method for this task
    #[arg(long, value_parser = ["location", "type", "line", "zone"], ignore_case = true)]
    task: Option<String>,
    /// Change a key of the method, as in learner.neighbours=4; may be repeated
    #[arg(long = "with", value_name = "KEY=VALUE")]
    changes: Vec<String>,
}

impl MethodChoice {
    /// The dataset, and the method's file.
    pub(super) fn inputs<'a>(&'a self, dataset: &'a Path) -> Vec<&'a Path> {
        [dataset].into_iter().chain(self.method.as_deref()).collect()
    }

    pub(super) fn load(&self) -> Result<Method> {
        let recommended = self.task.as_ref().map(|task| format!("recommended-{task}").into());
        Method::load(self.method.clone().or(recommended).unwrap_or_default())?.with(&self.changes)
    }
}

#[derive(clap::Args)]
pub(super) struct CaseChoice {
    /// The set to use, if not the usual one; repeat it to join several
    #[arg(long = "set", value_name = "SET")]
    sets: Vec<String>,
    /// Use only some cases, as in fault.type=AG,BG or fault.location_km=10..50; may be repeated
    #[arg(long = "where", value_name = "LABEL=VALUES")]
    conditions: Vec<LabelFilter>,
    /// Add white noise, this far below each channel's RMS over the record
    #[arg(long, value_name = "DB", value_parser = decibels, allow_negative_numbers = true)]
    snr_db: Option<f64>,
    /// The seed of every random draw
    #[arg(long, default_value_t = 0)]
    pub(super) seed: u64,
}

fn decibels(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|snr| (-100.0..=300.0).contains(snr))
        .ok_or("give a number from -100 to 300")
}

impl CaseChoice {
    /// Without `--set`, the set called `usual`, or the dataset's only one.
    pub(super) fn cases(&self, dataset: &Arc<Dataset>, usual: &str) -> Result<Cases> {
        let usual = if let [only] = dataset.sets() { only.name() } else { usual };
        let mut cases = Cases::of(dataset, self.sets.first().map_or(usual, String::as_str))?;
        for set in self.sets.iter().skip(1) {
            cases = cases.join(Cases::of(dataset, set)?);
        }
        if !self.conditions.is_empty() {
            let met = cases.positions(&self.conditions)?;
            if met.is_empty() {
                return Err(
                    cases.error("no case meets `--where`; `faultwave inspect` shows the labels")
                );
            }
            cases = cases.filter(|case| met.binary_search(&case).is_ok());
        }
        let (Some(snr_db), seed) = (self.snr_db, self.seed) else { return Ok(cases) };
        Ok(cases.perturbed(move |case, record| {
            record.add_noise(snr_db, &mut random_stream(seed, case))
        }))
    }
}
