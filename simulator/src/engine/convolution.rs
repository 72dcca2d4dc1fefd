//! Recursive convolution with a matrix of rational functions: the hot loop of a
//! frequency-dependent line.

use std::rc::Rc;

use super::lanes::{Arithmetic, Block, Coefficient, Each, Lanes, Triple, ZERO, pack_blocks};
use crate::fitting::Recursion;

/// Three conductors at each of `ENDS` ends.
pub(super) type Group<const ENDS: usize> = [Triple; ENDS];

/// One [`Recursion`] applied to `ENDS` vectors at once, so that each residue is loaded once for
/// both ends of a line. Lanes with fewer poles are padded with zeros.
pub(super) struct Convolution<C, const ENDS: usize> {
    groups: usize,
    direct: Vec<Block<C>>,
    real_decays: Vec<C>,
    complex_decays: Vec<[C; 2]>,
    /// For each group of inputs, a state for each real pole and two for each complex one.
    states: Vec<Group<ENDS>>,
    /// For each group of outputs, a block for each state.
    residues: Rc<[Block<C>]>,
}

impl<C: Coefficient, const ENDS: usize> Convolution<C, ENDS> {
    pub fn new(each: Each<Recursion>) -> Self {
        let groups = each[0].direct.nrows() / 3;
        let most = |count: fn(&Recursion) -> usize| each.into_iter().map(count).max().unwrap_or(0);
        let (real, complex) = (0..most(|lane| lane.real.len()), 0..most(|lane| lane.complex.len()));
        let of_real = real.clone().map(|pole| {
            pack_blocks(each, groups, |lane, row, column| {
                lane.real.get(pole).map_or(0.0, |term| term.1[(row, column)])
            })
        });
        let of_part = |pole: usize, part: usize| {
            pack_blocks(each, groups, |lane, row, column| {
                lane.complex.get(pole).map_or(0.0, |term| term.1[part][(row, column)])
            })
        };
        let by_state: Vec<Vec<Block<C>>> = of_real
            .chain(complex.clone().flat_map(|pole| [of_part(pole, 0), of_part(pole, 1)]))
            .collect();
        let complex_decay = |pole: usize| {
            each.map(|lane| lane.complex.get(pole).map(|term| term.0).unwrap_or_default())
        };
        Self {
            groups,
            direct: pack_blocks(each, groups, |lane, row, column| lane.direct[(row, column)]),
            real_decays: real
                .map(|pole| C::pack(each, |lane| lane.real.get(pole).map_or(0.0, |term| term.0)))
                .collect(),
            complex_decays: complex
                .map(complex_decay)
                .map(|decay| [C::pack(decay, |z| z.re), C::pack(decay, |z| z.im)])
                .collect(),
            states: vec![[[ZERO; 3]; ENDS]; groups * by_state.len()],
            residues: (0..groups * groups)
                .flat_map(|block| by_state.iter().map(move |blocks| blocks[block]))
                .collect(),
        }
    }

    /// Gives up its residues for `other`'s if they are equal.
    pub fn share_with(&mut self, other: &Self) {
        if !Rc::ptr_eq(&self.residues, &other.residues) && self.residues == other.residues {
            self.residues = other.residues.clone();
        }
    }

    /// Adds the part of the output that is due to this step's input.
    #[inline(always)]
    pub fn add_direct(
        &self,
        simd: impl Arithmetic,
        input: &[Group<ENDS>],
        output: &mut [Group<ENDS>],
    ) {
        add_products(simd, &self.direct, input, output);
    }

    /// Adds the part of the output that is due to the inputs fed so far.
    #[inline(always)]
    pub fn add_history(&self, simd: impl Arithmetic, output: &mut [Group<ENDS>]) {
        add_products(simd, &self.residues, &self.states, output);
    }

    #[inline(always)]
    pub fn feed(&mut self, simd: impl Arithmetic, input: &[Group<ENDS>]) {
        let per_group = self.real_decays.len() + 2 * self.complex_decays.len();
        for (group, &input) in input[..self.groups].iter().enumerate() {
            let (real, complex) =
                self.states[group * per_group..][..per_group].split_at_mut(self.real_decays.len());
            for (state, decay) in real.iter_mut().zip(&self.real_decays) {
                *state = decay_real(simd, decay.lanes(simd), *state, input);
            }
            for (state, [cosine, sine]) in
                complex.as_chunks_mut().0.iter_mut().zip(&self.complex_decays)
            {
                *state = decay_complex(simd, [cosine.lanes(simd), sine.lanes(simd)], *state, input);
            }
        }
    }

