//! The steady state before time zero.
//!
//! Both solvers compute only the deviation from it, starting from rest, and add it back when they
//! sample. So a record is exactly flat until something happens, whatever the step or the fit.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use crate::circuit::{Circuit, NonlinearLaw, Terminal};
use crate::error::{Error, Result};
use crate::matrix::Complex;
use crate::model::{Case, CurrentTransformer, Distortion, NonlinearPart, Saturation, Source};
use crate::nodal::Pattern;
use crate::phasor::{self, Phasors, Solution};

/// RMS phasors at the power frequency, in the frame of the sources' angles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SteadyState {
    /// Phase to earth, by [`Bus::index`](crate::Bus::index).
    pub bus_voltages: Vec<[Complex; 3]>,
    /// The six [`Channel`](crate::Channel)s at each recorder, before its measurement chain.
    pub recorders: Vec<[Complex; 6]>,
    /// The parts that this state drives beyond their knees. It takes them as linear all the same,
    /// so they start to conduct at time zero, with a transient that no event has caused.
    pub beyond_knee: Vec<NonlinearPart>,
    /// The cores whose residual flux is left out, since they are in service.
    pub without_residual_flux: Vec<NonlinearPart>,
}

impl Case {
    /// The state before time zero.
    pub fn steady_state(&self) -> Result<SteadyState> {
        let case = &*self.with_load_flow_solved()?;
        let mut circuit = Circuit::new(case)?;
        let tones = Tone::all(case, &circuit)?;
        let fundamental = &tones[0];
        Ok(SteadyState {
            without_residual_flux: drop_residual_flux(&mut circuit, fundamental),
            beyond_knee: beyond_knee(self, &circuit, &tones),
            bus_voltages: fundamental.voltages[1..=self.network.buses]
                .iter()
                .map(|bus| bus.unscale(SQRT_2).into())
                .collect(),
            recorders: fundamental
                .probes
                .iter()
                .map(|probe| probe.map(|phasor| phasor / SQRT_2))
                .collect(),
        })
    }
}

/// The steady state at one frequency, as peak phasors P of Re(P·exp(jωt)).
#[derive(Clone, Debug)]
pub(crate) struct Tone {
    pub angular_frequency: f64,
    pub voltages: Vec<Phasors>,
    /// Of each source.
    pub electromotive_forces: Vec<Phasors>,
    /// Across each switch.
    pub switches: Vec<Complex>,
    /// Across each non-linear branch.
    pub nonlinear: Vec<Complex>,
    pub probes: Vec<[Complex; 6]>,
}

impl Tone {
    /// The fundamental, then each harmonic.
    fn all(case: &Case, circuit: &Circuit) -> Result<Vec<Self>> {
        let sources = &case.network.sources;
        let mut orders: Vec<u32> = sources
            .iter()
            .flat_map(|source| &source.distortion)
            .map(|part| part.order)
            .chain([1])
            .collect();
        orders.sort_unstable();
        orders.dedup();
        let pattern = phasor::pattern(circuit);
        let solve = |order: u32| {
            let forces = sources.iter().map(|source| electromotive_force(source, order)).collect();
            Self::new(circuit, &pattern, circuit.frequency * f64::from(order), forces)
        };
        orders.into_iter().map(solve).collect()
    }

    /// What the sources' EMFs of one `frequency` give.
    pub fn new(
        circuit: &Circuit,
        pattern: &Pattern,
        frequency: f64,
        electromotive_forces: Vec<Phasors>,
    ) -> Result<Self> {
        let (s, conductances) =
            (Complex::new(0.0, TAU * frequency), circuit.initial_conductances());
        let mut injected = vec![Phasors::zeros(); circuit.terminals];
        for (force, branch) in electromotive_forces.iter().zip(&circuit.branches) {
            let current = branch.law.admittance(s) * force;
            for (terminal, weights) in &branch.taps {
                injected[*terminal] += weights.map(Complex::from).tr_mul(&current);
            }
        }
        let solution = Solution::new(circuit, pattern, s, &conductances, injected, |line_type| {
            line_type.steady_modes(frequency)
        })?;
        if !solution.voltages.iter().flatten().all(|voltage| voltage.is_finite()) {
            return Err(Error::NoSteadyState(frequency));
        }
        let switches: Vec<Complex> = circuit
            .switches
            .iter()
            .map(|switch| solution.voltage(switch.from) - solution.voltage(switch.to))
            .collect();
        let nonlinear = circuit
            .nonlinear
            .iter()
            .map(|branch| {
                branch.port.iter().map(|&(node, weight)| weight * solution.voltage(node)).sum()
            })
            .collect();
        let probes = circuit
            .probes
            .iter()
            .map(|&probe| {
                solution.measure(circuit, probe, |switch| conductances[switch] * switches[switch])
            })
            .collect();
        Ok(Self {
            angular_frequency: s.im,
            voltages: solution.voltages,
            electromotive_forces,
            switches,
            nonlinear,
            probes,
        })
    }

