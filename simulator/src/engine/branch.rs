//! Three coupled R-L or R-C branches, by the trapezoidal rule.
//!
//! In each sequence, with the voltage u across the branch, i = G·u + h, and the next step's h is
//! A·h + B·u.

use nalgebra::Matrix3;

use super::element::{Companion, Element};
use super::lanes::{Arithmetic, Block, Each, Lanes, Triple, ZERO, pack, pack_block};
use crate::circuit::{Branch, Law, Terminal, balanced};
use crate::model::Impedance;
use crate::nodal::Nodal;

pub(super) struct BranchCompanion {
    taps: Vec<(Terminal, Matrix3<f64>)>,
    positive: Sequence,
    zero: Sequence,
}

#[derive(Clone, Copy)]
pub(super) struct Sequence {
    pub conductance: f64,
    pub from_history: f64,
    pub from_voltage: f64,
}

impl Sequence {
    /// `reactive` is 2L/Δt with a `sign` of 1, or Δt/2C with a `sign` of −1.
    pub fn new(resistance: f64, reactive: f64, sign: f64) -> Self {
        let conductance = 1.0 / (resistance + reactive);
        Self {
            conductance,
            from_history: sign * conductance * (reactive - resistance),
            from_voltage: sign * 2.0 * reactive * conductance * conductance,
        }
    }
}

impl BranchCompanion {
    pub fn new(branch: &Branch, time_step: f64) -> Self {
        let inductive =
            |z: Impedance| Sequence::new(z.resistance, 2.0 * z.inductance / time_step, 1.0);
        let [positive, zero] = match branch.law {
            Law::Inductive { positive, zero } => [positive, zero].map(inductive),
            Law::Capacitive { resistance, capacitance } => {
                [Sequence::new(resistance, time_step / (2.0 * capacitance), -1.0); 2]
            }
        };
        Self { taps: branch.taps.clone(), positive, zero }
    }
}

impl Companion for BranchCompanion {
    fn terminals(&self) -> impl Iterator<Item = Terminal> + Clone {
        self.taps.iter().map(|tap| tap.0)
    }

    fn stamp(&self, nodal: &mut Nodal<f64>) {
        nodal.add_branch(&self.taps, &balanced(self.positive.conductance, self.zero.conductance));
    }
}

pub(super) struct BranchElement {
    taps: Taps,
    /// A and B, as a factor of the same phase and one of the three phases' sum.
    from_history: [Lanes; 2],
    from_voltage: [Lanes; 2],
    history: Triple,
}

enum Taps {
    /// Sources and shunts, which need no matrix.
    ToEarth(Terminal),
    Weighted(Vec<(Terminal, Block)>),
}

impl Element for BranchElement {
    type Companion = BranchCompanion;

    fn pack(each: Each<BranchCompanion>) -> Self {
        let weighted = |(index, tap): (usize, &(Terminal, _))| {
            (tap.0, pack_block(each, |lane, row, column| lane.taps[index].1[(row, column)]))
        };
        let factors = |of: fn(Sequence) -> f64| {
            [
                pack(each, |lane| of(lane.positive)),
                pack(each, |lane| (of(lane.zero) - of(lane.positive)) / 3.0),
            ]
        };
        let to_earth =
            each.iter().all(|lane| lane.taps.len() == 1 && lane.taps[0].1 == Matrix3::identity());
        Self {
            taps: if to_earth {
                Taps::ToEarth(each[0].taps[0].0)
            } else {
                Taps::Weighted(each[0].taps.iter().enumerate().map(weighted).collect())
            },
            from_history: factors(|sequence| sequence.from_history),
            from_voltage: factors(|sequence| sequence.from_voltage),
            history: [ZERO; 3],
        }
    }

    #[inline(always)]
    fn before_step(&self, simd: impl Arithmetic, injected: &mut [Triple]) {
        match &self.taps {
            &Taps::ToEarth(terminal) => {
                injected[terminal] = simd.sub3(injected[terminal], self.history)
            }
            Taps::Weighted(taps) => {
                for (terminal, weights) in taps {
                    injected[*terminal] =
                        simd.sub_transposed_product(injected[*terminal], weights, self.history);
                }
            }
        }
    }

    #[inline(always)]
    fn after_step(&mut self, simd: impl Arithmetic, _: usize, voltages: &[Triple]) {
        let mut across = [ZERO; 3];
        match &self.taps {
            &Taps::ToEarth(terminal) => across = voltages[terminal],
            Taps::Weighted(taps) => {
                for (terminal, weights) in taps {
                    across = simd.add_product(across, weights, voltages[*terminal]);
                }
            }
        }
        let (history, [a, a_common], [b, b_common]) =
            (self.history, self.from_history, self.from_voltage);
        let common =
            simd.mul_add(b_common, simd.sum(across), simd.mul(a_common, simd.sum(history)));
        self.history = simd.add_scaled(simd.add_scaled([common; 3], a, history), b, across);
    }
}
