//! Making a record look like a slower recorder's: its filter, and band-limited resampling by a
//! Blackman-Harris windowed sinc.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::Sampling;
use crate::spectrum::PLANNER;

/// Zero crossings of the sinc on each side of its centre.
const LOBES: f64 = 16.0;
/// Periods of its cutoff in which a filter settles, for each order.
const SETTLING: f64 = 2.0;

/// The signal at another rate, from its first sample's instant up to its last.
///
/// Up to 0.35 of the lower rate the gain is 1 within 1e-4; from 0.65 of it nothing is let through.
/// The filter has no delay, so a front shows faintly up to 16 samples of the lower rate early.
///
/// # Panics
/// If a rate is not a positive, finite number.
pub fn resample(signal: &[f64], from_rate: f64, to_rate: f64) -> Vec<f64> {
    let step = from_rate / to_rate;
    assert!(from_rate > 0.0 && step > 0.0 && step.is_finite(), "sample rates must be positive");
    if step == 1.0 || signal.len() < 2 {
        return signal.to_vec();
    }
    let last = signal.len() as isize - 1;
    let lobe = step.max(1.0);
    let count = (last as f64 / step + 1e-9) as usize + 1;
    (0..count)
        .map(|output| {
            let centre = output as f64 * step;
            let taps = (centre - LOBES * lobe).ceil() as isize..=(centre + LOBES * lobe) as isize;
            let (sum, gain) = taps.fold((0.0, 0.0), |(sum, gain), tap| {
                let weight = kernel((tap as f64 - centre) / lobe);
                (sum + weight * mirrored(signal, tap), gain + weight)
            });
            sum / gain
        })
        .collect()
}

fn kernel(lobes: f64) -> f64 {
    let angle = PI * lobes;
    let sinc = if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle };
    let cos = (angle / LOBES).cos();
    // The four-term window's cosines, multiplied out as a polynomial in the first.
    sinc * (0.21747 + cos * (0.45325 + cos * (0.28256 + cos * 0.04672)))
}

/// The signal as it leaves an analogue Butterworth low-pass filter, whose `cutoff` is in hertz.
/// The signal is taken to have run on smoothly before its start.
pub fn butterworth(signal: &[f64], sampling: Sampling, order: u32, cutoff: f64) -> Vec<f64> {
    if order == 0 || signal.len() < 2 {
        return signal.to_vec();
    }
    // The jump where the transform wraps round has this long to die away.
    let margin = (SETTLING * f64::from(order) * sampling.rate() / cutoff).min(1e7) as usize;
    let size = (signal.len() + 2 * margin).next_power_of_two();
    let mut samples =
        Vec::from_iter((0..size).map(|at| mirrored(signal, at as isize - margin as isize)));
    let (forward, inverse) = PLANNER.with_borrow_mut(|planner| {
        (planner.plan_fft_forward(size), planner.plan_fft_inverse(size))
    });
    let mut bins = forward.make_output_vec();
    forward.process(&mut samples, &mut bins).expect("the lengths match");

    let angle = |pole: u32| PI * f64::from(2 * pole + order + 1) / f64::from(2 * order);
    let poles = Vec::from_iter((0..order).map(angle).map(Complex64::cis));
    for (index, bin) in bins.iter_mut().enumerate() {
        let s = Complex64::new(0.0, index as f64 * sampling.rate() / size as f64 / cutoff);
        *bin /= poles.iter().map(|pole| s - pole).product::<Complex64>() * size as f64;
    }
    (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
    inverse.process(&mut bins, &mut samples).expect("the lengths match");
    samples[margin..][..signal.len()].to_vec()
}

/// Mirroring about the end points keeps value and slope continuous there.
fn mirrored(signal: &[f64], index: isize) -> f64 {
    let last = signal.len() as isize - 1;
    let edge = index.clamp(0, last);
    2.0 * signal[edge as usize] - signal[(2 * edge - index).clamp(0, last) as usize]
}
