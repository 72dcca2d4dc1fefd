//! Locates a fault from the line alone, whatever lies behind the recorder.
//!
//! The recorded voltages and currents are carried along the line, frequency by frequency, to the
//! place where the fault's own law holds best. The line's constants, the instrument transformers,
//! the filter, the arc and the far end's infeed are fitted with it, within their usual errors. Each
//! equation is weighted by the covariance of what remains, after the approximation-error approach.

mod band;
mod equations;
mod evidence;
pub(crate) mod least_squares;
mod search;
mod unknowns;
mod waves;

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use self::band::{Band, ORDERS, Point};
use self::evidence::Evidence;
use self::search::Search;
use self::unknowns::{Setting, Unknown, unknowns};
pub use self::waves::{Modes, Triple};
use crate::Sampling;

/// The longest window, in cycles. Shorter ones serve faults that are cleared sooner.
const MOST_CYCLES: f64 = 2.8;
const SHORTENING: f64 = 0.6;
const FEWEST_CYCLES: f64 = 0.2;
const FEWEST_SAMPLES: f64 = 8.0;
/// After a greater misfit than this, shorter windows are tried. One is taken if it
/// lessens the misfit by so much.
const DOUBTFUL_MISFIT: f64 = 0.6;
const CLEARLY_BETTER: f64 = 0.15;
/// Such rivals are compared up to this multiple of the power frequency.
const TRIAL_BAND: f64 = 20.0;
/// The share of all three phases' values that may stray into each, with one end and with two. It
/// stands for each phase's own errors, and with one end for an infeed that is not balanced.
const CROSSTALK: [f64; 2] = [0.008, 0.003];
/// Two synchronised recorders may yet differ by so many seconds, and by this share of a sample.
const CLOCK_DOUBT: (f64, f64) = (2e-6, 0.02);
/// A window may reach this far past the end of a fault, since it fades out.
const OVERRUN: f64 = 1.15;
/// The band ends at this share of the sample rate, above which too much is aliased.
const TOP: f64 = 0.3;
/// It ends sooner at this multiple of a filter's cutoff.
const PAST_CUTOFF: f64 = 1.5;

/// A uniform stretch of the line.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Section {
    /// In metres.
    pub length: f64,
    /// Seconds for the fastest wave to cross it.
    pub travel_time: f64,
    /// Whether its waves travel in insulation.
    pub is_cable: bool,
}

/// Ohms and henries in the positive sequence, and then in the zero sequence.
pub type Sequences = [[f64; 2]; 2];

/// What stands between two sections, or between a recorder and the line.
#[derive(Clone, Debug, Default)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Joint {
    /// Reactors and loads.
    pub shunts: Vec<Sequences>,
    /// Of a series capacitor, in farads.
    pub capacitance: Option<f64>,
}

/// A line as its owner knows it, from the recorded end.
#[derive(Clone, Debug)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Line {
    /// At least one.
    pub sections: Vec<Section>,
    /// Before each section, and after the last.
    pub joints: Vec<Joint>,
    /// The nominal power frequency, in hertz.
    pub frequency: f64,
    /// The network behind the far end.
    pub far_source: Sequences,
    /// Whether it is known only by its sequence values, and so less well.
    pub is_sequence_line: bool,
}

/// A recorder's Butterworth filter.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Filter {
    /// 0 is no filter.
    pub order: u32,
    /// In hertz.
    pub cutoff: f64,
}

/// One end's record.
#[derive(Clone, Debug)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Record<'a> {
    /// With the nominal power frequency.
    pub sampling: Sampling,
    /// The voltages of A, B and C, and then their currents into the line.
    pub channels: [&'a [f64]; 6],
    /// The samples from the disturbance's arrival until anything else happens.
    pub fault: Range<usize>,
}

/// What a fault joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Fault {
    /// Whether each of A, B and C is faulted.
    pub phases: [bool; 3],
    /// Whether earth is involved.
    pub is_earthed: bool,
}

