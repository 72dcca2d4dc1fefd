//! A reproduction as text and as a page.

use std::fmt;

use serde_json::json;

use super::comparison::{Comparison, Figure, Line, Reproduction, Status};
use super::quantity::Quantity;
use crate::report::{Cell, Page, Tint};
use crate::{ReportFiles, Result};
use faultwave_methods::Table;

const LEGEND: &str = "Each cell gives our figure, then the published one in brackets. \
                      * marks a figure that differs, and ! one that is outside its accepted band. \
                      A row marked `ours` is a test that the paper did not run.";

impl Status {
    fn name(self) -> &'static str {
        match self {
            Self::Matches => "matches",
            Self::Better => "better",
            Self::Differs => "differs",
        }
    }

    fn cell(self, text: impl ToString) -> Cell {
        match self {
            Self::Matches => Cell::plain(text),
            Self::Better => Cell::tinted(text, Tint::Grade(0.25)),
            Self::Differs => Cell::tinted(text, Tint::Flagged),
        }
    }
}

impl Line {
    /// A figure's status, or the row's. A test of our own has none.
    fn verdict(&self, status: Status) -> Cell {
        if self.ours { Cell::plain("ours") } else { status.cell(status.name()) }
    }

    /// Our figure with its mark, and the published one if the paper ran this test.
    fn cells(&self, figure: &Figure, quantity: &Quantity) -> (Cell, Option<String>) {
        let text = |figure: f64| format!("{figure:.*}", quantity.decimals());
        let (mark, status) = match (figure.in_band, figure.status) {
            (false, _) => ("!", Status::Differs),
            _ if self.ours => ("", Status::Matches),
            (true, Status::Differs) => ("*", Status::Differs),
            (true, status) => ("", status),
        };
        let measured = figure.measured.map_or("none".into(), text);
        (status.cell(format!("{mark}{measured}")), (!self.ours).then(|| text(figure.published)))
    }
}

impl Comparison {
    fn grid(&self) -> Vec<Vec<Cell>> {
        let framed = |first: &str, cells: Vec<Cell>, last: Cell| {
            [vec![Cell::plain(first)], cells, vec![last]].concat()
        };
        let headings = self.columns.iter().map(Quantity::heading).map(Cell::plain).collect();
        let mut rows = vec![framed(&self.rows_are, headings, Cell::plain("status"))];
        for line in &self.lines {
            let cells = self.columns.iter().zip(&line.figures).map(|(quantity, figure)| {
                let Some(figure) = figure else { return Cell::default() };
                let (mut cell, published) = line.cells(figure, quantity);
                cell.text.extend(published.map(|published| format!(" ({published})")));
                cell
            });
            rows.push(framed(&line.name, cells.collect(), line.verdict(line.status())));
        }
        rows
    }

    /// The figures of the headline rows, one to a line, if there are any.
    fn headlines(&self) -> Option<Vec<Vec<Cell>>> {
        let headings = [&self.rows_are, "figure", "published", "measured", "status"];
        let mut rows = vec![headings.map(Cell::plain).into()];
        for line in self.lines.iter().filter(|line| line.headline) {
            for (quantity, figure) in self.columns.iter().zip(&line.figures) {
                let Some(figure) = figure else { continue };
                let (measured, published) = line.cells(figure, quantity);
                let plain = [line.name.clone(), quantity.heading(), published.unwrap_or_default()];
                let judged = [measured, line.verdict(figure.status)];
                rows.push(plain.map(Cell::plain).into_iter().chain(judged).collect());
            }
        }
        (rows.len() > 1).then_some(rows)
    }

    /// Each reason for a difference once, and the cases that had no answer.
    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for line @ Line { name, reason, cases, unanswered, .. } in &self.lines {
            let reason = reason.as_ref().filter(|_| line.ours || line.status() == Status::Differs);
            let mark = if line.ours { "Ours:" } else { "*" };
            let note = reason.map(|reason| format!("{mark} {reason}"));
            notes.extend(note.filter(|note| !notes.contains(note)));
            if *unanswered > 0 {
                notes.push(format!("{name}: {unanswered} of {cases} cases had no answer."));
            }
        }
        notes
    }
}

