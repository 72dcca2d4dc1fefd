//! What a relay can tell from the change in its sequence phasors, at the frequency that it tracks.

use std::array::from_fn;

use faultwave_features::from_symmetrical;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Extract, Observed, Quantity, Unusable, within};
use crate::network::{Change, Changes};

const NAMES: [&str; 14] = [
    "loop.resistance",
    "loop.reactance",
    "loop.distance",
    "loop.distance_at_60",
    "loop.is_earth",
    "source.angle",
    "source.impedance",
    "source.resistance",
    "earth_source.angle",
    "earth_source.impedance",
    "I1.change",
    "V1.change",
    "I2.share",
    "I0.share",
];
const BOTH: [Quantity; 2] = [Quantity::Voltage, Quantity::Current];
/// A pair of phases is sound below this share of the most disturbed pair's change.
const HEALTHY_PAIR_SHARE: f64 = 0.3;
/// (Z0 − Z1) / Z1 and the angles in degrees of usual lines. The learner corrects for the real ones.
const RESIDUAL_COMPENSATION: f64 = 2.0;
const LINE_ANGLES: [f64; 2] = [80.0, 60.0];
/// A zero sequence below this share of the positive one is absent.
const LEAST_EARTH_SHARE: f64 = 0.03;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sequences {
    pub(crate) cycles: f64,
}

impl Default for Sequences {
    fn default() -> Self {
        Self { cycles: 2.0 }
    }
}

/// The loop that a distance relay measures.
pub(crate) struct FaultLoop {
    pub voltage: Complex64,
    pub current: Complex64,
    pub voltage_before: Complex64,
    /// The change in the current without its zero sequence, which has nearly the fault's angle.
    pub change: Complex64,
    pub is_earth: bool,
}

impl FaultLoop {
    /// `compensation` is (Z0 − Z1) / Z1.
    pub fn new(voltage: &Change, current: &Change, compensation: Complex64) -> Self {
        let before = |it: &Change| from_symmetrical([Complex64::ZERO, it.before, Complex64::ZERO]);
        let during =
            |it: &Change| from_symmetrical([it.added[0], it.before + it.added[1], it.added[2]]);
        let changes = from_symmetrical([Complex64::ZERO, current.added[1], current.added[2]]);
        let without = |phases: [Complex64; 3], phase: usize| {
            phases[(phase + 1) % 3] - phases[(phase + 2) % 3]
        };
        let (pairs, mut order): ([f64; 3], _) =
            (from_fn(|it| without(changes, it).norm()), [0, 1, 2]);
        order.sort_by(|&a, &b| pairs[a].total_cmp(&pairs[b]));
        let [quiet, _, loud] = order;
        let is_earth = pairs[quiet] < HEALTHY_PAIR_SHARE * pairs[loud];
        let of =
            |phases: [Complex64; 3]| if is_earth { phases[quiet] } else { without(phases, loud) };
        Self {
            voltage: of(during(voltage)),
            current: of(during(current)) + f64::from(is_earth) * compensation * current.added[0],
            voltage_before: of(before(voltage)),
            change: of(changes),
            is_earth,
        }
    }

    /// The multiple of a `line`'s impedance that leaves a voltage in phase with the change (Takagi).
    pub fn distance(&self, line: Complex64) -> f64 {
        (self.voltage * self.change.conj()).im / (line * self.current * self.change.conj()).im
    }
}

impl Sequences {
    /// The features of one recorder's voltages and currents.
    pub(crate) fn of(changes: &Changes) -> Vec<f64> {
        let (voltage, current) = (&changes.each[0], &changes.each[1]);
        let seen = FaultLoop::new(voltage, current, RESIDUAL_COMPENSATION.into());
        let ([v0, v1, v2], [i0, i1, i2]) = (voltage.added, current.added);
        // Both rotating sequences see the same source, and together they have less noise.
        let source = -(v1 * i1.conj() + v2 * i2.conj()) / (i1.norm_sqr() + i2.norm_sqr());
        let has_earth =
            i0.norm() > LEAST_EARTH_SHARE * i1.norm() || v0.norm() > LEAST_EARTH_SHARE * v1.norm();
        // Angles are cut where neither a forward nor a reverse fault lies.
        let angle = |impedance: Complex64| (impedance * Complex64::cis(-2.7)).arg();
        let [steep, flat] = LINE_ANGLES.map(|it| seen.distance(Complex64::cis(it.to_radians())));
        let impedance = seen.voltage / seen.current;
        let features: [f64; NAMES.len()] = [
            impedance.re.asinh(),
            impedance.im.asinh(),
            steep.asinh(),
            flat.asinh(),
            seen.is_earth.into(),
            angle(source),
            source.norm().ln_1p(),
            source.re.asinh(),
            f64::from(has_earth) * angle(-v0 / i0),
            f64::from(has_earth) * (v0 / i0).norm().ln_1p(),
            i1.norm().ln_1p(),
            (v1 / voltage.before).norm(),
            (i2 / i1).norm().ln_1p(),
            (i0 / i1).norm().ln_1p(),
        ];
        // A line without current has no impedance to measure.
        features.map(|feature| if feature.is_finite() { feature } else { 0.0 }).into()
    }
}

impl Extract for Sequences {
    fn validate(&self) -> Result<(), String> {
        within("cycles", self.cycles, 1.0..=100.0)
    }

    fn quantities(&self) -> Vec<Quantity> {
        BOTH.into()
    }

    fn names(&self) -> Vec<String> {
        NAMES.map(str::to_owned).into()
    }

    fn extract(&self, record: &Observed) -> Result<Vec<f64>, Unusable> {
        // So that the row has its warning if the arrival is a guess.
        record.arrival()?;
        Ok(Self::of(&Changes::measure(&[(record, &BOTH, 0.0)], self.cycles)?))
    }
}
