//! The outer control: from the sequence voltages V₁ and V₂ to the currents I₁ and I₂ that are asked
//! of the current loops. All are peak phasors, per unit, with currents out of the converter.
//!
//! With z = exp(jθ) the control's angle, and Y = k∠−85°:
//!
//! - grid-following, I₁ = (i_d − j·(i_q₀ + k·(|V₁₀| − |V₁|)))·z, and a PLL turns z towards V₁;
//! - grid-forming, I₁ = Y·(E·z − V₁), and the powers move θ and E by droop;
//! - I₂ = −Y·V₂, or none.
//!
//! Both currents are scaled down together until no phase's peak passes the limit, which keeps their
//! angles. `docs/inverter-equations.md` has the whole model.

use super::Operating;
use super::vector::{Bounded, SINE_OF_A_THIRD_TURN, Vector};
use crate::engine::lanes::{Each, Lanes, ZERO, pack};
use crate::matrix::Complex;
use crate::model::{Control, virtual_admittance};

/// Radians a second for each unit of |V₁| times its quadrature part. The loop thus all but freezes
/// in a deep dip, where the voltage is only the converter's own current in the fault's impedance.
const PLL_GAIN: f64 = 100.0;
/// In seconds, of the active current.
const ACTIVE_CURRENT_LAG: f64 = 0.01;
/// It takes up room under the limit at this share of the rate at which it yields. At the same rate
/// it would hunt against the reactive current on a weak grid.
const RETURN_RATE: f64 = 0.2;
/// The active current holds the power down to this voltage.
pub(super) const LEAST_VOLTAGE: f64 = 0.5;

/// Per unit of frequency for each of active power, and of voltage for each of reactive power.
const DROOP: f64 = 0.05;
/// In seconds, of the grid-forming voltage.
const VOLTAGE_LAG: f64 = 0.02;

/// Power that a faulted grid cannot take drives the angle away. So the power that is asked for is
/// cut back from this many radians on, and reaches zero at twice as many.
const CURTAILING_ANGLE: f64 = 0.5;

/// The two-step Adams-Bashforth rule: a rate at the middle of the coming step, from the last two.
#[derive(Clone, Copy)]
struct Extrapolated(Lanes);

impl Extrapolated {
    #[inline(always)]
    fn next(&mut self, rate: Lanes) -> Lanes {
        rate * 1.5 - std::mem::replace(&mut self.0, rate) * 0.5
    }
}

pub(super) struct OuterControl {
    control: Control,
    time_step: f64,
    limit: Lanes,
    k_factor: Lanes,
    dead_band: Option<Lanes>,
    admittance: Vector,
    /// I₂ / V₂.
    negative_gain: Vector,
    angular_frequency: Lanes,
    /// The steady state's power, and the sign of its active part.
    power: Vector,
    direction: Lanes,
    /// The steady state's |V₁|, i_q and E.
    steady_voltage: Lanes,
    steady_reactive_current: Lanes,
    steady_force: Lanes,

    /// How far θ is from its steady value.
    pub angle: Lanes,
    /// z.
    pub frame: Vector,
    /// |i_d| when following the grid, and E when forming it.
    level: Lanes,
    rates: [Extrapolated; 2],
}

