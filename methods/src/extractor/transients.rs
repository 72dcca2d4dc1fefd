//! What the recommended methods learn from: the phasors' pattern, which tells the type, and the
//! spectrum of the ringing, which tells the distance.
//!
//! Settings that are left out are chosen to suit the training records.

use std::ops::Range;

use faultwave_features::{
    echo_beyond_junction, opening_echoes, phasor, power_in_bands, superimposed, symmetrical,
};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::superimposed::LOOPS;
use super::{Extract, Observed, Quantity, Unusable, check_quantities, within};
use crate::Waveforms;

const BANDS: usize = 128;
/// A spectrum's trend is its mean over so many bands on each side.
const TREND: usize = 32;
/// The ends of the spectrum, as multiples of the power frequency, where the rate allows.
const HARMONICS: [f64; 2] = [3.0, 2000.0];
/// The share of what the training records hold that is used, since others may end sooner.
const MARGIN: f64 = 0.85;
/// A window is one cycle, or longer where that would be too few samples.
const FEWEST_SAMPLES: f64 = 200.0;
const MOST_CYCLES: f64 = 3.0;
const CONDITIONS: [&str; 2] = ["level", "noise"];
const ECHOES: [&str; 3] = ["echo.first", "echo.second", "echo.clutter"];
const PATTERN: [&str; 6] = ["size", "ground", "zero.re", "zero.im", "negative.re", "negative.im"];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Transients {
    quantities: Option<Vec<Quantity>>,
    anchor: Option<Anchor>,
    cycles: Option<f64>,
    /// Whether an echo from beyond a junction is fitted by least squares. Stored models without
    /// this key were trained without the fit.
    fitted_echo: Option<bool>,
}

/// The event whose transient is analysed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Anchor {
    /// The fault's first wave.
    Arrival,
    /// Each pole's opening, in a record that begins after the fault.
    Opening,
}

/// A record cut at the fault's arrival.
pub struct Onset {
    /// The end of the steady state, with a margin in case the arrival was found late.
    pub start: usize,
    /// The samples from the arrival on that are analysed.
    pub window: Range<usize>,
}

/// The numbers that a record gives.
struct Measures {
    steady: Range<usize>,
    phasors: Vec<[Complex64; 3]>,
    spectra: Vec<Vec<f64>>,
    echoes: Vec<f64>,
}

impl Transients {
    /// The column with the logarithm of the first quantity's size before the event.
    pub const LEVEL: usize = 0;
    /// The column with the logarithm of its noise, as a share of that size.
    pub const NOISE: usize = 1;

    /// With the settings that were left out chosen for records like these, of which there is one
    /// at least.
    pub fn suited_to(&self, records: &[Waveforms]) -> Self {
        let recorded = [Quantity::Voltage, Quantity::Current].into_iter();
        let recorded: Vec<_> = recorded.filter(|&each| records[0].phases(each).is_ok()).collect();
        let mut suited = self.clone();
        if !recorded.is_empty() {
            suited.quantities.get_or_insert(recorded);
        }
        let (mut after_arrival, mut after_opening) = (Vec::new(), Vec::new());
        for record in records {
            let record = Observed::new(record, suited.quantities());
            let cycles = |samples: usize| samples as f64 / record.sampling.samples_per_cycle();
            let openings = record.openings().ok().filter(|_| suited.quantities().len() == 2);
            let end = openings.map_or(record.len(), |openings| span(openings).start);
            let arrival = record.arrival().ok().filter(|&(_, is_certain)| is_certain);
            let held = arrival.map(|(arrival, _)| cycles(end.saturating_sub(arrival)));
            after_arrival.extend(held.filter(|&held| openings.is_none() || held > 0.5));
            after_opening.extend(openings.map(|all| cycles(record.len() - span(all).end)));
        }
        let slow_rate_cycles = FEWEST_SAMPLES / records[0].sampling.samples_per_cycle();
        let is_late = after_opening.len() > 2 * after_arrival.len();
        let usual = if is_late { Anchor::Opening } else { Anchor::Arrival };
        let (mut held, most) = match suited.anchor.get_or_insert(usual) {
            Anchor::Arrival => (after_arrival, slow_rate_cycles.clamp(1.0, MOST_CYCLES)),
            Anchor::Opening => (after_opening, 0.5),
        };
        if !suited.follows_arrival() {
            suited.fitted_echo.get_or_insert(true);
        }
        held.sort_by(f64::total_cmp);
        let short = held.get(held.len() / 10).map_or(most, |held| MARGIN * held);
        suited.cycles.get_or_insert(short.clamp(0.01, most));
        suited
    }

