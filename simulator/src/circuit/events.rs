//! Faults, broken conductors and lightning at their places, as switches.

use super::{Builder, EARTH, Pulse, Switch, Terminal, node, terminal_of};
use crate::model::{End, Event, Fault, FaultType, Place, Schedule};

/// An event, with its number in [`Case::all_events`](crate::Case::all_events).
pub(super) type Numbered = (usize, Event);

impl Builder<'_> {
    pub(super) fn add_bus_events(&mut self) {
        for event in self.case.all_events().enumerate() {
            if let Place::Bus(bus) = event.1.place() {
                let terminals = vec![terminal_of(bus)];
                self.add_event(&event, &[terminals.clone(), terminals]);
            }
        }
    }

    /// The terminals on either side of a cut in a line, which differ where a conductor breaks. At
    /// the line's `end`, the outer side keeps the `terminals` given.
    pub(super) fn add_breaks(
        &mut self,
        events: &[Numbered],
        terminals: &[Terminal],
        end: Option<End>,
    ) -> [Vec<Terminal>; 2] {
        let parts = parting_time(events, self.circuit.frequency);
        let mut sides = [terminals.to_vec(), terminals.to_vec()];
        for (_, event) in events {
            let Event::OpenConductor(open) = event else { continue };
            let inner = &mut sides[usize::from(end != Some(End::To))][circuit_of(event)];
            let outer = std::mem::replace(inner, self.add_terminal());
            let poles = open.phases.map(|breaks| match (breaks, open.already_open) {
                (true, false) => Schedule::new(true, vec![parts]),
                _ => Schedule::new(!breaks, Vec::new()),
            });
            self.add_poles(outer, *inner, &poles);
        }
        sides
    }

    /// `sides` are the terminals of the conductors just before the event's place, and just after.
    pub(super) fn add_event(&mut self, (number, event): &Numbered, sides: &[Vec<Terminal>; 2]) {
        let (circuit, place) = (circuit_of(event), event.place());
        match event {
            Event::Fault { after, fault } => {
                if *number == 0 && self.case.fault.is_some() {
                    self.circuit.fault_point = Some(sides[0][circuit]);
                }
                self.add_fault(&Fault { circuit, ..fault.clone() }, *after, &sides[0]);
            }
            Event::OpenConductor(open) => {
                for (contact, side) in open.contacts.iter().zip(sides) {
                    let Some(contact) = contact else { continue };
                    let mut fault =
                        Fault::at(place, FaultType::to_earth(open.phases), contact.resistance);
                    fault.path = contact.path;
                    self.add_fault(&fault, contact.after, side);
                }
            }
            Event::Lightning(stroke) => self.circuit.switches.push(Switch {
                from: node(EARTH, stroke.phase),
                to: node(sides[0][circuit], stroke.phase),
                conductance: 0.0,
                schedule: Schedule::new(false, vec![0.0]),
                pulse: Some(Pulse::new(stroke)),
            }),
        }
    }
}

/// From when a break's arc may go out, given the `events` at its place. A fault right beside it can
/// reverse its current in no time. No arc goes out at such a zero, and no solver could place it.
fn parting_time(events: &[Numbered], frequency: f64) -> f64 {
    /// In cycles. By then the load current has had its zero.
    const ARCING: f64 = 0.6;
    /// In seconds: several of the longest time steps.
    const REVERSAL: f64 = 2e-4;
    let strikes = events.iter().flat_map(|(_, event)| match event {
        Event::Fault { after, .. } => [Some(*after), None],
        Event::OpenConductor(open) => open.contacts.map(|contact| Some(contact?.after)),
        Event::Lightning(_) => [Some(0.0), None],
    });
    let early = strikes.flatten().filter(|time| time * frequency < ARCING);
    early.map(|time| time + REVERSAL).fold(0.0, f64::max)
}

fn circuit_of(event: &Event) -> usize {
    match event.place() {
        Place::Line { circuit, .. } => circuit,
        Place::Bus(_) => 0,
    }
}
