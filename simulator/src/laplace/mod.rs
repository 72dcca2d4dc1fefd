//! A second solver, with no time step and no fit: the numerical Laplace transform.
//!
//! The network is solved exactly along s = c + jω, and an inverse FFT of that, times exp(ct), is
//! the waveform (Wilcox, 1978). Each switching is superposed on what went before: by the
//! compensation theorem, it acts as a current source in the switched network, equal from then on
//! to the switch's change of conductance times its former voltage.

mod contour;
mod lines;
mod spectra;

use std::collections::HashMap;

use rayon::prelude::*;

use self::contour::Contour;
use self::lines::{ImpedanceTable, KnownModes};
pub use self::spectra::FaultSpectra;
use crate::LineType;
use crate::circuit::Circuit;
use crate::error::{Error, Result};
use crate::matrix::Complex;
use crate::model::{Case, LineModel, Record};
use crate::phasor::{self, Phasors, Solution};
use crate::recording::{self, Chain, Deviations, Response};
use crate::steady::{Tone, prepare, value_at};

/// Solves a linear case in the frequency domain, on all threads. Breakers and clearing faults
/// count as linear.
pub fn solve_in_frequency_domain(case: &Case) -> Result<Record> {
    let (circuit, tones) = prepare(case)?;
    if !circuit.nonlinear.is_empty() {
        return Err(Error::NotLinear(
            "an arc, a high-impedance fault, a varistor or a saturating core",
        ));
    }
    if case.recorders.iter().any(|recorder| recorder.current_transformer.is_some()) {
        return Err(Error::NotLinear("a saturating current transformer"));
    }
    let mut solver = Superposition::new(&circuit, &tones, Contour::new(case, &circuit)?);
    while let Some((time, switches)) = solver.next_switching() {
        solver.switch(time, &switches)?;
    }
    recording::record(case, &circuit, &tones, &solver.response(case))
}

/// Neighbouring points that one thread solves in turn.
const STRETCH: usize = 256;

struct Superposition<'a> {
    circuit: &'a Circuit,
    tones: &'a [Tone],
    contour: Contour,
    impedances: HashMap<u64, ImpedanceTable>,
    /// The commands that each switch has carried out.
    done: Vec<usize>,
    openings: Vec<Option<f64>>,
    now: f64,
    /// The deviations so far, at each point: each switch's voltage and current, then each probe's
    /// six channels.
    spectra: Vec<Vec<Complex>>,
}

impl<'a> Superposition<'a> {
    fn new(circuit: &'a Circuit, tones: &'a [Tone], contour: Contour) -> Self {
        let mut impedances = HashMap::new();
        for section in
            circuit.sections.iter().filter(|section| section.model == LineModel::FrequencyDependent)
        {
            impedances
                .entry(section.line_type.fingerprint)
                .or_insert_with(|| ImpedanceTable::new(&section.line_type, &contour));
        }
        let switches = circuit.switches.len();
        let spectra =
            vec![vec![Complex::ZERO; 2 * switches + 6 * circuit.probes.len()]; contour.points()];
        Self {
            circuit,
            tones,
            contour,
            impedances,
            done: vec![0; switches],
            openings: vec![None; switches],
            now: 0.0,
            spectra,
        }
    }

    fn is_closed(&self, switch: usize) -> bool {
        self.circuit.switches[switch].schedule.closed == self.done[switch].is_multiple_of(2)
    }

    /// The current that a switch's next operation would add, at every time: its current reversed
    /// if it is closed, and otherwise its voltage times its conductance.
    fn compensation(&self, index: usize) -> Vec<f64> {
        let switch = &self.circuit.switches[index];
        let (column, scale, steady_scale) = if self.is_closed(index) {
            (2 * index + 1, -1.0, -switch.initial_conductance())
        } else {
            (2 * index, switch.conductance, switch.conductance)
        };
        let deviation = self.contour.to_time(self.spectra.iter().map(|point| point[column]));
        let steady = |sample| {
            value_at(
                self.tones,
                self.contour.time(sample),
                |tone| tone.switches[index],
                |_| Complex::ONE,
            )
        };
        deviation
            .iter()
            .enumerate()
            .map(|(sample, value)| scale * value + steady_scale * steady(sample))
            .collect()
    }

    fn next_operation(&self, switch: usize) -> Option<f64> {
        let commands = &self.circuit.switches[switch].schedule.commands[self.done[switch]..];
        let command = commands.first()?.max(self.now);
        if !self.is_closed(switch) {
            return Some(command);
        }
        let crossing = |(sample, pair): (usize, &[f64])| {
            (pair[0] * pair[1] <= 0.0).then(|| {
                self.contour.time(sample)
                    + self.contour.spacing * pair[0] / (pair[0] - pair[1] + f64::MIN_POSITIVE)
            })
        };
        self.compensation(switch)
            .windows(2)
            .enumerate()
            .filter_map(crossing)
            // A pole that is told to close again before it has found a zero stays closed.
            .find(|&time| time >= command && commands.partition_point(|&at| at <= time) % 2 == 1)
    }

