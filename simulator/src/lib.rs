//! An electromagnetic transient engine for transmission networks.
//!
//! Describe a [`Case`] in SI units, and a [`Simulator`] returns what its recorders saw.
//! It has two [`Solver`]s, in time and in frequency, so that each can check the other.
//!
//! ```
//! use std::sync::Arc;
//! use faultwave_simulator::*;
//!
//! let per_metre = [PerMetre::new(2.75e-5, 1.0e-6, 13e-12), PerMetre::new(2.75e-4, 3.3e-6, 8.5e-12)];
//! let line_type = Arc::new(LineType::sequence(SequenceLine::new(per_metre[0], per_metre[1]))?);
//!
//! let mut network = Network::new(50.0);
//! let (near, far) = (network.add_bus(), network.add_bus());
//! network.sources.push(Source::new(near, 400e3, 0.0, Impedance::new(1.3, 0.048)));
//! network.lines.push(Line::new(line_type, near, far, 300e3));
//!
//! let mut case = Case::new(network);
//! case.fault = Some(Fault::new(0, 120e3, "AG".parse()?, 5.0));
//! case.recorders.push(Recorder::new(Point::LineEnd(LineEnd::new(0, 0, End::From)), 20e3, 0.02, 0.02));
//!
//! let cases = [case];
//! let record = Simulator::new(&cases, None)?.run(&cases).remove(0)?;
//! let exact = solve_in_frequency_domain(&cases[0])?;
//! assert!(cases[0].relative_error(&record, &exact)? < 0.001);
//! # Ok::<(), Error>(())
//! ```

mod cache;
mod circuit;
mod constants;
mod engine;
mod error;
mod fitting;
mod interpolation;
mod laplace;
mod load_flow;
mod matrix;
mod model;
mod nodal;
mod phasor;
mod recording;
mod simulator;
mod steady;
mod swing;
mod transfer;
mod trial;

pub use constants::{
    Cables, Conductor, Dielectric, EarthReturn, LineConstants, LineType, Metal, Mode, PerMetre,
    SequenceLine, SequenceValues, Tower,
};
pub use error::Error;
pub use fitting::FitReport;
pub use laplace::FaultSpectra;
pub use model::*;
pub use simulator::{Counters, Simulator, Solver, solve_in_frequency_domain};
pub use steady::SteadyState;
#[doc(hidden)]
pub use transfer::{Transfer, Transfers};
