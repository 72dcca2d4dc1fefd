//! Tells when one lane's inverter has left the range in which its waveforms mean anything.

use std::f64::consts::{PI, TAU};

use super::Operating;
use super::control::LEAST_VOLTAGE;
use crate::circuit::{Circuit, NonlinearLaw};
use crate::matrix::Complex;
use crate::model::InverterFailure;

const LOOKS_A_CYCLE: usize = 8;

/// Of V₁, per unit. Clearing a fault at a short-circuit ratio of 2 gives up to 1.4 for a moment.
const HIGHEST_VOLTAGE: f64 = 1.7;
const HIGHEST_STEADY_VOLTAGE: f64 = 1.5;

/// A cycle's swing is the second difference of V₁ and V₂, taken a cycle apart and in the control's
/// frame, so that harmonics and a steady drift have none. The inverter is unstable if, with nothing
/// switching, the swing over so many cycles is above the least, and is left at this share of that
/// over the cycles before.
const CYCLES: usize = 3;
const LEAST_SWING: f64 = 0.02;
const UNDAMPED: f64 = 0.9;

pub(super) struct Watch {
    /// The step of its next look.
    pub due: usize,
    /// The first, with its step.
    pub failure: Option<(usize, InverterFailure)>,
    interval: usize,
    time_step: f64,
    switchings: Vec<f64>,
    /// V₁ and V₂ in each cycle since anything switched.
    cycles: Vec<[Complex; 2]>,
}

impl Watch {
    pub fn new(operating: &Operating, circuit: &Circuit, time_step: f64) -> Self {
        let mut switchings: Vec<f64> =
            circuit.switches.iter().flat_map(|it| it.schedule.commands.clone()).collect();
        for branch in &circuit.nonlinear {
            if let NonlinearLaw::Fault { strikes, clears, .. } = branch.law {
                switchings.extend([strikes, clears]);
            }
        }
        let (voltage, current) = (operating.voltages[0].norm(), operating.current.norm());
        let failure = if !(LEAST_VOLTAGE..HIGHEST_STEADY_VOLTAGE).contains(&voltage) {
            Some(InverterFailure::OffRating(voltage))
        } else {
            let is_beyond = current > operating.inverter.current_limit * (1.0 + 1e-6);
            is_beyond.then_some(InverterFailure::Overloaded(current))
        };
        let steps_a_cycle = TAU / operating.angular_frequency / time_step;
        Self {
            due: 0,
            failure: failure.map(|failure| (0, failure)),
            interval: (steps_a_cycle / LOOKS_A_CYCLE as f64).round().max(1.0) as usize,
            time_step,
            switchings,
            cycles: Vec::new(),
        }
    }

    /// `voltages` are V₁ and V₂ in the control's frame, which has moved by `angle`.
    pub fn look(&mut self, angle: f64, voltages: [Complex; 2]) {
        let (step, cycle) = (self.due, self.interval * LOOKS_A_CYCLE);
        let time = step as f64 * self.time_step;
        self.due += self.interval;
        if step.is_multiple_of(cycle) {
            // A pole opens up to half a cycle after its command.
            let lately = time - 1.5 * cycle as f64 * self.time_step..=time;
            if self.switchings.iter().any(|switching| lately.contains(switching)) {
                self.cycles.clear();
            }
            self.cycles.push(voltages);
        }
        let failure = if angle.abs() > PI {
            InverterFailure::LostSynchronism(time)
        } else if voltages[0].norm_sqr() > HIGHEST_VOLTAGE.powi(2) {
            InverterFailure::Overvoltage(time)
        } else if step.is_multiple_of(cycle) && self.swings_undamped() {
            InverterFailure::Unstable(time)
        } else {
            return;
        };
        self.failure.get_or_insert((step, failure));
    }

    fn swings_undamped(&self) -> bool {
        let Some(cycles) = self.cycles.last_chunk::<{ 2 * CYCLES + 2 }>() else { return false };
        let swing = |three: &[[Complex; 2]]| -> f64 {
            (0..2).map(|at| (three[0][at] - 2.0 * three[1][at] + three[2][at]).norm()).sum()
        };
        let swings: Vec<f64> = cycles.windows(3).map(swing).collect();
        let [earlier, later] =
            [&swings[..CYCLES], &swings[CYCLES..]].map(|it| it.iter().sum::<f64>());
        // Whatever happens only once leaves a quiet cycle before it.
        swings.iter().all(|&swing| swing > LEAST_SWING / 4.0)
            && later > (CYCLES as f64 * LEAST_SWING).max(UNDAMPED * earlier)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Inverter;

    /// Whether half a second of this V₁, at 50 Hz, counts as unstable.
    fn is_unstable(voltage: impl Fn(f64) -> Complex) -> bool {
        let operating = Operating {
            inverter: Inverter::new(1.0, 1.0),
            angular_frequency: TAU * 50.0,
            voltages: [Complex::ONE, Complex::ZERO],
            current: Complex::ZERO,
        };
        let mut watch = Watch::new(&operating, &Circuit::default(), 1e-4);
        while watch.due < 5000 {
            watch.look(0.0, [voltage(watch.due as f64 * 1e-4), Complex::ZERO]);
        }
        matches!(watch.failure, Some((_, InverterFailure::Unstable(_))))
    }

    #[test]
    fn only_a_lasting_swing_is_unstable() {
        let swing = |hertz: f64, growth: f64| {
            move |time: f64| 1.0 + 0.05 * (Complex::new(growth, TAU * hertz) * time).exp()
        };
        for hertz in [7.0, 23.0, 80.0] {
            assert!(is_unstable(swing(hertz, 0.0)) && is_unstable(swing(hertz, 3.0)), "{hertz}");
            assert!(!is_unstable(swing(hertz, -5.0)), "{hertz}");
        }
        assert!(!is_unstable(swing(100.0, 0.0)), "a harmonic");
        assert!(!is_unstable(|time| Complex::cis(3.0 * time)), "a drift");
        assert!(!is_unstable(|time| (if time < 0.3 { 1.0 } else { 0.4 }).into()), "a step");
    }
}
