//! Back-propagation with momentum (Rumelhart, Hinton and Williams): Δw ← α·Δw − η·∂E/∂w.

use faer::Mat;
use rand::Rng;
use rand::seq::SliceRandom;

use super::Network;
use super::perceptron::{Batch, Perceptron};
use super::stopping::EarlyStopping;
use crate::Error;

pub(super) fn train(
    settings: &Network,
    mut network: Perceptron,
    examples: &Batch,
    stopping: &mut EarlyStopping,
    random: &mut impl Rng,
) -> Result<(), Error> {
    let mut steps = vec![0.0; network.weights().count()];
    let mut order: Vec<usize> = (0..examples.rows()).collect();
    for _ in 0..settings.epochs {
        order.shuffle(random);
        for rows in order.chunks(settings.batch) {
            let pick =
                |all: &Mat<f64>| Mat::from_fn(rows.len(), all.ncols(), |i, j| all[(rows[i], j)]);
            let (inputs, targets) = (pick(&examples.inputs), pick(&examples.targets));
            let batch = Batch { inputs, targets, outlier: None };
            let slopes = network.gradient(&batch).into_iter().zip(network.weights());
            for (step, (slope, weight)) in steps.iter_mut().zip(slopes) {
                let slope = slope + settings.weight_decay * weight;
                *step = settings.momentum * *step - settings.learning_rate * slope;
            }
            network.add_to_weights(steps.iter().copied());
        }
        if !network.weights().all(f64::is_finite) {
            return Err(Error::Diverged);
        }
        if stopping.review(&network).is_break() {
            break;
        }
    }
    Ok(())
}
