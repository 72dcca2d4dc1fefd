//! One case's switchings, each superposed on what went before.
//!
//! By the compensation theorem a switching acts as a current source in the switched network, equal
//! from then on to the switch's change of conductance times its former voltage.

use std::iter::repeat;
use std::sync::Arc;

use super::contour::{Contour, is_one_switching};
use super::equations::Equations;
use super::kernel::Table;
use super::lines::{Constants, TwoPort, least_delay};
use super::program::{ONE, Program, Value, ZERO, real};
use crate::circuit::{Circuit, CurrentZero, EARTH, Graze, pairs};
use crate::matrix::Complex;
use crate::model::Case;
use crate::nodal::Pattern;
use crate::phasor;
use crate::steady::Tone;

/// Its deviations are gathered in a table: each recorder's channels, and then the voltage and the
/// current of each switch that is [`watched`].
pub(super) struct Superposition<'a> {
    pub case: &'a Case,
    pub circuit: &'a Circuit,
    pub tones: &'a [Tone],
    /// For each section.
    constants: Vec<Constants>,
    pattern: Pattern,
    watched: Vec<usize>,
    /// The commands that each switch has carried out.
    done: Vec<usize>,
    pub openings: Vec<Option<f64>>,
    grazes: Vec<Option<Graze>>,
    now: f64,
    /// When a switch at each terminal first operated.
    disturbed: Vec<f64>,
}

/// What a switch does next.
pub(super) struct Operation {
    switch: usize,
    time: f64,
    /// If it was needed to find the time.
    compensation: Option<Vec<f64>>,
}

impl Operation {
    /// For an opening, its current zero and the time between the values that it was found from.
    fn zero(&self, contour: &Contour) -> Option<(CurrentZero, f64)> {
        let reversed = self.compensation.as_ref()?;
        let spacing = contour.extent.period / reversed.len() as f64;
        let pair = reversed.get((self.time / spacing) as usize..)?.get(..2)?;
        let slope = (pair[0] - pair[1]) / spacing;
        Some((CurrentZero { switch: self.switch, time: self.time, slope }, spacing))
    }
}

/// The switches that may operate after the first switching.
fn watched(circuit: &Circuit) -> Vec<usize> {
    if is_one_switching(circuit) {
        return Vec::new();
    }
    let commands = |switch: usize| &circuit.switches[switch].schedule.commands[..];
    let operates_later = |&switch: &usize| match commands(switch) {
        [] => false,
        [time] => *time > 0.0 || circuit.switches[switch].schedule.closed,
        _ => true,
    };
    (0..circuit.switches.len()).filter(operates_later).collect()
}

fn channels(case: &Case) -> usize {
    case.recorders.iter().map(|recorder| recorder.channels.len()).sum()
}

pub(super) fn columns(case: &Case, circuit: &Circuit) -> usize {
    channels(case) + 2 * watched(circuit).len()
}

impl<'a> Superposition<'a> {
    pub fn new(
        case: &'a Case,
        circuit: &'a Circuit,
        tones: &'a [Tone],
        constants: Vec<Constants>,
    ) -> Self {
        let switches = circuit.switches.len();
        Self {
            case,
            circuit,
            tones,
            constants,
            // Cases that differ only in the fault then share all that comes before it.
            pattern: phasor::pattern_ending_with(circuit, circuit.fault_point),
            watched: watched(circuit),
            done: vec![0; switches],
            openings: vec![None; switches],
            grazes: vec![None; switches],
            now: 0.0,
            disturbed: vec![f64::INFINITY; circuit.terminals],
        }
    }

    /// The earliest that anything can reach each terminal. Until then a record is kept exactly flat,
    /// or what wraps round from the next period would give time zero away.
    pub fn arrivals(&self) -> Vec<f64> {
        let mut paths: Vec<_> = self.circuit.couplings().map(|ends| (ends, 0.0)).collect();
        for (section, constants) in self.circuit.sections.iter().zip(&self.constants) {
            let delay = least_delay(section, constants);
            paths.extend(
                section.ends.iter().flat_map(|end| pairs(end.iter().copied())).zip(repeat(0.0)),
            );
            let [near, far] = &section.ends;
            paths.extend(near.iter().copied().zip(far.iter().copied()).zip(repeat(delay)));
        }
        paths.retain(|&((a, b), _)| a != EARTH && b != EARTH);
        let (mut arrivals, mut has_changed) = (self.disturbed.clone(), true);
        while std::mem::take(&mut has_changed) {
            for &((a, b), delay) in &paths {
                for (from, to) in [(a, b), (b, a)] {
                    has_changed |= arrivals[from] + delay < arrivals[to];
                    arrivals[to] = arrivals[to].min(arrivals[from] + delay);
                }
            }
        }
        arrivals
    }

