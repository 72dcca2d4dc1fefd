//! How a star point is earthed.

use faultwave_simulator as simulator;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// What lies between a star point and earth.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Neutral {
    /// A resistor, or the resistance in series with a coil. Default: 0.
    r_ohm: Option<NonNegative>,
    /// A reactor or a Petersen coil. Default: 0.
    x_ohm: Option<NonNegative>,
    /// A resistor across those two, which also stands for a coil's iron losses.
    parallel_r_ohm: Option<Positive>,
    /// Disconnects all of that from the star point. Default: false.
    #[serde(default)]
    isolated: bool,
}

/// The neutral that the table at `key` gives, which is solidly earthed without one.
pub(super) fn earthing(
    keys: &Option<Neutral>,
    key: &str,
    builder: &Builder,
) -> Result<simulator::Neutral, Problem> {
    let Some(keys) = keys else { return Ok(simulator::Neutral::Solid) };
    let impedance = builder.impedance(keys.r_ohm.get_or(0.0), keys.x_ohm.get_or(0.0));
    let parallel_resistance = keys.parallel_r_ohm.get();
    if keys.isolated {
        Ok(simulator::Neutral::Isolated)
    } else if impedance == Default::default() {
        let (message, help) =
            ("the resistor is across nothing", "add `x_ohm`, or give it as `r_ohm`");
        require(parallel_resistance.is_none(), &format!("{key}.parallel_r_ohm"), message, help)?;
        Ok(simulator::Neutral::Solid)
    } else {
        Ok(simulator::Neutral::Earthed { impedance, parallel_resistance })
    }
}