    pub fn advance(&mut self, time: f64) {
        let turn = Complex::cis(self.angular_frequency * time);
        let all = self
            .voltages
            .iter_mut()
            .chain(&mut self.electromotive_forces)
            .flatten()
            .chain(&mut self.switches)
            .chain(&mut self.nonlinear)
            .chain(self.probes.iter_mut().flatten());
        all.for_each(|phasor| *phasor *= turn);
    }

    /// θ in v = V·sin θ for the terminal's phase A at time zero.
    fn angle(&self, terminal: Terminal) -> f64 {
        self.voltages[terminal][0].arg() + FRAC_PI_2
    }

    fn is_live(&self, terminal: Terminal) -> bool {
        self.voltages[terminal][0].norm() > 1e-3 * self.highest_voltage()
    }

    pub fn highest_voltage(&self) -> f64 {
        self.voltages.iter().flatten().map(|voltage| voltage.norm_sqr()).fold(0.0, f64::max).sqrt()
    }
}

fn electromotive_force(source: &Source, order: u32) -> Phasors {
    let peak = source.voltage * (2f64 / 3.0).sqrt();
    let parts =
        [Distortion::harmonic(1, 1.0, 0.0)].into_iter().chain(source.distortion.iter().copied());
    let three_phases = |part: Distortion| {
        let angle = f64::from(order) * (source.angle + FRAC_PI_2) + part.angle - FRAC_PI_2;
        let (a, lag) = (
            Complex::from_polar(peak * part.share, angle),
            Complex::cis(-TAU / 3.0 * f64::from(part.sequence % 3)),
        );
        Phasors::new(a, a * lag, a * lag * lag)
    };
    parts.filter(|part| part.order == order).map(three_phases).sum()
}

/// An alternating flux wipes out what was left in a limb. Returns the cores where it has.
fn drop_residual_flux(circuit: &mut Circuit, fundamental: &Tone) -> Vec<NonlinearPart> {
    /// Of the knee's flux: more than a neighbouring circuit induces in a transformer that is out.
    const IN_SERVICE: f64 = 0.2;
    let mut cores = Vec::new();
    for (branch, voltage) in circuit.nonlinear.iter_mut().zip(&fundamental.nonlinear) {
        if let NonlinearLaw::Core { saturation, limb, .. } = &mut branch.law
            && voltage.norm() / fundamental.angular_frequency > IN_SERVICE * saturation.knee_flux
            && std::mem::take(&mut saturation.residual_flux[*limb]) != 0.0
        {
            cores.push(branch.part);
        }
    }
    cores.dedup();
    cores
}

