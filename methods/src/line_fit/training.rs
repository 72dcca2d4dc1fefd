//! Trains a line fit: simulates the training set's faults on the line as built, and calibrates.

use std::sync::{Arc, OnceLock};

use faultwave_cases::{Route, Scenario, Simulation};
use faultwave_simulator::FaultPath;
use serde::{Deserialize, Serialize};

use super::LineLocator;
use super::calibration::{Calibration, Trial};
use super::line::{KnownLine, Origin};
use crate::extractor::Extractor;
use crate::model::{Fitted, Input};
use crate::statistics::{choose, mean, median};
use crate::training::distinct_types;
use crate::waveforms::Quantity;
use crate::{Cases, Fit, Method, Result, Trained};

/// Arcs and saturation need the time loop. Its step, within these bounds in seconds, is far longer
/// than a dataset's: the fit reads only the lower band, and the line's own errors are the greater.
const STEPS_PER_SAMPLE: f64 = 4.0;
const STEPS: [f64; 2] = [5e-6, 25e-6];

/// So many of a set's cases show what share of its faults is on the line.
const MOST_LOOKED_AT: usize = 20_000;

/// The `[as_built]` table of a method.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AsBuiltSettings {
    pub enabled: bool,
    calibration_cases: usize,
}

impl Default for AsBuiltSettings {
    fn default() -> Self {
        Self { enabled: true, calibration_cases: 200 }
    }
}

impl AsBuiltSettings {
    pub(crate) fn validate(&self) -> Result<(), String> {
        let is_in_range = (20..=100_000).contains(&self.calibration_cases);
        is_in_range
            .then_some(())
            .ok_or("`as_built.calibration_cases` must be from 20 to 100000".into())
    }
}

/// How a locator fared on simulated faults on its line as built, beside the relay formula.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AsBuiltError {
    /// How many faults there were.
    pub cases: usize,
    /// The locator's, over all of them.
    pub mean_error_km: f64,
    /// Half the width of its median 90% interval.
    pub median_reach_km: f64,
    /// The formula's name, such as `modified-takagi`.
    pub formula: &'static str,
    /// Over the faults that the formula answered, if there were any.
    pub formula_mean_error_km: Option<f64>,
}

impl Method {
    /// A line fit to `cases`, which all have a place. The inner error completes "the line is not
    /// fitted, since", and is `None` if the method does not ask for a fit.
    pub(crate) fn train_line_fit(
        &self,
        cases: &Cases,
        seed: u64,
    ) -> Result<Result<Trained, Option<String>>> {
        let Some(settings) = self.as_built.as_ref().filter(|it| it.enabled) else {
            return Ok(Err(None));
        };
        let inputs = self.inputs(cases)?;
        let (origin, line) = match self.known_line(cases, &inputs) {
            Ok(found) => found,
            Err(reason) => return Ok(Err(Some(reason))),
        };
        let built = cases_as_built(cases, &origin, settings.calibration_cases, seed)?;
        let [trials, unclocked] = trials(&line, &origin, &built)?;
        if trials.is_empty() {
            return Ok(Err(Some("none of the training set's faults is on `fault.line`".into())));
        }
        if 2 * trials.iter().filter(|it| it.estimates.fit.is_some()).count() < trials.len() {
            return Ok(Err(Some("the records hold too little before the fault, or of it".into())));
        }
        let calibration = Calibration::new(&trials, &unclocked, 1e3 * line.length_km());
        let error = error_of(&calibration, &trials, &line, &origin);

        let types = distinct_types(cases.fault_types()?.into_iter());
        let line = Arc::new(OnceLock::from(Ok(line)));
        let locator = Fitted::LineFit(Box::new(LineLocator { origin, types, calibration, line }));
        let mut inputs = inputs.into_iter();
        let mut input = inputs.next().expect("a method reads a recorder");
        input.far = inputs.next().map(Box::new);
        let fit = Fit::new("line fit", trials.len());
        Ok(Ok(Trained {
            model: self.model(input, locator, cases.scenario(), cases.len(), seed)?,
            features: 0,
            fits: vec![Fit { cross_validated_loss: Some(error.mean_error_km), ..fit }],
            notes: Vec::new(),
            as_built: Some(error),
        }))
    }

    /// What the user must know of a locator that learns from the records alone.
    pub(crate) fn without_line_fit(&self, reason: &str) -> String {
        let unread = self.far_recorder.as_ref().map(|far| format!(", and does not read `{far}`"));
        format!(
            "the line is not fitted, since {reason}; so the model and its intervals hold only for \
             records like the training set's, and may be far off on a real line{}",
            unread.unwrap_or_default()
        )
    }

    /// What it reads of each recorder. Two are put in the order of the line.
    fn inputs(&self, cases: &Cases) -> Result<Vec<Input>> {
        let mut inputs = vec![self.input(cases)?];
        if let Some(far) = &self.far_recorder {
            let mut method = self.clone();
            method.recorder = Some(far.clone());
            inputs.push(method.input(cases)?);
            let route = Route::stored_in(cases.scenario());
            inputs.sort_by_key(|input| route.as_ref().and_then(|it| it.end_of(&input.recorder)));
        }
        Ok(inputs)
    }

