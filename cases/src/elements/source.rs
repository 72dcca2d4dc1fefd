//! `[source.NAME]`.

use faultwave_simulator::{self as simulator, Distortion, Flow};
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use super::events::Swing;
use super::neutral::{Neutral, earthing};
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// A three-phase EMF in a star, behind an impedance.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Source {
    /// The bus that it feeds.
    bus: String,
    /// Line to line, RMS.
    voltage_kv: NonNegative,
    /// Scales the EMF, or with `p_mw` or `slack` the bus's voltage, and leaves the impedance alone. Default: 1.
    voltage_pu: Option<NonNegative>,
    /// Of phase A, against the other sources. Default: 0.
    angle_deg: Option<Number>,
    /// The active power that it delivers. A load flow then finds the EMF that holds the bus's voltage.
    p_mw: Option<Number>,
    /// With `p_mw`, the reactive power that it delivers. It then holds no voltage.
    q_mvar: Option<Number>,
    /// Holds the bus's voltage and angle, with whatever power the network lacks. Default: false.
    #[serde(default)]
    slack: bool,
    /// Positive-sequence resistance. Default: 0.
    r1_ohm: Option<NonNegative>,
    /// Positive-sequence reactance. Default: 0.
    x1_ohm: Option<NonNegative>,
    /// Zero-sequence resistance. Default: `r1_ohm` times `z0_over_z1`.
    r0_ohm: Option<NonNegative>,
    /// Zero-sequence reactance. Default: `x1_ohm` times `z0_over_z1`.
    x0_ohm: Option<NonNegative>,
    /// The three-phase fault level at `voltage_kv`, in place of `r1_ohm` and `x1_ohm`.
    short_circuit_mva: Option<Positive>,
    /// The impedance's X/R, with `short_circuit_mva`.
    x_over_r: Option<Positive>,
    /// The impedance's L/R, in place of `x_over_r`.
    time_constant_ms: Option<Positive>,
    /// The zero-sequence impedance against the positive. Default: 1.
    z0_over_z1: Option<Positive>,
    /// Multiplies both impedances. Default: 1.
    impedance_scale: Option<NonNegative>,
    /// A source without impedance. Default: false.
    #[serde(default)]
    ideal: bool,
    /// What lies between its star point and earth. Default: a solid connection.
    neutral: Option<Neutral>,
    /// Makes its angle swing.
    swing: Option<Swing>,
    /// Balanced harmonics in the EMF.
    harmonics: Option<List<Harmonic>>,
    /// The negative-sequence EMF against the positive. Default: 0.
    unbalance_percent: Option<NonNegative>,
    /// The angle by which it leads in phase A. Default: 0.
    unbalance_deg: Option<Number>,
}

/// A harmonic of a source's EMF.
#[derive(Deserialize, JsonSchema)]
struct Harmonic {
    /// The multiple of the power frequency.
    order: Whole<2, 100>,
    /// Of the fundamental's amplitude.
    percent: NonNegative,
    /// φ in sin(order·θ + φ), where the fundamental is sin θ. Default: 0.
    angle_deg: Option<Number>,
}

impl Source {
    /// In ohms at the nominal frequency.
    fn positive_impedance(&self, angular_frequency: f64) -> Result<Complex64, Problem> {
        let in_ohms = self.r1_ohm.is_some() || self.x1_ohm.is_some();
        let Some(power) = self.short_circuit_mva else {
            let unused = "this only describes a short-circuit power";
            let help = "remove it, or give `short_circuit_mva` in place of the ohms";
            require(self.x_over_r.is_none(), "x_over_r", unused, help)?;
            require(self.time_constant_ms.is_none(), "time_constant_ms", unused, help)?;
            if !in_ohms && !self.ideal {
                let help = "give `r1_ohm` and `x1_ohm`, or `short_circuit_mva`, or `ideal = true`";
                return Err(Problem::missing("the impedance", help));
            }
            return Ok(Complex64::new(self.r1_ohm.get_or(0.0), self.x1_ohm.get_or(0.0)));
        };
        let help = "give either `short_circuit_mva`, or `r1_ohm` and `x1_ohm`";
        require(!in_ohms, "short_circuit_mva", "the impedance is given twice", help)?;
        let x_over_r = match (self.x_over_r, self.time_constant_ms) {
            (Some(ratio), None) => ratio.get(),
            (None, Some(time_constant)) => angular_frequency * time_constant.get() / 1e3,
            _ => {
                let message = "a short-circuit power needs its angle, given once";
                let help = "give either `x_over_r` or `time_constant_ms`";
                return Err(Problem::new(message, help).at("short_circuit_mva"));
            }
        };
        Ok(Complex64::from_polar(self.voltage_kv.get().powi(2) / power.get(), x_over_r.atan()))
    }