    fn next_switching(&self) -> Option<(f64, Vec<usize>)> {
        let times: Vec<Option<f64>> =
            (0..self.done.len()).map(|switch| self.next_operation(switch)).collect();
        let first = times
            .iter()
            .flatten()
            .copied()
            .reduce(f64::min)
            .filter(|&time| time < self.contour.end)?;
        Some((first, (0..times.len()).filter(|&switch| times[switch] == Some(first)).collect()))
    }

    fn switch(&mut self, time: f64, switches: &[usize]) -> Result<()> {
        let turn: usize = self.done.iter().sum();
        let source = |&switch: &usize| {
            if turn == 0 {
                self.gated_sinusoid(switch, time)
            } else {
                self.contour.to_frequency(&self.compensation(switch), time, turn)
            }
        };
        let sources: Vec<Vec<Complex>> = switches.iter().map(source).collect();
        for &switch in switches {
            if self.is_closed(switch) {
                self.openings[switch].get_or_insert(time);
                let commands = &self.circuit.switches[switch].schedule.commands;
                self.done[switch] = commands.partition_point(|&at| at <= time);
            } else {
                self.done[switch] += 1;
            }
        }
        self.now = time;

        let circuit = self.circuit;
        let conductances: Vec<f64> =
            (0..self.done.len())
                .map(|switch| {
                    if self.is_closed(switch) { circuit.switches[switch].conductance } else { 0.0 }
                })
                .collect();
        let (pattern, contour, impedances) =
            (phasor::pattern(circuit), &self.contour, &self.impedances);
        let add_point = |point: usize, totals: &mut Vec<Complex>, known: &mut KnownModes| {
            let s = contour.s(point);
            let mut currents = vec![Complex::ZERO; conductances.len()];
            let mut injected = vec![Phasors::zeros(); circuit.terminals];
            for (&index, source) in switches.iter().zip(&sources) {
                let switch = &circuit.switches[index];
                currents[index] = source[point];
                injected[switch.from / 3][switch.from % 3] -= source[point];
                injected[switch.to / 3][switch.to % 3] += source[point];
            }
            let modes =
                |line_type: &LineType| known.at(s, line_type, &impedances[&line_type.fingerprint]);
            let solution = Solution::new(circuit, &pattern, s, &conductances, injected, modes)?;
            for (index, switch) in circuit.switches.iter().enumerate() {
                let voltage = solution.voltage(switch.from) - solution.voltage(switch.to);
                currents[index] += conductances[index] * voltage;
                totals[2 * index] += voltage;
                totals[2 * index + 1] += currents[index];
            }
            let measured = circuit
                .probes
                .iter()
                .flat_map(|&probe| solution.measure(circuit, probe, |switch| currents[switch]));
            totals[2 * currents.len()..]
                .iter_mut()
                .zip(measured)
                .for_each(|(total, value)| *total += value);
            Ok(())
        };
        self.spectra.par_chunks_mut(STRETCH).enumerate().try_for_each(|(stretch, points)| {
            let mut known = KnownModes::default();
            (stretch * STRETCH..)
                .zip(points)
                .try_for_each(|(point, totals)| add_point(point, totals, &mut known))
        })
    }

    /// The compensation of the first switching, whose transform is known in closed form.
    fn gated_sinusoid(&self, switch: usize, start: f64) -> Vec<Complex> {
        let change = self.circuit.switches[switch].conductance
            * if self.is_closed(switch) { -1.0 } else { 1.0 };
        let transform = |s: Complex, tone: &Tone| {
            let (phasor, omega) = (
                tone.switches[switch] * Complex::cis(tone.angular_frequency * start),
                tone.angular_frequency,
            );
            change * (-s * start).exp() * (s * phasor.re - omega * phasor.im)
                / (s * s + omega * omega)
        };
        (0..self.contour.points())
            .map(|point| self.tones.iter().map(|tone| transform(self.contour.s(point), tone)).sum())
            .collect()
    }

    fn response(&self, case: &Case) -> Response {
        let deviations = case.recorders.iter().enumerate().map(|(probe, recorder)| {
            let chains = Chain::both(recorder);
            let channels = recorder.channels.iter().map(|&channel| {
                let (column, chain) = (
                    2 * self.done.len() + 6 * probe + channel as usize,
                    &chains[usize::from(channel.is_current())],
                );
                let filtered =
                    self.spectra.iter().enumerate().map(|(point, values)| {
                        values[column] * chain.response(self.contour.s(point))
                    });
                self.contour.to_time(filtered).into_iter().map(|value| value as f32).collect()
            });
            Deviations { spacing: self.contour.spacing, channels: channels.collect() }
        });
        Response { deviations: deviations.collect(), openings: self.openings.clone() }
    }
}
