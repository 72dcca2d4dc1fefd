use std::num::NonZeroUsize;
use std::path::PathBuf;

use faultwave_methods::{Result, bail};

use super::output::print_as;
use super::progress::monitor;
use crate::files::ensure_writable;
use crate::verify::Sample;
use faultwave_cases::Scenario;

/// Check a sample of a linear scenario's cases against the other solver
///
/// The error is the worst channel's RMS error as a share of the fault's RMS change. It is also
/// given for the octave below the recorder's cutoff alone. A case with an inverter is checked
/// against shorter time steps.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultwave verify farshad-2012
  faultwave verify line.toml --set test --all -o exact.h5")]
pub(super) struct Args {
    /// A scenario file, or the name of a built-in scenario
    scenario: PathBuf,
    /// Verify only this set; repeat it for several
    #[arg(long)]
    set: Vec<String>,
    /// How many cases of each set, the extreme ones first
    #[arg(long, value_name = "N", default_value = "32")]
    cases: NonZeroUsize,
    /// Verify every case
    #[arg(long, conflicts_with = "cases")]
    all: bool,
    /// Fail if the worst error is above this share, such as 0.01
    #[arg(long, value_name = "SHARE")]
    limit: Option<f64>,
    /// Save the frequency-domain records as a dataset
    #[arg(short, long, value_name = "X.h5")]
    output: Option<PathBuf>,
    /// Overwrite the output if it exists
    #[arg(long)]
    force: bool,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let scenario = Scenario::load(&self.scenario)?;
        self.output
            .iter()
            .try_for_each(|path| ensure_writable(path, &[&self.scenario], self.force))?;
        let sample = Sample::new(
            &scenario,
            &self.set,
            if self.all { usize::MAX } else { self.cases.get() },
        )?;
        let verification = sample.verify(&monitor())?;
        self.output.iter().try_for_each(|path| sample.save(path, self.force, &monitor()))?;
        print_as(self.json, &verification)?;
        if let Some(limit) =
            self.limit.filter(|limit| limit.is_nan() || verification.worst_error > *limit)
        {
            bail!(
                help = "try another simulation.solver or a shorter simulation.time_step_us",
                "{}: the worst error is above the limit of {limit}",
                scenario.name()
            );
        }
        Ok(())
    }
}
