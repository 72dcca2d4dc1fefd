//! One method's results: its figures, where it errs, and what its worst cases look like.

use faultwave_cases::{INCEPTION_LABEL, LOCATION_LABEL, ORIGINAL_NUMBER, RESISTANCE_LABEL};
use faultwave_dataset::Labels;
use faultwave_methods::evaluation::Confusion;
use faultwave_methods::{Evaluation, Outcome, Result, Task};

use super::{Cell, Page, Tint};
use crate::plot::{Curve, Figure, Mark, Panel, Signals, waveform_panels};

/// The labels that errors are drawn against.
const AXES: [(&str, &str); 3] = [
    (LOCATION_LABEL, "distance (km)"),
    (RESISTANCE_LABEL, "fault resistance (Ω)"),
    (INCEPTION_LABEL, "inception angle (°)"),
];
/// More dots would only make the page larger. The worst cases are always among them.
const MOST_DOTS: usize = 1000;
/// The most points of a curve of means.
const BINS: usize = 12;

impl Page {
    /// All that `evaluate` prints, with charts, and a recorder's waveforms in the `worst` cases.
    pub fn of_evaluation(evaluation: &Evaluation, worst: usize) -> Result<Self> {
        let mut page = Self::default();
        let summary = evaluation.summary()?;
        page.subheading("Over all cases");
        page.table(&summary.overall_table());
        summary.notes.iter().for_each(|note| page.note(&format!("{note}.")));
        let errors: Vec<_> =
            evaluation.outcomes.iter().map(|outcome| error(evaluation.task, outcome)).collect();
        let mut ranking: Vec<(usize, f64)> =
            errors.iter().enumerate().filter_map(|(case, error)| Some((case, (*error)?))).collect();
        ranking.sort_by(|a, b| b.1.total_cmp(&a.1));

        page.error_charts(evaluation, &ranking)?;
        if let Some(confusion) = &summary.confusion {
            page.confusion(confusion);
        }
        let breakdowns = summary.by_label.iter().filter(|it| it.label != ORIGINAL_NUMBER);
        for (index, breakdown) in breakdowns.enumerate() {
            if index == 0 {
                page.subheading("By label");
            }
            let mut part = Self::default();
            part.table(&summary.table_by(breakdown));
            page.folded(&breakdown.label, &part);
        }
        let wrong = ranking.iter().filter(|(_, error)| *error > 0.0);
        for (rank, &(case, _)) in wrong.take(worst).enumerate() {
            if rank == 0 {
                page.subheading("The worst cases");
            }
            page.waveforms(evaluation, case)?;
        }
        Ok(page)
    }

    /// `ranking` holds the cases and their errors, from the worst down.
    fn error_charts(&mut self, evaluation: &Evaluation, ranking: &[(usize, f64)]) -> Result<()> {
        let mut panels = Vec::new();
        for (label, x_label) in AXES {
            let labels = evaluation.cases.has_label(label).then(|| evaluation.cases.labels(label));
            let Some(Labels::Numbers(values)) = labels.transpose()? else { continue };
            let points = ranking.iter().map(|&(case, error)| (values[case], error));
            let points: Vec<_> = points.filter(|(x, _)| x.is_finite()).collect();
            if points.iter().all(|point| point.0 == points[0].0) {
                continue;
            }
            let curve = |name: &str, points, mark| Curve { name: name.into(), points, mark };
            let means = means(points.clone());
            let (y_label, curves) = match evaluation.task {
                Task::Location => (
                    "error (km)",
                    vec![
                        curve("case", thinned(&points), Mark::Dots),
                        curve("mean", means, Mark::Line),
                    ],
                ),
                _ => (
                    "wrong (%)",
                    vec![curve("", means.clone(), Mark::Dots), curve("", means, Mark::Line)],
                ),
            };
            let (x_label, y_label) = (x_label.to_owned(), y_label.to_owned());
            panels.push(Panel { x_label, y_label, curves, holds_zero: true, ..Panel::default() });
        }
        if !panels.is_empty() && ranking[0].1 > 0.0 {
            self.subheading("Where it errs");
            self.figure(&Figure { title: String::new(), columns: 2, panels });
        }
        Ok(())
    }

