//! The watched lines as built: in stretches, each with its own earth and sag.

use std::sync::Arc;

use faultwave_simulator::{Cables, End, Line, LineModel, LineType, Point, SequenceLine, Tower};

use super::AsBuilt;
use super::draws::{Draws, Spread};
use crate::builder::Builder;
use crate::error::Problem;
use crate::values::*;

/// The watched lines are cut into about this many stretches in all.
const STRETCHES: f64 = 3.0;
/// Of aluminium and copper alike, per kelvin from the 20 °C at which resistances are given.
const TEMPERATURE_COEFFICIENT: f64 = 0.004;
const DATA_TEMPERATURE: f64 = 20.0;
const USUAL_TEMPERATURE: f64 = 30.0;
/// Sequence values with more capacitance than this, in S/m at 50 Hz, are a cable's: 50 nF/km.
const CABLE_SUSCEPTANCE: f64 = 1.6e-8;

/// How a stretch differs from its line type. All but `sag` are factors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Departure {
    earth_resistivity: f64,
    /// How much lower the phases hang, as a share of the lowest one's height.
    sag: f64,
    resistance: f64,
    permittivity: f64,
    positive_sequence: f64,
    zero_sequence: f64,
}

impl Departure {
    pub const NONE: Self = Self {
        earth_resistivity: 1.0,
        sag: 0.0,
        resistance: 1.0,
        permittivity: 1.0,
        positive_sequence: 1.0,
        zero_sequence: 1.0,
    };

    /// Earth wires carry no load, and are strung tighter: they sag half as much.
    pub fn change_tower(&self, tower: &mut Tower) {
        tower.earth_resistivity *= self.earth_resistivity;
        let heights = tower.phases.iter().map(|wire| wire.height - wire.sag);
        let drop = self.sag * heights.fold(f64::MAX, f64::min);
        for wire in &mut tower.phases {
            wire.height -= drop;
            wire.dc_resistance *= self.resistance;
        }
        let earth_wires = tower.earth_wires.iter_mut().chain(&mut tower.segmented_earth_wires);
        earth_wires.for_each(|wire| wire.height -= drop / 2.0);
    }

    pub fn change_cables(&self, cables: &mut Cables) {
        cables.layers.iter_mut().for_each(|(metal, _)| metal.resistivity *= self.resistance);
        let insulation = &mut cables.layers[0].1;
        insulation.permittivity = (insulation.permittivity * self.permittivity).max(1.0);
    }

    /// Another spacing changes L and C in opposite senses, since waves in air keep their speed.
    pub fn change_sequences(&self, line: &mut SequenceLine) {
        let warming = line.positive.resistance * (self.resistance - 1.0);
        line.positive.resistance += warming;
        line.positive.inductance *= self.positive_sequence;
        line.positive.capacitance *= self.permittivity / self.positive_sequence;
        line.zero.resistance += warming.max(0.0);
        for earth_path in [&mut line.zero].into_iter().chain(&mut line.mutual) {
            earth_path.resistance *= self.zero_sequence;
            earth_path.inductance *= self.zero_sequence;
            earth_path.capacitance *= self.permittivity;
        }
    }
}

/// Whether it is a cable, by its geometry or by its sequence values.
pub(super) fn is_underground(line_type: &LineType) -> bool {
    let susceptance = || Some(line_type.constants(50.0).ok()?.sequences[0].positive_admittance.im);
    line_type.is_cable() || (!line_type.has_geometry() && susceptance() > Some(CABLE_SUSCEPTANCE))
}

/// The lines of the fault's route in their order, and then any others that have a recorder.
pub(super) fn watched(builder: &Builder) -> Vec<usize> {
    let mut lines = builder.route.clone();
    for recorder in &builder.case.recorders {
        if let Point::LineEnd(end) = recorder.at
            && !lines.contains(&end.line)
        {
            lines.push(end.line);
        }
    }
    lines
}

