use serde::{Deserialize, Serialize};

use crate::Matrix;

/// What is to be predicted for each row: values, or a class.
///
/// A class is kept as a row of zeros with a single one. Every learner therefore predicts a score
/// per class in just the way that it predicts several values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Targets {
    matrix: Matrix<f64>,
    are_classes: bool,
    /// It matters only while a network is trained.
    #[serde(skip)]
    are_flags: bool,
}

impl Targets {
    /// One value per row.
    pub fn values(values: Vec<f64>) -> Self {
        Self::several_values(Matrix::from_rows(1, values))
    }

    /// Several values per row, learnt together.
    pub fn several_values(matrix: Matrix<f64>) -> Self {
        Self { matrix, are_classes: false, are_flags: false }
    }

    /// Several values per row, each 0 or 1. A network gives them sigmoid outputs, as it does classes.
    pub fn flags(matrix: Matrix<f64>) -> Self {
        Self { are_flags: true, ..Self::several_values(matrix) }
    }

    /// One class per row, numbered from 0. Predictions have a column per class up to the highest.
    pub fn classes(classes: &[usize]) -> Self {
        let count = classes.iter().max().map_or(1, |highest| highest + 1);
        let ones =
            classes.iter().flat_map(|&own| (0..count).map(move |class| f64::from(class == own)));
        Self {
            matrix: Matrix::from_rows(count, ones.collect()),
            are_classes: true,
            are_flags: false,
        }
    }

    /// The targets of the given rows, in that order.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self { matrix: self.matrix.select_rows(rows), ..*self }
    }

    /// The mean absolute error of predicted values, or the share of wrong classes.
    ///
    /// # Panics
    /// If the predictions have another shape than the targets.
    pub fn loss(&self, predicted: &Matrix<f64>) -> f64 {
        let wanted = &self.matrix;
        assert_eq!((predicted.rows(), predicted.columns()), (wanted.rows(), wanted.columns()));
        if self.are_classes {
            let is_wrong =
                |&row: &usize| predicted.largest_in_row(row) != wanted.largest_in_row(row);
            return (0..wanted.rows()).filter(is_wrong).count() as f64 / wanted.rows() as f64;
        }
        let errors = predicted.values().iter().zip(wanted.values()).map(|(a, b)| (a - b).abs());
        errors.sum::<f64>() / wanted.values().len() as f64
    }

    pub(crate) fn matrix(&self) -> &Matrix<f64> {
        &self.matrix
    }

    pub(crate) fn are_classes(&self) -> bool {
        self.are_classes
    }

    pub(crate) fn are_zeros_and_ones(&self) -> bool {
        self.are_classes || self.are_flags
    }

    /// The weighted mean of some rows, given as `(row, weight)`.
    pub(crate) fn blend(&self, weights: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let (mut sums, mut total) = (vec![0.0; self.matrix.columns()], 0.0);
        for (row, weight) in weights {
            sums.iter_mut()
                .zip(self.matrix.row(row))
                .for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
        sums.iter().map(|sum| sum / total).collect()
    }
}
