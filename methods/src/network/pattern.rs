//! What the faults on one stretch of line have in common, and how likely a record is to be one.
//!
//! In each sequence the changes are y = c·(μ + F·z) + e. The complex number c is the fault's own,
//! and F holds the few directions in which the stretch's faults differ, with z standard normal:
//! factor analysis, but for the free c. The error e is noise, and a share of each change that is not
//! known beforehand, so several shares are tried.
//!
//! The c's tell the distance too. A fault takes no reactive power, so c₁/(|c₁|² + |c₂|²) moves along
//! a straight line as its resistance grows, and the line lies further out with more reactance before
//! the fault, and with |c₀|²/(|c₁|² + |c₂|²).

use std::array::from_fn;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::statistics::{mean, median};

const MOST_FACTORS: usize = 8;
/// What is left is no factor if its square, as a share of the changes', is below this.
const LEAST_FACTOR: f64 = 1e-7;
const ITERATIONS: usize = 6;
/// The shares of a change that may be error: from a simulation's phasors to a saturated core's.
const ERROR_SHARES: [f64; 5] = [0.002, 0.006, 0.02, 0.07, 0.25];
/// An error in the network shows in all three sequences, and must not count three times.
const TEMPERING: f64 = 3.0;
/// An error in the positive sequence leaks into the others by this share of itself.
const LEAKAGE: f64 = 0.3;
/// A sequence is absent below this share of the positive one.
const LEAST_SHARE: f64 = 0.02;
/// The least error of the line that resistance moves along, as a share of the distance out.
const LEAST_LOCUS_ERROR: f64 = 0.005;

/// The changes of one fault, in units that make the recorders comparable.
pub(super) struct Sample {
    /// Zero, positive and negative.
    pub sequences: [Vec<Complex64>; 3],
    pub noise: Vec<f64>,
}

/// A complex vector as it is stored.
type Stored = Vec<[f32; 2]>;

/// The faults of one stretch.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pattern {
    pub class: usize,
    sequences: [Shape; 3],
    locus: Locus,
}

/// μ, F, and the variance that F leaves to each change.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Shape {
    mean: Stored,
    factors: Vec<Stored>,
    rest: Vec<f32>,
}

/// The straight line: turned by `angle`, Im = weights · (1, the earth's share).
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Locus {
    angle: f64,
    weights: [f64; 2],
    /// The error's variance is the first, and the second times the square of the distance out.
    variances: [f64; 2],
    /// Of Student's t for that error.
    freedom: f64,
}

fn load(stored: &Stored) -> impl Iterator<Item = Complex64> {
    stored.iter().map(|&[re, im]| Complex64::new(re.into(), im.into()))
}

fn store(values: impl Iterator<Item = Complex64>) -> Stored {
    values.map(|it| [it.re as f32, it.im as f32]).collect()
}

