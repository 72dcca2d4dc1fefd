//! What can go wrong with a case.

/// Why a case, or a line type, cannot be simulated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The description is not physically possible.
    #[error("{0}")]
    Invalid(String),
    /// The network has no single steady state.
    #[error("the network has no steady state at {0} Hz: look for an undamped resonance there")]
    NoSteadyState(f64),
    /// No voltages give the powers that were asked for.
    #[error("the load flow {reason}")]
    NoLoadFlow {
        /// Where the trouble shows most.
        bus: Option<crate::Bus>,
        /// What is wrong, and the mend.
        reason: &'static str,
    },
    /// No stable rational model of a line was found.
    #[error(
        "no passive model fits a section of {length_m:.1} m ({reason}); try another time step, or model = \"pi\" for its line"
    )]
    Fit {
        /// The length of the section.
        length_m: f64,
        /// Which test the best attempt failed.
        reason: String,
    },
    /// The run left the range of believable values.
    #[error("the simulation diverged; try a shorter time step")]
    Diverged,
    /// A recorder waited for a breaker whose current never passed through zero.
    #[error(
        "the breaker that triggers a recorder found no current zero within {0} ms of its command, or was told to close again before one"
    )]
    NoTrigger(f64),
    /// An inverter has left the range in which its waveforms mean anything.
    #[error("an inverter {failure}")]
    Inverter {
        /// Its place among the network's sources.
        index: usize,
        /// What happened to it.
        failure: crate::InverterFailure,
    },
    /// The frequency-domain solver was given a non-linear case.
    #[error("the frequency-domain solver needs a linear case, and this one has {0}")]
    NotLinear(&'static str),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Refuses with `message` unless `condition` holds.
pub(crate) fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message.to_owned())) }
}

pub(crate) fn all_positive(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite() && *value > 0.0)
}

pub(crate) fn none_negative(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite() && *value >= 0.0)
}
