//! What can happen besides one fault: further faults, broken conductors, lightning and swings.

use super::{Bus, Case, Fault, FaultPath};

/// Something that happens at one place, from time zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A further fault.
    Fault {
        /// When it strikes, in seconds. Its own times count from then.
        after: f64,
        /// Where and what it is.
        fault: Fault,
    },
    /// A break in a line.
    OpenConductor(OpenConductor),
    /// A stroke to a phase conductor.
    Lightning(Lightning),
}

/// Where an [`Event`] happens.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// On a bus, behind the current transformers of every line.
    Bus(Bus),
    /// On a line, even at its very end.
    Line {
        /// Index into [`Network::lines`](super::Network::lines).
        line: usize,
        /// From 0.
        circuit: usize,
        /// From the line's `from` end, in metres.
        distance: f64,
    },
}

impl Event {
    /// Where it happens.
    pub fn place(&self) -> Place {
        match *self {
            Self::Fault { fault: Fault { bus: Some(bus), .. }, .. } => Place::Bus(bus),
            Self::Fault { fault: Fault { line, circuit, distance, .. }, .. } => {
                Place::Line { line, circuit, distance }
            }
            Self::OpenConductor(OpenConductor { place, .. })
            | Self::Lightning(Lightning { place, .. }) => place,
        }
    }
}

impl Case {
    /// The fault, and then the other events.
    #[doc(hidden)]
    pub fn all_events(&self) -> impl Iterator<Item = Event> {
        let first = self.fault.clone().map(|fault| Event::Fault { after: 0.0, fault });
        first.into_iter().chain(self.events.iter().cloned())
    }

    /// Removes all that would blur the effect of its fault: other events, swings and harmonics.
    #[doc(hidden)]
    pub fn keep_only_fault(&mut self) {
        self.events.clear();
        for source in &mut self.network.sources {
            source.distortion.clear();
            source.swing = None;
        }
    }

    /// The line and the distance of all that happens on a line, to be moved when lines change.
    #[doc(hidden)]
    pub fn places_on_lines(&mut self) -> impl Iterator<Item = (&mut usize, &mut f64)> {
        fn of_fault(fault: &mut Fault) -> Option<(&mut usize, &mut f64)> {
            fault.bus.is_none().then_some((&mut fault.line, &mut fault.distance))
        }
        let others = self.events.iter_mut().filter_map(|event| match event {
            Event::Fault { fault, .. } => of_fault(fault),
            Event::OpenConductor(OpenConductor { place, .. })
            | Event::Lightning(Lightning { place, .. }) => match place {
                Place::Line { line, distance, .. } => Some((line, distance)),
                Place::Bus(_) => None,
            },
        });
        self.fault.as_mut().and_then(of_fault).into_iter().chain(others)
    }
}

/// A break in some phases of a line. An arc bridges each until its first current zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OpenConductor {
    /// On a line. Any other event at the same place is on the side of the line's `from` end.
    pub place: Place,
    /// Whether each of A, B and C breaks.
    pub phases: [bool; 3],
    /// Whether they broke long before time zero.
    pub already_open: bool,
    /// Of the broken ends on the side of the line's `from` end, and of its `to` end.
    pub contacts: [Option<EarthContact>; 2],
}

impl OpenConductor {
    /// A break at time zero, whose ends stay clear of the earth.
    pub fn new(place: Place, phases: [bool; 3]) -> Self {
        Self { place, phases, already_open: false, contacts: [None; 2] }
    }
}

/// Broken ends that fall to the earth, or in a cable touch the sheath.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EarthContact {
    /// When they touch, in seconds from time zero.
    pub after: f64,
    /// From each to earth, in ohms.
    pub resistance: f64,
    /// What is in series with that.
    pub path: FaultPath,
}

impl EarthContact {
    /// A resistive contact.
    pub fn new(after: f64, resistance: f64) -> Self {
        Self { after, resistance, path: FaultPath::Resistive }
    }
}

/// A current pulse into one phase, from time zero. It causes no flashover by itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lightning {
    /// Where it strikes.
    pub place: Place,
    /// 0, 1 or 2 for A, B or C.
    pub phase: usize,
    /// In amperes. Most strokes are negative.
    pub peak: f64,
    /// 1.25 times the rise from 10% to 90% of the peak, in seconds.
    pub front: f64,
    /// From where the line through those two points starts until half the peak is left, in seconds.
    pub tail: f64,
}

impl Lightning {
    /// The least and the greatest `tail`, in fronts, that the pulse's shape can have.
    pub const TAILS: [f64; 2] = [2.4, 1e4];

    /// A stroke of `peak` amperes.
    pub fn new(place: Place, phase: usize, peak: f64, front: f64, tail: f64) -> Self {
        Self { place, phase, peak, front, tail }
    }
}

/// How a source's angle moves about its steady one. It has done so since long before time zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Swing {
    /// Out of step: the angle gains 2π·`frequency`·t + `position`.
    Slip {
        /// In hertz; negative if the source falls behind.
        frequency: f64,
        /// In radians.
        position: f64,
    },
    /// In step: the angle gains `amplitude`·sin(2π·`frequency`·t + `position`).
    Oscillation {
        /// In radians, up to π.
        amplitude: f64,
        /// In hertz.
        frequency: f64,
        /// In radians.
        position: f64,
    },
}

impl Swing {
    /// The highest frequency of a swing, as a share of the power frequency. Beyond it, the lowest
    /// sideband of a wide oscillation would reach 0 Hz.
    pub fn fastest(self) -> f64 {
        match self {
            Self::Slip { .. } => 0.5,
            Self::Oscillation { .. } => 1.0 / 12.0,
        }
    }
}
