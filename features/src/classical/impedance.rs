//! One-ended impedance methods.
//!
//! A fault is a resistance, so its voltage is in phase with its current: Im(V(x)·P*) = 0. The fault
//! current cannot be measured from one end, and the methods differ only in the polarising current P
//! that stands in for it. Unlike a relay's formulas, V(x) is taken on the distributed line.

use num_complex::Complex64;

use super::observation::{
    Observation, Phasors, brevity, cross, falling_root, settled, windows, with_spread,
};
use super::{Estimate, FaultedPhases, Inapplicable, Route, Terminal, root_sum_square};

/// The usual error of line data and instrument transformers, as a share of the distance. The
/// impedance of the earth's path is the least well known.
const PHASE_LOOP_ERROR: f64 = 0.025;
const EARTH_LOOP_ERROR: f64 = 0.06;
/// Within a cable, the sheaths' currents depend on the fault and on the far end's infeed, and the
/// route leaves them out. This is the usual error there, as a share of the cable's length.
const CABLE_ERROR: f64 = 1.0;
/// The least uncertainty, as a share of the route.
const FLOOR: f64 = 0.006;
/// What a window of a fifth of a cycle adds to that.
const BRIEF_ERROR: f64 = 0.15;
/// The usual angle between the superimposed current and the fault's, in radians.
const INFEED_ANGLE: f64 = 0.07;

#[derive(Clone, Copy)]
enum Polarisation {
    LoopCurrent,
    Superimposed,
    Corrected,
}

/// The reactance method: P is the loop current, with residual compensation for an earth fault.
pub fn reactance(
    route: &Route,
    terminal: &Terminal,
    phases: FaultedPhases,
) -> Result<Estimate, Inapplicable> {
    locate(route, terminal, phases, Polarisation::LoopCurrent)
}

/// Takagi's method: P is the superimposed current without its zero sequence, which load does not
/// affect.
pub fn takagi(
    route: &Route,
    terminal: &Terminal,
    phases: FaultedPhases,
) -> Result<Estimate, Inapplicable> {
    locate(route, terminal, phases, Polarisation::Superimposed)
}

/// The modified Takagi method: P is the zero-sequence current for a fault of one phase, otherwise
/// Takagi's, turned by the angle of this end's share of the fault current. For that angle, the far
/// source is taken to equal the near one, which is measured.
pub fn modified_takagi(
    route: &Route,
    terminal: &Terminal,
    phases: FaultedPhases,
) -> Result<Estimate, Inapplicable> {
    locate(route, terminal, phases, Polarisation::Corrected)
}

fn locate(
    route: &Route,
    terminal: &Terminal,
    phases: FaultedPhases,
    polarisation: Polarisation,
) -> Result<Estimate, Inapplicable> {
    let (voltage, current) = terminal.both()?;
    let sampling = terminal.sampling;
    let loops = windows(settled(terminal), route, sampling)?.map(|window| FaultLoop {
        route,
        phases,
        is_reversed: terminal.is_reversed,
        total: Observation::new(&voltage.total, &current.total, &window, sampling),
        superimposed: Observation::new(
            &voltage.superimposed,
            &current.superimposed,
            &window,
            sampling,
        ),
    });
    let roots =
        loops.each_ref().map(|l| falling_root(route, |x| l.quadrature_voltage(x, polarisation)));
    if roots[0].is_none() && loops[0].is_reactive_at(route.length()) {
        return Err(Inapplicable::FarBeyond);
    }
    let (distance, spread) = with_spread(roots, route)?;
    let errors = [
        (FLOOR + BRIEF_ERROR * brevity(&settled(terminal), sampling)) * route.length(),
        spread,
        CABLE_ERROR * route.cable_near(distance),
        loops[0].data_error(distance),
        loops[0].resistance_error(distance, polarisation),
    ];
    Ok(Estimate { distance, uncertainty: root_sum_square(&errors) })
}

struct FaultLoop<'a> {
    route: &'a Route,
    phases: FaultedPhases,
    is_reversed: bool,
    total: Observation,
    superimposed: Observation,
}

impl FaultLoop<'_> {
    fn of(&self, phasors: &Phasors) -> Complex64 {
        self.phases.in_loop(phasors, self.is_reversed)
    }

    fn is_earth_loop(&self) -> bool {
        matches!(self.phases, FaultedPhases::One { .. })
    }

    fn voltage(&self, distance: f64) -> Complex64 {
        self.of(&self.total.at(self.route, distance).voltage)
    }

    /// The part of the loop voltage at `distance` that leads the polarising current.
    fn quadrature_voltage(&self, distance: f64, polarisation: Polarisation) -> f64 {
        let current = self.polarising_current(distance, polarisation);
        cross(self.voltage(distance), current) / current.norm()
    }

    /// Whether more line lies beyond `distance`: no resistance would turn the voltage by 30°.
    fn is_reactive_at(&self, distance: f64) -> bool {
        self.quadrature_voltage(distance, Polarisation::Superimposed)
            > 0.5 * self.voltage(distance).norm()
    }

    fn polarising_current(&self, distance: f64, polarisation: Polarisation) -> Complex64 {
        let zero_sequence = |phasors: &Phasors| phasors.iter().sum::<Complex64>() / 3.0;
        let residual = |phasors: &Phasors| zero_sequence(phasors) * f64::from(self.is_earth_loop());
        let superimposed = || self.superimposed.at(self.route, distance).current;
        match polarisation {
            Polarisation::LoopCurrent => {
                let current = self.total.at(self.route, 0.0).current;
                let [positive, zero] = self.route.sections()[0].sequence_impedances();
                self.of(&current) + (zero / positive - 1.0) * residual(&current)
            }
            Polarisation::Superimposed => {
                let current = superimposed();
                self.of(&current) - residual(&current)
            }
            Polarisation::Corrected => {
                let mode =
                    |p: &Phasors| if self.is_earth_loop() { zero_sequence(p) } else { self.of(p) };
                let source = self.superimposed.source_impedance(mode);
                let line_to = |distance: f64| {
                    let on_line = distance.clamp(0.0, self.route.length());
                    self.route.impedances_to(on_line)[usize::from(self.is_earth_loop())]
                };
                let whole = line_to(self.route.length());
                let share = (source + whole - line_to(distance)) / (2.0 * source + whole);
                mode(&superimposed()) / share
            }
        }
    }

    /// What wrong line data, and a parallel circuit's unknown current, may add.
    fn data_error(&self, distance: f64) -> f64 {
        let stretches = self.route.stretches(distance).map(|(section, length)| {
            let [positive, zero] = section.sequence_impedances();
            let coupling = section.coupling / (2.0 * positive + zero).norm();
            length.abs()
                * if self.is_earth_loop() { EARTH_LOOP_ERROR + coupling } else { PHASE_LOOP_ERROR }
        });
        stretches.sum()
    }

    /// How far the fault's voltage moves the root when P is out of phase with the fault's current.
    fn resistance_error(&self, distance: f64, polarisation: Polarisation) -> f64 {
        let [own, takagi] = [polarisation, Polarisation::Superimposed]
            .map(|p| self.polarising_current(distance, p));
        let angle = INFEED_ANGLE + (own / takagi).arg().abs();
        let step = 0.01 * self.route.length();
        let [before, after] =
            [-step, step].map(|step| self.quadrature_voltage(distance + step, polarisation));
        let error = self.voltage(distance).norm() * angle * 2.0 * step / (before - after).abs();
        error.min(self.route.length())
    }
}
