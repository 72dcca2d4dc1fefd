//! One network's forward and backward passes. Matrices have a row per example.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rand::{Rng, RngExt};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Activation;
use crate::Matrix;

/// Work is cut into blocks of a fixed size, so that sums do not depend on the thread count.
pub(super) const ROWS_PER_BLOCK: usize = 256;

/// Inputs and their scaled targets.
pub(super) struct Batch {
    pub(super) inputs: Mat<f64>,
    pub(super) targets: Mat<f64>,
    /// δ of the pseudo-Huber loss 2δ²·(√(1 + e²/δ²) − 1), if that replaces e².
    pub(super) outlier: Option<f64>,
}

impl Batch {
    pub(super) fn rows(&self) -> usize {
        self.inputs.nrows()
    }

    pub(super) fn blocks(&self) -> Vec<(MatRef<'_, f64>, MatRef<'_, f64>)> {
        let block = |first: usize| {
            let rows = ROWS_PER_BLOCK.min(self.rows() - first);
            (self.inputs.subrows(first, rows), self.targets.subrows(first, rows))
        };
        (0..self.rows()).step_by(ROWS_PER_BLOCK).map(block).collect()
    }
}

impl Activation {
    fn apply(self, sum: f64) -> f64 {
        match self {
            Self::Sigmoid => 1.0 / (1.0 + (-sum).exp()),
            Self::Tanh => 2.0 / (1.0 + (-2.0 * sum).exp()) - 1.0,
            Self::Linear => sum,
        }
    }

