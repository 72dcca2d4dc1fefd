//! `[breaker.NAME]`, and the schedules by which other equipment is switched.

use std::f64::consts::TAU;

use faultwave_simulator::{self as simulator, Case, Event, FaultType, Point, Schedule};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Element;
use crate::builder::Builder;
use crate::error::{Problem, require};
use crate::values::*;

/// The times of one kind of command.
pub(super) type Times = Option<List<Milliseconds>>;

/// Three poles between a bus and a line, or between two buses.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Breaker {
    /// The bus on one side.
    bus: String,
    /// The line on the other.
    line: Option<String>,
    /// Which circuit of that line. Default: the first that ends at the bus.
    circuit: Option<Circuit>,
    /// A bus on the other side, in place of `line`.
    to: Option<String>,
    /// When it is told to open. Each pole opens at its next current zero.
    open_ms: Times,
    /// When it closes. It starts open if this comes first; after `open_ms` it is a reclosing.
    close_ms: Times,
    /// Delays each closing until θ in v = V·sin θ, for phase A of `bus`, next has this value.
    close_deg: Option<Number>,
    /// The poles that obey, as letters, or "faulted" for its circuit's phases that are in the fault by the first command. Default: "ABC".
    poles: Option<String>,
    /// Added to the commands of the poles A, B and C, after any wait for `close_deg`. Default: 0.
    pole_delay_ms: Option<PerPhase<Milliseconds>>,
    /// Keeps the `poles` open throughout, for a breaker without commands. Default: false.
    #[serde(default)]
    open: bool,
}

/// The schedule that the keys `open_ms` and `close_ms` give, if either is there.
pub(super) fn schedule(open: &Times, close: &Times) -> Result<Option<Schedule>, Problem> {
    let mut commands: Vec<(f64, bool)> = Vec::new();
    for (times, opens) in [(open, true), (close, false)] {
        let times = times.iter().flat_map(|times| times.iter());
        commands.extend(times.map(|time| (time.get() / 1e3, opens)));
    }
    commands.sort_by(|a, b| a.0.total_cmp(&b.0));
    let alternate = commands.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 != pair[1].1);
    let key = if open.is_some() { "open_ms" } else { "close_ms" };
    let help = "put a closing between any two openings; to vary a time, list it under [sets.NAME]";
    require(alternate, key, "openings and closings must take turns", help)?;
    let times = commands.iter().map(|&(time, _)| time).collect();
    Ok(commands.first().map(|&(_, opens)| Schedule::new(opens, times)))
}

/// The phases of the breaker's circuit that are in a fault by its first command. If no fault is on
/// that circuit, they are the phases of the faults elsewhere.
fn faulted_poles(case: &Case, breaker: &simulator::Breaker) -> [bool; 3] {
    let command = breaker.poles[0].commands.first().copied().unwrap_or(0.0);
    let (mut own, mut elsewhere) = (Vec::new(), Vec::new());
    for event in case.all_events() {
        let Event::Fault { after, fault } = event else { continue };
        if after > command {
            continue;
        }
        let is_own = |circuit: usize| matches!(breaker.to, Point::LineEnd(end) if fault.is_on(end.line) && end.circuit == circuit);
        own.extend(fault.other_circuit.filter(|it| is_own(it.circuit)).map(|other| other.phases));
        let later = fault.evolves.filter(|&(time, _)| after + time <= command).map(|stage| stage.1);
        let stages = [fault.fault_type].into_iter().chain(later).map(FaultType::phases);
        if is_own(fault.circuit) { &mut own } else { &mut elsewhere }.extend(stages);
    }
    let stages = if own.is_empty() { elsewhere } else { own };
    [0, 1, 2].map(|phase| stages.iter().any(|phases| phases[phase]))
}

impl Breaker {
    fn obeying_poles(
        &self,
        builder: &Builder,
        breaker: &simulator::Breaker,
    ) -> Result<[bool; 3], Problem> {
        match &self.poles {
            None => Ok([true; 3]),
            Some(poles) if poles.eq_ignore_ascii_case("faulted") => {
                Ok(faulted_poles(&builder.case, breaker))
            }
            Some(poles) => Phases::try_from(poles.clone())
                .map(|phases| phases.0)
                .map_err(|message| <Problem as serde::de::Error>::custom(message).at("poles")),
        }
    }
}

impl Element for Breaker {
    fn add_to<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Problem> {
        let to = match (&self.line, &self.to) {
            (Some(line), None) => builder.point(&self.bus, Some(line), self.circuit)?,
            (None, Some(to)) => {
                require(*to != self.bus, "to", "both sides are the same bus", "name another")?;
                Point::Bus(builder.bus("to", to)?)
            }
            _ => {
                return Err(Problem::new(
                    "a breaker has one other side",
                    "give `line`, or else `to`",
                ));
            }
        };
        let bus = builder.bus("bus", &self.bus)?;
        let breakers = &builder.case.network.breakers;
        let alone = matches!(to, Point::Bus(_)) || breakers.iter().all(|other| other.to != to);
        let help = "give one breaker all the commands, or name another `circuit`";
        require(alone, "line", "this end of the line has a breaker already", help)?;

        let commanded = schedule(&self.open_ms, &self.close_ms)?;
        let help = "remove it: a breaker starts open if `close_ms` comes first";
        require(!self.open || commanded.is_none(), "open", "the breaker has commands", help)?;
        let mut schedule = commanded.unwrap_or_else(|| Schedule::new(!self.open, Vec::new()));
        let swings = builder.case.network.sources.iter().any(|source| source.swing.is_some());
        let (message, help) =
            ("a closing cannot wait for an angle during a swing", "remove the key");
        require(!swings || self.close_deg.is_none(), "close_deg", message, help)?;
        schedule.closing_angle = self.close_deg.get().map(f64::to_radians);

        let mut breaker = simulator::Breaker::new(bus, to, schedule);
        let delays = PerPhase::scaled(&self.pole_delay_ms, 1e-3);
        let obeying = self.obeying_poles(builder, &breaker)?;
        let turning = TAU * builder.case.network.frequency;
        for ((pole, delay), obeys) in breaker.poles.iter_mut().zip(delays).zip(obeying) {
            pole.commands.iter_mut().for_each(|time| *time += delay);
            pole.closing_angle = pole.closing_angle.map(|angle| angle + turning * delay);
            pole.commands.retain(|_| obeys);
            pole.closed |= self.open && !obeys;
        }
        if self.close_deg.is_some() && self.close_ms.is_none() && self.open_ms.is_some() {
            builder.ignore("close_deg", "`close_ms`");
        }
        if self.circuit.is_some() && self.line.is_none() {
            builder.ignore("circuit", "`line`");
        }
        builder.add_breaker(breaker);
        Ok(())
    }
}
