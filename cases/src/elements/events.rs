//! `[open_conductor]`, `[lightning]`, and a source's `swing`.

use faultwave_simulator::{self as simulator, EarthContact, Event, FaultPath};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use super::fault::HighImpedance;
use super::place::placed;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

placed! {
    /// A break in some phases of a line. Each opens at its first current zero from time zero on.
    struct OpenConductor {
        /// Those that break.
        phases: Phases,
        /// They broke before the record began. Default: false.
        #[serde(default)]
        already_open: bool,
        /// Lets the broken ends fall to the earth.
        contact: Option<Contact>,
    }
}

/// Broken ends that touch the earth, or in a cable the sheath.
#[derive(Deserialize, JsonSchema)]
struct Contact {
    /// Which ends touch. The near side is the one that the location is measured from.
    side: Side,
    /// From each end to earth. Default: 0.
    resistance_ohm: Option<NonNegative>,
    /// When they touch. Default: after one cycle, or at time zero if `already_open`.
    after_ms: Option<Milliseconds>,
    /// Makes the contact conduct only beyond a voltage.
    high_impedance: Option<HighImpedance>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Side {
    Near,
    Far,
    Both,
}

impl Element for OpenConductor {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let found = self.place().find(None, builder)?;
        let mut open = simulator::OpenConductor::new(found.place, self.phases.0);
        open.already_open = self.already_open;
        if let Some(keys) = &self.contact {
            let usual = if self.already_open { 0.0 } else { 1e3 / builder.nominal_frequency };
            let after = keys.after_ms.get_or(usual) / 1e3;
            let mut contact = EarthContact::new(after, keys.resistance_ohm.get_or(0.0));
            contact.path =
                keys.high_impedance.as_ref().map_or(FaultPath::Resistive, HighImpedance::path);
            open.contacts = [Side::Near, Side::Far]
                .map(|side| [side, Side::Both].contains(&keys.side).then_some(contact));
            if found.is_reversed {
                open.contacts.reverse();
            }
        }
        builder.case.events.push(Event::OpenConductor(open));
        Ok(())
    }
}

placed! {
    /// A stroke's current into one phase, from time zero. It causes no flashover by itself.
    struct Lightning {
        /// Strikes this bus, in place of a line and a location.
        bus: Option<String>,
        /// The one that is struck.
        phase: Phases,
        /// The current's peak. Most strokes are negative.
        peak_ka: Number,
        /// 1.25 times the rise from 10% to 90% of the peak. Default: 1.2.
        front_us: Option<TimeStep>,
        /// Until half the peak is left: 2.4 to 10,000 times the front. Default: 50.
        tail_us: Option<Positive>,
    }
}

impl Element for Lightning {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        /// The largest strokes that have been measured are about half of this.
        const LARGEST_KA: f64 = 1000.0;
        let place = self.place().find(self.bus.as_deref(), builder)?.place;
        let struck: Vec<usize> = (0..3).filter(|&phase| self.phase.0[phase]).collect();
        require(struck.len() == 1, "phase", "a stroke hits one phase", "give one letter")?;
        let peak = self.peak_ka.get();
        let help =
            "give up to 1,000 kA of either sign, or leave the stroke out with `enabled = false`";
        require(
            peak != 0.0 && peak.abs() <= LARGEST_KA,
            "peak_ka",
            "no stroke has this peak",
            help,
        )?;
        let [front, tail] =
            [self.front_us.get_or(1.2), self.tail_us.get_or(50.0)].map(|us| us / 1e6);
        let [least, most] = simulator::Lightning::TAILS;
        let key = if self.tail_us.is_some() { "tail_us" } else { "front_us" };
        let help = "make `tail_us` 2.4 to 10,000 times `front_us`";
        require((least..=most).contains(&(tail / front)), key, "no stroke has this shape", help)?;
        let stroke = simulator::Lightning::new(place, struck[0], peak * 1e3, front, tail);
        builder.case.events.push(Event::Lightning(stroke));
        Ok(())
    }
}

/// A power swing that has been under way since before the record began.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Swing {
    /// Out of step: the source runs this much faster than the others, or slower if it is negative.
    slip_hz: Option<Number>,
    /// In step: its angle oscillates by this much either way, in place of `slip_hz`.
    amplitude_deg: Option<Positive>,
    /// The frequency of that oscillation.
    frequency_hz: Option<Positive>,
    /// How far through its cycle the swing is at time zero. Default: 0.
    position_deg: Option<Number>,
}

impl Swing {
    pub fn convert(&self, builder: &Builder) -> Result<simulator::Swing, Problem> {
        let position = self.position_deg.get_or(0.0).to_radians();
        let (key, frequency, swing) =
            match (self.slip_hz.get(), self.amplitude_deg.get(), self.frequency_hz.get()) {
                (Some(frequency), None, None) => {
                    ("slip_hz", frequency, simulator::Swing::Slip { frequency, position })
                }
                (None, Some(degrees), Some(frequency)) => {
                    let help = "give at most 180, or use `slip_hz`";
                    require(degrees <= 180.0, "amplitude_deg", "the source would slip", help)?;
                    let amplitude = degrees.to_radians();
                    let swing = simulator::Swing::Oscillation { amplitude, frequency, position };
                    ("frequency_hz", frequency, swing)
                }
                _ => {
                    return Err(Problem::either("`slip_hz`", "`amplitude_deg` and `frequency_hz`"));
                }
            };
        require(frequency != 0.0, key, "this is no swing", "write `swing = false` for none")?;
        let fastest = swing.fastest() * builder.case.network.frequency;
        let help = format!("give at most {:.1} Hz", (10.0 * fastest).floor() / 10.0);
        require(frequency.abs() <= fastest, key, "no machine swings so fast", &help)?;
        Ok(swing)
    }
}
