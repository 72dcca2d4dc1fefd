//! A case reduced to a few kinds of element between numbered terminals.
//!
//! The steady state, the time-domain engine and the frequency-domain solver all start from this.
//! A terminal is three nodes: a bus's phases, or the three sheaths at a cable's end.

mod equipment;
mod events;
mod fault;
mod lines;
mod neutral;
mod pulse;
mod series_poles;
mod validate;
mod validate_events;

use std::sync::Arc;

use foldhash::HashMap;
use nalgebra::Matrix3;

pub(crate) use self::pulse::Pulse;
pub(crate) use self::series_poles::{CurrentZero, Graze};
use crate::LineType;
use crate::error::Result;
use crate::matrix::Complex;
use crate::model::{
    Bus, Case, FaultPath, Impedance, Inverter, LineEnd, LineModel, NonlinearPart, Point,
    Saturation, Schedule, Varistor,
};
use crate::nodal::Number;

/// A closed switch, a bolted fault or an ideal source has this many ohms. It is far below any
/// real contact's effect, and leaves eight digits for the rest of the network.
pub(crate) const LEAST_RESISTANCE: f64 = 1e-4;

/// Siemens from every node to earth, so that a dead or unearthed part has a voltage.
pub(crate) const LEAKAGE: f64 = 1e-9;

pub(crate) type Terminal = usize;

/// The terminal whose voltages are zero.
pub(crate) const EARTH: Terminal = 0;

/// Three times its terminal, plus its phase.
pub(crate) type Node = usize;

pub(crate) fn node(terminal: Terminal, phase: usize) -> Node {
    3 * terminal + phase
}

fn terminal_of(bus: Bus) -> Terminal {
    bus.index() + 1
}

/// Equal circuits answer an excitation equally: the sources' voltages are not part of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Circuit {
    pub sections: Vec<Section>,
    pub switches: Vec<Switch>,
    /// The sources' impedances come first, in their order.
    pub branches: Vec<Branch>,
    pub nonlinear: Vec<NonlinearBranch>,
    /// Each with its place among the sources.
    pub inverters: Vec<(usize, Inverter)>,
    /// One for each recorder.
    pub probes: Vec<Probe>,
    /// The first of each breaker's three switches.
    pub breakers: Vec<usize>,
    pub fault_point: Option<Terminal>,
    /// Earth included.
    pub terminals: usize,
    pub frequency: f64,
}

/// Three equal lumped impedances, which may be coupled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Branch {
    /// The voltages across the branch are the sum of matrix × terminal voltages.
    pub taps: Vec<(Terminal, Matrix3<f64>)>,
    pub law: Law,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Inductive { positive: Impedance, zero: Impedance },
    Capacitive { resistance: f64, capacitance: f64 },
}

impl Law {
    pub fn admittance(&self, s: Complex) -> Matrix3<Complex> {
        let of = |sequence: Impedance| (sequence.resistance + s * sequence.inductance).inv();
        match *self {
            Self::Inductive { positive, zero } => balanced(of(positive), of(zero)),
            Self::Capacitive { resistance, capacitance } => {
                Matrix3::from_diagonal_element((resistance + (s * capacitance).inv()).inv())
            }
        }
    }
}

/// The phase matrix with these positive- and zero-sequence values.
pub(crate) fn balanced<T: Number>(positive: T, zero: T) -> Matrix3<T> {
    Matrix3::from_diagonal_element(positive).add_scalar((zero - positive).unscale(3.0))
}

/// A uniform stretch of line.
#[derive(Clone, Debug)]
pub(crate) struct Section {
    pub length: f64,
    /// The line that it is part of.
    pub line: usize,
    pub line_type: Arc<LineType>,
    /// A pi section is always a single one.
    pub model: LineModel,
    /// At each end, a terminal for every three conductors.
    pub ends: [Vec<Terminal>; 2],
}

impl PartialEq for Section {
    fn eq(&self, other: &Self) -> bool {
        let key = |section: &Self| (section.length, section.line_type.fingerprint, section.model);
        key(self) == key(other) && self.ends == other.ends
    }
}

/// A breaker's pole, a fault's path, a break in a conductor, or a stroke.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Switch {
    pub from: Node,
    pub to: Node,
    /// When closed.
    pub conductance: f64,
    pub schedule: Schedule,
    /// A current that it forces from time zero on. It then has no conductance.
    pub pulse: Option<Pulse>,
}

impl Switch {
    pub fn initial_conductance(&self) -> f64 {
        if self.schedule.closed { self.conductance } else { 0.0 }
    }