    fn is_closed(&self, switch: usize) -> bool {
        self.circuit.switches[switch].schedule.closed == self.done[switch].is_multiple_of(2)
    }

    fn commands_left(&self, switch: usize) -> &[f64] {
        &self.circuit.switches[switch].schedule.commands[self.done[switch]..]
    }

    /// The current that a switch's next operation would add, at every instant: its current reversed
    /// if it is closed, and otherwise its voltage times its conductance.
    fn compensation(&self, contour: &Contour, totals: &Table, index: usize) -> Vec<f64> {
        let switch = &self.circuit.switches[index];
        let place = self.watched.binary_search(&index).expect("it operates later");
        let column = channels(self.case) + 2 * place;
        let (column, scale, steady_scale) = if self.is_closed(index) {
            (column + 1, -1.0, -switch.initial_conductance())
        } else {
            (column, switch.conductance, switch.conductance)
        };
        let mut values = contour.to_time(totals, column, contour.instants());
        values.iter_mut().for_each(|value| *value *= scale);
        let spacing = contour.extent.period / values.len() as f64;
        for tone in self.tones {
            let mut phasor = steady_scale * tone.switches[index];
            let turn = Complex::cis(tone.angular_frequency * spacing);
            for value in &mut values {
                *value += phasor.re;
                phasor *= turn;
            }
        }
        values
    }

    fn next_operation(
        &self,
        contour: &Contour,
        totals: &Table,
        switch: usize,
    ) -> Option<Operation> {
        let commands = self.commands_left(switch);
        let command = commands.first()?.max(self.now);
        if !self.is_closed(switch) {
            return Some(Operation { switch, time: command, compensation: None });
        }
        let current = self.compensation(contour, totals, switch);
        let spacing = contour.extent.period / current.len() as f64;
        let (mut command, mut smoothed) = (command, None);
        if let Some(mut graze) = self.grazes[switch] {
            command = command.max(graze.until);
            let smooth = |&value: &f64| {
                graze = graze.after(value);
                graze.smoothed
            };
            smoothed = Some(current.iter().map(smooth).collect::<Vec<_>>());
        }
        let crossing = |(instant, pair): (usize, &[f64])| {
            let share = || pair[0] / (pair[0] - pair[1] + f64::MIN_POSITIVE);
            (pair[0] * pair[1] <= 0.0).then(|| spacing * (instant as f64 + share()))
        };
        let followed = smoothed.as_ref().unwrap_or(&current);
        let time = (followed.windows(2).enumerate().skip((command / spacing) as usize))
            .filter_map(crossing)
            // A pole that is told to close again before it has found a zero stays closed.
            .find(|&time| time >= command && commands.partition_point(|&at| at <= time) % 2 == 1)?;
        Some(Operation { switch, time, compensation: Some(current) })
    }

