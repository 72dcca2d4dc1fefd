use std::path::PathBuf;

use faultwave_methods::Result;
use serde_json::json;

use super::output::{print, print_json};
use super::progress::monitor;
use super::selection::{CaseChoice, MethodChoice};
use crate::files::{ensure_writable, write_file};
use faultwave_cases::wording::counted;
use faultwave_methods::open_dataset;
use faultwave_methods::{AsBuiltError, Fit, Trained};

/// Train a method on a dataset's set `train`, and save the model
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  faultwave train faults.h5 --task location -o locator.model\n  faultwave train faults.h5 --task location --recorder S --recorder R -o two-ended.model\n  faultwave train network.h5 --task line -o line.model\n  faultwave train faults.h5 --method harmonic-knn -o locator.model"
)]
pub(super) struct Args {
    /// The dataset to learn from
    dataset: PathBuf,
    #[command(flatten)]
    method: MethodChoice,
    /// The recorder to read [default: the first]; name both ends for a two-ended locator, or
    /// several for the task `line` [default: all]
    #[arg(long = "recorder", value_name = "NAME", value_delimiter = ',')]
    recorders: Vec<String>,
    #[command(flatten)]
    cases: CaseChoice,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// Overwrite the model file if it exists
    #[arg(long)]
    force: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        ensure_writable(&self.output, &self.method.inputs(&self.dataset), self.force)?;
        let method = self.method.load()?.with_recorders(&self.recorders)?;
        let dataset = open_dataset(&self.dataset)?;
        let cases = self.cases.cases(&dataset, "train")?;
        let Trained { model, features, fits, notes, as_built, .. } =
            crate::train(&method, &cases, self.cases.seed, &monitor())?;
        write_file(&self.output, &model.to_bytes()?, self.force)?;

        let (cases, path) = (model.provenance.cases, self.output.display());
        if self.json {
            return print_json(&json!({
                "model": path.to_string(),
                "method": model.method,
                "task": model.task,
                "recorder": model.input.recorder,
                "recorders": model.recorders(),
                "as_built": as_built,
                "cases": cases,
                "features": features,
                "learners": fits,
                "notes": notes,
            }));
        }
        let recorders = match &model.recorders()[..] {
            [first @ .., last] if !first.is_empty() => {
                format!("recorders {} and {last}", first.join(", "))
            }
            _ => format!("recorder {}", model.input.recorder),
        };
        let (method, task, cases) = (&model.method, model.task, counted(cases, "case"));
        let mut lines =
            vec![format!("{path}: {method} for {task}, trained on {cases} from {recorders}")];
        if let Some(error) = &as_built {
            lines.extend(describe_as_built(error));
        } else {
            lines[0] += &format!(" with {}", counted(features, "feature"));
            lines.extend(fits.iter().map(describe));
        }
        lines.extend(notes.iter().map(|note| format!("note: {note}")));
        print(&lines.join("\n"))
    }
}

fn describe(fit: &Fit) -> String {
    let parts = [
        Some(format!("  {}: {} rows", fit.learner, fit.rows)),
        fit.chosen.clone(),
        fit.cross_validated_loss.map(|loss| format!("cross-validated loss {loss:.4}")),
        fit.out_of_bag_loss.map(|loss| format!("out-of-bag loss {loss:.4}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

fn describe_as_built(error: &AsBuiltError) -> [String; 3] {
    let kilometres = |km: f64| format!("{km:.3} km");
    let formula = error.formula_mean_error_km.map_or("no answer".to_owned(), kilometres);
    [
        format!("mean error on {} simulated on the line as built:", counted(error.cases, "fault")),
        format!(
            "  this model: {}, with a median 90% interval of ±{}",
            kilometres(error.mean_error_km),
            kilometres(error.median_reach_km)
        ),
        format!("  {}: {formula}", error.formula),
    ]
}
