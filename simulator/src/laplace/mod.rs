//! The solver of linear cases, with no time step and no fit: the numerical Laplace transform.
//!
//! The network is solved exactly along s = c + jω, and an inverse FFT of that, times exp(ct), is
//! the waveform (Wilcox, 1978). Breakers and clearing faults count as linear.

mod contour;
mod equations;
mod kernel;
mod lines;
mod modes;
mod program;
mod sampling;
mod spectra;
mod superposition;

use std::collections::HashSet;
use std::sync::Arc;

use pulp::Arch;

use self::contour::{Contour, Extent};
use self::kernel::Table;
use self::lines::Constants;
use self::program::Program;
pub use self::spectra::FaultSpectra;
use self::superposition::Superposition;
use crate::cache::Cache;
use crate::circuit::{Circuit, Section};
use crate::error::{Error, Result, require};
use crate::matrix::Complex;
use crate::model::{Case, LineModel, Record};
use crate::recording::{self, Sampler, TRIGGER_PATIENCE};
use crate::simulator::{Counters, Prepared};

/// Cases are solved together until their tables take so many bytes for each terminal, within these
/// bounds. The larger a network, the more of it they share.
const BATCH_BYTES_A_TERMINAL: usize = 1 << 19;
const BATCH_BYTES: [usize; 2] = [8 << 20, 64 << 20];
const BATCH_CASES: usize = 32;
/// The most that one case's tables may take.
const MOST_BYTES: usize = 1 << 30;
/// The band is not refined to more points than this.
const MOST_REFINED_POINTS: usize = 1 << 18;
/// The cycles that a triggered recorder waits at first. If no pole opens, it waits in earnest.
const USUAL_WAIT: f64 = 1.25;

impl Case {
    /// Refuses a case that the frequency-domain solver cannot take, and says why.
    pub fn require_linear(&self) -> Result<()> {
        require_linear(self, &Circuit::new(self)?)
    }
}

pub(crate) fn require_linear(case: &Case, circuit: &Circuit) -> Result<()> {
    if !circuit.inverters.is_empty() {
        return Err(Error::NotLinear("an inverter"));
    }
    if !circuit.nonlinear.is_empty() {
        return Err(Error::NotLinear(
            "an arc, a high-impedance fault, a varistor or a saturating core",
        ));
    }
    if case.recorders.iter().any(|recorder| recorder.current_transformer.is_some()) {
        return Err(Error::NotLinear("a saturating current transformer"));
    }
    Ok(())
}

fn usual_extent(case: &Case, circuit: &Circuit, refinement: u32) -> Extent {
    Extent::new(case, circuit, refinement, USUAL_WAIT / circuit.frequency)
}

/// Whether a case can afford its band doubled so many times.
pub(crate) fn can_refine(case: &Case, circuit: &Circuit, refinement: u32) -> bool {
    let extent = usual_extent(case, circuit, refinement);
    extent.points() <= MOST_REFINED_POINTS
        && bytes(case, circuit, extent, &mut HashSet::new()) <= MOST_BYTES / 2
}

/// The seconds between the instants that the band resolves.
pub(crate) fn resolution(case: &Case, circuit: &Circuit, refinement: u32) -> f64 {
    let extent = usual_extent(case, circuit, refinement);
    extent.period / (2 * extent.points()) as f64
}

/// Roughly the nanoseconds that a linear case takes: infinite if it needs too much memory.
pub(crate) fn cost(case: &Case, circuit: &Circuit) -> f64 {
    let extent = usual_extent(case, circuit, 0);
    if bytes(case, circuit, extent, &mut HashSet::new()) > MOST_BYTES / 4 {
        return f64::INFINITY;
    }
    let commands = circuit.switches.iter().flat_map(|switch| {
        let is_fault = |time: f64| time == 0.0 && !switch.schedule.closed;
        switch.schedule.commands.iter().filter(move |&&time| !is_fault(time) && time < extent.end)
    });
    let later = if contour::is_one_switching(circuit) { 0.0 } else { commands.count() as f64 };
    let groups = |section: &Section| section.ends[0].len() as f64;
    let network: f64 = circuit.sections.iter().map(|section| 25.0 * groups(section).powi(2)).sum();
    extent.points() as f64 * ((1.0 + later) * network + later * 60.0)
}

/// The memory of a case's own table, and of those of its lines that are not `known`.
fn bytes(case: &Case, circuit: &Circuit, extent: Extent, known: &mut HashSet<TypeKey>) -> usize {
    let tabulated = circuit.sections.iter().filter(|section| section.model != LineModel::Bergeron);
    let new = tabulated.filter(|section| known.insert(type_key(section, circuit)));
    let lines: usize = new.map(|section| modes::columns(section.line_type.conductors())).sum();
    Table::bytes(lines + superposition::columns(case, circuit), extent.rows)
}

/// A line type, and for pi sections the frequency at which its constants are fixed.
type TypeKey = (u64, Option<u64>);

fn type_key(section: &Section, circuit: &Circuit) -> TypeKey {
    let is_fixed = section.model != LineModel::FrequencyDependent;
    (section.line_type.fingerprint, is_fixed.then_some(circuit.frequency.to_bits()))
}

/// Remembers its contours, and the lines' modes along them. A record depends on its own case alone.
pub(crate) struct FrequencyDomain {
    contours: Cache<[u64; 3], Arc<Contour>>,
    modes: Cache<([u64; 3], TypeKey), Arc<Table>>,
}