    /// The time of its first command to open.
    pub fn opening_command(&self) -> Option<f64> {
        self.schedule.commands.get(usize::from(!self.schedule.closed)).copied()
    }
}

/// A branch that carries no current in the steady state.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NonlinearBranch {
    /// Its voltage is this weighted sum of node voltages.
    pub port: Vec<(Node, f64)>,
    pub law: NonlinearLaw,
    pub part: NonlinearPart,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NonlinearLaw {
    Varistor(Varistor),
    /// What one limb draws beyond its linear magnetising current.
    Core {
        saturation: Saturation,
        limb: usize,
        magnetising_inductance: f64,
    },
    Fault {
        path: FaultPath,
        resistance: f64,
        strikes: f64,
        clears: f64,
    },
}

/// Where a recorder's signals come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Probe {
    pub terminal: Terminal,
    pub current: Current,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Current {
    Unmeasured,
    /// Into three conductors of a section.
    Section {
        section: usize,
        end: usize,
        group: usize,
    },
    /// Through this switch and the next two.
    Switches(usize),
}

impl Circuit {
    pub fn new(case: &Case) -> Result<Self> {
        case.validate()?;
        let network = &case.network;
        let circuit =
            Self { terminals: network.buses + 1, frequency: network.frequency, ..Self::default() };
        let mut builder = Builder { case, circuit, line_ends: HashMap::default() };
        builder.add_sources();
        builder.add_breakers();
        (0..network.lines.len()).for_each(|line| builder.add_line(line));
        builder.add_bus_events();
        builder.add_shunts();
        builder.add_series_capacitors();
        builder.add_transformers();
        builder.circuit.probes =
            case.recorders.iter().map(|recorder| builder.probe(recorder.at)).collect();
        Ok(builder.circuit)
    }

    /// The terminal whose phase A the inception angle falls back on.
    pub fn reference(case: &Case) -> Terminal {
        terminal_of(case.reference_bus.unwrap_or(case.network.sources[0].bus))
    }

    /// The pairs of terminals that share an element.
    pub fn couplings(&self) -> impl Iterator<Item = (Terminal, Terminal)> {
        let branches =
            self.branches.iter().flat_map(|branch| pairs(branch.taps.iter().map(|tap| tap.0)));
        let switches = self.switches.iter().map(|switch| (switch.from / 3, switch.to / 3));
        branches.chain(switches)
    }
}

/// Every two of `terminals`.
pub(crate) fn pairs(
    terminals: impl Iterator<Item = Terminal> + Clone,
) -> impl Iterator<Item = (Terminal, Terminal)> {
    terminals
        .clone()
        .enumerate()
        .flat_map(move |(index, a)| terminals.clone().take(index).map(move |b| (a, b)))
}

struct Builder<'a> {
    case: &'a Case,
    circuit: Circuit,
    line_ends: HashMap<LineEnd, Probe>,
}

impl Builder<'_> {
    fn add_terminal(&mut self) -> Terminal {
        self.circuit.terminals += 1;
        self.circuit.terminals - 1
    }

    /// Returns the first of the three switches.
    fn add_poles(&mut self, from: Terminal, to: Terminal, poles: &[Schedule; 3]) -> usize {
        for (phase, schedule) in poles.iter().enumerate() {
            let (from, to) = (node(from, phase), node(to, phase));
            self.circuit.switches.push(Switch {
                from,
                to,
                conductance: 1.0 / LEAST_RESISTANCE,
                schedule: schedule.clone(),
                pulse: None,
            });
        }
        self.circuit.switches.len() - 3
    }

    fn add_breakers(&mut self) {
        for breaker in &self.case.network.breakers {
            let far_side = match breaker.to {
                Point::Bus(bus) => terminal_of(bus),
                Point::LineEnd(_) => self.add_terminal(),
            };
            let first = self.add_poles(terminal_of(breaker.bus), far_side, &breaker.poles);
            self.circuit.breakers.push(first);
            if let Point::LineEnd(end) = breaker.to {
                self.line_ends
                    .insert(end, Probe { terminal: far_side, current: Current::Switches(first) });
            }
        }
    }

    fn known_end(&self, end: LineEnd) -> Option<Probe> {
        self.line_ends.get(&end).copied()
    }

    fn probe(&self, point: Point) -> Probe {
        match point {
            Point::Bus(bus) => Probe { terminal: terminal_of(bus), current: Current::Unmeasured },
            Point::LineEnd(end) => {
                self.known_end(end).expect("the lines are built, and the case is valid")
            }
        }
    }
}
