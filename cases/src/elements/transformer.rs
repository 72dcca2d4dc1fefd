//! `[transformer.NAME]`.

use faultwave_simulator::{self as simulator, Connection, NonlinearPart, Winding};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use super::breaker::{Times, schedule};
use super::neutral::{Neutral, earthing};
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// A bank of three two-winding transformers, with its core at the `from` terminals.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Transformer {
    /// The bus of the first winding.
    from: String,
    /// The bus of the second winding.
    to: String,
    /// The first winding's rated line-to-line voltage.
    from_kv: Positive,
    /// The second winding's.
    to_kv: Positive,
    /// The three-phase rating, on which percentages are based.
    rating_mva: Positive,
    /// YN, Y or D for each winding in turn, then the hours by which `to` lags. Default: "YNyn0".
    #[schemars(with = "Option<String>")]
    vector_group: Option<VectorGroup>,
    /// A phase shifter's further lag of `to`. Default: 0.
    shift_deg: Option<Number>,
    /// What lies between earth and the star point of the first winding, if that is YN. Default: a solid connection.
    from_neutral: Option<Neutral>,
    /// The same for the second winding.
    to_neutral: Option<Neutral>,
    /// The leakage reactance.
    x_percent: Positive,
    /// The windings' resistance. Default: a fortieth of `x_percent`.
    r_percent: Option<NonNegative>,
    /// The unsaturated core's current at rated voltage. Default: 0.2.
    magnetising_percent: Option<Positive>,
    /// Makes the core saturate.
    saturation: Option<Saturation>,
    /// When its `from` side is switched out, each pole at its next current zero.
    open_ms: Times,
    /// When its `from` side is switched in. It starts out if this comes first.
    close_ms: Times,
}

/// The second slope of a transformer's magnetising curve.
#[derive(Deserialize, JsonSchema)]
struct Saturation {
    /// The flux at the knee, against the rated peak. Default: 1.2.
    knee_pu: Option<Positive>,
    /// The reactance beyond the knee. Default: twice `x_percent`.
    air_core_percent: Option<Positive>,
    /// Left in the limbs A, B and C of a transformer that is out at time zero, against the rated peak. Default: 0.
    residual_flux_pu: Option<PerPhase<SignedShare>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct VectorGroup {
    connections: [Connection; 2],
    clock: u32,
}

impl VectorGroup {
    const USUAL: Self = Self { connections: [Connection::EarthedStar; 2], clock: 0 };

    fn parse(text: &str) -> Option<Self> {
        const LETTERS: [(&str, Connection); 3] =
            [("yn", Connection::EarthedStar), ("y", Connection::Star), ("d", Connection::Delta)];
        fn winding(text: &str) -> Option<(Connection, &str)> {
            let mut choices = LETTERS.into_iter();
            choices
                .find_map(|(letters, connection)| Some((connection, text.strip_prefix(letters)?)))
        }
        let (first, rest) = winding(text)?;
        let (second, rest) = winding(rest)?;
        Some(Self { connections: [first, second], clock: rest.parse().ok().filter(|&h| h < 12)? })
    }
}

impl TryFrom<String> for VectorGroup {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let group = Self::parse(&text.to_lowercase().replace(' ', "")).ok_or_else(|| {
            format!("{text:?} is not a vector group; write one such as YNyn0, YNd1 or Dyn11")
        })?;
        let [first, second] = group.connections.map(|winding| winding == Connection::Delta);
        if (first != second) != (group.clock % 2 == 1) {
            return Err(format!(
                "no windings give {text:?}; the hour is odd with just one delta, and otherwise even"
            ));
        }
        Ok(group)
    }
}

impl Element for Transformer {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let [mut from, to] = builder.branch(&self.from, &self.to)?;
        builder.rate("from_kv", from, self.from_kv.get());
        builder.rate("to_kv", to, self.to_kv.get());
        builder.own(NonlinearPart::Core(builder.case.network.transformers.len()));
        if let Some(schedule) = schedule(&self.open_ms, &self.close_ms)? {
            from = builder.switched_bus(from, schedule)?;
        }
        let VectorGroup { connections, clock } = self.vector_group.unwrap_or(VectorGroup::USUAL);
        let mut primary = Winding::new(from, self.from_kv.get() * 1e3, connections[0]);
        let mut secondary = Winding::new(to, self.to_kv.get() * 1e3, connections[1]);
        for (winding, keys, key) in [
            (&mut primary, &self.from_neutral, "from_neutral"),
            (&mut secondary, &self.to_neutral, "to_neutral"),
        ] {
            let has_neutral = winding.connection == Connection::EarthedStar;
            let help = "write it as YN in `vector_group`, or add an [earthing_transformer.NAME]";
            require(has_neutral || keys.is_none(), key, "this winding has no neutral", help)?;
            winding.neutral = earthing(keys, key, builder)?;
        }

        let base_ohms = self.from_kv.get().powi(2) / self.rating_mva.get();
        let base_henries = base_ohms / builder.angular_frequency();
        let x_percent = self.x_percent.get();
        let r_percent = self.r_percent.get_or(x_percent / 40.0);
        let leakage =
            builder.impedance(base_ohms * r_percent / 100.0, base_ohms * x_percent / 100.0);
        let magnetising = base_henries * 100.0 / self.magnetising_percent.get_or(0.2);

        let mut unit = simulator::Transformer::new(primary, secondary, clock, leakage, magnetising);
        unit.shift = self.shift_deg.get_or(0.0).to_radians();
        let rated_flux = primary.voltage * (2.0_f64 / 3.0).sqrt() / builder.angular_frequency();
        unit.saturation = self.saturation.as_ref().map(|core| {
            let mut saturation = simulator::Saturation::new(
                rated_flux * core.knee_pu.get_or(1.2),
                base_henries * core.air_core_percent.get_or(2.0 * x_percent) / 100.0,
            );
            saturation.residual_flux = PerPhase::scaled(&core.residual_flux_pu, rated_flux);
            saturation
        });
        if let Some(core) = unit.saturation {
            let below_knee = core.residual_flux.iter().all(|flux| flux.abs() <= core.knee_flux);
            let (key, help) = ("saturation.residual_flux_pu", "keep it within `knee_pu`");
            require(below_knee, key, "a core cannot stay beyond its knee", help)?;
            let (key, help) = ("saturation", "lower `air_core_percent` or `magnetising_percent`");
            let message = "the saturated core draws less current than the unsaturated one";
            require(core.air_core_inductance < magnetising, key, message, help)?;
        }
        builder.network().transformers.push(unit);
        Ok(())
    }
}