    /// The derivative, from the neuron's output.
    fn slope(self, output: f64) -> f64 {
        match self {
            Self::Sigmoid => output * (1.0 - output),
            Self::Tanh => 1.0 - output * output,
            Self::Linear => 1.0,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Layer {
    /// One row per neuron: the weight of each input, then the bias.
    weights: Matrix<f64>,
    activation: Activation,
}

impl Layer {
    fn inputs(&self) -> usize {
        self.weights.columns() - 1
    }

    fn without_biases(&self) -> MatRef<'_, f64> {
        self.weights.view().subcols(0, self.inputs())
    }

    fn forward(&self, inputs: MatRef<f64>) -> Mat<f64> {
        let mut sums = Mat::zeros(inputs.nrows(), self.weights.rows());
        matmul(&mut sums, Accum::Replace, inputs, self.without_biases().transpose(), 1.0, Par::Seq);
        for (neuron, weights) in self.weights.iter_rows().enumerate() {
            for sum in sums.col_as_slice_mut(neuron) {
                *sum = self.activation.apply(*sum + weights[self.inputs()]);
            }
        }
        sums
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Perceptron {
    layers: Vec<Layer>,
}

/// The inputs, then each layer's outputs.
pub(super) struct Pass(Vec<Mat<f64>>);

impl Pass {
    pub(super) fn outputs(&self) -> &Mat<f64> {
        &self.0[self.0.len() - 1]
    }
}

impl Perceptron {
    /// Uniform weights, wide enough to bend each hidden neuron over inputs of about ±1.
    pub(super) fn random(
        sizes: &[usize],
        hidden: Activation,
        output: Activation,
        random: &mut impl Rng,
    ) -> Self {
        let layers = (1..sizes.len()).map(|layer| {
            let (columns, is_last) = (sizes[layer - 1] + 1, layer + 1 == sizes.len());
            let activation = if is_last { output } else { hidden };
            let gain = if !is_last && hidden == Activation::Sigmoid { 4.0 } else { 1.0 };
            let limit = gain * (6.0 / (columns + sizes[layer]) as f64).sqrt();
            let weights = (0..columns * sizes[layer]).map(|_| random.random_range(-limit..limit));
            Layer { weights: Matrix::from_rows(columns, weights.collect()), activation }
        });
        Self { layers: layers.collect() }
    }

    /// Whether each layer takes what the one before gives.
    pub(super) fn is_sound(&self, inputs: usize, outputs: usize) -> bool {
        let given = self.layers.iter().try_fold(inputs, |given, layer| {
            (layer.inputs() == given && layer.weights.rows() > 0).then(|| layer.weights.rows())
        });
        given == Some(outputs) && !self.layers.is_empty()
    }

    /// All weights, in the order of the gradient and of the Jacobian's columns.
    pub(super) fn weights(&self) -> impl Iterator<Item = f64> {
        self.layers.iter().flat_map(|layer| layer.weights.values()).copied()
    }

    pub(super) fn add_to_weights(&mut self, steps: impl IntoIterator<Item = f64>) {
        let weights = self.layers.iter_mut().flat_map(|layer| layer.weights.values_mut());
        weights.zip(steps).for_each(|(weight, step)| *weight += step);
    }

    pub(super) fn forward(&self, inputs: MatRef<f64>) -> Pass {
        let mut signals = vec![inputs.to_owned()];
        for (index, layer) in self.layers.iter().enumerate() {
            signals.push(layer.forward(signals[index].as_ref()));
        }
        Pass(signals)
    }

    pub(super) fn outputs(&self, inputs: MatRef<f64>) -> Mat<f64> {
        let first = self.layers[0].forward(inputs);
        self.layers[1..].iter().fold(first, |signals, layer| layer.forward(signals.as_ref()))
    }

    /// The squared error or the batch's own loss, summed over the outputs and averaged over the rows.
    pub(super) fn mean_loss(&self, batch: &Batch) -> f64 {
        let blocks = batch.blocks().into_par_iter();
        let squares: Vec<f64> = blocks
            .map(|(inputs, targets)| {
                let errors = self.outputs(inputs) - targets;
                let Some(delta) = batch.outlier else { return errors.squared_norm_l2() };
                let errors = errors.col_iter().flat_map(|column| column.iter());
                errors.map(|error| 2.0 * delta * (error.hypot(delta) - delta)).sum()
            })
            .collect();
        squares.iter().sum::<f64>() / batch.rows() as f64
    }

    /// Takes a quantity's derivatives by the outputs back to those by each layer's sums.
    fn backward(&self, pass: &Pass, by_outputs: Mat<f64>) -> Vec<Mat<f64>> {
        let mut by_sums = vec![by_outputs];
        for (index, layer) in self.layers.iter().enumerate().rev() {
            let own = &mut by_sums[0];
            for neuron in 0..own.ncols() {
                let outputs = pass.0[index + 1].col_as_slice(neuron);
                for (derivative, &output) in own.col_as_slice_mut(neuron).iter_mut().zip(outputs) {
                    *derivative *= layer.activation.slope(output);
                }
            }
            if index > 0 {
                let by_inputs = &*own * layer.without_biases();
                by_sums.insert(0, by_inputs);
            }
        }
        by_sums
    }

    /// The gradient of half the mean squared error.
    pub(super) fn gradient(&self, batch: &Batch) -> Vec<f64> {
        let pass = self.forward(batch.inputs.as_ref());
        let errors = (pass.outputs() - &batch.targets) / batch.rows() as f64;
        let mut gradient = Vec::new();
        for (by_sums, inputs) in self.backward(&pass, errors).iter().zip(&pass.0) {
            let by_weights = inputs.transpose() * by_sums;
            for neuron in 0..by_sums.ncols() {
                gradient.extend(by_weights.col_as_slice(neuron));
                gradient.push(by_sums.col(neuron).sum());
            }
        }
        gradient
    }

    /// Writes one output's derivatives: a row per example and a column per weight.
    pub(super) fn jacobian(&self, pass: &Pass, output: usize, jacobian: MatMut<f64>) {
        let (rows, outputs) = pass.outputs().shape();
        let unit = Mat::from_fn(rows, outputs, |_, column| f64::from(column == output));
        let mut columns = jacobian.col_iter_mut();
        for (by_sums, inputs) in self.backward(pass, unit).iter().zip(&pass.0) {
            for by_sum in by_sums.col_iter() {
                for (input, column) in inputs.col_iter().zip(&mut columns) {
                    faer::zip!(column, input, by_sum)
                        .for_each(|faer::unzip!(out, x, d)| *out = *x * *d);
                }
                columns.next().expect("the Jacobian has a column per weight").copy_from(by_sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random_stream;

    #[test]
    fn gradient_and_jacobian_equal_finite_differences() {
        let pairs =
            [(Activation::Sigmoid, Activation::Linear), (Activation::Tanh, Activation::Sigmoid)];
        for (hidden, output) in pairs {
            let net = Perceptron::random(&[3, 4, 3, 2], hidden, output, &mut random_stream(1, 0));
            let table = |columns| Mat::from_fn(5, columns, |i, j| ((7 * i + j * j) as f64).sin());
            let batch = Batch { inputs: table(3), targets: table(2), outlier: None };
            let gradient = net.gradient(&batch);
            assert_eq!(gradient.len(), 16 + 15 + 8);
            let mut jacobian = Mat::zeros(5, gradient.len());
            net.jacobian(&net.forward(batch.inputs.as_ref()), 1, jacobian.as_mut());

            for (weight, derivative) in gradient.iter().enumerate() {
                let [up, down] = [1e-6, -1e-6].map(|step| {
                    let mut moved = net.clone();
                    moved.add_to_weights((0..).map(|at| if at == weight { step } else { 0.0 }));
                    moved
                });
                let rise = up.mean_loss(&batch) - down.mean_loss(&batch);
                assert!((rise / 4e-6 - derivative).abs() < 1e-8);
                let rise = up.outputs(batch.inputs.as_ref()) - down.outputs(batch.inputs.as_ref());
                assert!((rise.col(1) / 2e-6 - jacobian.col(weight)).norm_max() < 1e-8);
            }
        }
    }
}
