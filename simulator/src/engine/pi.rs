//! A pi section, whose Z and Y may depend on frequency. It is the pi model, and it stands
//! in for any line that a wave crosses in under two steps.

use super::convolution::{Convolution, Group, add_products};
use super::element::{Companion, Element, LineElement, by_group};
use super::lanes::{Arithmetic, Block, Each, Lanes, Triple, ZERO, pack_blocks};
use crate::circuit::Terminal;
use crate::fitting::{Immittance, Recursion};
use crate::matrix::{RealMatrix, inverse};
use crate::nodal::Nodal;

#[derive(Clone)]
pub(super) struct PiCompanion {
    pub ends: [Vec<Terminal>; 2],
    series_impedance: Recursion,
    series_conductance: RealMatrix,
    shunt_admittance: Recursion,
}

impl PiCompanion {
    /// From Z and Y per metre. The ends are left for the caller to set.
    pub fn new([impedance, admittance]: &[Immittance; 2], length: f64, time_step: f64) -> Self {
        let series_impedance = impedance.discretise(length, time_step);
        let shunt_admittance = admittance.discretise(length / 2.0, time_step);
        Self {
            ends: Default::default(),
            series_conductance: inverse(&series_impedance.direct),
            series_impedance,
            shunt_admittance,
        }
    }
}

impl Companion for PiCompanion {
    fn terminals(&self) -> impl Iterator<Item = Terminal> + Clone {
        self.ends.iter().flatten().copied()
    }

    fn stamp(&self, nodal: &mut Nodal<f64>) {
        for (near, far) in [(&self.ends[0], &self.ends[1]), (&self.ends[1], &self.ends[0])] {
            nodal.add(near, near, |row, column| {
                self.series_conductance[(row, column)] + self.shunt_admittance.direct[(row, column)]
            });
            nodal.add(near, far, |row, column| -self.series_conductance[(row, column)]);
        }
    }
}

pub(super) struct PiElement {
    /// For each group of conductors, its terminal at each end.
    terminals: Vec<[Terminal; 2]>,
    series_impedance: Convolution<Lanes, 1>,
    series_conductance: Vec<Block>,
    shunt_admittance: Convolution<Lanes, 2>,
    /// The voltage that the series impedance remembers.
    remembered_drop: Vec<Group<1>>,
    series_current: Vec<Group<1>>,
    /// Into the capacitances; only its history is known between steps.
    shunt_current: Vec<Group<2>>,
    end_voltages: Vec<Group<2>>,
    currents: Vec<Group<2>>,
}

impl Element for PiElement {
    type Companion = PiCompanion;

    fn pack(each: Each<PiCompanion>) -> Self {
        let from = &each[0].ends[0];
        let (along, at_ends) = (vec![[[ZERO; 3]]; from.len()], vec![[[ZERO; 3]; 2]; from.len()]);
        Self {
            terminals: by_group(&each[0].ends),
            series_impedance: Convolution::new(each.map(|lane| &lane.series_impedance)),
            series_conductance: pack_blocks(each, from.len(), |lane, row, column| {
                lane.series_conductance[(row, column)]
            }),
            shunt_admittance: Convolution::new(each.map(|lane| &lane.shunt_admittance)),
            remembered_drop: along.clone(),
            series_current: along,
            shunt_current: at_ends.clone(),
            end_voltages: at_ends.clone(),
            currents: at_ends,
        }
    }

    fn share_with(&mut self, earlier: &Self) {
        self.series_impedance.share_with(&earlier.series_impedance);
        self.shunt_admittance.share_with(&earlier.shunt_admittance);
    }

    #[inline(always)]
    fn after_step(&mut self, simd: impl Arithmetic, _: usize, voltages: &[Triple]) {
        let Self {
            remembered_drop: drop,
            series_current: series,
            shunt_current: shunt,
            end_voltages,
            ..
        } = self;
        for (group, &[from, to]) in self.terminals.iter().enumerate() {
            end_voltages[group] = [voltages[from], voltages[to]];
            drop[group] = [simd.sub3(simd.sub3(voltages[from], voltages[to]), drop[group][0])];
            series[group] = [[ZERO; 3]];
        }
        add_products(simd, &self.series_conductance, drop, series);
        self.shunt_admittance.add_direct(simd, end_voltages, shunt);
        self.series_impedance.feed(simd, series);
        self.shunt_admittance.feed(simd, end_voltages);
        for (group, currents) in self.currents.iter_mut().enumerate() {
            *currents = [
                simd.add3(shunt[group][0], series[group][0]),
                simd.sub3(shunt[group][1], series[group][0]),
            ];
            (drop[group], series[group], shunt[group]) = ([[ZERO; 3]], [[ZERO; 3]], [[ZERO; 3]; 2]);
        }

        self.series_impedance.add_history(simd, drop);
        self.shunt_admittance.add_history(simd, shunt);
        add_products(simd, &self.series_conductance, drop, series);
    }

    #[inline(always)]
    fn before_step(&self, simd: impl Arithmetic, injected: &mut [Triple]) {
        let (series, shunt) = (&self.series_current, &self.shunt_current);
        for (group, &[from, to]) in self.terminals.iter().enumerate() {
            injected[from] =
                simd.add3(simd.sub3(injected[from], shunt[group][0]), series[group][0]);
            injected[to] = simd.sub3(simd.sub3(injected[to], shunt[group][1]), series[group][0]);
        }
    }
}

impl LineElement for PiElement {
    #[inline(always)]
    fn current(
        &self,
        _: impl Arithmetic,
        end: usize,
        group: usize,
        _: usize,
        _: &[Triple],
    ) -> Triple {
        self.currents[group][end]
    }
}
