//! A case's generators, loads and shunts as elements.

use num_complex::Complex64;

use super::study::{Control, Generator, Study};
use super::topology;
use super::writer::{Elements, Keys};

/// Per unit of its rating: a machine's subtransient reactance, and one that gives a converter's
/// fault current.
const MACHINE_REACTANCE: f64 = 0.2;
const CONVERTER_REACTANCE: f64 = 1.0;
const X_OVER_R: f64 = 30.0;

pub(super) const SOURCE_RULES: &str = "The load flow has no reactive limits. Unless the case gives an \
    impedance, a generator is an earthed EMF behind 0.2 p.u. with X/R = 30, in every sequence. Its \
    rating is the largest of its base, its greatest power and its output. A static generator or a \
    negative load is behind 1 p.u.; [inverter] models a converter better.";
pub(super) const LOAD_RULES: &str = "Each load is an earthed star, which draws its power before the fault, \
    and from then on keeps its impedance. Shunts named `-branches` stand for the admittances of \
    branches that their models lack or add. A long line loses some power to its charging current, \
    which the case's pi does not; that much is taken off the nearest load.";

pub(super) fn add_all(study: &Study, elements: &mut Elements) {
    let load: f64 = study.loads.iter().chain(&study.shunts).map(|load| load.power.re).sum();
    let machines = study.generators.iter().filter(|generator| !generator.is_static).count();
    for generator in &study.generators {
        let is_slack = matches!(generator.control, Control::Slack { .. });
        let share = if is_slack { load } else { load / machines.max(1) as f64 };
        add_source(study, generator, share.max(1.0), elements);
    }
    let mut loads = study.loads.clone();
    for (bus, correction) in elements.corrections.iter_mut().enumerate().filter(|it| it.1.re < 0.0)
    {
        let hops = topology::hops(study, &[bus], topology::is_closed);
        let larger =
            loads.iter_mut().filter(|load| load.in_service && load.power.re > -correction.re);
        if let Some(nearest) = larger.min_by_key(|load| hops[load.bus]) {
            nearest.power.re += std::mem::take(&mut correction.re);
        }
    }
    for load in loads.iter().filter(|load| load.power != Complex64::ZERO) {
        let keys =
            at(study, load.bus).number("p_mw", load.power.re).number("q_mvar", load.power.im);
        elements.add(
            "load",
            &study.buses[load.bus].name,
            keys.flag("constant_power", true).enabled(load.in_service),
        );
    }
    let shunts = study.shunts.iter().map(|it| (it.bus, it.power, it.in_service, ""));
    let corrections = std::mem::take(&mut elements.corrections).into_iter().zip(0..);
    for (bus, power, in_service, suffix) in shunts
        .chain(corrections.map(|(admittance, bus)| (bus, admittance.conj(), true, "-branches")))
    {
        /// In MW or Mvar: what rounding leaves of a difference.
        const LEAST: f64 = 1e-9;
        let name = format!("{}{suffix}", study.buses[bus].name);
        if power.re > LEAST {
            elements.add(
                "load",
                &name,
                at(study, bus).number("p_mw", power.re).enabled(in_service),
            );
        } else if power.re < -LEAST {
            elements.warn_of(
                "the branches lose more power than in the case at bus",
                &[study.buses[bus].name.clone()],
            );
        }
        if power.im.abs() > LEAST {
            let keys = at(study, bus).number("q_mvar", power.im.abs());
            match power.im > 0.0 {
                true => {
                    elements.add("reactor", &name, keys.number("x_over_r", 1e6).enabled(in_service))
                }
                false => elements.add("capacitor", &name, keys.enabled(in_service)),
            };
        }
    }
}

fn at(study: &Study, bus: usize) -> Keys {
    Keys::default().text("bus", &study.buses[bus].name).number("voltage_kv", study.buses[bus].kv)
}

/// `usual_mva` is the rating of a machine of which nothing is known.
fn add_source(study: &Study, generator: &Generator, usual_mva: f64, elements: &mut Elements) {
    let Generator { bus, power, is_static, .. } = *generator;
    let sizes = [generator.rating_mva, generator.most_mw, Some(power.norm())];
    let rating =
        sizes.into_iter().flatten().filter(|size| size.is_normal() && *size > 0.0).reduce(f64::max);
    let reactance = if is_static { CONVERTER_REACTANCE } else { MACHINE_REACTANCE };
    let assumed = Complex64::new(
        0.0,
        reactance / rating.unwrap_or(if is_static { 0.001 } else { usual_mva }),
    );
    let impedance =
        generator.impedance.filter(|given| given.is_finite() && given.im > 0.0).unwrap_or(assumed);
    let keys = match generator.control {
        Control::Slack { voltage_pu, angle_deg } => at(study, bus)
            .flag("slack", true)
            .number("voltage_pu", voltage_pu)
            .number("angle_deg", angle_deg),
        Control::Voltage(voltage_pu) => {
            at(study, bus).number("p_mw", power.re).number("voltage_pu", voltage_pu)
        }
        Control::Power => at(study, bus).number("p_mw", power.re).number("q_mvar", power.im),
    };
    let x_over_r = if impedance.re > 0.0 { impedance.im / impedance.re } else { X_OVER_R };
    let mut keys =
        keys.number("short_circuit_mva", 1.0 / impedance.norm()).number("x_over_r", x_over_r);
    if let Some(ratio) = generator.z0_over_z1.filter(|&ratio| ratio > 0.0) {
        keys = keys.number("z0_over_z1", ratio);
    }
    elements.add("source", &study.buses[bus].name, keys.enabled(generator.in_service));
}
