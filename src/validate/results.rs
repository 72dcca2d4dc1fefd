//! The table that validation answers with.

use std::fmt;

use faultwave_simulator::FaultType;
use serde::Serialize;

use super::system::SystemSummary;
use crate::report::Page;
use faultwave_methods::Table;
use faultwave_methods::evaluation::confidence::{Mean, Sample};
use faultwave_methods::{Evaluation, Outcome, Score, Task};

pub(super) const LEGEND: &str = "Errors are means over the cases answered. Brackets hold 95% \
    confidence intervals. ABC and ABCG count as one type.";

/// What [`validate`](crate::validate) found. It displays as the command's table, and serialises as
/// its JSON.
#[derive(Serialize)]
pub struct Validation {
    pub(super) networks: Vec<SystemSummary>,
    /// A condition's rows follow one another, and each has every method in the same order.
    pub(super) rows: Vec<ValidationRow>,
    /// Each method's charts, if they were asked for.
    #[serde(skip)]
    pub(super) details: Page,
}

/// What the methods are trained and tested on.
#[derive(Clone, PartialEq, Serialize)]
pub(super) struct Condition {
    pub trained_on: String,
    pub tested_on: String,
    pub stress: Option<&'static str>,
    pub level: Option<f64>,
    /// In words.
    pub condition: String,
}

/// One method under one condition. It serialises with all its columns.
#[derive(Clone, Serialize)]
pub struct ValidationRow {
    #[serde(flatten)]
    pub(super) condition: Condition,
    #[serde(flatten)]
    pub(super) entry: Entry,
}

impl ValidationRow {
    /// The name of the method, the formula or the file of predictions.
    pub fn method(&self) -> &str {
        &self.entry.method
    }

    /// The network that was tested on.
    pub fn network(&self) -> &str {
        &self.condition.tested_on
    }

    /// Such as `as trained` or `noise at 40 dB`.
    pub fn condition(&self) -> &str {
        &self.condition.condition
    }

    /// The figures, or the reason why the method cannot apply.
    pub fn score(&self) -> Result<&Score, &str> {
        let score = self.entry.figures.as_ref().map(|figures| &figures.score);
        score.ok_or(self.entry.reason.as_deref().unwrap_or_default())
    }

    /// The same method under a condition that it cannot be tested in.
    pub(super) fn refused(&self, condition: &Condition, reason: &str) -> Self {
        let entry = Entry { figures: None, reason: Some(reason.to_owned()), ..self.entry.clone() };
        Self { condition: condition.clone(), entry }
    }
}

#[derive(Clone, Serialize)]
pub(super) struct Entry {
    pub method: String,
    pub kind: Kind,
    pub task: Task,
    #[serde(flatten)]
    pub figures: Option<Figures>,
    /// Why there are no figures, or why most of the unanswered cases are so.
    pub reason: Option<String>,
    #[serde(skip)]
    pub needs_both_ends: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Learned,
    Predictions,
    Classical,
}

#[derive(Clone, Serialize)]
pub(super) struct Figures {
    /// What `evaluate` would give, but for the accuracy.
    #[serde(flatten)]
    pub score: Score,
    #[serde(skip_serializing_if = "Option::is_none")]
    mean_error_percent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mean_error_percent_interval: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy_interval: Option<[f64; 2]>,
}

impl Entry {
    /// A method that answers no case has no figures.
    pub fn of(evaluation: &Evaluation, kind: Kind, length_km: f64) -> Self {
        let length_km = evaluation.cases.chosen_route().map_or(length_km, |it| it.length() / 1e3);
        Self {
            method: evaluation.method.clone(),
            kind,
            task: evaluation.task,
            figures: evaluation.has_answers().then(|| Figures::of(evaluation, length_km)),
            reason: evaluation.commonest_gap(),
            needs_both_ends: false,
        }
    }

    pub fn refused(method: String, kind: Kind, task: Task, reason: String) -> Self {
        Self { method, kind, task, figures: None, reason: Some(reason), needs_both_ends: false }
    }
}

impl Figures {
    fn of(evaluation: &Evaluation, length_km: f64) -> Self {
        let samples = |value: &dyn Fn(&Outcome) -> Option<f64>| -> Vec<Sample> {
            let group = |case, place: f64| if place.is_nan() { case } else { place.to_bits() };
            let cases = (0..).zip(&evaluation.outcomes);
            cases.filter_map(|(case, it)| Some((group(case, it.location_km), value(it)?))).collect()
        };
        let mut score = Score::of(&evaluation.outcomes);
        let error = Mean::of_errors(&samples(&|it| Some(100.0 * it.error_km()? / length_km)));
        let accuracy =
            score.accuracy.and(Mean::of_successes(&samples(&|it| Some(is_right(it).into()))));
        score.accuracy = accuracy.map(|mean| mean.value);
        // Few places give a wide interval, but an answer on the line errs by its length at most.
        let worst_km = score.location.as_ref().map_or(0.0, |it| it.max_error_km);
        let most = 100.0 * (worst_km / length_km).max(1.0);
        let interval =
            error.and_then(|mean| mean.interval).map(|[low, high]| [low, high.min(most)]);
        Self {
            score,
            mean_error_percent: error.map(|mean| mean.value),
            mean_error_percent_interval: interval,
            accuracy_interval: accuracy.and_then(|mean| mean.interval),
        }
    }

