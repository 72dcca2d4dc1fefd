//! Multilayer perceptrons, fitted to the squared error with early stopping.

mod marquardt;
mod momentum;
mod perceptron;
mod stopping;

use faer::Mat;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, intact, require};
use crate::scaling::centres_and_half_spans;
use crate::{Matrix, Targets, random_stream};
use perceptron::{Batch, Perceptron, ROWS_PER_BLOCK};
use stopping::EarlyStopping;

/// Beyond this the Levenberg-Marquardt method's square matrices take gigabytes.
const MOST_MARQUARDT_WEIGHTS: usize = 4000;
const MOST_WEIGHTS: usize = 10_000_000;

/// Settings of a multilayer perceptron. Its features should be scaled; it scales values itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Network {
    /// The neurons in each hidden layer. The default is one layer of 10.
    pub hidden: Vec<usize>,
    /// The hidden neurons' function. The default is the sigmoid.
    pub activation: Activation,
    /// How the weights are found. The default is Levenberg-Marquardt.
    pub training: Training,
    /// The most passes over the training rows. The default is 300.
    pub epochs: usize,
    /// The share of rows held out to choose the best epoch. The default is 0.1.
    pub validation_share: f64,
    /// Training stops after so many epochs without a new best. The default is 20.
    pub patience: usize,
    /// The factor on the squared weights that is added to the mean squared error. The default is 0.
    pub weight_decay: f64,
    /// An error in a value beyond this share of the values' range counts by its size and not by its
    /// square, so that a few misleading rows cannot bend the fit. The default, 0, squares them all.
    pub outlier_share: f64,
    /// So many networks are trained from different starts and averaged. The default is 1.
    pub ensemble: usize,
    /// The step of back-propagation. The default is 0.1.
    pub learning_rate: f64,
    /// The share of its last step that back-propagation repeats. The default is 0.9.
    pub momentum: f64,
    /// The rows in each step of back-propagation. The default is 32.
    pub batch: usize,
}

/// A neuron's function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Activation {
    /// 1 / (1 + e⁻ˣ), which is also the output for classes.
    Sigmoid,
    /// The hyperbolic tangent.
    Tanh,
    /// x itself, which is also the output for values.
    Linear,
}

/// How a network's weights are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Training {
    /// Back-propagation with momentum, in shuffled batches.
    Momentum,
    /// Damped Gauss-Newton steps, for up to 4,000 weights.
    LevenbergMarquardt,
}