    fn known_line(&self, cases: &Cases, inputs: &[Input]) -> Result<(Origin, KnownLine), String> {
        if !self.matching.clone().unwrap_or_default().enabled {
            return Err("`matching.enabled` is false".into());
        }
        let scenario = cases.scenario().ok_or("the dataset holds no scenario")?;
        if !matches!(&self.features, Extractor::Transients(features) if features.follows_arrival())
        {
            return Err("the records begin after the fault".into());
        }
        let quantities = self.features.quantities();
        if ![Quantity::Voltage, Quantity::Current].iter().all(|it| quantities.contains(it)) {
            return Err("that needs both voltages and currents".into());
        }
        let (set, case) = cases.origins().nth(cases.len() / 2).ok_or("there is no case")?;
        let recorders = inputs.iter().map(|input| input.recorder.clone()).collect();
        let origin = Origin { scenario: scenario.to_owned(), set: set.to_owned(), case, recorders };
        KnownLine::new(&origin).map(|line| (origin, line))
    }
}

/// About `count` faults like the training set's, on the line as built.
fn cases_as_built(cases: &Cases, origin: &Origin, count: usize, seed: u64) -> Result<Cases> {
    let scenario = Scenario::parse("the stored scenario", &origin.scenario)?;
    let mut labels = cases.label_names().into_iter();
    if cases.len() >= count && labels.any(|name| name.starts_with("as_built.drawn.")) {
        return Ok(cases.draw(count, seed));
    }
    // Another seed, lest a stress or a test set should draw these very lines.
    let seed = scenario.seed() ^ !seed;
    // In a network, only a share of the set's faults is on the line.
    let (route, all) = (scenario.route()?, scenario.set(&origin.set)?.len());
    let on_route = |scenario: &Scenario, most: usize| -> Result<Vec<usize>> {
        let all = Cases::simulate(scenario, &origin.set)?.draw(most, seed);
        let numbers = all.origins().map(|(_, number)| number).zip(all.places()?);
        Ok(numbers
            .filter(|(_, it)| it.as_ref().and_then(|it| it.km_along(&route)).is_some())
            .map(|it| it.0)
            .collect())
    };
    let wanted = match cases.chosen_route() {
        Some(_) => {
            count * all.min(MOST_LOOKED_AT) / on_route(&scenario, MOST_LOOKED_AT)?.len().max(1)
        }
        None => count,
    };
    let variant = scenario.variant().repeated(&origin.set, all, wanted);
    let exact = variant.as_built(1.0).build()?.with_seed(seed);
    let set = exact.set(&origin.set)?;
    let (mut linear, mut stepped) = (Vec::new(), Vec::new());
    let numbers = match cases.chosen_route() {
        Some(_) => on_route(&exact, wanted)?,
        None => choose(set.len(), count, seed),
    };
    for number in numbers {
        let case = set.case(number)?;
        let Some(fault) = &case.fault else { continue };
        let saturates = case.recorders.iter().any(|it| it.current_transformer.is_some());
        let is_linear = fault.path == FaultPath::Resistive && !saturates;
        if is_linear { &mut linear } else { &mut stepped }.push(number);
    }
    let rate = cases.formats(&origin.recorders[0])?[0].0.rate();
    let step = (STEPS_PER_SAMPLE * rate).recip().clamp(STEPS[0], STEPS[1]);
    let coarse = exact.variant().set("simulation", false);
    let coarse = coarse.set("simulation.time_step_us", 1e6 * step).build()?;

    let simulated = |scenario: &Scenario, numbers| -> Result<Cases> {
        let simulation = Simulation::new(scenario, scenario.set(&origin.set)?).along_route()?;
        let built = Cases::simulated(simulation, numbers).monitored(cases.monitor());
        let places = built.locations_km()?;
        let built = built.filter(|case| places[case].is_finite());
        if built.is_empty() { Ok(built) } else { built.held() }
    };
    Ok(simulated(&exact, linear)?.join(simulated(&coarse, stepped)?))
}

/// The cases estimated as they are, and without their clocks.
fn trials(line: &KnownLine, origin: &Origin, cases: &Cases) -> Result<[Vec<Trial>; 2]> {
    let recorders: Vec<&str> = origin.recorders.iter().map(String::as_str).collect();
    let (places, far_starts) = (cases.locations_km()?, cases.far_starts(&recorders)?);
    let pairs = cases.map(&recorders, |case, records| {
        let km = if line.is_mirrored { line.length_km() - places[case] } else { places[case] };
        let trial = |far_start| {
            line.estimate(records, far_start)
                .map(|estimates| Trial { estimates, distance: 1e3 * km })
        };
        Ok((trial(far_starts[case])?, far_starts[case].map(|_| trial(None)).transpose()?))
    })?;
    let (trials, unclocked): (Vec<_>, Vec<_>) = pairs.into_iter().flatten().unzip();
    let mut unclocked: Vec<Trial> = unclocked.into_iter().flatten().collect();
    if unclocked.is_empty() {
        unclocked.clone_from(&trials);
    }
    Ok([trials, unclocked])
}

fn error_of(
    calibration: &Calibration,
    trials: &[Trial],
    line: &KnownLine,
    origin: &Origin,
) -> AsBuiltError {
    let length_km = line.length_km();
    let predictions = trials.iter().map(|trial| calibration.choose(&trial.estimates, length_km));
    let error = |trial: &Trial, km: f64| (km.clamp(0.0, length_km) - trial.distance / 1e3).abs();
    let errors = trials.iter().zip(predictions.clone());
    let errors = errors.filter_map(|(trial, it)| Some(error(trial, it.location_km?)));
    let reaches = predictions.filter_map(|it| it.interval_km.map(|(low, high)| (high - low) / 2.0));
    let formulas = trials.iter().filter_map(|trial| {
        Some(error(trial, calibration.formula(&trial.estimates)?.distance / 1e3))
    });
    AsBuiltError {
        cases: trials.len(),
        mean_error_km: mean(errors).unwrap_or_default(),
        median_reach_km: median(reaches).unwrap_or_default(),
        formula: origin.formula_names()[calibration.best_formula],
        formula_mean_error_km: mean(formulas),
    }
}
