//! Exact nearest neighbours through matrix products: |q − x|² = |q|² + |x|² − 2·q·x.
//!
//! The single-precision products only draw up a short list: every row that could be among the
//! nearest, given their worst rounding. The list is then ranked by distances taken directly, so the
//! answer depends neither on the processor nor on how the queries are grouped.

use std::sync::OnceLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, same_size};
use crate::matrix::{Matrix, squared_distance};

/// A block of products of this size stays in the second-level cache.
const QUERIES_PER_BLOCK: usize = 192;
const ROWS_PER_BLOCK: usize = 1024;
/// So many rows are ruled out at once, in vector lanes.
const GROUP: usize = 32;

/// One of the rows near a query.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its row in the index.
    pub row: usize,
    /// The square of its Euclidean distance.
    pub squared_distance: f64,
}

/// Rows among which the nearest can be found.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NeighbourIndex {
    rows: Matrix,
    #[serde(skip)]
    centred: OnceLock<Centred>,
}

impl PartialEq for NeighbourIndex {
    fn eq(&self, other: &Self) -> bool {
        self.rows == other.rows
    }
}

/// The rows less their mean, which keeps the products small and with them their rounding.
#[derive(Debug, Clone)]
struct Centred {
    mean: Vec<f64>,
    rows: Mat<f32>,
    squared_norms: Vec<f32>,
}

impl Centred {
    fn new(values: &[f32], mean: Vec<f64>) -> Self {
        let width = mean.len();
        let mut centred = Vec::with_capacity(values.len());
        for row in values.chunks_exact(width) {
            centred.extend(row.iter().zip(&mean).map(|(&x, mean)| (f64::from(x) - mean) as f32));
        }
        let (rows, origin) = (Matrix::from_rows(width, centred), vec![0.0; width]);
        let squared_norms = rows.iter_rows().map(|row| squared_distance(row, &origin) as f32);
        Self { squared_norms: squared_norms.collect(), rows: rows.view().to_owned(), mean }
    }
}

impl NeighbourIndex {
    /// Indexes the rows.
    pub fn new(rows: Matrix) -> Self {
        Self { rows, centred: OnceLock::new() }
    }

    /// The indexed rows.
    pub fn rows(&self) -> &Matrix {
        &self.rows
    }

    /// For each query the `count` nearest rows, or all if there are fewer. They come nearest
    /// first, and the earlier row first among equals.
    pub fn nearest(&self, queries: &Matrix, count: usize) -> Result<Vec<Vec<Neighbour>>, Error> {
        same_size("features", self.rows.columns(), queries.columns())?;
        queries.check_finite()?;
        let count = count.min(self.rows.rows());
        if count == 0 {
            return Ok(vec![Vec::new(); queries.rows()]);
        }
        let rows =
            self.centred.get_or_init(|| Centred::new(self.rows.values(), self.rows.column_means()));
        let blocks = queries.values().par_chunks(QUERIES_PER_BLOCK * queries.columns());
        let neighbours = blocks.flat_map_iter(|block| {
            let lists = short_lists(rows, &Centred::new(block, rows.mean.clone()), count);
            let queries = block.chunks_exact(queries.columns());
            queries.zip(lists).map(move |(query, list)| self.rank(query, list, count))
        });
        Ok(neighbours.collect())
    }

    fn rank(&self, query: &[f32], list: ShortList, count: usize) -> Vec<Neighbour> {
        let measure =
            |row| Neighbour { row, squared_distance: squared_distance(query, self.rows.row(row)) };
        let mut neighbours: Vec<Neighbour> = list.into_rows().map(measure).collect();
        neighbours.sort_by(|a, b| a.squared_distance.total_cmp(&b.squared_distance));
        neighbours.truncate(count);
        neighbours
    }
}

fn short_lists(rows: &Centred, queries: &Centred, count: usize) -> Vec<ShortList> {
    // The most that rounding can move a squared distance, as a share of |q|² + |x|².
    let rounding = (rows.mean.len() + 8) as f32 * f32::EPSILON;
    let mut lists = vec![ShortList::new(count); queries.rows.nrows()];
    let mut products = Mat::<f32>::zeros(ROWS_PER_BLOCK.min(rows.rows.nrows()), lists.len());
    for (block, norms) in rows.squared_norms.chunks(ROWS_PER_BLOCK).enumerate() {
        let first = block * ROWS_PER_BLOCK;
        let target = products.as_mut().subrows_mut(0, norms.len());
        let block = rows.rows.subrows(first, norms.len());
        matmul(target, Accum::Replace, block, queries.rows.transpose(), -2.0, Par::Seq);
        for (query, list) in lists.iter_mut().enumerate() {
            let query_norm = queries.squared_norms[query];
            let groups = products.col_as_slice(query).chunks(GROUP).zip(norms.chunks(GROUP));
            for (group, (products, norms)) in groups.enumerate() {
                let estimates = products.iter().zip(norms).map(|(product, norm)| {
                    let scale = norm + query_norm;
                    (scale + product, rounding * scale)
                });
                let is_far = |(estimate, doubt): (f32, f32)| estimate - doubt > list.limit;
                if !estimates.clone().fold(true, |so_far, each| so_far & is_far(each)) {
                    for (row, (estimate, doubt)) in (first + group * GROUP..).zip(estimates) {
                        list.offer(row, estimate, doubt);
                    }
                }
            }
        }
    }
    lists
}

/// The rows that may be among one query's nearest.
#[derive(Clone)]
struct ShortList {
    /// The smallest upper bounds on a distance so far, in rising order.
    ceilings: Vec<f32>,
    /// The last of those: no farther row is wanted.
    limit: f32,
    /// Rows with the lower bounds on their distances.
    candidates: Vec<(usize, f32)>,
}

impl ShortList {
    fn new(count: usize) -> Self {
        Self { ceilings: vec![f32::INFINITY; count], limit: f32::INFINITY, candidates: Vec::new() }
    }

    #[inline]
    fn offer(&mut self, row: usize, estimate: f32, doubt: f32) {
        if estimate - doubt > self.limit {
            return;
        }
        // A product that overflowed says nothing, so its row stays a candidate.
        let known = estimate.is_finite();
        self.candidates.push((row, if known { estimate - doubt } else { 0.0 }));
        if known && estimate + doubt < self.limit {
            self.ceilings.pop();
            let place = self.ceilings.partition_point(|&ceiling| ceiling <= estimate + doubt);
            self.ceilings.insert(place, estimate + doubt);
            self.limit = self.ceilings[self.ceilings.len() - 1];
        }
    }

    fn into_rows(self) -> impl Iterator<Item = usize> {
        self.candidates
            .into_iter()
            .filter(move |&(_, floor)| floor <= self.limit)
            .map(|(row, _)| row)
    }
}
