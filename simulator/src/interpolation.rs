//! Lagrange interpolation between evenly spaced samples.
//!
//! Taken in the middle of its points it never amplifies, so a line that uses it stays passive.
//! With six points, a wave of 20 samples a period loses 5 parts in a million.

/// The most points used.
pub(crate) const POINTS: usize = 6;

/// The weights of the samples from `first` on, for a value at `position`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stencil {
    pub first: i64,
    pub weights: [f64; POINTS],
}

impl Stencil {
    #[inline]
    pub fn around(position: f64) -> Self {
        Self::with_points::<POINTS>(position)
    }

    /// For a value `steps` ago, at least 2, from samples that are at least one step old.
    pub fn delay(steps: f64) -> Self {
        if steps >= 3.0 { Self::around(steps) } else { Self::with_points::<4>(steps) }
    }

    /// A recorder needs this at every sample, so the count is a constant and the loops unroll.
    #[inline(always)]
    fn with_points<const COUNT: usize>(position: f64) -> Self {
        let first = position.floor() as i64 + 1 - COUNT as i64 / 2;
        let from_first = position - first as f64;
        let mut weights = [0.0; POINTS];
        for (point, weight) in weights[..COUNT].iter_mut().enumerate() {
            let (mut numerator, mut denominator) = (1.0, 1.0);
            for other in 0..COUNT {
                if other != point {
                    numerator *= from_first - other as f64;
                    denominator *= point as f64 - other as f64;
                }
            }
            *weight = numerator / denominator;
        }
        Self { first, weights }
    }

    /// The samples that count, by number, with their weights.
    pub fn terms(&self) -> impl Iterator<Item = (i64, f64)> {
        (self.first..).zip(self.weights).filter(|term| term.1 != 0.0)
    }
}
