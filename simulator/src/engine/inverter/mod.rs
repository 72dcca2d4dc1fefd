//! An averaged converter behind its filter reactor, with its current loops.
//!
//! A double second-order generalised integrator splits the bus's voltage v into the phasors V₁ and
//! V₂, whose sum is v̂, and [`control`] asks for the currents I₁ and I₂. Each sequence has a
//! proportional loop, with its voltage and the filter's drop fed forward. The converter makes
//!
//! ```text
//! e = v̂ + r + clamp(Z·I₁ + Z·I₂ − r) − K·i,   with Z = K + R + jX,
//! ```
//!
//! where r is v − v̂ through a short lag. While the clamp is idle r cancels, and away from the power
//! frequency the converter is the passive impedance K + R + sL, which damps a line's ringing. The
//! clamp holds each phase to |Z| times the limit, and so the current to the limit, at any instant.
//!
//! K·i joins the filter in one linear branch. The rest of e is an EMF behind that branch, which is
//! extrapolated a step ahead to second order, so that no step needs an iteration.

mod control;
mod vector;
mod watch;

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use self::control::OuterControl;
use self::vector::{Bounded, Vector};
use self::watch::Watch;
use super::branch::Sequence;
use super::lanes::{Each, LANES, Lanes, Triple, pack};
use crate::circuit::{Branch, Circuit, Law, Terminal};
use crate::error::{Error, Result, require};
use crate::matrix::Complex;
use crate::model::{Impedance, Inverter};
use crate::phasor::Phasors;
use crate::steady::Tone;

/// Per unit: the filter's R and X, and the loops' K, which gives them a bandwidth of 4.7 times the
/// power frequency.
const FILTER: Complex = Complex::new(0.005, 0.15);
const LOOP_GAIN: f64 = 0.7;
const LOOP_IMPEDANCE: Complex = Complex::new(LOOP_GAIN + FILTER.re, FILTER.im);

/// Of r, in seconds, unless the step is longer. It lets a current pass the limit for a moment.
const FEED_FORWARD_LAG: f64 = 50e-6;
const LONGEST_STEP: f64 = 200e-6;

/// The rate at which V₁ and V₂ settle, over the angular frequency: the usual one, but less where a
/// high k-factor would otherwise make a weak grid oscillate.
fn observer_gain(k_factor: f64) -> f64 {
    FRAC_1_SQRT_2.min(3.0 / k_factor)
}

/// The branch that takes the place of the source's in the time loop.
pub(super) fn branch(
    circuit: &Circuit,
    source: usize,
    inverter: &Inverter,
    time_step: f64,
) -> Result<Branch> {
    require(
        time_step <= LONGEST_STEP * (1.0 + 1e-9),
        "an inverter's current loop needs a time step of 200 µs or less",
    )?;
    let mut branch = circuit.branches[source].clone();
    if let Law::Inductive { positive, .. } = &mut branch.law {
        let ohms = LOOP_IMPEDANCE * inverter.base_impedance();
        *positive = Impedance::new(ohms.re, ohms.im / (TAU * circuit.frequency));
    }
    Ok(branch)
}

/// An inverter in its steady state, with peak phasors per unit.
struct Operating {
    inverter: Inverter,
    angular_frequency: f64,
    /// V₁ and V₂.
    voltages: [Complex; 2],
    /// I₁.
    current: Complex,
}

impl Operating {
    fn new(circuit: &Circuit, index: usize, fundamental: &Tone) -> Self {
        let (source, inverter) = circuit.inverters[index];
        let (branch, angular_frequency) =
            (&circuit.branches[source], fundamental.angular_frequency);
        let sequences = |phases: Phasors| {
            [Complex::cis(TAU / 3.0), Complex::cis(-TAU / 3.0)].map(|turn| {
                (phases[0] + turn * phases[1] + turn.conj() * phases[2])
                    / 3.0
                    / inverter.base_voltage()
            })
        };
        let voltages = fundamental.voltages[branch.taps[0].0];
        let currents = branch.law.admittance(Complex::new(0.0, angular_frequency))
            * (fundamental.electromotive_forces[source] - voltages);
        let current = sequences(currents)[0] * inverter.base_impedance();
        Self { inverter, angular_frequency, voltages: sequences(voltages), current }
    }
}

/// The same inverter in every lane. Voltages are per unit, and deviations unless called steady.
pub(super) struct InverterElement {
    source: usize,
    terminal: Terminal,
    per_volt: Lanes,
    /// The EMF e adds G·e + h to the bus's current, in amperes. The next h is A·h + B·e.
    conductance: Lanes,
    from_history: Lanes,
    from_force: Lanes,
    history: Vector,
    injected: Triple,

    /// exp(jωt), and exp(jωΔt).
    turn: Vector,
    per_step: Vector,
    /// What a step takes of v − v̂ into V₁ and V₂, and of its difference from r into r.
    observer_gain: Lanes,
    lag_gain: f64,
    steady_voltages: [Vector; 2],
    voltages: [Vector; 2],
    estimate: Vector,
    last_error: Vector,
    lagged_error: Vector,

    control: OuterControl,
    impedance: Vector,
    steady_drops: [Vector; 2],
    highest_drive: Lanes,

    watches: [Watch; LANES],
    next_look: usize,
}

