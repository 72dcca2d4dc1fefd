use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par, Side};
use serde::{Deserialize, Serialize};

use crate::Matrix;
use crate::error::{Error, at_least, intact, same_size};

/// Whitening magnifies no direction more than one with this share of the largest variance.
const LEAST_VARIANCE: f64 = 1e-6;

/// How features are brought to a common scale.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scaling {
    /// They are left as they are.
    #[default]
    None,
    /// Each gets a mean of 0 and a variance of 1.
    Standard,
    /// Each spans −1 to 1.
    Range,
    /// They are standardised, then turned into uncorrelated ones of variance 1.
    Whiten,
    /// As [`Self::Range`], and a value beyond the training rows' is held at their edge.
    ClippedRange,
}

/// A [`Scaling`] fitted to some features.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Scaler {
    /// Each column's offset and gain.
    columns: Vec<(f64, f64)>,
    /// One row of weights per whitened feature.
    mixing: Option<Matrix<f64>>,
    /// Whether values are held within −1 to 1.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    clips: bool,
}

impl Scaling {
    /// Measures the features. A constant one is moved to 0 and not magnified.
    pub fn fit(self, features: &Matrix) -> Result<Scaler, Error> {
        at_least("training rows", 1, features.rows())?;
        features.check_finite()?;
        let spreads = match self {
            Self::None => vec![(0.0, 1.0); features.columns()],
            Self::Standard | Self::Whiten => means_and_deviations(features),
            Self::Range | Self::ClippedRange => centres_and_half_spans(features),
        };
        let gain = |spread: f64| if spread > 0.0 { 1.0 / spread } else { 1.0 };
        let columns = spreads.into_iter().map(|(offset, spread)| (offset, gain(spread))).collect();
        let mut scaler = Scaler { columns, mixing: None, clips: self == Self::ClippedRange };
        if self == Self::Whiten {
            scaler.mixing = Some(whitening(&scaler.apply(features)?)?);
        }
        Ok(scaler)
    }
}

impl Scaler {
    /// The scaled features.
    pub fn apply(&self, features: &Matrix) -> Result<Matrix, Error> {
        let width = self.columns();
        same_size("features", width, features.columns())?;
        let fits = |mixing: &Matrix<f64>| mixing.rows() == width && mixing.columns() == width;
        intact(self.mixing.as_ref().is_none_or(fits), "scales")?;

        let mut scaled = Vec::with_capacity(features.values().len());
        let mut centred = vec![0.0; width];
        for row in features.iter_rows() {
            for ((centred, &value), (offset, gain)) in
                centred.iter_mut().zip(row).zip(&self.columns)
            {
                *centred = (f64::from(value) - offset) * gain;
            }
            if self.clips {
                centred.iter_mut().for_each(|value| *value = value.clamp(-1.0, 1.0));
            }
            let mix =
                |weights: &[f64]| weights.iter().zip(&centred).map(|(w, x)| w * x).sum::<f64>();
            match &self.mixing {
                Some(mixing) => {
                    scaled.extend(mixing.iter_rows().map(|weights| mix(weights) as f32))
                }
                None => scaled.extend(centred.iter().map(|&value| value as f32)),
            }
        }
        let scaled = Matrix::from_rows(width, scaled);
        scaled.check_finite()?;
        Ok(scaled)
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns.len()
    }
}

pub(crate) fn centres_and_half_spans<T: Copy + Into<f64>>(matrix: &Matrix<T>) -> Vec<(f64, f64)> {
    let ranges = matrix.column_ranges().into_iter();
    ranges.map(|(low, high)| (low.midpoint(high), (high - low) / 2.0)).collect()
}

fn means_and_deviations(features: &Matrix) -> Vec<(f64, f64)> {
    let mut columns: Vec<_> = features.column_means().into_iter().map(|mean| (mean, 0.0)).collect();
    for row in features.iter_rows() {
        for ((mean, squares), &value) in columns.iter_mut().zip(row) {
            *squares += (f64::from(value) - *mean).powi(2);
        }
    }
    let rows = features.rows() as f64;
    columns.into_iter().map(|(mean, squares)| (mean, (squares / rows).sqrt())).collect()
}

/// The principal axes of centred features, each divided by the deviation along it.
fn whitening(centred: &Matrix) -> Result<Matrix<f64>, Error> {
    let width = centred.columns();
    let mut covariance = Mat::<f64>::zeros(width, width);
    for block in centred.values().chunks(1024 * width) {
        let block =
            Mat::from_fn(width, block.len() / width, |i, j| f64::from(block[j * width + i]));
        let share = 1.0 / centred.rows() as f64;
        matmul(&mut covariance, Accum::Add, &block, block.transpose(), share, Par::Seq);
    }
    let axes = covariance.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Diverged)?;
    let floor = LEAST_VARIANCE * axes.S()[width - 1].max(1.0);
    let weights = (0..width).flat_map(|axis| {
        let deviation = axes.S()[axis].max(floor).sqrt();
        axes.U().col(axis).iter().map(move |weight| weight / deviation)
    });
    Ok(Matrix::from_rows(width, weights.collect()))
}