    /// The operations that come first, at one time. There are none when the case is solved.
    pub fn next_switching(&mut self, contour: &Contour, totals: &Table) -> Vec<Operation> {
        let command = |switch: usize| self.commands_left(switch).first().copied();
        let mut waiting: Vec<(f64, usize)> =
            (0..self.done.len()).filter_map(|switch| Some((command(switch)?, switch))).collect();
        waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut first, mut operations) = (contour.extent.end, Vec::new());
        for (command, switch) in waiting {
            if command <= first {
                operations.extend(self.next_operation(contour, totals, switch));
                first = operations.last().map_or(first, |operation| first.min(operation.time));
            }
        }
        operations.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut zeros = operations.iter().filter_map(|operation| operation.zero(contour));
        let mut grazed = Vec::new();
        if let Some((opening, spacing)) = zeros.next().filter(|(zero, _)| zero.time == first) {
            let conductances: Vec<f64> = (self.circuit.switches.iter().enumerate())
                .map(|(index, switch)| {
                    let is_closed = self.is_closed(index) && index != opening.switch;
                    if is_closed { switch.conductance } else { 0.0 }
                })
                .collect();
            for (second, _) in zeros {
                if let Some(graze) = self.circuit.graze(&conductances, opening, second, spacing) {
                    self.grazes[second.switch] = Some(graze);
                    grazed.push(second.switch);
                }
            }
        }
        operations.retain(|next| next.time == first && !grazed.contains(&next.switch));
        operations
    }

    /// Carries out the operations, and has `program` add their effect to its table `output`.
    pub fn switch(
        &mut self,
        (contour, totals): (&Contour, &Table),
        operations: Vec<Operation>,
        program: &mut Program,
        output: usize,
    ) {
        let (s, switches) = (contour.variable(program), &self.circuit.switches);
        let turn = self.done.iter().sum();
        let turns = switches.iter().map(|switch| switch.schedule.commands.len()).sum();
        let mut sources = vec![ZERO; switches.len()];
        for Operation { switch, time, compensation } in operations {
            sources[switch] = if turn == 0 {
                self.gated_sinusoid(program, s, switch, time)
            } else {
                let values =
                    compensation.unwrap_or_else(|| self.compensation(contour, totals, switch));
                program.read(&Arc::new(contour.to_frequency(values, time, turn, turns)), 0)
            };
            if self.is_closed(switch) {
                self.openings[switch].get_or_insert(time);
                self.grazes[switch] = None;
                self.done[switch] =
                    switches[switch].schedule.commands.partition_point(|&at| at <= time);
            } else {
                self.done[switch] += 1;
            }
            for terminal in [switches[switch].from / 3, switches[switch].to / 3] {
                self.disturbed[terminal] = self.disturbed[terminal].min(time);
            }
            self.now = time;
        }
        self.respond(contour, &sources, program, output);
    }

    /// The compensation of the first switching, whose transform is known in closed form.
    fn gated_sinusoid(&self, program: &mut Program, s: Value, switch: usize, start: f64) -> Value {
        if let Some(pulse) = self.circuit.switches[switch].pulse {
            return pulse.rates().into_iter().fold(real(pulse.gain()), |transform, rate| {
                let shifted = program.linear(rate, 1.0, s);
                let pole = program.quotient(1.0, shifted);
                program.product(transform, pole)
            });
        }
        let sign = if self.is_closed(switch) { -1.0 } else { 1.0 };
        let change = sign * self.circuit.switches[switch].conductance;
        let mut terms = Vec::new();
        for tone in self.tones {
            let omega = tone.angular_frequency;
            let phasor = change * tone.switches[switch] * Complex::cis(omega * start);
            let denominator = program.sum([(s, s), (real(omega * omega), ONE)]);
            let sine = program.quotient(1.0, denominator);
            let cosine = program.product(s, sine);
            terms.extend([(real(phasor.re), cosine), (real(-omega * phasor.im), sine)]);
        }
        let (sinusoids, delay) = (program.sum(terms), program.exp(-start, s));
        program.product(sinusoids, delay)
    }

    /// Solves the network as it now stands, with a current source across each switch.
    fn respond(&self, contour: &Contour, sources: &[Value], program: &mut Program, output: usize) {
        let (circuit, s) = (self.circuit, contour.variable(program));
        let two_ports: Vec<TwoPort> = (circuit.sections.iter().zip(&self.constants))
            .map(|(section, constants)| TwoPort::new(program, s, section, constants))
            .collect();
        let conductance = |index: usize| {
            if self.is_closed(index) { circuit.switches[index].conductance } else { 0.0 }
        };
        let mut equations = Equations::new(program, s, circuit, &self.pattern, &two_ports);
        for (index, switch) in circuit.switches.iter().enumerate() {
            equations.add_switch(switch.from, switch.to, conductance(index), sources[index]);
        }
        let voltages = equations.solve(program);

        let (mut across, mut currents) = (Vec::new(), Vec::new());
        for (index, switch) in circuit.switches.iter().enumerate() {
            across.push(voltages.across(program, switch.from, switch.to));
            let terms = [(ONE, sources[index]), (real(conductance(index)), across[index])];
            currents.push(program.sum(terms));
        }
        let mut results = Vec::new();
        for (recorder, &probe) in self.case.recorders.iter().zip(&circuit.probes) {
            results.extend(recorder.channels.iter().map(|&channel| {
                voltages.measure(program, (circuit, &two_ports), &currents, probe, channel)
            }));
        }
        for &switch in &self.watched {
            let weight = contour.weight(program, 0.0);
            results
                .extend([across[switch], currents[switch]].map(|it| program.product(weight, it)));
        }
        for (column, result) in results.into_iter().enumerate() {
            program.write(output, column, result);
        }
    }
}
