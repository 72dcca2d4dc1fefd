//! What generating a scenario would come to, found by simulating a few of its cases.

use std::fmt::{self, Display};
use std::time::{Duration, Instant};

use faultwave_simulator::{FitReport, Simulator, Solver};
use indicatif::{DecimalBytes, HumanDuration};
use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;

use super::dataset::RecorderSummary;
use super::{counted, short};
use faultwave_cases::inverters::InverterState;
use faultwave_cases::{Scenario, ScenarioError, Set, Simulation};
use faultwave_methods::Table;

type Result<T> = std::result::Result<T, ScenarioError>;

#[derive(Serialize)]
pub(crate) struct ScenarioSummary {
    scenario: String,
    frequency_hz: f64,
    cases: usize,
    bytes: u64,
    threads: usize,
    /// On all threads, without the writing.
    estimated_seconds: f64,
    steady_state: SteadyState,
    sets: Vec<SetSummary>,
}

/// Before time zero, in the first case of the first set.
#[derive(Serialize)]
struct SteadyState {
    buses: Vec<BusState>,
    recorders: Vec<Flow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inverters: Vec<InverterState>,
}

/// The positive-sequence voltage, line to line.
#[derive(Serialize)]
struct BusState {
    name: String,
    voltage_kv: f64,
    angle_deg: f64,
}

/// What enters the line at a recorder.
#[derive(Serialize)]
struct Flow {
    name: String,
    /// Positive sequence.
    current_a: f64,
    p_mw: f64,
    q_mvar: f64,
}

#[derive(Serialize)]
struct SetSummary {
    name: String,
    cases: usize,
    bytes: u64,
    solver: String,
    time_step_us: f64,
    time_step_given: bool,
    /// Whether the trials for the step or the band agreed.
    converged: bool,
    /// On one thread.
    estimated_cpu_seconds: f64,
    labels: Vec<String>,
    recorders: Vec<RecorderSummary>,
    fits: Vec<LineFits>,
}

/// The worst of one frequency-dependent line's fits, over the sections that the typical cases have.
#[derive(Default, Serialize)]
struct LineFits {
    line: String,
    shortest_km: f64,
    longest_km: f64,
    admittance_order: usize,
    admittance_error: f64,
    delays: usize,
    /// Over all delays.
    propagation_order: usize,
    propagation_error: f64,
    /// These sections are too short for a wave: their series impedance is fitted in place of Yc.
    lumped: bool,
}

impl ScenarioSummary {
    pub(crate) fn of(scenario: &Scenario, sets: &[Simulation]) -> Result<Self> {
        let steady_state = SteadyState::of(sets[0].set())?;
        let sets = sets.par_iter().map(SetSummary::of).collect::<Vec<_>>();
        let sets = sets.into_iter().collect::<Result<Vec<_>>>()?;
        let threads = rayon::current_num_threads();
        let seconds = |set: &SetSummary| set.estimated_cpu_seconds / threads.min(set.cases) as f64;
        Ok(Self {
            scenario: scenario.name().to_owned(),
            frequency_hz: scenario.frequency_hz(),
            cases: sets.iter().map(|set| set.cases).sum(),
            bytes: sets.iter().map(|set| set.bytes).fold(0, u64::saturating_add),
            threads,
            estimated_seconds: sets.iter().map(seconds).sum(),
            steady_state,
            sets,
        })
    }
}

impl SteadyState {
    fn of(set: &Set) -> Result<Self> {
        let state = set.case(0)?.steady_state().map_err(|error| set.failure(0, error))?;
        let buses = set.names(0)?.buses.into_iter().map(|(name, index)| {
            let (volts, angle) = positive_sequence(&state.bus_voltages[index]).to_polar();
            BusState { name, voltage_kv: 3_f64.sqrt() * volts / 1e3, angle_deg: angle.to_degrees() }
        });
        let recorders = set.layout().recorders.into_iter().zip(&state.recorders);
        let recorders = recorders.map(|(recorder, phasors)| {
            let (voltages, currents) = phasors.split_at(3);
            let power: Complex64 = voltages.iter().zip(currents).map(|(v, i)| v * i.conj()).sum();
            Flow {
                name: recorder.name,
                current_a: positive_sequence(currents).norm(),
                p_mw: power.re / 1e6,
                q_mvar: power.im / 1e6,
            }
        });
        Ok(Self {
            buses: buses.collect(),
            recorders: recorders.collect(),
            inverters: set.inverters(0)?,
        })
    }
}

