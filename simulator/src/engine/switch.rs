//! Switches that act between steps and leave no numerical ringing.
//!
//! The trapezoidal rule rings only if its input has something at the Nyquist frequency. So each
//! switching is spread over the neighbouring steps in the one way that has its centre at the exact
//! instant and nothing at that frequency. A closing releases the voltage across the switch along a
//! ramp two steps long. An opening gives the last step the current that a half step would reach,
//! less an eighth of its second difference, which cancels the alternating sum of a parabola too.

use super::lanes::{Arithmetic, LANES, Lanes, ZERO, pack};
use super::sinusoids::{Rotor, Sinusoids};
use crate::circuit::{Circuit, CurrentZero, Graze, Node, Switch};
use crate::matrix::Complex;
use crate::steady::{Tone, value_at};

/// A pole with fewer amperes than this opens at once, unless a zero is due within so many seconds:
/// a dead or trapped part may never give it one.
const NEGLIGIBLE_CURRENT: f64 = 1e-3;
const LONGEST_WAIT_FOR_ZERO: f64 = 5e-3;

/// How far a closing has come, `steps` after its instant.
pub(super) fn gate(steps: f64) -> f64 {
    ((steps + 1.0) / 2.0).clamp(0.0, 1.0)
}

/// Opens each of one lane's switches whose current, as just solved, has crossed zero or will within
/// half a step. Returns whether any did, so that the step has to be solved again.
pub(super) fn open_at_zeros(
    switches: &mut [SwitchElement],
    circuit: &Circuit,
    lane: usize,
    (time, time_step): (f64, f64),
    voltages: &[Lanes],
) -> bool {
    let approach = |switch: &SwitchElement| switch.approach(lane, time, time_step, voltages);
    let is_due = |switch: &SwitchElement, zero: CurrentZero| {
        let pole = &switch.poles[lane];
        let earliest = pole.command(0).max(pole.graze.map_or(0.0, |graze| graze.until));
        (earliest..time + time_step / 2.0).contains(&zero.time)
    };
    if !switches.iter().any(|switch| approach(switch).is_some_and(|next| is_due(switch, next.0))) {
        return false;
    }
    let mut approaches: Vec<_> = switches.iter().filter_map(approach).collect();
    approaches.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
    for (place, &(first, last_current)) in approaches.iter().enumerate() {
        if !is_due(&switches[first.switch], first) {
            continue;
        }
        switches[first.switch].open(lane, first.time, last_current);
        let conductances: Vec<f64> = switches.iter().map(|each| each.conductance.0[lane]).collect();
        for &(second, _) in &approaches[place + 1..] {
            if let Some(graze) = circuit.graze(&conductances, first, second, time_step) {
                switches[second.switch].poles[lane].graze = Some(graze);
            }
        }
    }
    true
}

/// The same switch in every lane. Its current is G·(steady voltage + deviation) + forced.
pub(super) struct SwitchElement<'a> {
    pub from: Node,
    pub to: Node,
    pub conductance: Lanes,
    initial_conductance: Lanes,
    steady_voltage: Sinusoids,
    forced: Lanes,
    /// The deviation of the current at no deviation of the voltage, in this step.
    drive: Lanes,
    /// Whether any lane has left its initial state.
    operated: bool,
    /// Until this time no lane needs attention.
    idle_until: f64,
    poles: [Pole<'a>; LANES],
}

/// One lane's progress through its schedule.
struct Pole<'a> {
    switch: &'a Switch,
    index: usize,
    tones: &'a [Tone],
    /// The commands carried out.
    done: usize,
    /// The deviation across it when it was last open.
    held: f64,
    /// Its current one and two steps ago, while it waits for a zero.
    previous: Option<f64>,
    earlier: Option<f64>,
    graze: Option<Graze>,
    opened: Option<f64>,
}

impl Pole<'_> {
    fn command(&self, ahead: usize) -> f64 {
        self.switch.schedule.commands.get(self.done + ahead).copied().unwrap_or(f64::INFINITY)
    }

    fn is_closed(&self) -> bool {
        self.switch.schedule.closed == self.done.is_multiple_of(2)
    }

    fn steady_voltage(&self, time: f64, response: impl Fn(Complex) -> Complex) -> f64 {
        value_at(self.tones, time, |tone| tone.switches[self.index], response)
    }

    /// What is still across the switch, `steps` after the instant of closing. The jump in voltage
    /// follows the gate, and the kink that its slope makes is rounded off over one step.
    fn unreleased_voltage(&self, time: f64, steps: f64, time_step: f64) -> f64 {
        let open = self.steady_voltage(time, |_| Complex::ONE) + self.held;
        let rounded_ramp = ((steps - 0.5).max(0.0) + (steps + 0.5).max(0.0)) / 2.0;
        (1.0 - gate(steps)) * open
            - self.steady_voltage(time, |s| s * time_step) * (rounded_ramp - steps * gate(steps))
    }
}

impl<'a> SwitchElement<'a> {
    pub fn new(switches: [&'a Switch; LANES], index: usize, tones: [&'a [Tone]; LANES]) -> Self {
        let initial_conductance = pack(switches, Switch::initial_conductance);
        Self {
            from: switches[0].from,
            to: switches[0].to,
            conductance: initial_conductance,
            initial_conductance,
            steady_voltage: Sinusoids::new(tones, |tone| tone.switches[index]),
            forced: ZERO,
            drive: ZERO,
            operated: false,
            idle_until: f64::NEG_INFINITY,
            poles: std::array::from_fn(|lane| Pole {
                switch: switches[lane],
                index,
                tones: tones[lane],
                done: 0,
                held: 0.0,
                previous: None,
                earlier: None,
                graze: None,
                opened: None,
            }),
        }
    }

