//! The life cycle of a linear element.
//!
//! 1. Each case's element becomes a [`Companion`]: at one time step it is a conductance in
//!    parallel with a current that depends only on the past (Dommel, 1969).
//! 2. The companion stamps its conductance into the nodal matrix.
//! 3. Eight companions of one shape are packed into an [`Element`].
//! 4. Before each step the element injects that current, and after it takes the voltages.
//!
//! Nothing needs an initial value, since only the deviation from the steady state is simulated.
//!
//! Steps come in stretches shorter than any line's travel time. What arrives on a line during a
//! stretch left before it began, so the line can work it all out at once, with its coefficients
//! held in registers.

use super::lanes::{Arithmetic, Each, LANES, Triple};
use crate::circuit::Terminal;
use crate::nodal::Nodal;

/// The most steps in a stretch.
pub(super) const LONGEST_STRETCH: usize = 12;

/// For each step of a stretch, each terminal's injected currents, and once solved its voltages.
pub(super) type Stretch = [Vec<Triple>];

pub(super) trait Companion {
    /// Every terminal that it joins.
    fn terminals(&self) -> impl Iterator<Item = Terminal> + Clone;

    fn stamp(&self, nodal: &mut Nodal<f64>);
}

pub(super) trait Element {
    type Companion: Companion;

    fn pack(each: Each<Self::Companion>) -> Self;

    /// Uses an earlier element's coefficients where they equal its own. A cross-bonded cable has
    /// hundreds of equal sections, whose copies would not fit the cache.
    fn share_with(&mut self, _earlier: &Self) {}

    fn longest_stretch(&self) -> usize {
        LONGEST_STRETCH
    }

    #[inline(always)]
    fn before_stretch(&mut self, _simd: impl Arithmetic, _injected: &mut Stretch) {}

    #[inline(always)]
    fn before_step(&self, _simd: impl Arithmetic, _injected: &mut [Triple]) {}

    /// `step` counts from the start of the stretch.
    #[inline(always)]
    fn after_step(&mut self, _simd: impl Arithmetic, _step: usize, _voltages: &[Triple]) {}

    #[inline(always)]
    fn after_stretch(&mut self, _simd: impl Arithmetic, _voltages: &Stretch) {}
}

/// An element with two ends, at which a recorder may measure.
pub(super) trait LineElement: Element {
    /// Into a group of three conductors, in the step that it has just taken.
    fn current(
        &self,
        simd: impl Arithmetic,
        end: usize,
        group: usize,
        step: usize,
        voltages: &[Triple],
    ) -> Triple;
}

/// Packs the elements at the same place in each lane's list.
pub(super) fn pack_all<E: Element>(each: [&[E::Companion]; LANES]) -> Vec<E> {
    let mut elements = Vec::with_capacity(each[0].len());
    for index in 0..each[0].len() {
        let mut element = E::pack(each.map(|companions| &companions[index]));
        elements.iter().for_each(|earlier| element.share_with(earlier));
        elements.push(element);
    }
    elements
}

/// For each group of a line's conductors, its terminal at each end.
pub(super) fn by_group([from, to]: &[Vec<Terminal>; 2]) -> Vec<[Terminal; 2]> {
    from.iter().zip(to).map(|(&from, &to)| [from, to]).collect()
}
