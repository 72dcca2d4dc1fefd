//! Faults: what they join, where, and through what.

use std::fmt;
use std::str::FromStr;

use super::{Bus, Place};
use crate::Error;

/// Which phases a fault joins, and whether to earth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FaultType {
    phases: [bool; 3],
    earthed: bool,
}

impl FaultType {
    /// The labels of the eleven types.
    pub const LABELS: [&str; 11] =
        ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"];

    /// At least one of the `phases` must be.
    pub(crate) fn to_earth(phases: [bool; 3]) -> Self {
        Self { phases, earthed: true }
    }

    /// Whether each of A, B and C is faulted.
    pub fn phases(self) -> [bool; 3] {
        self.phases
    }

    /// Whether earth is involved.
    pub fn is_earthed(self) -> bool {
        self.earthed
    }

    /// One of [`Self::LABELS`].
    pub fn label(self) -> &'static str {
        let letters = [
            ('A', self.phases[0]),
            ('B', self.phases[1]),
            ('C', self.phases[2]),
            ('G', self.earthed),
        ];
        Self::LABELS
            .into_iter()
            .find(|label| {
                letters.iter().all(|&(letter, present)| label.contains(letter) == present)
            })
            .expect("parsing admits only the eleven types")
    }
}

impl FromStr for FaultType {
    type Err = Error;

    /// Reads letters in any order and case, with or without hyphens: `a-g`, `ac`, `ACG`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::Invalid(format!(
                "{text:?} is not a fault type; use one of {}",
                Self::LABELS.join(", ")
            ))
        };
        let mut named = [false; 4];
        for letter in text.chars().filter(|letter| !matches!(letter, '-' | '–' | '_' | ' ')) {
            let index = "ABCG".find(letter.to_ascii_uppercase()).ok_or_else(unknown)?;
            if std::mem::replace(&mut named[index], true) {
                return Err(unknown());
            }
        }
        if named.iter().filter(|&&present| present).count() < 2 {
            return Err(unknown());
        }
        Ok(Self { phases: [named[0], named[1], named[2]], earthed: named[3] })
    }
}

impl fmt::Display for FaultType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.label())
    }
}

/// A short circuit on a line or a bus, from time zero.
///
/// An earthed type has a path from each faulted phase to earth, which in a cable is that phase's
/// sheath. Any other has a path between each pair of faulted phases.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fault {
    /// Puts the fault on this bus, behind the current transformers of every line. `line`,
    /// `circuit` and `distance` then mean nothing.
    pub bus: Option<Bus>,
    /// Index into [`Network::lines`](super::Network::lines).
    pub line: usize,
    /// Which of the line's circuits, from 0.
    pub circuit: usize,
    /// From the line's `from` end, in metres. At either end the fault is still on the line.
    pub distance: f64,
    /// The phases involved.
    pub fault_type: FaultType,
    /// Of each path, in ohms.
    pub resistance: f64,
    /// Common to an earthed fault's paths, in ohms.
    pub earth_resistance: f64,
    /// What each path has in series with its resistance.
    pub path: FaultPath,
    /// For a fault between circuits: the other circuit, and its phases that take part. With
    /// them, `fault_type` may name a single phase by its earthed type, and
    /// [`OtherCircuit::earthed`] decides about earth.
    pub other_circuit: Option<OtherCircuit>,
    /// When, in seconds, the paths of a further type join those already there.
    pub evolves: Option<(f64, FaultType)>,
    /// After this time, in seconds, each path goes out at its next current zero.
    pub clears: Option<f64>,
}

impl Fault {
    /// A permanent, resistive fault on the first circuit of `line`.
    pub fn new(line: usize, distance: f64, fault_type: FaultType, resistance: f64) -> Self {
        Self {
            bus: None,
            line,
            circuit: 0,
            distance,
            fault_type,
            resistance,
            earth_resistance: 0.0,
            path: FaultPath::Resistive,
            other_circuit: None,
            evolves: None,
            clears: None,
        }
    }

    /// A permanent, resistive fault on `bus`.
    pub fn at_bus(bus: Bus, fault_type: FaultType, resistance: f64) -> Self {
        Self { bus: Some(bus), ..Self::new(0, 0.0, fault_type, resistance) }
    }

    /// A permanent, resistive fault at `place`.
    pub fn at(place: Place, fault_type: FaultType, resistance: f64) -> Self {
        match place {
            Place::Bus(bus) => Self::at_bus(bus, fault_type, resistance),
            Place::Line { line, circuit, distance } => {
                Self { circuit, ..Self::new(line, distance, fault_type, resistance) }
            }
        }
    }

    /// Whether it is on this one of [`Network::lines`](super::Network::lines).
    pub fn is_on(&self, line: usize) -> bool {
        self.bus.is_none() && self.line == line
    }
}

/// The part that a second circuit takes in a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OtherCircuit {
    /// From 0.
    pub circuit: usize,
    /// Whether each of its A, B and C is faulted.
    pub phases: [bool; 3],
    /// Whether the whole fault involves earth.
    pub earthed: bool,
}

impl OtherCircuit {
    /// `phases` of `circuit` join the fault.
    pub fn new(circuit: usize, phases: [bool; 3], earthed: bool) -> Self {
        Self { circuit, phases, earthed }
    }
}

/// What a fault's current flows through, besides its resistance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum FaultPath {
    /// Nothing more.
    Resistive,
    /// An arc whose conductance g follows τ·dg/dt = |i| / voltage − g.
    Arc {
        /// Across the steadily burning arc: its gradient times its length, in volts.
        voltage: f64,
        /// τ, in seconds.
        time_constant: f64,
    },
    /// A high-impedance contact, which conducts only beyond a voltage of either sign.
    HighImpedance {
        /// The threshold in the positive half cycle, in volts.
        positive_voltage: f64,
        /// The size of the threshold in the negative half cycle, in volts.
        negative_voltage: f64,
    },
}
