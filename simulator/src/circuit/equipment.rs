//! Lumped equipment as branches.

use nalgebra::Matrix3;

use super::neutral::star_taps;
use super::{
    Branch, Builder, EARTH, LEAST_RESISTANCE, Law, NonlinearBranch, NonlinearLaw, Terminal,
    balanced, node, terminal_of,
};
use crate::model::{Connection, Impedance, NonlinearPart, ShuntKind, Varistor, Winding};

pub(super) fn inductive(positive: Impedance, zero: Impedance) -> Law {
    let at_least = |sequence: Impedance| {
        if sequence.inductance > 0.0 {
            sequence
        } else {
            Impedance::new(sequence.resistance.max(LEAST_RESISTANCE), 0.0)
        }
    };
    Law::Inductive { positive: at_least(positive), zero: at_least(zero) }
}

/// Picks the voltage of the next phase: B for A, C for B, and A for C.
pub(super) fn next_phase() -> Matrix3<f64> {
    Matrix3::new(0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0)
}

/// Advances the positive sequence by `angle`, and leaves the zero sequence alone.
fn lead_by(angle: f64) -> Matrix3<f64> {
    let quadrature = (next_phase().transpose() - next_phase()) / 3f64.sqrt();
    balanced(angle.cos(), 1.0) + quadrature * angle.sin()
}

/// From terminal voltages to the limbs' voltages, on the scale of an equivalent star.
/// A delta's limbs lead its terminals by a twelfth of a turn.
fn limbs(winding: Winding) -> Matrix3<f64> {
    match winding.connection {
        Connection::EarthedStar | Connection::Star => Matrix3::identity(),
        Connection::Delta => (Matrix3::identity() - next_phase()) / 3f64.sqrt(),
    }
}

impl Builder<'_> {
    pub(super) fn add_to_earth(&mut self, terminal: Terminal, law: Law) {
        self.circuit.branches.push(Branch { taps: vec![(terminal, Matrix3::identity())], law });
    }

    fn add_varistors(
        &mut self,
        from: Terminal,
        to: Terminal,
        varistor: Varistor,
        part: NonlinearPart,
    ) {
        for phase in 0..3 {
            let port = vec![(node(from, phase), 1.0), (node(to, phase), -1.0)];
            let law = NonlinearLaw::Varistor(varistor);
            self.circuit.nonlinear.push(NonlinearBranch { port, law, part });
        }
    }

    pub(super) fn add_sources(&mut self) {
        for source in &self.case.network.sources {
            let star = self.star_point(source.neutral);
            let taps = star_taps((terminal_of(source.bus), Matrix3::identity()), star);
            self.circuit
                .branches
                .push(Branch { taps, law: inductive(source.positive, source.zero) });
        }
        for (index, source) in self.case.network.sources.iter().enumerate() {
            let star = self.circuit.branches[index].taps.get(1).map(|tap| tap.0);
            self.earth_star_point(star, source.neutral);
            self.circuit.inverters.extend(source.inverter.map(|inverter| (index, inverter)));
        }
    }

    pub(super) fn add_shunts(&mut self) {
        for (index, shunt) in self.case.network.shunts.iter().enumerate() {
            let terminal = self.probe(shunt.at).terminal;
            let (sequences, law) = match shunt.kind {
                ShuntKind::Impedance { phase, neutral } => {
                    let zero = Impedance::new(
                        phase.resistance + 3.0 * neutral.resistance,
                        phase.inductance + 3.0 * neutral.inductance,
                    );
                    (Matrix3::identity(), inductive(phase, zero))
                }
                ShuntKind::Capacitor { capacitance, resistance } => {
                    (Matrix3::identity(), Law::Capacitive { resistance, capacitance })
                }
                ShuntKind::Zigzag(zero) => (balanced(0.0, 1.0), inductive(zero, zero)),
                ShuntKind::Arrester(varistor) => {
                    self.add_varistors(terminal, EARTH, varistor, NonlinearPart::Arrester(index));
                    continue;
                }
            };
            let taps = star_taps((terminal, sequences), self.add_neutral(shunt.neutral));
            self.circuit.branches.push(Branch { taps, law });
        }
    }

    pub(super) fn add_series_capacitors(&mut self) {
        for (index, capacitor) in self.case.network.series_capacitors.iter().enumerate() {
            let [from, to] = capacitor.buses.map(terminal_of);
            self.circuit.branches.push(Branch {
                taps: vec![(from, Matrix3::identity()), (to, -Matrix3::identity())],
                law: Law::Capacitive { resistance: 0.0, capacitance: capacitor.capacitance },
            });
            if let Some(varistor) = capacitor.varistor {
                self.add_varistors(from, to, varistor, NonlinearPart::Varistor(index));
            }
        }
    }

    /// The leakage impedance lies between the two sides' limb voltages. Swapping a side's phases
    /// turns it by four twelfths and reversing it by six, which gives every clock number.
    pub(super) fn add_transformers(&mut self) {
        for (index, transformer) in self.case.network.transformers.iter().enumerate() {
            let (primary, secondary) = (transformer.primary, transformer.secondary);
            let lead = |winding: Winding| u32::from(winding.connection == Connection::Delta);
            let sixths = (transformer.clock + 12 + lead(primary) - lead(secondary)) / 2;
            let turn = (0..sixths).fold(lead_by(transformer.shift), |turn, _| -next_phase() * turn);
            let without_zero_sequence = |winding: Winding| {
                if winding.connection == Connection::Star {
                    balanced(1.0, 0.0)
                } else {
                    Matrix3::identity()
                }
            };
            // An unearthed star point on either side stops zero-sequence current on both.
            let passed = without_zero_sequence(primary) * without_zero_sequence(secondary);
            let (near, far) = (terminal_of(primary.bus), terminal_of(secondary.bus));
            let ratio = primary.voltage / secondary.voltage;
            let stars = [primary, secondary].map(|winding| self.add_neutral(winding.neutral));
            let sides = [
                star_taps((near, passed * limbs(primary)), stars[0]),
                star_taps((far, passed * turn * limbs(secondary) * -ratio), stars[1]),
            ];
            self.circuit.branches.push(Branch {
                taps: sides.concat(),
                law: inductive(transformer.leakage, transformer.leakage),
            });

            let core = star_taps((near, without_zero_sequence(primary) * limbs(primary)), stars[0]);
            let magnetising_inductance = transformer.magnetising_inductance;
            let magnetising = Impedance::new(0.0, magnetising_inductance);
            self.circuit
                .branches
                .push(Branch { taps: core.clone(), law: inductive(magnetising, magnetising) });
            let Some(saturation) = transformer.saturation else { continue };
            for limb in 0..3 {
                let port = core.iter().flat_map(|&(terminal, weights)| {
                    (0..3).map(move |phase| (node(terminal, phase), weights[(limb, phase)]))
                });
                self.circuit.nonlinear.push(NonlinearBranch {
                    port: port.collect(),
                    law: NonlinearLaw::Core { saturation, limb, magnetising_inductance },
                    part: NonlinearPart::Core(index),
                });
            }
        }
    }
}
