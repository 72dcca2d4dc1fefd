//! The nodal admittance matrix, sparse in 3 × 3 blocks, and its LDLᵀ factors.
//!
//! The matrix is symmetric and, being passive, needs no pivoting. So the order of elimination
//! depends on the network's shape alone, and circuits of one shape can be solved side by side.

use std::ops::Range;

use nalgebra::{ComplexField, Matrix3, Vector3};

use crate::circuit::{EARTH, LEAKAGE, Node, Terminal};

/// A real or a complex number.
pub(crate) trait Number: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Number for T {}

/// The order of elimination, and the blocks that it fills.
#[derive(Debug)]
pub(crate) struct Pattern {
    /// Each terminal but earth, with its range of `rows`.
    pub pivots: Vec<(Terminal, Range<usize>)>,
    /// The terminal of each block below the diagonal.
    pub rows: Vec<Terminal>,
    /// Each terminal's place in `pivots`.
    rank: Vec<usize>,
}

impl Pattern {
    /// Always eliminates the terminal with the fewest neighbours (Tinney's second scheme), but
    /// keeps `last` for the end.
    pub fn new(
        terminals: usize,
        couplings: impl Iterator<Item = (Terminal, Terminal)>,
        last: Option<Terminal>,
    ) -> Self {
        let mut neighbours = vec![Vec::new(); terminals];
        let join = |neighbours: &mut [Vec<Terminal>], a: Terminal, b: Terminal| {
            if a != b && a != EARTH && b != EARTH && !neighbours[a].contains(&b) {
                neighbours[a].push(b);
                neighbours[b].push(a);
            }
        };
        couplings.for_each(|(a, b)| join(&mut neighbours, a, b));
        let mut pattern = Self {
            pivots: Vec::with_capacity(terminals),
            rows: Vec::new(),
            rank: vec![usize::MAX; terminals],
        };
        while let Some(pivot) = (1..terminals)
            .filter(|&terminal| pattern.rank[terminal] == usize::MAX)
            .min_by_key(|&terminal| (Some(terminal) == last, neighbours[terminal].len()))
        {
            let around = std::mem::take(&mut neighbours[pivot]);
            for &a in &around {
                neighbours[a].retain(|&other| other != pivot);
                around.iter().for_each(|&b| join(&mut neighbours, a, b));
            }
            pattern.rank[pivot] = pattern.pivots.len();
            pattern.pivots.push((pivot, pattern.rows.len()..pattern.rows.len() + around.len()));
            pattern.rows.extend(around);
        }
        pattern
    }

    /// The place in `rows` of a block, if it is one below the diagonal.
    pub fn slot(&self, row: Terminal, column: Terminal) -> Option<usize> {
        self.pivots[self.rank[column]].1.clone().find(|&slot| self.rows[slot] == row)
    }
}

/// Admittances while they are being added, and factors after [`Self::factorise`].
#[derive(Clone)]
pub(crate) struct Nodal<'a, T> {
    pattern: &'a Pattern,
    /// By terminal. Once factorised, D⁻¹.
    pub diagonal: Vec<Matrix3<T>>,
    /// As in [`Pattern::rows`]. Once factorised, L.
    pub lower: Vec<Matrix3<T>>,
}

impl<'a, T: Number> Nodal<'a, T> {
    pub fn new(pattern: &'a Pattern) -> Self {
        let leakage = Matrix3::from_diagonal_element(T::from_real(LEAKAGE));
        Self {
            pattern,
            diagonal: vec![leakage; pattern.rank.len()],
            lower: vec![Matrix3::zeros(); pattern.rows.len()],
        }
    }

    /// Callers add the whole symmetric matrix, and only its lower half is kept.
    fn block(&mut self, row: Terminal, column: Terminal) -> Option<&mut Matrix3<T>> {
        let rank = &self.pattern.rank;
        if row == EARTH || column == EARTH || rank[row] < rank[column] {
            return None;
        }
        if row == column {
            return Some(&mut self.diagonal[row]);
        }
        let slot = self.pattern.slot(row, column).expect("the pattern has every coupling");
        Some(&mut self.lower[slot])
    }

    /// Adds `entry(i, j)` between the i-th node of `rows` and the j-th of `columns`.
    pub fn add(
        &mut self,
        rows: &[Terminal],
        columns: &[Terminal],
        entry: impl Fn(usize, usize) -> T,
    ) {
        for (i, &row) in rows.iter().enumerate() {
            for (j, &column) in columns.iter().enumerate() {
                if let Some(block) = self.block(row, column) {
                    *block += Matrix3::from_fn(|a, b| entry(3 * i + a, 3 * j + b));
                }
            }
        }
    }

    pub fn add_branch(&mut self, taps: &[(Terminal, Matrix3<f64>)], admittance: &Matrix3<T>) {
        for (row, left) in taps {
            for (column, right) in taps {
                if let Some(block) = self.block(*row, *column) {
                    *block +=
                        left.transpose().map(T::from_real) * admittance * right.map(T::from_real);
                }
            }
        }
    }

    pub fn add_conductance(&mut self, from: Node, to: Node, conductance: f64) {
        for (row, column, sign) in
            [(from, from, 1.0), (to, to, 1.0), (from, to, -1.0), (to, from, -1.0)]
        {
            if let Some(block) = self.block(row / 3, column / 3) {
                block[(row % 3, column % 3)] += T::from_real(sign * conductance);
            }
        }
    }

    pub fn factorise(&mut self) {
        let pattern = self.pattern;
        for (pivot, slots) in &pattern.pivots {
            self.diagonal[*pivot] = invert(&self.diagonal[*pivot]);
            for a in slots.clone() {
                let multiplier = self.lower[a] * self.diagonal[*pivot];
                for b in slots.clone() {
                    let fill = multiplier * self.lower[b].transpose();
                    if let Some(block) = self.block(pattern.rows[a], pattern.rows[b]) {
                        *block -= fill;
                    }
                }
            }
            for slot in slots.clone() {
                self.lower[slot] *= self.diagonal[*pivot];
            }
        }
    }

    /// Turns the currents injected at each terminal into its voltages.
    pub fn solve(&self, values: &mut [Vector3<T>]) {
        let Pattern { pivots, rows, .. } = self.pattern;
        for (pivot, slots) in pivots {
            for slot in slots.clone() {
                values[rows[slot]] -= self.lower[slot] * values[*pivot];
            }
        }
        for (pivot, slots) in pivots.iter().rev() {
            values[*pivot] = self.diagonal[*pivot] * values[*pivot];
            for slot in slots.clone() {
                values[*pivot] -= self.lower[slot].tr_mul(&values[rows[slot]]);
            }
        }
        values[EARTH] = Vector3::zeros();
    }
}

/// By Gauss-Jordan elimination on the diagonal. Cofactors would lose every digit where a closed
/// switch stands beside a small admittance.
fn invert<T: Number>(matrix: &Matrix3<T>) -> Matrix3<T> {
    let mut inverse = *matrix;
    for pivot in 0..3 {
        let scale = T::one() / std::mem::replace(&mut inverse[(pivot, pivot)], T::one());
        (0..3).for_each(|column| inverse[(pivot, column)] *= scale);
        for row in (0..3).filter(|&row| row != pivot) {
            let factor = std::mem::replace(&mut inverse[(row, pivot)], T::zero());
            for column in 0..3 {
                let change = factor * inverse[(pivot, column)];
                inverse[(row, column)] -= change;
            }
        }
    }
    inverse
}
