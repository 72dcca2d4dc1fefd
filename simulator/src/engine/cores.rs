//! The saturating cores of current transformers.
//!
//! A core's flux is L·i + ∫R·i of the secondary current, which lacks the exciting current
//! 10 A · xⁿ, where x is the flux over the knee flux. Each step therefore solves x + a·xⁿ = b, by
//! Newton's method from the last step's x. The loops over the lanes have no branches, so that they
//! become vector instructions.

use super::lanes::{LANES, Lanes, ZERO, pack};
use crate::model::{CurrentTransformer, Varistor};

/// Newton's last correction to x is under this. The exciting current takes it in to first order.
const NEWTON_TOLERANCE: f64 = 1e-5;

/// Of the current at the knee. A core that would draw less draws nothing, and needs no solving.
const LEAST_CURRENT: f64 = 1e-6;

/// One phase's core in each lane.
pub(super) struct Cores {
    /// 1 / ratio, or 0 in a lane without a transformer.
    to_secondary: Lanes,
    ratio: Lanes,
    /// The amperes at the knee.
    knee_current: Lanes,
    /// In knee fluxes: of a secondary ampere in this step, and of one that has flowed for a step.
    flux_per_ampere: Lanes,
    integral_per_ampere: Lanes,
    /// What the curve gives at the remanent flux, which a real core holds without any current.
    held: Lanes,
    exponent: Lanes,
    /// The x at which it draws the least current.
    idle_flux: Lanes,
    /// n − 1: the binary digits of its whole part, lowest first, and the rest if there is any.
    digits: Vec<Lanes>,
    fraction: Option<Lanes>,
    /// ∫R·i in knee fluxes, but for this step's own part.
    integral: Lanes,
    last_flux: Lanes,
}

impl Cores {
    /// `steady_charges` are the integrals of the steady primary current, half a step before time
    /// zero. `None` if no lane has a transformer.
    pub fn new(
        transformers: [Option<CurrentTransformer>; LANES],
        phase: usize,
        angular_frequencies: Lanes,
        steady_charges: Lanes,
        time_step: f64,
    ) -> Option<Self> {
        let any = transformers.into_iter().flatten().next()?;
        let lanes: [usize; LANES] = std::array::from_fn(|lane| lane);
        let each = |value: &dyn Fn(CurrentTransformer, Varistor, usize) -> f64| {
            pack(lanes, |lane| {
                let unit = transformers[lane].unwrap_or(any);
                value(unit, unit.curve(angular_frequencies.0[lane]), lane)
            })
        };
        let exponent = each(&|unit, _, _| unit.exponent);
        let wholes = exponent.0.map(|exponent| (exponent - 1.0) as u32);
        let places = 0..u32::BITS - wholes.into_iter().fold(0, u32::max).leading_zeros();
        let fraction = pack(exponent.0, f64::fract);
        Some(Self {
            to_secondary: pack(transformers, |unit| unit.map_or(0.0, |unit| 1.0 / unit.ratio)),
            ratio: pack(transformers, |unit| unit.map_or(0.0, |unit| unit.ratio)),
            knee_current: each(&|_, curve, _| curve.current),
            flux_per_ampere: each(&|CurrentTransformer { burden, .. }, curve, _| {
                (burden.inductance + burden.resistance * time_step / 2.0) / curve.voltage
            }),
            integral_per_ampere: each(&|unit, curve, _| {
                unit.burden.resistance * time_step / curve.voltage
            }),
            held: each(&|unit, curve, _| curve.current_at(unit.remanence[phase] * curve.voltage)),
            exponent,
            idle_flux: pack(exponent.0, |exponent| LEAST_CURRENT.powf(1.0 / exponent)),
            digits: places.map(|place| pack(wholes, |it| f64::from((it >> place) & 1))).collect(),
            fraction: (fraction != ZERO).then_some(fraction),
            integral: each(&|unit, curve, lane| {
                let steady = unit.burden.resistance * steady_charges.0[lane] / unit.ratio;
                steady / curve.voltage + unit.remanence[phase]
            }),
            last_flux: ZERO,
        })
    }

    /// xⁿ⁻¹
    #[inline(always)]
    fn power(&self, flux: &[f64; LANES]) -> [f64; LANES] {
        let (mut power, mut square) = ([1.0; LANES], *flux);
        for digit in &self.digits {
            for lane in 0..LANES {
                power[lane] *= if digit.0[lane] != 0.0 { square[lane] } else { 1.0 };
                square[lane] *= square[lane];
            }
        }
        if let Some(fraction) = &self.fraction {
            for lane in 0..LANES {
                power[lane] *= flux[lane].powf(fraction.0[lane]);
            }
        }
        power
    }

    /// Takes a step, and returns the primary amperes that the cores keep from their burdens.
    #[inline(always)]
    pub fn exciting_currents(&mut self, primary: Lanes) -> Lanes {
        let [mut ideal, mut held, mut drive, mut flux, mut total] = [[0.0; LANES]; 5];
        for lane in 0..LANES {
            ideal[lane] = primary.0[lane] * self.to_secondary.0[lane];
            drive[lane] = self.integral.0[lane] + self.flux_per_ampere.0[lane] * ideal[lane];
            held[lane] =
                if drive[lane] * self.held.0[lane] > 0.0 { self.held.0[lane] } else { 0.0 };
            drive[lane] += self.flux_per_ampere.0[lane] * held[lane];
            let bound = if self.last_flux.0[lane] > 1.0 { self.last_flux.0[lane] } else { 1.0 };
            flux[lane] = if drive[lane].abs() < bound { drive[lane].abs() } else { bound };
        }
        let mut is_moving = false;
        for (drive, idle) in drive.iter().zip(self.idle_flux.0) {
            is_moving |= drive.abs() >= idle;
        }
        // A lane that has settled keeps its x, so its result does not depend on the others.
        for _ in 0..1000 {
            if !std::mem::take(&mut is_moving) {
                break;
            }
            let power = self.power(&flux);
            for lane in 0..LANES {
                let current = self.knee_current.0[lane] * power[lane] * flux[lane];
                let slope = self.knee_current.0[lane] * power[lane] * self.exponent.0[lane];
                let per_ampere = self.flux_per_ampere.0[lane];
                let excess = flux[lane] + per_ampere * current - drive[lane].abs();
                let change = excess / (1.0 + per_ampere * slope);
                let is_idle = drive[lane].abs() < self.idle_flux.0[lane];
                total[lane] = if is_idle { 0.0 } else { current - slope * change };
                let moves = !is_idle & (change.abs() > NEWTON_TOLERANCE);
                // From below, a full step could overshoot to where the power overflows.
                let change = if change < -0.1 * flux[lane] { -0.1 * flux[lane] } else { change };
                flux[lane] -= if moves { change } else { 0.0 };
                is_moving |= moves;
            }
        }
        let mut exciting = ZERO;
        for lane in 0..LANES {
            let beyond = total[lane] - held[lane].abs();
            let secondary = if beyond < 0.0 { 0.0 } else { beyond.copysign(drive[lane]) };
            self.integral.0[lane] += self.integral_per_ampere.0[lane] * (ideal[lane] - secondary);
            exciting.0[lane] = secondary * self.ratio.0[lane];
        }
        self.last_flux = Lanes(flux);
        exciting
    }
}
