//! What a current drawn from any place does at the recorders, at the power frequency.
//!
//! One factorisation gives the response to each sequence at every bus. A current drawn at x along a
//! line of length l acts on the rest of the network as sinh γ(l − x) / sinh γl of it drawn at the
//! start and sinh γx / sinh γl at the end. Coupling between the sequences is left out.

use std::array::from_fn;
use std::f64::consts::{SQRT_2, TAU};

use crate::circuit::{Circuit, Current, Terminal};
use crate::error::Result;
use crate::matrix::Complex;
use crate::model::Case;
use crate::phasor::{self, Factorised, Phasors, Solution, TwoPorts};
use crate::steady::prepare;

/// Phase A's zero, positive and negative sequence.
type Sequences = [Complex; 3];

/// The network as one place sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transfer {
    /// The positive sequence there before time zero, as an RMS phasor.
    pub voltage: Complex,
    /// Thévenin's.
    pub impedances: Sequences,
    /// The change in each recorder's voltage and current for an ampere that is drawn there.
    pub recorders: Vec<[Sequences; 2]>,
}

/// The [`Transfer`] of every place in a network.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transfers {
    /// The positive sequence of each recorder's voltage and current before time zero.
    pub before: Vec<[Complex; 2]>,
    /// By [`Bus::index`](crate::Bus::index).
    pub buses: Vec<Transfer>,
    /// Each line's circuits.
    lines: Vec<Vec<Span>>,
}

#[derive(Clone, Debug)]
struct Span {
    /// On the line's side of any recorder.
    ends: [Transfer; 2],
    /// The sum of the transfer impedances from each end to the other.
    across: Sequences,
    /// The whole length's series impedance, and γl.
    series: Sequences,
    angle: Sequences,
}

impl Transfers {
    /// At a `share` of a line from its start.
    pub fn on_line(&self, line: usize, circuit: usize, share: f64) -> Transfer {
        let Span { ends: [start, end], across, series, angle } = &self.lines[line][circuit];
        let [a, b] =
            [1.0 - share, share].map(|part| angle.map(|it| (it * part).sinh() / it.sinh()));
        let impedance = |s: usize| {
            let between = across[s] + series[s] * angle[s].sinh() / angle[s];
            a[s] * a[s] * start.impedances[s]
                + b[s] * b[s] * end.impedances[s]
                + a[s] * b[s] * between
        };
        let mixed = |(start, end): (&[Sequences; 2], &[Sequences; 2])| {
            from_fn(|quantity| from_fn(|s| a[s] * start[quantity][s] + b[s] * end[quantity][s]))
        };
        Transfer {
            voltage: a[1] * start.voltage + b[1] * end.voltage,
            impedances: from_fn(impedance),
            recorders: start.recorders.iter().zip(&end.recorders).map(mixed).collect(),
        }
    }
}

impl Case {
    /// Those of its network before time zero. Its fault plays no part.
    #[doc(hidden)]
    pub fn transfers(&self) -> Result<Transfers> {
        let mut quiet = Self { fault: None, ..self.clone() };
        quiet.keep_only_fault();
        let (circuit, tones) = prepare(&quiet)?;
        let (frequency, steady) = (circuit.frequency, &tones[0]);
        let (s, pattern) = (Complex::new(0.0, TAU * frequency), phasor::pattern(&circuit));
        let conductances = circuit.initial_conductances();
        let two_ports = TwoPorts::new(&circuit, s, |line_type| line_type.steady_modes(frequency))?;
        let factorised = Factorised::new(&circuit, &pattern, s, &conductances, two_ports);
        let draw = |terminal: Terminal| -> [Solution; 3] {
            from_fn(|sequence| {
                let mut injected = vec![Phasors::zeros(); circuit.terminals];
                injected[terminal] = -Phasors::from(unit(sequence));
                factorised.solve(injected)
            })
        };
        let drawn = Vec::from_iter((0..circuit.terminals).map(draw));
        let impedances = |from: Terminal, to: Terminal| -> Sequences {
            from_fn(|s| -component(drawn[from][s].voltages[to].as_slice(), s))
        };
        let at = |terminal: Terminal| Transfer {
            voltage: component(steady.voltages[terminal].as_slice(), 1) / SQRT_2,
            impedances: impedances(terminal, terminal),
            recorders: seen(&circuit, &conductances, &drawn[terminal]),
        };

        let mut lines = Vec::new();
        for (index, line) in self.network.lines.iter().enumerate() {
            let mut own =
                (0..circuit.sections.len()).filter(|&it| circuit.sections[it].line == index);
            let first = own.next().expect("a line has a section");
            let sections = [first, own.next_back().unwrap_or(first)];
            let constants = line.line_type.constants(frequency)?;
            let span = |group: usize| {
                let terminals = [0, 1].map(|end| circuit.sections[sections[end]].ends[end][group]);
                let mut ends = terminals.map(at);
                for (end, transfer) in ends.iter_mut().enumerate() {
                    let here = Current::Section { section: sections[end], end, group };
                    let recorders = transfer.recorders.iter_mut().zip(&circuit.probes);
                    for ([_, current], _) in recorders.filter(|(_, probe)| probe.current == here) {
                        *current = current.map(|section| section + 1.0);
                    }
                }
                let values = constants.sequences[group];
                let whole =
                    |zero, positive| [zero, positive, positive].map(|it: Complex| it * line.length);
                let series = whole(values.zero_impedance, values.positive_impedance);
                let shunt = whole(values.zero_admittance, values.positive_admittance);
                let [forth, back] =
                    [0, 1].map(|end| impedances(terminals[end], terminals[1 - end]));
                let angle = from_fn(|s| (series[s] * shunt[s]).sqrt());
                Span { ends, across: from_fn(|s| forth[s] + back[s]), series, angle }
            };
            lines.push((0..line.circuits.len()).map(span).collect());
        }
        let before = |probe: &[Complex; 6]| [0, 3].map(|at| component(&probe[at..], 1) / SQRT_2);
        Ok(Transfers {
            before: steady.probes.iter().map(before).collect(),
            buses: (1..=self.network.buses).map(at).collect(),
            lines,
        })
    }
}

/// What each recorder has of each sequence's solution.
fn seen(circuit: &Circuit, conductances: &[f64], solutions: &[Solution; 3]) -> Vec<[Sequences; 2]> {
    let measure = |&probe| {
        let channels = solutions.each_ref().map(|solution| {
            solution.measure(circuit, probe, |index| {
                let switch = &circuit.switches[index];
                conductances[index] * (solution.voltage(switch.from) - solution.voltage(switch.to))
            })
        });
        [0, 3].map(|at| from_fn(|s| component(&channels[s][at..], s)))
    };
    circuit.probes.iter().map(measure).collect()
}

/// The three phases of a sequence whose phase A is 1.
fn unit(sequence: usize) -> [Complex; 3] {
    from_fn(|phase| Complex::cis(-TAU / 3.0 * (phase * sequence) as f64))
}

/// One sequence of the first three `phases`.
fn component(phases: &[Complex], sequence: usize) -> Complex {
    phases.iter().zip(unit(sequence)).map(|(phase, unit)| phase * unit.conj()).sum::<Complex>()
        / 3.0
}
