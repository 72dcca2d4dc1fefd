//! Scenario files in, numbered cases out.
//!
//! This crate is internal to Faultwave, and may change in any release. What users may rely on is
//! re-exported by the crate `faultwave`.
//!
//! A `document` is cut into `elements`, which a `builder` gathers into a case. `sets` lay their axes
//! over the document first. A [`Simulation`] turns a set's cases into records.
#![allow(missing_docs, reason = "only what `faultwave` re-exports is a public interface")]

mod as_built;
mod blocks;
mod builder;
pub mod builtin;
mod document;
mod elements;
mod error;
mod import;
pub mod inverters;
mod key;
mod limits;
mod reader;
mod route;
mod scenario;
mod schema;
mod sets;
mod simulation;
mod values;
mod variant;
pub mod wording;

pub use elements::CONDUCTORS;
pub use error::ScenarioError;
pub use import::{ImportedNetwork, NetworkOptions};
pub use route::{Route, Section};
pub use scenario::Scenario;
pub use schema::json_schema;
pub use sets::{
    EVENT_LABEL, FAULT_LABELS, INCEPTION_LABEL, KIND_LABEL, LOCATION_LABEL, ORIGINAL_NUMBER,
    RESISTANCE_LABEL, Set, TYPE_LABEL, is_complex_fault,
};
pub use simulation::{Failure, Simulation};
pub use values::NO_FAULT;
pub use variant::Variant;
