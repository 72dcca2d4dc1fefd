//! Lumped equipment as branches.

use nalgebra::Matrix3;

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
            self.add_to_earth(terminal_of(source.bus), inductive(source.positive, source.zero));
        }
    }

    pub(super) fn add_shunts(&mut self) {
        for (index, shunt) in self.case.network.shunts.iter().enumerate() {
            let terminal = self.probe(shunt.at).terminal;
            match shunt.kind {
                ShuntKind::Impedance { phase, neutral } => {
                    let zero = Impedance::new(
                        phase.resistance + 3.0 * neutral.resistance,
                        phase.inductance + 3.0 * neutral.inductance,
                    );
                    self.add_to_earth(terminal, inductive(phase, zero));
                }
                ShuntKind::Capacitor { capacitance, resistance } => {
                    self.add_to_earth(terminal, Law::Capacitive { resistance, capacitance })
                }
                ShuntKind::Arrester(varistor) => {
                    self.add_varistors(terminal, EARTH, varistor, NonlinearPart::Arrester(index))
                }
            }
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
            self.circuit.branches.push(Branch {
                taps: vec![
                    (near, passed * limbs(primary)),
                    (far, passed * turn * limbs(secondary) * -ratio),
                ],
                law: inductive(transformer.leakage, transformer.leakage),
            });

            let core = without_zero_sequence(primary) * limbs(primary);
            let magnetising_inductance = transformer.magnetising_inductance;
            let magnetising = Impedance::new(0.0, magnetising_inductance);
            self.circuit.branches.push(Branch {
                taps: vec![(near, core)],
                law: inductive(magnetising, magnetising),
            });
            let Some(saturation) = transformer.saturation else { continue };
            for limb in 0..3 {
                self.circuit.nonlinear.push(NonlinearBranch {
                    port: (0..3).map(|phase| (node(near, phase), core[(limb, phase)])).collect(),
                    law: NonlinearLaw::Core { saturation, limb, magnetising_inductance },
                    part: NonlinearPart::Core(index),
                });
            }
        }
    }
}
