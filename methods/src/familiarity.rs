//! How the cases that a model is scored on stand to those that it was trained on.

use faultwave_cases::Route;
use faultwave_cases::wording::short;
use num_complex::Complex64;

use crate::{Cases, Census, Model, Task};

/// Lines are the same while their lengths and impedances differ by less than this share.
const SAME_LINE: f64 = 0.002;
/// A line is longer than the training line if its faults lie this many times as far.
const BEYOND_THE_LINE: f64 = 1.05;

#[doc(hidden)]
impl Model {
    /// Keeps the census of its training, to know those records and their levels again.
    pub fn remember(&mut self, training: Census) {
        self.provenance.census = Some(training.distinct());
    }

    /// What makes a score on `cases`, whose records are in `scored`, no fair test of it.
    pub fn caveats(&self, cases: &Cases, scored: &Census) -> Vec<String> {
        let unlike =
            if self.task == Task::Line { self.other_lines(cases) } else { self.other_line(cases) };
        self.seen_in_training(cases, scored).into_iter().chain(unlike).collect()
    }

    fn other_lines(&self, cases: &Cases) -> Option<String> {
        let mut lines = self.task.concerned(cases, None).ok()?.classes;
        lines.retain(|line| !self.lines().contains(line));
        let (count, first) = (lines.len(), lines.first()?);
        Some(format!(
            "{count} of the faults are on lines that the model was not trained on and cannot name, such as `{first}`"
        ))
    }

    fn seen_in_training(&self, cases: &Cases, scored: &Census) -> Option<String> {
        let mend = "so this is no test of new faults; score it on other cases";
        let Some(training) = &self.provenance.census else {
            let is_own = cases.scenario().is_some()
                && cases.scenario() == self.provenance.scenario.as_deref();
            return (is_own && cases.origins().any(|(set, _)| set == "train")).then(|| {
                format!(
                    "the model was probably trained on this set `train` of its own scenario, {mend}"
                )
            });
        };
        let (seen, all) = (training.shared_with(scored), cases.len());
        (seen > 0).then(|| format!("the model was trained on {seen} of these {all} cases, {mend}"))
    }

    fn other_line(&self, cases: &Cases) -> Option<String> {
        let trained = Route::stored_in(self.provenance.scenario.as_deref())?;
        let km = |route: &Route| short(route.length() / 1e3);
        let difference = match Route::stored_in(cases.scenario()) {
            Some(tested) if differ(trained.length().into(), tested.length().into()) => {
                format!("these cases are of a line of {} km", km(&tested))
            }
            Some(tested) if cases.chosen_route().is_some() && !tested.covers(&trained) => {
                format!("these cases are of line {}", tested.names())
            }
            Some(tested) => {
                let [own, other] =
                    [&trained, &tested].map(|it| impedances(it, self.input.frequency));
                let is_other = own?.into_iter().zip(other?).any(|(own, other)| differ(own, other));
                is_other.then_some("these cases are of a line with other impedances")?.to_owned()
            }
            None => {
                let farthest = cases.locations_km().ok()?.into_iter().fold(0.0, f64::max);
                let is_longer = 1e3 * farthest > BEYOND_THE_LINE * trained.length();
                (is_longer && self.task == Task::Location)
                    .then(|| format!("these faults lie up to {} km away", short(farthest)))?
            }
        };
        Some(format!("the model was trained on another line, of {} km: {difference}", km(&trained)))
    }
}

fn differ(own: Complex64, other: Complex64) -> bool {
    (own - other).norm() > SAME_LINE * own.norm()
}

/// The whole route's Z1 and Z0.
fn impedances(route: &Route, frequency: f64) -> Option<[Complex64; 2]> {
    route.sections.iter().try_fold([Complex64::ZERO; 2], |[positive, zero], section| {
        let own = section.line_type.constants(frequency).ok()?.sequences[section.circuit];
        let length = section.length;
        Some([positive + own.positive_impedance * length, zero + own.zero_impedance * length])
    })
}
