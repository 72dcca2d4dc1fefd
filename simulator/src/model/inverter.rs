//! The converter of a solar, wind or battery plant.

use std::f64::consts::TAU;

use super::{Bus, Flow, Impedance, Source};
use crate::error::{Result, all_positive, none_negative, require};
use crate::matrix::Complex;

/// An averaged three-wire converter behind its filter reactor. It joins a network as a
/// [source](Self::source). Per-unit values are on its rating.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inverter {
    /// Rated, line to line, RMS, in volts.
    pub voltage: f64,
    /// In volt-amperes.
    pub rating: f64,
    /// What sets its positive-sequence current.
    pub control: Control,
    /// The most that any phase carries, per unit of the rated peak.
    pub current_limit: f64,
    /// The reactive current for each unit of voltage change, in both sequences.
    pub k_factor: f64,
    /// The voltage change that a grid-following control does not answer, per unit.
    pub dead_band: f64,
    /// Whether it answers a negative-sequence voltage with current, or suppresses that.
    pub injects_negative_sequence: bool,
}

/// What sets an [`Inverter`]'s positive-sequence current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Active and reactive currents, at the angle that a phase-locked loop finds.
    GridFollowing,
    /// A voltage of its own, moved by droop, behind a virtual impedance of 1 / k-factor.
    GridForming,
}

impl Control {
    /// `"grid-following"` or `"grid-forming"`.
    pub fn name(self) -> &'static str {
        ["grid-following", "grid-forming"][self as usize]
    }
}

impl Inverter {
    /// Grid-following, with a limit of 1.2, a k-factor of 2, no dead band, and injection.
    pub fn new(voltage: f64, rating: f64) -> Self {
        Self {
            voltage,
            rating,
            control: Control::GridFollowing,
            current_limit: 1.2,
            k_factor: 2.0,
            dead_band: 0.0,
            injects_negative_sequence: true,
        }
    }

    /// The source that delivers `power`, in watts and vars, at `bus` of a network at `frequency`.
    ///
    /// Its impedances serve the steady state alone: they are what the control shows to a small
    /// negative-sequence voltage, and next to an open circuit in the zero sequence.
    pub fn source(self, bus: Bus, power: Complex, frequency: f64) -> Source {
        /// Per unit: an admittance and an impedance through which next to no current flows.
        const LEAST_ADMITTANCE: f64 = 0.01;
        const INSULATION: f64 = 1e5;
        let answers = self.injects_negative_sequence && self.own_dead_band() == 0.0;
        let size = if answers { self.k_factor.max(LEAST_ADMITTANCE) } else { LEAST_ADMITTANCE };
        let ohms = self.base_impedance() / virtual_admittance(size);
        let negative = Impedance::new(ohms.re, ohms.im / (TAU * frequency));
        Source {
            zero: Impedance::new(INSULATION * self.base_impedance(), 0.0),
            flow: Some(Flow::Power { active: power.re, reactive: power.im }),
            inverter: Some(self),
            ..Source::new(bus, self.voltage, 0.0, negative)
        }
    }

    pub(crate) fn base_impedance(&self) -> f64 {
        self.voltage * self.voltage / self.rating
    }

    /// The rated peak from phase to earth.
    pub(crate) fn base_voltage(&self) -> f64 {
        self.voltage * (2f64 / 3.0).sqrt()
    }

    pub(crate) fn own_dead_band(&self) -> f64 {
        if self.control == Control::GridFollowing { self.dead_band } else { 0.0 }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require(
            all_positive(&[self.voltage, self.rating, self.current_limit]),
            "an inverter needs a positive voltage, rating and current limit",
        )?;
        require(
            none_negative(&[self.k_factor, self.dead_band])
                && (self.control == Control::GridFollowing || self.k_factor > 0.0),
            "an inverter's k-factor and dead band cannot be negative, and one that forms the grid needs a k-factor",
        )
    }
}

/// The admittance of `size` that a control imitates. The current out of it leads a negative-sequence
/// voltage by 95°, the middle of the range that IEEE 2800 allows.
pub(crate) fn virtual_admittance(size: f64) -> Complex {
    Complex::from_polar(size, -85f64.to_radians())
}

/// Why a case with an [`Inverter`] is refused. Times are in seconds from time zero.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InverterFailure {
    /// Its steady state needs this current, per unit.
    #[error(
        "needs {0:.3} p.u. of current before time zero, which is above its limit; lower its power, or raise its rating or the voltage"
    )]
    Overloaded(f64),
    /// Its steady state has this voltage, per unit.
    #[error("has {0:.2} p.u. of its rated voltage before time zero; check that rating")]
    OffRating(f64),
    /// Its angle has moved half a turn from where it would be without the event.
    #[error(
        "loses synchronism at {:.0} ms, as it is cut off or its grid is too weak; end the record or the fault sooner, or lower its power", 1e3 * .0
    )]
    LostSynchronism(f64),
    /// Its voltage is far beyond what a converter withstands.
    #[error(
        "runs into overvoltage at {:.0} ms, as it is cut off or its grid is weak or resonant; end the record sooner, or lower its power", 1e3 * .0
    )]
    Overvoltage(f64),
    /// Its voltage swings, and the swing does not decay.
    #[error(
        "is unstable, with a swing that has not decayed by {:.0} ms; strengthen its grid, lower its power, or try a k-factor from 2 to 6", 1e3 * .0
    )]
    Unstable(f64),
}