impl FrequencyDomain {
    pub fn new(typical: &Case) -> Self {
        let lines = typical.network.lines.iter().map(|line| line.line_type.fingerprint);
        let line_types = lines.collect::<HashSet<_>>().len();
        Self { contours: Cache::new(4), modes: Cache::new(line_types + 4) }
    }

    /// The record of each case, with the band doubled `refinement` times.
    pub fn run(
        &self,
        cases: &[&Prepared],
        refinement: u32,
        instructions: Arch,
        work: &mut Counters,
    ) -> Vec<Result<Record>> {
        let mut records = vec![Err(Error::Diverged); cases.len()];
        let mut pending = Vec::new();
        for (index, &Prepared { case, circuit, .. }) in cases.iter().enumerate() {
            match require_linear(case, circuit) {
                Ok(()) => pending.push((index, usual_extent(case, circuit, refinement))),
                Err(error) => records[index] = Err(error),
            }
        }
        pending.sort_by_key(|(_, extent)| extent.key());
        let mut pending = &pending[..];
        while let Some(&(_, extent)) = pending.first() {
            let (mut known, mut total) = (HashSet::new(), 0);
            let mut size = |&(index, _): &(usize, Extent)| {
                bytes(cases[index].case, &cases[index].circuit, extent, &mut known)
            };
            size(&pending[0]);
            let most = BATCH_BYTES_A_TERMINAL * cases[pending[0].0].circuit.terminals;
            let more = pending[1..].iter().take(BATCH_CASES - 1).take_while(|next| {
                total += size(next);
                next.1 == extent && total <= most.clamp(BATCH_BYTES[0], BATCH_BYTES[1])
            });
            let batch = pending.split_off(..1 + more.count()).unwrap_or_default();
            let members: Vec<&Prepared> = batch.iter().map(|&(index, _)| cases[index]).collect();
            let solved = self.run_batch(&members, extent, instructions, work);
            for (&(index, _), mut record) in batch.iter().zip(solved) {
                if let Err(Error::NoTrigger(_)) = record {
                    let Prepared { case, circuit, .. } = cases[index];
                    let extent = Extent::new(case, circuit, refinement, TRIGGER_PATIENCE);
                    record = self.run_batch(&[cases[index]], extent, instructions, work).remove(0);
                }
                records[index] = record;
            }
        }
        records
    }

    fn run_batch(
        &self,
        cases: &[&Prepared],
        extent: Extent,
        instructions: Arch,
        work: &mut Counters,
    ) -> Vec<Result<Record>> {
        let too_long = require(
            bytes(cases[0].case, &cases[0].circuit, extent, &mut HashSet::new()) <= MOST_BYTES,
            "the record is too long for the frequency-domain solver; shorten it or lower the filter's cutoff",
        );
        if let Err(error) = too_long {
            return vec![Err(error); cases.len()];
        }
        let contour = &*self.contours.get(extent.key(), || Arc::new(Contour::new(extent)));
        let (mut superpositions, mut totals) = (Vec::new(), Vec::new());
        for &Prepared { case, circuit, tones } in cases {
            let constants = |section| self.constants(contour, section, circuit, instructions);
            let constants = circuit.sections.iter().map(constants).collect();
            superpositions.push(Superposition::new(case, circuit, tones, constants));
            totals.push(Table::new(superposition::columns(case, circuit), extent.rows));
        }
        work.runs += cases.len() as u64;
        let mut unfinished: Vec<usize> = (0..cases.len()).collect();
        while !unfinished.is_empty() {
            let mut program = Program::default();
            unfinished.retain(|&index| {
                let (superposition, totals) = (&mut superpositions[index], &totals[index]);
                let operations = superposition.next_switching(contour, totals);
                let is_due = !operations.is_empty();
                if is_due {
                    superposition.switch((contour, totals), operations, &mut program, index);
                }
                is_due
            });
            work.operations += program.run(extent.rows, &mut totals, instructions);
        }
        let record = |(solved, totals): (&Superposition, Table)| {
            let (totals, arrivals, mut first) = (Arc::new(totals), solved.arrivals(), 0);
            let add = |index: usize, sampler: &Sampler, values: &mut [f32]| {
                let spectra = (&totals, first);
                first += sampler.recorder.channels.len();
                let arrival = arrivals[solved.circuit.probes[index].terminal];
                sampling::add_deviations(contour, spectra, arrival, sampler, values, instructions)
            };
            recording::record(solved.case, solved.circuit, solved.tones, &solved.openings, add)
        };
        superpositions.iter().zip(totals).map(record).collect()
    }

    fn constants(
        &self,
        contour: &Contour,
        section: &Section,
        circuit: &Circuit,
        instructions: Arch,
    ) -> Constants {
        let line_type = &*section.line_type;
        let fixed = || line_type.fixed_constants(circuit.frequency).expect("it has a steady state");
        if section.model == LineModel::Bergeron {
            return Constants::Fixed(fixed());
        }
        Constants::Tabulated(self.modes.get(
            (contour.extent.key(), type_key(section, circuit)),
            || {
                let fixed = (section.model != LineModel::FrequencyDependent).then(fixed);
                let per_metre = |s: Complex| match &fixed {
                    None => [line_type.impedance(s), line_type.admittance(s)],
                    Some(fixed) => [
                        fixed.resistance.zip_map(&fixed.inductance, |r, l| r + s * l),
                        fixed.capacitance.map(|c| s * c),
                    ],
                };
                Arc::new(modes::tabulate(contour, line_type.conductors(), &per_metre, instructions))
            },
        ))
    }
}
