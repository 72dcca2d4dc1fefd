//! MATPOWER and PSS/E RAW files, which `powerio-tx` parses.

use std::collections::HashMap;

use num_complex::Complex64;
use powerio_core::{Diagnostic, DiagnosticSeverity, Source};
use powerio_tx::network::{self, BalancedNetwork, BusId, BusType, LoadVoltageModel};

use super::study::{Branch, Bus, Control, Demand, Generator, NO_LIMIT_MW, Study, Windings};
use crate::ScenarioError;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Matpower,
    Psse,
}

/// The parts of a RAW file that have no bearing on the circuit.
const NO_EQUIPMENT: [&str; 5] =
    ["system wide", "ZONE section", "OWNER section", "AREA section", "TRANSFER section"];

pub(super) fn read(name: &str, text: &str, format: Format) -> Result<Study, ScenarioError> {
    let (token, help) = match format {
        Format::Matpower => {
            ("matpower", "give a case in MATPOWER's format 2, as `savecase` writes it")
        }
        Format::Psse => ("psse", "give a PSS/E RAW file of revision 32 to 35"),
    };
    // Some RAW files have comments in C's style, which the parser does not know.
    let rows = || {
        text.split_inclusive('\n').filter(|row| format != Format::Psse || !row.starts_with("//"))
    };
    let refuse = |message: &str, offset: Option<usize>| {
        let mut ends = rows().scan(0, |end, row| Some((*end += row.len(), *end).1).zip(Some(row)));
        let row = offset.and_then(|offset| ends.find(|&(end, _)| end > offset)).map(|(_, row)| row);
        at_row(name, text, row, message, help)
    };
    let parse = || {
        let source = Source::from_memory("case", String::from_iter(rows()).into_bytes())?;
        powerio_tx::parse(source.with_format(powerio_tx::parse_format_id(token)?))
    };
    let module = parse().map_err(|error| {
        match error.diagnostics().iter().find(|it| it.severity() == DiagnosticSeverity::Error) {
            Some(diagnostic) => refuse(diagnostic.message(), offset(diagnostic)),
            None => refuse(&error.to_string(), None),
        }
    })?;
    let mut study = Study::default();
    for diagnostic in
        module.diagnostics().iter().filter(|it| it.severity() >= DiagnosticSeverity::Warning)
    {
        if diagnostic.code() == "READ.MATPOWER.INDEXED_ASSIGNMENT" {
            return Err(refuse(
                "this statement changes the case, and only MATLAB can run it",
                offset(diagnostic),
            ));
        }
        if NO_EQUIPMENT.iter().any(|part| diagnostic.message().contains(part)) {
            continue;
        }
        study.warnings.push(match diagnostic.message().split_once(" is not modeled") {
            Some((part, _)) => format!("the {part} is left out"),
            None => diagnostic.message().to_owned(),
        });
    }
    let mut network = module.into_value();
    network.apply_impedance_correction();
    network.check_base_mva().map_err(|error| refuse(&error.to_string(), None))?;
    if format == Format::Psse {
        study.frequency_hz = network.base_frequency();
    }
    for bus in network.buses() {
        let in_service = bus.kind != BusType::Isolated;
        study.buses.push(Bus { name: bus.id.0.to_string(), kv: bus.base_kv, in_service });
    }
    let places = network.buses().iter().zip(0..).map(|(bus, place)| (bus.id, place)).collect();
    let mut reader = Reader { network: &network, places, study };
    reader.add_branches();
    reader.add_generators();
    reader.add_demands(format);
    Ok(reader.study)
}

fn offset(diagnostic: &Diagnostic) -> Option<usize> {
    diagnostic.spans().first().map(|span| span.byte_start() as usize)
}

/// An error at `row` of the text, or else at the row that its message points to.
pub(super) fn at_row(
    name: &str,
    text: &str,
    row: Option<&str>,
    message: &str,
    help: &str,
) -> ScenarioError {
    let Some(row) = row.or_else(|| row_of(text, message)) else {
        return ScenarioError::new(name, message, help);
    };
    let start = row.as_ptr() as usize - text.as_ptr() as usize;
    ScenarioError::in_text(name, text, start..start + row.trim_end().len(), message, help)
}

