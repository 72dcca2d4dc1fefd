//! The checks of faults and other events, and of swings and neutrals.

use std::f64::consts::PI;

use super::validate::check_impedances;
use crate::error::{Result, all_positive, none_negative, require};
use crate::model::{Event, Fault, FaultPath, Lightning, Network, Neutral, Place, Swing};

impl Network {
    pub(super) fn check_event(&self, event: &Event) -> Result<()> {
        match event.place() {
            Place::Bus(bus) => self.check_bus(bus)?,
            Place::Line { line, circuit, distance } => {
                self.check_circuit(line, circuit)?;
                require(
                    (0.0..=self.lines[line].length + 1e-3).contains(&distance),
                    "a fault or other event must lie on its line",
                )?;
            }
        }
        match event {
            Event::Fault { after, fault } => {
                require(none_negative(&[*after]), "a fault cannot strike before time zero")?;
                self.check_fault(fault)
            }
            Event::OpenConductor(open) => {
                require(
                    open.phases.contains(&true) && matches!(open.place, Place::Line { .. }),
                    "an open conductor needs a phase, and a place on a line",
                )?;
                open.contacts.iter().flatten().try_for_each(|contact| {
                    require(
                        none_negative(&[contact.after, contact.resistance]),
                        "an earth contact's time and resistance cannot be negative",
                    )?;
                    check_path(contact.path)
                })
            }
            Event::Lightning(Lightning { phase, peak, front, tail, .. }) => {
                let [least, most] = Lightning::TAILS;
                require(
                    *phase < 3
                        && peak.is_finite()
                        && all_positive(&[*front])
                        && (least..=most).contains(&(tail / front)),
                    "a stroke needs a phase, a finite peak, and a tail of 2.4 to 10,000 times its front",
                )
            }
        }
    }

    fn check_fault(&self, fault: &Fault) -> Result<()> {
        require(
            none_negative(&[fault.resistance, fault.earth_resistance]),
            "a fault's resistance cannot be negative",
        )?;
        let in_cable = fault.bus.is_none() && self.lines[fault.line].line_type.is_cable();
        require(
            fault.earth_resistance == 0.0 || !in_cable,
            "a fault in a cable goes to the sheath, and has no earth resistance of its own",
        )?;
        if let Some(other) = fault.other_circuit {
            self.check_circuit(fault.line, other.circuit)?;
            require(
                fault.bus.is_none()
                    && other.circuit != fault.circuit
                    && other.phases.contains(&true),
                "a fault between circuits needs a phase of another circuit",
            )?;
        }
        let evolves = fault.evolves.map_or(0.0, |stage| stage.0);
        require(
            none_negative(&[evolves])
                && fault.clears.is_none_or(|time| all_positive(&[time - evolves])),
            "a fault strikes, evolves and clears in that order",
        )?;
        check_path(fault.path)
    }

    pub(super) fn check_swing(&self, swing: Swing) -> Result<()> {
        let (amplitude, frequency, position) = match swing {
            Swing::Slip { frequency, position } => (0.0, frequency, position),
            Swing::Oscillation { amplitude, frequency, position } => {
                (amplitude, frequency, position)
            }
        };
        require(
            (0.0..=PI).contains(&amplitude)
                && position.is_finite()
                && frequency.abs() <= swing.fastest() * self.frequency,
            "a swing needs an amplitude of at most half a turn, and a frequency far below the network's",
        )?;
        require(
            self.sources.iter().all(|source| source.inverter.is_none()),
            "an inverter's control starts from a state that is steady, and so cannot be in a swing",
        )?;
        let mut poles = self.breakers.iter().flat_map(|breaker| &breaker.poles);
        require(
            poles.all(|pole| pole.closing_angle.is_none()),
            "a breaker cannot wait for an angle during a swing",
        )
    }
}

pub(super) fn check_neutral(neutral: Neutral) -> Result<()> {
    let Neutral::Earthed { impedance, parallel_resistance } = neutral else { return Ok(()) };
    require(
        all_positive(parallel_resistance.as_slice()),
        "the resistance across a neutral's coil must be positive",
    )?;
    check_impedances(&[impedance])
}

fn check_path(path: FaultPath) -> Result<()> {
    match path {
        FaultPath::Resistive => Ok(()),
        FaultPath::Arc { voltage, time_constant } => require(
            all_positive(&[voltage, time_constant]),
            "an arc needs a positive voltage and time constant",
        ),
        FaultPath::HighImpedance { positive_voltage, negative_voltage } => require(
            none_negative(&[positive_voltage, negative_voltage]),
            "a high-impedance fault's thresholds cannot be negative",
        ),
    }
}
