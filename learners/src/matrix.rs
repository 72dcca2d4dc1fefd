use faer::MatRef;
use serde::{Deserialize, Serialize};

use crate::error::{Error, at_least, same_size};

/// A table with one row per example. Features are `f32`; targets and predictions are `f64`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked<T>", bound(deserialize = "T: Copy + Deserialize<'de>"))]
pub struct Matrix<T = f32> {
    columns: usize,
    values: Vec<T>,
}

#[derive(Deserialize)]
struct Unchecked<T> {
    columns: usize,
    values: Vec<T>,
}

impl<T: Copy> TryFrom<Unchecked<T>> for Matrix<T> {
    type Error = Error;

    fn try_from(stored: Unchecked<T>) -> Result<Self, Error> {
        Self::new(stored.columns, stored.values)
    }
}

impl<T: Copy> Matrix<T> {
    /// Takes the values row by row.
    pub fn new(columns: usize, values: Vec<T>) -> Result<Self, Error> {
        at_least("columns", 1, columns)?;
        same_size("values", values.len() / columns * columns, values.len())?;
        Ok(Self { columns, values })
    }

    /// For values that this crate has laid out in whole rows itself.
    pub(crate) fn from_rows(columns: usize, values: Vec<T>) -> Self {
        assert!(columns > 0 && values.len().is_multiple_of(columns));
        Self { columns, values }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All values, row by row.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// All values, row by row, for changing.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// One row.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, index: usize) -> &[T] {
        &self.values[index * self.columns..][..self.columns]
    }

    /// Each row in turn.
    pub fn iter_rows(&self) -> impl ExactSizeIterator<Item = &[T]> {
        self.values.chunks_exact(self.columns)
    }

    /// A copy of the given rows, in that order.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        let mut values = Vec::with_capacity(rows.len() * self.columns);
        rows.iter().for_each(|&row| values.extend_from_slice(self.row(row)));
        Self::from_rows(self.columns, values)
    }

    /// A copy of the given columns, in that order.
    ///
    /// # Panics
    /// If there is no such column, or none is given.
    pub fn select_columns(&self, columns: &[usize]) -> Self {
        let mut values = Vec::with_capacity(self.rows() * columns.len());
        self.iter_rows().for_each(|row| values.extend(columns.iter().map(|&column| row[column])));
        Self::from_rows(columns.len(), values)
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice(&self.values, self.rows(), self.columns)
    }
}

impl<T: Copy + Into<f64>> Matrix<T> {
    /// The column that holds a row's largest value, the first if several do. For a classifier's
    /// predictions this is the class.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn largest_in_row(&self, index: usize) -> usize {
        let row = self.row(index);
        (0..row.len()).rev().max_by(|&a, &b| row[a].into().total_cmp(&row[b].into())).unwrap_or(0)
    }

    pub(crate) fn check_finite(&self) -> Result<(), Error> {
        // Without an early exit the usual case vectorises.
        if self.values.iter().fold(true, |so_far, &value| so_far & value.into().is_finite()) {
            return Ok(());
        }
        match self.values.iter().position(|&value| !value.into().is_finite()) {
            Some(at) => Err(Error::NotFinite { row: at / self.columns, column: at % self.columns }),
            None => Ok(()),
        }
    }

    pub(crate) fn column_means(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns];
        for row in self.iter_rows() {
            sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += value.into());
        }
        sums.iter().map(|sum| sum / self.rows() as f64).collect()
    }

    /// Each column's least and greatest value.
    pub(crate) fn column_ranges(&self) -> Vec<(f64, f64)> {
        let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.columns];
        for row in self.iter_rows() {
            for ((low, high), &value) in ranges.iter_mut().zip(row) {
                (*low, *high) = (low.min(value.into()), high.max(value.into()));
            }
        }
        ranges
    }
}

/// The squared Euclidean distance, summed in a fixed order that vectorises.
pub(crate) fn squared_distance(a: &[f32], b: &[f32]) -> f64 {
    let square = |a: f32, b: f32| (f64::from(a) - f64::from(b)).powi(2);
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        (0..8).for_each(|lane| lanes[lane] += square(a[lane], b[lane]));
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| square(a, b)).sum::<f64>()
}
