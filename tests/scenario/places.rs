//! Faults on any line, at a share of its length, and on any bus.

use crate::refusals::check;
use crate::*;

/// S to R is 100 km. These add 300 km and 50 km, and a line that is out of service.
const MORE_LINES: &str = "
    line.L2 = { from = 'R', to = '7', length_km = 300, type = 'plain' }
    line.L3 = { from = '7', to = 'S', length_km = 50, type = 'plain' }
    line.L4 = { from = '7', to = 'X', length_km = 50, type = 'plain', enabled = false }
";

fn meshed(axes: &str) -> Set {
    only_set(&format!("{MORE_LINES}[sets.a]\n{axes}"))
}

#[test]
fn a_share_of_each_line_is_labelled_in_kilometres() {
    let set = meshed("fault.line = 'all'\nfault.location_percent = [10, 100]");
    assert_eq!(texts(&set, "fault.line"), ["L1", "L1", "L2", "L2", "L3", "L3"]);
    assert_eq!(numbers(&set, "fault.location_km"), [10.0, 100.0, 30.0, 300.0, 5.0, 50.0]);
    let fault = set.case(2).unwrap().fault.unwrap();
    assert_eq!((fault.line, fault.distance), (1, 30e3));
}

#[test]
fn the_label_follows_a_drawn_length_along_several_lines() {
    let set = meshed(
        "draws = 20
        fault.line = [['L1', 'L2']]
        line.L2.length_km = { uniform = [200, 300] }
        fault.location_percent = { uniform = [40, 100] }",
    );
    for (number, km) in numbers(&set, "fault.location_km").into_iter().enumerate() {
        assert_close(1e3 * km, 100e3 + set.case(number).unwrap().fault.unwrap().distance, 1e-9);
    }
}

#[test]
fn lines_are_drawn_by_their_weights() {
    for (choice, shares) in [
        ("choice = 'all'", [1.0, 1.0, 1.0]),
        ("choice = 'all', weights = 'length'", [100.0, 300.0, 50.0]),
        ("choice = ['L1', 'L2', 'L3'], weights = [5, 1, 2]", [5.0, 1.0, 2.0]),
    ] {
        let set = meshed(&format!("draws = 20000\nfault.line = {{ {choice} }}"));
        let lines = texts(&set, "fault.line");
        for (name, share) in ["L1", "L2", "L3"].into_iter().zip(shares) {
            let count = lines.iter().filter(|&&line| line == name).count();
            assert_close(count as f64 / 20e3, share / shares.iter().sum::<f64>(), 0.06);
        }
    }
}

#[test]
fn a_bus_takes_the_place_of_the_line_around_it() {
    let set = meshed(
        "fault.line = 'all'
        fault.location_percent = 50
        union = [{}, { fault.bus = 'all' }, { fault.bus = [false, 7], fault.line = 'L1' }]",
    );
    assert_eq!(texts(&set, "fault.line"), ["L1", "L2", "L3", "", "", "", "L1", ""]);
    assert_eq!(texts(&set, "fault.bus"), ["", "", "", "S", "R", "7", "false", "7"]);
    for (number, km) in numbers(&set, "fault.location_km").into_iter().enumerate() {
        assert_eq!(km.is_nan(), set.case(number).unwrap().fault.unwrap().bus.is_some());
    }
    let case = set.case(4).unwrap();
    assert_eq!(case.fault.unwrap().bus, Some(case.network.sources[1].bus));
}

#[test]
fn a_bad_place_is_refused() {
    for (axes, words) in [
        ("fault.location_percent = 101", "from 0 to 100"),
        ("fault.location_km = 5\nfault.location_percent = 5", "given twice"),
        ("fault.bus = 'Q'", "nothing feeds bus `Q`"),
        ("fault.bus = 'S'\nfault.other_circuit.phases = 'A'", "a bus has no circuits"),
        ("fault.line = { choice = 'all', weights = [1, 2] }", "a number for each"),
        ("fault.bus = { choice = 'all', weights = 'length' }", "if they are lines"),
        ("fault.line = { choice = ['L9'], weights = 'length' }", "no line `L9`"),
    ] {
        let culprit = axes.lines().last().unwrap();
        check(&format!("{TWO_SOURCES}[sets.a]\ndraws = 2\n{axes}"), culprit, words);
    }
}
