//! Earthing that a load undoes, and strokes that no insulation would hold.

use std::f64::consts::SQRT_2;

use faultwave_simulator::{Bus, Connection, Event, Neutral, Place, Point, ShuntKind, SteadyState};

use super::state::links;
use crate::builder::Builder;
use crate::wording::short;

/// In peaks of the phase voltage. The impulse withstand voltages of IEC 60071-1 lie below this
/// from 20 kV up, as 125 kV does at 20 kV and 1,425 kV at 400 kV.
const FLASHOVER: f64 = 10.0;

pub(super) fn earthed_load(builder: &Builder, state: &SteadyState) -> Option<String> {
    let network = &builder.case.network;
    let bus_of = |point| match point {
        Point::Bus(bus) => Some(bus),
        Point::LineEnd(end) => {
            Some(network.lines[end.line].circuits[end.circuit][end.end as usize])
        }
        _ => None,
    };
    let windings = network.transformers.iter().flat_map(|unit| [unit.primary, unit.secondary]);
    let stars = windings.filter(|winding| winding.connection == Connection::EarthedStar);
    let zigzags = network.shunts.iter().filter(|it| matches!(it.kind, ShuntKind::Zigzag(_)));
    let neutrals: Vec<(Bus, Neutral)> = (network.sources.iter().map(|it| (it.bus, it.neutral)))
        .chain(stars.map(|winding| (winding.bus, winding.neutral)))
        .chain(zigzags.filter_map(|zigzag| Some((bus_of(zigzag.at)?, zigzag.neutral))))
        .collect();
    neutrals.iter().find(|(_, neutral)| *neutral != Neutral::Solid)?;

    // Buses that have no transformer between them get the same number.
    let mut levels: Vec<usize> = (0..state.bus_voltages.len()).collect();
    for (ends, _) in links(network).into_iter().filter(|(_, clock)| clock.is_none()) {
        let [kept, joined] = ends.map(|bus| levels[bus.index()]);
        levels.iter_mut().filter(|level| **level == joined).for_each(|level| *level = kept);
    }
    let earthed = network.shunts.iter().filter(|shunt| {
        matches!(shunt.kind, ShuntKind::Impedance { neutral, .. } if neutral == Default::default())
            && shunt.neutral == Neutral::Solid
    });
    let bus = earthed.filter_map(|shunt| bus_of(shunt.at)).find(|bus| {
        let near = || neutrals.iter().filter(|it| levels[it.0.index()] == levels[bus.index()]);
        near().next().is_some() && near().all(|(_, neutral)| *neutral != Neutral::Solid)
    })?;
    Some(format!(
        "has a load or reactor with an earthed star at bus `{}`, which bypasses that network's \
         `neutral`; give the load `neutral.isolated = true`, or put it behind a transformer",
        builder.bus_name(bus)
    ))
}

pub(super) fn flashover(Builder { case, .. }: &Builder, state: &SteadyState) -> Option<String> {
    let has_fault_at = |place: Place| {
        case.all_events().any(|it| matches!(it, Event::Fault { .. }) && it.place() == place)
    };
    case.events.iter().find_map(|event| {
        let Event::Lightning(stroke) = event else { return None };
        let Place::Line { line, circuit, .. } = stroke.place else { return None };
        let line = &case.network.lines[line];
        let values = line.line_type.constants(case.network.frequency).ok()?.sequences[circuit];
        let surge = (values.positive_impedance.im / values.positive_admittance.im).sqrt();
        let volts = stroke.peak.abs() * surge / 2.0;
        let ends = line.circuits[circuit].map(|bus| state.bus_voltages[bus.index()][0].norm());
        (volts > FLASHOVER * SQRT_2 * ends[0].max(ends[1]) && !has_fault_at(stroke.place)).then(|| {
            format!(
                "has a stroke that raises its line to over {} kV, where real insulation would flash \
                 over, but this does not; lower `lightning.peak_ka`, or put a fault at the same place",
                short((volts / 1e3).floor())
            )
        })
    })
}
