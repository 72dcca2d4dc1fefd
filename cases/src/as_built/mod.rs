//! `[as_built]`: turns a case on the paper network into one on the network as it might stand.
//!
//! Only the watched lines change: those of `fault.line`, and those with a recorder. The fault stays
//! at its tower, so its label is still the distance on paper.

mod draws;
mod lines;
mod recorders;
mod sources;

use faultwave_simulator::FaultPath;
use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use self::draws::{Draw, Seeds};
use self::draws::{Draws, Spread};
pub(crate) use self::lines::Departure;
pub(crate) use self::sources::rated_voltage;
use crate::builder::Builder;
use crate::elements::Element;
use crate::error::{Problem, require};
use crate::values::*;

/// The table's name, and the start of its labels' names.
pub(crate) const AS_BUILT: &str = "as_built";

/// Along a burning arc in V/m, and its time constant in seconds: the defaults of `fault.arc`.
const ARC_GRADIENT: f64 = 1.5e3;
const ARC_TIME_CONSTANT: f64 = 0.5e-3;

/// How far the real network may be from the scenario's, in sets with `as_built = true`.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct AsBuilt {
    /// Whether cases are drawn as built. A set's `as_built = true` is short for it. Default: false.
    #[serde(default)]
    enabled: bool,
    /// Multiplies every ± spread below, and the logarithm of every factor. Default: 1.
    scale: Option<Scale>,
    /// Each stretch's earth resistivity is up to this many times higher or lower. Default: 10.
    earth_resistivity_factor: Option<Factor>,
    /// Each stretch's conductors hang lower or higher, by this share of the lowest one's height. Default: 10.
    sag_percent: Option<Percent>,
    /// The conductors are this much warmer or colder than 30 °C. Their data hold at 20 °C. Default: 30.
    temperature_c: Option<Warming>,
    /// The lines' true length is off by this much. Default: 0.3.
    length_percent: Option<Percent>,
    /// A cable's permittivity is off by this much. Default: 5.
    permittivity_percent: Option<Percent>,
    /// With sequence values, each stretch's X1 is off by this much. Default: 2.
    positive_sequence_percent: Option<Percent>,
    /// With sequence values, each stretch's Z0 is off by this much. Default: 15.
    zero_sequence_percent: Option<Percent>,
    /// Each source's impedance, its R/X and its Z0/Z1 are up to this many times off. Default: 1.5.
    source_factor: Option<Factor>,
    /// Up to this many further lines bring part of the infeed to each end. Default: 2.
    neighbours: Option<Whole<0, 4>>,
    /// The shortest and the longest of those lines. Default: [15, 100].
    neighbour_km: Option<Bounds>,
    /// The least and the greatest capacitance from each phase of an end's bus. Default: [2, 30].
    bus_capacitance_nf: Option<Bounds>,
    /// The system's frequency is off by this much. Default: 0.2.
    frequency_error_hz: Option<Percent>,
    /// The greatest fifth and seventh harmonic, and twice the greatest unbalance. Default: 1.
    harmonics_percent: Option<Percent>,
    /// The share of faults on overhead lines that burn as an arc. Default: 0.5.
    arc_share: Option<Share>,
    /// The shortest and the longest arc, for each 100 kV between phases. Default: [0.5, 2].
    arc_m_per_100_kv: Option<Bounds>,
    /// Each recorder's voltages, and its currents, are off by this much. Default: 0.5.
    gain_error_percent: Option<Percent>,
    /// Their angles are off by this much. Default: 0.3.
    angle_error_deg: Option<Percent>,
    /// The share of recorders without a `voltage_transformer` that get a capacitive one. Default: 0.5.
    capacitive_share: Option<Share>,
    /// A capacitive voltage transformer's four values are off by this much. Default: 25.
    capacitive_percent: Option<Percent>,
    /// The share of recorders without a `current_transformer` that get one. Default: 0.25.
    saturating_share: Option<Share>,
    /// Its knee's voltage, against that of the bus's symmetrical fault current. Default: [4, 30].
    knee_factor: Option<Bounds>,
    /// The cutoff of each recorder's filter is off by this much. Default: 5.
    cutoff_percent: Option<Percent>,
    /// The least and the greatest `snr_db` of a recorder that has none. Default: [50, 70].
    snr_db: Option<Bounds>,
    /// Each recorder's clock is off by this much. Default: 1.
    clock_error_us: Option<NonNegative>,
}

impl Element for AsBuilt {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        builder.as_built = self.enabled.then_some(self);
        Ok(())
    }
}

impl Builder<'_> {
    /// Changes the case if it is to be as built, and returns what was drawn for it.
    pub fn draw_as_built(&mut self, seeds: Seeds) -> Result<Vec<Draw>, Problem> {
        self.as_built.map_or(Ok(Vec::new()), |spreads| spreads.apply(self, seeds))
    }
}

impl AsBuilt {
    fn apply(&self, builder: &mut Builder, seeds: Seeds) -> Result<Vec<Draw>, Problem> {
        let mut draws = Draws::new(seeds, self.scale.get_or(1.0));
        let watched = lines::watched(builder);
        self.strike_arc(builder, &mut draws);
        self.equip_recorders(builder, &mut draws);
        self.vary_sources(builder, &mut draws);
        self.add_surroundings(builder, &watched, &mut draws);
        self.vary_lines(builder, &watched, &mut draws).map_err(|problem| {
            let message = format!("a line cannot be built so, since {}", problem.message);
            Problem::new(message, "lessen the spreads under [as_built]").at(AS_BUILT)
        })?;
        let help = "lessen `frequency_error_hz`";
        require(builder.case.network.frequency > 0.0, AS_BUILT, "no frequency is left", help)?;
        Ok(draws.into_made())
    }

    fn strike_arc(&self, builder: &mut Builder, draws: &mut Draws) {
        let case = &mut builder.case;
        let Some(fault) = &mut case.fault else { return };
        let line = || &case.network.lines[fault.line];
        let is_underground = fault.bus.is_none() && lines::is_underground(&line().line_type);
        if fault.path != FaultPath::Resistive || is_underground {
            return;
        }
        let spread = Spread::between(self.arc_m_per_100_kv, [0.5, 2.0]);
        let length = draws.sometimes("arc_m_per_100_kv", spread, self.arc_share.get_or(0.5));
        if let Some(length) = length {
            let bus = fault.bus.unwrap_or_else(|| line().circuits[fault.circuit][0]);
            let rated = sources::rated_voltage(&case.network, bus);
            let voltage = (ARC_GRADIENT * length * rated / 100e3).max(1.0);
            fault.path = FaultPath::Arc { voltage, time_constant: ARC_TIME_CONSTANT };
        }
    }
}
