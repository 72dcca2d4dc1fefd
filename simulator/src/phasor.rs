//! A circuit solved at one complex frequency, with the exact equations of its lines.

use std::sync::Arc;

use nalgebra::Vector3;

use crate::LineType;
use crate::circuit::{Circuit, Current, Node, Probe, Section, Terminal, pairs};
use crate::constants::{FixedMode, Modes};
use crate::error::Result;
use crate::matrix::{Complex, ComplexMatrix, inverse};
use crate::model::LineModel;
use crate::nodal::{Nodal, Pattern};

pub(crate) type Phasors = Vector3<Complex>;

pub(crate) fn pattern(circuit: &Circuit) -> Pattern {
    pattern_ending_with(circuit, None)
}

pub(crate) fn pattern_ending_with(circuit: &Circuit, last: Option<Terminal>) -> Pattern {
    let sections =
        circuit.sections.iter().flat_map(|section| pairs(section.ends.iter().flatten().copied()));
    Pattern::new(circuit.terminals, circuit.couplings().chain(sections), last)
}

/// The admittances from one end's voltages to the currents into that end, and into the other.
struct TwoPort {
    own: ComplexMatrix,
    across: ComplexMatrix,
}

impl TwoPort {
    fn new(
        section: &Section,
        s: Complex,
        power_frequency: f64,
        modes: &mut impl FnMut(&LineType) -> Arc<Modes>,
    ) -> Result<Self> {
        let length = section.length;
        if section.model == LineModel::FrequencyDependent {
            let modes = modes(&section.line_type);
            let admittances = |sign| {
                modes.admittance(|gamma| {
                    from_halves(sign, tanh(gamma * length / 2.0), tanh(gamma * length / 2.0).inv())
                })
            };
            return Ok(Self { own: admittances(1.0), across: admittances(-1.0) });
        }
        let fixed = section.line_type.fixed_constants(power_frequency)?;
        if section.model == LineModel::Bergeron {
            let halves: Vec<(Complex, Complex)> =
                fixed.modes.iter().map(|mode| bergeron_halves(mode, length, s)).collect();
            let admittances =
                |sign| fixed.admittance(|mode| from_halves(sign, halves[mode].0, halves[mode].1));
            return Ok(Self { own: admittances(1.0), across: admittances(-1.0) });
        }
        let series =
            inverse(&fixed.resistance.zip_map(&fixed.inductance, |r, l| (r + s * l) * length));
        Ok(Self { own: &series + fixed.capacitance.map(|c| s * c * length / 2.0), across: -series })
    }
}

/// A symmetric two-port follows from its half with the middle open and with it shorted.
fn from_halves(sign: f64, open: Complex, shorted: Complex) -> Complex {
    (open + sign * shorted) / 2.0
}

/// The admittances of R/4, half the lossless line and R/4, open and shorted.
fn bergeron_halves(mode: &FixedMode, length: f64, s: Complex) -> (Complex, Complex) {
    let (surge, quarter) = (mode.surge_impedance, mode.resistance * length / 4.0);
    let t = tanh(s * mode.slowness * length / 2.0);
    (
        t / (quarter * t + surge),
        (quarter + surge * (quarter + surge * t) / (surge + quarter * t)).inv(),
    )
}

/// `Complex::tanh` overflows on a long, lossy line.
fn tanh(z: Complex) -> Complex {
    if z.re > 20.0 { Complex::ONE } else { z.tanh() }
}

/// Every section of a circuit at one complex frequency.
#[derive(Clone)]
pub(crate) struct TwoPorts(Arc<[TwoPort]>);

impl TwoPorts {
    /// `modes` gives a line type's modes at `s`.
    pub fn new(
        circuit: &Circuit,
        s: Complex,
        mut modes: impl FnMut(&LineType) -> Arc<Modes>,
    ) -> Result<Self> {
        let two_port = |section| TwoPort::new(section, s, circuit.frequency, &mut modes);
        circuit.sections.iter().map(two_port).collect::<Result<_>>().map(Self)
    }
}

