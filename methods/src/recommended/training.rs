//! Trains a recommended method: features, learners, and then held-out cases to calibrate them.

use std::ops::Range;

use crate::Result;
use faultwave_learners::{Algorithm, Forest, Learner, Scaling, Targets};
use faultwave_simulator::FaultType;
use rand::RngExt;
use rayon::prelude::*;

use super::calibration::{Calibration, HeldOutCase};
use super::examples::{self, Example, matrix, noisy, random_for, truths};
use super::locator::Locator;
use super::matching::Twin;
use super::ranging::Ranging;
use super::{Estimators, Reading, Recommended};
use crate::extractor::{Extract, Extractor, Transients};
use crate::model::{Fitted, Input};
use crate::task::Concerned;
use crate::training::{Trained, distinct_types};
use crate::waveforms::{Quantity, Unusable};
use crate::{Cases, Fit, Method, Task, Waveforms};

/// More cases would make the model larger, and hardly better.
const MOST_CASES: usize = 30_000;
/// A noisier copy shows the type, but no longer the distance.
const LEAST_LOCATING_SNR_DB: f64 = 40.0;
/// The share of the held-out cases that are repeated with noise, and how much.
const NOISY_SHARE: f64 = 0.3;
const HELD_OUT_SNR_DB: Range<f64> = 40.0..80.0;

/// A mean error of this share of the farthest location is more than a relay formula's.
const FORMULA_ERROR_SHARE: f64 = 0.02;

struct Trainer<'a> {
    method: &'a Method,
    features: &'a Transients,
    input: &'a Input,
    seed: u64,
    fits: Vec<Fit>,
    notes: Vec<String>,
}

impl Method {
    /// The method with the settings that it leaves open chosen to suit these cases.
    pub(crate) fn suited_to(&self, cases: &Cases) -> Result<Self> {
        let Extractor::Transients(features) = &self.features else { return Ok(self.clone()) };
        let records =
            cases.draw(60, 0).map(&[self.recorder_in(cases)], |_, ends| Ok(ends[0].clone()))?;
        let records: Vec<Waveforms> = records.into_iter().flatten().collect();
        let features =
            if records.is_empty() { features.clone() } else { features.suited_to(&records) };
        let mut method = self.clone();
        method.features = Extractor::Transients(features);
        Ok(method)
    }

    pub fn train_recommended(&self, cases: &Cases, seed: u64) -> Result<Trained> {
        let Concerned { cases: all, mut notes, .. } = self.concerned(cases)?;
        let cases = all.draw(MOST_CASES, seed);
        let method = self.suited_to(&cases)?;
        let Extractor::Transients(features) = &method.features else {
            unreachable!("the scheme is only valid with these features")
        };
        match method.train_line_fit(&cases, seed)? {
            Ok(mut trained) => {
                trained.notes.splice(..0, notes);
                return Ok(trained);
            }
            Err(reason) => notes.extend(reason.map(|reason| method.without_line_fit(&reason))),
        }
        let input = method.input(&cases)?;
        let mut trainer =
            Trainer { method: &method, features, input: &input, seed, fits: Vec::new(), notes };
        if cases.len() < all.len() {
            trainer.notes.push(format!("{} of the {} cases were drawn", cases.len(), all.len()));
        }

        let (examples, note) = examples::recorded(&method.features, &cases, &input.recorder, seed)?;
        trainer.notes.extend(note);
        let estimators = trainer.estimators(&examples, &cases)?;
        let calibration = trainer.calibrate(&estimators, &examples, &cases)?;
        let Trainer { fits, notes, .. } = trainer;
        let used = examples.iter().filter(|example| example.snr_db.is_none()).count();
        let predictor = Fitted::Recommended(Box::new(Recommended { estimators, calibration }));
        let model = method.model(input, predictor, cases.scenario(), used, seed)?;
        Ok(Trained { model, features: features.names().len(), fits, notes, as_built: None })
    }
}

