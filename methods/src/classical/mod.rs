//! The relay methods, run on one or both ends of a scenario's line.

mod baseline;
mod case_lines;
mod distance;
mod frequency;
mod line;
mod signature;

use faultwave_features::Sampling;
use faultwave_features::classical::{
    Estimate, FaultedPhases, FirstWaves, Inapplicable, Route, Terminal, first_waves,
    modified_takagi, negative_sequence, one_ended_wave, reactance, select_phases, takagi,
};

use crate::records::CHANNEL_NAMES;
pub use baseline::{Baseline, Formula};
pub use frequency::foreign_frequency;
pub use line::ProtectedLine;

/// A classical locator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Locator {
    Reactance,
    Takagi,
    ModifiedTakagi,
    OneEndedWave,
    NegativeSequence,
    TwoEndedWave,
}

impl Locator {
    pub const ALL: [Self; 6] = [
        Self::Reactance,
        Self::Takagi,
        Self::ModifiedTakagi,
        Self::OneEndedWave,
        Self::NegativeSequence,
        Self::TwoEndedWave,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Reactance => "reactance",
            Self::Takagi => "takagi",
            Self::ModifiedTakagi => "modified-takagi",
            Self::OneEndedWave => "one-ended-wave",
            Self::NegativeSequence => "negative-sequence",
            Self::TwoEndedWave => "two-ended-wave",
        }
    }

    pub fn needs_both_ends(self) -> bool {
        matches!(self, Self::NegativeSequence | Self::TwoEndedWave)
    }
}

/// Why a locator gives no estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    #[error("needs the records of both ends")]
    OneEnd,
    #[error("needs clocks that agree")]
    Clocks,
    #[error("needs voltages to earth, and these are phase-to-phase")]
    PhaseToPhase,
    #[error(transparent)]
    Method(#[from] Inapplicable),
}

/// A terminal from the channels `Va` to `Ic`, which `channel` gives where they exist.
pub fn terminal(
    sampling: Sampling,
    channel: impl Fn(&str) -> Option<Vec<f64>>,
) -> Result<Terminal, Inapplicable> {
    let [voltages, currents] =
        CHANNEL_NAMES.map(|[a, b, c]| Some([channel(a)?, channel(b)?, channel(c)?]));
    Terminal::new(sampling, voltages, currents)
}

/// What the clocks say of `far`'s first sample, if the two arrivals allow that they are right.
pub(crate) fn credible_start(
    route: &Route,
    [near, far]: [&Terminal; 2],
    start: f64,
) -> Option<f64> {
    // A fault near a voltage zero is noticed late, and a slow recorder's filter lags.
    let slack = |end: &Terminal| 3.0 / end.sampling().rate() + 0.05 / end.sampling().frequency();
    let apart = (far.onset() + start - near.onset()).abs();
    (apart <= route.travel_time() + slack(near) + slack(far)).then_some(start)
}

/// One fault, as one or both ends of a line saw it.
pub struct Event<'a> {
    pub(crate) line: &'a ProtectedLine,
    pub(crate) near: Terminal,
    pub(crate) far: Option<Terminal>,
    /// Seconds from the near record's first sample to the far one's, if the clocks can be right.
    pub(crate) far_start: Option<f64>,
    pub phases: FaultedPhases,
}

impl<'a> Event<'a> {
    /// `near` is at the line's start. `far_start` is what the clocks say, if they say anything.
    pub fn new(
        line: &'a ProtectedLine,
        near: Terminal,
        far: Option<Terminal>,
        far_start: Option<f64>,
    ) -> Self {
        let far_start = (far.as_ref().zip(far_start))
            .and_then(|(far, start)| credible_start(&line.route, [&near, far], start));
        let stronger = far.as_ref().filter(|far| far.infeed() > near.infeed()).unwrap_or(&near);
        Self { line, phases: select_phases(stronger), near, far, far_start }
    }

    /// Metres from the line's start. A one-ended locator uses the near end.
    pub fn locate(&self, locator: Locator) -> Result<Estimate, Reason> {
        self.locate_on(&self.line.route, locator, 0)
    }

    /// As [`Self::locate`], on some view of the line. A one-ended locator uses end number `end`.
    pub(crate) fn locate_on(
        &self,
        route: &Route,
        locator: Locator,
        end: usize,
    ) -> Result<Estimate, Reason> {
        let far = || self.far.as_ref().ok_or(Reason::OneEnd);
        match locator {
            Locator::NegativeSequence => self.negative_sequence(route, far()?),
            Locator::TwoEndedWave => Ok(self.first_waves()?.estimate),
            _ if end == 0 => self.one_ended(locator, route, &self.near),
            _ => Ok(self.one_ended(locator, &route.reversed(), far()?)?.mirrored(route)),
        }
    }

    fn one_ended(
        &self,
        locator: Locator,
        route: &Route,
        terminal: &Terminal,
    ) -> Result<Estimate, Reason> {
        Ok(match locator {
            Locator::Reactance => reactance(route, terminal, self.phases)?,
            Locator::Takagi => takagi(route, terminal, self.phases)?,
            Locator::ModifiedTakagi => modified_takagi(route, terminal, self.phases)?,
            _ => match takagi(route, terminal, self.phases) {
                Err(Inapplicable::FarBeyond) => Err(Inapplicable::FarBeyond)?,
                guide => one_ended_wave(route, terminal, guide.ok())?,
            },
        })
    }

    fn negative_sequence(&self, route: &Route, far: &Terminal) -> Result<Estimate, Reason> {
        let solve = |far_start| negative_sequence(route, [&self.near, far], far_start, self.phases);
        if let Some(far_start) = self.far_start {
            return Ok(solve(far_start)?);
        }
        // Without clocks the records are lined up by the arrivals, and again once it is known how
        // much sooner the wave reached one end.
        let aligned = self.near.onset() - far.onset();
        let distance = solve(aligned)?.distance.clamp(0.0, route.length());
        Ok(solve(aligned + route.travel_time() - 2.0 * route.time_to(distance))?)
    }

    pub(crate) fn first_waves(&self) -> Result<FirstWaves, Reason> {
        let far = self.far.as_ref().ok_or(Reason::OneEnd)?;
        let waves =
            first_waves(&self.line.route, [&self.near, far], self.far_start.unwrap_or(0.0))?;
        self.far_start.map(|_| waves).ok_or(Reason::Clocks)
    }
}
