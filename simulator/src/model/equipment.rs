//! Lumped equipment: sources, shunts, series capacitors and transformers.

use super::{Bus, Inverter, Point, Swing};

/// A resistance in series with an inductance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impedance {
    /// In ohms.
    pub resistance: f64,
    /// In henries.
    pub inductance: f64,
}

impl Impedance {
    /// From ohms and henries.
    pub fn new(resistance: f64, inductance: f64) -> Self {
        Self { resistance, inductance }
    }
}

/// What lies between a star point and earth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Neutral {
    /// A solid connection.
    Solid,
    /// No connection.
    Isolated,
    /// A resistor, a reactor or a Petersen coil.
    Earthed {
        /// From the star point to earth.
        impedance: Impedance,
        /// Across that impedance, in ohms.
        parallel_resistance: Option<f64>,
    },
}

/// A three-phase EMF in a star, behind an impedance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// Where it feeds.
    pub bus: Bus,
    /// Line to line, RMS, in volts.
    pub voltage: f64,
    /// Of phase A against the other sources, in radians.
    pub angle: f64,
    /// Positive- and negative-sequence impedance.
    pub positive: Impedance,
    /// Zero-sequence impedance.
    pub zero: Impedance,
    /// How its star point is earthed.
    pub neutral: Neutral,
    /// Moves the angle of its EMF at the power frequency.
    pub swing: Option<Swing>,
    /// Harmonics and unbalance.
    pub distortion: Vec<Distortion>,
    /// If set, a load flow finds the EMF, and `voltage` and `angle` are those at the bus.
    pub flow: Option<Flow>,
    /// If set, a control moves the EMF from time zero on. See [`Inverter::source`].
    pub inverter: Option<Inverter>,
}

/// What a source holds at its bus before time zero. Powers are delivered, in watts and vars.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Flow {
    /// Both powers.
    Power {
        /// Of all three phases.
        active: f64,
        /// Likewise.
        reactive: f64,
    },
    /// The active power and [`Source::voltage`].
    PowerAndVoltage {
        /// Of all three phases.
        active: f64,
    },
    /// [`Source::voltage`] and [`Source::angle`], with whatever power the network lacks.
    Slack,
}

impl Source {
    /// A clean source with the same impedance in every sequence.
    pub fn new(bus: Bus, voltage: f64, angle: f64, impedance: Impedance) -> Self {
        Self {
            bus,
            voltage,
            angle,
            positive: impedance,
            zero: impedance,
            neutral: Neutral::Solid,
            swing: None,
            distortion: Vec::new(),
            flow: None,
            inverter: None,
        }
    }
}

/// A further three-phase set of sinusoids in a source's EMF.
///
/// Where phase A's fundamental is V·sin θ, it adds share·V·sin(order·θ + angle).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distortion {
    /// The multiple of the power frequency.
    pub order: u32,
    /// Each phase lags the one before by this many thirds of a turn: 1 is positive sequence,
    /// 2 negative and 0 zero.
    pub sequence: u32,
    /// Of the fundamental's amplitude.
    pub share: f64,
    /// In radians.
    pub angle: f64,
}

impl Distortion {
    /// A balanced harmonic, in the sequence that its order gives it.
    pub fn harmonic(order: u32, share: f64, angle: f64) -> Self {
        Self { order, sequence: order % 3, share, angle }
    }

    /// A negative-sequence voltage at the power frequency.
    pub fn unbalance(share: f64, angle: f64) -> Self {
        Self { order: 1, sequence: 2, share, angle }
    }
}

/// Equipment from the three phases to earth. To switch one, give it a bus and a breaker of its own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shunt {
    /// Where it is connected.
    pub at: Point,
    /// What it is.
    pub kind: ShuntKind,
    /// How its star point is earthed. An arrester's is always solid.
    pub neutral: Neutral,
    /// If set, a load flow resizes a shunt on a bus, so that before time zero it draws the power
    /// that it would at this voltage: line to line, RMS, in volts.
    pub constant_power: Option<f64>,
}

impl Shunt {
    /// Equipment of `kind` at a point.
    pub fn new(at: Point, kind: ShuntKind) -> Self {
        Self { at, kind, neutral: Neutral::Solid, constant_power: None }
    }
}

