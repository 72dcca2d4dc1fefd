//! The time-domain engine: nodal analysis with the trapezoidal rule, eight runs at a time.

mod batch;
mod bergeron;
mod branch;
mod convolution;
mod cores;
mod delay;
mod element;
mod factors;
mod family;
mod inverter;
mod lanes;
mod laws;
mod layout;
mod meter;
mod nonlinear;
mod pi;
mod schedule;
mod sinusoids;
mod switch;
mod universal;

pub(crate) use lanes::LANES;
use layout::Layout;

use crate::circuit::{Circuit, Section};
use crate::error::Result;
use crate::fitting::{Demands, FitReport, Fitter};
use crate::model::{Case, Event, LineModel, Recorder};

/// Charge that is trapped for fewer seconds than this may leak at the usual rate.
const SHORTEST_TRAPPED_TIME: f64 = 0.03;

/// Remembers the lines that it has fitted.
pub(crate) struct TimeDomain {
    pub fitter: Fitter,
}

impl TimeDomain {
    pub fn new(sample: &[Case], is_fine: bool) -> Self {
        let may_trap_charge = |case: &Case| {
            let poles = case.network.breakers.iter().flat_map(|breaker| &breaker.poles);
            let breaks = case.events.iter().filter(|it| matches!(it, Event::OpenConductor(_)));
            let openings = poles.filter_map(|it| it.commands.get(usize::from(!it.closed)));
            let mut openings = openings.chain(breaks.map(|_| &0.0));
            openings.any(|opening| duration(case) - opening > SHORTEST_TRAPPED_TIME)
        };
        let holds_charge = sample.iter().any(may_trap_charge);
        Self { fitter: Fitter::new(Demands { band: band(sample), holds_charge, is_fine }) }
    }

    pub fn fits(&self, circuit: &Circuit, time_step: f64) -> Result<Vec<FitReport>> {
        Ok(Layout::new(circuit, &[], &self.fitter, time_step)?.fits)
    }
}

/// The highest frequency that has to be right, in hertz. A slow recorder still gets some
/// kilohertz, since breakers and non-linear branches see what its filter removes.
pub(crate) fn band(cases: &[Case]) -> f64 {
    let recorders = cases.iter().flat_map(|case| &case.recorders);
    recorders.map(|recorder| recorder.anti_alias.cutoff).fold(2e3, f64::max)
}

/// Roughly how long a case runs, in seconds.
pub(crate) fn duration(case: &Case) -> f64 {
    let poles = case.network.breakers.iter().flat_map(|breaker| &breaker.poles);
    let trigger = poles.flat_map(|pole| pole.commands.first()).copied().fold(0.0, f64::max);
    let end = |recorder: &Recorder| {
        recorder.after + if recorder.trigger.is_some() { trigger } else { 0.0 }
    };
    case.recorders.iter().map(end).fold(0.0, f64::max)
}

/// Roughly the nanoseconds that a linear case takes.
pub(crate) fn cost(case: &Case, circuit: &Circuit) -> f64 {
    /// In a period of the band's top frequency, for an error of 0.1%.
    const USUAL_STEPS: f64 = 80.0;
    let per_step = |section: &Section| {
        let is_fitted = section.model == LineModel::FrequencyDependent;
        (section.ends[0].len() as f64).powi(2) * if is_fitted { 100.0 } else { 13.0 }
    };
    // An opening leaves a line ringing far above a slow recorder's band.
    let opens = circuit.switches.iter().any(|switch| switch.opening_command().is_some());
    let band = band(std::slice::from_ref(case)).max(if opens { 6e3 } else { 0.0 });
    let steps = USUAL_STEPS * band * duration(case).max(1e-3);
    steps * circuit.sections.iter().map(per_step).sum::<f64>().max(13.0)
}
