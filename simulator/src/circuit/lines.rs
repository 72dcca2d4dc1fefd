//! Lines as sections: cut at each event and at a cable's cross-bonds, with the sheaths earthed.

use nalgebra::Matrix3;

use super::equipment::{inductive, next_phase};
use super::events::Numbered;
use super::{
    Branch, Builder, Current, EARTH, LEAST_RESISTANCE, Probe, Section, Terminal, terminal_of,
};
use crate::model::{Bonding, End, Impedance, Line, LineEnd, LineModel, Place, Point, Schedule};

/// An event within this many metres of an end or a joint is at it.
const SAME_PLACE: f64 = 0.01;

/// What happens to a cable's sheaths at a cut.
#[derive(Clone, Copy, PartialEq)]
enum Sheaths {
    Insulated,
    Earthed,
    Crossed,
}

struct Cut {
    distance: f64,
    sheaths: Sheaths,
    events: Vec<Numbered>,
}

fn cuts(line: &Line, events: impl Iterator<Item = (f64, Numbered)>) -> Vec<Cut> {
    let bonding = if line.line_type.is_cable() { line.bonding } else { Bonding::BothEnds };
    let stretches =
        if let Bonding::CrossBonded(major_sections) = bonding { 3 * major_sections } else { 1 };
    let mut cuts: Vec<Cut> = (0..=stretches)
        .map(|index| {
            let sheaths = match bonding {
                Bonding::OneEnd(end) if end as usize != index => Sheaths::Insulated,
                Bonding::CrossBonded(_) if index % 3 != 0 => Sheaths::Crossed,
                _ => Sheaths::Earthed,
            };
            let distance = if index == stretches {
                line.length
            } else {
                line.length * index as f64 / stretches as f64
            };
            Cut { distance, sheaths, events: Vec::new() }
        })
        .collect();
    for (distance, event) in events {
        let next =
            cuts.iter().position(|cut| cut.distance > distance - SAME_PLACE).unwrap_or(stretches);
        if cuts[next].distance > distance + SAME_PLACE {
            cuts.insert(next, Cut { distance, sheaths: Sheaths::Insulated, events: Vec::new() });
        }
        cuts[next].events.push(event);
    }
    cuts
}

impl Builder<'_> {
    pub(super) fn add_line(&mut self, index: usize) {
        let line = &self.case.network.lines[index];
        let events = self.case.all_events().enumerate().filter_map(|event| match event.1.place() {
            Place::Line { line, distance, .. } if line == index => Some((distance, event)),
            _ => None,
        });
        let cuts = cuts(line, events);
        let mut behind = Vec::new();
        for (place, cut) in cuts.iter().enumerate() {
            let end = [(0, End::From), (cuts.len() - 1, End::To)]
                .into_iter()
                .find(|end| end.0 == place)
                .map(|end| end.1);
            let terminals = self.terminals_at(index, cut, end);
            let sides = self.add_breaks(&cut.events, &terminals, end);
            if place > 0 {
                // To a micrometre, so that equal stretches come out equal and share one model.
                let length = ((cut.distance - cuts[place - 1].distance) * 1e6).round() / 1e6;
                self.add_stretch(index, length, behind, sides[0].clone());
            }
            if let Some(end) = end {
                self.measure_at_section(index, end, &terminals);
            }
            cut.events.iter().for_each(|event| self.add_event(event, &sides));
            [_, behind] = sides;
            if cut.sheaths == Sheaths::Crossed {
                let circuits = line.circuits.len();
                behind[circuits..2 * circuits]
                    .iter_mut()
                    .for_each(|sheaths| *sheaths = self.cross(*sheaths));
            }
        }
    }

    fn terminals_at(&mut self, index: usize, cut: &Cut, end: Option<End>) -> Vec<Terminal> {
        let line = &self.case.network.lines[index];
        let circuits = line.circuits.len();
        (0..line.line_type.conductors() / 3)
            .map(|group| match (group / circuits, end) {
                (0, Some(end)) => {
                    self.terminal_at_end(LineEnd::new(index, group, end), !cut.events.is_empty())
                }
                (1, _) if cut.sheaths == Sheaths::Earthed => {
                    self.earthed_star(line.earthing_resistance)
                }
                (2.., Some(_)) => EARTH,
                _ => self.add_terminal(),
            })
            .collect()
    }

    /// A recorder must see the current of whatever else is on the line at its end. The line then
    /// gets a terminal of its own, behind switches that never open.
    fn terminal_at_end(&mut self, end: LineEnd, has_event: bool) -> Terminal {
        if let Some(behind_breaker) = self.known_end(end) {
            return behind_breaker.terminal;
        }
        let (network, here) = (&self.case.network, Point::LineEnd(end));
        let bus = terminal_of(network.lines[end.line].circuits[end.circuit][end.end as usize]);
        let is_shared = || has_event || network.shunts.iter().any(|shunt| shunt.at == here);
        if self.case.recorders.iter().all(|recorder| recorder.at != here) || !is_shared() {
            return bus;
        }
        let terminal = self.add_terminal();
        let first = self.add_poles(
            bus,
            terminal,
            &std::array::from_fn(|_| Schedule::new(true, Vec::new())),
        );
        self.line_ends.insert(end, Probe { terminal, current: Current::Switches(first) });
        terminal
    }

    /// Notes that the section about to be added, or just added, carries the currents at `end`.
    fn measure_at_section(&mut self, index: usize, end: End, terminals: &[Terminal]) {
        let section = self.circuit.sections.len() - end as usize;
        for (group, &terminal) in
            terminals.iter().enumerate().take(self.case.network.lines[index].circuits.len())
        {
            let current = Current::Section { section, end: end as usize, group };
            self.line_ends
                .entry(LineEnd::new(index, group, end))
                .or_insert(Probe { terminal, current });
        }
    }

    fn add_stretch(
        &mut self,
        index: usize,
        length: f64,
        mut from: Vec<Terminal>,
        to: Vec<Terminal>,
    ) {
        let line = &self.case.network.lines[index];
        let (count, model) = if let LineModel::Pi(count) = line.model {
            (count, LineModel::Pi(1))
        } else {
            (1, line.model)
        };
        let section = |ends| Section {
            length: length / count as f64,
            line: index,
            line_type: line.line_type.clone(),
            model,
            ends,
        };
        for _ in 1..count {
            let joint: Vec<Terminal> = to.iter().map(|_| self.add_terminal()).collect();
            self.circuit.sections.push(section([from, joint.clone()]));
            from = joint;
        }
        self.circuit.sections.push(section([from, to]));
    }

    /// Three nodes joined to each other, and to earth through `resistance`.
    pub(super) fn earthed_star(&mut self, resistance: f64) -> Terminal {
        if resistance <= LEAST_RESISTANCE {
            return EARTH;
        }
        let terminal = self.add_terminal();
        self.add_to_earth(
            terminal,
            inductive(Impedance::default(), Impedance::new(3.0 * resistance, 0.0)),
        );
        terminal
    }

    /// A terminal on which each of `sheaths` continues in the next phase.
    fn cross(&mut self, sheaths: Terminal) -> Terminal {
        let beyond = self.add_terminal();
        let bond = inductive(Impedance::default(), Impedance::default());
        self.circuit.branches.push(Branch {
            taps: vec![(sheaths, Matrix3::identity()), (beyond, -next_phase())],
            law: bond,
        });
        beyond
    }
}
