//! The keys that place a fault or another event on a line or a bus.

use faultwave_simulator::Place;

use crate::builder::Builder;
use crate::error::Problem;
use crate::route::{self, Leg};
use crate::values::*;

/// Declares an event's table: the keys that place any event on a line, and its own.
macro_rules! placed {
    ($(#[$doc:meta])* struct $name:ident { $($own:tt)* }) => {
        $(#[$doc])*
        #[derive(Deserialize, JsonSchema)]
        pub(super) struct $name {
            /// The line, or several in a row. Default: all lines, in the file's order.
            line: Option<List<String>>,
            /// The bus that the location is measured from. Default: the start of the first line.
            from: Option<String>,
            /// Which circuit of a multi-circuit line. Default: 1.
            circuit: Option<Circuit>,
            /// Along the lines, up to their whole length.
            location_km: Option<NonNegative>,
            /// The share of their whole length, in place of `location_km`.
            location_percent: Option<Percentage>,
            $($own)*
        }

        impl $name {
            fn place(&self) -> super::place::Keys<'_> {
                super::place::Keys {
                    line: self.line.as_deref(),
                    from: self.from.as_deref(),
                    circuit: self.circuit,
                    km: self.location_km.get(),
                    percent: self.location_percent.get(),
                }
            }
        }
    };
}
pub(super) use placed;

pub(super) struct Keys<'a> {
    pub line: Option<&'a [String]>,
    pub from: Option<&'a str>,
    pub circuit: Option<Circuit>,
    pub km: Option<f64>,
    pub percent: Option<f64>,
}

/// What the keys come to.
pub(super) struct Found {
    pub place: Place,
    /// The lines that the location runs along.
    pub lines: Vec<usize>,
    /// Whether it runs from the `to` end of the place's own line.
    pub is_reversed: bool,
}

impl Keys<'_> {
    /// A `bus` takes the place of all the other keys.
    pub fn find<'a>(
        &self,
        bus: Option<&'a str>,
        builder: &mut Builder<'a>,
    ) -> Result<Found, Problem> {
        if let Some(bus) = bus {
            for (key, value) in [("location_km", self.km), ("location_percent", self.percent)] {
                if value.is_some() {
                    builder.ignore(key, "`bus = false`");
                }
            }
            let place = Place::Bus(builder.bus("bus", bus)?);
            return Ok(Found { place, lines: Vec::new(), is_reversed: false });
        }
        let legs = route::trace(builder, self.line, self.circuit, self.from)?;
        let (leg, distance) = self.along(&legs)?;
        Ok(Found {
            place: Place::Line { line: leg.line, circuit: leg.circuit, distance },
            lines: legs.iter().map(|leg| leg.line).collect(),
            is_reversed: leg.reversed,
        })
    }

    /// The leg that the place is on, and its distance in metres from that line's `from` end.
    fn along<'l>(&self, legs: &'l [Leg]) -> Result<(&'l Leg, f64), Problem> {
        // Lengths such as 0.1 km and 0.2 km do not add up exactly.
        const ROUNDING: f64 = 1e-6;
        let length = legs.iter().map(|leg| leg.length).sum::<f64>() / 1e3;
        let location = match (self.km, self.percent) {
            (Some(km), None) => km,
            (None, Some(percent)) => length * percent / 100.0,
            (None, None) => {
                let help = "add it or `location_percent`, here or as a set's axis";
                return Err(Problem::missing("`location_km`", help));
            }
            (Some(_), Some(_)) => {
                let help = "remove it or `location_km`, or set one of them to false";
                return Err(Problem::new("the place is given twice", help).at("location_percent"));
            }
        };
        let mut along = location * 1e3;
        for leg in legs {
            if along <= leg.length + ROUNDING {
                let along = if along >= leg.length - ROUNDING { leg.length } else { along };
                return Ok((leg, if leg.reversed { leg.length - along } else { along }));
            }
            along -= leg.length;
        }
        let message = format!("{location} km is beyond the end of the line, at {length} km");
        Err(Problem::new(message, format!("give a location from 0 to {length}")).at("location_km"))
    }
}
