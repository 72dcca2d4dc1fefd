//! The distance from the echoes of a breaker's opening, on a scale learned from the training cases.
//!
//! The first echo comes from the fault, unless a cable's junction lies before it. Then its delay is
//! always the same, and the second echo tells how far beyond the junction the fault is.

use std::collections::BTreeMap;

use faultwave_simulator::FaultType;
use serde::{Deserialize, Serialize};

use super::matching::Match;
use crate::statistics::median;

/// The places through which the scale is drawn around a first echo, and at most around a second.
const NEAREST_PLACES: usize = 7;
const MOST_PLACES: usize = 40;
/// A place lies beyond a junction if its first echo comes this many samples too soon.
const EARLY_SAMPLES: f64 = 3.0;
/// The spread of a distance from a first echo, as a share of that from a second.
const FIRST_SPREAD: f64 = 0.02;

/// A training location, with the medians of its cases' two delays.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Place {
    location_km: f64,
    delays: [f64; 2],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ranging {
    direct: Vec<Place>,
    beyond_junction: Vec<Place>,
    /// Each fault type's first delay as a share of its place's: the types excite modes of different
    /// speeds.
    #[serde(default)]
    slowness: BTreeMap<String, f64>,
}

impl Ranging {
    /// From each case's location, two delays in samples and type. `None` if no case has an echo.
    pub(super) fn new(cases: impl Iterator<Item = (f64, [f64; 2], FaultType)>) -> Option<Self> {
        let mut cases: Vec<_> = cases.filter(|(_, [first, _], _)| *first > 0.0).collect();
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        let place = |alike: &[(f64, [f64; 2], FaultType)]| {
            let delay = |echo: usize| median(alike.iter().map(|case| case.1[echo]));
            Some(Place { location_km: alike[0].0, delays: [delay(0)?, delay(1)?] })
        };
        let places: Vec<Place> = cases.chunk_by(|a, b| a.0 == b.0).filter_map(place).collect();
        let mut shares = BTreeMap::<String, Vec<f64>>::new();
        for (alike, place) in cases.chunk_by(|a, b| a.0 == b.0).zip(&places) {
            for (_, [first, _], fault_type) in alike {
                shares.entry(fault_type.label().into()).or_default().push(first / place.delays[0]);
            }
        }
        let slowness = shares.into_iter().filter_map(|(label, all)| Some((label, median(all)?)));
        let slowness = slowness.collect();
        // The nearer half is the less likely to lie beyond a junction.
        let nearer = places.iter().take(places.len().div_ceil(2));
        let km_per_sample = median(nearer.map(|at| at.location_km / at.delays[0]))?;
        let (beyond_junction, direct) = places
            .into_iter()
            .partition(|at| at.location_km > km_per_sample * (at.delays[0] + EARLY_SAMPLES));
        Some(Self { direct, beyond_junction, slowness })
    }

    /// Calibration hides one training location.
    pub(super) fn locate(
        &self,
        [first, second, clutter]: [f64; 3],
        fault_type: FaultType,
        hidden_km: Option<f64>,
    ) -> Option<Match> {
        let through = |places: &[Place], echo: usize, delay: f64, count: usize| {
            let shown = places.iter().filter(|place| Some(place.location_km) != hidden_km);
            let mut points =
                Vec::from_iter(shown.map(|at| (at.delays[echo] - delay, at.location_km)));
            points.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
            points.truncate(count);
            intercept(&points)
        };
        // A junction returns every mode, so only an echo from the fault depends on its type.
        let usual = first / self.slowness.get(fault_type.label()).unwrap_or(&1.0);
        let direct = through(&self.direct, 0, usual, NEAREST_PLACES).filter(|_| first > 0.0)?;
        let junction = median(self.beyond_junction.iter().map(|place| place.delays[0]));
        let (location_km, spread_km) = match junction {
            Some(junction) if first > junction - 1.0 => {
                let farthest =
                    self.beyond_junction.iter().map(|at| at.location_km).fold(0.0, f64::max);
                let beyond = through(&self.beyond_junction, 1, second, MOST_PLACES)?;
                (beyond.max(direct).min(farthest), 1.0)
            }
            _ => (direct.max(0.0), FIRST_SPREAD),
        };
        Some(Match { fault_type, location_km, spread_km, misfit: clutter })
    }
}

/// Where Siegel's repeated-median line through the points meets x = 0. Nearly half may be wrong.
fn intercept(points: &[(f64, f64)]) -> Option<f64> {
    let slope_at = |&(x, y): &(f64, f64)| {
        let others = points.iter().filter(|other| other.0 != x);
        median(others.map(|other| (other.1 - y) / (other.0 - x)))
    };
    let slope = median(points.iter().filter_map(slope_at)).unwrap_or(0.0);
    median(points.iter().map(|(x, y)| y - slope * x))
}