impl AsBuilt {
    pub(super) fn vary_lines(
        &self,
        builder: &mut Builder,
        watched: &[usize],
        draws: &mut Draws,
    ) -> Result<(), Problem> {
        let factor = |draws: &mut Draws, name: &str, percent: f64, levels: u32| {
            1.0 + draws.take(name, draws.either_way(percent).in_levels(levels)) / 100.0
        };
        let stretching = factor(draws, "length_percent", self.length_percent.get_or(0.3), 5);
        let warming = draws.scaled(self.temperature_c.get_or(30.0));
        let temperatures =
            Spread::uniform(USUAL_TEMPERATURE - warming, USUAL_TEMPERATURE + warming);
        let temperature = draws.take("temperature_c", temperatures.in_levels(3));
        let resistance = 1.0 + TEMPERATURE_COEFFICIENT * (temperature - DATA_TEMPERATURE);

        let lines = &builder.case.network.lines;
        let total: f64 = watched.iter().map(|&line| lines[line].length).sum();
        let mut numbers = 1..;
        for &index in watched {
            let line = builder.case.network.lines[index].clone();
            let is_underground = is_underground(&line.line_type);
            let share = if is_underground { 0.0 } else { line.length / total };
            let count = (STRETCHES * share).round().max(1.0) as usize;
            let mut types = Vec::new();
            for number in numbers.by_ref().take(count) {
                let name = |key: &str| format!("stretch.{number}.{key}");
                let mut departure = Departure { resistance, ..Departure::NONE };
                if is_underground {
                    let percent = self.permittivity_percent.get_or(5.0);
                    departure.permittivity = factor(draws, "permittivity_percent", percent, 3);
                } else if line.line_type.has_geometry() {
                    let earth = draws.times(self.earth_resistivity_factor.get_or(10.0));
                    departure.earth_resistivity =
                        draws.take(&name("earth_resistivity_factor"), earth.in_levels(5));
                    let sag = self.sag_percent.get_or(10.0);
                    departure.sag = factor(draws, &name("sag_percent"), sag, 3) - 1.0;
                } else {
                    let positive = self.positive_sequence_percent.get_or(2.0);
                    departure.positive_sequence =
                        factor(draws, &name("positive_sequence_percent"), positive, 3);
                    let zero = self.zero_sequence_percent.get_or(15.0);
                    departure.zero_sequence =
                        factor(draws, &name("zero_sequence_percent"), zero, 5);
                }
                types.push(builder.departed(&line.line_type, departure)?);
            }
            cut(builder, index, types, stretching);
        }
        Ok(())
    }
}

/// Makes the line at `index` so many times longer, in equal stretches of these `types`.
fn cut(builder: &mut Builder, index: usize, types: Vec<Arc<LineType>>, stretching: f64) {
    let (case, count) = (&mut builder.case, types.len());
    let mut rest: Line = case.network.lines[index].clone();
    let paper_length = rest.length / count as f64;
    rest.length = paper_length * stretching;
    if let LineModel::Pi(sections) = &mut rest.model {
        *sections = sections.div_ceil(count);
    }
    let mut places = Vec::new();
    for (number, line_type) in types.into_iter().enumerate() {
        let mut stretch = rest.clone();
        stretch.line_type = line_type;
        if number + 1 < count {
            for (own, next) in stretch.circuits.iter_mut().zip(&mut rest.circuits) {
                own[1] = case.network.add_bus();
                next[0] = own[1];
            }
        }
        if number == 0 {
            places.push(index);
            case.network.lines[index] = stretch;
        } else {
            places.push(case.network.lines.len());
            case.network.lines.push(stretch);
            builder.lines.push(builder.lines[index]);
        }
    }

    let points = (case.recorders.iter_mut().map(|recorder| &mut recorder.at))
        .chain(case.network.shunts.iter_mut().map(|shunt| &mut shunt.at))
        .chain(case.network.breakers.iter_mut().map(|breaker| &mut breaker.to));
    for point in points {
        if let Point::LineEnd(end) = point
            && (end.line, end.end) == (index, End::To)
        {
            end.line = places[count - 1];
        }
    }
    for (line, distance) in case.places_on_lines().filter(|(line, _)| **line == index) {
        let passed = ((*distance / paper_length) as usize).min(count - 1);
        let within = (*distance - passed as f64 * paper_length) * stretching;
        (*line, *distance) = (places[passed], within.clamp(0.0, rest.length));
    }
}
