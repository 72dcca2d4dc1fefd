use std::path::PathBuf;

use faultwave_methods::{Result, ensure};

use super::output::{ReportChoice, print, print_json};
use super::progress::monitor;
use crate::files::make_folder;
use crate::{Extent, Paper, ReproduceOptions, Reproduction, reproduce};

/// Run a paper's experiments, and set our figures beside its tables
///
/// It fails if a figure has moved from the paper's snapshot, either way.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  faultwave reproduce farshad-2012\n  \
                        faultwave reproduce --quick --report papers.html")]
pub(super) struct Args {
    /// A built-in paper, or a folder with a paper.toml [default: all built-in ones]
    paper: Option<PathBuf>,
    /// Only the headline rows, on a thinned grid where the full one takes minutes
    #[arg(long)]
    quick: bool,
    /// Only this table; repeat it for several
    #[arg(long, value_name = "NAME", requires = "paper", conflicts_with = "quick")]
    table: Vec<String>,
    /// Print every table, and not only the summary
    #[arg(long)]
    all_tables: bool,
    /// Store the figures in the paper's snapshot.toml, instead of holding them to it
    #[arg(long)]
    update_snapshots: bool,
    /// Keep the datasets in this folder, and reuse those that are already there
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    output: ReportChoice,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let papers = self.papers()?;
        self.keep.as_deref().map(make_folder).transpose()?;
        let files = self.output.files();
        files.check(self.paper.as_deref().as_slice())?;
        if self.update_snapshots {
            papers.iter().try_for_each(|paper| paper.snapshot_path().map(drop))?;
        }
        let is_brief = !self.all_tables && self.table.is_empty();
        let (keep, charts) = (self.keep.clone(), files.has_charts());
        let options = ReproduceOptions { keep, overwrite: files.overwrite, charts };
        let mut reproductions = Vec::new();
        for paper in papers {
            let reproduction = reproduce(&paper, &options, &monitor())?;
            let mut text = if is_brief { reproduction.summary() } else { reproduction.to_string() };
            if self.update_snapshots {
                paper.update_snapshot(&reproduction)?;
                text += &format!("{} now has these figures.\n", paper.snapshot_path()?.display());
            }
            if !self.json {
                print(&format!("{}{text}", if reproductions.is_empty() { "" } else { "\n" }))?;
            }
            reproductions.push(reproduction);
        }
        if is_brief && !self.json {
            print(
                "Add --all-tables for each row and why it differs, or --report FILE.html for charts too.\n",
            )?;
        }
        self.conclude(&reproductions)
    }

    fn papers(&self) -> Result<Vec<Paper>> {
        let extent = match &self.table[..] {
            _ if self.quick => Extent::Quick,
            [] if self.update_snapshots => Extent::WithThinned,
            [] => Extent::Full,
            names => Extent::Tables(names),
        };
        match &self.paper {
            Some(paper) => Ok(vec![Paper::load(paper, extent)?]),
            None => Paper::names().iter().map(|name| Paper::load(name, extent)).collect(),
        }
    }

    fn conclude(&self, reproductions: &[Reproduction]) -> Result<()> {
        let regressions: Vec<_> =
            reproductions.iter().flat_map(Reproduction::regressions).collect();
        if self.json {
            let rows: Vec<_> = reproductions.iter().flat_map(Reproduction::rows).collect();
            let prints = Vec::from_iter(reproductions.iter().flat_map(Reproduction::fingerprints));
            let (quick, in_band) = (self.quick, regressions.is_empty());
            print_json(
                &serde_json::json!({ "quick": quick, "in_band": in_band, "rows": rows, "fingerprints": prints }),
            )?;
        }
        let title = if self.quick { "Papers' headline rows" } else { "Papers reproduced" };
        Reproduction::write(reproductions, title, &self.output.files())?;
        ensure!(
            regressions.is_empty() || self.update_snapshots,
            "some figures have left their accepted bands; if that is meant, run again with --update-snapshots:\n{}",
            regressions.join("\n")
        );
        Ok(())
    }
}