impl Default for Network {
    fn default() -> Self {
        Self {
            hidden: vec![10],
            activation: Activation::Sigmoid,
            training: Training::LevenbergMarquardt,
            epochs: 300,
            validation_share: 0.1,
            patience: 20,
            weight_decay: 0.0,
            outlier_share: 0.0,
            ensemble: 1,
            learning_rate: 0.1,
            momentum: 0.9,
            batch: 32,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FittedNetwork {
    members: Vec<Perceptron>,
    /// The offset and gain that take each output back to its target's scale.
    scales: Vec<(f64, f64)>,
    /// Two classes share one output, which scores the second.
    is_binary: bool,
}

impl Network {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let sized = self.hidden.len() <= 20 && self.hidden.iter().all(|n| (1..=10_000).contains(n));
        require(sized, "hidden", "at most 20 layers of 1 to 10000 neurons")?;
        require(self.epochs >= 1, "epochs", "at least 1")?;
        require((0.0..=0.5).contains(&self.validation_share), "validation_share", "from 0 to 0.5")?;
        require(self.patience >= 1, "patience", "at least 1")?;
        require((0.0..=1.0).contains(&self.weight_decay), "weight_decay", "from 0 to 1")?;
        require((0.0..=1.0).contains(&self.outlier_share), "outlier_share", "from 0 to 1")?;
        let is_usable = self.outlier_share == 0.0 || self.training == Training::LevenbergMarquardt;
        require(is_usable, "outlier_share", "0 unless `training` is \"levenberg-marquardt\"")?;
        require((1..=1000).contains(&self.ensemble), "ensemble", "from 1 to 1000")?;
        let rate = self.learning_rate;
        require(rate > 0.0 && rate.is_finite(), "learning_rate", "a positive number")?;
        require((0.0..1.0).contains(&self.momentum), "momentum", "at least 0 and below 1")?;
        require(self.batch >= 1, "batch", "at least 1")
    }

    pub(crate) fn fit(
        &self,
        features: &Matrix,
        targets: &Targets,
        seed: u64,
    ) -> Result<FittedNetwork, Error> {
        let is_binary = targets.are_classes() && targets.matrix().columns() == 2;
        let second_class = is_binary.then(|| targets.matrix().select_columns(&[1]));
        let values = second_class.as_ref().unwrap_or(targets.matrix());
        let sizes = [&[features.columns()], &self.hidden[..], &[values.columns()]].concat();
        let weights: usize = sizes.windows(2).map(|pair| (pair[0] + 1) * pair[1]).sum();
        require(
            weights <= MOST_WEIGHTS,
            "hidden",
            "small enough to give under ten million weights",
        )?;
        let affordable = self.training == Training::Momentum || weights <= MOST_MARQUARDT_WEIGHTS;
        require(affordable, "training", "\"momentum\" for a network of more than 4000 weights")?;

        let (output, scales) = match targets.are_zeros_and_ones() {
            true => (Activation::Sigmoid, vec![(0.0, 1.0); values.columns()]),
            false => (Activation::Linear, centres_and_half_spans(values)),
        };
        // Values are scaled to a range of 2.
        let is_robust = output == Activation::Linear && self.outlier_share > 0.0;
        let batch = |rows: &[usize]| Batch {
            outlier: is_robust.then_some(2.0 * self.outlier_share),
            inputs: Mat::from_fn(rows.len(), sizes[0], |i, j| f64::from(features.row(rows[i])[j])),
            targets: Mat::from_fn(rows.len(), scales.len(), |i, j| {
                (values.row(rows[i])[j] - scales[j].0) / scales[j].1.max(f64::MIN_POSITIVE)
            }),
        };
        let train = |member: usize| {
            let mut random = random_stream(seed, member);
            let mut rows: Vec<usize> = (0..features.rows()).collect();
            rows.shuffle(&mut random);
            let (held_out, kept) =
                rows.split_at((self.validation_share * rows.len() as f64) as usize);
            let start = Perceptron::random(&sizes, self.activation, output, &mut random);
            let mut stopping = EarlyStopping::new(batch(held_out), self.patience, start.clone());
            match self.training {
                Training::Momentum => {
                    momentum::train(self, start, &batch(kept), &mut stopping, &mut random)?
                }
                Training::LevenbergMarquardt => {
                    marquardt::train(self, start, &batch(kept), &mut stopping)
                }
            }
            Ok(stopping.into_best())
        };
        let members =
            (0..self.ensemble).into_par_iter().map(train).collect::<Result<_, Error>>()?;
        Ok(FittedNetwork { members, scales, is_binary })
    }
}

impl FittedNetwork {
    pub(crate) fn validate(&self, inputs: usize, outputs: usize) -> Result<(), Error> {
        intact(!self.is_binary || outputs == 2, "outputs")?;
        let outputs = if self.is_binary { 1 } else { outputs };
        let sound = self.members.iter().all(|member| member.is_sound(inputs, outputs));
        intact(sound && !self.members.is_empty() && self.scales.len() == outputs, "layers")
    }

    pub(crate) fn predict(&self, features: &Matrix) -> Vec<f64> {
        let width = features.columns();
        let blocks = features.values().par_chunks(ROWS_PER_BLOCK * width).flat_map_iter(|block| {
            let rows = block.len() / width;
            let inputs = Mat::from_fn(rows, width, |i, j| f64::from(block[i * width + j]));
            let outputs: Vec<_> =
                self.members.iter().map(|net| net.outputs(inputs.as_ref())).collect();
            (0..rows * self.scales.len()).map(move |at| {
                let (row, column) = (at / self.scales.len(), at % self.scales.len());
                let sum: f64 = outputs.iter().map(|member| member[(row, column)]).sum();
                self.scales[column].0 + self.scales[column].1 * sum / outputs.len() as f64
            })
        });
        if self.is_binary {
            blocks.flat_map_iter(|score| [1.0 - score, score]).collect()
        } else {
            blocks.collect()
        }
    }
}
