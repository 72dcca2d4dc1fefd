//! Where a fault is, as one relay has to tell it.

use std::f64::consts::FRAC_PI_4;
use std::fmt;
use std::str::FromStr;

use faultwave_cases::{Route, Scenario};
use num_complex::Complex64;

use super::known::Wiring;
use super::{Channels, KnownNetwork};
use crate::source::Place;
use crate::waveforms::Quantity;
use crate::{Cases, Result, invalid};

/// The label that gives the truth in a dataset from elsewhere.
const ZONE_LABEL: &str = "zone";
/// Two impedances that differ by less than this share are one.
const SAME_IMPEDANCE: f64 = 1e-6;

/// Where a fault is for a relay at the end of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Zone {
    /// On the relay's line.
    Inside,
    /// Elsewhere, and it draws current from the relay's bus into the line.
    Beyond,
    /// Elsewhere, and it draws current out of the line.
    Behind,
}

impl fmt::Display for Zone {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Inside => "inside",
            Self::Beyond => "beyond",
            Self::Behind => "behind",
        })
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found =
            Self::ALL.into_iter().find(|it| it.to_string().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| format!("`{text}` is no zone; write inside, beyond or behind"))
    }
}

impl Zone {
    pub(crate) const ALL: [Self; 3] = [Self::Inside, Self::Beyond, Self::Behind];

    /// Each case's, which is `None` without a fault.
    pub(crate) fn of_all(cases: &Cases, recorder: &str) -> Result<Vec<Option<Self>>> {
        cases.formats(recorder)?;
        if cases.has_label(ZONE_LABEL) {
            let parse = |text: Option<String>| {
                text.filter(|it| it != "none").map(|it| it.parse()).transpose()
            };
            let zones: Result<_, String> =
                cases.names(ZONE_LABEL)?.into_iter().map(parse).collect();
            return zones.map_err(|problem| cases.error(format!("`{ZONE_LABEL}`: {problem}")));
        }
        let scenario = cases.network().ok_or_else(|| {
            cases.error(format!(
                "it holds no scenario that tells where the faults are for the relay; add the label `{ZONE_LABEL}`, with inside, beyond or behind"
            ))
        })?;
        let relay = Relay::new(&scenario, recorder).map_err(|error| cases.error(error.reason()))?;
        Ok(cases.places()?.into_iter().map(|place| relay.zone_of(&place?)).collect())
    }
}

/// A recorder at the end of the lines that it protects.
pub(crate) struct Relay {
    pub route: Route,
    pub network: KnownNetwork,
    /// Its voltages and its currents.
    pub wiring: Wiring,
    /// What it measures of a fault on its own bus.
    ahead: Option<Complex64>,
}

impl Relay {
    /// The lines that a recorder protects, and its end of them.
    pub fn route(scenario: &Scenario, recorder: &str) -> Result<(Route, usize)> {
        scenario.route_from(recorder).ok_or_else(|| {
            invalid!("recorder `{recorder}` is not at the end of a line of the scenario, so it has no zone; give it a `line`, or name another --recorder")
        })
    }

    pub fn new(scenario: &Scenario, recorder: &str) -> Result<Self> {
        let ((route, end), network) =
            (Self::route(scenario, recorder)?, KnownNetwork::on_paper(scenario)?);
        let both = vec![Quantity::Voltage, Quantity::Current];
        let wiring = network.wiring(&Channels(vec![(recorder.to_owned(), both)]))?;
        let bus = Place::Bus(route.buses[end].clone());
        let relay = Self { route, network, wiring, ahead: None };
        Ok(Self { ahead: relay.source_impedance(&bus), ..relay })
    }

    /// `None` if the network has no such place.
    ///
    /// In a mesh a fault is fed from both sides, so the direction is that of an ideal relay: forward
    /// if −ΔV/ΔI is the impedance of something resistive and inductive behind it.
    pub fn zone_of(&self, place: &Place) -> Option<Zone> {
        if place.km_along(&self.route).is_some() {
            return Some(Zone::Inside);
        }
        let source = self.source_impedance(place)?;
        // The charging current of a line that leads nowhere else looks like a fault ahead.
        let is_as_own_bus =
            self.ahead.is_some_and(|it| (source / it - 1.0).norm() < SAME_IMPEDANCE);
        let is_forward = (source * Complex64::cis(-FRAC_PI_4)).re > 0.0 && !is_as_own_bus;
        Some(if is_forward { Zone::Beyond } else { Zone::Behind })
    }

    /// −ΔV/ΔI in the positive sequence.
    fn source_impedance(&self, place: &Place) -> Option<Complex64> {
        let [voltage, current] = self.network.at(place)?.recorders[self.wiring[0].0];
        Some(-voltage[1] / current[1])
    }
}
