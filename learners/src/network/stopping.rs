use std::ops::ControlFlow;

use super::perceptron::{Batch, Perceptron};

/// Keeps the network that did best on held-out rows, or the latest if none are held out.
pub(super) struct EarlyStopping {
    held_out: Batch,
    patience: usize,
    best: Perceptron,
    best_error: f64,
    epochs_since_best: usize,
}

impl EarlyStopping {
    pub(super) fn new(held_out: Batch, patience: usize, start: Perceptron) -> Self {
        Self { held_out, patience, best: start, best_error: f64::INFINITY, epochs_since_best: 0 }
    }

    /// Judges the network after an epoch, and says whether to go on.
    pub(super) fn review(&mut self, network: &Perceptron) -> ControlFlow<()> {
        let error = network.mean_loss(&self.held_out);
        self.epochs_since_best += 1;
        if self.held_out.rows() == 0 || error < self.best_error {
            (self.best, self.best_error, self.epochs_since_best) = (network.clone(), error, 0);
        }
        if self.epochs_since_best < self.patience {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    pub(super) fn into_best(self) -> Perceptron {
        self.best
    }
}