fn positive_sequence(phases: &[Complex64]) -> Complex64 {
    faultwave_features::symmetrical([phases[0], phases[1], phases[2]])[1]
}

impl SetSummary {
    fn of(simulation: &Simulation) -> Result<Self> {
        let (set, simulator, layout) =
            (simulation.set(), simulation.simulator()?, simulation.layout());
        Ok(Self {
            name: layout.name.clone(),
            cases: set.len(),
            bytes: set.len() as u64 * layout.bytes_per_case() as u64,
            solver: simulation.solver()?,
            time_step_us: simulator.resolution() * 1e6,
            time_step_given: set.time_step().is_some(),
            converged: simulator.unconverged().is_empty(),
            estimated_cpu_seconds: seconds_per_case(simulation)? * set.len() as f64,
            labels: layout.labels.iter().map(|label| label.name().to_owned()).collect(),
            recorders: layout.recorders.iter().map(RecorderSummary::of).collect(),
            fits: LineFits::of(set, simulator)?,
        })
    }
}

/// Times runs of neighbouring cases, which share work as they will in earnest.
fn seconds_per_case(simulation: &Simulation) -> Result<f64> {
    const PLACES: usize = 4;
    const TIME_AT_EACH: Duration = Duration::from_millis(40);
    let set = simulation.set();
    let batch = 16_usize.next_multiple_of(set.sharing_period()).min(simulation.block_length());
    let batches = set.len().div_ceil(batch);
    let places = PLACES.min(batches);
    let mut rates = Vec::new();
    for place in 0..places {
        let (start, mut done) = (Instant::now(), 0);
        for index in place * batches / places..(place + 1) * batches / places {
            let numbers = index * batch..set.len().min((index + 1) * batch);
            let cases: Vec<_> = numbers.clone().map(|n| set.case(n)).collect::<Result<_>>()?;
            for (number, outcome) in numbers.zip(simulation.simulator()?.run(&cases)) {
                outcome.map_err(|error| set.failure(number, error))?;
            }
            done += cases.len();
            if start.elapsed() > TIME_AT_EACH {
                break;
            }
        }
        rates.push(start.elapsed().as_secs_f64() / done as f64);
    }
    Ok(rates.iter().sum::<f64>() / places as f64)
}

impl LineFits {
    fn of(set: &Set, simulator: &Simulator) -> Result<Vec<Self>> {
        let mut lines: Vec<Self> = Vec::new();
        for number in set.typical_cases() {
            let names = set.names(number)?.lines;
            let fits = simulator.fits(&set.case(number)?);
            for fit in fits.map_err(|error| set.failure(number, error))? {
                let name = &names[fit.line];
                let place = lines
                    .iter()
                    .position(|known| (&known.line, known.lumped) == (name, fit.lumped))
                    .unwrap_or_else(|| {
                        lines.push(Self {
                            line: name.clone(),
                            lumped: fit.lumped,
                            shortest_km: f64::MAX,
                            ..Self::default()
                        });
                        lines.len() - 1
                    });
                lines[place].include(&fit);
            }
        }
        Ok(lines)
    }

    fn include(&mut self, fit: &FitReport) {
        self.shortest_km = self.shortest_km.min(fit.length / 1e3);
        self.longest_km = self.longest_km.max(fit.length / 1e3);
        self.admittance_order = self.admittance_order.max(fit.admittance_order);
        self.admittance_error = self.admittance_error.max(fit.admittance_error);
        self.delays = self.delays.max(fit.propagation_orders.len());
        self.propagation_order = self.propagation_order.max(fit.propagation_orders.iter().sum());
        self.propagation_error = self.propagation_error.max(fit.propagation_error);
    }
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => "under a second".to_owned(),
        _ => format!("about {}", HumanDuration(Duration::from_secs_f64(seconds))),
    }
}