    pub fn follows_arrival(&self) -> bool {
        self.anchor != Some(Anchor::Opening)
    }

    pub fn cycles(&self) -> f64 {
        self.cycles.unwrap_or(1.0)
    }

    /// The columns that tell the type.
    pub fn pattern_columns(&self) -> Range<usize> {
        Self::NOISE..CONDITIONS.len() + self.patterns().len() * (LOOPS.len() + PATTERN.len())
    }

    /// The columns that tell the distance.
    pub fn spectrum_columns(&self) -> Range<usize> {
        let first = self.pattern_columns().end;
        first..first + self.spectra().len() * BANDS
    }

    /// A row's two delays in samples and its clutter, if it follows an opening. Without an echo
    /// they are zero.
    pub fn echoes(&self, row: &[f32]) -> Option<[f64; 3]> {
        Some(row[self.spectrum_columns().end..].first_chunk()?.map(f64::from))
    }

    fn patterns(&self) -> Vec<String> {
        if self.follows_arrival() {
            self.spectra()
        } else {
            ["V.closed", "I.closed", "V.open"].map(String::from).into()
        }
    }

    fn spectra(&self) -> Vec<String> {
        if self.follows_arrival() {
            self.quantities().iter().map(|quantity| quantity.symbol().into()).collect()
        } else {
            Quantity::Voltage.channels().into()
        }
    }

    pub fn onset(&self, record: &Observed) -> Result<Onset, Unusable> {
        let length = record.sampling.samples_in(self.cycles()).max(4);
        let arrival = match record.arrival()? {
            (arrival, true) => arrival,
            (guess, false) => guess.min(record.len().saturating_sub(length).max(guess / 2)),
        };
        let lead = record.sampling.samples_in(1.0 / 16.0).max(2).min(arrival / 3);
        let window = record.cut_short(arrival, length, "the wave's arrival")?;
        Ok(Onset { start: arrival - lead, window })
    }

    fn after_arrival(&self, record: &Observed) -> Result<Measures, Unusable> {
        let (Onset { start, window }, sampling) = (self.onset(record)?, record.sampling);
        let steady = start.saturating_sub(sampling.samples_in(1.0))..start;
        let mut measures =
            Measures { steady, phasors: Vec::new(), spectra: Vec::new(), echoes: Vec::new() };
        for quantity in self.quantities() {
            let change = |phase: &[f64]| superimposed(&phase[..window.end], start, sampling);
            let (changes, lead) = (record.phases(quantity)?.map(change), window.start - start);
            measures.phasors.push(changes.each_ref().map(|all| phasor(&all[lead..], sampling)));
            let [a, b, c] = changes.map(|all| powers(record, &all[lead.saturating_sub(2)..]));
            let total = (0..BANDS).map(|band| a[band] + b[band] + c[band]);
            measures.spectra.push(without_trend(&roots(total)));
        }
        Ok(measures)
    }

    fn after_opening(&self, record: &Observed) -> Result<Measures, Unusable> {
        let (openings, sampling) = (record.openings()?, record.sampling);
        let length = sampling.samples_in(self.cycles()).max(4);
        let Range { start: first, end: last } = span(openings);
        // So short a stretch is held by any record, however it is shifted.
        let closed = first.saturating_sub(sampling.samples_in(0.01).max(4))..first;
        let open = record.cut_short(last, length, "the last pole opens")?;
        let (voltages, currents) =
            (record.phases(Quantity::Voltage)?, record.phases(Quantity::Current)?);
        let phasors = |phases: [&[f64]; 3], stretch: &Range<usize>| {
            phases.map(|phase| phasor(&phase[stretch.clone()], sampling))
        };
        let ringing = |(voltage, opening): (&[f64], usize)| {
            roots(powers(record, &voltage[opening..record.len().min(opening + length)]))
        };
        let rate = sampling.rate();
        let echoes =
            opening_echoes(voltages, currents, openings, sampling).map_or([0.0; 3], |found| {
                let fit = |_| echo_beyond_junction(voltages, currents, openings, &found, sampling);
                let second = self.fitted_echo.filter(|&is_on| is_on).and_then(fit);
                [rate * found.first, rate * second.unwrap_or(found.second), found.clutter]
            });
        Ok(Measures {
            phasors: vec![
                phasors(voltages, &closed),
                phasors(currents, &closed),
                phasors(voltages, &open),
            ],
            echoes: echoes.into(),
            spectra: voltages.into_iter().zip(openings).map(ringing).collect(),
            steady: closed,
        })
    }
}