    fn confusion(&mut self, confusion: &Confusion) {
        let headings = ["true \\ predicted"]
            .map(Cell::plain)
            .into_iter()
            .chain(confusion.types.iter().map(Cell::plain));
        let rows = confusion.counts.iter().enumerate().map(|(row, counts)| {
            let total: usize = counts.iter().sum();
            let cell = |(column, &count): (usize, &usize)| {
                // The root makes a single mistake show.
                let depth = 0.5 * (count as f64 / total as f64).sqrt();
                let grade = if column == row { 0.5 - depth } else { 0.5 + depth };
                Cell { tint: (count > 0).then_some(Tint::Grade(grade)), ..Cell::plain(count) }
            };
            let name = Cell::plain(&confusion.types[row]);
            [name].into_iter().chain(counts.iter().enumerate().map(cell)).collect()
        });
        self.subheading("Confusion matrix");
        self.grid([headings.collect()].into_iter().chain(rows));
        let swatches = [("right", 0.0), ("wrong", 1.0)];
        let swatches = swatches.map(|(text, grade)| Cell::tinted(text, Tint::Grade(grade)));
        self.key("The deeper the colour, the more of the row's cases:", swatches);
    }

    fn waveforms(&mut self, evaluation: &Evaluation, case: usize) -> Result<()> {
        let cases = &evaluation.cases;
        let signals = Signals::of_case(cases, case, &evaluation.recorder)?;
        let (set, number) = cases.origins().nth(case).expect("an outcome has its case");
        let (fault, answer) = (cases.describe_fault(case)?, answer(&evaluation.outcomes[case]));
        let title = format!("Case {number} of set `{set}` ({fault}): {answer}.");
        self.topic = format!("case {number}");
        self.figure(&Figure { title, columns: 2, panels: waveform_panels(&signals) });
        Ok(())
    }
}

/// In kilometres for a locator. Otherwise 0 or 100, so that the mean is a percentage.
fn error(task: Task, outcome: &Outcome) -> Option<f64> {
    match task {
        Task::Location => outcome.error_km(),
        _ => Some(if outcome.is_right() { 0.0 } else { 100.0 }),
    }
}

fn answer(outcome: &Outcome) -> String {
    let prediction = match &outcome.prediction {
        Ok(prediction) => prediction,
        Err(reason) => return format!("no answer, because {reason}"),
    };
    let parts = [
        prediction.location_km.map(|location| format!("located at {location:.3} km")),
        prediction.fault_type.map(|fault_type| format!("taken for {fault_type}")),
        prediction.class().map(|class| format!("taken for {class}")),
        outcome.trip_outcome().map(|trip| trip.name().to_owned()),
        prediction.warning.map(|warning| format!("with the warning that {warning}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// The first few of the points, and an even sample of the rest.
fn thinned(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let (worst, rest) = points.split_at(points.len().min(MOST_DOTS / 20));
    let stride = rest.len().div_ceil(MOST_DOTS - worst.len()).max(1);
    worst.iter().chain(rest.iter().step_by(stride)).copied().collect()
}

/// The mean of each run of about equally many points. Those with one x stay together.
fn means(mut points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let size = (points.len() / BINS).max(1);
    let (mut rest, mut means) = (&points[..], Vec::new());
    while !rest.is_empty() {
        let last = rest[size.min(rest.len()) - 1].0;
        let end = rest.partition_point(|point| point.0 <= last);
        let bin;
        (bin, rest) = rest.split_at(if rest.len() - end < size / 2 { rest.len() } else { end });
        let (x, y) = bin.iter().fold((0.0, 0.0), |(x, y), point| (x + point.0, y + point.1));
        means.push((x / bin.len() as f64, y / bin.len() as f64));
    }
    means
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_of_values_has_a_mean_for_each() {
        let points = (0..120).map(|case| (f64::from(case % 3), f64::from(case % 6))).collect();
        assert_eq!(means(points), [(0.0, 1.5), (1.0, 2.5), (2.0, 3.5)]);
    }
}