fn dot(first: &[Complex64], second: &[Complex64]) -> Complex64 {
    first.iter().zip(second).map(|(a, b)| a.conj() * b).sum()
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

impl Sample {
    /// Whether a sequence stands out from the noise by this ratio of powers, and from rounding.
    fn has(&self, sequence: usize, ratio: f64) -> bool {
        let (own, positive) = (&self.sequences[sequence], &self.sequences[1]);
        let over_noise =
            own.iter().zip(&self.noise).map(|(it, noise)| it.norm_sqr() / noise.max(1e-300));
        sequence == 1
            || (energy(own) > LEAST_SHARE.powi(2) * energy(positive)
                && over_noise.sum::<f64>() > ratio * own.len() as f64)
    }

    /// For each sequence that it has, the square of what an error is a share of in each change.
    pub fn sizes(&self) -> [Option<Vec<f64>>; 3] {
        let positive = &self.sequences[1];
        let least = 1e-4 * energy(positive) / positive.len() as f64 + 1e-100;
        from_fn(|sequence| {
            let pairs = self.sequences[sequence].iter().zip(positive);
            let sizes = pairs.map(|(own, it)| own.norm_sqr() + (LEAKAGE * it).norm_sqr() + least);
            self.has(sequence, 3.0).then(|| sizes.collect())
        })
    }
}

impl Pattern {
    /// `None` without a sample that shows a fault.
    pub fn fit(class: usize, samples: &[&Sample]) -> Option<Self> {
        let samples = Vec::from_iter(samples.iter().filter(|it| energy(&it.sequences[1]) > 0.0));
        let fit = |s: usize| {
            let clear = samples.iter().filter(|sample| sample.has(s, 25.0));
            Shape::fit(&Vec::from_iter(clear.map(|sample| &sample.sequences[s][..])))
        };
        let positive = fit(1)?;
        let sequences = [fit(0), None, fit(2)].map(|own| own.unwrap_or_else(|| positive.clone()));
        let amplitudes = samples.iter().map(|sample| {
            from_fn(|s| {
                let mean = Vec::from_iter(load(&sequences[s].mean));
                f64::from(sample.has(s, 3.0)) * dot(&mean, &sample.sequences[s]) / energy(&mean)
            })
        });
        let locus = Locus::fit(&Vec::from_iter(amplitudes.map(point)));
        Some(Self { class, sequences, locus })
    }

    /// Whether it is whole, for samples of so many changes.
    pub fn is_sound(&self, changes: usize) -> bool {
        self.sequences.iter().all(|Shape { mean, factors, rest }| {
            rest.len() == changes && factors.iter().chain([mean]).all(|it| it.len() == changes)
        })
    }

    /// A quick measure of how unlike its mean a sample is, to choose the patterns worth a look.
    pub fn distance(&self, sample: &Sample, weights: &[f64]) -> f64 {
        let (mut product, mut own) = (Complex64::ZERO, 0.0);
        for ((mean, value), weight) in
            load(&self.sequences[1].mean).zip(&sample.sequences[1]).zip(weights)
        {
            (product, own) =
                (product + weight * mean.conj() * value, own + weight * mean.norm_sqr());
        }
        -product.norm_sqr() / own
    }

    /// Minus the logarithm of a sample's likelihood, and the least error share that explains its
    /// positive sequence.
    pub fn surprise(&self, sample: &Sample, sizes: &[Option<Vec<f64>>; 3]) -> (f64, f64) {
        let fits: [Option<Match>; 3] = from_fn(|s| {
            let (shape, sizes) = (&self.sequences[s], sizes[s].as_ref()?);
            let each = ERROR_SHARES.iter().filter_map(|&it| shape.matched(sample, s, sizes, it));
            let best = each.min_by(|a, b| a.surprise.total_cmp(&b.surprise));
            Some(best.unwrap_or(Match { surprise: f64::INFINITY, ..Match::default() }))
        });
        let Match { variance, error_share, .. } = fits[1].unwrap_or_default();
        let amplitudes = fits.map(|it| it.unwrap_or_default().amplitude);
        let shapes: f64 = fits.iter().flatten().map(|it| it.surprise / TEMPERING).sum();
        let surprise =
            shapes + self.locus.surprise(point(amplitudes), variance + error_share.powi(2));
        (if surprise.is_nan() { f64::INFINITY } else { surprise }, error_share)
    }
}

#[derive(Clone, Copy, Default)]
struct Match {
    surprise: f64,
    /// c, and its variance as a share of its square.
    amplitude: Complex64,
    variance: f64,
    error_share: f64,
}

impl Shape {
    fn fit(samples: &[&[Complex64]]) -> Option<Self> {
        let (mut mean, count) = (samples.first()?.to_vec(), samples.len() as f64);
        let mut scaled: Vec<Vec<Complex64>> = Vec::new();
        for round in 0..ITERATIONS {
            // The first rounds find the principal direction, which no stray sample can upset.
            let size = energy(&mean).sqrt();
            let scale = |sample: &[Complex64]| {
                let along = dot(&mean, sample) / size;
                if round + 1 < ITERATIONS { along.conj() / energy(sample) } else { along.inv() }
            };
            scaled = samples
                .iter()
                .map(|it| {
                    let by = scale(it);
                    it.iter().map(|x| x * by).collect()
                })
                .collect();
            mean = (0..mean.len())
                .map(|at| scaled.iter().map(|it| it[at]).sum::<Complex64>() / count)
                .collect();
        }
        if !energy(&mean).is_normal() {
            return None;
        }
        // A weak recorder's share of a departure counts as much as a strong one's.
        let least = 1e-4 / mean.len() as f64;
        let size = |at: usize| {
            (least + scaled.iter().map(|it| it[at].norm_sqr()).sum::<f64>() / count).sqrt()
        };
        let sizes = Vec::from_iter((0..mean.len()).map(size));
        // A few samples show less spread than there is.
        let widening = (count + 2.0).sqrt() / count;
        for sample in &mut scaled {
            sample
                .iter_mut()
                .zip(&mean)
                .zip(&sizes)
                .for_each(|((it, mean), size)| *it = (*it - mean) * widening / size);
        }
        let mut factors = Vec::new();
        while factors.len() < MOST_FACTORS
            && let Some(factor) = take_factor(&mut scaled)
        {
            factors.push(store(factor.into_iter().zip(&sizes).map(|(it, size)| it * size)));
        }
        let rest =
            |at: usize| scaled.iter().map(|it| (it[at] * sizes[at]).norm_sqr()).sum::<f64>() as f32;
        Some(Self {
            rest: (0..mean.len()).map(rest).collect(),
            mean: store(mean.into_iter()),
            factors,
        })
    }

    /// With c and z integrated out, by Woodbury's identity.
    fn matched(
        &self,
        sample: &Sample,
        sequence: usize,
        sizes: &[f64],
        error_share: f64,
    ) -> Option<Match> {
        let (values, mean) = (&sample.sequences[sequence], Vec::from_iter(load(&self.mean)));
        let rough = dot(&mean, values) / energy(&mean);
        let variance = |at: usize| {
            error_share.powi(2) * sizes[at]
                + sample.noise[at]
                + rough.norm_sqr() * f64::from(self.rest[at])
        };
        let scales = Vec::from_iter((0..mean.len()).map(|at| (2.0 / variance(at)).sqrt()));
        let whitened = |values: &mut dyn Iterator<Item = Complex64>, by: Complex64| {
            Vec::from_iter(values.zip(&scales).map(|(it, scale)| it * by * scale))
        };
        let (values, own) = (
            whitened(&mut values.iter().copied(), Complex64::ONE),
            whitened(&mut mean.iter().copied(), Complex64::ONE),
        );
        let amplitude = dot(&own, &values) / energy(&own);
        let left =
            Vec::from_iter(values.iter().zip(&own).map(|(value, own)| value - amplitude * own));
        let mut columns = Vec::from(
            [amplitude, Complex64::I * amplitude].map(|by| whitened(&mut mean.iter().copied(), by)),
        );
        columns.extend(self.factors.iter().map(|factor| whitened(&mut load(factor), amplitude)));
        let normal =
            DMatrix::from_fn(columns.len(), columns.len(), |row, column| match row >= column {
                true => {
                    dot(&columns[row], &columns[column]).re + f64::from(row == column && row >= 2)
                }
                false => 0.0,
            });
        let (normal, right) = (
            normal.cholesky()?,
            DVector::from_fn(columns.len(), |row, _| dot(&columns[row], &left).re),
        );
        let solved = normal.solve(&right);
        let spread = normal.l_dirty().diagonal().iter().map(|it| it.ln()).sum::<f64>()
            - 2.0 * scales.iter().map(|it| it.ln()).sum::<f64>();
        Some(Match {
            surprise: spread + (energy(&left) - right.dot(&solved)) / 2.0,
            amplitude: amplitude * Complex64::new(1.0 + solved[0], solved[1]),
            variance: energy(&columns[0]).recip(),
            error_share,
        })
    }
}

/// The samples' principal component with real weights, which is taken out of them.
fn take_factor(samples: &mut [Vec<Complex64>]) -> Option<Vec<Complex64>> {
    let largest = samples.iter().max_by(|a, b| energy(a).total_cmp(&energy(b)))?;
    let mut factor = Some(largest.clone()).filter(|it| energy(it) > LEAST_FACTOR)?;
    let mut weights = Vec::new();
    for _ in 0..ITERATIONS {
        weights = samples.iter().map(|sample| dot(&factor, sample).re).collect();
        let size = weights.iter().map(|it| it * it).sum::<f64>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= size);
        factor.fill(Complex64::ZERO);
        for (sample, weight) in samples.iter().zip(&weights) {
            factor.iter_mut().zip(sample).for_each(|(sum, it)| *sum += weight * it);
        }
    }
    for (sample, weight) in samples.iter_mut().zip(weights) {
        sample.iter_mut().zip(&factor).for_each(|(it, factor)| *it -= weight * factor);
    }
    Some(factor)
}

