//! Cables whose fits or whose isolation are hard on either solver.

use std::sync::Arc;

use faultwave_simulator::*;

use crate::networks::*;

/// 138 kV polyethylene cables in touching trefoil, a circuit every half metre.
fn trefoils(circuits: u32, length: f64) -> Case {
    let mut insulation = Dielectric::new(37e-3, 2.4);
    (insulation.inner_screen, insulation.outer_screen) = (1.5e-3, 1.3e-3);
    let layers = vec![
        (Metal::new(17e-3, 2.2e-8), insulation),
        (Metal::new(37.6e-3, 2.8e-8), Dielectric::new(42e-3, 2.3)),
    ];
    let trefoil = |circuit: u32| {
        [(-0.043, 1.275), (0.0, 1.2), (0.043, 1.275)]
            .map(|(x, depth)| (x + 0.5 * f64::from(circuit), depth))
    };
    let cables = Cables::new((0..circuits).flat_map(trefoil).collect(), layers, 250.0);
    let mut case = two_sources(Arc::new(LineType::cable(cables).unwrap()), length);
    case.network.sources[0].angle = 0.05;
    case
}

#[test]
fn a_double_circuit_is_fitted_for_a_megahertz() {
    let mut case = faulted(trefoils(2, 4e3), 4900.0 / 11.0, "AG", 0.0);
    case.network.frequency = 60.0;
    case.recorders[0] = Recorder::new(from_end(), 1e6, 0.0, 0.3e-3);
    let exact = solve_in_frequency_domain(&case).unwrap();
    let error = case.relative_error(&simulate(&case, Some(0.2e-6)), &exact).unwrap();
    assert!(error < 0.005, "{error}");
}

/// What the frequency-domain solver does after the record's end must not wrap round to its start.
#[test]
fn isolating_a_short_cable_changes_nothing_before_the_command() {
    let mut closed = faulted(trefoils(1, 120.0), 80.0, "BC", 0.0);
    closed.recorders[0] = Recorder::new(from_end(), 2e3, 0.0, 0.025);
    let opened = with_breaker(closed.clone(), End::From, Schedule::new(true, vec![0.008]));
    let opened = with_breaker(opened, End::To, Schedule::new(true, vec![0.01]));
    let [closed, opened] = [closed, opened].map(|case| {
        during(&case, &solve_in_frequency_domain(&case).unwrap(), Channel::Vb, 0.0, 0.007)
    });
    for (closed, opened) in closed.into_iter().zip(opened) {
        assert!((closed - opened).abs() < 1e-3 * PEAK, "{opened} against {closed}");
    }
}
