//! The cases' labels, and choosing cases by them.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::Arc;

use faultwave_cases::wording::short;
use faultwave_cases::{FAULT_LABELS, LOCATION_LABEL, NO_FAULT, TYPE_LABEL};
use faultwave_dataset::{Label, Labels};
use faultwave_simulator::FaultType;

use super::{Cases, Part};
use crate::Result;

/// The longest AC lines are under 2,000 km, so a larger number is in metres.
const LONGEST_LINE_KM: f64 = 3000.0;

#[doc(hidden)]
impl Cases {
    /// The labels that every set has.
    pub fn label_names(&self) -> Vec<&str> {
        self.parts[0].label_names().filter(|name| self.has_label(name)).collect()
    }

    pub fn has_label(&self, name: &str) -> bool {
        self.parts.iter().all(|part| part.label_names().any(|own| own == name))
    }

    pub fn labels(&self, name: &str) -> Result<Labels> {
        if !self.has_label(name) {
            let mend = "add it as an array of one value per case";
            return Err(self.error(format!("there is no label `{name}`; {mend}")));
        }
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        for part in &self.parts {
            if let Some(moved) = part.locations_km.as_ref().filter(|_| name == LOCATION_LABEL) {
                numbers.extend(part.rows.iter().map(|row| moved[row]));
                continue;
            }
            match part.source.labels(&[name], &part.rows)?.remove(0) {
                Labels::Numbers(more) => numbers.extend(more),
                Labels::Texts(more) => texts.extend(more),
            }
        }
        match (numbers.is_empty(), texts.is_empty()) {
            (_, true) => Ok(Labels::Numbers(numbers)),
            (true, false) => Ok(Labels::Texts(texts)),
            _ => Err(self.error(format!("`{name}` holds numbers in one set and text in another"))),
        }
    }

    /// Each case's fault type, which is `None` without a fault.
    pub fn fault_types(&self) -> Result<Vec<Option<FaultType>>> {
        let texts = match self.labels(TYPE_LABEL)? {
            Labels::Texts(texts) => texts,
            Labels::Numbers(numbers) if numbers.is_empty() => Vec::new(),
            Labels::Numbers(_) => {
                return Err(self.error(format!("`{TYPE_LABEL}` must hold text such as \"AG\"")));
            }
        };
        let parse = |text: &Arc<str>| {
            let parsed = (!text.trim().eq_ignore_ascii_case(NO_FAULT)).then(|| text.parse());
            parsed.transpose().map_err(|error| self.error(format!("`{TYPE_LABEL}`: {error}")))
        };
        texts.iter().map(parse).collect()
    }

    /// Each case's fault location in kilometres. It is NaN unless there is just one fault, and
    /// if it is negative, since −1 often stands for none.
    pub fn locations_km(&self) -> Result<Vec<f64>> {
        let Labels::Numbers(mut locations) = self.labels(LOCATION_LABEL)? else {
            return Err(self.error(format!("`{LOCATION_LABEL}` must hold numbers")));
        };
        let is_too_far = |km: &&f64| km.is_finite() && **km > LONGEST_LINE_KM;
        if let Some(km) = locations.iter().find(is_too_far).filter(|_| self.scenario().is_none()) {
            return Err(self.error(format!(
                "`{LOCATION_LABEL}` holds {km}, and no line is that long; give kilometres, or give the array the attribute units = \"m\""
            )));
        }
        let types = self.fault_types().unwrap_or_default();
        let complex = self.complex_faults()?;
        for (case, km) in locations.iter_mut().enumerate() {
            if *km < 0.0 || types.get(case) == Some(&None) || complex[case].is_some() {
                *km = f64::NAN;
            }
        }
        Ok(locations)
    }

    pub(super) fn doubt_of_locations(&self) -> Option<String> {
        let Ok(Labels::Numbers(locations)) = self.labels(LOCATION_LABEL) else { return None };
        let negative = locations.iter().filter(|&&km| km < 0.0).count();
        let doubt = format!(
            "{negative} values of `{LOCATION_LABEL}` are negative, and count as no location; write NaN for that"
        );
        self.locations_km().err().map(|error| error.reason()).or((negative > 0).then_some(doubt))
    }

    /// For each case, a number that it shares with the cases of the same value of a label.
    pub fn groups(&self, label: &str) -> Result<Vec<usize>> {
        let (labels, mut seen) = (self.labels(label)?, HashMap::new());
        let group = |case| *seen.entry(format!("{:?}", labels.get(case))).or_insert(case);
        Ok((0..self.len()).map(group).collect())
    }

    /// The positions of the cases that pass all the filters.
    pub fn positions(&self, filters: &[LabelFilter]) -> Result<Vec<usize>> {
        let mut positions = Vec::from_iter(0..self.len());
        for filter in filters {
            let labels = self.labels(&filter.label)?;
            positions.retain(|&case| filter.passes(labels.get(case)));
        }
        Ok(positions)
    }

    /// The fault of the case at a position, as in `AG, 120 km, 5 Ω, 90°`.
    pub fn describe_fault(&self, position: usize) -> Result<String> {
        let case = self.filter(|case| case == position);
        let place =
            |kind| Some(format!("{kind} {}", case.names(&format!("fault.{kind}")).ok()?.pop()??));
        let mut parts = Vec::from_iter(["line", "bus"].into_iter().filter_map(place));
        for (key, unit) in FAULT_LABELS.into_iter().zip(["", " km", " Ω", "°"]) {
            match case.has_label(key).then(|| case.labels(key)).transpose()? {
                Some(Labels::Texts(texts)) => parts.push(texts[0].to_string()),
                Some(Labels::Numbers(it)) if !it[0].is_nan() => parts.push(short(it[0]) + unit),
                _ => {}
            }
        }
        Ok(parts.join(", "))
    }
}

impl Part {
    pub(super) fn label_names(&self) -> impl Iterator<Item = &str> {
        self.source.layout().labels.iter().map(|column| column.name())
    }
}

/// `LABEL=A,B` for listed values, or `LABEL=LOW..HIGH` for numbers with both ends included.
#[derive(Clone, Debug)]
pub struct LabelFilter {
    label: String,
    values: Vec<String>,
}

impl FromStr for LabelFilter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (label, values) =
            text.split_once('=').ok_or("write LABEL=VALUE,VALUE or LABEL=LOW..HIGH")?;
        let values = values.split(',').map(|value| value.trim().to_owned()).collect();
        Ok(Self { label: label.trim().to_owned(), values })
    }
}

impl LabelFilter {
    fn passes(&self, label: Label) -> bool {
        self.values.iter().any(|value| match label {
            Label::Text(text) => {
                let same_type = |wanted: FaultType| text.parse().ok() == Some(wanted);
                text.eq_ignore_ascii_case(value) || value.parse().is_ok_and(same_type)
            }
            Label::Number(number) => {
                let (low, high) = value.split_once("..").unwrap_or((value, value));
                // Labels may have been stepped to, or stored in single precision.
                let slack = 1e-6 * number.abs();
                low.parse().is_ok_and(|low: f64| low <= number + slack)
                    && high.parse().is_ok_and(|high: f64| number - slack <= high)
            }
        })
    }
}
