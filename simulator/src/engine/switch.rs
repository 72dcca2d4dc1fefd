//! Switches that act between steps and leave no numerical ringing.
//!
//! The trapezoidal rule rings only if its input has something at the Nyquist frequency. So each
//! switching is spread over the neighbouring steps in the one way that has its centre at the exact
//! instant and nothing at that frequency. A closing releases the voltage across the switch along a
//! ramp two steps long. An opening gives the last step the current that a half step would reach,
//! less an eighth of its second difference, which cancels the alternating sum of a parabola too.

use super::lanes::{Arithmetic, LANES, Lanes, ZERO, pack};
use super::sinusoids::{Rotor, Sinusoids};
use crate::circuit::{Node, Switch};
use crate::matrix::Complex;
use crate::steady::{Tone, value_at};

/// How far a closing has come, `steps` after its instant.
pub(super) fn gate(steps: f64) -> f64 {
    ((steps + 1.0) / 2.0).clamp(0.0, 1.0)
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

    /// Opens where the current just solved has crossed zero, or will within half a step, and marks
    /// those lanes `changed`. The step must then be solved again.
    pub fn open_at_zero(
        &mut self,
        time: f64,
        time_step: f64,
        voltages: &[Lanes],
        changed: &mut [bool; LANES],
    ) {
        for (lane, pole) in self.poles.iter_mut().enumerate() {
            if !pole.is_closed() || time < pole.command(0) - 3.0 * time_step {
                continue;
            }
            let steady = |time: f64| pole.steady_voltage(time, |_| Complex::ONE);
            let current = pole.switch.conductance
                * (steady(time) + voltages[self.from].0[lane] - voltages[self.to].0[lane]);
            let Some(previous) = pole
                .previous
                .or((time == 0.0).then(|| pole.switch.conductance * steady(-time_step)))
            else {
                continue;
            };
            let is_dead = previous.abs().max(current.abs()) < 1e-3;
            let steps_to_zero = if is_dead { 1.0 } else { previous / (previous - current) };
            let zero = time + (steps_to_zero - 1.0) * time_step;
            if (0.0..1.5).contains(&steps_to_zero) && zero >= pole.command(0) {
                let bend = pole.earlier.map_or(0.0, |earlier| earlier - 2.0 * previous + current);
                self.forced.0[lane] = (previous + current) / 4.0 - bend / 8.0;
                (self.conductance.0[lane], self.operated, changed[lane]) = (0.0, true, true);
                pole.opened.get_or_insert(zero);
                pole.done += 1;
            }
        }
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