    /// The mean error in percent of the line.
    pub fn error(&self) -> Option<Percentage> {
        let (value, interval) = (self.mean_error_percent?, self.mean_error_percent_interval);
        Some(Percentage { value, interval, decimals: decimals(value) })
    }

    pub fn accuracy(&self) -> Option<Percentage> {
        let interval = self.accuracy_interval.map(|ends| ends.map(|end| 100.0 * end));
        Some(Percentage { value: 100.0 * self.score.accuracy?, interval, decimals: 1 })
    }

    /// What else a reader must know to judge the figures.
    pub fn remarks(&self) -> Vec<String> {
        let Score { unanswered, warnings, detection, zone, .. } = &self.score;
        let remarks = [
            detection.as_ref().map(|it| {
                format!(
                    "{} of {} missed, {} false trips",
                    it.missed_faults, it.faults, it.false_trips
                )
            }),
            zone.as_ref().map(|it| {
                format!(
                    "{} of {} inside missed, {} overreached",
                    it.underreaches, it.faults_inside, it.overreaches
                )
            }),
            (*warnings > 0).then(|| format!("{warnings} warned of")),
            (*unanswered > 0).then(|| format!("{unanswered} unanswered")),
        ];
        remarks.into_iter().flatten().collect()
    }
}

/// A balanced fault sends no current to earth, so no relay tells ABC from ABCG.
fn is_right(outcome: &Outcome) -> bool {
    let seen = |fault_type: FaultType| {
        (fault_type.phases(), fault_type.is_earthed() && fault_type.phases() != [true; 3])
    };
    let is_of_types = outcome.trip_outcome().is_none() && outcome.class().is_none();
    outcome.is_right()
        || (is_of_types && outcome.predicted_type().map(seen) == outcome.fault_type.map(seen))
}

/// A figure to print.
pub(super) struct Percentage {
    pub value: f64,
    pub interval: Option<[f64; 2]>,
    decimals: usize,
}

impl Percentage {
    pub fn value_text(&self) -> String {
        format!("{:.*}", self.decimals, self.value)
    }

    pub fn interval_text(&self) -> String {
        let text = |[low, high]: [f64; 2]| format!("[{low:.0$}, {high:.0$}]", self.decimals);
        self.interval.map(text).unwrap_or_default()
    }
}

/// Enough for two significant digits.
fn decimals(value: f64) -> usize {
    (1.0 - value.log10().floor()).clamp(1.0, 4.0) as usize
}

impl Condition {
    pub fn title(&self) -> String {
        format!("{}, {}", self.tested_on, self.condition)
    }
}

impl Validation {
    /// Every method under every condition.
    pub fn rows(&self) -> &[ValidationRow] {
        &self.rows
    }

    pub(super) fn by_condition(&self) -> impl Iterator<Item = &[ValidationRow]> {
        self.rows.chunk_by(|a, b| a.condition == b.condition)
    }
}

impl Entry {
    /// The cells of the text table, and the words that follow them.
    fn line(&self) -> (Vec<String>, String) {
        let (name, reason) = (format!("  {}", self.method), self.reason.as_deref());
        let Some(figures) = &self.figures else {
            return (vec![name], format!("cannot apply: {}", reason.unwrap_or_default()));
        };
        let both = |figure: Option<Percentage>| {
            figure.map_or_else(Default::default, |it| [it.value_text(), it.interval_text()])
        };
        let location = figures.score.location.as_ref();
        let kilometres = location.map_or_else(Default::default, |location| {
            [location.mean_error_km, location.max_error_km].map(|km| format!("{km:.3}"))
        });
        let cells = [both(figures.error()), kilometres, both(figures.accuracy())].concat();
        let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
        ([vec![name], cells].concat(), figures.remarks().join("; ") + &reason)
    }
}

impl fmt::Display for Validation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["", "% of line", "", "mean km", "max km", "% right", ""]);
        let lines: Vec<_> = self.rows.iter().map(|row| row.entry.line()).collect();
        lines.iter().for_each(|(cells, _)| table.push(cells));
        // Titles and reasons are long, so they are set between and after the aligned lines.
        let table = table.to_string();
        let mut aligned = table.lines();
        let headings = aligned.next().unwrap_or_default().trim_end();
        let mut lines = aligned.zip(&lines);
        let plain = |text: &str| text.replace(char::is_control, " ");
        writeln!(formatter, "{headings}")?;
        for rows in self.by_condition() {
            writeln!(formatter, "{}", plain(&rows[0].condition.title()))?;
            for (cells, (_, words)) in lines.by_ref().take(rows.len()) {
                writeln!(formatter, "{}", format!("{cells}  {}", plain(words)).trim_end())?;
            }
        }
        writeln!(formatter, "\n{LEGEND}")?;
        self.networks.iter().try_for_each(|it| writeln!(formatter, "{}", plain(&it.describe())))?;
        writeln!(formatter, "\n{}", plain(&self.advice()))
    }
}
