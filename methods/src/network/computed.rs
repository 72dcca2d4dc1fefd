//! Faults that are computed at the power frequency, to fill the gaps of a training set.
//!
//! They lie on the networks of some training cases, and on copies of those with the errors that an
//! owner's data have. The fault's current is that of the textbook's connected sequence networks.

use std::array::from_fn;

use faultwave_cases::RESISTANCE_LABEL;
use faultwave_dataset::Labels;
use faultwave_simulator::{Impedance, Transfer};
use num_complex::Complex64;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::known::Wiring;
use super::{Changes, Channels, KnownNetwork, Relay, Zone};
use crate::source::Place;
use crate::statistics::random_stream;
use crate::{Cases, Result, invalid};

/// So many networks are computed on paper, and so many with errors.
const NETWORKS: [usize; 2] = [12, 60];
/// The errors reach these factors either way, which are the spreads of the line as built.
const SOURCE_FACTOR: f64 = 1.5;
const LINE_FACTOR: f64 = 1.025;
const EARTH_FACTOR: f64 = 1.15;
/// The standard deviation of an instrument's gain, and of its angle in radians.
const INSTRUMENT_ERROR: f64 = 0.004;
/// This share of the faults have a resistance of up to so many times the training set's highest.
const HIGHER_SHARE: f64 = 0.2;
const RESISTANCE_REACH: f64 = 3.0;
const USUAL_RESISTANCES: [f64; 5] = [0.5, 2.0, 5.0, 15.0, 50.0];
/// A relay learns from so many faults. Those with errors have noise in their phasors too, of up to
/// this share of the load's, which is what 35 dB leave.
const ZONE_FAULTS: usize = 12_000;
const MOST_NOISE: f64 = 0.003;

/// Networks to put faults on.
pub(super) struct Computed {
    /// On paper, and with errors.
    networks: [Vec<(KnownNetwork, Wiring)>; 2],
    resistances: Vec<f64>,
}

impl Computed {
    /// The error completes "no faults are computed, since".
    pub fn new(cases: &Cases, channels: &Channels, seed: u64) -> Result<Self> {
        let scenario = cases.network().ok_or_else(|| invalid!("the dataset holds no scenario"))?;
        let drawn = cases.draw(NETWORKS[0], seed);
        let name = drawn.origins().next().unwrap_or_default().0;
        let set = scenario.set(name)?;
        let numbers = Vec::from_iter(drawn.origins().map(|(_, number)| number % set.len()));
        cases.monitor().pass("computing faults", 0)?;
        let wired =
            |network: KnownNetwork| network.wiring(channels).map(|wiring| (network, wiring));
        let on_paper = numbers.par_iter().map(|&number| wired(KnownNetwork::of(&set, number)?));
        let on_paper: Vec<_> = on_paper.collect::<Result<_>>()?;
        let with_errors = (0..NETWORKS[1]).into_par_iter().filter_map(|copy| {
            let (network, wiring) = &on_paper[copy % on_paper.len()];
            Some((with_errors(network, &mut random_stream(seed, copy + 1)).ok()?, wiring.clone()))
        });
        let mut with_errors: Vec<_> = with_errors.collect();
        if with_errors.is_empty() {
            with_errors.clone_from(&on_paper);
        }
        let mut resistances = match cases.labels(RESISTANCE_LABEL) {
            Ok(Labels::Numbers(all)) => Vec::from_iter(all.into_iter().filter(|it| *it >= 0.0)),
            _ => Vec::new(),
        };
        resistances.extend(USUAL_RESISTANCES.iter().filter(|_| !cases.has_label(RESISTANCE_LABEL)));
        // The highest comes last. Bolted faults alone must not leave out all resistance.
        let highest = resistances.iter().copied().reduce(f64::max).filter(|&it| it > 0.0);
        resistances.push(highest.unwrap_or(1.0));
        Ok(Self { networks: [on_paper, with_errors], resistances })
    }

    /// A fault of any type and resistance on network number `turn`, if that has the place.
    pub fn fault(
        &self,
        place: &Place,
        has_errors: bool,
        turn: usize,
        random: &mut impl Rng,
    ) -> Option<Changes> {
        let networks = &self.networks[usize::from(has_errors)];
        let (network, wiring) = &networks[turn % networks.len()];
        let resistance = match random.random_bool(HIGHER_SHARE) {
            true => self.resistances.last()? * random.random_range(0.0..RESISTANCE_REACH),
            false => *self.resistances.choose(random)?,
        };
        let at = network.at(place)?;
        let mut changes =
            network.changes(wiring, &at, currents(&at, random.random_range(0..11), resistance));
        for change in changes.each.iter_mut().filter(|_| has_errors) {
            let gain = 1.0 + INSTRUMENT_ERROR * normal(random);
            (change.before, change.added) =
                (change.before * gain, change.added.map(|it| it * gain));
        }
        let is_finite = changes.each.iter().flat_map(|it| it.added).all(Complex64::is_finite);
        is_finite.then(|| Changes::aligned(changes.each, true))
    }
}

