//! Which parts of a case are live, and which generator sets each part's angle.

use num_complex::Complex64;

use super::study::{Branch, Control, Generator, Refusal, Study};

/// For each bus, how many of the branches that `joins` lie between it and the nearest of `starts`.
pub(super) fn hops(study: &Study, starts: &[usize], joins: impl Fn(&Branch) -> bool) -> Vec<usize> {
    let mut hops = vec![usize::MAX; study.buses.len()];
    starts.iter().for_each(|&bus| hops[bus] = 0);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for branch in study.branches.iter().filter(|branch| joins(branch)) {
            let reach =
                branch.ends.map(|bus| hops[bus]).into_iter().min().unwrap_or(0).saturating_add(1);
            for bus in branch.ends {
                has_changed |= reach < hops[bus];
                hops[bus] = hops[bus].min(reach);
            }
        }
    }
    hops
}

pub(super) fn is_closed(branch: &Branch) -> bool {
    branch.in_service && branch.is_open == [false; 2]
}

/// Gives each island with a generator a slack, and takes the other islands out of service.
pub(super) fn settle(study: &mut Study) -> Result<(), Refusal> {
    negative_loads_generate(study);
    follow_buses(study);
    let mut appointed = Vec::new();
    let live = loop {
        let running = study.generators.iter().filter(|generator| generator.in_service);
        let slacks = running.filter(|it| matches!(it.control, Control::Slack { .. }));
        let hops = hops(study, &Vec::from_iter(slacks.map(|slack| slack.bus)), is_closed);
        let candidate = study.generators.iter_mut().find_map(|it| match it.control {
            Control::Voltage(voltage_pu) if it.in_service && hops[it.bus] == usize::MAX => {
                Some((it, voltage_pu))
            }
            _ => None,
        });
        let Some((generator, voltage_pu)) = candidate else { break hops };
        generator.control = Control::Slack { voltage_pu, angle_deg: 0.0 };
        appointed.push(study.buses[generator.bus].name.clone());
    };
    study.warn_of(
        "a part of the network had no slack, so the generator at this bus is one",
        &appointed,
    );
    if live.iter().all(|&hops| hops == usize::MAX) {
        return Err((
            "no generator that holds a voltage is in service".to_owned(),
            "give the case a slack",
        ));
    }
    let mut dead = Vec::new();
    for (bus, hops) in study.buses.iter_mut().zip(live) {
        if hops == usize::MAX {
            bus.in_service = false;
            dead.push(bus.name.clone());
        }
    }
    study.warn_of("these buses are out of service or have no supply, so all that is on them has `enabled = false`", &dead);
    follow_buses(study);
    hold_one_voltage(study);
    Ok(())
}

/// No passive element delivers power.
fn negative_loads_generate(study: &mut Study) {
    let mut names = Vec::new();
    for demand in study.loads.iter_mut().chain(&mut study.shunts).filter(|it| it.power.re < 0.0) {
        let power = -std::mem::replace(&mut demand.power, Complex64::ZERO);
        let generator = Generator::new(demand.bus, power, Control::Power, demand.in_service);
        study.generators.push(Generator { is_static: true, ..generator });
        names.push(study.buses[demand.bus].name.clone());
    }
    study.warn_of("a negative load became a source of constant power at the buses", &names);
}

fn follow_buses(study: &mut Study) {
    let is_on = |bus: usize| study.buses[bus].in_service;
    for branch in &mut study.branches {
        // A line that is open at its dead end still draws its charging current.
        let is_fed = |end: usize| is_on(branch.ends[end]) && !branch.is_open[end];
        let is_whole = (0..2).all(|end| is_fed(end) || branch.is_open[end]);
        branch.in_service &= is_whole && (is_fed(0) || is_fed(1));
    }
    study.generators.iter_mut().for_each(|it| it.in_service &= is_on(it.bus));
    study.loads.iter_mut().chain(&mut study.shunts).for_each(|it| it.in_service &= is_on(it.bus));
}

/// The last generator at a bus sets its voltage, as in MATPOWER.
fn hold_one_voltage(study: &mut Study) {
    let (mut held, mut names) = (vec![None; study.buses.len()], Vec::new());
    for generator in study.generators.iter_mut().rev().filter(|it| it.in_service) {
        if let Control::Slack { voltage_pu, .. } | Control::Voltage(voltage_pu) =
            &mut generator.control
        {
            let last = *held[generator.bus].get_or_insert(*voltage_pu);
            if std::mem::replace(voltage_pu, last) != last {
                names.push(study.buses[generator.bus].name.clone());
            }
        }
    }
    names.dedup();
    study.warn_of(
        "generators ask for different voltages, and the last one's is taken, at the buses",
        &names,
    );
}