/// The fault that fits best.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::exhaustive_structs, reason = "plain data")]
pub struct Fit {
    /// Metres from the first end. It may lie a little beyond either.
    pub distance: f64,
    /// The distance's standard deviation, if the errors are as usual.
    pub deviation: f64,
    /// The points' mean of ln(1 + their misses' mean square), where a square of 1 is usual.
    pub misfit: f64,
    /// Whether the two ends' clocks were trusted.
    pub uses_clocks: bool,
}

/// A line and its recorders, ready to have faults fitted.
pub struct LineFit {
    line: Line,
    setting: Setting,
    unknowns: Vec<Unknown>,
    /// Those that any unknown moves.
    quantities: Vec<usize>,
    /// For each of the [`ORDERS`].
    tones: Vec<Point>,
    /// From the longest window.
    bands: Vec<Band>,
    /// The share of all three phases' values that may stray into each.
    crosstalk: f64,
    /// Seconds by which two synchronised recorders may yet differ.
    clock_doubt: f64,
}

impl Line {
    /// In metres.
    pub fn length(&self) -> f64 {
        self.sections.iter().map(|section| section.length).sum()
    }

    /// Seconds for the fastest wave to cross it.
    pub fn travel_time(&self) -> f64 {
        self.sections.iter().map(|section| section.travel_time).sum()
    }

    /// The sections from an `end` to `distance`, each with the length of it that is passed. The
    /// first and the last are taken to go on beyond the line.
    fn legs(&self, end: usize, distance: f64) -> impl Iterator<Item = (usize, f64)> {
        let last = self.sections.len() - 1;
        let mut rest = Some(if end == 0 { distance } else { self.length() - distance });
        (0..=last).map_while(move |passed| {
            let (left, section) = (rest?, if end == 0 { passed } else { last - passed });
            let length = self.sections[section].length;
            rest = (left > length && passed < last).then_some(left - length);
            Some((section, if rest.is_some() { length } else { left }))
        })
    }

    /// The length of the cable that `distance` lies in, or within a hundredth of the line of.
    fn cable_at(&self, distance: f64) -> f64 {
        let near = [-0.01, 0.01].map(|share| self.legs(0, distance + share * self.length()).last());
        let sections = near.into_iter().flatten().map(|(section, _)| self.sections[section]);
        sections.filter(|it| it.is_cable).map(|it| it.length).fold(0.0, f64::max)
    }

    /// Seconds for a wave to go from `distance` to an `end`.
    fn time_from(&self, end: usize, distance: f64) -> f64 {
        let legs =
            self.legs(end, distance).map(|(section, length)| (self.sections[section], length));
        legs.map(|(section, length)| length * section.travel_time / section.length).sum()
    }
}

impl LineFit {
    /// For records at the `rate` and through the `filters` of one end or of both, which hold up to
    /// `seconds` of a fault. `modes` gives those of a section at a complex frequency. `None`
    /// if that is too short a time.
    pub fn new(
        line: Line,
        filters: Vec<Filter>,
        rate: f64,
        seconds: f64,
        modes: impl Fn(usize, Complex64) -> Modes,
    ) -> Option<Self> {
        let omega = TAU * line.frequency;
        let all_modes =
            |s| Vec::from_iter((0..line.sections.len()).map(|section| modes(section, s)));
        let corners = |is_cable: bool| {
            let section = line.sections.iter().position(|it| it.is_cable == is_cable).unwrap_or(0);
            // γ² is (R + jωL)·jωC.
            let squares = modes(section, Complex64::I * omega).aerial_and_earth().map(|it| it * it);
            squares.map(|square| -omega * square.im / square.re)
        };
        let ([aerial, earth], [cable, _]) = (corners(false), corners(true));
        let cutoff = filters.iter().map(|filter| filter.cutoff).fold(f64::MAX, f64::min);
        let setting = Setting {
            omega,
            filters,
            corners: [aerial, earth, cable],
            has_cable: line.sections.iter().any(|section| section.is_cable),
            is_sequence_line: line.is_sequence_line,
        };
        let unknowns = unknowns(&setting, line.length());
        let mut quantities =
            Vec::from_iter(unknowns.iter().flat_map(|it| &it.moves).map(|it| it.0));
        quantities.sort_unstable();
        quantities.dedup();

        let point = |s| Point::new(s, all_modes(s), &setting, &unknowns);
        let (longest, top) =
            (seconds.min(MOST_CYCLES / line.frequency), (TOP * rate).min(PAST_CUTOFF * cutoff));
        let shortest = (FEWEST_CYCLES / line.frequency)
            .max(FEWEST_SAMPLES / rate)
            .max(2.0 * line.travel_time());
        let windows = std::iter::successors(Some(longest), |seconds| Some(seconds * SHORTENING));
        let bands = windows.take_while(|&seconds| seconds >= shortest);
        if longest < shortest {
            return None;
        }
        Some(Self {
            tones: ORDERS.iter().map(|order| point(Complex64::I * order * omega)).collect(),
            bands: bands.map(|seconds| Band::new(seconds, TAU * top, &line, point)).collect(),
            crosstalk: CROSSTALK[setting.filters.len() - 1]
                * if line.is_sequence_line { 2.0 } else { 1.0 },
            clock_doubt: CLOCK_DOUBT.0 + CLOCK_DOUBT.1 / rate,
            line,
            setting,
            unknowns,
            quantities,
        })
    }

