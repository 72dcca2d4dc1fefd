//! The system as built: its sources, and what lies behind the watched lines' ends.

use std::f64::consts::TAU;

use faultwave_simulator::{
    Bus, Distortion, Flow, Impedance, Line, Network, Neutral, Point, Shunt, ShuntKind,
};

use super::AsBuilt;
use super::draws::{Draws, Spread};
use super::lines::is_underground;
use crate::builder::Builder;
use crate::values::*;

/// Of an overhead line, in H/m: enough to tell how much of a source's impedance a neighbour makes up.
const LINE_INDUCTANCE: f64 = 1.1e-6;
/// A neighbour's own source keeps at least this share of the impedance through it.
const LEAST_SOURCE_SHARE: f64 = 0.3;
/// In series with a bus's capacitance, in ohms. Without it, nothing would damp the busbars' ringing.
const BUS_RESISTANCE: f64 = 10.0;

/// Between phases at a bus, in volts: that of a source or a winding on it or on a line from it.
pub(crate) fn rated_voltage(network: &Network, bus: Bus) -> f64 {
    let windings = network.transformers.iter().flat_map(|unit| [unit.primary, unit.secondary]);
    let mut rated = (network.sources.iter().map(|source| (source.bus, source.voltage)))
        .chain(windings.map(|winding| (winding.bus, winding.voltage)));
    let circuits = || network.lines.iter().flat_map(|line| &line.circuits);
    let is_near = |other: Bus| {
        other == bus || circuits().any(|ends| [[bus, other], [other, bus]].contains(ends))
    };
    let highest = rated.clone().map(|(_, voltage)| voltage).fold(0.0, f64::max);
    rated.find(|&(other, voltage)| voltage > 0.0 && is_near(other)).map_or(highest, |it| it.1)
}

fn scaled(impedance: Impedance, factor: f64) -> Impedance {
    Impedance::new(factor * impedance.resistance, factor * impedance.inductance)
}

impl AsBuilt {
    pub(super) fn vary_sources(&self, builder: &mut Builder, draws: &mut Draws) {
        let network = &mut builder.case.network;
        network.frequency += draws.error("frequency_error_hz", self.frequency_error_hz.get_or(0.2));
        let most = self.harmonics_percent.get_or(1.0);
        let mut tone = |name: &str, most: f64| {
            let share = draws.take(&format!("{name}_percent"), draws.up_to(most)) / 100.0;
            (share, draws.take(&format!("{name}_deg"), Spread::uniform(0.0, 360.0)).to_radians())
        };
        let [fifth, seventh] = [5, 7].map(|order| {
            let (share, angle) = tone(&format!("harmonic_{order}"), most);
            Distortion::harmonic(order, share, angle)
        });
        let (share, angle) = tone("unbalance", most / 2.0);
        let distortion = [fifth, seventh, Distortion::unbalance(share, angle)];

        let spread = draws.times(self.source_factor.get_or(1.5));
        let named = network.sources.iter_mut().zip(&builder.sources);
        for (source, name) in named.filter(|(source, _)| source.inverter.is_none()) {
            let [whole, resistive, zero] = ["impedance", "r_over_x", "z0_over_z1"]
                .map(|key| draws.take(&format!("source.{name}.{key}_factor"), spread));
            source.positive = scaled(source.positive, whole);
            source.zero = scaled(source.zero, whole * zero);
            source.positive.resistance *= resistive;
            source.zero.resistance *= resistive;
            if source.distortion.is_empty() {
                source.distortion.extend(distortion.iter().filter(|tone| tone.share > 0.0));
            }
        }
    }

    /// Gives each end its busbars' capacitance, and brings part of its source through other lines.
    pub(super) fn add_surroundings(
        &self,
        builder: &mut Builder,
        watched: &[usize],
        draws: &mut Draws,
    ) {
        let network = &mut builder.case.network;
        let circuits = watched.iter().flat_map(|&line| &network.lines[line].circuits);
        let buses: Vec<Bus> = circuits.flatten().copied().collect();
        let has_source = |bus: Bus| network.sources.iter().any(|source| source.bus == bus);
        let mut ends: Vec<Bus> = Vec::new();
        for &bus in &buses {
            let touches =
                |&&line: &&usize| network.lines[line].circuits.as_flattened().contains(&bus);
            let is_joint = watched.iter().filter(touches).count() > 1 && !has_source(bus);
            if !is_joint && !ends.contains(&bus) {
                ends.push(bus);
            }
        }
        let mut types = watched.iter().map(|&line| &network.lines[line].line_type);
        let overhead = types.find(|line_type| !is_underground(line_type)).cloned();

        for (bus, number) in ends.into_iter().zip(1..) {
            let spread = Spread::between(self.bus_capacitance_nf, [2.0, 30.0]);
            let capacitance = draws.take(&format!("end.{number}.capacitance_nf"), spread) / 1e9;
            let kind = ShuntKind::Capacitor { capacitance, resistance: BUS_RESISTANCE };
            network.shunts.push(Shunt::new(Point::Bus(bus), kind));

            let mut sources = network.sources.iter();
            // Copies of a source would multiply its earthing resistor or coil.
            let own = sources.position(|it| {
                it.bus == bus
                    && it.positive.inductance > 0.0
                    && it.neutral == Neutral::Solid
                    && it.inverter.is_none()
            });
            let (Some(own), Some(line_type)) = (own, &overhead) else { continue };
            let lengths = Spread::between(self.neighbour_km, [15.0, 100.0]).in_levels(12);
            let lengths = (1..=self.neighbours.map_or(2, Whole::get)).filter_map(|neighbour| {
                draws.sometimes(&format!("end.{number}.neighbour_{neighbour}_km"), lengths, 0.5)
            });
            let lengths: Vec<f64> = lengths.collect();
            // Each way in brings an equal part of the infeed, as far as its line allows.
            let (whole, ways) = (network.sources[own].clone(), 1.0 + lengths.len() as f64);
            let mut local_share = 1.0;
            for length in lengths.into_iter().map(|km| 1e3 * km) {
                let line = LINE_INDUCTANCE * length / line_type.circuits() as f64;
                let line = line / whole.positive.inductance;
                let behind = (ways - line).max(LEAST_SOURCE_SHARE * ways);
                local_share -= (behind + line).recip();
                let mut source = whole.clone();
                source.bus = network.add_bus();
                // In a load flow it only feeds the fault, so that the dispatch stays as it is.
                source.flow = source.flow.map(|_| Flow::Power { active: 0.0, reactive: 0.0 });
                [source.positive, source.zero] =
                    [whole.positive, whole.zero].map(|z| scaled(z, behind));
                network.lines.push(Line::new(line_type.clone(), bus, source.bus, length));
                network.sources.push(source);
                builder.lines.push("a neighbour");
            }
            let local = &mut network.sources[own];
            [local.positive, local.zero] =
                [whole.positive, whole.zero].map(|z| scaled(z, local_share.recip()));
        }
    }
}

/// The RMS current of a three-phase fault at a bus from its own sources, or a usual one, in amperes.
pub(super) fn fault_current(network: &Network, bus: Bus) -> f64 {
    const USUAL: f64 = 15e3;
    let own = network.sources.iter().filter(|it| it.bus == bus && it.inverter.is_none());
    let currents = own.map(|source| {
        let reactance = TAU * network.frequency * source.positive.inductance;
        source.voltage / 3f64.sqrt() / source.positive.resistance.hypot(reactance)
    });
    Some(currents.sum::<f64>()).filter(|sum| sum.is_normal()).unwrap_or(USUAL)
}