impl InverterElement {
    pub fn new(
        circuits: Each<Circuit>,
        index: usize,
        tones: [&[Tone]; LANES],
        time_step: f64,
    ) -> Self {
        let states: [Operating; LANES] =
            std::array::from_fn(|lane| Operating::new(circuits[lane], index, &tones[lane][0]));
        let each = states.each_ref();
        let companion = |part: fn(Sequence) -> f64, it: &Operating| {
            let reactive = 2.0 * LOOP_IMPEDANCE.im / (it.angular_frequency * time_step);
            part(Sequence::new(LOOP_IMPEDANCE.re, reactive, 1.0))
        };
        let amperes = pack(each, |it| it.inverter.base_voltage() / it.inverter.base_impedance());
        let steady_voltages = [0, 1].map(|sequence| Vector::pack(each, |it| it.voltages[sequence]));
        let (mut control, impedance) =
            (OuterControl::new(each, time_step), Vector::pack(each, |_| LOOP_IMPEDANCE));
        let steady_drops = control.step(steady_voltages).map(|current| impedance * current);
        let source = circuits[0].inverters[index].0;
        Self {
            source,
            terminal: circuits[0].branches[source].taps[0].0,
            per_volt: pack(each, |it| it.inverter.base_voltage().recip()),
            conductance: amperes * pack(each, |it| companion(|it| it.conductance, it)),
            from_history: pack(each, |it| companion(|it| it.from_history, it)),
            from_force: amperes * pack(each, |it| companion(|it| it.from_voltage, it)),
            history: Vector::ZERO,
            injected: Vector::ZERO.phases(),
            turn: Vector::pack(each, |_| Complex::ONE),
            per_step: Vector::pack(each, |it| Complex::cis(it.angular_frequency * time_step)),
            observer_gain: pack(each, |it| {
                observer_gain(it.inverter.k_factor) * it.angular_frequency * time_step
            }),
            lag_gain: 1.0 - (-(time_step / FEED_FORWARD_LAG).min(1.0)).exp(),
            steady_voltages,
            voltages: [Vector::ZERO; 2],
            estimate: Vector::ZERO,
            last_error: Vector::ZERO,
            lagged_error: Vector::ZERO,
            control,
            impedance,
            steady_drops,
            highest_drive: pack(each, |it| it.inverter.current_limit * LOOP_IMPEDANCE.norm()),
            watches: std::array::from_fn(|lane| Watch::new(each[lane], circuits[lane], time_step)),
            next_look: 0,
        }
    }

    #[inline(always)]
    pub fn before_step(&self, injected: &mut [Triple]) {
        for (sum, own) in injected[self.terminal].iter_mut().zip(self.injected) {
            *sum = *sum + own;
        }
    }

    /// Takes the voltages of `step`, and finds what it injects in the next.
    #[inline(always)]
    pub fn after_step(&mut self, step: usize, voltages: &[Triple]) {
        if step == self.next_look {
            self.look(step);
        }
        self.observe(Vector::of_phases(voltages[self.terminal]) * self.per_volt);
        let [first, second] = self.control.step(self.whole_voltages());
        let drops = [self.impedance * first, self.impedance * second];
        let drive = Vector::of_sequences(drops, self.turn) - self.lagged_error;
        let [a, b, c] = drive.phases();
        let highest = a.abs().at_least(b.abs()).at_least(c.abs()).at_least(self.highest_drive);
        let force = self.estimate + self.lagged_error
            - Vector::of_sequences(self.steady_drops, self.turn)
            + drive * (self.highest_drive / highest);
        self.injected = (force * self.conductance + self.history).phases();
        self.history = self.history * self.from_history + force * self.from_force;
    }

    /// Moves V₁, V₂, v̂ and r a step on, by the Adams-Bashforth rule in each one's own frame.
    #[inline(always)]
    fn observe(&mut self, voltage: Vector) {
        let error = voltage - self.estimate;
        let (now, before) = (error * Lanes::from(1.5), self.last_error * Lanes::from(0.5));
        let back = self.turn.conj() * self.observer_gain;
        self.voltages = [
            self.voltages[0] + (now - before * self.per_step) * back,
            self.voltages[1] + (now.conj() - before.conj() * self.per_step) * back,
        ];
        self.lagged_error =
            self.lagged_error + (now - before - self.lagged_error) * Lanes::from(self.lag_gain);
        (self.last_error, self.turn) = (error, self.turn * self.per_step);
        self.estimate = Vector::of_sequences(self.voltages, self.turn);
    }

    #[inline(always)]
    fn whole_voltages(&self) -> [Vector; 2] {
        [self.steady_voltages[0] + self.voltages[0], self.steady_voltages[1] + self.voltages[1]]
    }

    #[inline(never)]
    fn look(&mut self, step: usize) {
        let in_frame = self.whole_voltages().map(|voltage| voltage * self.control.frame.conj());
        for (lane, watch) in self.watches.iter_mut().enumerate().filter(|it| it.1.due == step) {
            watch.look(self.control.angle.0[lane], in_frame.map(|voltage| voltage.lane(lane)));
        }
        self.next_look = self.watches.iter().map(|watch| watch.due).min().unwrap_or(usize::MAX);
    }

    /// Refuses a lane whose inverter has failed within so many `steps`.
    pub fn check(&self, lane: usize, steps: usize) -> Result<()> {
        let failure = self.watches[lane].failure.filter(|failure| failure.0 <= steps);
        failure.map_or(Ok(()), |(_, failure)| Err(Error::Inverter { index: self.source, failure }))
    }
}
