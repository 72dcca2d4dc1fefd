//! A circuit's nodal equations, as a part of a [`Program`].

use std::cell::Cell;

use nalgebra::Matrix3;

use super::lines::TwoPort;
use super::program::{ONE, Part, Program, Term, Value, ZERO, real};
use crate::circuit::{
    Branch, Circuit, Current, LEAKAGE, Law, Node, Probe, Terminal, balanced, node,
};
use crate::model::{Channel, Impedance};
use crate::nodal::Pattern;

/// The upper half of the symmetric matrix, in the order of elimination, with the injected currents
/// as a last column. An entry is kept as its terms until its row is the pivot.
pub(super) struct Equations {
    /// Each node's row. Earth has none.
    places: Vec<Option<usize>>,
    /// Each term with its column.
    rows: Vec<Vec<(usize, Term)>>,
}

impl Equations {
    /// Of all but the switches. There is a two-port for each section.
    pub fn new(
        program: &mut Program,
        s: Value,
        circuit: &Circuit,
        pattern: &Pattern,
        two_ports: &[TwoPort],
    ) -> Self {
        let mut places = vec![None; 3 * circuit.terminals];
        let nodes = pattern.pivots.iter().flat_map(|pivot| node(pivot.0, 0)..node(pivot.0, 3));
        nodes.enumerate().for_each(|(place, node)| places[node] = Some(place));
        let leaking = |place| vec![(place, (real(LEAKAGE), ONE))];
        let mut equations =
            Self { places, rows: (0..3 * pattern.pivots.len()).map(leaking).collect() };
        circuit.branches.iter().for_each(|branch| equations.add_branch(program, s, branch));
        for (section, two_port) in circuit.sections.iter().zip(two_ports) {
            let nodes = || section.ends.iter().flat_map(|end| nodes_of(end)).enumerate();
            for (row, a) in nodes() {
                nodes()
                    .for_each(|(column, b)| equations.add(a, b, (ONE, two_port.at(row, column))));
            }
        }
        equations
    }

    /// Callers add the whole symmetric matrix.
    fn add(&mut self, row: Node, column: Node, term: Term) {
        if let (Some(row), Some(column)) = (self.places[row], self.places[column])
            && row <= column
            && term.0 != ZERO
        {
            self.rows[row].push((column, term));
        }
    }

    fn add_branch(&mut self, program: &mut Program, s: Value, branch: &Branch) {
        let mut inductive = |Impedance { resistance, inductance }| {
            let impedance = program.linear(resistance, inductance, s);
            program.quotient(1.0, impedance)
        };
        let sequences = match branch.law {
            Law::Inductive { positive, zero } if positive == zero => {
                vec![(Matrix3::identity(), inductive(positive))]
            }
            Law::Inductive { positive, zero } => vec![
                (balanced(1.0, 0.0), inductive(positive)),
                (balanced(0.0, 1.0), inductive(zero)),
            ],
            Law::Capacitive { resistance, capacitance } => {
                let reactance = program.quotient(1.0 / capacitance, s);
                let impedance = program.linear(resistance, 1.0, reactance);
                vec![(Matrix3::identity(), program.quotient(1.0, impedance))]
            }
        };
        for (share, admittance) in sequences {
            for (row, left) in &branch.taps {
                for (column, right) in &branch.taps {
                    for (entry, &weight) in (left.transpose() * share * right).iter().enumerate() {
                        let (a, b) = (node(*row, entry % 3), node(*column, entry / 3));
                        self.add(a, b, (real(weight), admittance));
                    }
                }
            }
        }
    }

    /// A conductance in parallel with a current source, both from `from` to `to`.
    pub fn add_switch(&mut self, from: Node, to: Node, conductance: f64, source: Value) {
        let injected = self.rows.len();
        for (row, sign) in [(from, 1.0), (to, -1.0)] {
            self.add(row, from, (real(sign * conductance), ONE));
            self.add(row, to, (real(-sign * conductance), ONE));
            if let Some(row) = self.places[row].filter(|_| source != ZERO) {
                self.rows[row].push((injected, (real(-sign), source)));
            }
        }
    }