impl Reproduction {
    /// Each table's headline rows, under a title that says what they are.
    fn headlines(&self) -> impl Iterator<Item = (String, Vec<Vec<Cell>>)> {
        let titled = |table: &Comparison| {
            Some((format!("Headline of {}", table.heading), table.headlines()?))
        };
        self.tables.iter().filter_map(titled)
    }

    /// The answers to both questions: how the rows compare with the paper, and with the snapshot.
    fn verdicts(&self) -> [String; 2] {
        let lines = self.tables.iter().flat_map(|table| &table.lines);
        let (ours, theirs): (Vec<&Line>, Vec<&Line>) = lines.partition(|line| line.ours);
        let [matching, better, differing] = [Status::Matches, Status::Better, Status::Differs]
            .map(|status| theirs.iter().filter(|line| line.status() == status).count());
        let bands = match (self.has_snapshot, self.regressions().len()) {
            (true, 0) => "Against the snapshot: every figure is as it was before.".to_owned(),
            (true, count) => format!("Against the snapshot: figures that have moved: {count}."),
            (false, 0) => "There is no snapshot. Every figure is in its accepted band.".to_owned(),
            (false, count) => {
                format!("There is no snapshot. Figures outside their bands: {count}.")
            }
        };
        let tally = format!(
            "Against the paper: rows that match: {matching}; better: {better}; that differ: {differing}. Rows of our own: {}.",
            ours.len()
        );
        [tally, bands]
    }

    /// One screen: what was simulated, the headline rows and the verdicts.
    pub fn summary(&self) -> String {
        let mut text =
            [&self.paper, &self.citation, &self.simulated].map(|it| wrapped(it)).join("\n");
        for (title, rows) in self.headlines() {
            text += &format!("\n\n{}\n{}", wrapped(&title), as_text(&rows).to_string().trim_end());
        }
        format!("{text}\n\n{}\n", self.verdicts().join("\n"))
    }

    /// The tables and charts of some papers as one page.
    pub fn to_html(papers: &[Self], title: &str) -> String {
        Self::page(papers).to_html(title)
    }

    /// Writes the page, the tables and the charts of some papers.
    pub fn write(papers: &[Self], title: &str, files: &ReportFiles) -> Result<()> {
        let rows: Vec<_> = papers.iter().flat_map(Self::rows).map(|row| json!(row)).collect();
        files.write(&Self::page(papers), title, &rows)
    }

    fn page(papers: &[Self]) -> Page {
        let mut page = Page::default();
        papers.iter().for_each(|paper| paper.write_to(&mut page));
        page
    }

    fn write_to(&self, page: &mut Page) {
        page.heading(&self.paper);
        page.paragraph(&self.citation);
        page.paragraph(&self.simulated);
        page.lead(&self.verdicts().join(" "));
        let statuses = [Status::Matches, Status::Better, Status::Differs];
        page.key("Against the published figure:", statuses.map(|it| it.cell(it.name())));
        for (title, rows) in self.headlines() {
            page.subheading(&title);
            page.grid(rows);
        }
        for table in &self.tables {
            page.subheading(&format!("{}, {}", self.paper, table.heading));
            page.grid(table.grid());
            page.note(LEGEND);
            table.notes().iter().for_each(|note| page.note(note));
        }
        if !self.illustrations.is_empty() {
            page.subheading("The headline rows in detail");
        }
        self.illustrations.iter().for_each(|(title, part)| page.illustration(title, part));
    }
}

impl fmt::Display for Reproduction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n{}", wrapped(&self.paper), wrapped(LEGEND))?;
        for table in &self.tables {
            write!(out, "\n{}\n{}", wrapped(&table.heading), as_text(&table.grid()))?;
            table.notes().iter().try_for_each(|note| writeln!(out, "{}", wrapped(note)))?;
        }
        write!(out, "\n{}", self.summary())
    }
}

fn as_text(rows: &[Vec<Cell>]) -> Table {
    let mut table = Table::new(rows[0].iter().map(|cell| &cell.text));
    rows[1..].iter().for_each(|row| table.push(row.iter().map(|cell| &cell.text)));
    table
}

/// Prose in lines of about a table's width, without control characters.
fn wrapped(text: &str) -> String {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for word in text.replace(char::is_control, " ").split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