impl Extract for Transients {
    fn validate(&self) -> Result<(), String> {
        check_quantities(&self.quantities())?;
        if !self.follows_arrival() && self.quantities().len() < 2 {
            return Err("the `anchor` \"opening\" needs both voltages and currents".into());
        }
        within("cycles", self.cycles(), 0.01..=100.0)
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.quantities.clone().unwrap_or_else(|| vec![Quantity::Voltage, Quantity::Current])
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = CONDITIONS.map(String::from).into();
        for pattern in self.patterns() {
            let parts = LOOPS.map(|(name, _)| name).into_iter().chain(PATTERN);
            names.extend(parts.map(|part| format!("{pattern}.{part}")));
        }
        for spectrum in self.spectra() {
            names.extend((0..BANDS).map(|band| format!("{spectrum}.band{band}")));
        }
        if !self.follows_arrival() {
            names.extend(ECHOES.map(String::from));
        }
        names
    }

    fn extract(&self, record: &Observed) -> Result<Vec<f64>, Unusable> {
        let Measures { steady, phasors, spectra, echoes } = match self.follows_arrival() {
            true => self.after_arrival(record)?,
            false => self.after_opening(record)?,
        };
        let before = record.phases(self.quantities()[0])?.map(|phase| &phase[steady.clone()]);
        let size = |phase: &[f64]| phasor(phase, record.sampling).norm();
        let level = before.map(size).into_iter().fold(f64::MIN_POSITIVE, f64::max);
        let noise = before.map(|phase| record.noise_in(phase)).into_iter().fold(0.0, f64::max);
        let mut features = vec![level.ln(), (noise / level + 1e-5).min(1e5).ln()];
        features.extend(phasors.into_iter().flat_map(pattern));
        for spectrum in spectra {
            let length = spectrum.iter().map(|each| each * each).sum::<f64>().sqrt();
            features.extend(spectrum.iter().map(|each| each / length));
        }
        features.extend(echoes);
        Ok(features)
    }
}

/// From the first opening to the last.
fn span([a, b, c]: [usize; 3]) -> Range<usize> {
    a.min(b).min(c)..a.max(b).max(c)
}

fn powers(record: &Observed, window: &[f64]) -> Vec<f64> {
    let [lowest, highest] = HARMONICS.map(|order| order * record.sampling.frequency());
    let highest = highest.min(0.3 * record.sampling.rate());
    power_in_bands(window, record.sampling, [lowest.min(highest / 4.0), highest], BANDS)
}

/// Each of [`LOOPS`] as a share of the whole, then [`PATTERN`].
fn pattern(phases: [Complex64; 3]) -> Vec<f64> {
    let size = phases.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt() + 1e-30;
    let [a, b, c] = phases.map(|phase| phase / size);
    let mut features: Vec<f64> = LOOPS.map(|(_, [x, y, z])| (x * a + y * b + z * c).norm()).into();
    let [zero, positive, negative] = symmetrical([a, b, c]);
    features.extend([size.ln(), (zero.norm() + 1e-5).ln()]);
    features.extend([zero, negative].into_iter().flat_map(|part| {
        let against_positive = part * positive.conj();
        [against_positive.re, against_positive.im]
    }));
    features
}

/// The fourth root keeps the strongest resonance from drowning the rest.
fn roots(powers: impl IntoIterator<Item = f64>) -> Vec<f64> {
    powers.into_iter().map(|power| power.sqrt().sqrt() + 1e-30).collect()
}

/// A spectrum's peaks and troughs alone, since its trend depends on the inception angle.
fn without_trend(spectrum: &[f64]) -> Vec<f64> {
    let against_trend = |(band, value): (usize, &f64)| {
        let around = &spectrum[band.saturating_sub(TREND)..BANDS.min(band + TREND + 1)];
        value * around.len() as f64 / around.iter().sum::<f64>()
    };
    spectrum.iter().enumerate().map(against_trend).collect()
}
