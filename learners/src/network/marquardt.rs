//! The Levenberg-Marquardt method for networks (Hagan and Menhaj): (JᵀJ + μI)·Δw = Jᵀe.
//!
//! J is built a block of rows at a time and never held whole. The damping μ falls by 3 after a
//! step that helps and rises by 4 after one that does not, which wastes fewer steps than their 10.
//! Under a robust loss, each step weights the rows by their errors (iteratively reweighted least squares).

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::solvers::Solve;
use faer::{Accum, Col, Mat, MatRef, Par, Side};
use rayon::prelude::*;

use super::Network;
use super::perceptron::{Batch, Perceptron};
use super::stopping::EarlyStopping;

const FIRST_DAMPING: f64 = 0.01;
const LEAST_DAMPING: f64 = 1e-14;
/// If even so short a step does not help, the weights are at a minimum.
const MOST_DAMPING: f64 = 1e8;
/// The rows are summed in this many parts whatever the thread count.
const PARTS: usize = 8;

pub(super) fn train(
    settings: &Network,
    mut network: Perceptron,
    examples: &Batch,
    stopping: &mut EarlyStopping,
) {
    let decay = settings.weight_decay;
    let cost = |network: &Perceptron| {
        network.mean_loss(examples) + decay * network.weights().map(|w| w * w).sum::<f64>()
    };
    let (mut damping, mut least_cost) = (FIRST_DAMPING, cost(&network));
    for _ in 0..settings.epochs {
        let mut equations = NormalEquations::new(&network, examples);
        equations.descent -= decay * Col::from_iter(network.weights());
        loop {
            if let Some(step) = equations.solve(damping + decay) {
                let mut trial = network.clone();
                trial.add_to_weights(step.iter().copied());
                let trial_cost = cost(&trial);
                if trial_cost < least_cost {
                    (network, least_cost) = (trial, trial_cost);
                    break;
                }
            }
            damping *= 4.0;
            if damping > MOST_DAMPING {
                return;
            }
        }
        damping = (damping / 3.0).max(LEAST_DAMPING);
        if stopping.review(&network).is_break() {
            return;
        }
    }
}

/// The lower triangle of JᵀJ, and Jᵀe, both averaged over the rows.
struct NormalEquations {
    curvature: Mat<f64>,
    descent: Col<f64>,
}

impl NormalEquations {
    fn new(network: &Perceptron, examples: &Batch) -> Self {
        let (blocks, share) = (examples.blocks(), 1.0 / examples.rows() as f64);
        let parts = blocks.par_chunks(blocks.len().div_ceil(PARTS));
        let mut parts: Vec<Self> =
            parts.map(|part| Self::of_part(network, part, share, examples.outlier)).collect();
        let mut total = parts.swap_remove(0);
        for part in parts {
            total.curvature += part.curvature;
            total.descent += part.descent;
        }
        total
    }

    fn of_part(
        network: &Perceptron,
        blocks: &[(MatRef<f64>, MatRef<f64>)],
        share: f64,
        outlier: Option<f64>,
    ) -> Self {
        let weights = network.weights().count();
        let (mut curvature, mut descent) = (Mat::zeros(weights, weights), Col::zeros(weights));
        let mut room = Mat::zeros(blocks[0].0.nrows(), weights);
        for &(inputs, targets) in blocks {
            let pass = network.forward(inputs);
            let mut errors = targets - pass.outputs();
            for output in 0..errors.ncols() {
                network.jacobian(&pass, output, room.as_mut().subrows_mut(0, inputs.nrows()));
                if let Some(delta) = outlier {
                    let errors = errors.col_as_slice_mut(output);
                    let roots =
                        Vec::from_iter(errors.iter().map(|it| (delta / it.hypot(delta)).sqrt()));
                    let weigh = |column: &mut [f64]| {
                        column.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
                    };
                    weigh(errors);
                    (0..weights).for_each(|weight| weigh(room.col_as_slice_mut(weight)));
                }
                let jacobian = room.subrows(0, inputs.nrows());
                triangular::matmul(
                    &mut curvature,
                    BlockStructure::TriangularLower,
                    Accum::Add,
                    jacobian.transpose(),
                    BlockStructure::Rectangular,
                    jacobian,
                    BlockStructure::Rectangular,
                    share,
                    Par::Seq,
                );
                matmul(
                    &mut descent,
                    Accum::Add,
                    jacobian.transpose(),
                    errors.col(output),
                    share,
                    Par::Seq,
                );
            }
        }
        Self { curvature, descent }
    }

    fn solve(&self, damping: f64) -> Option<Col<f64>> {
        let mut damped = self.curvature.clone();
        (0..damped.nrows()).for_each(|weight| damped[(weight, weight)] += damping);
        Some(damped.llt(Side::Lower).ok()?.solve(&self.descent))
    }
}
