//! A line as a locator knows it: uniform sections in a row.

use std::array::from_fn;
use std::ops::Range;

use num_complex::Complex64;

/// A quantity between the phases A, B and C.
pub type PhaseMatrix = [[Complex64; 3]; 3];

/// The error of a series capacitor's voltage, as a share of it: without a varistor, and with one.
const CAPACITOR_ERRORS: [f64; 2] = [0.1, 0.3];

/// A uniform stretch of one circuit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// In metres.
    pub length: f64,
    /// Z at the power frequency, in Ω/m.
    pub impedance: PhaseMatrix,
    /// Y at the power frequency, in S/m.
    pub admittance: PhaseMatrix,
    /// Of the fastest wave, in m/s.
    pub speed: f64,
    /// |Z0m| to a parallel circuit in Ω/m. Unless its current is recorded, this adds uncertainty.
    pub coupling: f64,
    /// Z to the phases of that circuit, in Ω/m.
    #[doc(hidden)]
    pub mutual_impedance: PhaseMatrix,
    /// The errors of a phase loop's and of an earth loop's impedance, as shares of it.
    #[doc(hidden)]
    pub loop_errors: [f64; 2],
}

/// What is connected where a section starts, or where the last one ends.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Joint {
    /// `[Y1, Y0]` of the reactors there at the power frequency, in siemens.
    pub shunt: [Complex64; 2],
    /// In the route.
    pub capacitor: Option<SeriesCapacitor>,
}

/// A capacitor in each phase.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SeriesCapacitor {
    /// In ohms, and positive.
    pub reactance: f64,
    /// Of its varistor, in peak volts.
    pub protective_level: Option<f64>,
}

impl SeriesCapacitor {
    /// Its impedance to a `current` of this peak. Once the varistor conducts, this is Goldsworthy's
    /// linearised model (IEEE Transactions on Power Systems, 1987).
    pub(super) fn impedance(self, current: f64) -> Complex64 {
        let load = self.protective_level.map_or(0.0, |level| current * self.reactance / level);
        if load <= 0.98 {
            return Complex64::new(0.0, -self.reactance);
        }
        let decay = |rate: f64| (-rate * load).exp();
        let resistance = 0.0745 + 0.49 * decay(0.243) - 35.0 * decay(5.0) - 0.6 * decay(1.4);
        let reactance = 0.1010 - 0.005749 * load + 2.088 * decay(0.8566);
        self.reactance * Complex64::new(resistance.max(0.0), -reactance.max(0.0))
    }
}

impl Section {
    /// A section with these phase matrices, which need not be those of a transposed line.
    pub fn new(length: f64, impedance: PhaseMatrix, admittance: PhaseMatrix, speed: f64) -> Self {
        let (mutual_impedance, loop_errors) = (PhaseMatrix::default(), [0.025, 0.06]);
        Self { length, impedance, admittance, speed, coupling: 0.0, mutual_impedance, loop_errors }
    }

    /// A transposed section, from `[Z1, Z0]` and `[Y1, Y0]` per metre.
    pub fn transposed(
        length: f64,
        impedance: [Complex64; 2],
        admittance: [Complex64; 2],
        speed: f64,
    ) -> Self {
        let matrix = |[positive, zero]: [Complex64; 2]| {
            let mutual = (zero - positive) / 3.0;
            from_fn(|row| from_fn(|column| if row == column { mutual + positive } else { mutual }))
        };
        Self::new(length, matrix(impedance), matrix(admittance), speed)
    }

    /// Waves on an overhead line travel at nearly the speed of light, and in cable far slower.
    pub fn is_cable(&self) -> bool {
        self.speed < 2.4e8
    }

    /// `[Z1, Z0]` in Ω/m.
    pub(super) fn sequence_impedances(&self) -> [Complex64; 2] {
        sequences(&self.impedance)
    }

    /// 1 / (speed · C1), in ohms.
    pub(super) fn surge_impedance(&self, frequency: f64) -> f64 {
        std::f64::consts::TAU * frequency / (self.speed * sequences(&self.admittance)[0].im)
    }

    /// √(X0 / B0), in ohms.
    pub(super) fn earth_surge_impedance(&self) -> f64 {
        (sequences(&self.impedance)[1].im / sequences(&self.admittance)[1].im).sqrt()
    }
}

fn sequences(matrix: &PhaseMatrix) -> [Complex64; 2] {
    let zero = matrix.as_flattened().iter().sum::<Complex64>() / 3.0;
    [(matrix[0][0] + matrix[1][1] + matrix[2][2] - zero) / 2.0, zero]
}

/// Sections in a row. Beyond its ends, the first and the last section are taken to continue.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    sections: Vec<Section>,
    /// One more than there are sections.
    joints: Vec<Joint>,
    /// The sections that the fault is taken to be in. The first and the last of these continue.
    faulted: Range<usize>,
}

#[doc(hidden)]
impl Route {
    /// The joint at the start of `section`; one past the last section is the route's end.
    pub fn joint_mut(&mut self, section: usize) -> &mut Joint {
        &mut self.joints[section]
    }

    /// The distance at which `section` starts.
    pub fn start_of(&self, section: usize) -> f64 {
        self.sections[..section].iter().map(|section| section.length).sum()
    }

    /// Some of its `sections`, with their joints.
    pub fn part(&self, sections: Range<usize>) -> Self {
        let joints = self.joints[sections.start..=sections.end].to_vec();
        Self { faulted: 0..sections.len(), sections: self.sections[sections].to_vec(), joints }
    }

