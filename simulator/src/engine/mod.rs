//! The time-domain engine: nodal analysis with the trapezoidal rule, eight runs at a time.

mod batch;
mod bergeron;
mod branch;
mod convolution;
mod delay;
mod element;
mod factors;
mod family;
mod lanes;
mod laws;
mod layout;
mod meter;
mod nonlinear;
mod pi;
mod schedule;
mod sinusoids;
mod step;
mod switch;
mod universal;

use std::sync::{Mutex, PoisonError};

use layout::Layout;
use pulp::Arch;

use crate::circuit::Circuit;
use crate::error::{Result, all_positive, require};
use crate::fitting::{FitReport, Fitter};
use crate::model::{Case, Record};

/// Simulates cases at one time step, and remembers the lines that it has fitted.
///
/// It uses no threads of its own. Share it between threads, and give each a few hundred cases at
/// a time.
pub struct Simulator {
    time_step: f64,
    fitter: Fitter,
    instructions: Arch,
    counters: Mutex<Counters>,
}

/// The work that a [`Simulator`] has done since its time step was settled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Cases asked for.
    pub cases: u64,
    /// Runs through the time loop.
    pub runs: u64,
    /// Those of the runs that served several cases.
    pub basis_runs: u64,
    /// Of one run's nodal matrix.
    pub factorisations: u64,
    /// Sections of frequency-dependent line fitted.
    pub fits: u64,
    /// Time steps, summed over the runs.
    pub steps: u64,
}

impl Simulator {
    /// A simulator for cases like `sample`, which should hold the extreme ones.
    ///
    /// Without a `time_step` in seconds, it shortens the step until the sample's records have
    /// converged to about 0.25% of the change that the fault makes.
    pub fn new(sample: &[Case], time_step: Option<f64>) -> Result<Self> {
        require(!sample.is_empty(), "a simulator needs a sample of at least one case")?;
        require(
            time_step.is_none_or(|step| all_positive(&[step])),
            "the time step must be positive",
        )?;
        sample.iter().try_for_each(Case::validate)?;
        let fitter = Fitter::new(step::demands(sample));
        let mut simulator = Self {
            time_step: time_step.unwrap_or(f64::NAN),
            fitter,
            instructions: Arch::new(),
            counters: Mutex::default(),
        };
        if time_step.is_none() {
            simulator.time_step =
                step::choose(sample, |cases, step| schedule::run(&simulator, cases, step).0);
            simulator.fitter.reset_count();
        }
        Ok(simulator)
    }

    /// The same simulator without vector instructions, to compare against.
    #[must_use]
    pub fn without_simd(self) -> Self {
        Self { instructions: Arch::Scalar, ..self }
    }

    /// In seconds.
    pub fn time_step(&self) -> f64 {
        self.time_step
    }

    /// The vector instructions that this processor was found to have.
    pub fn instruction_set(&self) -> &'static str {
        match self.instructions {
            Arch::Scalar => "scalar",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(_) => "AVX-512",
            _ => "128-bit vectors",
        }
    }

    /// The record of each case, in their order.
    ///
    /// Cases that differ only in their excitation share runs, so the last digit of a record can
    /// depend on what else is given with it. Nothing else does.
    pub fn run(&self, cases: &[Case]) -> Vec<Result<Record>> {
        let (records, work) = schedule::run(self, cases, self.time_step);
        let mut total = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
        total.cases += cases.len() as u64;
        total.runs += work.runs;
        total.basis_runs += work.basis_runs;
        total.factorisations += work.factorisations;
        total.steps += work.steps;
        records
    }

    /// How each section of frequency-dependent line in `case` is fitted.
    pub fn fits(&self, case: &Case) -> Result<Vec<FitReport>> {
        Ok(Layout::new(&Circuit::new(case)?, &[], &self.fitter, self.time_step)?.fits)
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        Counters {
            fits: self.fitter.fits(),
            ..*self.counters.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }
}
