//! A power swing as a steady state of several frequencies.
//!
//! An EMF E·exp(jωt + jδ(t)) with a steadily growing δ is one sinusoid beside the power frequency.
//! With a sinusoidal δ it is a few of them, as in frequency modulation. The network is solved exactly
//! at each, so a record is in mid-swing from its first sample, and a fault can strike at any point.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::circuit::{Circuit, Terminal};
use crate::error::Result;
use crate::matrix::Complex;
use crate::model::{Case, Swing};
use crate::phasor::{self, Phasors};
use crate::steady::Tone;

/// Sidebands below this share of the EMF are left out.
const FAINTEST: f64 = 1e-5;
/// Points in a period of the oscillation: over twice the sidebands that half a turn has.
const POINTS: i32 = 32;

/// exp(jδ(t)) as a sum of weight·exp(j2π·offset·t): each offset in hertz, with its weight.
fn spectrum(swing: Swing) -> Vec<(f64, Complex)> {
    match swing {
        Swing::Slip { frequency, position } => vec![(frequency, Complex::cis(position))],
        Swing::Oscillation { amplitude, frequency, position } => {
            let sideband = |order: f64| {
                let angles = (0..POINTS).map(|point| TAU * f64::from(point) / f64::from(POINTS));
                let terms =
                    angles.map(|at| Complex::cis(amplitude * (at + position).sin() - order * at));
                (order * frequency, terms.sum::<Complex>() / f64::from(POINTS))
            };
            let sidebands = (-POINTS / 2..POINTS / 2).map(f64::from).map(sideband);
            sidebands.filter(|(_, weight)| weight.norm() > FAINTEST).collect()
        }
    }
}

/// Makes the `tones` swing, and keeps the inception angle at the `reference` terminal.
pub(crate) fn set_going(
    case: &Case,
    circuit: &Circuit,
    reference: Terminal,
    tones: &mut Vec<Tone>,
) -> Result<()> {
    let sources = &case.network.sources;
    if sources.iter().all(|source| source.swing.is_none()) {
        return Ok(());
    }
    // Each offset from the power frequency, with every source's EMF there.
    let silent = vec![Phasors::zeros(); sources.len()];
    let mut bands = vec![(0.0, silent.clone())];
    for (index, source) in sources.iter().enumerate() {
        for (offset, weight) in source.swing.map_or(vec![(0.0, Complex::ONE)], spectrum) {
            let band = bands.iter().position(|band| band.0 == offset).unwrap_or_else(|| {
                bands.push((offset, silent.clone()));
                bands.len() - 1
            });
            bands[band].1[index] += tones[0].electromotive_forces[index] * weight;
        }
    }
    let pattern = phasor::pattern(circuit);
    let solve = |(offset, forces)| Tone::new(circuit, &pattern, circuit.frequency + offset, forces);
    let mut swinging: Vec<Tone> = bands.into_iter().map(solve).collect::<Result<_>>()?;

    // Only the carrier is turned, so that the swing stays at its position.
    let voltage: Complex = swinging.iter().map(|tone| tone.voltages[reference][0]).sum();
    let turn = case.inception_angle - voltage.arg() - FRAC_PI_2;
    swinging.iter_mut().for_each(|tone| tone.advance(turn / tone.angular_frequency));
    tones.iter_mut().for_each(|harmonic| harmonic.advance(turn / (TAU * circuit.frequency)));
    tones.splice(..1, swinging);
    Ok(())
}
