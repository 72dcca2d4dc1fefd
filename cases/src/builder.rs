//! Gathers a scenario's elements into a [`Case`], turning names into the simulator's indices.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use faultwave_simulator::{
    Breaker, Bus, Case, End, Impedance, LineEnd, LineType, Network, NonlinearPart, Point, Schedule,
    Solver,
};

use super::as_built::{AsBuilt, Departure};
use super::elements::{Entry, LoadFlow, Shared};
use super::error::{Problem, require, suggest};
use super::key::Key;
use super::limits;
use super::values::Circuit;

/// A bus, and the key that brought it into being.
pub(crate) struct NamedBus<'a> {
    pub name: &'a str,
    pub bus: Bus,
    element: &'a Key,
    key: &'static str,
}

/// The voltage that an element expects at its bus.
pub(crate) struct Rating<'a> {
    pub element: &'a Key,
    pub key: &'static str,
    pub bus: Bus,
    /// Line to line, RMS, in volts.
    pub voltage: f64,
}

/// A case under construction, with the names of its parts.
pub(crate) struct Builder<'a> {
    pub case: Case,
    /// The frequency at which reactances are given, in hertz.
    pub nominal_frequency: f64,
    pub solver: Solver,
    pub time_step: Option<f64>,
    pub event_angle: Option<f64>,
    pub event_bus: Option<&'a str>,
    pub buses: Vec<NamedBus<'a>>,
    pub line_types: Vec<(&'a str, Arc<LineType>)>,
    /// In the order of `line_types`.
    pub descriptions: Vec<&'a Shared>,
    /// In the order of the network's sources.
    pub sources: Vec<&'a str>,
    /// In the order of the network's lines.
    pub lines: Vec<&'a str>,
    /// In the order of the network's breakers.
    pub breakers: Vec<&'a str>,
    /// In the order of the case's recorders.
    pub recorders: Vec<&'a str>,
    pub ratings: Vec<Rating<'a>>,
    /// The elements that may be driven beyond a knee.
    pub nonlinear: Vec<(NonlinearPart, &'a Key)>,
    /// The keys that have no effect in this case, each with what it needs to have one.
    pub idle_keys: Vec<(Key, &'static str)>,
    /// The lines that the fault's location runs along.
    pub route: Vec<usize>,
    /// The spreads, if the case is to be drawn as built.
    pub as_built: Option<&'a AsBuilt>,
    pub load_flow: Option<&'a LoadFlow>,
    /// The line that was to be out of service has the fault, and so stays in.
    pub is_outage_faulted: bool,
    element: &'a Key,
    bus_count: usize,
    /// Of `buses`, and the places in `line_types`: a large network looks up hundreds in each case.
    buses_by_name: BTreeMap<&'a str, Bus>,
    pub types_by_name: BTreeMap<&'a str, usize>,
    some_disabled: bool,
}

impl<'a> Builder<'a> {
    /// Adds the enabled `entries`, which are in the order of their kinds.
    pub fn gather(entries: impl IntoIterator<Item = &'a Entry>) -> Result<Self, Problem> {
        static ROOT: Key = Key::ROOT;
        let mut builder = Self {
            case: Case::new(Network::new(0.0)),
            nominal_frequency: 0.0,
            solver: Solver::Auto,
            time_step: None,
            event_angle: None,
            event_bus: None,
            buses: Vec::new(),
            line_types: Vec::new(),
            descriptions: Vec::new(),
            sources: Vec::new(),
            route: Vec::new(),
            as_built: None,
            load_flow: None,
            is_outage_faulted: false,
            lines: Vec::new(),
            breakers: Vec::new(),
            recorders: Vec::new(),
            ratings: Vec::new(),
            nonlinear: Vec::new(),
            idle_keys: Vec::new(),
            element: &ROOT,
            bus_count: 0,
            buses_by_name: BTreeMap::new(),
            types_by_name: BTreeMap::new(),
            some_disabled: false,
        };
        for Entry { key, element } in entries {
            builder.element = key;
            match element {
                Some(element) => element.add_to(&mut builder).map_err(|error| error.under(key))?,
                None => builder.some_disabled = true,
            }
        }
        Ok(builder)
    }

    /// The name of the element that is being added.
    pub fn name(&self) -> &'a str {
        self.element.last()
    }

    pub fn network(&mut self) -> &mut Network {
        &mut self.case.network
    }

    pub fn angular_frequency(&self) -> f64 {
        TAU * self.nominal_frequency
    }

    /// From ohms at the nominal frequency.
    pub fn impedance(&self, resistance: f64, reactance: f64) -> Impedance {
        Impedance::new(resistance, reactance / self.angular_frequency())
    }

    /// The bus that `key` names, made if it is new.
    pub fn bus(&mut self, key: &'static str, name: &'a str) -> Result<Bus, Problem> {
        if let Some(&known) = self.buses_by_name.get(name) {
            return Ok(known);
        }
        let bus = self.new_bus().map_err(|problem| problem.at(key))?;
        self.buses_by_name.insert(name, bus);
        self.buses.push(NamedBus { name, bus, element: self.element, key });
        Ok(bus)
    }

    /// The two buses of a branch, which `from` and `to` name.
    pub fn branch(&mut self, from: &'a str, to: &'a str) -> Result<[Bus; 2], Problem> {
        require(from != to, "to", "both ends are on the same bus", "name another bus")?;
        Ok([self.bus("from", from)?, self.bus("to", to)?])
    }

    fn new_bus(&mut self) -> Result<Bus, Problem> {
        self.bus_count += 1;
        if self.bus_count > limits::BUSES {
            let message = format!("the network passes the limit of {} buses", limits::BUSES);
            return Err(Problem::new(message, "replace its remote parts by equivalent sources"));
        }
        Ok(self.network().add_bus())
    }

    pub fn known_bus(&self, name: &str) -> Result<Bus, Problem> {
        let found = self.buses_by_name.get(name).copied();
        found.ok_or_else(|| Problem::unknown("bus", name, self.buses.iter().map(|bus| bus.name)))
    }

    pub fn bus_name(&self, bus: Bus) -> &'a str {
        self.buses.iter().find(|named| named.bus == bus).map_or("", |named| named.name)
    }

    pub fn line(&self, name: &str) -> Result<usize, Problem> {
        let found = self.lines.iter().position(|line| *line == name);
        found.ok_or_else(|| Problem::unknown("line", name, self.lines.iter().copied()))
    }

    /// The line type `name`, or failing that the one that differs from it only in letter case.
    pub fn line_type(&self, name: &str) -> Result<Arc<LineType>, Problem> {
        let types = || self.line_types.iter();
        let found = (self.types_by_name.get(name).map(|&place| &self.line_types[place]))
            .or_else(|| types().find(|(known, _)| known.to_lowercase() == name.to_lowercase()));
        found
            .map(|(_, line_type)| line_type.clone())
            .ok_or_else(|| Problem::unknown("line type", name, types().map(|(known, _)| *known)))
    }

    /// One of the scenario's line types, changed.
    pub fn departed(
        &self,
        line_type: &Arc<LineType>,
        departure: Departure,
    ) -> Result<Arc<LineType>, Problem> {
        let place = self.line_types.iter().position(|(_, known)| Arc::ptr_eq(known, line_type));
        let description = self.descriptions[place.expect("a line has one of the scenario's types")];
        description.line_type(self.angular_frequency(), departure)
    }

    /// What the keys `bus`, `line` and `circuit` name: a bus, or the end of a line at it.
    pub fn point(
        &self,
        bus_name: &str,
        line_name: Option<&str>,
        circuit: Option<Circuit>,
    ) -> Result<Point, Problem> {
        let bus = self.known_bus(bus_name).map_err(|problem| problem.at("bus"))?;
        let Some(line_name) = line_name else {
            require(circuit.is_none(), "circuit", "a circuit belongs to a line", "add `line`")?;
            return Ok(Point::Bus(bus));
        };
        let line = self.line(line_name).map_err(|problem| problem.at("line"))?;
        let circuits = &self.case.network.lines[line].circuits;
        let wanted = match circuit {
            Some(circuit) => self.circuit(line, circuit).map(|index| index..index + 1)?,
            None => 0..circuits.len(),
        };
        for index in wanted.clone() {
            if let Some(side) = circuits[index].iter().position(|&end| end == bus) {
                return Ok(Point::LineEnd(LineEnd::new(line, index, [End::From, End::To][side])));
            }
        }
        let [from, to] = circuits[wanted.start].map(|end| self.bus_name(end));
        let message = format!("line `{line_name}` does not end at bus `{bus_name}`");
        Err(Problem::new(message, format!("it runs from `{from}` to `{to}`")).at("bus"))
    }

    /// The index of a `circuit` that `line` has.
    pub fn circuit(&self, line: usize, circuit: Circuit) -> Result<usize, Problem> {
        let count = self.case.network.lines[line].circuits.len();
        if circuit.get() > count {
            let message = format!("line `{}` has no circuit {}", self.lines[line], circuit.get());
            return Err(Problem::new(message, format!("it has {count}")).at("circuit"));
        }
        Ok(circuit.index())
    }

    /// Notes that the element's `key` rates `bus` at so many kilovolts.
    pub fn rate(&mut self, key: &'static str, bus: Bus, kilovolts: f64) {
        self.ratings.push(Rating { element: self.element, key, bus, voltage: kilovolts * 1e3 });
    }

    /// Notes that `part` is the element's.
    pub fn own(&mut self, part: NonlinearPart) {
        self.nonlinear.push((part, self.element));
    }

    /// Notes that the element's `key` has no effect without what it `needs`.
    pub fn ignore(&mut self, key: &str, needs: &'static str) {
        self.idle_keys.push((self.element.child(key), needs));
    }

    pub fn add_breaker(&mut self, breaker: Breaker) {
        self.breakers.push(self.name());
        self.network().breakers.push(breaker);
    }

    /// A bus of the element's own, behind a breaker from `bus` that bears the element's name.
    pub fn switched_bus(&mut self, bus: Bus, schedule: Schedule) -> Result<Bus, Problem> {
        let own = self.new_bus()?;
        self.add_breaker(Breaker::new(bus, Point::Bus(own), schedule));
        Ok(own)
    }

    /// Checks what no single element can know, and settles what had to wait for all of them.
    pub fn complete(mut self) -> Result<Self, Problem> {
        if self.case.network.sources.is_empty() {
            let help = "add [source.NAME] with a bus, a voltage and an impedance";
            return Err(Problem::missing("a source", help));
        }
        if self.case.recorders.is_empty() {
            let help = "add [recorder.NAME] with a bus, a line, a sample rate and a window";
            return Err(Problem::missing("a recorder", help));
        }
        let reference = self.event_bus.map(|name| self.known_bus(name)).transpose();
        self.case.reference_bus = reference.map_err(|problem| problem.at("event_bus"))?;
        if let (None, Some(angle)) = (&self.case.fault, self.event_angle) {
            self.case.inception_angle = angle;
        }
        self.check_connections()?;
        Ok(self)
    }

    fn check_connections(&self) -> Result<(), Problem> {
        let network = &self.case.network;
        let ties = network.breakers.iter().filter_map(|breaker| match breaker.to {
            Point::Bus(other) => Some([breaker.bus, other]),
            _ => None,
        });
        let branches = (network.lines.iter().flat_map(|line| line.circuits.iter().copied()))
            .chain(network.series_capacitors.iter().map(|capacitor| capacitor.buses))
            .chain(network.transformers.iter().map(|unit| [unit.primary.bus, unit.secondary.bus]))
            .chain(ties);
        let (mut is_fed, mut has_branch) =
            (vec![false; self.bus_count], vec![false; self.bus_count]);
        network.sources.iter().for_each(|source| is_fed[source.bus.index()] = true);
        let mut has_spread = true;
        while std::mem::take(&mut has_spread) {
            for [from, to] in branches.clone().map(|ends| ends.map(Bus::index)) {
                has_spread |= is_fed[from] != is_fed[to];
                [is_fed[from], is_fed[to]] = [is_fed[from] || is_fed[to]; 2];
                [has_branch[from], has_branch[to]] = [true; 2];
            }
        }
        let points = (network.shunts.iter().map(|shunt| shunt.at))
            .chain(self.case.recorders.iter().map(|recorder| recorder.at));
        for &NamedBus { name, bus, element, key } in &self.buses {
            let others =
                || self.buses.iter().map(|other| other.name).filter(|&other| other != name);
            let problem = if !is_fed[bus.index()] {
                let help = "connect it to a source, or check the spelling of the buses' names";
                Problem::new(format!("nothing feeds bus `{name}`"), help)
            } else if !self.some_disabled
                && !has_branch[bus.index()]
                && !points.clone().any(|point| point == Point::Bus(bus))
            {
                let message = format!("nothing else is connected to bus `{name}`");
                Problem::new(message, suggest("line", name, others()))
            } else {
                continue;
            };
            return Err(problem.at(key).under(element));
        }
        Ok(())
    }
}
