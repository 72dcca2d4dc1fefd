//! The time loop, for up to eight runs of one shape.

use pulp::{Arch, Simd, WithSimd};

use super::bergeron::BergeronElement;
use super::branch::BranchElement;
use super::element::{Element, LONGEST_STRETCH, LineElement, pack_all};
use super::factors::Factors;
use super::inverter::InverterElement;
use super::lanes::{Arithmetic, Each, LANES, Triple, ZERO};
use super::layout::{Layout, LineIndex};
use super::meter::Meter;
use super::nonlinear::NonlinearBranches;
use super::pi::PiElement;
use super::sinusoids::Rotor;
use super::switch::{SwitchElement, open_at_zeros};
use super::universal::UniversalElement;
use crate::circuit::{Current, EARTH};
use crate::error::{Error, Result};
use crate::interpolation::POINTS;
use crate::nodal::{Nodal, Pattern};
use crate::recording::{Response, TRIGGER_PATIENCE, last_opening_command, window_origin};
use crate::steady::Tone;

/// No switching surge comes near this many times the highest steady voltage.
const DIVERGED: f64 = 1e3;

/// A circuit, and the steady state that it deviates from.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub layout: &'a Layout<'a>,
    pub tones: &'a [Tone],
}

pub(super) struct Outcome {
    /// One for each run.
    pub responses: Vec<Result<Response>>,
    pub factorisations: u64,
    pub steps: u64,
}

/// Spare lanes repeat the last run.
pub(super) fn run(runs: &[Run], time_step: f64, instructions: Arch) -> Outcome {
    let lanes: [Run; LANES] = std::array::from_fn(|lane| runs[lane.min(runs.len() - 1)]);
    let pattern = runs[0].layout.pattern();
    let mut batch = Batch::new(lanes, runs.len(), &pattern, time_step);
    let last_voltages = instructions.dispatch(&mut batch);
    let meters = batch.meters.iter().map(|it| it.deviations(runs.len(), time_step).into_iter());
    let mut meters: Vec<_> = meters.collect();
    let response = |lane| {
        let deviations = meters.iter_mut().filter_map(Iterator::next).collect();
        Ok(Response { openings: batch.openings(lane, &last_voltages)?, deviations })
    };
    Outcome {
        responses: (0..runs.len()).map(response).collect(),
        factorisations: batch.factorisations,
        steps: (batch.step * runs.len()) as u64,
    }
}

struct Batch<'a> {
    layouts: Each<'a, Layout<'a>>,
    tones: [&'a [Tone]; LANES],
    used_lanes: usize,
    pattern: &'a Pattern,
    time_step: f64,
    step: usize,
    factorisations: u64,

    branches: Vec<BranchElement>,
    bergeron: Vec<BergeronElement>,
    universal: Vec<UniversalElement>,
    pi: Vec<PiElement>,
    switches: Vec<SwitchElement<'a>>,
    nonlinear: NonlinearBranches,
    inverters: Vec<InverterElement>,
    meters: Vec<Meter>,

    factors: Factors<'a>,
    rotor: Rotor,
    /// The injected currents of a step that may have to be solved again.
    injected: Vec<Triple>,
    /// The voltages of the step before, while a switch is watching them.
    previous: Vec<Triple>,
}

/// Does the same for every linear element, whatever its type. A closure could not.
macro_rules! for_elements {
    ($batch:ident, $element:ident => $action:expr) => {
        for $element in &mut $batch.branches {
            $action
        }
        for $element in &mut $batch.bergeron {
            $action
        }
        for $element in &mut $batch.universal {
            $action
        }
        for $element in &mut $batch.pi {
            $action
        }
    };
}

