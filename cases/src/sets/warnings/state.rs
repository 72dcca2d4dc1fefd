//! States before time zero that no network is run in, or that are not steady.

use std::ops::RangeInclusive;

use faultwave_simulator::{Bus, Network, NonlinearPart, Point, SteadyState};

use crate::builder::Builder;
use crate::inverters::voltage;
use crate::key::Key;
use crate::wording::short;

/// In volts. The highest that has been built is 1,200 kV.
const HIGHEST_RATING: f64 = 1.5e6;
/// A bus's voltage against its rating. Networks are run within 10%, and studied within about 20%.
const CREDIBLE_VOLTAGE: RangeInclusive<f64> = 0.75..=1.3;
/// In degrees, between two sources that should be near each other, or across a line. Generators
/// fall out of step at 90.
const WIDEST_ANGLE: f64 = 75.0;

/// How a bus is joined to a source, through breakers that have all their poles closed.
#[derive(Clone, Copy)]
struct Feed {
    /// The first source that feeds it.
    source: usize,
    /// The twelfths of a turn by which the transformers on the way make it lag that source.
    lag: u32,
    /// Shared by the buses that have no transformer between them.
    level: Bus,
}

/// A closed path between two buses. A transformer has the twelfths by which the second lags.
type Link = ([Bus; 2], Option<u32>);

fn is_in_service(network: &Network, line: usize, circuit: usize) -> bool {
    network.breakers.iter().all(|breaker| match breaker.to {
        Point::LineEnd(end) if (end.line, end.circuit) == (line, circuit) => {
            breaker.poles.iter().all(|pole| pole.closed)
        }
        _ => true,
    })
}

/// Each circuit that is closed at both ends, with the index of its line.
fn circuits(network: &Network) -> impl Iterator<Item = (usize, [Bus; 2])> {
    network.lines.iter().enumerate().flat_map(move |(index, line)| {
        (line.circuits.iter().enumerate())
            .filter(move |&(circuit, _)| is_in_service(network, index, circuit))
            .map(move |(_, &ends)| (index, ends))
    })
}

pub(super) fn links(network: &Network) -> Vec<Link> {
    let ties = network.breakers.iter().filter_map(|breaker| match breaker.to {
        Point::Bus(to) if breaker.poles.iter().all(|pole| pole.closed) => Some([breaker.bus, to]),
        _ => None,
    });
    let transformers = (network.transformers.iter())
        .map(|unit| ([unit.primary.bus, unit.secondary.bus], Some(unit.clock)));
    (circuits(network).map(|(_, ends)| ends))
        .chain(network.series_capacitors.iter().map(|capacitor| capacitor.buses))
        .chain(ties)
        .map(|ends| (ends, None))
        .chain(transformers)
        .collect()
}

/// Each bus's feed, or else a bus that two paths reach with different lags.
fn feeds(network: &Network, buses: usize) -> Result<Vec<Option<Feed>>, Bus> {
    let mut neighbours = vec![Vec::new(); buses];
    for ([from, to], clock) in links(network) {
        neighbours[from.index()].push((to, clock));
        neighbours[to.index()].push((from, clock.map(|clock| 12 - clock)));
    }
    let mut feeds: Vec<Option<Feed>> = vec![None; buses];
    for (index, source) in network.sources.iter().enumerate() {
        if source.voltage == 0.0 || feeds[source.bus.index()].is_some() {
            continue;
        }
        let mut reached = vec![(source.bus, Feed { source: index, lag: 0, level: source.bus })];
        while let Some((bus, feed)) = reached.pop() {
            match feeds[bus.index()] {
                Some(known) if known.lag == feed.lag => continue,
                Some(_) => return Err(bus),
                None => feeds[bus.index()] = Some(feed),
            }
            reached.extend(neighbours[bus.index()].iter().map(|&(next, clock)| match clock {
                None => (next, feed),
                Some(clock) => (next, Feed { lag: (feed.lag + clock) % 12, level: next, ..feed }),
            }));
        }
    }
    Ok(feeds)
}

/// In degrees, from −180 to 180.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

/// One cause shows in many ways, so only the first that is found is named.
pub(super) fn absurd_voltages(builder: &Builder, state: &SteadyState) -> Option<String> {
    if let Some(rating) = builder.ratings.iter().find(|rating| rating.voltage > HIGHEST_RATING) {
        return Some(format!(
            "has `{}.{}` = {}, far above any network's voltage; give it in kV, not in volts",
            rating.element,
            rating.key,
            short(rating.voltage / 1e3)
        ));
    }
    let feeds = match feeds(&builder.case.network, state.bus_voltages.len()) {
        Ok(feeds) => feeds,
        Err(bus) => {
            return Some(format!(
                "has a loop, near bus `{}`, whose transformers shift the phase differently, so \
                 that it is a short circuit; give them matching hours in `vector_group`",
                builder.bus_name(bus)
            ));
        }
    };
    match (off_rating(builder, state, &feeds), forgotten_shift(builder, &feeds)) {
        (Some(bus), Some(source)) => Some(format!("has {bus}; it has {source}")),
        (None, Some(source)) => Some(format!("has {source}")),
        (Some(bus), None) => Some(format!(
            "has {bus}; check the rated voltages, the sources' angles and impedances, and the \
             units of the loads"
        )),
        (None, None) => out_of_step(builder, state),
    }
}

