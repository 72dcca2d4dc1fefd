//! Our figures beside the published ones, and the verdict on each.

use serde::{Deserialize, Serialize};

use super::paper::PublishedTable;
use super::quantity::{Quantity, Sense};
use crate::report::Page;
use faultwave_methods::published::snapshot::Place;

/// A paper's tables with our figures in them. It displays as all its tables and its summary.
pub struct Reproduction {
    pub(super) paper: String,
    pub(super) citation: String,
    /// A sentence on the cases and their network.
    pub(super) simulated: String,
    pub(super) has_snapshot: bool,
    pub(super) tables: Vec<Comparison>,
    /// Titles and charts of the headline rows.
    pub(super) illustrations: Vec<(String, Page)>,
}

/// One table.
pub(super) struct Comparison {
    pub name: String,
    pub heading: String,
    pub rows_are: String,
    pub thinned: bool,
    pub columns: Vec<Quantity>,
    pub lines: Vec<Line>,
}

/// One row of a table.
pub(super) struct Line {
    pub name: String,
    pub headline: bool,
    /// The paper did not run this test.
    pub ours: bool,
    pub reason: Option<String>,
    pub cases: usize,
    pub unanswered: usize,
    /// One for each column that the paper has a figure in.
    pub figures: Vec<Option<Figure>>,
}

/// One published number, and ours.
#[derive(Serialize)]
pub(super) struct Figure {
    /// NaN in a fingerprint.
    pub published: f64,
    /// `None` if the method gave no answer.
    pub measured: Option<f64>,
    pub status: Status,
    /// The least and the most that is accepted; an open end is infinite, and both are NaN if
    /// the snapshot has no figure.
    pub band: [f64; 2],
    pub in_band: bool,
    /// Whether it is on the wrong side of the published figure, however slightly.
    #[serde(skip)]
    is_worse: bool,
}

/// From the least remarkable to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Matches,
    Better,
    Differs,
}

/// How near a figure must be to match: the larger of the two.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Tolerance {
    absolute: f64,
    /// Of the published figure.
    share: f64,
}

impl Tolerance {
    pub fn is_valid(self) -> bool {
        self.absolute >= 0.0 && self.share >= 0.0
    }
}

/// A published number, with what matches it and what is accepted.
pub(super) struct Target {
    published: f64,
    sense: Sense,
    slack: f64,
    band: [f64; 2],
}

impl Target {
    /// `edge` is the worst accepted figure or, if neither way is better, the farthest accepted
    /// distance. Without one a figure must match or be better.
    pub fn new(published: f64, sense: Sense, tolerance: Tolerance, edge: Option<f64>) -> Self {
        let slack = tolerance.absolute.max(tolerance.share * published.abs());
        let band = match sense {
            Sense::Lower => [f64::NEG_INFINITY, edge.unwrap_or(published + slack)],
            Sense::Higher => [edge.unwrap_or(published - slack), f64::INFINITY],
            Sense::Neither => [-1.0, 1.0].map(|side| published + side * edge.unwrap_or(slack)),
        };
        Self { published, sense, slack, band }
    }
}

impl Figure {
    pub fn new(target: &Target, measured: Option<f64>) -> Self {
        let &Target { published, sense, slack, band } = target;
        let is_within =
            |[low, high]: [f64; 2]| measured.is_some_and(|figure| (low..=high).contains(&figure));
        let gain = measured.map_or(0.0, |figure| match sense {
            Sense::Lower => published - figure,
            Sense::Higher => figure - published,
            Sense::Neither => 0.0,
        });
        let status = if is_within([published - slack, published + slack]) {
            Status::Matches
        } else if gain > 0.0 {
            Status::Better
        } else {
            Status::Differs
        };
        Self { published, measured, status, band, in_band: is_within(band), is_worse: gain < 0.0 }
    }

    /// Holds it to a snapshot's figure in place of the paper's band.
    pub fn hold_to(&mut self, stored: Option<f64>, quantity: &Quantity) {
        let [low, high] = stored.map_or([f64::NAN; 2], |stored| quantity.band_around(stored));
        self.band = [low, high];
        self.in_band = match self.measured {
            Some(figure) => (low..=high).contains(&figure),
            None => stored.is_some_and(f64::is_nan),
        };
    }
}

impl Line {
    /// It differs if any figure does, and is better if one is and none is worse at all.
    pub fn status(&self) -> Status {
        let mut figures = self.figures.iter().flatten();
        match figures.clone().map(|figure| figure.status).max() {
            Some(Status::Better) if figures.any(|figure| figure.is_worse) => Status::Matches,
            status => status.unwrap_or(Status::Matches),
        }
    }
}