    fn flow(&self) -> Result<Option<Flow>, Problem> {
        let [active, reactive] = [self.p_mw, self.q_mvar].map(|it| Some(it.get()? * 1e6));
        let (message, help) =
            ("a reactive power needs an active one", "add `p_mw`, which may be 0");
        require(active.is_some() || reactive.is_none(), "q_mvar", message, help)?;
        let Some(active) = active else { return Ok(self.slack.then_some(Flow::Slack)) };
        require(
            !self.slack,
            "p_mw",
            "the slack's power cannot be given",
            "remove `p_mw` or `slack`",
        )?;
        let (message, help) = ("the power settles the angle", "remove `angle_deg` or `p_mw`");
        require(self.angle_deg.is_none(), "angle_deg", message, help)?;
        let Some(reactive) = reactive else { return Ok(Some(Flow::PowerAndVoltage { active })) };
        let (message, help) = ("the powers settle the voltage", "remove `voltage_pu` or `q_mvar`");
        require(self.voltage_pu.is_none(), "voltage_pu", message, help)?;
        Ok(Some(Flow::Power { active, reactive }))
    }

    fn distortion(&self) -> Vec<Distortion> {
        let harmonics = self.harmonics.iter().flat_map(|list| list.iter()).map(|harmonic| {
            let angle = harmonic.angle_deg.get_or(0.0).to_radians();
            Distortion::harmonic(harmonic.order.get() as u32, harmonic.percent.get() / 100.0, angle)
        });
        let unbalance = Distortion::unbalance(
            self.unbalance_percent.get_or(0.0) / 100.0,
            self.unbalance_deg.get_or(0.0).to_radians(),
        );
        harmonics.chain([unbalance]).filter(|distortion| distortion.share > 0.0).collect()
    }
}

impl Element for Source {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let positive = self.positive_impedance(builder.angular_frequency())?;
        let zero = positive * self.z0_over_z1.get_or(1.0);
        let zero = Complex64::new(self.r0_ohm.get_or(zero.re), self.x0_ohm.get_or(zero.im));
        let scale = if self.ideal { 0.0 } else { self.impedance_scale.get_or(1.0) };
        let [positive, zero] =
            [positive, zero].map(|z| builder.impedance(scale * z.re, scale * z.im));

        let bus = builder.bus("bus", &self.bus)?;
        let voltage = self.voltage_kv.get() * 1e3 * self.voltage_pu.get_or(1.0);
        let angle = self.angle_deg.get_or(0.0).to_radians();
        let mut source = simulator::Source::new(bus, voltage, angle, positive);
        source.zero = zero;
        source.neutral = earthing(&self.neutral, "neutral", builder)?;
        let swing = self.swing.as_ref().map(|swing| swing.convert(builder));
        source.swing = swing.transpose().map_err(|problem| problem.at("swing"))?;
        source.distortion = self.distortion();
        source.flow = self.flow()?;
        builder.sources.push(builder.name());
        if voltage > 0.0 {
            builder.rate("voltage_kv", bus, self.voltage_kv.get());
        }
        builder.network().sources.push(source);
        Ok(())
    }
}