/// The kinds of [`Shunt`], each a star of equal phases.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ShuntKind {
    /// A load or a reactor.
    Impedance {
        /// Of each phase.
        phase: Impedance,
        /// From the star point to earth.
        neutral: Impedance,
    },
    /// An earthed capacitor bank.
    Capacitor {
        /// Of each phase, in farads.
        capacitance: f64,
        /// In series with it, in ohms.
        resistance: f64,
    },
    /// A surge arrester on each phase.
    Arrester(Varistor),
    /// An earthing transformer with this zero-sequence impedance in each phase. It passes no
    /// current of the other sequences.
    Zigzag(Impedance),
}

/// A metal-oxide varistor: i = current · (v / voltage)^exponent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Varistor {
    /// The protective level, in peak volts.
    pub voltage: f64,
    /// The current at that level, in peak amperes.
    pub current: f64,
    /// Above 1; typically 20 to 50.
    pub exponent: f64,
}

impl Varistor {
    /// A varistor that draws `current` at `voltage`.
    pub fn new(voltage: f64, current: f64, exponent: f64) -> Self {
        Self { voltage, current, exponent }
    }

    pub(crate) fn current_at(self, voltage: f64) -> f64 {
        (self.current * (voltage.abs() / self.voltage).powf(self.exponent)).copysign(voltage)
    }
}

/// A capacitor in each phase between two buses.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SeriesCapacitor {
    /// Its two sides.
    pub buses: [Bus; 2],
    /// In farads.
    pub capacitance: f64,
    /// Across each capacitor.
    pub varistor: Option<Varistor>,
}

impl SeriesCapacitor {
    /// An unprotected capacitor.
    pub fn new(from: Bus, to: Bus, capacitance: f64) -> Self {
        Self { buses: [from, to], capacitance, varistor: None }
    }
}

/// How a transformer's three windings on one side are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Connection {
    /// YN.
    EarthedStar,
    /// Y.
    Star,
    /// D.
    Delta,
}

/// One side of a transformer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Winding {
    /// Where it is connected.
    pub bus: Bus,
    /// Rated, line to line, RMS, in volts.
    pub voltage: f64,
    /// Star or delta.
    pub connection: Connection,
    /// How the star point of a [`Connection::EarthedStar`] is earthed.
    pub neutral: Neutral,
}

impl Winding {
    /// A winding rated at `voltage`.
    pub fn new(bus: Bus, voltage: f64, connection: Connection) -> Self {
        Self { bus, voltage, connection, neutral: Neutral::Solid }
    }
}

/// A bank of three two-winding transformers. Impedances are per phase of the primary's
/// equivalent star, and the core is modelled at the primary's terminals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transformer {
    /// The side that impedances and fluxes are referred to.
    pub primary: Winding,
    /// The other side.
    pub secondary: Winding,
    /// The secondary lags by this many twelfths of a turn: odd if just one side is a delta,
    /// and otherwise even.
    pub clock: u32,
    /// A phase shifter's further lag, in radians. The negative sequence leads by as much.
    pub shift: f64,
    /// Winding resistance and leakage inductance.
    pub leakage: Impedance,
    /// Of the unsaturated core, in henries.
    pub magnetising_inductance: f64,
    /// The core is linear without it.
    pub saturation: Option<Saturation>,
}

impl Transformer {
    /// A transformer with a linear core.
    pub fn new(
        primary: Winding,
        secondary: Winding,
        clock: u32,
        leakage: Impedance,
        magnetising_inductance: f64,
    ) -> Self {
        Self {
            primary,
            secondary,
            clock,
            shift: 0.0,
            leakage,
            magnetising_inductance,
            saturation: None,
        }
    }
}

/// The second slope of a core's magnetising curve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Saturation {
    /// The flux linkage at the knee, in peak volt-seconds.
    pub knee_flux: f64,
    /// The slope beyond it, in henries.
    pub air_core_inductance: f64,
    /// Left in each limb at time zero, in volt-seconds. A limb that is in service by then has none.
    pub residual_flux: [f64; 3],
}

impl Saturation {
    /// A core with no residual flux.
    pub fn new(knee_flux: f64, air_core_inductance: f64) -> Self {
        Self { knee_flux, air_core_inductance, residual_flux: [0.0; 3] }
    }
}

/// A part of a case that is not linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NonlinearPart {
    /// The core of this one of [`Network::transformers`](super::Network::transformers).
    Core(usize),
    /// This one of [`Network::shunts`](super::Network::shunts).
    Arrester(usize),
    /// Across this one of [`Network::series_capacitors`](super::Network::series_capacitors).
    Varistor(usize),
    /// Of this one of [`Case::recorders`](super::Case::recorders).
    CurrentTransformer(usize),
    /// A path of an arcing or high-impedance fault.
    Fault,
}