/// The nodal matrix. `conductances` are the switches'.
pub(crate) fn admittances<'a>(
    circuit: &Circuit,
    pattern: &'a Pattern,
    s: Complex,
    conductances: &[f64],
    two_ports: &TwoPorts,
) -> Nodal<'a, Complex> {
    let mut nodal = Nodal::new(pattern);
    for branch in &circuit.branches {
        nodal.add_branch(&branch.taps, &branch.law.admittance(s));
    }
    for (switch, &conductance) in circuit.switches.iter().zip(conductances) {
        nodal.add_conductance(switch.from, switch.to, conductance);
    }
    for (section, two_port) in circuit.sections.iter().zip(&*two_ports.0) {
        for (near, far) in [(0, 1), (1, 0)] {
            nodal.add(&section.ends[near], &section.ends[near], |row, column| {
                two_port.own[(row, column)]
            });
            nodal.add(&section.ends[near], &section.ends[far], |row, column| {
                two_port.across[(row, column)]
            });
        }
    }
    nodal
}

impl Circuit {
    /// Of each switch, before time zero.
    pub fn initial_conductances(&self) -> Vec<f64> {
        self.switches.iter().map(|switch| switch.initial_conductance()).collect()
    }
}

/// A circuit at one complex frequency, ready for any injected currents.
pub(crate) struct Factorised<'a> {
    nodal: Nodal<'a, Complex>,
    two_ports: TwoPorts,
}

impl<'a> Factorised<'a> {
    /// `conductances` are the switches'.
    pub fn new(
        circuit: &Circuit,
        pattern: &'a Pattern,
        s: Complex,
        conductances: &[f64],
        two_ports: TwoPorts,
    ) -> Self {
        let mut nodal = admittances(circuit, pattern, s, conductances, &two_ports);
        nodal.factorise();
        Self { nodal, two_ports }
    }

    pub fn solve(&self, mut injected: Vec<Phasors>) -> Solution {
        self.nodal.solve(&mut injected);
        Solution { voltages: injected, two_ports: self.two_ports.clone() }
    }
}

/// A circuit's answer to injected currents.
pub(crate) struct Solution {
    pub voltages: Vec<Phasors>,
    two_ports: TwoPorts,
}

impl Solution {
    /// `conductances` are the switches'. `modes` gives a line type's modes at `s`.
    pub fn new(
        circuit: &Circuit,
        pattern: &Pattern,
        s: Complex,
        conductances: &[f64],
        injected: Vec<Phasors>,
        modes: impl FnMut(&LineType) -> Arc<Modes>,
    ) -> Result<Self> {
        let two_ports = TwoPorts::new(circuit, s, modes)?;
        Ok(Factorised::new(circuit, pattern, s, conductances, two_ports).solve(injected))
    }

    pub fn voltage(&self, node: Node) -> Complex {
        self.voltages[node / 3][node % 3]
    }

    /// The probe's three voltages and three currents.
    pub fn measure(
        &self,
        circuit: &Circuit,
        probe: Probe,
        switch_current: impl Fn(usize) -> Complex,
    ) -> [Complex; 6] {
        let current = |phase: usize| match probe.current {
            Current::Unmeasured => Complex::ZERO,
            Current::Switches(first) => switch_current(first + phase),
            Current::Section { section, end, group } => {
                let (ends, TwoPort { own, across }) =
                    (&circuit.sections[section].ends, &self.two_ports.0[section]);
                let row = 3 * group + phase;
                let voltage = |end: usize, conductor: usize| {
                    self.voltages[ends[end][conductor / 3]][conductor % 3]
                };
                (0..own.ncols())
                    .map(|column| {
                        own[(row, column)] * voltage(end, column)
                            + across[(row, column)] * voltage(1 - end, column)
                    })
                    .sum()
            }
        };
        std::array::from_fn(|channel| {
            if channel < 3 { self.voltages[probe.terminal][channel] } else { current(channel - 3) }
        })
    }
}
