//! Each case's labels and prediction as CSV.

use crate::Result;
use crate::{csv_cell, to_csv};
use faultwave_dataset::{Label, Labels};

use super::{Evaluation, Outcome, Prediction, TripOutcome};

type Cell = fn(&Outcome, &Prediction) -> Option<String>;

/// A column is written only if some case has a value for it.
const COLUMNS: [(&str, Cell); 12] = [
    ("predicted_location_km", |_, prediction| prediction.location_km.map(number)),
    ("error_km", |outcome, _| outcome.error_km().map(number)),
    ("interval_low_km", |_, prediction| prediction.interval_km.map(|(low, _)| number(low))),
    ("interval_high_km", |_, prediction| prediction.interval_km.map(|(_, high)| number(high))),
    ("predicted_type", |_, prediction| prediction.fault_type.map(|each| each.to_string())),
    ("predicted_line", |_, prediction| Some(csv_cell(Label::Text(prediction.line.as_ref()?)))),
    ("true_zone", |outcome, _| outcome.zone.map(|zone| zone.to_string())),
    ("predicted_zone", |_, prediction| prediction.zone.map(|zone| zone.to_string())),
    ("verdict", |outcome, _| outcome.trip_outcome().map(|trip| trip.name().into())),
    ("response_ms", |outcome, _| match outcome.trip_outcome()? {
        TripOutcome::Detected { from_arrival, .. } => Some(number(1e3 * from_arrival?)),
        _ => None,
    }),
    ("trip_ms", |outcome, prediction| {
        Some(number(1e3 * (outcome.duty?.1 + prediction.trip?.time)))
    }),
    ("warning", |_, prediction| prediction.warning.map(str::to_owned)),
];

impl Evaluation {
    pub fn to_csv(&self) -> Result<Vec<u8>> {
        let cell = |outcome: &Outcome, &(name, cell): &(&str, Cell)| match &outcome.prediction {
            Ok(prediction) => cell(outcome, prediction),
            Err(reason) => (name == "warning").then(|| format!("no prediction: {reason}")),
        };
        let is_used = |column: &(&str, Cell)| {
            self.outcomes.iter().any(|outcome| cell(outcome, column).is_some())
        };
        let columns: Vec<_> = COLUMNS.into_iter().filter(is_used).collect();
        let names = self.cases.label_names();
        let labels: Vec<Labels> =
            names.iter().map(|name| self.cases.labels(name)).collect::<Result<_>>()?;

        let text = |text| csv_cell(Label::Text(text));
        let headings =
            ["set", "case"].into_iter().chain(names).chain(columns.iter().map(|(name, _)| *name));
        let cases = self.cases.origins().zip(&self.outcomes).enumerate();
        let rows = cases.map(|(row, ((set, case), outcome))| {
            let labels = labels.iter().map(|labels| csv_cell(labels.get(row)));
            let results = columns.iter().map(|column| cell(outcome, column).unwrap_or_default());
            [text(set), case.to_string()].into_iter().chain(labels).chain(results).collect()
        });
        Ok(to_csv([headings.map(text).collect()].into_iter().chain(rows)))
    }
}

fn number(value: f64) -> String {
    format!("{value:.6}")
}
