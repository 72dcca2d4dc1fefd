//! Simulates transmission-line faults into datasets, and trains and judges fault locators on them.

mod classical;
mod cli;
mod generate;
mod inspect;
mod locate;
mod method;
mod plot;
mod records;
mod report;
mod reproduce;
mod scenario;
mod scratch;
mod table;
mod validate;
mod verify;

pub use cli::run_command_line;
pub use scenario::{Route, Scenario, ScenarioError, Section, Set, Variant};
