//! `[inverter.NAME]`.

use faultwave_simulator::{self as simulator, Control};
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;
use crate::wording::short;

/// The three-wire converter of a solar, wind or battery plant, averaged, behind its filter reactor.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Inverter {
    /// The bus that it feeds.
    bus: String,
    /// Rated, line to line, RMS.
    voltage_kv: Positive,
    /// The three-phase rating, on which per-unit values are based.
    rating_mva: Positive,
    /// Delivered at the bus before time zero. A battery that charges has a negative one.
    p_mw: Number,
    /// Likewise. Default: 0.
    q_mvar: Option<Number>,
    /// Default: "grid-following".
    control: Option<ControlName>,
    /// The most that any phase carries, against the rated peak. Default: 1.2.
    current_limit_pu: Option<CurrentLimit>,
    /// The reactive current for each unit of voltage change, in both sequences. Default: 2.
    k_factor: Option<KFactor>,
    /// The voltage change that a grid-following control does not answer. Default: 0.
    dead_band_pu: Option<Share>,
    /// Whether it answers a negative-sequence voltage with current. Default: "injected".
    negative_sequence: Option<NegativeSequence>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum ControlName {
    GridFollowing,
    GridForming,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum NegativeSequence {
    Injected,
    Suppressed,
}

impl Element for Inverter {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let mut unit =
            simulator::Inverter::new(self.voltage_kv.get() * 1e3, self.rating_mva.get() * 1e6);
        unit.current_limit = self.current_limit_pu.get_or(unit.current_limit);
        unit.k_factor = self.k_factor.get_or(unit.k_factor);
        unit.dead_band = self.dead_band_pu.get_or(unit.dead_band);
        unit.injects_negative_sequence =
            self.negative_sequence != Some(NegativeSequence::Suppressed);
        if let Some(ControlName::GridForming) = self.control {
            unit.control = Control::GridForming;
            let message = "a grid-forming control's impedance is 1 / `k_factor`, and this is too high to stay in step";
            require(unit.k_factor >= 1.0, "k_factor", message, "give 1 or more")?;
            if unit.dead_band > 0.0 {
                builder.ignore("dead_band_pu", "`control = \"grid-following\"`");
            }
        }

        let is_steady = builder.case.network.sources.iter().all(|source| source.swing.is_none());
        let message = "an inverter's control cannot start during a swing";
        require(is_steady, "", message, "leave the inverter out of the cases that have a `swing`")?;

        let power = Complex64::new(self.p_mw.get(), self.q_mvar.get_or(0.0));
        let most = unit.current_limit * self.rating_mva.get();
        if power.norm() > most {
            let message = format!(
                "{} MVA is asked for, but the current limit allows {} MVA",
                short(power.norm()),
                short(most)
            );
            let help = "lower `p_mw` or `q_mvar`, or raise `rating_mva`";
            return Err(Problem::new(message, help).at("p_mw"));
        }
        let bus = builder.bus("bus", &self.bus)?;
        builder.sources.push(builder.name());
        builder.rate("voltage_kv", bus, self.voltage_kv.get());
        let network = builder.network();
        network.sources.push(unit.source(bus, power * 1e6, network.frequency));
        Ok(())
    }
}
