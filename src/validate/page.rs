//! The results as a reader wants them: which method to use, one chart, and a table for each task.

use serde_json::json;

use super::results::{Entry, Figures, LEGEND, Percentage, Validation, ValidationRow};
use crate::plot::{Curve, Figure, Mark, Panel};
use crate::report::{Cell, Page, Tint};
use crate::{ReportFiles, Result, Task};

/// A method that answers a smaller share of the cases is not advised: it may pick the easy ones.
const LEAST_ANSWERED: f64 = 0.9;
/// A logarithmic axis ends at this error, in percent of the line.
const LEAST_DRAWN_ERROR: f64 = 1e-4;

/// Each task, its figure's name, and five of its values from good to bad for the colours' key.
const TASKS: [(Task, &str, [f64; 5]); 5] = [
    (Task::Location, "Mean location error, % of the line", [0.1, 0.3, 1.0, 3.0, 10.0]),
    (Task::Type, "Fault types right, %", [99.5, 98.5, 95.0, 85.0, 50.0]),
    (Task::Detection, "Trips and restraints right, %", [99.5, 98.5, 95.0, 85.0, 50.0]),
    (Task::Line, "Faulted lines right, %", [99.5, 98.5, 95.0, 85.0, 50.0]),
    (Task::Zone, "Zones right, %", [99.5, 98.5, 95.0, 85.0, 50.0]),
];

/// One method's rows under every condition.
struct Column<'a> {
    task: Task,
    rows: Vec<&'a ValidationRow>,
}

impl Validation {
    /// One sentence that says which method to use: for each task, that whose worst figure is best.
    pub fn advice(&self) -> String {
        let mut clauses = Vec::new();
        for (task, ..) in TASKS {
            let columns = self.columns(task);
            let Some((best, first)) = choose(columns.iter()) else { continue };
            let purpose = match task {
                Task::Location => "to locate faults",
                Task::Type => "to name their type",
                Task::Line => "to find their line",
                Task::Zone => "to tell their zone",
                _ => "to detect them",
            };
            clauses.push(format!("{first} {purpose}"));
            let one_ended = columns.iter().filter(|it| !it.entry().needs_both_ends);
            if let Some((_, second)) = choose(one_ended).filter(|_| best.needs_both_ends) {
                *clauses.last_mut().expect("one was pushed") +=
                    &format!(" from both ends, or {second} from one");
            }
        }
        match clauses.is_empty() {
            true => "No method answers enough of these cases to be advised.".to_owned(),
            false => format!("Under the conditions tested, use {}.", clauses.join("; and ")),
        }
    }

    /// The tables and charts as one page.
    pub fn to_html(&self) -> String {
        self.page().to_html("Validation")
    }

    /// Writes the page, the tables and the charts.
    pub fn write(&self, files: &ReportFiles) -> Result<()> {
        files.write(
            &self.page(),
            "Validation",
            &Vec::from_iter(self.rows.iter().map(|it| json!(it))),
        )
    }

    fn page(&self) -> Page {
        let mut page = Page::default();
        page.lead(&self.advice());
        let panels = TASKS.iter().filter_map(|&(task, name, _)| self.panel(task, name)).collect();
        page.figure(&Figure { title: String::new(), columns: 2, panels });
        page.note("Each mark is a mean, and its line is the 95% confidence interval.");
        self.networks.iter().for_each(|network| page.paragraph(&network.describe()));
        for (task, heading, steps) in TASKS {
            self.write_table(&mut page, task, heading, steps);
        }
        page.followed_by(&self.details)
    }

    /// The methods of a task. A locator that infers the type is a classifier too, unless it is
    /// tested on one line of many.
    fn columns(&self, task: Task) -> Vec<Column<'_>> {
        let count = self.by_condition().next().unwrap_or_default().len();
        let column =
            |at| Column { task, rows: self.by_condition().map(|rows| &rows[at]).collect() };
        let is_of_task = |it: &Column| match it.entry().task {
            Task::Location if task == Task::Type => {
                it.applies() && !self.networks.iter().any(|it| it.is_network)
            }
            own => own == task,
        };
        (0..count).map(column).filter(is_of_task).collect()
    }

    fn name_of(&self, row: &ValidationRow) -> String {
        if self.networks.len() > 1 { row.condition.title() } else { row.condition().to_owned() }
    }

    fn panel(&self, task: Task, x_label: &str) -> Option<Panel> {
        let columns: Vec<_> = self.columns(task).into_iter().filter(Column::applies).collect();
        let (shown, is_logarithmic) = (applying(&columns), task == Task::Location);
        let rows = shown.iter().map(|&at| self.name_of(columns[0].rows[at])).collect();
        let curve = |column: &Column| {
            let estimates = shown.iter().zip(0..).filter_map(|(&at, row)| {
                let Percentage { value, interval, .. } = column.figure(at)?;
                let [low, high] = interval.unwrap_or([value; 2]);
                let place =
                    |x: f64| if is_logarithmic { x.max(LEAST_DRAWN_ERROR).log10() } else { x };
                Some([low, value, high].map(|x| (place(x), f64::from(row))))
            });
            let name = column.entry().method.clone();
            Curve { name, points: estimates.flatten().collect(), mark: Mark::Estimates }
        };
        let (curves, x_label) = (columns.iter().map(curve).collect(), x_label.to_owned());
        let panel = Panel { x_label, curves, rows, is_logarithmic, ..Panel::default() };
        (!columns.is_empty()).then_some(panel)
    }

    /// Methods and conditions without any figure are left to the notes.
    fn write_table(&self, page: &mut Page, task: Task, heading: &str, steps: [f64; 5]) {
        let (columns, absent): (Vec<_>, Vec<_>) =
            self.columns(task).into_iter().partition(Column::applies);
        if columns.is_empty() && absent.is_empty() {
            return;
        }
        page.heading(heading);
        let (shown, mut reasons) = (applying(&columns), Vec::new());
        let methods = columns.iter().map(|column| Cell::plain(&column.entry().method));
        let mut grid = vec![[Cell::plain("condition")].into_iter().chain(methods).collect()];
        for &at in &shown {
            let cells = columns.iter().map(|column| column.cell(at, &mut reasons));
            let name = Cell::plain(self.name_of(columns[0].rows[at]));
            grid.push([name].into_iter().chain(cells).collect());
        }
        if let Some(first) = columns.first() {
            page.grid(grid);
            page.key(
                "Colours, from good to bad:",
                steps.map(|value| Cell::tinted(value, tint(task, value))),
            );
            page.note(LEGEND);
            reasons
                .iter()
                .zip(1..)
                .for_each(|(why, number)| page.note(&format!("({number}) {why}.")));
            for (_, row) in first.rows.iter().enumerate().filter(|(at, _)| !shown.contains(at)) {
                page.note(&format!(
                    "Not tested with {}: {}.",
                    self.name_of(row),
                    reason(&row.entry)
                ));
            }
        }
        for entry in absent.iter().map(Column::entry) {
            page.note(&format!("`{}` cannot apply: {}.", entry.method, reason(entry)));
        }
    }
}

