//! One circuit at one time step: which model each element gets, and its companion.

use super::bergeron::BergeronCompanion;
use super::branch::BranchCompanion;
use super::element::Companion;
use super::inverter;
use super::meter::MeterPlan;
use super::pi::PiCompanion;
use super::universal::UniversalCompanion;
use crate::circuit::{Circuit, Current, Section, Terminal, pairs};
use crate::constants::FixedConstants;
use crate::error::Result;
use crate::fitting::{FitReport, Fitter, Immittance};
use crate::model::LineModel;
use crate::nodal::{Nodal, Pattern};

/// A delay cannot be interpolated from fewer steps than this.
const SHORTEST_DELAY: f64 = 2.0 + 1e-9;

/// An index into one of a layout's lists of lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LineIndex {
    Bergeron(usize),
    Universal(usize),
    Pi(usize),
}

pub(super) struct Layout<'a> {
    pub circuit: &'a Circuit,
    pub meters: &'a [MeterPlan],
    /// The circuit's, and those between pi sections.
    pub terminals: usize,
    pub branches: Vec<BranchCompanion>,
    pub bergeron: Vec<BergeronCompanion>,
    pub universal: Vec<UniversalCompanion>,
    pub pi: Vec<PiCompanion>,
    /// For each section, the element at each of its ends.
    pub sections: Vec<[LineIndex; 2]>,
    pub fits: Vec<FitReport>,
}

impl<'a> Layout<'a> {
    pub fn new(
        circuit: &'a Circuit,
        meters: &'a [MeterPlan],
        fitter: &Fitter,
        time_step: f64,
    ) -> Result<Self> {
        let mut layout = Self {
            circuit,
            meters,
            terminals: circuit.terminals,
            branches: circuit
                .branches
                .iter()
                .map(|branch| BranchCompanion::new(branch, time_step))
                .collect(),
            bergeron: Vec::new(),
            universal: Vec::new(),
            pi: Vec::new(),
            sections: Vec::new(),
            fits: Vec::new(),
        };
        for (source, unit) in &circuit.inverters {
            let branch = inverter::branch(circuit, *source, unit, time_step)?;
            layout.branches[*source] = BranchCompanion::new(&branch, time_step);
        }
        for section in &circuit.sections {
            let ends = match section.model {
                LineModel::FrequencyDependent => {
                    layout.add_frequency_dependent(section, fitter, time_step)?
                }
                _ => layout.add_fixed(section, time_step)?,
            };
            layout.sections.push(ends);
        }
        Ok(layout)
    }

    fn add_fixed(&mut self, section: &Section, time_step: f64) -> Result<[LineIndex; 2]> {
        let (constants, length) =
            (section.line_type.fixed_constants(self.circuit.frequency)?, section.length);
        let delays = || constants.modes.iter().map(|mode| mode.slowness * length / time_step);
        if section.model == LineModel::Bergeron && delays().all(|steps| steps >= SHORTEST_DELAY) {
            self.bergeron.push(BergeronCompanion {
                ends: section.ends.clone(),
                constants,
                length,
                time_step,
            });
            return Ok([LineIndex::Bergeron(self.bergeron.len() - 1); 2]);
        }
        let count = if section.model == LineModel::Bergeron {
            pi_sections(delays().fold(0.0, f64::max))
        } else {
            1
        };
        let FixedConstants { resistance, inductance, capacitance, .. } = &*constants;
        let per_metre = [
            Immittance::constant(resistance.clone(), inductance.clone()),
            Immittance::constant(capacitance * 0.0, capacitance.clone()),
        ];
        Ok(self.add_pi(
            section,
            count,
            PiCompanion::new(&per_metre, length / count as f64, time_step),
        ))
    }

    fn add_frequency_dependent(
        &mut self,
        section: &Section,
        fitter: &Fitter,
        time_step: f64,
    ) -> Result<[LineIndex; 2]> {
        let (fitter, length, line) =
            (fitter.of(&section.line_type, self.circuit.frequency), section.length, section.line);
        let (fastest, slowest) = fitter.slowness();
        if fastest * length / time_step >= SHORTEST_DELAY {
            let model = fitter.waves(length, time_step)?;
            self.fits.push(FitReport { line, ..model.report.clone() });
            self.universal.push(UniversalCompanion { ends: section.ends.clone(), model });
            return Ok([LineIndex::Universal(self.universal.len() - 1); 2]);
        }
        let per_metre = fitter.lumped(length, time_step)?;
        let (admittance_order, admittance_error) =
            (per_metre[0].loss.poles.order(), per_metre[0].error);
        self.fits.push(FitReport {
            line,
            length,
            lumped: true,
            admittance_order,
            admittance_error,
            propagation_orders: Vec::new(),
            propagation_error: 0.0,
        });
        let count = pi_sections(slowest * length / time_step);
        Ok(self.add_pi(
            section,
            count,
            PiCompanion::new(&per_metre, length / count as f64, time_step),
        ))
    }