/// The bus that is furthest from a rating of its own, or without one from that of its level.
fn off_rating(builder: &Builder, state: &SteadyState, feeds: &[Option<Feed>]) -> Option<String> {
    let level = |bus: Bus| feeds[bus.index()].map(|feed| feed.level);
    let mut pairs: Vec<_> = builder.ratings.iter().map(|rating| (rating.bus, rating)).collect();
    for bus in builder.buses.iter().map(|named| named.bus) {
        if builder.ratings.iter().all(|rating| rating.bus != bus) {
            let nearby = builder.ratings.iter().find(|rating| level(rating.bus) == level(bus));
            pairs.extend(nearby.map(|rating| (bus, rating)));
        }
    }
    let (bus, rating, share) = (pairs.into_iter().filter(|&(bus, _)| level(bus).is_some()))
        .map(|(bus, rating)| (bus, rating, voltage(state, bus).norm() / rating.voltage))
        .filter(|(.., share)| !CREDIBLE_VOLTAGE.contains(share))
        .max_by(|a, b| a.2.ln().abs().total_cmp(&b.2.ln().abs()))?;
    Some(format!(
        "bus `{}` at {:.1} kV before time zero, which is {:.0}% of `{}.{}`",
        builder.bus_name(bus),
        share * rating.voltage / 1e3,
        share * 100.0,
        rating.element,
        rating.key
    ))
}

/// A source whose angle suits the first one's only if the transformers between them shift nothing.
/// A generator may well lead by 30°, so a small shift counts only if the two angles are equal.
fn forgotten_shift(builder: &Builder, feeds: &[Option<Feed>]) -> Option<String> {
    let sources = &builder.case.network.sources;
    sources.iter().zip(&builder.sources).find_map(|(source, name)| {
        let feed =
            feeds[source.bus.index()].filter(|feed| feed.lag != 0 && source.voltage > 0.0)?;
        if source.flow.is_some() || sources[feed.source].flow.is_some() {
            return None;
        }
        let shift = wrapped(-30.0 * f64::from(feed.lag));
        let given = wrapped((source.angle - sources[feed.source].angle).to_degrees());
        let apart = wrapped(given - shift).abs();
        (given == 0.0 || apart > WIDEST_ANGLE.max(given.abs())).then(|| {
            format!(
                "source `{name}` {apart:.0}° out of step with source `{}`, as the transformers \
                 between them shift the phase by {shift}°; add that shift to \
                 `source.{name}.angle_deg`",
                builder.sources[feed.source]
            )
        })
    })
}

fn out_of_step(builder: &Builder, state: &SteadyState) -> Option<String> {
    let live = builder.case.network.sources.iter().map(|source| source.voltage).fold(0.0, f64::max);
    circuits(&builder.case.network).find_map(|(line, ends)| {
        let [from, to] = ends.map(|bus| voltage(state, bus));
        let angle = (from / to).arg().to_degrees().abs();
        (angle > WIDEST_ANGLE && from.norm() > 1e-2 * live).then(|| {
            format!(
                "has {angle:.0}° between the ends of line `{}` before time zero, more than a \
                 network in step can have; check the sources' `angle_deg` and the line's length",
                builder.lines[line]
            )
        })
    })
}

fn owner<'a>(builder: &Builder<'a>, part: NonlinearPart) -> Option<&'a Key> {
    builder.nonlinear.iter().find(|owned| owned.0 == part).map(|owned| owned.1)
}

pub(super) fn beyond_knee(builder: &Builder, state: &SteadyState) -> Option<String> {
    let part = *state.beyond_knee.first()?;
    let (what, mend) = match part {
        NonlinearPart::CurrentTransformer(recorder) => (
            format!("the current transformer of `recorder.{}`", builder.recorders[recorder]),
            "raise its `knee_v` or `ratio`, or lower its `burden_ohm` or `remanence_pu`",
        ),
        NonlinearPart::Core(_) => (
            format!("the core of `{}`", owner(builder, part)?),
            "raise its `saturation.knee_pu`, or lower the voltage",
        ),
        _ => (
            format!("the varistor of `{}`", owner(builder, part)?),
            "raise its `protective_level_kv`, which is a peak value",
        ),
    };
    Some(format!(
        "drives {what} beyond its knee in the steady state, which is solved as linear, so a \
         transient starts at time zero with no event; {mend}"
    ))
}

pub(super) fn residual_flux_in_service(builder: &Builder, state: &SteadyState) -> Option<String> {
    Some(format!(
        "has `{}` in service before time zero, so its `residual_flux_pu` is left out; remove the \
         key, or switch the transformer in with `close_ms`",
        owner(builder, *state.without_residual_flux.first()?)?
    ))
}