    /// The line that it was made for.
    pub fn line(&self) -> &Line {
        &self.line
    }

    /// Fits a `fault` to each end's record, starting from `guess` metres. `far_start` is the seconds
    /// from the first record's first sample to the second's, if their clocks say so.
    pub fn locate(
        &self,
        records: &[Record],
        far_start: Option<f64>,
        fault: Fault,
        guess: f64,
    ) -> Option<Fit> {
        let seconds = |record: &Record, sample: usize| sample as f64 / record.sampling.rate();
        let shortest =
            records.iter().map(|it| seconds(it, it.fault.len())).fold(f64::MAX, f64::min);
        let mut bands = self.bands.iter().skip_while(|band| band.seconds > OVERRUN * shortest);
        let longest = bands.next()?;
        let ends = records.iter().map(|record| Evidence::new(record, longest.seconds));
        let ends: Vec<Evidence> = ends.collect::<Option<_>>()?;
        let attempt = |band| {
            let mut search = Search::new(self, band, &ends, fault, guess);
            Some((search.widen(TRIAL_BAND)?.misfit, search))
        };
        let misfit = |found: &Option<(f64, Search)>| found.as_ref().map_or(f64::MAX, |it| it.0);
        let mut best = attempt(longest);
        // A current transformer may saturate, and a fault may evolve or be cleared at the far end.
        for band in bands.take(3) {
            if misfit(&best) > DOUBTFUL_MISFIT {
                let other = attempt(band);
                best = if misfit(&other) < misfit(&best) - CLEARLY_BETTER { other } else { best };
            }
        }

        let (_, mut search) = best?;
        let fit = search.widen(f64::MAX)?;
        let onset = |record: &Record| seconds(record, record.fault.start);
        let gap = far_start
            .zip(records.get(1))
            .map(|(start, far)| start + onset(far) - onset(&records[0]));
        Some(gap.and_then(|gap| search.synchronise(gap)).unwrap_or(fit))
    }

    /// The far source's share of the impedance through which it feeds a fault at `distance`.
    fn source_share(&self, distance: f64) -> f64 {
        let [resistance, inductance] = self.line.far_source[0];
        let source = resistance.hypot(self.setting.omega * inductance);
        let legs = self.line.legs(1, distance.min(self.line.length())).map(|(section, length)| {
            let modes = &self.tones[0].modes[section];
            (modes.aerial_and_earth()[0] * modes.surge_impedances()[0]).norm() * length
        });
        source / (source + legs.sum::<f64>())
    }

    /// What is left of an aerial and of an earth wave, from `distance` to the far end and back.
    fn echoes(&self, point: &Point, distance: f64) -> [f64; 2] {
        [0, 1].map(|mode| {
            let legs = self.line.legs(1, distance.min(self.line.length()));
            let losses =
                legs.map(|(at, length)| point.modes[at].aerial_and_earth()[mode].re * length);
            (-2.0 * losses.sum::<f64>()).exp()
        })
    }
}