impl Display for ScenarioSummary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scenario, frequency_hz, .. } = self;
        let (cases, threads) = (counted(self.cases, "case"), counted(self.threads, "thread"));
        let (size, time) = (DecimalBytes(self.bytes), duration(self.estimated_seconds));
        writeln!(out, "{scenario} is valid: {cases} at {frequency_hz} Hz, {size}")?;
        writeln!(out, "simulating takes {time} on {threads}")?;
        writeln!(out, "\nsteady state of case 0 in set {}", self.sets[0].name)?;
        write!(out, "{}", self.steady_state)?;
        self.sets.iter().try_for_each(|set| write!(out, "\n{set}"))
    }
}

fn indented(out: &mut fmt::Formatter<'_>, table: &Table) -> fmt::Result {
    table.to_string().lines().try_for_each(|line| writeln!(out, "  {line}"))
}

impl Display for SteadyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |name: &str, values: &[f64]| {
            let cells = values.iter().map(|value| format!("{value:.1}"));
            std::iter::once(name.to_owned()).chain(cells).collect::<Vec<_>>()
        };
        let mut buses = Table::new(["bus", "kV", "degrees"]);
        self.buses
            .iter()
            .for_each(|bus| buses.push(row(&bus.name, &[bus.voltage_kv, bus.angle_deg])));
        let mut flows = Table::new(["recorder", "A", "MW", "Mvar"]);
        for flow in &self.recorders {
            flows.push(row(&flow.name, &[flow.current_a, flow.p_mw, flow.q_mvar]));
        }
        indented(out, &buses)?;
        indented(out, &flows)?;
        let mut units = Table::new(["inverter", "MW", "Mvar", "% voltage", "% current", "SCR"]);
        for it in &self.inverters {
            let [voltage, current] = [it.voltage_pu, it.current_pu].map(|share| 100.0 * share);
            let values = [it.p_mw, it.q_mvar, voltage, current, it.short_circuit_ratio];
            units.push(row(&format!("{}, {}", it.name, it.control), &values));
        }
        if self.inverters.is_empty() { Ok(()) } else { indented(out, &units) }
    }
}

impl Display for SetSummary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, time) = (DecimalBytes(self.bytes), duration(self.estimated_cpu_seconds));
        writeln!(
            out,
            "set {}: {}, {size}, {time} on one thread",
            self.name,
            counted(self.cases, "case")
        )?;
        writeln!(out, "  solver: {}", self.solver)?;
        let origin = match (self.time_step_given, self.converged) {
            (true, _) => "as given",
            (false, true) => "chosen by trial",
            (false, false) => "where the trials gave up",
        };
        let step = if self.solver == Solver::Frequency.name() { "resolution" } else { "time step" };
        writeln!(out, "  {step}: {} µs, {origin}", short(self.time_step_us))?;
        let (drawn, mut labels): (Vec<_>, Vec<_>) =
            self.labels.iter().cloned().partition(|label| label.starts_with("as_built.drawn."));
        labels.extend(
            (!drawn.is_empty()).then(|| format!("and {} under as_built.drawn", drawn.len())),
        );
        writeln!(out, "  labels: {}", labels.join(", "))?;
        for recorder in &self.recorders {
            writeln!(out, "  recorder {}: {recorder}", recorder.name)?;
        }
        if self.fits.is_empty() {
            return Ok(());
        }
        let headings =
            ["worst fits", "sections, km", "Yc order", "Yc error", "delays", "H order", "H error"];
        let mut table = Table::new(headings);
        for fits in &self.fits {
            let lumped = if fits.lumped { ", lumped" } else { "" };
            table.push([
                format!("line {}{lumped}", fits.line),
                format!("{} to {}", short(fits.shortest_km), short(fits.longest_km)),
                fits.admittance_order.to_string(),
                format!("{:.1e}", fits.admittance_error),
                fits.delays.to_string(),
                fits.propagation_order.to_string(),
                format!("{:.1e}", fits.propagation_error),
            ]);
        }
        indented(out, &table)
    }
}
