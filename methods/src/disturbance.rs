//! Errors of measurement that papers lay on their test records.

use std::ops::Range;

use faultwave_features::{likeliest_arrival, pole_openings};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use realfft::RealFftPlanner;
use serde::Deserialize;

use crate::model::predict_rows;
use crate::statistics::random_stream;
use crate::waveforms::Quantity;
use crate::{Answers, Cases, Detection, Model, Predict, Result, Task, Waveforms};

/// A trial's `disturbance`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Disturbance {
    /// Each harmonic of the cycle after the arrival is off by a uniform draw within this share.
    spectrum_error: Option<f64>,
    /// White noise, against each channel's RMS over the half cycle after the arrival.
    snr_db: Option<f64>,
    /// White noise on the voltages, against each one's RMS over the half cycle after its pole opens.
    ringing_snr_db: Option<f64>,
    /// Features that are taken from the undisturbed record.
    #[serde(default)]
    spares: Vec<String>,
}

/// A model that reads its cases through a disturbance.
pub struct Disturbed<'a> {
    pub model: &'a Model,
    pub disturbance: &'a Disturbance,
    pub seed: u64,
}

impl Predict for Disturbed<'_> {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn task(&self) -> Task {
        self.model.task
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        let (model, disturbance, seed) = (self.model, self.disturbance.clone(), self.seed);
        let disturbed = (cases.clone()).perturbed(move |case, record| {
            disturbance.apply(record, &mut random_stream(seed, case))
        });
        let spared = self.disturbance.spares.iter().map(|name| model.feature_column(name));
        let spared: Vec<usize> = spared.collect::<Result<_>>()?;
        if spared.is_empty() {
            return model.answer(&disturbed);
        }
        let rows = model.feature_rows(&disturbed)?.into_iter().zip(model.feature_rows(cases)?);
        let mixed = rows.map(|(row, clean)| {
            let (mut row, clean) = (row?, clean?);
            spared.iter().for_each(|&column| row.values[column] = clean.values[column]);
            Ok(row)
        });
        Ok(Answers::new(model.recorder_in(cases), predict_rows(model.learned()?, mixed.collect())?))
    }

    fn detection(&self) -> Option<&Detection> {
        self.model.detection()
    }
}

impl Disturbance {
    fn apply(&self, record: &mut Waveforms, random: &mut impl Rng) {
        let [half_cycle, cycle] = [0.5, 1.0].map(|cycles| record.sampling.samples_in(cycles));
        if let (Some(snr_db), Ok(currents)) =
            (self.ringing_snr_db, record.phases(Quantity::Current))
        {
            let openings = pole_openings(currents, record.sampling);
            for (wanted, opening) in Quantity::Voltage.channels().iter().zip(openings) {
                let own = record.channels.iter_mut().find(|it| it.0.eq_ignore_ascii_case(wanted));
                if let (Some((_, samples)), Some(opening)) = (own, opening) {
                    let window = opening..samples.len().min(opening + half_cycle.max(1));
                    add_noise(samples, window, snr_db, random);
                }
            }
        }
        let arrival = arrival_in(record);
        for (_, samples) in &mut record.channels {
            let end = |length: usize| samples.len().min(arrival + length.max(1));
            let (half_cycle, cycle) = (arrival..end(half_cycle), arrival..end(cycle));
            if let Some(share) = self.spectrum_error {
                scale_harmonics(&mut samples[cycle], || {
                    1.0 + share * (2.0 * random.random::<f64>() - 1.0)
                });
            }
            if let Some(snr_db) = self.snr_db {
                add_noise(samples, half_cycle, snr_db, random);
            }
        }
    }
}

/// To all the samples, against the RMS of those in `window`.
fn add_noise(samples: &mut [f64], window: Range<usize>, snr_db: f64, random: &mut impl Rng) {
    let energy: f64 = samples[window.clone()].iter().map(|x| x * x).sum();
    let deviation = (energy / window.len() as f64).sqrt() * 10f64.powf(-snr_db / 20.0);
    for sample in samples {
        *sample += deviation * random.sample::<f64, _>(StandardNormal);
    }
}

fn arrival_in(record: &Waveforms) -> usize {
    let channels: Vec<&[f64]> = record.channels.iter().map(|(_, samples)| &samples[..]).collect();
    let groups: Vec<&[&[f64]]> = channels.chunks(3).collect();
    likeliest_arrival(&groups, record.sampling).map_or(0, |(arrival, _)| arrival)
}

/// Multiplies each harmonic of a cycle, from the second up, by a gain of its own.
fn scale_harmonics(cycle: &mut [f64], mut gain: impl FnMut() -> f64) {
    let (mut planner, length) = (RealFftPlanner::new(), cycle.len());
    let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
    let mut bins = forward.make_output_vec();
    forward.process(cycle, &mut bins).expect("the lengths are the plan's");
    bins.iter_mut().skip(2).for_each(|bin| *bin *= gain());
    inverse.process(&mut bins, cycle).expect("real gains keep the spectrum a real signal's");
    cycle.iter_mut().for_each(|sample| *sample /= length as f64);
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn noise_on_the_ringing_is_against_the_voltage_after_the_opening() {
        // Each pole opens at sample 4,000, and its voltage falls from 100 to 10.
        let wave = |before: f64, after: f64| -> Vec<f64> {
            let size = |sample| if sample < 4000 { before } else { after };
            (0..8000).map(|n| size(n) * (TAU * f64::from(n) / 4000.0).sin()).collect()
        };
        let channels =
            [(Quantity::Voltage, wave(100.0, 10.0)), (Quantity::Current, wave(5.0, 0.0))]
                .map(|(quantity, samples)| quantity.channels().map(|name| (name, samples.clone())));
        let sampling = faultwave_features::Sampling::new(2e5, 50.0).unwrap();
        let clean = Waveforms { sampling, channels: channels.concat() };
        let (mut noisy, noise) =
            (clean.clone(), toml::from_str::<Disturbance>("ringing_snr_db = 20"));
        noise.unwrap().apply(&mut noisy, &mut random_stream(0, 0));
        let pairs = noisy.channels[1].1.iter().zip(&clean.channels[1].1);
        let variance = pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>() / 8000.0;
        assert!((variance - 0.5).abs() < 0.03, "{variance}");
        assert_eq!(noisy.channels[3..], clean.channels[3..]);
    }

    #[test]
    fn only_the_harmonics_are_scaled() {
        let wave = |third: f64| -> Vec<f64> {
            let angles = (0..40).map(|sample| TAU * f64::from(sample) / 40.0);
            angles.map(|angle| 2.0 + angle.sin() + third * (3.0 * angle).cos()).collect()
        };
        let mut cycle = wave(0.5);
        scale_harmonics(&mut cycle, || 1.1);
        assert!(cycle.iter().zip(wave(0.55)).all(|(found, wanted)| (found - wanted).abs() < 1e-12));
    }
}
