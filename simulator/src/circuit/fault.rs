//! A fault as switches, or as non-linear branches.

use super::{
    Builder, LEAST_RESISTANCE, Node, NonlinearBranch, NonlinearLaw, Switch, Terminal, node,
};
use crate::model::{Fault, FaultPath, FaultType, NonlinearPart, Schedule};

/// A path that a fault may take, and when it does.
struct Path {
    from: Node,
    to: Node,
    strikes: Option<f64>,
}

impl Builder<'_> {
    /// `terminals` are those of the line's conductors at the fault, whose times count from `start`.
    pub(super) fn add_fault(&mut self, fault: &Fault, start: f64, terminals: &[Terminal]) {
        let clears = fault.clears.map(|time| start + time);
        for Path { from, to, strikes } in self.paths(fault, terminals) {
            let strikes = strikes.map(|time| start + time);
            if fault.path == FaultPath::Resistive {
                let commands = strikes
                    .map_or(Vec::new(), |strikes| [strikes].into_iter().chain(clears).collect());
                let conductance = 1.0 / fault.resistance.max(LEAST_RESISTANCE);
                self.circuit.switches.push(Switch {
                    from,
                    to,
                    conductance,
                    schedule: Schedule::new(false, commands),
                    pulse: None,
                });
            } else {
                let law = NonlinearLaw::Fault {
                    path: fault.path,
                    resistance: fault.resistance,
                    strikes: strikes.unwrap_or(f64::INFINITY),
                    clears: clears.unwrap_or(f64::INFINITY),
                };
                let (port, part) = (vec![(from, 1.0), (to, -1.0)], NonlinearPart::Fault);
                self.circuit.nonlinear.push(NonlinearBranch { port, law, part });
            }
        }
    }

    /// The healthy phases' paths are listed too, and never strike: faults of different types then
    /// have circuits of one shape, and can share a batch.
    fn paths(&mut self, fault: &Fault, terminals: &[Terminal]) -> Vec<Path> {
        // Each stage: when it starts, whether it is earthed, and which of `conductors` it involves.
        let mut conductors: Vec<(usize, usize)> =
            (0..3).map(|phase| (fault.circuit, phase)).collect();
        let stage = |time: f64, fault_type: FaultType| {
            (time, fault_type.is_earthed(), fault_type.phases().to_vec())
        };
        let mut stages = vec![stage(0.0, fault.fault_type)];
        if let Some(other) = fault.other_circuit {
            conductors.extend((0..3).map(|phase| (other.circuit, phase)));
            stages[0].1 = other.earthed;
            stages[0].2.extend(other.phases);
        }
        stages.extend(fault.evolves.map(|(time, fault_type)| stage(time, fault_type)));
        let strikes = |earthed: bool, involved: [usize; 2]| {
            let joins = |phases: &[bool]| {
                involved.iter().all(|&conductor| phases.get(conductor) == Some(&true))
            };
            stages.iter().find(|stage| stage.1 == earthed && joins(&stage.2)).map(|stage| stage.0)
        };

        let phase_node = |(circuit, phase): (usize, usize)| node(terminals[circuit], phase);
        let mut paths = Vec::new();
        // A switch that never closes costs nothing, unlike a non-linear branch.
        let may_be = |earthed| stages.iter().any(|stage| stage.1 == earthed);
        let lists_all = fault.path == FaultPath::Resistive;
        if may_be(true) || lists_all {
            let line = fault.bus.is_none().then(|| &self.case.network.lines[fault.line]);
            let cable = line.filter(|line| line.line_type.is_cable());
            let sheaths = cable.map(|cable| &terminals[cable.circuits.len()..]);
            let tower = if sheaths.is_some() || !may_be(true) {
                super::EARTH
            } else {
                self.earthed_star(fault.earth_resistance)
            };
            for (index, &(circuit, phase)) in conductors.iter().enumerate() {
                let to = node(sheaths.map_or(tower, |sheaths| sheaths[circuit]), phase);
                paths.push(Path {
                    from: phase_node((circuit, phase)),
                    to,
                    strikes: strikes(true, [index; 2]),
                });
            }
        }
        if may_be(false) || lists_all {
            for (a, b) in super::pairs(0..conductors.len()) {
                paths.push(Path {
                    from: phase_node(conductors[b]),
                    to: phase_node(conductors[a]),
                    strikes: strikes(false, [a, b]),
                });
            }
        }
        paths
    }
}
