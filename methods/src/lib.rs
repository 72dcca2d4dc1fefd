//! Everything that predicts, and the scoring of predictions.
//!
//! This crate is internal to Faultwave, and may change in any release. What users may rely on is
//! re-exported by the crate `faultwave`.
//!
//! [`Cases`] come from a file, a simulation or memory. [`Method::train`] fits a [`Model`] to them.
//! Models and relay formulas all [`Predict`], and [`score`] sets any of them against the labels.
//! Extractors and models are given [`Waveforms`], which carry neither labels nor a time axis.
#![allow(
    missing_docs,
    clippy::exhaustive_enums,
    clippy::exhaustive_structs,
    clippy::len_without_is_empty,
    reason = "only what `faultwave` re-exports is a public interface"
)]

pub mod classical;
mod definition;
mod detector;
mod disturbance;
mod error;
pub mod evaluation;
mod extractor;
mod familiarity;
mod feature_export;
mod learned;
pub mod learning;
mod line_fit;
pub mod locate;
mod model;
mod model_file;
mod monitor;
mod network;
mod predictor;
pub mod published;
mod recommended;
pub mod records;
mod source;
pub mod split;
pub mod statistics;
mod table;
mod task;
mod training;
mod triggered;
mod waveforms;

pub use definition::Method;
pub use detector::{Detection, Trip};
pub use disturbance::{Disturbance, Disturbed};
pub use error::{Error, ErrorKind, Result};
pub use evaluation::{Evaluation, Outcome, Score, TripOutcome, score};
pub use line_fit::AsBuiltError;
pub use model::{AtRecorder, Model};
pub use monitor::{Monitor, Pass, Progress};
pub use network::Zone;
pub use predictor::{Answers, Given, Predict, Prediction};
pub use source::{Arrays, Cases, Census, LabelFilter, RecorderArrays, open_dataset};
pub use table::{Table, csv_cell, to_csv};
pub use task::Task;
pub use training::{ExampleCache, Fit, Trained};
pub use waveforms::{Unusable, Waveforms};
