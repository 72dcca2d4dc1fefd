//! An evaluation's summary as text tables.

use std::fmt;

use super::{Breakdown, Confusion, Score, Summary};
use crate::table::Table;

type Figure = fn(&Score) -> Option<String>;

/// A column is shown only if the overall score has a value for it.
const FIGURES: [(&str, Figure); 17] = [
    ("cases", |score| Some(score.cases.to_string())),
    ("mean km", |score| Some(format!("{:.4}", score.location.as_ref()?.mean_error_km))),
    ("median km", |score| Some(format!("{:.4}", score.location.as_ref()?.median_error_km))),
    ("95% km", |score| Some(format!("{:.4}", score.location.as_ref()?.p95_error_km))),
    ("max km", |score| Some(format!("{:.4}", score.location.as_ref()?.max_error_km))),
    ("in interval", |score| score.location.as_ref()?.interval_coverage.map(percent)),
    ("accuracy", |score| score.accuracy.map(percent)),
    ("faults", |score| Some(score.detection.as_ref()?.faults.to_string())),
    ("missed", |score| Some(score.detection.as_ref()?.missed_faults.to_string())),
    ("false trips", |score| Some(score.detection.as_ref()?.false_trips.to_string())),
    ("inside", |score| Some(score.zone.as_ref()?.faults_inside.to_string())),
    ("underreach", |score| Some(score.zone.as_ref()?.underreaches.to_string())),
    ("overreach", |score| Some(score.zone.as_ref()?.overreaches.to_string())),
    ("mean ms", |score| Some(format!("{:.2}", score.detection.as_ref()?.mean_response_ms?))),
    ("max ms", |score| Some(format!("{:.2}", score.detection.as_ref()?.max_response_ms?))),
    ("warnings", |score| (score.warnings > 0).then(|| score.warnings.to_string())),
    ("unanswered", |score| (score.unanswered > 0).then(|| score.unanswered.to_string())),
];

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

impl Summary {
    pub fn overall_table(&self) -> Table {
        self.table(&format!("{}, {}", self.method, self.task), [("overall", &self.overall)])
    }

    pub fn table_by(&self, breakdown: &Breakdown) -> Table {
        let rows = breakdown.groups.iter().map(|group| (group.value.as_str(), &group.score));
        self.table(&breakdown.label, rows)
    }

    fn table<'a>(
        &self,
        heading: &str,
        rows: impl IntoIterator<Item = (&'a str, &'a Score)>,
    ) -> Table {
        let figures = FIGURES.iter().filter(|(_, figure)| figure(&self.overall).is_some());
        let mut table =
            Table::new([heading].into_iter().chain(figures.clone().map(|(name, _)| *name)));
        for (name, score) in rows {
            let cells = figures.clone().map(|(_, figure)| figure(score).unwrap_or("-".into()));
            table.push([name.to_owned()].into_iter().chain(cells));
        }
        table
    }
}

impl Confusion {
    fn table(&self) -> Table {
        let mut table = Table::new(
            ["true \\ predicted"].into_iter().chain(self.types.iter().map(String::as_str)),
        );
        for (name, counts) in self.types.iter().zip(&self.counts) {
            table.push([name.to_string()].into_iter().chain(counts.iter().map(usize::to_string)));
        }
        table
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}", self.overall_table())?;
        // A line as built has dozens of drawn values, whose tables would bury the rest.
        for breakdown in self.by_label.iter().filter(|it| !it.label.starts_with("as_built.drawn."))
        {
            writeln!(formatter, "{}", self.table_by(breakdown))?;
        }
        if let Some(confusion) = &self.confusion {
            writeln!(formatter, "{}", confusion.table())?;
        }
        self.notes.iter().try_for_each(|note| writeln!(formatter, "note: {note}"))
    }
}
