//! Star points, and their ways to earth.

use nalgebra::Matrix3;

use super::equipment::inductive;
use super::{Builder, Terminal};
use crate::model::{Impedance, Neutral};

/// A terminal, and the matrix from its voltages to those of a branch.
pub(super) type Tap = (Terminal, Matrix3<f64>);

/// The taps of windings or phases whose other ends meet at the `star` point, or else at earth.
pub(super) fn star_taps(phases: Tap, star: Option<Terminal>) -> Vec<Tap> {
    let from_first_node = Matrix3::from_fn(|_, column| if column == 0 { -1.0 } else { 0.0 });
    [phases].into_iter().chain(star.map(|star| (star, phases.1 * from_first_node))).collect()
}

impl Builder<'_> {
    /// A terminal whose first node is a star point, unless that is the earth itself.
    pub(super) fn star_point(&mut self, neutral: Neutral) -> Option<Terminal> {
        (neutral != Neutral::Solid).then(|| self.add_terminal())
    }

    pub(super) fn earth_star_point(&mut self, star: Option<Terminal>, neutral: Neutral) {
        let (Some(star), Neutral::Earthed { impedance, parallel_resistance }) = (star, neutral)
        else {
            return;
        };
        let resistor = parallel_resistance.map(|ohms| Impedance::new(ohms, 0.0));
        for path in [impedance].into_iter().chain(resistor) {
            self.add_to_earth(star, inductive(path, path));
        }
    }

    /// Both of the above.
    pub(super) fn add_neutral(&mut self, neutral: Neutral) -> Option<Terminal> {
        let star = self.star_point(neutral);
        self.earth_star_point(star, neutral);
        star
    }
}
