//! What a user describes: a network, a fault on it, and recorders. Everything is SI.

mod equipment;
mod events;
mod fault;
mod inverter;
mod network;
mod recorder;

pub use equipment::*;
pub use events::*;
pub use fault::*;
pub use inverter::*;
pub use network::*;
pub use recorder::*;

/// One simulation: a network in its steady state, what happens to it from time zero, and who
/// watches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The network, with the schedules of its breakers.
    pub network: Network,
    /// The fault, which strikes at time zero.
    pub fault: Option<Fault>,
    /// Whatever else happens, apart from switching.
    pub events: Vec<Event>,
    /// θ in v = V·sin θ at time zero, for phase A at the fault point, in radians.
    pub inception_angle: f64,
    /// Where `inception_angle` is measured if there is no fault, or the fault point is dead.
    /// The first source's bus if `None`.
    pub reference_bus: Option<Bus>,
    /// What to record.
    pub recorders: Vec<Recorder>,
    /// Seeds the noise and the jitter.
    pub seed: u64,
}

impl Case {
    /// A case with no fault and no recorder.
    pub fn new(network: Network) -> Self {
        Self {
            network,
            fault: None,
            events: Vec::new(),
            inception_angle: 0.0,
            reference_bus: None,
            recorders: Vec::new(),
            seed: 0,
        }
    }
}