    /// The whole output for inputs that are known some steps ahead, group after group in each
    /// step. It takes one pole at a time through all the steps, so that the pole's residue and
    /// state never leave the registers.
    #[inline(always)]
    pub fn add_stretch(
        &mut self,
        simd: impl Arithmetic,
        inputs: &[Group<ENDS>],
        outputs: &mut [Group<ENDS>],
    ) {
        let (groups, real_poles) = (self.groups, self.real_decays.len());
        let per_group = real_poles + 2 * self.complex_decays.len();
        let steps = inputs.len() / groups;
        for step in 0..steps {
            self.add_direct(
                simd,
                &inputs[step * groups..][..groups],
                &mut outputs[step * groups..][..groups],
            );
        }
        for (row, column) in (0..groups).flat_map(|row| std::iter::repeat(row).zip(0..groups)) {
            let residues = self.residues[(row * groups + column) * per_group..][..per_group]
                .split_at(real_poles);
            let states = self.states[column * per_group..][..per_group].split_at_mut(real_poles);
            // Each row runs the same recursions again, and the last one keeps their result.
            let is_last = row + 1 == groups;
            for ((kept, &residue), decay) in
                states.0.iter_mut().zip(residues.0).zip(&self.real_decays)
            {
                let (mut state, decay) = (*kept, decay.lanes(simd));
                for step in 0..steps {
                    let output = &mut outputs[step * groups + row];
                    *output = add_product(simd, *output, &residue, state);
                    state = decay_real(simd, decay, state, inputs[step * groups + column]);
                }
                if is_last {
                    *kept = state;
                }
            }
            let complex = states.1.as_chunks_mut().0.iter_mut().zip(residues.1.as_chunks().0);
            for ((kept, [of_real, of_imaginary]), [cosine, sine]) in
                complex.zip(&self.complex_decays)
            {
                let (mut state, decay) = (*kept, [cosine.lanes(simd), sine.lanes(simd)]);
                for step in 0..steps {
                    let output = &mut outputs[step * groups + row];
                    *output = add_product(
                        simd,
                        add_product(simd, *output, of_real, state[0]),
                        of_imaginary,
                        state[1],
                    );
                    state = decay_complex(simd, decay, state, inputs[step * groups + column]);
                }
                if is_last {
                    *kept = state;
                }
            }
        }
    }
}

#[inline(always)]
fn decay_real<const ENDS: usize>(
    simd: impl Arithmetic,
    decay: Lanes,
    state: Group<ENDS>,
    mut input: Group<ENDS>,
) -> Group<ENDS> {
    for end in 0..ENDS {
        input[end] = simd.add_scaled(input[end], decay, state[end]);
    }
    input
}

#[inline(always)]
fn decay_complex<const ENDS: usize>(
    simd: impl Arithmetic,
    [cosine, sine]: [Lanes; 2],
    [mut real, mut imaginary]: [Group<ENDS>; 2],
    input: Group<ENDS>,
) -> [Group<ENDS>; 2] {
    for end in 0..ENDS {
        for phase in 0..3 {
            let (x, y) = (real[end][phase], imaginary[end][phase]);
            real[end][phase] = simd.mul_sub(sine, y, simd.mul_add(cosine, x, input[end][phase]));
            imaginary[end][phase] = simd.mul_add(sine, x, simd.mul(cosine, y));
        }
    }
    [real, imaginary]
}

#[inline(always)]
fn add_product<const ENDS: usize>(
    simd: impl Arithmetic,
    mut sums: Group<ENDS>,
    block: &Block<impl Coefficient>,
    input: Group<ENDS>,
) -> Group<ENDS> {
    for end in 0..ENDS {
        sums[end] = simd.add_product(sums[end], block, input[end]);
    }
    sums
}

/// output += matrix · input, for a matrix stored by rows of blocks.
#[inline(always)]
pub(super) fn add_products<const ENDS: usize>(
    simd: impl Arithmetic,
    matrix: &[Block<impl Coefficient>],
    input: &[Group<ENDS>],
    output: &mut [Group<ENDS>],
) {
    for (row, output) in output.iter_mut().enumerate() {
        let mut sums = *output;
        for (block, input) in matrix[row * input.len()..].iter().zip(input) {
            sums = add_product(simd, sums, block, *input);
        }
        *output = sums;
    }
}
