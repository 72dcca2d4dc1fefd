//! `features`, `train` and `evaluate`, run as a user runs them.

#[path = "../common/bench.rs"]
mod bench;
mod built_in;
mod inverters;
mod line_fit;
mod own_methods;
mod recommended;
mod refusals;
mod synthetic;

use bench::Bench;

impl Bench {
    /// With `faults.h5`, recorded in the usual way.
    fn new() -> Self {
        let bench = Self::empty();
        synthetic::Recording::USUAL.write(&bench.path("faults.h5"));
        bench
    }
}
