//! Spectra, wavelets, phasors and arrival times of power-system waveforms.
//!
//! Signals are slices of evenly spaced samples and positions are sample indices. Nothing here
//! knows when a record began, so no feature can depend on it.
//!
//! ```
//! use faultwave_features::{Sampling, arrival, phasor};
//!
//! // A 60 Hz current sampled at 10 kHz steps from 100 A to 900 A peak at sample 400.
//! let sampling = Sampling::new(10_000.0, 60.0)?;
//! let current: Vec<f64> = (0..800)
//!     .map(|n| if n < 400 { 100.0 } else { 900.0 } * (sampling.angle_step() * n as f64).cos())
//!     .collect();
//!
//! let start = arrival(&[&[&current]], sampling).expect("the step is plain");
//! assert_eq!(start, 400);
//! let fault = phasor(&current[start..start + sampling.samples_in(1.0)], sampling);
//! assert!((fault.norm() - 900.0 / 2f64.sqrt()).abs() < 1e-6);
//! # Ok::<(), faultwave_features::Error>(())
//! ```

mod arrival;
pub mod classical;
mod components;
mod daubechies;
mod echo;
mod energy;
mod harmonics;
mod junction;
#[doc(hidden)]
pub mod line_fit;
mod opening;
mod opening_echoes;
mod phasor;
mod resample;
mod ringing;
mod sampling;
mod spectrum;
mod wavelet;
mod window;

pub use arrival::{arrival, likeliest_arrival};
pub use components::{clarke, clarke_signals, from_symmetrical, symmetrical};
pub use echo::{Echo, echoes};
pub use energy::{band_energies, energy_ratios, peak_residual};
pub use harmonics::{HarmonicAnalyser, Normalisation};
pub use junction::echo_beyond_junction;
pub use opening::{pole_opening, pole_openings};
pub use opening_echoes::{OpeningEchoes, opening_echoes};
pub use phasor::{phasor, sinusoid, superimposed, with_lead};
pub use resample::{butterworth, resample};
pub use ringing::{Ringing, RingingAnalyser};
pub use sampling::Sampling;
pub use spectrum::{laplace_transform, power_in_bands};
pub use wavelet::{Band, Decomposition, Extension, Wavelet};
pub use window::moving_window;

/// A setting that no signal could be analysed with.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sample rate does not suit the power frequency.
    #[error(
        "a sample rate of {rate} Hz does not suit a power frequency of {frequency} Hz: \
         4 to 10,000,000 samples per cycle are needed"
    )]
    Sampling {
        /// Samples per second.
        rate: f64,
        /// The power frequency in hertz.
        frequency: f64,
    },
    /// A frequency that is asked for lies at or above half the sample rate.
    #[error(
        "{frequency} Hz cannot be seen at {rate} samples per second: more than twice it is needed"
    )]
    AboveNyquist {
        /// The frequency asked for, in hertz.
        frequency: f64,
        /// Samples per second.
        rate: f64,
    },
    /// The name is not that of a known wavelet.
    #[error("unknown wavelet `{0}`: use `haar`, or `db1` to `db20`")]
    UnknownWavelet(String),
    /// The name is not that of a known extension mode.
    #[error(
        "unknown extension `{0}`: use zero, constant, symmetric, reflect, periodic, smooth, \
         antisymmetric, antireflect or periodization"
    )]
    UnknownExtension(String),
}
