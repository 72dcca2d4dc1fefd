//! The load flow: the EMFs and load impedances that give the powers and voltages asked for.
//!
//! It is solved in the positive sequence, on the network before time zero and without reactive
//! limits. An untransposed line or an open pole then adds its unbalance to that state.

mod newton;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::f64::consts::TAU;

use nalgebra::Matrix3;

use self::newton::{Balance, Held};
use crate::circuit::{Circuit, Law, Terminal};
use crate::error::{Error, Result};
use crate::matrix::Complex;
use crate::model::{Bus, Case, Flow, Impedance, Network, Neutral, Point, Shunt, ShuntKind, Source};
use crate::phasor::{self, Phasors, TwoPorts};

impl Case {
    /// The same case with plain EMFs in place of each [`Source::flow`], and plain impedances in
    /// place of each [`Shunt::constant_power`]. Simulating does this by itself.
    pub fn with_load_flow_solved(&self) -> Result<Cow<'_, Self>> {
        let Network { sources, shunts, .. } = &self.network;
        if sources.iter().all(|source| source.flow.is_none())
            && shunts.iter().all(|shunt| shunt.constant_power.is_none())
        {
            return Ok(Cow::Borrowed(self));
        }
        thread_local! {
            /// Most sets vary only the fault.
            static LAST: RefCell<Option<(LoadFlow, Solved)>> = const { RefCell::new(None) };
        }
        let load_flow = LoadFlow::new(&self.network)?;
        let mut case = self.clone();
        LAST.with_borrow_mut(|last| {
            if last.as_ref().is_none_or(|last| last.0 != load_flow) {
                *last = Some(load_flow.solve().map(|solved| (load_flow, solved))?);
            }
            let solved = &last.as_ref().expect("it was just solved").1;
            (case.network.sources, case.network.shunts) = solved.clone();
            Ok(Cow::Owned(case))
        })
    }
}

type Solved = (Vec<Source>, Vec<Shunt>);

/// Voltages are line to line and RMS, so that V·conj(Y·V) is the power of all three phases.
#[derive(PartialEq)]
struct LoadFlow {
    /// Without the fault, whose place would otherwise leave a trace in the last digits.
    circuit: Circuit,
    sources: Vec<Source>,
    shunts: Vec<Shunt>,
    buses: usize,
}

/// What a phase matrix makes of the positive sequence, in the positive sequence.
fn positive(matrix: &Matrix3<Complex>) -> Complex {
    let lag = Complex::cis(-TAU / 3.0);
    let sequence = Phasors::new(Complex::ONE, lag, lag.conj());
    sequence.dotc(&(matrix * sequence)) / 3.0
}

fn terminal(bus: Bus) -> Terminal {
    bus.index() + 1
}

impl LoadFlow {
    fn new(network: &Network) -> Result<Self> {
        let mut case = Case::new(network.clone());
        // Star points play no part in the positive sequence.
        let Network { sources, shunts, transformers, .. } = &mut case.network;
        let windings = transformers.iter_mut().flat_map(|it| [&mut it.primary, &mut it.secondary]);
        (sources.iter_mut().map(|source| &mut source.neutral))
            .chain(shunts.iter_mut().map(|shunt| &mut shunt.neutral))
            .chain(windings.map(|winding| &mut winding.neutral))
            .for_each(|neutral| *neutral = Neutral::Solid);
        let (sources, shunts) = (network.sources.clone(), network.shunts.clone());
        Ok(Self { circuit: Circuit::new(&case)?, sources, shunts, buses: network.buses })
    }

    fn s(&self) -> Complex {
        Complex::new(0.0, TAU * self.circuit.frequency)
    }

    /// Each source with its terminal and its admittance.
    fn sources(&self) -> impl Iterator<Item = (&Source, Terminal, Complex)> {
        self.sources.iter().zip(&self.circuit.branches).map(|(source, branch)| {
            (source, terminal(source.bus), positive(&branch.law.admittance(self.s())))
        })
    }

    fn failure(&self, terminal: Terminal, reason: &'static str) -> Error {
        Error::NoLoadFlow { bus: (terminal <= self.buses).then(|| Bus(terminal - 1)), reason }
    }

