//! Power-frequency phasors by least squares: x[n] ≈ √2·Re(X·e^{jθn}) + c.
//!
//! Over a whole cycle of whole samples this is the full-cycle Fourier filter. Unlike that filter
//! it stays exact when the sample rate is no multiple of the power frequency.

use std::f64::consts::SQRT_2;

use num_complex::Complex64;

use crate::Sampling;

/// e^{jθn} for n = 0, 1, 2, …
pub(crate) fn rotation(angle_step: f64) -> impl Iterator<Item = Complex64> {
    let step = Complex64::cis(angle_step);
    std::iter::successors(Some(Complex64::ONE), move |turn| Some(turn * step))
}

/// The normal equations of a sinusoid fit, which add up over samples.
#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    /// Σ e^{2jθn}, which vanishes over whole half cycles.
    double_turn: Complex64,
    /// Σ x·e^{−jθn}
    projection: Complex64,
    /// Σ x²
    energy: f64,
}

impl Moments {
    fn with(self, sample: f64, turn: Complex64) -> Self {
        Self {
            count: self.count + 1.0,
            double_turn: self.double_turn + turn * turn,
            projection: self.projection + sample * turn.conj(),
            energy: self.energy + sample * sample,
        }
    }

    fn of(signal: &[f64], sampling: Sampling) -> Self {
        let samples = signal.iter().zip(rotation(sampling.angle_step()));
        samples.fold(Self::default(), |sums, (&sample, turn)| sums.with(sample, turn))
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            count: self.count - earlier.count,
            double_turn: self.double_turn - earlier.double_turn,
            projection: self.projection - earlier.projection,
            energy: self.energy - earlier.energy,
        }
    }

    /// The fitted sinusoid's complex peak value, or zero if too few samples determine it.
    fn peak(self) -> Complex64 {
        let determinant = self.count * self.count - self.double_turn.norm_sqr();
        if determinant <= 1e-12 * self.count * self.count {
            return Complex64::ZERO;
        }
        2.0 * (self.count * self.projection - (self.double_turn * self.projection).conj())
            / determinant
    }
}

/// Fits a sinusoid in constant time to any stretch of the part of a signal that it has read.
pub(crate) struct RunningFit {
    running: Vec<Moments>,
    /// e^{jθ}, and e^{jθn} at the next sample.
    step: Complex64,
    turn: Complex64,
}

impl RunningFit {
    pub(crate) fn new(sampling: Sampling) -> Self {
        let step = Complex64::cis(sampling.angle_step());
        Self { running: vec![Moments::default()], step, turn: Complex64::ONE }
    }

    /// Reads on to the end of `signal`, which begins with what was read before.
    pub(crate) fn read(&mut self, signal: &[f64]) {
        let known = self.running.len() - 1;
        let mut sums = self.running[known];
        self.running.extend(signal.iter().skip(known).map(|&sample| {
            sums = sums.with(sample, self.turn);
            self.turn *= self.step;
            sums
        }));
    }

    /// The peak value of the best sinusoid over `start..end`.
    pub(crate) fn amplitude(&self, start: usize, end: usize) -> f64 {
        self.running[end].since(self.running[start]).peak().norm_sqr().sqrt()
    }

    /// The sum of squares that the best sinusoid leaves over `start..end`.
    pub(crate) fn misfit(&self, start: usize, end: usize) -> f64 {
        let sums = self.running[end].since(self.running[start]);
        (sums.energy - (sums.peak() * sums.projection.conj()).re).max(0.0)
    }
}

/// The RMS phasor of a window, as a cosine at the window's first sample.
///
/// A window of three quarters of a cycle or more also rejects a constant offset. A shorter one
/// cannot tell that from the sinusoid, and assumes none.
pub fn phasor(window: &[f64], sampling: Sampling) -> Complex64 {
    fit(window, sampling, window.len() >= sampling.samples_in(0.75))
}

fn fit(window: &[f64], sampling: Sampling, with_offset: bool) -> Complex64 {
    let mut sums = Moments::of(window, sampling);
    if with_offset {
        let turns: Complex64 = rotation(sampling.angle_step()).take(window.len()).sum();
        let mean = window.iter().sum::<f64>() / sums.count;
        sums.projection -= mean * turns.conj();
        sums.double_turn -= turns * turns / sums.count;
        sums.count -= turns.norm_sqr() / sums.count;
    }
    sums.peak() / SQRT_2
}

/// The endless samples of an RMS phasor, from `first` samples after its reference instant.
pub fn sinusoid(phasor: Complex64, first: isize, sampling: Sampling) -> impl Iterator<Item = f64> {
    let peak = SQRT_2 * phasor * Complex64::cis(sampling.angle_step() * first as f64);
    rotation(sampling.angle_step()).map(move |turn| (peak * turn).re)
}

/// The signal from `onset` on, less the sinusoid that it followed for up to a cycle before.
///
/// # Panics
/// If `onset` lies beyond the signal.
pub fn superimposed(signal: &[f64], onset: usize, sampling: Sampling) -> Vec<f64> {
    let before = &signal[onset.saturating_sub(sampling.samples_in(1.0))..onset];
    let steady = sinusoid(phasor(before, sampling), before.len() as isize, sampling);
    signal[onset..].iter().zip(steady).map(|(sample, steady)| sample - steady).collect()
}

/// The signal from `lead` samples before `onset` on. Where it begins too late for that, the
/// sinusoid that it followed before `onset` is continued backwards.
///
/// # Panics
/// If `onset` lies beyond the signal.
pub fn with_lead(signal: &[f64], onset: usize, lead: usize, sampling: Sampling) -> Vec<f64> {
    if lead <= onset {
        return signal[onset - lead..].to_vec();
    }
    let missing = lead - onset;
    let steady = sinusoid(phasor(&signal[..onset], sampling), -(missing as isize), sampling);
    steady.take(missing).chain(signal.iter().copied()).collect()
}

/// A window less its power-frequency sinusoid and its mean.
pub(crate) fn without_fundamental(window: &[f64], sampling: Sampling) -> Vec<f64> {
    let fundamental = sinusoid(fit(window, sampling, true), 0, sampling);
    let mut rest: Vec<f64> = window.iter().zip(fundamental).map(|(all, part)| all - part).collect();
    let mean = rest.iter().sum::<f64>() / rest.len() as f64;
    rest.iter_mut().for_each(|sample| *sample -= mean);
    rest
}

/// The largest absolute sample.
pub(crate) fn peak(signal: &[f64]) -> f64 {
    // Eight running peaks do not wait for one another.
    let (blocks, rest) = signal.as_chunks::<8>();
    let mut peaks = [0.0; 8];
    for block in blocks {
        for (peak, sample) in peaks.iter_mut().zip(block) {
            *peak = if sample.abs() > *peak { sample.abs() } else { *peak };
        }
    }
    peaks.iter().chain(rest).fold(0.0, |peak, sample| sample.abs().max(peak))
}