impl WithSimd for &mut Batch<'_> {
    /// The last voltages.
    type Output = Vec<Triple>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Triple> {
        let mut length = LONGEST_STRETCH;
        for_elements!(self, element => length = length.min(element.longest_stretch()));
        let mut stretch = vec![self.previous.clone(); length];
        let mut unfactorised = [true; LANES];
        let (mut idle_until, mut last_step) = (f64::NEG_INFINITY, usize::MAX);
        while self.step <= last_step {
            for values in &mut stretch {
                values[EARTH + 1..].fill([ZERO; 3]);
            }
            for_elements!(self, element => element.before_stretch(simd, &mut stretch));
            for (step, values) in stretch.iter_mut().enumerate() {
                let time = self.step as f64 * self.time_step;
                for_elements!(self, element => element.before_step(simd, values));
                for inverter in &self.inverters {
                    inverter.before_step(values);
                }
                let switching = time >= idle_until;
                if switching || !self.nonlinear.is_empty() {
                    self.injected.copy_from_slice(values);
                }
                if switching {
                    idle_until = self.close_switches(time, &mut unfactorised);
                }
                loop {
                    self.solve(simd, time, values);
                    if !switching || !self.open_switches(time, values) {
                        break;
                    }
                    values.copy_from_slice(&self.injected);
                }
                if switching {
                    last_step = last_step_of(self.layouts, self.time_step, |lane, switch| {
                        self.switches[switch].opened(lane)
                    });
                }
                self.after_step(simd, time, step, values);
            }
            for_elements!(self, element => element.after_stretch(simd, &stretch));
            for meter in &mut self.meters {
                meter.after_stretch(simd, length);
            }
        }
        stretch.swap_remove(length - 1)
    }
}

/// The last step that any lane's recorders need, by what is known of the openings.
fn last_step_of(
    layouts: Each<Layout>,
    time_step: f64,
    opened: impl Fn(usize, usize) -> Option<f64>,
) -> usize {
    let mut last = 0;
    for (lane, layout) in layouts.into_iter().enumerate() {
        for meter in layout.meters {
            let origin =
                window_origin(meter.trigger, layout.circuit, |switch| opened(lane, switch));
            let end = origin
                .unwrap_or_else(|| last_opening_command(layout.circuit) + TRIGGER_PATIENCE)
                + meter.reach;
            last = last.max((end / time_step).ceil() as usize + (POINTS / 2 + 1) * meter.stride);
        }
    }
    last
}

