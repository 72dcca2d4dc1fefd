use std::path::PathBuf;

use faultwave_methods::open_dataset;

use super::output::{ReportChoice, print_as};
use super::progress::monitor;
use super::selection::CaseChoice;
use crate::files::{ensure_all_writable, write_file};
use crate::{EvaluateOptions, Predictor, Result, Scenario, evaluate};

/// Judge a model on a dataset's set `test`, overall and by each label
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  faultwave evaluate locator.model faults.h5 --predictions each.csv"
)]
pub(super) struct Args {
    /// A model that `train` wrote, or a classical method such as takagi, signature or mho
    model: PathBuf,
    /// The dataset to judge it on
    dataset: PathBuf,
    #[command(flatten)]
    cases: CaseChoice,
    /// Read this recorder, not the one that the model was trained on
    #[arg(long, value_name = "NAME")]
    recorder: Option<String>,
    /// Write each case's labels and prediction to a CSV file
    #[arg(long, value_name = "CSV")]
    predictions: Option<PathBuf>,
    /// The line for a classical method [default: the scenario stored in the dataset]
    #[arg(long)]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    output: ReportChoice,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let inputs = [&self.model, &self.dataset].into_iter().chain(&self.scenario);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let files = self.output.files();
        files.check(&inputs)?;
        let outputs =
            Vec::from_iter(self.predictions.iter().chain(&files.page).chain(&files.tables));
        ensure_all_writable(&outputs, &inputs, files.overwrite)?;
        let dataset = open_dataset(&self.dataset)?;
        let cases = self.cases.cases(&dataset, "test")?;
        let scenario = self.scenario.as_ref().map(Scenario::load).transpose()?;
        let options = EvaluateOptions { recorder: self.recorder, scenario };
        let evaluation = evaluate(&Predictor::load(&self.model)?, &cases, &options, &monitor())?;
        if let Some(path) = &self.predictions {
            write_file(path, &evaluation.to_csv()?, files.overwrite)?;
        }
        let title = format!("{} on {}", self.model.display(), self.dataset.display());
        evaluation.write(&title, &files)?;
        print_as(self.json, &evaluation)
    }
}