/// What moves along the locus, and the earth's share.
fn point([zero, positive, negative]: [Complex64; 3]) -> (Complex64, f64) {
    let aerial = positive.norm_sqr() + negative.norm_sqr();
    (positive / aerial, zero.norm_sqr() / aerial)
}

impl Locus {
    fn fit(points: &[(Complex64, f64)]) -> Self {
        let count = points.len() as f64;
        let unit = median(points.iter().map(|it| it.0.norm())).unwrap_or(1.0);
        // Each point is weighed by its distance out, since the errors grow with that.
        let average = |of: &dyn Fn(Complex64, f64) -> Complex64| {
            let weighted = points.iter().map(|&(point, earth)| of(point, earth) / point.norm_sqr());
            weighted.sum::<Complex64>()
                / points.iter().map(|it| it.0.norm_sqr().recip()).sum::<f64>()
        };
        let (centre, usual) = (average(&|point, _| point), average(&|_, earth| earth.into()).re);
        let spread = average(&|_, earth| (earth - usual).powi(2).into()).re + 1e-4 * usual * usual;
        let slope = average(&|point, earth| point * (earth - usual)) / spread.max(1e-100);
        // What the earth's share does not explain is the resistance's doing.
        let left = average(&|point, earth| (point - centre - slope * (earth - usual)).powi(2));
        let angle = left.arg() / 2.0;
        let weights = [centre - slope * usual, slope].map(|it| (it * Complex64::cis(-angle)).im);

        // An angle and two weights leave nothing to measure the error by in fewer than four points.
        let (freedom, unknown) = ((count - 3.0).max(1.0), (2.0 / count).powi(4));
        let mut locus = Self { angle, weights, variances: [0.0; 2], freedom };
        let variance = |is_far: bool| {
            let own = points.iter().filter(|it| (it.0.norm() > unit) == is_far);
            let squares =
                own.map(|&it| locus.error(it).powi(2) / if is_far { it.0.norm_sqr() } else { 1.0 });
            mean(squares).unwrap_or(0.0) * count / freedom
        };
        locus.variances = [variance(false), variance(true) + unknown + LEAST_LOCUS_ERROR.powi(2)];
        locus
    }

    fn error(&self, (point, earth): (Complex64, f64)) -> f64 {
        let turned = point * Complex64::cis(-self.angle);
        turned.im - self.weights[0] - self.weights[1] * earth
    }

    /// `uncertainty` is the point's own variance, as a share of its square.
    fn surprise(&self, point: (Complex64, f64), uncertainty: f64) -> f64 {
        let square = point.0.norm_sqr();
        let variance = (self.variances[0] / square + self.variances[1] + uncertainty).min(1.0);
        let deviation = self.error(point).powi(2) / square / variance;
        (variance.ln() + (self.freedom + 1.0) * (deviation / self.freedom).ln_1p()) / 2.0
    }
}
