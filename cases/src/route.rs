//! The lines in a row along which a fault's location is measured.

use std::sync::Arc;

use faultwave_simulator::{Bonding, Bus, Case, LineType, Point, SeriesCapacitor, ShuntKind};

use super::builder::Builder;
use super::error::Problem;
use super::values::Circuit;

/// The lines along which faults are located, from the end that locations are measured from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Route {
    /// At least one, in order.
    pub sections: Vec<Section>,
    /// The names of the buses at its start and its end.
    pub buses: [String; 2],
    /// The recorder that looks into the route from its start and from its end, if there is one.
    pub recorders: [Option<String>; 2],
    /// Where each section starts, and where the last ends. Only a protected route has them.
    #[doc(hidden)]
    pub joints: Vec<Joint>,
}

/// What is connected at a bus of a [`Route`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Joint {
    /// Between two sections; or, at an end, between the line and its substation.
    pub capacitor: Option<SeriesCapacitor>,
    /// Those inside the current transformers.
    pub shunts: Vec<ShuntKind>,
    /// The bus's name, if current may come in there from elsewhere.
    pub tee: Option<String>,
    /// The lines from there to the next substation, if one set of them leaves.
    pub spur: Option<Route>,
}

/// One line of a [`Route`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// The line's name in the scenario.
    pub name: String,
    /// In metres.
    pub length: f64,
    /// Its cross-section.
    pub line_type: Arc<LineType>,
    /// Which of its circuits the route follows, from 0.
    pub circuit: usize,
    /// Whether the route enters the line at its `to` end.
    pub reversed: bool,
    #[doc(hidden)]
    pub bonding: Bonding,
}

impl Route {
    /// In metres.
    pub fn length(&self) -> f64 {
        self.sections.iter().map(|section| section.length).sum()
    }

    /// That of the scenario in a dataset or a model, if it has one.
    #[doc(hidden)]
    pub fn stored_in(scenario: Option<&str>) -> Option<Self> {
        super::Scenario::parse("a stored scenario", scenario?).ok()?.route().ok()
    }

    /// The end that has this recorder, or else a bus of its name: 0 is the start.
    #[doc(hidden)]
    pub fn end_of(&self, recorder: &str) -> Option<usize> {
        let end = self.recorders.iter().position(|name| name.as_deref() == Some(recorder));
        end.or_else(|| self.buses.iter().position(|bus| bus == recorder))
    }

    /// How far along it a case's fault is, if it is on it. `lines` are the case's lines' names.
    pub(crate) fn fault_km(&self, case: &Case, lines: &[String]) -> Option<f64> {
        let (fault, sections) =
            (case.fault.as_ref().filter(|it| it.bus.is_none())?, &self.sections);
        let own = sections.iter().position(|section| {
            section.name == lines[fault.line] && section.circuit == fault.circuit
        })?;
        // A set may vary the lines' lengths.
        let length = |name: &String| {
            Some(case.network.lines[lines.iter().position(|line| line == name)?].length)
        };
        let before: f64 = sections[..own].iter().filter_map(|section| length(&section.name)).sum();
        let within = match sections[own].reversed {
            true => case.network.lines[fault.line].length - fault.distance,
            false => fault.distance,
        };
        // To the micrometre, which gives back the decimals that the scenario has.
        Some((1e6 * (before + within)).round() / 1e9)
    }