impl Relay {
    /// Faults on its line, on the lines that meet that, and anywhere: a third of them each.
    pub(crate) fn computed_faults(
        cases: &Cases,
        recorder: &str,
        seed: u64,
    ) -> Result<Vec<(Changes, Zone)>> {
        let computed = Computed::new(cases, &Channels::of(cases, &[recorder.to_owned()])?, seed)?;
        let scenario = cases.network().ok_or_else(|| invalid!("the dataset holds no scenario"))?;
        let relay = Self::new(&scenario, recorder)?;
        let (all, sections) = (relay.network.circuits(), &relay.route.sections);
        let own = Vec::from_iter(sections.iter().map(|it| (it.name.as_str(), it.circuit)));
        let is_near = |it: &(&str, usize)| {
            !own.contains(it) && own.iter().any(|own| relay.network.meet(own.0, it.0))
        };
        let near = Vec::from_iter(all.iter().copied().filter(is_near));
        let fault = |number: usize| {
            let random = &mut random_stream(!seed, number);
            let &(name, circuit) = [&own, &near, &all][number % 3].choose(random)?;
            let place = Place::Line { name: name.to_owned(), circuit, share: random.random() };
            let has_errors = random.random_bool(0.5);
            let mut changes = computed.fault(&place, has_errors, number / 3, random)?;
            let noise = MOST_NOISE * random.random::<f64>().powi(2);
            for change in changes.each.iter_mut().filter(|_| has_errors) {
                change.added =
                    change.added.map(|it| it + noise * change.before.norm() * normal(random));
            }
            Some((changes, relay.zone_of(&place)?))
        };
        Ok((0..ZONE_FAULTS).into_par_iter().filter_map(fault).collect())
    }
}

fn normal(random: &mut impl Rng) -> Complex64 {
    Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal))
}

/// A line's length stands in for its impedance.
fn with_errors(network: &KnownNetwork, random: &mut impl Rng) -> Result<KnownNetwork> {
    let mut within = |factor: f64| factor.powf(random.random_range(-1.0..1.0));
    let mut aerial = network.case.clone();
    for source in &mut aerial.network.sources {
        let [whole, resistive, zero] = from_fn(|_| within(SOURCE_FACTOR));
        let scaled = |it: Impedance, by: f64| {
            Impedance::new(by * resistive * it.resistance, by * it.inductance)
        };
        (source.positive, source.zero) =
            (scaled(source.positive, whole), scaled(source.zero, whole * zero));
    }
    aerial.network.lines.iter_mut().for_each(|line| line.length *= within(LINE_FACTOR));
    let aerial = aerial.with_load_flow_solved()?.into_owned();
    let mut earth = aerial.clone();
    earth.network.lines.iter_mut().for_each(|line| line.length *= within(EARTH_FACTOR));
    network.changed(aerial, &earth)
}

/// The sequence currents of one of the eleven types, with A as the phase that differs.
fn currents(at: &Transfer, kind: usize, resistance: f64) -> [Complex64; 3] {
    let ([zero, positive, negative], none) =
        (at.impedances.map(|it| it + resistance), Complex64::ZERO);
    match kind {
        0..3 => [at.voltage / (zero + positive + negative); 3],
        3..6 => [0.0, 1.0, -1.0].map(|sign| sign * at.voltage / (positive + negative - resistance)),
        6..9 => {
            let current = at.voltage / (positive + negative * zero / (negative + zero));
            [-negative, negative + zero, -zero].map(|share| current * share / (negative + zero))
        }
        9 => [none, at.voltage / (positive - 2.0 / 3.0 * resistance), none],
        _ => [none, at.voltage / positive, none],
    }
}

impl crate::Error {
    /// The note for a model that has to do without computed faults, unless the work was cancelled.
    pub(crate) fn only_records(self) -> Result<String> {
        let note = format!(
            "no faults are computed, since {}; so the model holds only for records like the training set's",
            self.reason()
        );
        if self.kind() == crate::ErrorKind::Cancelled { Err(self) } else { Ok(note) }
    }
}