impl OuterControl {
    pub fn new(each: Each<Operating>, time_step: f64) -> Self {
        let control = each[0].inverter.control;
        let admittance = |it: &Operating| virtual_admittance(it.inverter.k_factor);
        let power = |it: &Operating| it.voltages[0] * it.current.conj();
        let reference = |it: &Operating| match control {
            Control::GridFollowing => it.voltages[0],
            Control::GridForming => it.voltages[0] + it.current / admittance(it),
        };
        let negative_gain = |it: &Operating| match it.inverter.injects_negative_sequence {
            true => -admittance(it),
            false => Complex::ZERO,
        };
        let steady_voltage = pack(each, |it| it.voltages[0].norm());
        let steady_force = pack(each, |it| reference(it).norm());
        let power = Vector::pack(each, power);
        Self {
            control,
            time_step,
            limit: pack(each, |it| it.inverter.current_limit),
            k_factor: pack(each, |it| it.inverter.k_factor),
            dead_band: Some(pack(each, |it| it.inverter.own_dead_band())).filter(|it| *it != ZERO),
            admittance: Vector::pack(each, admittance),
            negative_gain: Vector::pack(each, negative_gain),
            angular_frequency: pack(each, |it| it.angular_frequency),
            power,
            direction: pack(power.re.0, f64::signum),
            steady_voltage,
            steady_reactive_current: power.im / steady_voltage,
            steady_force,
            angle: ZERO,
            frame: Vector::pack(each, |it| Complex::cis(reference(it).arg())),
            level: match control {
                Control::GridFollowing => power.re.abs() / steady_voltage,
                Control::GridForming => steady_force,
            },
            rates: [Extrapolated(ZERO); 2],
        }
    }

    /// Returns I₁ and I₂ for the present, and moves its states a step on.
    #[inline(always)]
    pub fn step(&mut self, [positive, negative]: [Vector; 2]) -> [Vector; 2] {
        let voltage = positive.norm_sqr().sqrt();
        let (mut dip, mut unbalance) = (self.steady_voltage - voltage, negative);
        if let Some(band) = self.dead_band {
            dip = dip - dip.at_least(ZERO - band).at_most(band);
            let size = negative.norm_sqr().sqrt().at_least(1e-100);
            unbalance = negative * ((size - band).at_least(0.0) / size);
        }
        let first = match self.control {
            Control::GridFollowing => {
                let reactive = self.steady_reactive_current + self.k_factor * dip;
                Vector { re: self.direction * self.level, im: ZERO - reactive } * self.frame
            }
            Control::GridForming => self.admittance * (self.frame * self.level - positive),
        };
        let second = self.negative_gain * unbalance;
        let peak = highest_peak(first, second);
        let share = self.limit / peak.at_least(self.limit);
        let currents = [first * share, second * share];

        let overrun = self.direction * self.angle * (1.0 / CURTAILING_ANGLE);
        let wanted = self.power.re * (Lanes::from(2.0) - overrun).at_least(0.0).at_most(1.0);
        let (angle_rate, level_rate) = match self.control {
            Control::GridFollowing => {
                let lacking = wanted.abs() / voltage.at_least(LEAST_VOLTAGE) - self.level;
                let room = self.limit - peak;
                let room = room.at_most(room * RETURN_RATE).at_least(ZERO - self.level);
                let quadrature = (positive * self.frame.conj()).im;
                let angle_rate = quadrature * voltage.at_most(1.0) * PLL_GAIN;
                (angle_rate, lacking.at_most(room) * (1.0 / ACTIVE_CURRENT_LAG))
            }
            Control::GridForming => {
                let power = positive * currents[0].conj();
                let force = self.steady_force + (self.power.im - power.im) * DROOP;
                let angle_rate = (wanted * share - power.re) * self.angular_frequency * DROOP;
                (angle_rate, (force - self.level) * (1.0 / VOLTAGE_LAG))
            }
        };
        let turn = self.rates[0].next(angle_rate) * self.time_step;
        self.angle = self.angle + turn;
        self.frame = self.frame * Vector { re: turn * turn * -0.5 + 1.0, im: turn };
        self.level = self.level + self.rates[1].next(level_rate) * self.time_step;
        currents
    }
}

/// The largest of the three phases' amplitudes.
#[inline(always)]
fn highest_peak(positive: Vector, negative: Vector) -> Lanes {
    let cross = positive * negative.conj();
    let largest = cross.re.at_least(cross.re * -0.5 + cross.im.abs() * SINE_OF_A_THIRD_TURN);
    (positive.norm_sqr() + negative.norm_sqr() + largest * 2.0).sqrt()
}
