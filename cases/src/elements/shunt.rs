//! Equipment from the phases to earth: loads, capacitors, reactors, earthing transformers and arresters.

use faultwave_simulator::{Impedance, NonlinearPart, Point, Shunt, ShuntKind, Varistor};
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use super::breaker::{Times, schedule};
use super::neutral::{Neutral, earthing};
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// Declares a shunt's table: the keys that place and switch any shunt, and its own.
macro_rules! shunt {
    ($(#[$doc:meta])* struct $name:ident { $($own:tt)* } $(earthed by $neutral:ident)? $(rated by $rating:ident $(held if $held:ident)?)?) => {
        $(#[$doc])*
        #[derive(Deserialize, JsonSchema)]
        pub(super) struct $name {
            /// The bus that it is at.
            bus: String,
            /// Puts it on this line's end, inside the line's breaker and recorder.
            line: Option<String>,
            /// Which circuit of that line. Default: the first that ends at the bus.
            circuit: Option<Circuit>,
            /// When it is switched out, each pole at its next current zero.
            open_ms: Times,
            /// When it is switched in. It starts out if this comes first.
            close_ms: Times,
            $($own)*
        }

        impl Element for $name {
            fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
                let at = builder.point(&self.bus, self.line.as_deref(), self.circuit)?;
                let at = switched(builder, at, &self.open_ms, &self.close_ms)?;
                builder.case.network.shunts.push(Shunt::new(at, self.kind(builder)?));
                let index = builder.case.network.shunts.len() - 1;
                $(builder.case.network.shunts[index].neutral = earthing(&self.$neutral, "neutral", builder)?;)?
                $(if let Some(voltage) = self.$rating {
                    builder.rate(stringify!($rating), builder.known_bus(&self.bus)?, voltage.get());
                    $(builder.network().shunts[index].constant_power = self.$held.then_some(voltage.get() * 1e3);)?
                })?
                if let ShuntKind::Arrester(_) = builder.network().shunts[index].kind {
                    builder.own(NonlinearPart::Arrester(index));
                }
                Ok(())
            }
        }
    };
}

fn switched(
    builder: &mut Builder,
    at: Point,
    open: &Times,
    close: &Times,
) -> Result<Point, Problem> {
    match (schedule(open, close)?, at) {
        (None, _) => Ok(at),
        (Some(schedule), Point::Bus(bus)) => builder.switched_bus(bus, schedule).map(Point::Bus),
        (Some(_), _) => {
            let help = "remove `line`, so that it is on the bus";
            Err(Problem::new("equipment on a line is switched with the line", help).at("line"))
        }
    }
}

shunt! {
    /// A constant impedance in a star, as a resistance and a reactance in series.
    struct Load {
        /// The line-to-line voltage at which it draws its power.
        voltage_kv: Option<Positive>,
        /// Three-phase active power.
        p_mw: Option<NonNegative>,
        /// Three-phase reactive power, negative if it is capacitive. Default: 0.
        q_mvar: Option<Number>,
        /// Before time zero it draws these powers at any voltage, as in a load flow. Default: false.
        #[serde(default)]
        constant_power: bool,
        /// The resistance of each phase, in place of the powers.
        r_ohm: Option<Positive>,
        /// The reactance in series with it. Default: 0.
        x_ohm: Option<NonNegative>,
        /// What lies between its star point and earth. Default: a solid connection.
        neutral: Option<Neutral>,
    } earthed by neutral rated by voltage_kv held if constant_power
}

impl Load {
    fn kind(&self, builder: &Builder) -> Result<ShuntKind, Problem> {
        let ohms = match (self.voltage_kv, self.p_mw, self.r_ohm) {
            (Some(voltage), Some(power), None) if self.x_ohm.is_none() => {
                voltage.get().powi(2) / Complex64::new(power.get(), -self.q_mvar.get_or(0.0))
            }
            (_, None, Some(resistance)) if self.q_mvar.is_none() => {
                Complex64::new(resistance.get(), self.x_ohm.get_or(0.0))
            }
            _ => {
                return Err(Problem::either(
                    "`voltage_kv`, `p_mw` and `q_mvar`",
                    "`r_ohm` and `x_ohm`",
                ));
            }
        };
        require(
            ohms.is_finite(),
            "p_mw",
            "the load draws nothing",
            "give it a power, or remove it",
        )?;
        let (message, help) =
            ("this is for a load on a bus that is given by its powers", "remove the key");
        let can_hold = self.p_mw.is_some() && self.line.is_none();
        require(can_hold || !self.constant_power, "constant_power", message, help)?;
        if ohms.im < 0.0 {
            let capacitance = -1.0 / (builder.angular_frequency() * ohms.im);
            return Ok(ShuntKind::Capacitor { capacitance, resistance: ohms.re.abs() });
        }
        let phase = builder.impedance(ohms.re, ohms.im);
        Ok(ShuntKind::Impedance { phase, neutral: Impedance::default() })
    }
}

shunt! {
    /// A capacitor bank in a star.
    struct Capacitor {
        /// The line-to-line voltage at which it gives its power.
        voltage_kv: Option<Positive>,
        /// Three-phase reactive power.
        q_mvar: Option<Positive>,
        /// Of each phase, in place of the power.
        capacitance_uf: Option<Positive>,
        /// In series with each phase. Default: 0.
        r_ohm: Option<NonNegative>,
        /// What lies between its star point and earth. Default: a solid connection.
        neutral: Option<Neutral>,
    } earthed by neutral rated by voltage_kv
}

impl Capacitor {
    fn kind(&self, builder: &Builder) -> Result<ShuntKind, Problem> {
        let capacitance = match (self.voltage_kv, self.q_mvar, self.capacitance_uf) {
            (Some(voltage), Some(power), None) => {
                power.get() / voltage.get().powi(2) / builder.angular_frequency()
            }
            (_, None, Some(capacitance)) => capacitance.get() / 1e6,
            _ => return Err(Problem::either("`voltage_kv` and `q_mvar`", "`capacitance_uf`")),
        };
        Ok(ShuntKind::Capacitor { capacitance, resistance: self.r_ohm.get_or(0.0) })
    }
}

shunt! {
    /// A shunt reactor in a star, earthed solidly or through a neutral reactor.
    struct Reactor {
        /// The line-to-line voltage at which it draws its power.
        voltage_kv: Option<Positive>,
        /// Three-phase reactive power.
        q_mvar: Option<Positive>,
        /// The reactance of each phase, in place of the power.
        x_ohm: Option<Positive>,
        /// The quality factor of each phase. Default: 300.
        x_over_r: Option<Positive>,
        /// The reactance from the star point to earth. Default: 0.
        neutral_x_ohm: Option<NonNegative>,
        /// The resistance in series with it. Default: 0.
        neutral_r_ohm: Option<NonNegative>,
    } rated by voltage_kv
}

impl Reactor {
    fn kind(&self, builder: &Builder) -> Result<ShuntKind, Problem> {
        let reactance = match (self.voltage_kv, self.q_mvar, self.x_ohm) {
            (Some(voltage), Some(power), None) => voltage.get().powi(2) / power.get(),
            (_, None, Some(reactance)) => reactance.get(),
            _ => return Err(Problem::either("`voltage_kv` and `q_mvar`", "`x_ohm`")),
        };
        Ok(ShuntKind::Impedance {
            phase: builder.impedance(reactance / self.x_over_r.get_or(300.0), reactance),
            neutral: builder
                .impedance(self.neutral_r_ohm.get_or(0.0), self.neutral_x_ohm.get_or(0.0)),
        })
    }
}

shunt! {
    /// A zigzag winding, which gives a star point to a network that has none.
    struct EarthingTransformer {
        /// The zero-sequence reactance of each phase.
        x0_ohm: Positive,
        /// The zero-sequence resistance of each phase. Default: a tenth of `x0_ohm`.
        r0_ohm: Option<NonNegative>,
        /// What lies between its star point and earth. Default: a solid connection.
        neutral: Option<Neutral>,
    } earthed by neutral
}

impl EarthingTransformer {
    fn kind(&self, builder: &Builder) -> Result<ShuntKind, Problem> {
        let reactance = self.x0_ohm.get();
        Ok(ShuntKind::Zigzag(builder.impedance(self.r0_ohm.get_or(reactance / 10.0), reactance)))
    }
}

shunt! {
    /// A metal-oxide surge arrester on each phase: i = current · (v / level)^exponent.
    struct Arrester {
        /// The peak voltage to earth at `current_ka`.
        protective_level_kv: Positive,
        /// The peak current at the protective level. Default: 10.
        current_ka: Option<Positive>,
        /// The sharpness of the knee. Default: 30.
        exponent: Option<Exponent>,
    }
}

impl Arrester {
    fn kind(&self, _: &Builder) -> Result<ShuntKind, Problem> {
        Ok(ShuntKind::Arrester(varistor(self.protective_level_kv, self.current_ka, self.exponent)))
    }
}

pub(super) fn varistor(
    level_kv: Positive,
    current_ka: Option<Positive>,
    exponent: Option<Exponent>,
) -> Varistor {
    Varistor::new(level_kv.get() * 1e3, current_ka.get_or(10.0) * 1e3, exponent.get_or(30.0))
}
