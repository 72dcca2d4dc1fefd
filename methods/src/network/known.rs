//! A scenario's network at the power frequency, by the names of its parts.

use std::array::from_fn;

use faultwave_cases::{Scenario, Set};
use faultwave_simulator::{Case, Transfer, Transfers};
use num_complex::Complex64;

use super::{Change, Changes, Channels};
use crate::source::Place;
use crate::waveforms::Quantity;
use crate::{Result, invalid};

#[derive(Clone)]
pub(crate) struct KnownNetwork {
    pub case: Case,
    lines: Vec<String>,
    buses: Vec<(String, usize)>,
    recorders: Vec<String>,
    transfers: Transfers,
    /// Where the zero sequence has a network of its own.
    earth: Option<Transfers>,
}

/// For each change that is read, its recorder's place and 0 for the voltages or 1 for the currents.
pub(crate) type Wiring = Vec<(usize, usize)>;

impl KnownNetwork {
    /// As it is outside the sets or, if that is incomplete, in the first set's first case.
    pub fn on_paper(scenario: &Scenario) -> Result<Self> {
        let plain = scenario.variant().without_sets().set("fault", false).build();
        let plain = plain.and_then(|plain| plain.sets());
        Self::of(&plain.or_else(|_| scenario.sets())?[0], 0)
    }

    pub fn of(set: &Set, number: usize) -> Result<Self> {
        let (case, names) = (set.paper_case(number)?, set.names(number)?);
        let recorders = set.layout().recorders.into_iter().map(|it| it.name).collect();
        let (transfers, mut lines) = (case.transfers()?, names.lines);
        lines.truncate(case.network.lines.len());
        Ok(Self { case, lines, buses: names.buses, recorders, transfers, earth: None })
    }

    /// With other values: those of `aerial`, but for the zero sequence those of `earth`.
    pub fn changed(&self, aerial: Case, earth: &Case) -> Result<Self> {
        let (transfers, earth) = (aerial.transfers()?, Some(earth.transfers()?));
        Ok(Self { case: aerial, transfers, earth, ..self.clone() })
    }

    /// The name and the circuit of all that can be a faulted line.
    pub fn circuits(&self) -> Vec<(&str, usize)> {
        let lines = self.lines.iter().zip(&self.case.network.lines);
        lines
            .flat_map(|(name, line)| (0..line.circuits.len()).map(|it| (name.as_str(), it)))
            .collect()
    }

    /// Whether two lines meet at a bus.
    pub fn meet(&self, first: &str, second: &str) -> bool {
        let [first, second] = [first, second].map(|name| {
            let line = self.lines.iter().position(|it| it == name);
            line.map_or(&[][..], |line| self.case.network.lines[line].circuits.as_flattened())
        });
        first.iter().any(|bus| second.contains(bus))
    }

    pub fn wiring(&self, channels: &Channels) -> Result<Wiring> {
        let mut wiring = Vec::new();
        for (name, quantities) in &channels.0 {
            let place = self.recorders.iter().position(|it| it == name).ok_or_else(|| {
                invalid!("the scenario has no recorder `{name}`; add it, or leave it out")
            })?;
            wiring
                .extend(quantities.iter().map(|&it| (place, usize::from(it == Quantity::Current))));
        }
        Ok(wiring)
    }

    /// `None` if the network has no such place.
    pub fn at(&self, place: &Place) -> Option<Transfer> {
        let within = |transfers: &Transfers| match place {
            Place::Bus(name) => {
                transfers.buses.get(self.buses.iter().find(|it| it.0 == *name)?.1).cloned()
            }
            Place::Line { name, circuit, share } => {
                let line = self.lines.iter().position(|it| it == name)?;
                let exists = *circuit < self.case.network.lines[line].circuits.len();
                (exists && share.is_finite())
                    .then(|| transfers.on_line(line, *circuit, share.clamp(0.0, 1.0)))
            }
        };
        let mut transfer = within(&self.transfers)?;
        if let Some(earth) = self.earth.as_ref().and_then(within) {
            transfer.impedances[0] = earth.impedances[0];
            let own = transfer.recorders.iter_mut().flatten();
            own.zip(earth.recorders.iter().flatten()).for_each(|(own, earth)| own[0] = earth[0]);
        }
        Some(transfer)
    }

    /// What the recorders show when a place draws these sequence `currents`.
    pub fn changes(&self, wiring: &Wiring, at: &Transfer, currents: [Complex64; 3]) -> Changes {
        let change = |&(recorder, quantity): &(usize, usize)| Change {
            before: self.transfers.before[recorder][quantity],
            added: from_fn(|s| at.recorders[recorder][quantity][s] * currents[s]),
            noise: 0.0,
        };
        Changes::aligned(wiring.iter().map(change).collect(), true)
    }
}