    fn add_pi(
        &mut self,
        section: &Section,
        count: usize,
        mut companion: PiCompanion,
    ) -> [LineIndex; 2] {
        let first = self.pi.len();
        let mut from = section.ends[0].clone();
        for _ in 1..count {
            let joint: Vec<Terminal> = (self.terminals..).take(from.len()).collect();
            self.terminals += joint.len();
            companion.ends = [std::mem::replace(&mut from, joint.clone()), joint];
            self.pi.push(companion.clone());
        }
        companion.ends = [from, section.ends[1].clone()];
        self.pi.push(companion);
        [LineIndex::Pi(first), LineIndex::Pi(self.pi.len() - 1)]
    }

    /// A line that delays its waves does not couple its two ends within a step, so the matrix of a
    /// network of such lines falls apart into one block a bus.
    pub fn pattern(&self) -> Pattern {
        let delaying = self
            .bergeron
            .iter()
            .map(|line| &line.ends)
            .chain(self.universal.iter().map(|line| &line.ends));
        let at_ends = delaying.flatten().flat_map(|end| pairs(end.iter().copied()));
        Pattern::new(
            self.terminals,
            self.circuit
                .couplings()
                .chain(at_ends)
                .chain(self.pi.iter().flat_map(|line| pairs(line.terminals()))),
            None,
        )
    }

    /// Everything but the switches.
    pub fn stamp(&self, nodal: &mut Nodal<f64>) {
        self.branches.iter().for_each(|branch| branch.stamp(nodal));
        self.bergeron.iter().for_each(|line| line.stamp(nodal));
        self.universal.iter().for_each(|line| line.stamp(nodal));
        self.pi.iter().for_each(|line| line.stamp(nodal));
    }

    /// All that must agree between the lanes of a batch: what is connected where, but no values.
    pub fn shape(&self) -> Vec<usize> {
        const END: usize = usize::MAX;
        fn add<C: Companion>(shape: &mut Vec<usize>, companions: &[C]) {
            shape.extend(
                companions
                    .iter()
                    .flat_map(|companion| companion.terminals().chain([END]))
                    .chain([END]),
            );
        }
        let mut shape = Vec::with_capacity(64);
        shape.push(self.terminals);
        add(&mut shape, &self.branches);
        add(&mut shape, &self.bergeron);
        add(&mut shape, &self.universal);
        add(&mut shape, &self.pi);
        shape.extend(
            self.circuit.switches.iter().flat_map(|switch| [switch.from, switch.to]).chain([END]),
        );
        shape.extend(
            self.circuit
                .nonlinear
                .iter()
                .flat_map(|branch| branch.port.iter().map(|term| term.0).chain([END]))
                .chain([END]),
        );
        let inverters = self.circuit.inverters.iter();
        shape.extend(inverters.flat_map(|(at, unit)| [*at, unit.control as usize]).chain([END]));
        for (probe, meter) in self.circuit.probes.iter().zip(self.meters) {
            match probe.current {
                Current::Unmeasured => shape.push(0),
                Current::Switches(first) => shape.extend([1, first]),
                Current::Section { section, end, group } => {
                    let (kind, index) = match self.sections[section][end] {
                        LineIndex::Bergeron(index) => (2, index),
                        LineIndex::Universal(index) => (3, index),
                        LineIndex::Pi(index) => (4, index),
                    };
                    shape.extend([kind, index, end, group]);
                }
            }
            shape.extend(
                [probe.terminal, meter.stride]
                    .into_iter()
                    .chain(meter.channels.iter().map(|&channel| channel as usize))
                    .chain([END]),
            );
        }
        shape
    }
}

/// Enough that the slowest wave crosses each in about a step.
fn pi_sections(steps: f64) -> usize {
    (steps.ceil() as usize).clamp(1, 8)
}