impl<'a> Column<'a> {
    fn entry(&self) -> &'a Entry {
        &self.rows[0].entry
    }

    fn figures(&self, condition: usize) -> Option<&Figures> {
        self.rows[condition].entry.figures.as_ref()
    }

    fn figure(&self, condition: usize) -> Option<Percentage> {
        let figures = self.figures(condition)?;
        if self.task == Task::Location { figures.error() } else { figures.accuracy() }
    }

    fn applies(&self) -> bool {
        (0..self.rows.len()).any(|condition| self.figure(condition).is_some())
    }

    /// A cell without a figure refers to one of the `reasons`, to which it adds its own if need be.
    fn cell(&self, condition: usize, reasons: &mut Vec<&'a str>) -> Cell {
        let Some((figures, figure)) = self.figures(condition).zip(self.figure(condition)) else {
            let why = reason(&self.rows[condition].entry);
            reasons.extend((!reasons.contains(&why)).then_some(why));
            let number = 1 + reasons.iter().take_while(|&&other| other != why).count();
            return Cell::tinted(format!("none ({number})"), Tint::Muted);
        };
        let details = [figure.interval_text()].into_iter().chain(figures.remarks());
        let detail = details.collect::<Vec<_>>().join("\n");
        Cell { detail, ..Cell::tinted(figure.value_text(), tint(self.task, figure.value)) }
    }

    /// Its figures where it answers nearly all cases, on the network that it was trained for.
    fn dependable(&self) -> Vec<Percentage> {
        let counts = |&at: &usize| {
            let condition = &self.rows[at].condition;
            let answers = |Figures { score, .. }: &Figures| {
                (score.cases - score.unanswered) as f64 >= LEAST_ANSWERED * score.cases as f64
            };
            condition.trained_on == condition.tested_on && self.figures(at).is_some_and(answers)
        };
        (0..self.rows.len()).filter(counts).filter_map(|at| self.figure(at)).collect()
    }
}

/// Of the methods that are dependable under the most conditions, that with the best worst figure;
/// and its name with that figure.
fn choose<'a>(columns: impl Iterator<Item = &'a Column<'a>>) -> Option<(&'a Entry, String)> {
    let ranked = columns.filter_map(|column| {
        let (figures, loss) = (column.dependable(), |it: &Percentage| loss(column.task, it.value));
        let count = figures.len();
        let worst = figures.into_iter().max_by(|a, b| loss(a).total_cmp(&loss(b)))?;
        Some((count, loss(&worst), worst, column))
    });
    let (.., worst, column) = ranked.min_by(|a, b| b.0.cmp(&a.0).then(a.1.total_cmp(&b.1)))?;
    let figure = match (column.task, worst.value_text()) {
        (Task::Location, error) => format!("a mean error of {error}% of the line at worst"),
        (_, share) => format!("{share}% right at worst"),
    };
    Some((column.entry(), format!("`{}` ({figure})", column.entry().method)))
}

/// The conditions under which any of the methods has a figure.
fn applying(columns: &[Column]) -> Vec<usize> {
    let conditions = 0..columns.first().map_or(0, |column| column.rows.len());
    conditions.filter(|&at| columns.iter().any(|column| column.figure(at).is_some())).collect()
}

fn reason(entry: &Entry) -> &str {
    entry.reason.as_deref().unwrap_or("it gives no such figure")
}

/// The error, or the share that is wrong.
fn loss(task: Task, percent: f64) -> f64 {
    if task == Task::Location { percent } else { 100.0 - percent }
}

/// Where a figure lies between a good one and one a hundred times as bad, on a logarithmic scale.
fn tint(task: Task, percent: f64) -> Tint {
    let good = if task == Task::Location { 0.1 } else { 0.5 };
    Tint::Grade((loss(task, percent) / good).log10().clamp(0.0, 2.0) / 2.0)
}