    fn solve(&self) -> Result<Solved> {
        let mut balances = self.balances()?;
        // The sources that the load flow sets have no part in the network's own matrix.
        let mut circuit = self.circuit.clone();
        let mut is_kept = self.sources.iter().map(|source| source.flow.is_none());
        circuit.branches.retain(|_| is_kept.next().unwrap_or(true));
        let pattern = phasor::pattern(&circuit);
        let two_ports =
            TwoPorts::new(&circuit, self.s(), |line| line.steady_modes(circuit.frequency))?;
        let conductances = circuit.initial_conductances();
        let nodal = phasor::admittances(&circuit, &pattern, self.s(), &conductances, &two_ports);
        for (balance, block) in balances.iter_mut().zip(&nodal.diagonal) {
            balance.admittance += positive(block);
        }
        let mutual =
            nodal.lower.iter().map(|block| [positive(block), positive(&block.transpose())]);
        newton::solve(&pattern, &Vec::from_iter(mutual), &mut balances).map_err(|worst| {
            self.failure(worst, "does not converge; lower the load, or generate more near it")
        })?;
        Ok((self.solved_sources(&balances), self.solved_shunts(&balances)))
    }

    /// What is known at each terminal, with a first guess at its voltage.
    fn balances(&self) -> Result<Vec<Balance>> {
        let mut balances: Vec<Balance> = self.flat_start().into_iter().map(Balance::new).collect();
        for (source, terminal, admittance) in self.sources() {
            let balance = &mut balances[terminal];
            let (power, held) = match source.flow {
                None => {
                    balance.current +=
                        admittance * Complex::from_polar(source.voltage, source.angle);
                    continue;
                }
                Some(_) if balance.held == Held::Current => {
                    let reason = "has a source that nothing sets an angle for; connect it, or \
                                  make one source in its part of the network the slack";
                    return Err(self.failure(terminal, reason));
                }
                Some(Flow::Power { active, reactive }) => (Complex::new(active, reactive), None),
                Some(Flow::PowerAndVoltage { active }) => (active.into(), Some(Held::Magnitude)),
                Some(Flow::Slack) => (Complex::ZERO, Some(Held::Voltage)),
            };
            balance.power += power;
            let Some(held) = held else { continue };
            let angle = if held == Held::Voltage { source.angle } else { balance.voltage.arg() };
            let voltage = Complex::from_polar(source.voltage, angle);
            let change = match balance.held.min(held) {
                Held::Voltage => (voltage - balance.voltage).norm(),
                Held::Magnitude => (source.voltage - balance.voltage.norm()).abs(),
                _ => 0.0,
            };
            if change > 1e-9 * source.voltage {
                let reason =
                    "has sources that hold one bus at different voltages; give them the same";
                return Err(self.failure(terminal, reason));
            }
            (balance.voltage, balance.held) = (voltage, balance.held.max(held));
        }
        for shunt in &self.shunts {
            let (Some(rated), Point::Bus(bus)) = (shunt.constant_power, shunt.at) else { continue };
            let law = match shunt.kind {
                ShuntKind::Impedance { phase, .. } => {
                    Law::Inductive { positive: phase, zero: phase }
                }
                ShuntKind::Capacitor { capacitance, resistance } => {
                    Law::Capacitive { resistance, capacitance }
                }
                _ => continue,
            };
            let (balance, admittance) = (&mut balances[terminal(bus)], law.admittance(self.s())[0]);
            if balance.held != Held::Current {
                balance.admittance -= admittance;
                balance.power -= rated * rated * admittance.conj();
            }
        }
        Ok(balances)
    }