impl Comparison {
    pub fn new(table: &PublishedTable, lines: Vec<Line>) -> Self {
        Self {
            name: table.name.clone(),
            heading: table.heading(),
            rows_are: table.rows_are.clone(),
            thinned: table.thinned,
            columns: table.columns.clone(),
            lines,
        }
    }
}

/// A figure with its place in the paper, as `--json` lists it.
#[derive(Serialize)]
#[non_exhaustive]
pub struct ReproductionRow<'a> {
    /// The paper's name.
    pub paper: &'a str,
    /// The table's name.
    pub table: &'a str,
    /// The row's name.
    pub row: &'a str,
    /// The column's name, such as `mean_error_km`.
    pub quantity: &'a str,
    #[serde(flatten)]
    figure: &'a Figure,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    headline: bool,
    ours: bool,
    #[serde(skip)]
    heading: &'a str,
    thinned: bool,
    cases: usize,
    unanswered: usize,
}

impl ReproductionRow<'_> {
    /// The paper's figure: for a test of our own, that of its nearest test.
    pub fn published(&self) -> f64 {
        self.figure.published
    }

    /// Ours, unless the method gave no answer.
    pub fn measured(&self) -> Option<f64> {
        self.figure.measured
    }

    /// Whether the paper did not run this test.
    pub fn is_ours(&self) -> bool {
        self.ours
    }

    pub(super) fn place(&self) -> Place {
        [self.heading, self.row, self.quantity].map(str::to_owned)
    }
}

impl Reproduction {
    /// Every figure that has a published one beside it, table by table.
    pub fn rows(&self) -> Vec<ReproductionRow<'_>> {
        self.figures().into_iter().filter(|row| !row.published().is_nan()).collect()
    }

    /// The figures that are measured only to be held to the snapshot.
    pub fn fingerprints(&self) -> Vec<ReproductionRow<'_>> {
        self.figures().into_iter().filter(|row| row.published().is_nan()).collect()
    }

    pub(super) fn figures(&self) -> Vec<ReproductionRow<'_>> {
        let mut rows = Vec::new();
        for table in &self.tables {
            for line in &table.lines {
                let figures = table.columns.iter().zip(&line.figures);
                rows.extend(figures.filter_map(|(quantity, figure)| {
                    let figure = figure.as_ref()?;
                    Some(ReproductionRow {
                        paper: &self.paper,
                        table: &table.name,
                        row: &line.name,
                        quantity: quantity.name(),
                        figure,
                        reason: (line.reason.as_deref())
                            .filter(|_| line.ours || figure.status == Status::Differs),
                        headline: line.headline,
                        ours: line.ours,
                        heading: &table.heading,
                        thinned: table.thinned,
                        cases: line.cases,
                        unanswered: line.unanswered,
                    })
                }));
            }
        }
        rows
    }

    /// A sentence on each figure that has left its band.
    pub fn regressions(&self) -> Vec<String> {
        let describe = |ReproductionRow { paper, table, row, quantity, figure, .. }| {
            let measured = figure.measured.map_or("missing".into(), |found| format!("{found:.4}"));
            let [low, high] = figure.band;
            let limits = match low.is_nan() {
                true => "and the snapshot has no figure for it".to_owned(),
                false => format!("outside {low:.4} to {high:.4}"),
            };
            format!("{paper}: table {table}, row {row}: {quantity} is {measured}, {limits}")
        };
        self.figures().into_iter().filter(|row| !row.figure.in_band).map(describe).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn status_follows_the_paper_and_acceptance_the_band() {
        use Sense::{Higher, Lower, Neither};
        use Status::{Better, Differs, Matches};
        let tolerance = Tolerance { absolute: 0.5, share: 0.1 };
        for (sense, edge, measured, expected) in [
            (Lower, None, Some(10.9), (Matches, true)),
            (Lower, None, Some(8.0), (Better, true)),
            (Lower, None, Some(12.0), (Differs, false)),
            (Lower, Some(13.0), Some(12.0), (Differs, true)),
            (Lower, Some(10.5), Some(10.9), (Matches, false)),
            (Higher, None, Some(12.0), (Better, true)),
            (Higher, Some(7.0), Some(6.0), (Differs, false)),
            (Neither, Some(3.0), Some(12.0), (Differs, true)),
            (Neither, Some(3.0), Some(6.0), (Differs, false)),
            (Lower, Some(13.0), None, (Differs, false)),
        ] {
            let figure = Figure::new(&Target::new(10.0, sense, tolerance, edge), measured);
            assert_eq!((figure.status, figure.in_band), expected, "{edge:?} {measured:?}");
        }
    }
}