    /// The route over `legs`, watched by some of the `recorders`.
    pub(crate) fn new(builder: &Builder, legs: &[Leg], recorders: &[(&str, Point)]) -> Self {
        let lines = &builder.case.network.lines;
        let sections = legs.iter().map(|leg| Section {
            name: builder.lines[leg.line].to_owned(),
            length: leg.length,
            line_type: lines[leg.line].line_type.clone(),
            circuit: leg.circuit,
            reversed: leg.reversed,
            bonding: lines[leg.line].bonding,
        });
        let (first, last) = (&legs[0], &legs[legs.len() - 1]);
        let ends = [(first, first.ends[0]), (last, last.ends[1])];
        let recorder = |(leg, bus): (&Leg, Bus)| {
            let on_line = recorders.iter().find(|(_, point)| {
                matches!(point, Point::LineEnd(at)
                    if (at.line, at.circuit) == (leg.line, leg.circuit)
                        && lines[at.line].circuits[at.circuit][at.end as usize] == bus)
            });
            let on_bus = || recorders.iter().find(|(_, point)| *point == Point::Bus(bus));
            on_line.or_else(on_bus).map(|(name, _)| (*name).to_owned())
        };
        Self {
            sections: sections.collect(),
            buses: ends.map(|(_, bus)| builder.bus_name(bus).to_owned()),
            recorders: ends.map(recorder),
            joints: Vec::new(),
        }
    }
}

/// The joints of the route over `legs`. `fed` are the buses of sources, transformers and the like.
pub(crate) fn joints(
    builder: &Builder,
    legs: &[Leg],
    fed: &[Bus],
    recorders: &[(&str, Point)],
) -> Vec<Joint> {
    let network = &builder.case.network;
    let joint = |place: usize| {
        let before = place.checked_sub(1).map(|leg| (&legs[leg], legs[leg].ends[1]));
        let sides: Vec<_> =
            before.into_iter().chain(legs.get(place).map(|leg| (leg, leg.ends[0]))).collect();
        let buses: Vec<Bus> = sides.iter().map(|side| side.1).collect();
        let is_inner = sides.len() == 2;
        let is_here = |point: Point| match point {
            Point::Bus(bus) => is_inner && buses.contains(&bus),
            Point::LineEnd(at) => sides.iter().any(|(leg, bus)| {
                (at.line, at.circuit) == (leg.line, leg.circuit)
                    && network.lines[at.line].circuits[at.circuit][at.end as usize] == *bus
            }),
            _ => false,
        };
        let mut capacitors = network.series_capacitors.iter();
        let capacitor = capacitors.find(|capacitor| {
            buses.iter().all(|bus| capacitor.buses.contains(bus))
                && !(is_inner && buses[0] == buses[1])
        });
        let mut branches = leaving(builder, buses[0], legs);
        branches.extend(
            buses
                .iter()
                .filter(|&&bus| bus != buses[0])
                .flat_map(|&bus| leaving(builder, bus, legs)),
        );
        let is_tee =
            is_inner && (!branches.is_empty() || buses.iter().any(|bus| fed.contains(bus)));
        let is_spur = is_tee
            && matches!(&branches[..], [only] if legs.iter().all(|leg| leg.line != only.line));
        Joint {
            capacitor: capacitor.cloned(),
            shunts: network
                .shunts
                .iter()
                .filter(|shunt| is_here(shunt.at))
                .map(|shunt| shunt.kind)
                .collect(),
            tee: is_tee.then(|| builder.bus_name(buses[0]).to_owned()),
            spur: is_spur.then(|| Route::new(builder, &follow(builder, branches, fed), recorders)),
        }
    };
    (0..=legs.len()).map(joint).collect()
}

/// The circuits at a `bus` other than the `known` ones, each leading away from it.
fn leaving(builder: &Builder, bus: Bus, known: &[Leg]) -> Vec<Leg> {
    let lines = builder.case.network.lines.iter().enumerate();
    let legs = lines.flat_map(|(line, whole)| {
        let leg = move |(circuit, &ends)| Leg {
            line,
            circuit,
            length: whole.length,
            reversed: false,
            ends,
        };
        whole.circuits.iter().enumerate().map(leg)
    });
    let is_new =
        |leg: &Leg| known.iter().all(|old| (old.line, old.circuit) != (leg.line, leg.circuit));
    let mut legs: Vec<Leg> = legs.filter(|leg| leg.ends.contains(&bus) && is_new(leg)).collect();
    legs.iter_mut().filter(|leg| leg.ends[0] != bus).for_each(Leg::reverse);
    legs
}

