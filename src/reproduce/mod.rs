//! Runs a paper's experiments, and sets our figures beside its tables.
//!
//! A [`Paper`] is data: tables of published figures, each row with the trial that measures it and
//! a snapshot of what it gave before. Nothing here knows any one paper.

mod comparison;
mod experiment;
mod paper;
mod presentation;
mod quantity;
mod sets;

use std::path::PathBuf;

use faultwave_methods::ensure;

use self::comparison::{Comparison, Figure, Line};
pub use self::comparison::{Reproduction, ReproductionRow};
use self::experiment::{Experiment, Experiments};
pub use self::paper::{Extent, Paper};
use self::paper::{PublishedRow, PublishedTable};
use self::sets::PaperSets;
use crate::report::Page;
use crate::{Error, Monitor, Result, files};
use faultwave_methods::published::snapshot::Snapshot;

/// How many of the worst cases a report draws for a headline row.
const WORST_CASES: usize = 3;
const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The settings of [`reproduce`]. None of them changes a figure.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReproduceOptions {
    /// A folder in which the datasets stay, and are found again. Without it no file is written.
    pub keep: Option<PathBuf>,
    /// Whether other files of the datasets' names may be replaced there.
    pub overwrite: bool,
    /// Whether the report gets the charts and worst cases of the headline rows.
    pub charts: bool,
}

/// Simulates, trains and measures all that a paper's tables need.
///
/// A figure outside its band is no error here: see [`Reproduction::regressions`].
pub fn reproduce(
    paper: &Paper,
    options: &ReproduceOptions,
    monitor: &Monitor,
) -> Result<Reproduction> {
    options.keep.as_deref().map(files::make_folder).transpose()?;
    let sets = PaperSets::new(paper, options, monitor)?;
    let (simulated, snapshot) = (sets.description.clone(), paper.snapshot.as_ref());
    let mut experiments = Experiments::new(sets);
    let (mut tables, mut illustrations) = (Vec::new(), Vec::new());
    let mut coming = Vec::from_iter(paper.trials());
    for (table, number) in paper.tables.iter().zip(1..) {
        monitor.stage(
            &format!("{}: {}", paper.name, table.heading()),
            number,
            paper.tables.len(),
        )?;
        let mut lines = Vec::new();
        for row in &table.rows {
            let place = format!("{}: {}, {}", paper.name, table.name, row.name);
            let in_row = |error: Error| error.about(&place);
            let experiment = experiments.run(coming.remove(0)).map_err(in_row)?;
            lines.push(measure(experiment, table, row, snapshot).map_err(in_row)?);
            if options.charts && row.headline {
                let title = format!("{}; row {}", table.heading(), row.name);
                illustrations
                    .push((title, Page::of_evaluation(&experiment.evaluation, WORST_CASES)?));
            }
            experiments.keep_only_for(&coming);
        }
        tables.push(Comparison::new(table, lines));
    }
    let (paper, citation) = (paper.name.clone(), paper.citation.clone());
    let has_snapshot = snapshot.is_some();
    Ok(Reproduction { paper, citation, simulated, has_snapshot, tables, illustrations })
}

fn measure(
    experiment: &Experiment,
    table: &PublishedTable,
    row: &PublishedRow,
    snapshot: Option<&Snapshot>,
) -> Result<Line> {
    let chosen = experiment.evaluation.cases.positions(&row.conditions)?;
    ensure!(
        !chosen.is_empty(),
        "no test case has these labels; mend the row's name or its `where`"
    );
    let figures = table.columns.iter().zip(&row.targets).map(|(quantity, target)| {
        let measured = |target| {
            let mut figure = Figure::new(target, quantity.of(experiment, &chosen)?);
            match snapshot {
                Some(all) => figure.hold_to(all.get(&table.place(row, quantity)), quantity),
                // The paper did not run such a test, so it sets no limit.
                None if row.ours => (figure.band, figure.in_band) = (UNLIMITED, true),
                None => {}
            }
            Ok(figure)
        };
        target.as_ref().map(measured).transpose()
    });
    let is_unanswered = |&&case: &&usize| experiment.evaluation.outcomes[case].prediction.is_err();
    Ok(Line {
        name: row.name.clone(),
        headline: row.headline,
        ours: row.ours,
        reason: row.reason.clone(),
        cases: chosen.len(),
        unanswered: chosen.iter().filter(is_unanswered).count(),
        figures: figures.collect::<Result<_>>()?,
    })
}
