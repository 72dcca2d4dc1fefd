//! Sharing runs between cases.
//!
//! While a circuit is linear and nothing opens, its deviation is linear in the steady voltages
//! across the switches that close. Cases that differ only in inception angle or in the sources'
//! voltages are then sums of a few basis runs: two for a single-phase fault, and never more than
//! two for each path and tone.

use super::meter::MeterPlan;
use crate::circuit::Circuit;
use crate::matrix::Complex;
use crate::model::Case;
use crate::recording::Response;
use crate::steady::Tone;

/// Cases with one circuit and the same meters.
pub(super) struct Family<'a> {
    pub group: usize,
    pub circuit: &'a Circuit,
    pub meters: Vec<MeterPlan>,
    pub members: Vec<Member<'a>>,
}

pub(super) struct Member<'a> {
    /// Its place among the cases given.
    pub index: usize,
    pub case: &'a Case,
    pub tones: &'a [Tone],
}

/// Steady states to run in place of the members', and how much of each a member is.
pub(super) struct Basis {
    pub runs: Vec<Vec<Tone>>,
    pub weights: Vec<Vec<f64>>,
}

impl Family<'_> {
    pub fn admits(&self, circuit: &Circuit, meters: &[MeterPlan], tones: &[Tone]) -> bool {
        let frequencies = |tones| <[Tone]>::iter(tones).map(|tone| tone.angular_frequency);
        self.circuit == circuit
            && self.meters == meters
            && frequencies(self.members[0].tones).eq(frequencies(tones))
    }

    fn is_linear(&self) -> bool {
        self.circuit.nonlinear.is_empty()
            && self.circuit.inverters.is_empty()
            && self.circuit.switches.iter().all(|switch| switch.opening_command().is_none())
            && self.circuit.switches.iter().all(|switch| switch.pulse.is_none())
            && self.meters.iter().all(|meter| meter.current_transformer.is_none())
    }

    /// An orthogonal basis of the members' excitations, if that saves runs.
    pub fn basis(&self) -> Option<Basis> {
        if self.members.len() < 2 || !self.is_linear() {
            return None;
        }
        let closing: Vec<usize> = (0..self.circuit.switches.len())
            .filter(|&switch| !self.circuit.switches[switch].schedule.commands.is_empty())
            .collect();
        let excitation = |tones: &[Tone]| -> Vec<_> {
            tones
                .iter()
                .flat_map(|tone| closing.iter().map(|&switch| tone.switches[switch]))
                .collect()
        };
        let dot = |a: &[Complex], b: &[Complex]| {
            a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum::<f64>()
        };
        // The basis runs are given real voltages, so that the test for divergence means the same.
        let strongest = self
            .members
            .iter()
            .max_by(|a, b| a.tones[0].highest_voltage().total_cmp(&b.tones[0].highest_voltage()))?;
        let size = strongest.tones[0].highest_voltage().max(1.0);

        let (mut directions, mut weights) = (Vec::<Vec<_>>::new(), Vec::new());
        for member in &self.members {
            let mut rest = excitation(member.tones);
            let mut shares = vec![0.0; directions.len()];
            // Gram-Schmidt twice over, which keeps nearly equal members accurate.
            for (index, direction) in
                directions.iter().enumerate().chain(directions.iter().enumerate())
            {
                let share = dot(direction, &rest) / (size * size);
                rest.iter_mut().zip(direction).for_each(|(rest, part)| *rest -= share * part);
                shares[index] += share;
            }
            let share = dot(&rest, &rest).sqrt() / size;
            if share > 1e-8 {
                directions.push(rest.iter().map(|part| part / share).collect());
                shares.push(share);
            }
            weights.push(shares);
        }
        if directions.is_empty() {
            // Nothing happens. One run of that gives the members their shape.
            directions.push(excitation(strongest.tones));
        }
        let run = |direction: &Vec<_>| {
            let (mut tones, mut parts) = (strongest.tones.to_vec(), direction.iter());
            tones.iter_mut().for_each(|tone| {
                closing
                    .iter()
                    .zip(&mut parts)
                    .for_each(|(&switch, &part)| tone.switches[switch] = part)
            });
            tones
        };
        (directions.len() < self.members.len())
            .then(|| Basis { runs: directions.iter().map(run).collect(), weights })
    }
}

/// Σ weight × response. Responses from different batches may differ in length; all are long enough.
pub(super) fn combine(responses: &[Response], weights: &[f64]) -> Response {
    let mut sum = responses[0].clone();
    for (recorder, deviations) in sum.deviations.iter_mut().enumerate() {
        for (channel, values) in deviations.channels.iter_mut().enumerate() {
            values.fill(0.0);
            for (response, &weight) in responses.iter().zip(weights) {
                values
                    .iter_mut()
                    .zip(&response.deviations[recorder].channels[channel])
                    .for_each(|(sum, value)| *sum += weight as f32 * value);
            }
        }
    }
    sum
}
