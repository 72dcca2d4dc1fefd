//! Weighted least squares: the covariance of one point's misses, and the normal equations of all.

use num_complex::Complex64;

use super::equations::Misses;

/// A Hermitian matrix over the first `size` equations, of which only the lower half is kept.
pub(super) struct Covariance {
    size: usize,
    rows: [Misses; 6],
}

/// Cholesky's factor of a [`Covariance`], with its diagonal inverted.
pub(super) struct Whitener(Covariance);

impl Covariance {
    pub fn new(size: usize) -> Self {
        Self { size, rows: Default::default() }
    }

    /// Adds an independent error of this `variance`, whose unit moves the misses by `slope`.
    pub fn add(&mut self, slope: &Misses, variance: f64) {
        for row in 0..self.size {
            let scaled = variance * slope[row];
            (0..=row).for_each(|column| self.rows[row][column] += scaled * slope[column].conj());
        }
    }

    pub fn whitener(mut self) -> Whitener {
        for row in 0..self.size {
            for column in 0..=row {
                let known: Complex64 =
                    (0..column).map(|at| self.rows[row][at] * self.rows[column][at].conj()).sum();
                let (whole, rest) = (self.rows[row][column], self.rows[row][column] - known);
                self.rows[row][column] = match column == row {
                    true => rest.re.max(1e-13 * whole.re).sqrt().recip().into(),
                    false => rest * self.rows[column][column].re,
                };
            }
        }
        Whitener(self)
    }
}

impl Whitener {
    /// Misses of the covariance become independent ones of unit variance.
    pub fn whiten(&self, misses: &Misses) -> Misses {
        let (Covariance { size, rows }, mut white) = (&self.0, Misses::default());
        for row in 0..*size {
            let known: Complex64 = (0..row).map(|at| rows[row][at] * white[at]).sum();
            white[row] = (misses[row] - known) * rows[row][row].re;
        }
        white
    }
}

/// Jᵀ·J and −Jᵀ·r, summed over the rows so far.
pub(crate) struct NormalEquations {
    /// Its lower half.
    matrix: Vec<Vec<f64>>,
    descent: Vec<f64>,
}

impl NormalEquations {
    pub fn new(size: usize) -> Self {
        Self { matrix: (1..=size).map(|row| vec![0.0; row]).collect(), descent: vec![0.0; size] }
    }

    /// Adds an equation that misses by `miss`, with its slope against each unknown.
    pub fn add(&mut self, slopes: &[f64], miss: f64, weight: f64) {
        for ((row, descent), slope) in self.matrix.iter_mut().zip(&mut self.descent).zip(slopes) {
            let weighted = weight * slope;
            *descent -= weighted * miss;
            row.iter_mut().zip(slopes).for_each(|(entry, other)| *entry += weighted * other);
        }
    }

    /// Adds that one unknown is `offset` from a value, and may be so by `deviation`.
    pub fn add_prior(&mut self, unknown: usize, offset: f64, deviation: f64) {
        self.matrix[unknown][unknown] += deviation.powi(-2);
        self.descent[unknown] -= offset * deviation.powi(-2);
    }

    /// `None` unless the equations are finite and fix every unknown.
    pub fn factorise(mut self) -> Option<Solution> {
        for row in 0..self.matrix.len() {
            let (above, rest) = self.matrix.split_at_mut(row);
            let own = &mut rest[0];
            for (column, other) in above.iter().enumerate() {
                own[column] = (own[column] - dot(&own[..column], other)) / other[column];
            }
            own[row] = Some(own[row] - dot(&own[..row], own)).filter(|&it| it > 0.0)?.sqrt();
        }
        Some(Solution(self))
    }
}

/// Normal equations, with Cholesky's factor in place of their matrix.
pub(crate) struct Solution(NormalEquations);

impl Solution {
    fn forward(&self, values: &[f64]) -> Vec<f64> {
        let mut solved = Vec::with_capacity(values.len());
        for (row, value) in self.0.matrix.iter().zip(values) {
            solved.push((value - dot(&solved, row)) / row[solved.len()]);
        }
        solved
    }

    /// The Gauss-Newton step, and its squared length in standard deviations.
    pub fn step(&self) -> (Vec<f64>, f64) {
        let mut step = self.forward(&self.0.descent);
        let length = dot(&step, &step);
        for (unknown, row) in self.0.matrix.iter().enumerate().rev() {
            step[unknown] /= row[unknown];
            let own = step[unknown];
            step[..unknown].iter_mut().zip(row).for_each(|(other, entry)| *other -= entry * own);
        }
        (step, length)
    }

    /// The standard deviation of the sum of the unknowns with these `weights`.
    pub fn deviation(&self, weights: &[f64]) -> f64 {
        let solved = self.forward(weights);
        dot(&solved, &solved).sqrt()
    }
}

pub(crate) fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}
