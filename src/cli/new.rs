use std::path::PathBuf;

use faultwave_methods::{Result, bail};

use super::output::{print, say};
use crate::files::{ensure_writable, write_file};
use faultwave_cases::{ImportedNetwork, NetworkOptions, Scenario, builtin};

/// Write a scenario to edit: a starter, a copy of another, or a network from a load-flow case
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  faultwave new line.toml\n  faultwave new line.toml --from double-circuit\n  faultwave new net.toml --from case118.m"
)]
pub(super) struct Args {
    /// The file to write [default: standard output]
    file: Option<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    output: Option<PathBuf>,
    /// Start from this built-in scenario or file, or import a MATPOWER (.m), PSS/E (.raw) or pandapower (.json) case
    #[arg(long, value_name = "SCENARIO")]
    from: Option<PathBuf>,
    /// The voltage of an imported case's buses that have none [default: 138]
    #[arg(long, value_name = "KV")]
    base_kv: Option<f64>,
    /// The frequency of an imported case [default: its own, or 60]
    #[arg(long, value_name = "HZ")]
    frequency_hz: Option<f64>,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let mut options = NetworkOptions::default();
        (options.base_kv, options.frequency_hz) = (self.base_kv, self.frequency_hz);
        let text = &match &self.from {
            Some(path) if ImportedNetwork::is_load_flow_case(path) => {
                let imported = ImportedNetwork::read(path, options)?;
                imported.warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
                imported.text
            }
            _ if self.base_kv.or(self.frequency_hz).is_some() => {
                bail!("--base-kv and --frequency-hz need --from with a .m, .raw or .json file")
            }
            Some(path) => Scenario::load(path)?.text().to_owned(),
            None => builtin::STARTER.to_owned(),
        };
        let Some(path) = self.file.or(self.output) else { return print(text) };
        ensure_writable(&path, self.from.as_deref().as_slice(), self.force)?;
        write_file(&path, text.as_bytes(), self.force)?;
        say(&format!("Wrote {0}. Edit it, then run: faultwave check {0}", path.display()));
        Ok(())
    }
}