impl<'a> Batch<'a> {
    fn new(
        runs: [Run<'a>; LANES],
        used_lanes: usize,
        pattern: &'a Pattern,
        time_step: f64,
    ) -> Self {
        let (layouts, tones) = (runs.map(|run| run.layout), runs.map(|run| run.tones));
        let first = layouts[0];
        let steps = last_step_of(layouts, time_step, |_, _| None) + 1;
        Self {
            layouts,
            tones,
            used_lanes,
            pattern,
            time_step,
            step: 0,
            factorisations: 0,
            branches: pack_all(layouts.map(|layout| &layout.branches[..])),
            bergeron: pack_all(layouts.map(|layout| &layout.bergeron[..])),
            universal: pack_all(layouts.map(|layout| &layout.universal[..])),
            pi: pack_all(layouts.map(|layout| &layout.pi[..])),
            switches: (0..first.circuit.switches.len())
                .map(|index| {
                    SwitchElement::new(
                        layouts.map(|layout| &layout.circuit.switches[index]),
                        index,
                        tones,
                    )
                })
                .collect(),
            nonlinear: NonlinearBranches::new(
                layouts.map(|layout| &layout.circuit.nonlinear[..]),
                tones,
                time_step,
            ),
            inverters: (0..first.circuit.inverters.len())
                .map(|at| InverterElement::new(layouts.map(|it| it.circuit), at, tones, time_step))
                .collect(),
            meters: (0..first.meters.len())
                .map(|probe| {
                    Meter::new(
                        layouts.map(|layout| &layout.meters[probe]),
                        probe,
                        tones,
                        time_step,
                        steps,
                    )
                })
                .collect(),
            factors: Factors::new(pattern),
            rotor: Rotor::new(tones, time_step),
            injected: vec![[ZERO; 3]; first.terminals],
            previous: vec![[ZERO; 3]; first.terminals],
        }
    }

    /// Returns the time until which no switch needs attention.
    #[inline(never)]
    fn close_switches(&mut self, time: f64, changed: &mut [bool; LANES]) -> f64 {
        self.switches.iter_mut().for_each(|switch| {
            switch.close_if_due(time, self.time_step, self.previous.as_flattened(), changed)
        });
        self.factorise(std::mem::take(changed));
        self.switches.iter().map(SwitchElement::idle_until).fold(f64::INFINITY, f64::min)
    }

    /// Returns whether any opened, so that the step has to be solved again.
    #[inline(never)]
    fn open_switches(&mut self, time: f64, voltages: &[Triple]) -> bool {
        self.previous.copy_from_slice(voltages);
        let voltages = voltages.as_flattened();
        let changed: [bool; LANES] = std::array::from_fn(|lane| {
            let circuit = self.layouts[lane].circuit;
            open_at_zeros(&mut self.switches, circuit, lane, (time, self.time_step), voltages)
        });
        if !changed.contains(&true) {
            self.switches
                .iter_mut()
                .for_each(|switch| switch.remember_current(time, self.time_step, voltages));
            return false;
        }
        self.factorise(changed);
        true
    }

    fn factorise(&mut self, changed: [bool; LANES]) {
        for lane in (0..LANES).filter(|&lane| changed[lane]) {
            let mut nodal = Nodal::new(self.pattern);
            self.layouts[lane].stamp(&mut nodal);
            self.switches.iter().for_each(|switch| {
                nodal.add_conductance(switch.from, switch.to, switch.conductance.0[lane])
            });
            nodal.factorise();
            self.factors.set(lane, &nodal);
            self.nonlinear.look_into(lane, &nodal);
            self.factorisations += u64::from(lane < self.used_lanes);
        }
    }

    /// Turns the elements' injected currents into voltages.
    #[inline(always)]
    fn solve(&mut self, simd: impl Arithmetic, time: f64, values: &mut [Triple]) {
        self.solve_linear(simd, values);
        if !self.nonlinear.is_empty()
            && self.nonlinear.solve(simd, time, &self.rotor, values.as_flattened())
        {
            values.copy_from_slice(&self.injected);
            self.nonlinear.inject(simd, values.as_flattened_mut());
            self.solve_linear(simd, values);
        }
    }

    #[inline(always)]
    fn solve_linear(&mut self, simd: impl Arithmetic, values: &mut [Triple]) {
        for switch in &mut self.switches {
            switch.inject(simd, &self.rotor, values.as_flattened_mut());
        }
        self.factors.solve(simd, values);
    }

    #[inline(always)]
    fn after_step(&mut self, simd: impl Arithmetic, time: f64, step: usize, voltages: &[Triple]) {
        for_elements!(self, element => element.after_step(simd, step, voltages));
        for inverter in &mut self.inverters {
            inverter.after_step(self.step, voltages);
        }
        if !self.nonlinear.is_empty() {
            self.nonlinear.advance(time);
        }
        let (layout, nodes) = (self.layouts[0], voltages.as_flattened());
        for (meter, probe) in self.meters.iter_mut().zip(&layout.circuit.probes) {
            let currents = match probe.current {
                Current::Unmeasured => [ZERO; 3],
                Current::Switches(first) => {
                    let poles = &self.switches[first..first + 3];
                    [
                        poles[0].current(simd, nodes),
                        poles[1].current(simd, nodes),
                        poles[2].current(simd, nodes),
                    ]
                }
                Current::Section { section, end, group } => match layout.sections[section][end] {
                    LineIndex::Bergeron(index) => {
                        self.bergeron[index].current(simd, end, group, step, voltages)
                    }
                    LineIndex::Universal(index) => {
                        self.universal[index].current(simd, end, group, step, voltages)
                    }
                    LineIndex::Pi(index) => {
                        self.pi[index].current(simd, end, group, step, voltages)
                    }
                },
            };
            meter.after_step(simd, step, &self.rotor, voltages[probe.terminal], currents);
        }
        self.rotor.advance(simd);
        self.step += 1;
    }

    /// When each of a lane's switches first opened, unless the lane has diverged.
    fn openings(&self, lane: usize, last_voltages: &[Triple]) -> Result<Vec<Option<f64>>> {
        // Another lane may have kept the loop going: what opened only then must not show.
        let layout = self.layouts[lane];
        let own_steps = last_step_of([layout; LANES], self.time_step, |_, switch| {
            self.switches[switch].opened(lane)
        });
        self.inverters.iter().try_for_each(|inverter| inverter.check(lane, own_steps))?;
        let limit = DIVERGED * self.tones[lane].iter().map(Tone::highest_voltage).sum::<f64>();
        if !last_voltages.as_flattened().iter().all(|voltage| voltage.0[lane].abs() <= limit) {
            return Err(Error::Diverged);
        }
        let patience = last_opening_command(layout.circuit) + TRIGGER_PATIENCE;
        let until = (own_steps as f64 * self.time_step).min(patience);
        Ok(self.switches.iter().map(|it| it.opened(lane).filter(|&time| time <= until)).collect())
    }
}