/// The parser keeps no lines, but a row begins with the numbers of its buses.
fn row_of<'a>(text: &'a str, message: &str) -> Option<&'a str> {
    let word_after = |words: &str| message.split_once(words)?.1.split(' ').next();
    let mut rows = text.lines().filter_map(|row| {
        let mut fields = row.split([' ', '\t', ',']).filter(|field| !field.is_empty());
        Some(([fields.next()?, fields.next()?], row))
    });
    let found = if let Some(bus) = word_after("unknown bus ") {
        rows.find(|(first, _)| first.contains(&bus))
    } else if let Some(bus) = word_after("duplicate bus id ") {
        rows.filter(|(first, _)| first[0] == bus).nth(1)
    } else if let Some((from, to)) = word_after("branch ").and_then(|name| name.split_once('-')) {
        // The table of branches comes after that of the buses, whose second number is a type.
        rows.rfind(|(first, _)| *first == [from, to])
    } else {
        let bus = word_after("bus ")?;
        rows.find(|(first, _)| first[0] == bus)
    };
    found.map(|(_, row)| row)
}

struct Reader<'a> {
    network: &'a BalancedNetwork,
    /// The parser has checked that every bus is there.
    places: HashMap<BusId, usize>,
    study: Study,
}

impl Reader<'_> {
    fn branch(&self, branch: &network::Branch) -> Branch {
        let (base, charging) = (self.network.base_mva(), branch.calc_terminal_charging());
        let group = branch.extras.get("psse_vecgrp").and_then(|group| group.as_str());
        Branch {
            ends: [branch.from, branch.to].map(|bus| self.places[&bus]),
            impedance: Complex64::new(branch.r, branch.x) / base,
            charging: [(charging.g_fr, charging.b_fr), (charging.g_to, charging.b_to)]
                .map(|(g, b)| Complex64::new(g, b) * base),
            winding: branch.is_transformer().then(|| Windings {
                connections: group.map(str::to_owned),
                ..Windings::new(branch.calc_effective_tap(), branch.shift)
            }),
            in_service: branch.in_service,
            ..Branch::default()
        }
    }

    fn add_branches(&mut self) {
        self.study.branches = self.network.branches().iter().map(|it| self.branch(it)).collect();
        for switch in self.network.switches() {
            let ends = [switch.from, switch.to].map(|bus| self.places[&bus]);
            self.study.branches.push(Branch {
                ends,
                in_service: switch.closed,
                ..Branch::default()
            });
        }
        for unit in self.network.transformers_3w() {
            let legs = unit.to_star_expansion(unit.windings[0].bus).1.map(|leg| self.branch(&leg));
            let bus = self.study.add_star(legs);
            let power = Complex64::new(unit.mag_g, -unit.mag_b) * self.network.base_mva();
            self.study.shunts.push(Demand { bus, power, in_service: unit.in_service });
        }
        let regulated =
            self.network.branches().iter().zip(&self.study.branches).filter(|(it, _)| {
                it.control
                    .as_ref()
                    .is_some_and(|it| it.mode != network::TransformerControlMode::Fixed)
            });
        let regulated = Vec::from_iter(regulated.map(|(_, branch)| self.study.branch_name(branch)));
        self.study.warn_of(
            "the taps stay where they are, with no control, on the transformers",
            &regulated,
        );
    }

    fn add_generators(&mut self) {
        let details =
            self.network.detailed_connectivity().iter().flat_map(|it| &it.component_metadata);
        let details = details.filter(|it| it.component.component_type() == "generator");
        let details: HashMap<_, _> =
            details.map(|it| (it.component.local_id(), &it.properties)).collect();
        let (mut has_slack, mut remote) = (vec![false; self.places.len()], Vec::new());
        for machine in self.network.generators() {
            let (place, voltage_pu) = (self.places[&machine.bus], machine.vg);
            let bus = &self.network.buses()[place];
            let control = match bus.kind {
                BusType::Ref
                    if machine.in_service && !std::mem::replace(&mut has_slack[place], true) =>
                {
                    Control::Slack { voltage_pu, angle_deg: bus.va }
                }
                BusType::Ref | BusType::Pv => Control::Voltage(voltage_pu),
                _ => Control::Power,
            };
            if machine.regulated_bus.is_some_and(|other| other != machine.bus) && machine.in_service
            {
                remote.push(bus.id.0.to_string());
            }
            let detail = |key: &str| details.get(machine.uid.as_deref()?)?.get(key)?.parse().ok();
            // PSS/E's default of 1 p.u. is not kept, and so counts as unknown.
            let impedance =
                detail("psse_zx").map(|x| Complex64::new(detail("psse_zr").unwrap_or(0.0), x));
            let power = Complex64::new(machine.pg, machine.qg);
            self.study.generators.push(Generator {
                rating_mva: Some(machine.mbase),
                most_mw: Some(machine.pmax).filter(|&most| most < NO_LIMIT_MW),
                impedance: impedance.map(|impedance| impedance / machine.mbase),
                ..Generator::new(place, power, control, machine.in_service)
            });
        }
        self.study.warn_of(
            "a generator holds its own voltage, and not that of a remote bus, at the buses",
            &remote,
        );
    }

    fn add_demands(&mut self, format: Format) {
        let demand = |bus: BusId, p: f64, q: f64, in_service: bool| Demand {
            bus: self.places[&bus],
            power: Complex64::new(p, q),
            in_service,
        };
        let (network, study, mut currents) = (self.network, &mut self.study, Vec::new());
        for load in network.loads() {
            let [mut impedance, mut current] = [Complex64::ZERO; 2];
            if let Some(LoadVoltageModel::Zip {
                p_constant_impedance,
                q_constant_impedance,
                p_constant_current,
                q_constant_current,
                ..
            }) = load.voltage_model
            {
                impedance = Complex64::new(p_constant_impedance, q_constant_impedance);
                current = Complex64::new(p_constant_current, q_constant_current);
            }
            currents.extend((current != Complex64::ZERO).then(|| load.bus.0.to_string()));
            let given = demand(load.bus, load.p, load.q, load.in_service);
            // At the voltage that the case was saved with.
            let power = given.power - impedance + current * (network.buses()[given.bus].vm - 1.0);
            study.shunts.push(Demand { power: impedance, ..given });
            study.loads.push(Demand { power, ..given });
        }
        study.warn_of(
            "a load of constant current became one of constant power at the buses",
            &currents,
        );
        study
            .shunts
            .extend(network.shunts().iter().map(|it| demand(it.bus, it.g, -it.b, it.in_service)));
        let switched = network.shunts().iter().filter(|shunt| shunt.control.is_some());
        let switched = Vec::from_iter(switched.map(|shunt| shunt.bus.0.to_string()));
        study.warn_of("switched shunts stay as they are, with no control, at the buses", &switched);

        let links = network.hvdc().iter().map(|link| format!("{}-{}", link.from.0, link.to.0));
        if format == Format::Matpower {
            study.warn_of(
                "DC lines are left out, as in MATPOWER's own load flow",
                &Vec::from_iter(links),
            );
        } else {
            study.warn_of("DC lines became a constant power at each end", &Vec::from_iter(links));
            for link in network.hvdc() {
                study.loads.push(demand(link.from, link.pf, -link.qf, link.in_service));
                study.loads.push(demand(link.to, -link.pt, -link.qt, link.in_service));
            }
        }
        let compensators = network.static_var_compensators().iter().map(|it| it.bus.0.to_string());
        study.warn_of(
            "static compensators are left out at the buses",
            &Vec::from_iter(compensators),
        );
        let stores = network.storage().iter().map(|store| store.bus.0.to_string());
        study.warn_of("storage is left out at the buses", &Vec::from_iter(stores));
    }
}