    /// The voltages that the references give with no current flowing: zero for sheaths and for
    /// whatever is cut off. Lines are followed first, so that each voltage level starts flat.
    fn flat_start(&self) -> Vec<Complex> {
        let circuit = &self.circuit;
        let mut paths = vec![Vec::new(); circuit.terminals];
        let mut join = |a: Terminal, b: Terminal, ratio: Complex| {
            paths[a].push((b, ratio));
            paths[b].push((a, ratio.inv()));
        };
        for section in &circuit.sections {
            let phases = section.ends[0].iter().zip(&section.ends[1]);
            phases.take(section.line_type.circuits()).for_each(|(&a, &b)| join(a, b, Complex::ONE));
        }
        for switch in circuit.switches.iter().filter(|switch| switch.schedule.closed) {
            join(switch.from / 3, switch.to / 3, Complex::ONE);
        }
        for branch in &circuit.branches {
            let taps = branch.taps.iter().map(|tap| (tap.0, positive(&tap.1.map(Complex::from))));
            // A star point has no part in the positive sequence.
            let mut taps = taps.filter(|tap| tap.1.norm() > 1e-9);
            if let (Some((a, near)), Some((b, far))) = (taps.next(), taps.next()) {
                join(a, b, -near / far);
            }
        }
        let mut voltages = vec![Complex::ZERO; circuit.terminals];
        let is_reference = |source: &&Source| matches!(source.flow, None | Some(Flow::Slack));
        for source in self.sources.iter().filter(is_reference).filter(|it| it.voltage > 0.0) {
            let first = Complex::from_polar(source.voltage, source.angle);
            let mut reached = VecDeque::from([(terminal(source.bus), first)]);
            while let Some((terminal, voltage)) = reached.pop_front() {
                if voltages[terminal] != Complex::ZERO {
                    continue;
                }
                voltages[terminal] = voltage;
                for &(next, ratio) in &paths[terminal] {
                    match ratio == Complex::ONE {
                        true => reached.push_front((next, voltage)),
                        false => reached.push_back((next, voltage * ratio)),
                    }
                }
            }
        }
        voltages
    }

    /// What a bus lacks is shared by the sources that hold it, as their short-circuit powers are.
    fn solved_sources(&self, balances: &[Balance]) -> Vec<Source> {
        let weights = |source: &Source, admittance: Complex| match source.flow {
            Some(Flow::Slack) => [admittance.norm(); 2],
            Some(Flow::PowerAndVoltage { .. }) => [0.0, admittance.norm()],
            _ => [0.0; 2],
        };
        let mut totals = vec![[f64::MIN_POSITIVE; 2]; balances.len()];
        for (source, terminal, admittance) in self.sources() {
            let pairs = totals[terminal].iter_mut().zip(weights(source, admittance));
            pairs.for_each(|(total, weight)| *total += weight);
        }
        let solve = |(source, terminal, admittance): (&Source, Terminal, Complex)| {
            let given = match source.flow {
                None => return source.clone(),
                Some(Flow::Power { active, reactive }) => Complex::new(active, reactive),
                Some(Flow::PowerAndVoltage { active }) => active.into(),
                Some(Flow::Slack) => Complex::ZERO,
            };
            let (Balance { voltage, lack, .. }, own) =
                (balances[terminal], weights(source, admittance));
            let [active, reactive] = [0, 1].map(|part| own[part] / totals[terminal][part]);
            let power = given + Complex::new(active * lack.re, reactive * lack.im);
            let (voltage, angle) = (voltage + (power / voltage).conj() / admittance).to_polar();
            Source { voltage, angle, flow: None, ..source.clone() }
        };
        self.sources().map(solve).collect()
    }

    fn solved_shunts(&self, balances: &[Balance]) -> Vec<Shunt> {
        let mut shunts = self.shunts.clone();
        for shunt in &mut shunts {
            let (Some(rated), Point::Bus(bus)) = (shunt.constant_power.take(), shunt.at) else {
                continue;
            };
            let balance = &balances[terminal(bus)];
            if balance.held == Held::Current {
                continue;
            }
            let factor = balance.voltage.norm_sqr() / (rated * rated);
            match &mut shunt.kind {
                ShuntKind::Impedance { phase, .. } => {
                    *phase = Impedance::new(factor * phase.resistance, factor * phase.inductance);
                }
                ShuntKind::Capacitor { capacitance, resistance } => {
                    (*capacitance, *resistance) = (*capacitance / factor, *resistance * factor);
                }
                _ => {}
            }
        }
        shunts
    }
}