impl Trainer<'_> {
    fn estimators(&mut self, examples: &[Example], cases: &Cases) -> Result<Estimators> {
        let types = distinct_types(examples.iter().map(|example| Some(example.fault_type)));
        let twin =
            self.twin(cases).map_err(|why| format!("waveforms are not matched, since {why}"));
        let twin = twin.map_err(|note| self.notes.push(note)).ok();
        let mut classifier = None;
        if types.len() > 1 {
            let matcher = twin.as_ref().and_then(|twin| twin.matcher().ok());
            let simulate = |matcher| {
                examples::simulated(&self.method.features, matcher, &types, cases, self.seed)
            };
            let further = matcher.map(simulate).unwrap_or_default();
            classifier = Some(self.classifier(examples.iter().chain(&further), &types)?);
        }
        let locator = |&fault_type: &FaultType| {
            let own = examples.iter().filter(|example| {
                example.fault_type == fault_type
                    && example.snr_db.is_none_or(|snr_db| snr_db >= LEAST_LOCATING_SNR_DB)
            });
            let spectra = matrix(own.clone(), self.features.spectrum_columns())?;
            let locations = own.map(|example| example.location_km).collect();
            Ok(Locator::new(spectra, locations, self.method.learner().clone()))
        };
        let locators = types.iter().map(locator).collect::<Result<_>>()?;
        let delays = |example: &Example| {
            let [first, second, _] = self.features.echoes(&example.row)?;
            example.snr_db.is_none().then_some((
                example.location_km,
                [first, second],
                example.fault_type,
            ))
        };
        let ranging = Ranging::new(examples.iter().filter_map(delays));
        Ok(Estimators {
            features: self.features.clone(),
            types,
            classifier,
            locators,
            twin,
            ranging,
        })
    }

    fn classifier<'e>(
        &mut self,
        examples: impl Iterator<Item = &'e Example> + Clone,
        types: &[FaultType],
    ) -> Result<faultwave_learners::Model> {
        let class = |example: &Example| types.iter().position(|&each| each == example.fault_type);
        let classes: Vec<usize> = examples.clone().filter_map(class).collect();
        let patterns = matrix(examples, self.features.pattern_columns())?;
        let forest = Learner::new(Algorithm::Forest(Forest::default()), Scaling::None);
        let model = forest.fit(&patterns, &Targets::classes(&classes), self.seed)?;
        let out_of_bag_loss = model.out_of_bag_loss();
        self.fits.push(Fit { out_of_bag_loss, ..Fit::new("classifier", classes.len()) });
        Ok(model)
    }

    /// The network to match records against, or why there is none.
    fn twin(&self, cases: &Cases) -> Result<Twin, String> {
        if !self.method.matching.clone().unwrap_or_default().enabled {
            return Err("`matching.enabled` is false".into());
        }
        if !self.features.follows_arrival() {
            return Err("the records begin after the fault".into());
        }
        if cases.chosen_route().is_none() && cases.span_a_network().unwrap_or(false) {
            return Err("the faults are on several lines".into());
        }
        let scenario = cases.scenario().ok_or("the dataset holds no scenario")?;
        let (set, case) = cases.origins().nth(cases.len() / 2).ok_or("there is no case")?;
        let twin = Twin::new(scenario, set, case, &self.input.recorder, self.features.cycles());
        twin.matcher()?;
        Ok(twin)
    }

    fn calibrate(
        &mut self,
        estimators: &Estimators,
        examples: &[Example],
        cases: &Cases,
    ) -> Result<Calibration> {
        let wanted = self.method.matching.clone().unwrap_or_default().calibration_cases;
        let [as_trained, noisier] = self.held_out(estimators, &cases.draw(wanted, self.seed))?;
        let clean = examples.iter().filter(|example| example.snr_db.is_none());
        let levels = clean.map(|example| example.row[Transients::LEVEL]);
        let levels = levels.fold([f32::MAX, f32::MIN], |[low, high], x| [low.min(x), high.max(x)]);
        let has_level = self.features.quantities()[0] == Quantity::Voltage;
        let calibration = Calibration::new(&as_trained, &noisier, has_level.then_some(levels));

        let mut report = |name: &str, error: &dyn Fn(&HeldOutCase) -> f64| {
            let mean = as_trained.iter().map(error).sum::<f64>() / as_trained.len() as f64;
            self.fits
                .push(Fit { cross_validated_loss: Some(mean), ..Fit::new(name, as_trained.len()) });
        };
        let locates = self.method.task == Task::Location;
        if locates {
            report("locator", &HeldOutCase::guess_error);
        }
        if locates && (estimators.twin.is_some() || estimators.ranging.is_some()) {
            report("refined locator", &|case| {
                let chosen = calibration.judge(&case.row, &case.estimate);
                (chosen.location_km - case.location_km).abs()
            });
        }
        let farthest = examples.iter().map(|example| example.location_km).fold(0.0, f64::max);
        let error = self.fits.last().and_then(|fit| fit.cross_validated_loss);
        self.notes
            .extend(error.filter(|&error| error > FORMULA_ERROR_SHARE * farthest).map(|error| {
            format!(
                "places that it has not seen are {error:.1} km off on average; the method needs \
                 travelling waves, so record faster, train on more places, or try `evaluate takagi`"
            )
        }));
        Ok(calibration)
    }

    /// The cases estimated without the examples at their own location: as they are, and with noise.
    fn held_out(&self, estimators: &Estimators, cases: &Cases) -> Result<[Vec<HeldOutCase>; 2]> {
        let seed = self.seed;
        let read = |case: usize, records: &[Waveforms]| {
            let (record, mut random) = (&records[0], random_for(case, !seed));
            let copy = random
                .random_bool(NOISY_SHARE)
                .then(|| noisy(record, HELD_OUT_SNR_DB, &mut random));
            let copy = copy.and_then(|(copy, _)| estimators.read(&copy).ok());
            Ok::<_, Unusable>([Some(estimators.read(record)?), copy])
        };
        let mut readings = [Vec::new(), Vec::new()];
        let pairs = cases.map(&[&self.input.recorder], read)?;
        for (pair, (_, location_km)) in pairs.into_iter().zip(truths(cases)?) {
            for (group, reading) in readings.iter_mut().zip(pair.into_iter().flatten()) {
                group.extend(reading.map(|reading| (reading, location_km)));
            }
        }
        cases.monitor().pass("calibrating", 0)?;
        let case = |(reading, location_km): (Reading, f64)| {
            let estimate = estimators.estimate(&reading, Task::Location, Some(location_km))?;
            Ok(HeldOutCase { row: reading.row.values, estimate, location_km })
        };
        let [as_trained, noisier] = readings.map(|group| {
            let held_out: Result<Vec<HeldOutCase>, Unusable> =
                group.into_par_iter().map(case).collect();
            held_out.map_err(|problem| cases.error(problem))
        });
        Ok([as_trained?, noisier?])
    }
}
