//! A load-flow case, whatever its format.
//!
//! Impedances are per unit on 1 MVA, so an admittance is in MW and Mvar at rated voltage.

use num_complex::Complex64;

use super::NetworkOptions;

/// What is wrong, and the mend.
pub(super) type Refusal = (String, &'static str);

pub(super) const REDUCE: &str = "replace the remote parts of the network by equivalent sources";

/// Programs write this many megawatts, or more, for no limit.
pub(super) const NO_LIMIT_MW: f64 = 9999.0;

/// For a case in per unit alone.
const USUAL_KV: f64 = 138.0;
/// What some collections write for a voltage that they do not know.
const PLACEHOLDER_KV: f64 = 1.0;

#[derive(Default)]
pub(super) struct Study {
    /// 0 if the file has none.
    pub frequency_hz: f64,
    pub is_frequency_assumed: bool,
    pub buses: Vec<Bus>,
    pub branches: Vec<Branch>,
    pub generators: Vec<Generator>,
    /// At any voltage.
    pub loads: Vec<Demand>,
    /// At rated voltage.
    pub shunts: Vec<Demand>,
    /// Multiplies the ohms that are assumed, if the voltages are placeholders.
    pub ohm_scale: f64,
    pub warnings: Vec<String>,
}

pub(super) struct Bus {
    pub name: String,
    pub kv: f64,
    pub in_service: bool,
}

/// An ideal transformer at the first end, and then a pi section.
#[derive(Clone, Default)]
pub(super) struct Branch {
    pub ends: [usize; 2],
    pub impedance: Complex64,
    /// The admittance to earth at each end.
    pub charging: [Complex64; 2],
    pub winding: Option<Windings>,
    pub length_km: Option<f64>,
    pub zero_impedance: Option<Complex64>,
    /// In all.
    pub zero_susceptance: Option<f64>,
    /// Whether a switch at each end is open.
    pub is_open: [bool; 2],
    pub in_service: bool,
}

#[derive(Clone)]
pub(super) struct Windings {
    /// Against the ratio of the buses' voltages.
    pub ratio: f64,
    /// By which the second end lags.
    pub shift_deg: f64,
    pub rating_mva: Option<f64>,
    /// Such as `Dyn`, with the first end's winding first.
    pub connections: Option<String>,
}

impl Windings {
    pub fn new(ratio: f64, shift_deg: f64) -> Self {
        Self { ratio, shift_deg, rating_mva: None, connections: None }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Control {
    Slack { voltage_pu: f64, angle_deg: f64 },
    Voltage(f64),
    Power,
}

pub(super) struct Generator {
    pub bus: usize,
    /// Delivered.
    pub power: Complex64,
    pub control: Control,
    pub rating_mva: Option<f64>,
    pub most_mw: Option<f64>,
    /// Per unit on 1 MVA, if the file has it.
    pub impedance: Option<Complex64>,
    pub z0_over_z1: Option<f64>,
    /// A converter, or a negative load.
    pub is_static: bool,
    pub in_service: bool,
}

impl Generator {
    pub fn new(bus: usize, power: Complex64, control: Control, in_service: bool) -> Self {
        Self {
            bus,
            power,
            control,
            rating_mva: None,
            most_mw: None,
            impedance: None,
            z0_over_z1: None,
            is_static: false,
            in_service,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub bus: usize,
    pub power: Complex64,
    pub in_service: bool,
}

impl Study {
    pub fn add_bus(&mut self, name: String, kv: f64) -> usize {
        self.buses.push(Bus { name, kv, in_service: true });
        self.buses.len() - 1
    }

    /// Warns of `what`, with the names that it concerns, if there are any.
    pub fn warn_of(&mut self, what: &str, names: &[String]) {
        self.warnings.extend(listed(what, names));
    }

    pub fn branch_name(&self, branch: &Branch) -> String {
        branch.ends.map(|bus| &*self.buses[bus].name).join("-")
    }

    /// Three legs that run from their buses to a new star point, which has the first one's voltage.
    ///
    /// A leg's impedance can be negative. No element stands for that, so it is moved into the other
    /// two, which keeps the impedances from its winding to theirs.
    pub fn add_star(&mut self, mut legs: [Branch; 3]) -> usize {
        let name = legs.each_ref().map(|leg| &*self.buses[leg.ends[0]].name).join("-");
        let mut star = format!("star-{name}");
        while self.buses.iter().any(|bus| bus.name == star) {
            star.push('_');
        }
        let star = self.add_bus(star, self.buses[legs[0].ends[0]].kv);
        self.buses[star].in_service = legs.iter().any(|leg| leg.in_service);
        let reactances = legs.each_ref().map(|leg| leg.impedance.im);
        let least = 1e-3 * reactances.iter().sum::<f64>().abs();
        if let Some(negative) = reactances.iter().position(|&reactance| reactance < least) {
            let moved = Complex64::new(0.0, least - reactances[negative]);
            legs.iter_mut().for_each(|leg| leg.impedance -= moved);
            legs[negative].impedance += 2.0 * moved;
            self.warnings.push(format!(
                "transformer {name} has a negative reactance in its equivalent star; it was moved \
                 into the other two legs, which lowers the reactance between their windings"
            ));
        }
        self.branches.extend(legs.map(|leg| Branch { ends: [leg.ends[0], star], ..leg }));
        star
    }

    /// Fills in the frequency and the voltages, and refuses numbers that mean nothing.
    pub fn complete(&mut self, options: NetworkOptions) -> Result<(), Refusal> {
        if options.base_kv.is_some_and(|kv| !(0.01..=1500.0).contains(&kv)) {
            return Err(("--base-kv is out of range".to_owned(), "give 0.01 to 1,500 kV"));
        }
        self.frequency_hz = options.frequency_hz.unwrap_or(self.frequency_hz);
        if self.frequency_hz == 0.0 {
            self.frequency_hz = 60.0;
            self.is_frequency_assumed = true;
        }
        if !(1.0..=1000.0).contains(&self.frequency_hz) {
            return Err((
                "the frequency is out of range".to_owned(),
                "give --frequency-hz from 1 to 1,000",
            ));
        }
        self.ohm_scale = 1.0;
        if self.buses.iter().all(|bus| bus.kv == PLACEHOLDER_KV) {
            if options.base_kv.is_some() {
                self.buses.iter_mut().for_each(|bus| bus.kv = 0.0);
            } else {
                self.ohm_scale = (PLACEHOLDER_KV / USUAL_KV).powi(2);
                self.warnings.push(format!(
                    "every bus has 1 kV, which is a placeholder. It was kept, so the network is a \
                     scale model of one at {USUAL_KV} kV, and its ohms, amperes and fault \
                     resistances are not realistic. For real ones, add --base-kv {USUAL_KV}"
                ));
            }
        }
        let unrated = self.buses.iter_mut().filter(|bus| bus.kv == 0.0);
        let unrated =
            unrated.map(|bus| (bus.kv = options.base_kv.unwrap_or(USUAL_KV), bus.name.clone()).1);
        match (Vec::from_iter(unrated), options.base_kv) {
            (none, Some(_)) if none.is_empty() => self.warnings.push("--base-kv has no effect, since every bus has a voltage".into()),
            (names, None) => self.warn_of(&format!("{USUAL_KV} kV is assumed, unless --base-kv gives another, for buses without a voltage"), &names),
            _ => {}
        }
        self.check_numbers()
    }

    fn check_numbers(&self) -> Result<(), Refusal> {
        let refuse =
            |what: String| Err((format!("{what} has an impossible value"), "mend it in the case"));
        if let Some(bus) = self.buses.iter().find(|bus| !(bus.kv.is_finite() && bus.kv > 0.0)) {
            return refuse(format!("the voltage of bus {}", bus.name));
        }
        for branch in &self.branches {
            let (ratio, shift) =
                branch.winding.as_ref().map_or((1.0, 0.0), |it| (it.ratio, it.shift_deg));
            let sum = branch.impedance + branch.charging[0] + branch.charging[1] + ratio + shift;
            if !sum.is_finite() || ratio <= 0.0 || branch.ends[0] == branch.ends[1] {
                return refuse(format!("branch {}", self.branch_name(branch)));
            }
        }
        let demands = self.loads.iter().chain(&self.shunts).map(|it| (it.bus, it.power));
        let mut powers = demands.chain(self.generators.iter().map(|it| (it.bus, it.power)));
        match powers.find(|(_, power)| !power.is_finite()) {
            Some((bus, _)) => refuse(format!("a power at bus {}", self.buses[bus].name)),
            None => Ok(()),
        }
    }
}

/// `what: a, b`, unless there are no names.
pub(super) fn listed(what: &str, names: &[String]) -> Option<String> {
    (!names.is_empty()).then(|| format!("{what}: {}", names.join(", ")))
}