    /// It and then `next`, which keeps the joint between them.
    pub fn followed_by(&self, next: &Self) -> Self {
        let sections = [&self.sections[..], &next.sections].concat();
        let joints = [&self.joints[..self.sections.len()], &next.joints].concat();
        Self { faulted: 0..sections.len(), sections, joints }
    }

    /// For each stretch between series capacitors, its distances, and the route with the fault
    /// taken to be in it. A phasor method finds a place in each, since a capacitor looks like a
    /// negative length of line.
    pub fn between_capacitors(&self) -> Vec<(Range<f64>, Self)> {
        let count = self.sections.len();
        let is_cut = |&joint: &usize| joint % count == 0 || self.joints[joint].capacitor.is_some();
        let cuts: Vec<usize> = (0..=count).filter(is_cut).collect();
        let stretch = |pair: &[usize]| {
            let route = Self { faulted: pair[0]..pair[1], ..self.clone() };
            (self.start_of(pair[0])..self.start_of(pair[1]), route)
        };
        cuts.windows(2).map(stretch).collect()
    }

    /// The positive-sequence series impedance and shunt admittance of all its sections.
    pub fn totals(&self) -> [Complex64; 2] {
        let admittances = self.sections.iter().map(|s| sequences(&s.admittance)[0] * s.length);
        [self.whole().impedances_to(self.length())[0], admittances.sum()]
    }
}

impl Route {
    /// `None` unless there is a section, and every length and speed is positive.
    pub fn new(sections: Vec<Section>) -> Option<Self> {
        let is_valid = |s: &Section| [s.length, s.speed].iter().all(|v| v.is_finite() && *v > 0.0);
        let (joints, faulted) = (vec![Joint::default(); sections.len() + 1], 0..sections.len());
        (!sections.is_empty() && sections.iter().all(is_valid)).then_some(Self {
            sections,
            joints,
            faulted,
        })
    }

    /// The sections from the start.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// In metres.
    pub fn length(&self) -> f64 {
        self.sections.iter().map(|section| section.length).sum()
    }

    /// The route as seen from its other end.
    pub fn reversed(&self) -> Self {
        let count = self.sections.len();
        Self {
            sections: self.sections.iter().rev().cloned().collect(),
            joints: self.joints.iter().rev().cloned().collect(),
            faulted: count - self.faulted.end..count - self.faulted.start,
        }
    }

    /// The route with the fault anywhere on it.
    pub(super) fn whole(&self) -> Self {
        self.part(0..self.sections.len())
    }

    pub(super) fn joints(&self) -> &[Joint] {
        &self.joints
    }

    /// The length of line whose reactance equals the error of the capacitors before `distance`.
    pub(super) fn capacitor_error(&self, distance: f64) -> f64 {
        let last = self.section_at(distance);
        let passed = self.joints[..=last].iter().filter_map(|joint| joint.capacitor);
        let ohms = passed
            .map(|c| c.reactance * CAPACITOR_ERRORS[usize::from(c.protective_level.is_some())]);
        ohms.sum::<f64>() / self.sections[last].sequence_impedances()[0].im
    }

    /// The place in [`Route::sections`] of the section at `distance`.
    pub fn section_at(&self, distance: f64) -> usize {
        self.stretches(distance).count() - 1
    }

    /// Seconds for a wave to cross the whole route.
    pub fn travel_time(&self) -> f64 {
        self.time_to(self.length())
    }

    /// Seconds for a wave to reach `distance`.
    pub fn time_to(&self, distance: f64) -> f64 {
        self.stretches(distance).map(|(section, length)| length / section.speed).sum()
    }

    /// `[Z1, Z0]` of the route up to `distance`, in ohms.
    #[doc(hidden)]
    pub fn impedances_to(&self, distance: f64) -> [Complex64; 2] {
        from_fn(|sequence| {
            let stretches = self.stretches(distance);
            stretches
                .map(|(section, length)| section.sequence_impedances()[sequence] * length)
                .sum()
        })
    }

    /// The length of the cables that lie within a hundredth of the route from `distance`.
    pub(super) fn cable_near(&self, distance: f64) -> f64 {
        let [first, last] =
            [-0.01, 0.01].map(|share| self.section_at(distance + share * self.length()));
        self.sections[first..=last]
            .iter()
            .filter(|section| section.is_cable())
            .map(|section| section.length)
            .sum()
    }

    /// How far a wave gets in `time`.
    pub(super) fn distance_in(&self, time: f64) -> f64 {
        let spans = self.spans(time, |section| section.length / section.speed);
        spans.map(|(section, time)| time * section.speed).sum()
    }

    /// The sections up to `distance`, each with the length of it that is passed.
    pub(super) fn stretches(&self, distance: f64) -> impl Iterator<Item = (&Section, f64)> {
        self.spans(distance, |section| section.length)
    }

    fn spans(
        &self,
        total: f64,
        extent: fn(&Section) -> f64,
    ) -> impl Iterator<Item = (&Section, f64)> {
        let mut remaining = Some(total);
        self.sections.iter().enumerate().map_while(move |(index, section)| {
            let left = remaining?;
            let goes_on = index < self.faulted.start
                || (left > extent(section) && index + 1 < self.faulted.end);
            remaining = goes_on.then(|| left - extent(section));
            Some((section, if goes_on { extent(section) } else { left }))
        })
    }
}