    pub fn opened(&self, lane: usize) -> Option<f64> {
        self.poles[lane].opened
    }

    pub fn idle_until(&self) -> f64 {
        self.idle_until
    }

    /// Closes where that is due, given the last step's `voltages`, and marks those lanes `changed`.
    pub fn close_if_due(
        &mut self,
        time: f64,
        time_step: f64,
        voltages: &[Lanes],
        changed: &mut [bool; LANES],
    ) {
        self.forced = ZERO;
        self.idle_until = f64::INFINITY;
        for (lane, pole) in self.poles.iter_mut().enumerate() {
            if let Some(pulse) = pole.switch.pulse {
                if let Some(current) = pulse.mean_current(time, time_step) {
                    (self.forced.0[lane], self.operated, self.idle_until) = (current, true, time);
                }
                continue;
            }
            if pole.is_closed() && time >= pole.command(1) {
                // It is told to close again before it found a zero, so it never opens.
                pole.done += 2;
            }
            let steps = (time - pole.command(0)) / time_step;
            if !pole.is_closed() && steps > -1.0 {
                if self.conductance.0[lane] == 0.0 {
                    pole.held = voltages[self.from].0[lane] - voltages[self.to].0[lane];
                    (self.conductance.0[lane], self.operated, changed[lane]) =
                        (pole.switch.conductance, true, true);
                }
                if steps < 1.0 {
                    self.forced.0[lane] =
                        -pole.switch.conductance * pole.unreleased_voltage(time, steps, time_step);
                } else {
                    (pole.done, pole.previous) = (pole.done + 1, None);
                }
            }
            self.idle_until = self.idle_until.min(pole.command(0) - 3.0 * time_step);
        }
    }

    /// For a pole that waits to open: the zero that its last two currents point to, and the
    /// current that this step would carry if it were the last.
    #[inline]
    fn approach(
        &self,
        lane: usize,
        time: f64,
        time_step: f64,
        voltages: &[Lanes],
    ) -> Option<(CurrentZero, f64)> {
        let pole = &self.poles[lane];
        if !pole.is_closed() || time < pole.command(0) - 3.0 * time_step {
            return None;
        }
        let steady = |time: f64| pole.steady_voltage(time, |_| Complex::ONE);
        let current = pole.switch.conductance
            * (steady(time) + voltages[self.from].0[lane] - voltages[self.to].0[lane]);
        let previous = (pole.previous)
            .or((time == 0.0).then(|| pole.switch.conductance * steady(-time_step)))?;
        let (from, to) = (pole.graze)
            .map_or((previous, current), |graze| (graze.smoothed, graze.after(current).smoothed));
        let mut steps_to_zero = from / (from - to);
        if from.abs().max(to.abs()) < NEGLIGIBLE_CURRENT
            && !(0.0..LONGEST_WAIT_FOR_ZERO / time_step).contains(&steps_to_zero)
        {
            steps_to_zero = 1.0;
        }
        let zero = CurrentZero {
            switch: pole.index,
            time: time + (steps_to_zero - 1.0) * time_step,
            slope: (current - previous) / time_step,
        };
        let bend = pole.earlier.map_or(0.0, |earlier| earlier - 2.0 * previous + current);
        (steps_to_zero >= 0.0).then_some((zero, (previous + current) / 4.0 - bend / 8.0))
    }

    fn open(&mut self, lane: usize, zero: f64, last_current: f64) {
        (self.conductance.0[lane], self.forced.0[lane], self.operated) = (0.0, last_current, true);
        self.poles[lane].opened.get_or_insert(zero);
        self.poles[lane].done += 1;
    }

    /// Notes the step's final current, for the next step's search.
    pub fn remember_current(&mut self, time: f64, time_step: f64, voltages: &[Lanes]) {
        for (lane, pole) in self.poles.iter_mut().enumerate() {
            let across = |pole: &Pole| {
                pole.steady_voltage(time, |_| Complex::ONE) + voltages[self.from].0[lane]
                    - voltages[self.to].0[lane]
            };
            pole.earlier = pole.previous;
            pole.previous = (pole.is_closed() && time >= pole.command(0) - 3.0 * time_step)
                .then(|| pole.switch.conductance * across(pole));
            pole.graze = pole.graze.zip(pole.previous).map(|(graze, current)| graze.after(current));
        }
    }

    #[inline(always)]
    pub fn inject(&mut self, simd: impl Arithmetic, rotor: &Rotor, injected: &mut [Lanes]) {
        if self.operated {
            self.drive = simd.mul_add(
                simd.sub(self.conductance, self.initial_conductance),
                self.steady_voltage.value(simd, rotor),
                self.forced,
            );
            injected[self.from] = simd.sub(injected[self.from], self.drive);
            injected[self.to] = simd.add(injected[self.to], self.drive);
        }
    }

    /// The deviation of its current.
    #[inline(always)]
    pub fn current(&self, simd: impl Arithmetic, voltages: &[Lanes]) -> Lanes {
        simd.mul_add(self.conductance, simd.sub(voltages[self.from], voltages[self.to]), self.drive)
    }
}