fn beyond_knee(case: &Case, circuit: &Circuit, tones: &[Tone]) -> Vec<NonlinearPart> {
    /// Of a varistor's current at its protective level: an ampere, as a rule.
    const VARISTOR_CONDUCTS: f64 = 1e-4;
    /// Of the load current, lost in a current transformer's core: the error of class 5P.
    const COMPOSITE_ERROR: f64 = 0.05;
    let conducts = |index: usize| {
        let voltage = |tone: &Tone| tone.nonlinear[index];
        match circuit.nonlinear[index].law {
            NonlinearLaw::Core { saturation, limb, .. } => {
                let Saturation { knee_flux, residual_flux, .. } = saturation;
                crest(tones, voltage, |s| s.inv()) + residual_flux[limb].abs() > knee_flux
            }
            NonlinearLaw::Varistor(varistor) => {
                varistor.current_at(crest(tones, voltage, |_| Complex::ONE))
                    > VARISTOR_CONDUCTS * varistor.current
            }
            NonlinearLaw::Fault { .. } => false,
        }
    };
    let saturates = |probe: usize, unit: CurrentTransformer, phase: usize| {
        let current = |tone: &Tone| tone.probes[probe][3 + phase] / unit.ratio;
        let curve = unit.curve(tones[0].angular_frequency);
        let remanent = unit.remanence[phase].abs() * curve.voltage;
        let swing = crest(tones, current, |s| unit.burden.inductance + unit.burden.resistance / s);
        curve.current_at(remanent + swing) - curve.current_at(remanent)
            > COMPOSITE_ERROR * crest(tones, current, |_| Complex::ONE)
    };
    let mut parts: Vec<NonlinearPart> = (0..circuit.nonlinear.len())
        .filter(|&index| conducts(index))
        .map(|index| circuit.nonlinear[index].part)
        .collect();
    parts.dedup();
    for (probe, recorder) in case.recorders.iter().enumerate() {
        if let Some(unit) = recorder.current_transformer
            && (0..3).any(|phase| saturates(probe, unit, phase))
        {
            parts.push(NonlinearPart::CurrentTransformer(probe));
        }
    }
    parts
}

/// The largest size of [`value_at`] in a cycle.
fn crest(
    tones: &[Tone],
    pick: impl Fn(&Tone) -> Complex,
    response: impl Fn(Complex) -> Complex,
) -> f64 {
    let time = |degrees: u32| f64::from(degrees).to_radians() / tones[0].angular_frequency;
    (0..360)
        .map(|degrees| value_at(tones, time(degrees), &pick, &response).abs())
        .fold(0.0, f64::max)
}

/// A case ready for either solver: its circuit, and its steady state with time zero in place.
pub(crate) fn prepare(case: &Case) -> Result<(Circuit, Vec<Tone>)> {
    let case = &*case.with_load_flow_solved()?;
    let mut circuit = Circuit::new(case)?;
    let mut tones = Tone::all(case, &circuit)?;
    let fundamental = &tones[0];
    drop_residual_flux(&mut circuit, fundamental);
    let reference = circuit
        .fault_point
        .filter(|&point| fundamental.is_live(point))
        .unwrap_or(Circuit::reference(case));
    let until_inception =
        (case.inception_angle - fundamental.angle(reference)) / fundamental.angular_frequency;
    tones.iter_mut().for_each(|tone| tone.advance(until_inception));

    for switch in &mut circuit.switches {
        let Some(angle) = switch.schedule.closing_angle.take() else { continue };
        let fundamental = &tones[0];
        let live_side = [switch.from / 3, switch.to / 3]
            .into_iter()
            .find(|&side| fundamental.is_live(side))
            .unwrap_or(reference);
        let first_closing = usize::from(switch.schedule.closed);
        for time in switch.schedule.commands.iter_mut().skip(first_closing).step_by(2) {
            // The margin keeps rounding from costing a whole cycle when the angle is due now.
            let to_go =
                angle - fundamental.angle(live_side) - fundamental.angular_frequency * *time;
            *time +=
                ((to_go + 1e-9).rem_euclid(TAU) - 1e-9).max(0.0) / fundamental.angular_frequency;
        }
    }
    crate::swing::set_going(case, &circuit, reference, &mut tones)?;
    Ok((circuit, tones))
}

/// The value at `time` of the phasor that `pick` takes from each tone, after `response(jω)`.
pub(crate) fn value_at(
    tones: &[Tone],
    time: f64,
    pick: impl Fn(&Tone) -> Complex,
    response: impl Fn(Complex) -> Complex,
) -> f64 {
    let at = |tone: &Tone| {
        pick(tone)
            * response(Complex::new(0.0, tone.angular_frequency))
            * Complex::cis(tone.angular_frequency * time)
    };
    tones.iter().map(|tone| at(tone).re).sum()
}