/// Carries `legs` on through the buses where one line meets another and nothing else.
fn follow(builder: &Builder, mut legs: Vec<Leg>, fed: &[Bus]) -> Vec<Leg> {
    loop {
        let bus = legs[legs.len() - 1].ends[1];
        let next = leaving(builder, bus, &legs);
        let is_loaded = builder.case.network.shunts.iter().any(|shunt| shunt.at == Point::Bus(bus));
        if next.len() != 1 || is_loaded || fed.contains(&bus) {
            return legs;
        }
        legs.extend(next);
    }
}

/// One line of a route, by the simulator's indices.
pub(crate) struct Leg {
    pub line: usize,
    pub circuit: usize,
    pub length: f64,
    pub reversed: bool,
    /// In the route's direction.
    ends: [Bus; 2],
}

impl Leg {
    fn reverse(&mut self) {
        self.reversed = !self.reversed;
        self.ends.reverse();
    }
}

/// Follows the lines of a fault's keys `line`, `circuit` and `from`; all lines if none is named.
/// Neighbours share a bus, or have a series capacitor between them.
pub(crate) fn trace(
    builder: &Builder,
    names: Option<&[String]>,
    circuit: Option<Circuit>,
    from: Option<&str>,
) -> Result<Vec<Leg>, Problem> {
    let network = &builder.case.network;
    let lines: Vec<usize> = match names {
        Some(names) => (names.iter().map(|name| builder.line(name)))
            .collect::<Result<_, _>>()
            .map_err(|problem| problem.at("line"))?,
        None => (0..network.lines.len()).collect(),
    };
    let Some(&widest) = lines.iter().max_by_key(|&&line| network.lines[line].circuits.len()) else {
        return Err(Problem::missing("a line", "add [line.NAME] with its ends, length and type"));
    };
    let circuit = circuit.map_or(Ok(0), |circuit| builder.circuit(widest, circuit))?;
    let mut legs: Vec<Leg> = Vec::with_capacity(lines.len());
    for line in lines {
        let (circuits, length) = (&network.lines[line].circuits, network.lines[line].length);
        let circuit = circuit.min(circuits.len() - 1);
        legs.push(Leg { line, circuit, length, reversed: false, ends: circuits[circuit] });
    }

    let joined = |a: Bus, b: Bus| {
        let mut capacitors = network.series_capacitors.iter();
        a == b || capacitors.any(|capacitor| [[a, b], [b, a]].contains(&capacitor.buses))
    };
    if let Some(name) = from {
        let start = builder.known_bus(name).map_err(|problem| problem.at("from"))?;
        if !legs[0].ends.contains(&start) {
            legs.reverse();
        }
        if !legs[0].ends.contains(&start) {
            let message = format!("bus `{name}` is at neither end of the faulted lines");
            return Err(Problem::new(message, "name the bus at one end").at("from"));
        }
        if legs[0].ends[0] != start {
            legs[0].reverse();
        }
    } else if let [first, second, ..] = &mut legs[..]
        && !second.ends.iter().any(|&end| joined(first.ends[1], end))
    {
        first.reverse();
    }
    for next in 1..legs.len() {
        let reached = legs[next - 1].ends[1];
        if !joined(reached, legs[next].ends[0]) {
            legs[next].reverse();
        }
        let returns = legs[..next].iter().any(|leg| leg.ends[0] == legs[next].ends[1]);
        if returns || !joined(reached, legs[next].ends[0]) {
            let [before, after] = [next - 1, next].map(|leg| builder.lines[legs[leg].line]);
            let message = format!("line `{after}` does not carry on from the end of `{before}`");
            let help = "in the key `line`, name one line, or several that follow one another";
            return Err(Problem::new(message, help).at("line"));
        }
    }
    Ok(legs)
}
