//! What a drawn current does at the recorders, against the chain matrix of a long line.

use faultwave_simulator::*;
use num_complex::Complex64;

use crate::networks::*;

#[test]
fn a_drawn_current_divides_as_the_long_line_equations_say() {
    let mut case = two_sources(sequence_line(true), 400e3);
    case.network.lines[0].model = LineModel::FrequencyDependent;
    let transfer = case.transfers().unwrap().on_line(0, 0, 0.3);
    let zero = ([0.275e-3, 1.0267e-3], 8.5e-12, [2.33, 26.6]);
    let positive = ([0.0275e-3, 0.315e-3], 13e-12, [1.31, 15.0]);
    for (sequence, (series, capacitance, source)) in
        [zero, positive, positive].into_iter().enumerate()
    {
        let [series, source] = [series, source].map(|[r, x]| Complex64::new(r, x));
        let shunt = Complex64::new(0.0, OMEGA * capacitance);
        let (gamma, surge) = ((series * shunt).sqrt(), (series / shunt).sqrt());
        // At the place, for one ampere that flows on into the source so far away.
        let state = |metres: f64| {
            let (cosh, sinh) = ((gamma * metres).cosh(), (gamma * metres).sinh());
            (cosh * source + sinh * surge, cosh + sinh * source / surge)
        };
        let [near, far] = [120e3, 280e3].map(state);
        let impedance = (near.1 / near.0 + far.1 / far.0).inv();
        let current = impedance / near.0;
        let [voltages, currents] = transfer.recorders[0];
        let found = [transfer.impedances[sequence], currents[sequence], voltages[sequence]];
        for (found, exact) in found.into_iter().zip([impedance, current, -current * source]) {
            assert!((found / exact - 1.0).norm() < 1e-5, "{sequence}: {found}, {exact}");
        }
    }
}
