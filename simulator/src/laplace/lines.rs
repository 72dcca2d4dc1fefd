//! A section of line as admittances between its ends: Σ t·tᵀ·y over its modes, where t is a mode's
//! pattern of currents and y its own admittance.

use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::Arc;

use super::kernel::Table;
use super::program::{ONE, Part, Program, Value, real};
use crate::circuit::Section;
use crate::constants::{FixedConstants, FixedMode};
use crate::model::LineModel;

/// Where a section's modes come from.
pub(super) enum Constants {
    Fixed(Arc<FixedConstants>),
    /// As [`tabulate`](super::modes::tabulate) gives them.
    Tabulated(Arc<Table>),
}

/// The time that the front of a wave takes to cross a section.
pub(super) fn least_delay(section: &Section, constants: &Constants) -> f64 {
    /// In hertz. The metal no longer slows a wave here.
    const FRONT: f64 = 1e7;
    let slowness = match constants {
        Constants::Fixed(fixed) => fixed.modes.iter().map(|mode| mode.slowness).reduce(f64::min),
        _ if section.model != LineModel::FrequencyDependent => None,
        _ => {
            let modes = section.line_type.steady_modes(FRONT);
            modes.propagation.iter().map(|gamma| gamma.im / (TAU * FRONT)).reduce(f64::min)
        }
    };
    slowness.unwrap_or(0.0).max(0.0) * section.length
}

/// The admittances from one end's voltages to the currents into that end, and into the other.
pub(super) struct TwoPort {
    conductors: usize,
    /// The two lower triangles, entry by entry.
    entries: Rc<[Value]>,
}

impl TwoPort {
    pub fn new(program: &mut Program, s: Value, section: &Section, constants: &Constants) -> Self {
        // The constants are those of the line type, and outlive the program.
        let origin = match constants {
            Constants::Fixed(fixed) => Arc::as_ptr(fixed).addr(),
            Constants::Tabulated(table) => Arc::as_ptr(table).addr(),
        };
        let is_pi = matches!(section.model, LineModel::Pi(_));
        let key = vec![origin as u64, section.length.to_bits(), is_pi.into()];
        let entries = program
            .once((Part::Section, key), |program| Self::entries(program, s, section, constants));
        Self { conductors: section.line_type.conductors(), entries }
    }

    fn entries(
        program: &mut Program,
        s: Value,
        section: &Section,
        constants: &Constants,
    ) -> Vec<Value> {
        let (conductors, length) = (section.line_type.conductors(), section.length);
        let mode = |mode: usize| -> (Vec<Value>, [Value; 2]) {
            match constants {
                Constants::Fixed(fixed) => (
                    fixed.currents.column(mode).iter().copied().map(real).collect(),
                    bergeron(program, s, fixed.modes[mode], length),
                ),
                Constants::Tabulated(table) => {
                    let first = mode * (conductors + 1);
                    let slowness = program.read(table, first);
                    let propagation = program.product(s, slowness);
                    let model = if let LineModel::Pi(_) = section.model { pi } else { distributed };
                    let admittances = model(program, propagation, length);
                    let pattern = (1..=conductors).map(|row| program.read(table, first + row));
                    (pattern.collect(), admittances)
                }
            }
        };
        let modes: Vec<_> = (0..conductors).map(mode).collect();
        let mut entries = Vec::new();
        for (row, column) in (0..conductors).flat_map(|row| (0..=row).map(move |it| (row, it))) {
            let shares = modes.iter().map(|mode| program.product(mode.0[row], mode.0[column]));
            let shares: Vec<Value> = shares.collect();
            entries.extend([0, 1].map(|side| {
                program.sum(shares.iter().zip(&modes).map(|(&share, mode)| (share, mode.1[side])))
            }));
        }
        entries
    }

    /// The conductors of the first end are numbered before those of the second.
    pub fn at(&self, row: usize, column: usize) -> Value {
        let is_across = (row < self.conductors) != (column < self.conductors);
        let (a, b) = (row % self.conductors, column % self.conductors);
        self.entries[a.max(b) * (a.max(b) + 1) + 2 * a.min(b) + usize::from(is_across)]
    }
}

/// coth γl and −1/sinh γl, as multiples of the surge admittance.
fn distributed(program: &mut Program, propagation: Value, length: f64) -> [Value; 2] {
    let passed = program.exp(-length, propagation);
    let returned = program.sum([(passed, passed), (real(-1.0), ONE)]);
    let echoes = program.quotient(2.0, returned);
    [program.linear(-1.0, -1.0, echoes), program.product(passed, echoes)]
}

/// 1/γl + γl/2 and −1/γl, as multiples of the surge admittance.
fn pi(program: &mut Program, propagation: Value, length: f64) -> [Value; 2] {
    let across = program.quotient(-1.0 / length, propagation);
    [program.sum([(real(-1.0), across), (real(length / 2.0), propagation)]), across]
}

/// From R/4, half the lossless line and R/4, with the middle open and with it shorted.
fn bergeron(program: &mut Program, s: Value, mode: FixedMode, length: f64) -> [Value; 2] {
    let (surge, quarter) = (mode.surge_impedance, mode.resistance * length / 4.0);
    let (sum, reflection) = (surge + quarter, (quarter - surge) / (quarter + surge));
    let echo = program.exp(-mode.slowness * length, s);
    // Half of each, for a middle that reflects a wave by `middle`.
    let [open, shorted] = [1.0, reflection].map(|middle| {
        let current = program.linear(1.0, -middle, echo);
        let voltage = program.linear(1.0, -middle * reflection, echo);
        (current, program.quotient(0.5 / sum, voltage))
    });
    let [open, shorted] = [open, shorted].map(|(a, b)| program.product(a, b));
    [1.0, -1.0].map(|sign| program.sum([(ONE, open), (real(sign), shorted)]))
}
