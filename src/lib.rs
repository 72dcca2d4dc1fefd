//! Simulates transmission-line faults into datasets, and trains and judges fault locators on them.
//!
//! A [`Scenario`] describes a network and its sets of faults. [`Cases`] are such a set: simulated
//! when they are needed, stored by [`generate`], or held in memory as [`Arrays`]. [`train`] fits a
//! [`Method`] to cases, and [`evaluate`] scores a [`Predictor`] on others. [`locate`] places a
//! recorded fault. [`validate`] and [`reproduce`] are whole studies made of those steps.
//!
//! Nothing here prints. Long work reports to a [`Monitor`], which can also cancel it.
//!
//! ```
//! use faultwave::{Cases, EvaluateOptions, Method, Monitor, Scenario};
//!
//! let (scenario, quiet) = (Scenario::load("mollanezhad-2013")?, Monitor::default());
//! let training = Cases::simulate(&scenario, "train")?;
//! let model = faultwave::train(&Method::load("wavelet-pnn")?, &training, 0, &quiet)?.model;
//!
//! let test = Cases::simulate(&scenario, "test")?.choose(&[3, 170, 456, 901])?;
//! let evaluation = faultwave::evaluate(&model.into(), &test, &EvaluateOptions::default(), &quiet)?;
//! assert_eq!(evaluation.score().accuracy, Some(1.0));
//! # Ok::<(), faultwave::Error>(())
//! ```

mod cli;
mod files;
mod generate;
mod inspect;
mod pipeline;
mod plot;
mod records;
mod report;
mod reproduce;
mod validate;
mod verify;

pub use cli::{run_command, run_command_line};
pub use faultwave_cases::{
    Failure, ImportedNetwork, NetworkOptions, Route, Scenario, ScenarioError, Section, Set, Variant,
};
pub use faultwave_dataset::{AnalogChannel, Labels, Record, RecorderLayout, StatusChannel};
pub use faultwave_methods::evaluation::{DetectionScore, LocationScore, ZoneScore};
pub use faultwave_methods::learning::{Examples, Records, Stream, label_types};
pub use faultwave_methods::locate::{EndRecord, LocateOptions, Location, MethodEstimate, locate};
pub use faultwave_methods::records::ChannelChoice;
pub use faultwave_methods::{
    Arrays, AsBuiltError, Cases, Error, ErrorKind, Fit, Method, Model, Monitor, Outcome,
    Prediction, Progress, RecorderArrays, Result, Score, Task, Trained, Trip, Unusable, Zone,
};
pub use faultwave_simulator::FaultType;
pub use generate::{GenerateOptions, Generated, generate};
pub use pipeline::{EvaluateOptions, Evaluation, Predictor, evaluate, simulate, train};
pub use report::{ReportFiles, location_page};
pub use reproduce::{Extent, Paper, ReproduceOptions, Reproduction, ReproductionRow, reproduce};
pub use validate::{
    Fitted, Formula, Learner, Stress, ValidateOptions, Validation, ValidationRow, split_by_place,
    validate,
};
