use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use faultwave_methods::Result;

use super::output::{ReportChoice, print_as};
use super::progress::monitor;
use crate::files::make_folder;
use crate::{Scenario, Stress, ValidateOptions, validate};
use faultwave_methods::Method;
use faultwave_methods::classical::Baseline;

/// Train and test methods on networks, across them and under stress, beside the relay methods
#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultwave validate my-line.toml --report validation.html
  faultwave validate overhead-110kv overhead-230kv --method harmonic-knn,wavelet-pnn --no-stress
  faultwave validate my-line.toml --stress noise=30,measurement-chain --predictions mine.csv")]
pub(super) struct Args {
    /// Scenario files, or the names of built-in ones
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Built-in methods, TOML files, or models to train again; the classical methods always run [default: the recommended]
    #[arg(
        long = "method",
        visible_alias = "methods",
        alias = "model",
        value_name = "METHOD",
        value_delimiter = ','
    )]
    methods: Vec<PathBuf>,
    /// The recorder that the methods read; with both ends named, the recommended locator reads both. The
    /// faulted line is found from all recorders, or from the several that are named
    #[arg(long = "recorder", value_name = "NAME", value_delimiter = ',')]
    recorders: Vec<String>,
    /// Score your own model's predictions: columns case, and predicted_location_km, predicted_type, predicted_line or predicted_zone
    #[arg(long, value_name = "CSV")]
    predictions: Vec<PathBuf>,
    /// Only these stresses [default: as-built=1 (times the spreads),
    /// noise=40 (dB), sample-rate=0.5 (times), source-impedance=1.25
    /// (times), earth-resistivity=10 (times), line-length=2 (%), frequency=0.5 (Hz),
    /// fault-resistance=3 (times the highest trained on), measurement-chain=20 (times the CT's rating),
    /// inverter=4 (its short-circuit ratio)]
    #[arg(long = "stress", value_name = "NAME[=LEVEL]", value_delimiter = ',')]
    stresses: Vec<Stress>,
    /// Leave out the stresses
    #[arg(long, conflicts_with = "stresses")]
    no_stress: bool,
    /// Do not test each network's models on the others
    #[arg(long)]
    no_cross: bool,
    /// The set to train on [default: train, or the first]
    #[arg(long, value_name = "SET")]
    train_set: Option<String>,
    /// The set to test on [default: test, or the next, or held-out places of the only one]
    #[arg(long, value_name = "SET")]
    test_set: Option<String>,
    /// Train on at most this many cases of each network
    #[arg(long, value_name = "N", default_value = "1500")]
    train_cases: NonZeroUsize,
    /// Test on at most this many
    #[arg(long, value_name = "N", default_value = "200")]
    test_cases: NonZeroUsize,
    /// Seeds the choice of cases and the learners
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Leave the datasets in this folder, to run your own model on
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    output: ReportChoice,
    /// Print the table as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let scenarios = self.scenarios.iter().map(Scenario::load);
        let scenarios = scenarios.collect::<Result<Vec<_>, _>>()?;
        let inputs = self.scenarios.iter().chain(&self.methods).chain(&self.predictions);
        let inputs: Vec<&Path> = inputs.map(PathBuf::as_path).collect();
        self.keep.as_deref().map(make_folder).transpose()?;
        let (json, files) = (self.json, self.output.files());
        files.check(&inputs)?;
        let validation = validate(&scenarios, &self.options()?, &monitor())?;
        // The table comes first, so that a report that cannot be written does not lose it.
        print_as(json, &validation)?;
        validation.write(&files)
    }

    fn options(self) -> Result<ValidateOptions> {
        let usual = ValidateOptions::default();
        let learns =
            |name: &&PathBuf| name.is_file() || Baseline::named(&name.to_string_lossy()).is_none();
        let methods =
            self.methods.iter().filter(learns).map(Method::load).collect::<Result<_>>()?;
        let methods: Vec<Method> = if self.methods.is_empty() { usual.methods } else { methods };
        let reading = |method: &Method| method.with_recorders_among(&self.recorders);
        let wants_all = self.stresses.is_empty() && !self.no_stress;
        Ok(ValidateOptions {
            methods: methods.iter().map(reading).collect::<Result<_>>()?,
            predictions: self.predictions,
            stresses: if wants_all { usual.stresses } else { self.stresses },
            cross: !self.no_cross,
            train_set: self.train_set,
            test_set: self.test_set,
            train_cases: self.train_cases.get(),
            test_cases: self.test_cases.get(),
            seed: self.seed,
            keep: self.keep,
            overwrite: self.output.force,
            charts: self.output.files().has_charts(),
            learners: usual.learners,
            learner_recorders: self.recorders,
            formulas: usual.formulas,
        })
    }
}
