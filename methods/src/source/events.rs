//! Cases that are more than the one short circuit that their fault labels describe.

use std::collections::BTreeSet;
use std::sync::Arc;

use faultwave_cases::wording::counted;
use faultwave_cases::{EVENT_LABEL, KIND_LABEL, is_complex_fault};
use faultwave_dataset::Labels;

use super::Cases;
use crate::Result;

#[doc(hidden)]
impl Cases {
    /// Each case's text of a label, or `None` if its set has no such label.
    fn texts(&self, name: &str) -> Result<Vec<Option<Arc<str>>>> {
        let mut texts = Vec::with_capacity(self.len());
        for part in &self.parts {
            let has_label = part.label_names().any(|own| own == name);
            let labels = has_label.then(|| part.source.labels(&[name], &part.rows)).transpose()?;
            match labels.map(|mut labels| labels.remove(0)) {
                Some(Labels::Texts(more)) => texts.extend(more.into_iter().map(Some)),
                _ => texts.resize(texts.len() + part.rows.len(), None),
            }
        }
        Ok(texts)
    }

    /// Each case's `event_kind`, if it has a second fault or an open conductor.
    pub(crate) fn complex_faults(&self) -> Result<Vec<Option<Arc<str>>>> {
        let kinds = self.texts(KIND_LABEL)?.into_iter();
        Ok(kinds.map(|kind| kind.filter(|kind| is_complex_fault(kind))).collect())
    }

    /// The other cases, and a note if there are any such. A detector keeps those that the scenario
    /// gives an `event` of their own, since that tells whether to trip.
    pub(crate) fn without_complex_faults(
        &self,
        for_detector: bool,
    ) -> Result<(Self, Option<String>)> {
        let mut kinds = self.complex_faults()?;
        if for_detector && kinds.iter().any(Option::is_some) {
            for (kind, event) in kinds.iter_mut().zip(self.texts(EVENT_LABEL)?) {
                kind.take_if(|kind| event.is_some_and(|event| event != *kind));
            }
        }
        let names: BTreeSet<&str> = kinds.iter().flatten().map(|kind| &**kind).collect();
        if names.is_empty() {
            return Ok((self.clone(), None));
        }
        let reason = match for_detector {
            true => {
                "give them `event = \"fault\"` if they must trip, or another text if they must not"
            }
            false => "one type and one place do not describe them",
        };
        let count = counted(kinds.iter().flatten().count(), "case");
        let note = format!("left out: {count} of {}; {reason}", Vec::from_iter(names).join(", "));
        match self.filter(|case| kinds[case].is_none()) {
            rest if rest.is_empty() => Err(self.error(format!("every case is {note}"))),
            rest => Ok((rest, Some(note))),
        }
    }
}
