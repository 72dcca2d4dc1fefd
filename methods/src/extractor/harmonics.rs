//! Each phase's harmonic spectrum over the cycle after the arrival (Farshad and Sadeh).

use faultwave_features::{HarmonicAnalyser, Normalisation, with_lead};
use serde::{Deserialize, Serialize};

use super::{Extract, Observed, Quantity, Unusable, within};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Harmonics {
    quantity: Quantity,
    phases: String,
    highest: usize,
    normalisation: Divisor,
    /// The cycle starts this long before the first disturbed sample.
    lead_ms: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Divisor {
    None,
    LargestDeviation,
    LargestExcess,
}

impl Default for Harmonics {
    fn default() -> Self {
        Self {
            quantity: Quantity::Voltage,
            phases: "ABC".into(),
            highest: 200,
            normalisation: Divisor::LargestDeviation,
            lead_ms: 0.0,
        }
    }
}

impl Harmonics {
    fn chosen<T>(&self, phases: [T; 3]) -> impl Iterator<Item = T> + use<T> {
        let letters = self.phases.to_ascii_uppercase();
        let lettered = phases.into_iter().zip(['A', 'B', 'C']);
        lettered.filter_map(move |(phase, letter)| letters.contains(letter).then_some(phase))
    }
}

impl Extract for Harmonics {
    fn validate(&self) -> Result<(), String> {
        if self.phases.is_empty() || self.chosen([(); 3]).count() != self.phases.len() {
            return Err("`phases` must be some of the letters A, B and C, such as \"BC\"".into());
        }
        within("lead_ms", self.lead_ms, 0.0..=1e3)?;
        within("highest", self.highest as f64, 2.0..=1e5)
    }

    fn quantities(&self) -> Vec<Quantity> {
        vec![self.quantity]
    }

    fn names(&self) -> Vec<String> {
        let orders =
            |channel: String| (2..=self.highest).map(move |order| format!("{channel}.h{order}"));
        self.chosen(self.quantity.channels()).flat_map(orders).collect()
    }

    fn extract(&self, record: &Observed) -> Result<Vec<f64>, Unusable> {
        let analyser = HarmonicAnalyser::new(record.sampling, self.highest).map_err(|error| {
            Unusable(format!("{error}; sample faster, or lower `features.highest`"))
        })?;
        let cycle = record.after_arrival(record.sampling.samples_in(1.0))?;
        let lead = (1e-3 * self.lead_ms * record.sampling.rate()).round() as usize;
        let mut features = Vec::new();
        for phase in self.chosen(record.phases(self.quantity)?) {
            let window = with_lead(&phase[..cycle.end], cycle.start, lead, record.sampling);
            let mut amplitudes = analyser.amplitudes(&window).expect("this is a cycle");
            match self.normalisation {
                Divisor::None => {}
                Divisor::LargestDeviation => Normalisation::LargestDeviation.apply(&mut amplitudes),
                Divisor::LargestExcess => Normalisation::LargestExcess.apply(&mut amplitudes),
            }
            features.extend(amplitudes);
        }
        Ok(features)
    }
}