    /// Each node's voltage, by Gauss's elimination. A passive network needs no pivoting.
    pub fn solve(mut self, program: &mut Program) -> Voltages {
        let size = self.rows.len();
        let mut multipliers: Vec<Vec<(usize, Value)>> = Vec::with_capacity(size);
        for pivot in 0..size {
            let mut row = std::mem::take(&mut self.rows[pivot]);
            row.sort_by_key(|term| term.0);
            let columns = || row.chunk_by(|a, b| a.0 == b.0);
            let mut key = Vec::with_capacity(5 * row.len());
            for terms in columns() {
                key.push(terms.len() as u64);
                terms.iter().for_each(|(_, (a, b))| key.extend([a.key(), b.key()].as_flattened()));
            }
            // The entries beside the diagonal, and then their multipliers.
            let values = program.once((Part::Pivot, key), |program| {
                let mut sums: Vec<Value> =
                    columns().map(|terms| program.sum(terms.iter().map(|term| term.1))).collect();
                let scale = program.quotient(-1.0, sums.remove(0));
                let multipliers: Vec<Value> =
                    sums.iter().map(|&entry| program.product(scale, entry)).collect();
                [sums, multipliers].concat()
            });
            let (entries, factors) = values.split_at(values.len() / 2);
            let factors: Vec<(usize, Value)> =
                columns().skip(1).map(|terms| terms[0].0).zip(factors.iter().copied()).collect();
            for (at, &(below, multiplier)) in factors.iter().enumerate().filter(|it| it.1.0 < size)
            {
                let rest = factors[at..].iter().zip(&entries[at..]);
                self.rows[below]
                    .extend(rest.map(|(&(column, _), &entry)| (column, (multiplier, entry))));
            }
            multipliers.push(factors);
        }
        // The injected currents are on the other side of the equation.
        let mut known = vec![Cell::new(None); size];
        known.push(Cell::new(Some(real(-1.0))));
        Voltages { places: self.places, multipliers, known }
    }
}

/// Each is worked out when it is first asked for, since few are.
pub(super) struct Voltages {
    places: Vec<Option<usize>>,
    multipliers: Vec<Vec<(usize, Value)>>,
    known: Vec<Cell<Option<Value>>>,
}

impl Voltages {
    fn at(&self, program: &mut Program, node: Node) -> Value {
        let Some(place) = self.places[node] else { return ZERO };
        let mut wanted = vec![place];
        while let Some(&pivot) = wanted.last() {
            let row = self.multipliers[pivot].iter();
            match row.clone().find(|&&(column, _)| self.known[column].get().is_none()) {
                Some(&(column, _)) => wanted.push(column),
                None if self.known[pivot].get().is_some() => drop(wanted.pop()),
                None => {
                    let terms =
                        row.filter_map(|&(column, it)| Some((it, self.known[column].get()?)));
                    self.known[pivot].set(Some(program.sum(terms)));
                }
            }
        }
        self.known[place].get().unwrap_or(ZERO)
    }

    pub fn across(&self, program: &mut Program, from: Node, to: Node) -> Value {
        let terms = [(ONE, self.at(program, from)), (real(-1.0), self.at(program, to))];
        program.sum(terms)
    }

    pub fn measure(
        &self,
        program: &mut Program,
        (circuit, two_ports): (&Circuit, &[TwoPort]),
        switch_currents: &[Value],
        probe: Probe,
        channel: Channel,
    ) -> Value {
        let phase = channel.phase();
        match probe.current {
            _ if !channel.is_current() => self.at(program, node(probe.terminal, phase)),
            Current::Unmeasured => ZERO,
            Current::Switches(first) => switch_currents[first + phase],
            Current::Section { section, end, group } => {
                let ends = &circuit.sections[section].ends;
                let row = 3 * (end * ends[0].len() + group) + phase;
                let nodes = ends.iter().flat_map(|end| nodes_of(end)).enumerate();
                let terms: Vec<Term> = nodes
                    .map(|(at, node)| (two_ports[section].at(row, at), self.at(program, node)))
                    .collect();
                program.sum(terms)
            }
        }
    }
}

fn nodes_of(terminals: &[Terminal]) -> impl Iterator<Item = Node> {
    terminals.iter().flat_map(|&terminal| node(terminal, 0)..node(terminal, 3))
}
