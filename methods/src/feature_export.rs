//! A method's features of whole sets, in memory or streamed into a file.

use std::path::Path;
use std::sync::Arc;

use faultwave_dataset::{Dataset, FeatureWriter};

use crate::definition::Scheme;
use crate::extractor::Row;
use crate::{Cases, Error, Method, Monitor, Result};

/// The kinds of features that any learner can take.
const KINDS: [&str; 8] = [
    "harmonics",
    "wavelet-energy",
    "samples",
    "phasors",
    "superimposed",
    "breaker-ringing",
    "impedance",
    "sequences",
];

impl Method {
    /// As [`Self::load`], but a kind of features, such as `phasors`, gives a method that has them.
    pub fn of_features(name_or_path: impl AsRef<Path>) -> Result<Self> {
        match name_or_path.as_ref().to_str() {
            Some("transients") => Self::load("recommended-location"),
            Some(kind) if KINDS.contains(&kind) => {
                let rest = "task = 'location'\nlearner.kind = 'knn'";
                let text = format!("name = '{kind}'\nfeatures.kind = '{kind}'\n{rest}");
                toml::from_str(&text).map_err(Error::invalid)
            }
            _ => Self::load(name_or_path),
        }
    }

    /// Whether it is trained on each case's `fault.type`.
    pub fn needs_types(&self) -> bool {
        (self.task, self.scheme) != (crate::Task::Location, Scheme::Single)
            && !self.task.is_of_a_network()
    }

    /// The method with the settings that it leaves open chosen for these cases, so that the
    /// features of other cases compare with theirs.
    pub fn settled_for(&self, cases: &Cases, monitor: &Monitor) -> Result<Self> {
        let method = self.suited_to(&cases.monitored(monitor))?;
        method.input(cases).map(|_| method)
    }

    /// The features as `[case, feature]`. A case without any gets NaN, with a warning.
    pub fn features_of(&self, cases: &Cases, monitor: &Monitor) -> Result<Vec<f32>> {
        let (method, mut all) = (self.settled_for(cases, monitor)?, Vec::new());
        let note = method.append(&cases.monitored(monitor), &mut |values| {
            all.extend(values);
            Ok(())
        })?;
        note.iter().try_for_each(|note| monitor.warn(note)).map(|()| all)
    }
}

#[doc(hidden)]
impl Method {
    /// Writes a row for each case of some `sets`. It returns the features' number, and notes.
    pub fn write_features(
        &self,
        dataset: &Arc<Dataset>,
        sets: &[&str],
        (path, overwrite): (&Path, bool),
        monitor: &Monitor,
    ) -> Result<(usize, Vec<String>)> {
        // Settings that suit themselves to the data do so once, so that all sets' rows compare.
        let first = dataset.set("train").unwrap_or(&dataset.sets()[0]);
        let method = self.suited_to(&Cases::of(dataset, first.name())?.monitored(monitor))?;
        let mut writer = FeatureWriter::create(path, dataset, &method.name, overwrite)?;
        let (names, mut notes) = (method.features.names(), Vec::new());
        for set in sets {
            writer.begin_set(dataset.set(set)?, &names)?;
            let cases = Cases::of(dataset, set)?.monitored(monitor);
            let note = method.append(&cases, &mut |values| Ok(writer.append(values)?))?;
            notes.extend(note.into_iter().chain(cases.doubts()?));
        }
        writer.finish()?;
        Ok((names.len(), notes))
    }

    /// A case without features gets NaN, and the note returned says so.
    fn append(
        &self,
        cases: &Cases,
        write: &mut dyn FnMut(&[f32]) -> Result<()>,
    ) -> Result<Option<String>> {
        let (input, names) = (self.input(cases)?, self.features.names());
        let (mut unusable, mut positions) = (Vec::new(), 0..);
        cases.stream(
            &[&input.recorder],
            |_, records| Row::extract(std::slice::from_ref(&self.features), &records[0]),
            |batch| {
                let mut values = Vec::new();
                for (row, position) in batch.into_iter().zip(&mut positions) {
                    let row = row.map_err(|reason| unusable.push((position, reason)));
                    values.extend(
                        row.map_or_else(|()| vec![f32::NAN; names.len()], |row| row.values),
                    );
                }
                write(&values)
            },
        )?;
        // A set may well hold events that have no features, so only a total failure is an error.
        match cases.tolerate(&unusable) {
            Err(problem) if unusable.len() < cases.len() => {
                Ok(Some(format!("{problem}; their rows are NaN")))
            }
            outcome => Ok(outcome?.map(|note| format!("{note}; their rows are NaN"))),
        }
    }
}
