//! `[load_flow]`: the operating point of a whole network.

use faultwave_simulator::{
    Breaker, End, Error, Flow, Impedance, LineEnd, Point, Schedule, ShuntKind,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use crate::builder::Builder;
use crate::error::Problem;
use crate::sets::Seed;
use crate::values::*;

/// The value of `outage` that leaves every line in service.
const NO_OUTAGE: &str = "none";

/// Changes the loads of `constant_power`, the sources that are given by power, and the lines in service.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct LoadFlow {
    /// Multiplies every such load. Default: 1.
    load_scale: Option<Positive>,
    /// Multiplies the `p_mw` of every source. Default: `load_scale`.
    generation_scale: Option<NonNegative>,
    /// In each case, every such load is drawn on its own, up to this much higher or lower. Default: 0.
    load_spread_percent: Option<Percent>,
    /// The same for every source's `p_mw`. Their sum stays as it is. Default: 0.
    dispatch_spread_percent: Option<Percent>,
    /// A line that is open at both ends, unless the fault is on it. Default: "none".
    outage: Option<String>,
}

impl Element for LoadFlow {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        builder.load_flow = Some(self);
        let network = &builder.case.network;
        if network.shunts.iter().all(|shunt| shunt.constant_power.is_none()) {
            if self.load_scale.is_some() {
                builder.ignore("load_scale", "a load with `constant_power = true`");
            }
            if self.load_spread_percent.is_some() {
                builder.ignore("load_spread_percent", "a load with `constant_power = true`");
            }
        }
        if dispatch(builder).next().is_none() {
            if self.generation_scale.is_some() {
                builder.ignore("generation_scale", "a source with `p_mw`");
            }
            if self.dispatch_spread_percent.is_some() {
                builder.ignore("dispatch_spread_percent", "a source with `p_mw`");
            }
        }
        let level = self.load_scale.get_or(1.0);
        scale_loads(builder, |_| level);
        dispatch(builder).for_each(|active| *active *= self.generation_scale.get_or(level));

        let Some(name) = self.outage.as_deref().filter(|&name| name != NO_OUTAGE) else {
            return Ok(());
        };
        let line = builder.line(name).map_err(|problem| problem.at("outage"))?;
        builder.is_outage_faulted = builder.route.contains(&line);
        if builder.is_outage_faulted {
            return Ok(());
        }
        for (circuit, buses) in
            builder.network().lines[line].circuits.clone().into_iter().enumerate()
        {
            for (bus, end) in buses.into_iter().zip([End::From, End::To]) {
                let at = Point::LineEnd(LineEnd::new(line, circuit, end));
                let open = Breaker::new(bus, at, Schedule::new(false, Vec::new()));
                match builder.network().breakers.iter_mut().find(|breaker| breaker.to == at) {
                    Some(breaker) => *breaker = open,
                    None => builder.add_breaker(open),
                }
            }
        }
        Ok(())
    }
}

/// The active power of each source that is given one.
fn dispatch<'b>(builder: &'b mut Builder) -> impl Iterator<Item = &'b mut f64> {
    builder.case.network.sources.iter_mut().filter_map(|source| match &mut source.flow {
        Some(Flow::Power { active, .. } | Flow::PowerAndVoltage { active }) => Some(active),
        _ => None,
    })
}

fn scale_loads(builder: &mut Builder, factor: impl Fn(u64) -> f64) {
    let loads = builder.network().shunts.iter_mut().filter(|shunt| shunt.constant_power.is_some());
    for (load, factor) in loads.zip((0..).map(factor)) {
        match &mut load.kind {
            ShuntKind::Impedance { phase, .. } => {
                *phase = Impedance::new(phase.resistance / factor, phase.inductance / factor);
            }
            ShuntKind::Capacitor { capacitance, resistance } => {
                (*capacitance, *resistance) = (*capacitance * factor, *resistance / factor);
            }
            _ => {}
        }
    }
}

impl Builder<'_> {
    /// Draws each load and each source's power, from the case's seed.
    pub fn spread_load_flow(&mut self, seed: Seed) {
        let Some(load_flow) = self.load_flow else { return };
        let factors = |name: &str, spread: Option<Percent>| {
            let (seed, spread) = (seed.named(name), spread.get_or(0.0) / 100.0);
            move |number: u64| 1.0 + spread * (2.0 * seed.with(number).share() - 1.0)
        };
        scale_loads(self, factors("load_spread", load_flow.load_spread_percent));
        let factor = factors("dispatch_spread", load_flow.dispatch_spread_percent);
        let mut generating: Vec<&mut f64> =
            dispatch(self).filter(|active| **active > 0.0).collect();
        let before: f64 = generating.iter().map(|active| **active).sum();
        generating.iter_mut().zip(0..).for_each(|(active, number)| **active *= factor(number));
        let after: f64 = generating.iter().map(|active| **active).sum();
        generating.into_iter().for_each(|active| *active *= before / after);
    }

    /// Refuses a case whose load flow has no solution, and names the bus.
    pub fn check_load_flow(&self) -> Result<(), Problem> {
        let Err(error) = self.case.with_load_flow_solved() else { return Ok(()) };
        let Error::NoLoadFlow { bus: Some(bus), .. } = error else { return Err(error.into()) };
        let mut problem = Problem::from(error);
        problem.message += &format!(", at bus `{}`", self.bus_name(bus));
        Err(problem)
    }
}
