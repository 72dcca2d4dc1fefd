//! The relay methods run over a dataset's cases, as baselines for the learners.

use crate::{Error, Result};
use faultwave_features::classical::Terminal;

use super::case_lines::CaseLines;
use super::distance::Characteristic;
use super::{Event, Locator, ProtectedLine, foreign_frequency, frequency, signature, terminal};
use crate::network::Relay;
use crate::{
    Answers, Cases, Evaluation, Given, Predict, Prediction, Task, Unusable, Waveforms, score,
};
use faultwave_cases::Scenario;

/// A method that needs no training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    Locator(Locator),
    PhaseSelector,
    Signature,
    Distance(Characteristic),
}

impl Baseline {
    pub fn all() -> Vec<Self> {
        let relays = [Characteristic::Mho, Characteristic::Quadrilateral].map(Self::Distance);
        let locators = Locator::ALL.map(Self::Locator).into_iter();
        locators.chain([Self::PhaseSelector, Self::Signature]).chain(relays).collect()
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|baseline| baseline.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Locator(locator) => locator.name(),
            Self::PhaseSelector => "phase-selector",
            Self::Signature => "signature",
            Self::Distance(Characteristic::Mho) => "mho",
            Self::Distance(Characteristic::Quadrilateral) => "quadrilateral",
        }
    }

    pub fn task(self) -> Task {
        match self {
            Self::Locator(_) => Task::Location,
            Self::PhaseSelector => Task::Type,
            Self::Signature => Task::Line,
            Self::Distance(_) => Task::Zone,
        }
    }

    /// Scores some baselines on one set, the locators in one pass over it. The first of a study's
    /// `recorders` is the relay's, and several are those that the faulted line is found from.
    pub fn score_all(
        baselines: &[Self],
        scenario: &Scenario,
        cases: &Cases,
        recorders: &[String],
    ) -> Result<Vec<Result<Evaluation, String>>> {
        let relay = recorders.first().map(String::as_str);
        let locators = Locator::ALL.map(Self::Locator);
        let locate = || {
            let cases = Task::Location.concerned(cases, relay)?.cases;
            let relays = Relays::of(&along(scenario, &cases), &cases, None)?;
            let given = |(baseline, predictions): (&Self, Vec<_>)| Given {
                name: baseline.name().to_owned(),
                task: Task::Location,
                recorder: Some(relays.recorders[0].clone()),
                by_number: cases.origins().map(|(_, number)| number).zip(predictions).collect(),
            };
            let answers = locators.iter().zip(relays.run(&locators, &cases)?).map(given);
            answers.map(|given| score(&given, &cases)).collect::<Result<Vec<_>>>()
        };
        let (located, listed) = (Error::or_reason(locate())?, recorders.join(","));
        let scored = |&baseline: &Self| {
            let recorder = match baseline {
                Self::Locator(_) => {
                    let index = locators.iter().take_while(|&&it| it != baseline).count();
                    return Ok(located
                        .as_ref()
                        .map(|all| all[index].clone())
                        .map_err(String::clone));
                }
                Self::Signature => (recorders.len() > 1).then_some(&*listed),
                _ => relay,
            };
            Error::or_reason(score(&Formula { baseline, scenario, recorder }, cases))
        };
        baselines.iter().map(scored).collect()
    }

    pub fn needs_both_ends(self) -> bool {
        matches!(self, Self::Locator(locator) if locator.needs_both_ends())
    }
}

/// A baseline on a scenario's line.
pub struct Formula<'a> {
    pub baseline: Baseline,
    pub scenario: &'a Scenario,
    /// The one that a one-ended formula reads, if not the first along the line. For
    /// `signature`, those that it reads, with commas between them.
    pub recorder: Option<&'a str>,
}

impl Predict for Formula<'_> {
    fn name(&self) -> &str {
        self.baseline.name()
    }

    fn task(&self) -> Task {
        self.baseline.task()
    }

    fn recorder<'a>(&'a self, _: &'a Cases) -> Option<&'a str> {
        self.recorder
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        let (scenario, relay) = (self.scenario, self.recorder.unwrap_or(cases.recorders()[0]));
        let relays = match self.baseline {
            Baseline::Signature => {
                check_frequency(scenario, cases, cases.recorders()[0])?;
                let names = self.recorder.iter().flat_map(|names| names.split(','));
                return signature::answer(
                    scenario,
                    cases,
                    &Vec::from_iter(names.map(str::to_owned)),
                );
            }
            Baseline::Distance(characteristic) => {
                check_frequency(scenario, cases, relay)?;
                return characteristic.answer(scenario, cases, relay);
            }
            Baseline::PhaseSelector if cases.span_a_network()? => {
                let own =
                    Relay::route(scenario, relay).ok().and_then(|it| scenario.along(&it.0).ok());
                Relays::of(own.as_ref().unwrap_or(scenario), cases, Some(relay))?
            }
            _ => Relays::of(&along(scenario, cases), cases, self.recorder)?,
        };
        Ok(Answers::new(&relays.recorders[0], relays.run(&[self.baseline], cases)?.remove(0)))
    }
}

/// The scenario with the route that the cases' locations were put along, unless it describes that
/// line by itself under another name.
fn along(scenario: &Scenario, cases: &Cases) -> Scenario {
    let shared = || scenario.route().is_err().then(|| cases.route_for(None).ok()?)?;
    let route = cases.chosen_route().cloned().or_else(shared);
    route.and_then(|route| scenario.along(&route).ok()).unwrap_or_else(|| scenario.clone())
}

fn check_frequency(scenario: &Scenario, cases: &Cases, recorder: &str) -> Result<()> {
    let nominal = scenario.frequency_hz();
    let mut found = cases.formats(recorder)?.into_iter().map(|(sampling, _)| sampling.frequency());
    found.find(|&found| frequency::differ(found, nominal)).map_or(Ok(()), |found| {
        Err(cases.error(format!(
            "the power frequency is {found} Hz, but the scenario's `frequency_hz` is {nominal}; give the scenario of this line"
        )))
    })
}

/// A line, and the recorders at one or both of its ends.
struct Relays {
    /// From the near recorder's end.
    lines: CaseLines,
    /// The near one first.
    recorders: Vec<String>,
    /// Whether the near recorder is at the end that locations are measured to.
    is_mirrored: bool,
}

impl Relays {
    /// The near recorder is the one named, or else the first along the scenario's route. One that
    /// the scenario does not know is taken to be at the start.
    fn of(scenario: &Scenario, cases: &Cases, near: Option<&str>) -> Result<Self> {
        let (route, recorded) = (scenario.route()?, cases.recorders());
        let mut ends = route.recorders.clone().map(|end| end.filter(|n| recorded.contains(&&**n)));
        let only = (recorded.len() == 1 && !scenario.has_recorders()).then(|| recorded[0]);
        let is_mirrored = match near {
            Some(near) => ends[1].as_deref() == Some(near),
            None => ends[0].is_none() && ends[1].is_some(),
        };
        if is_mirrored {
            ends.reverse();
        }
        let [start, far] = ends;
        let near = near.or(only).map(str::to_owned).or(start);
        let near = near.ok_or_else(|| {
            cases.error(format!(
                "the scenario puts none of its recorders (`{}`) at an end of the line; name the one at the start with --recorder",
                recorded.join("`, `")
            ))
        })?;
        check_frequency(scenario, cases, &near)?;
        let lines = CaseLines::of(scenario, cases, is_mirrored)?;
        Ok(Self { lines, recorders: [near].into_iter().chain(far).collect(), is_mirrored })
    }

    /// Each baseline's prediction for each case.
    fn run(
        &self,
        baselines: &[Baseline],
        cases: &Cases,
    ) -> Result<Vec<Vec<Result<Prediction, Unusable>>>> {
        let ends = if baselines.iter().any(|baseline| baseline.needs_both_ends()) { 2 } else { 1 };
        let recorders: Vec<&str> = self.recorders.iter().map(String::as_str).take(ends).collect();
        let starts: Vec<_> =
            recorders.iter().map(|name| cases.start_times(name)).collect::<Result<_>>()?;
        let mut predictions = vec![Vec::new(); baselines.len()];
        cases.stream(
            &recorders,
            |case, records| {
                // The difference between the ends' clocks is all that is taken from the time axes.
                let far_start = starts.get(1).map(|far| far[case] - starts[0][case]);
                self.predict(baselines, self.lines.get(case), records, far_start)
            },
            |batch| {
                for case in batch {
                    let each = case.unwrap_or_else(|reason| vec![Err(reason); baselines.len()]);
                    predictions.iter_mut().zip(each).for_each(|(all, one)| all.push(one));
                }
                Ok(())
            },
        )?;
        Ok(predictions)
    }

    fn predict(
        &self,
        baselines: &[Baseline],
        line: &ProtectedLine,
        records: &[Waveforms],
        far_start: Option<f64>,
    ) -> Result<Vec<Result<Prediction, Unusable>>, Unusable> {
        let near = terminal_of(&records[0])?;
        let both = records
            .get(1)
            .map(|far| Ok(Event::new(line, near.clone(), Some(terminal_of(far)?), far_start)));
        // A one-ended method must choose its phases without the far end's help.
        let alone = Event::new(line, near, None, None);
        let predict = |baseline: &Baseline| match (*baseline, &both) {
            (Baseline::Locator(locator), Some(both)) if locator.needs_both_ends() => {
                self.locate(both.as_ref().map_err(Unusable::clone)?, locator)
            }
            (Baseline::Locator(locator), _) => self.locate(&alone, locator),
            _ => Ok(Prediction {
                fault_type: alone.phases.label().parse().ok(),
                ..Prediction::default()
            }),
        };
        Ok(baselines.iter().map(predict).collect())
    }

    /// An estimate beyond an end is taken as that end, as whoever went to look would take it.
    fn locate(&self, event: &Event, locator: Locator) -> Result<Prediction, Unusable> {
        let route = &event.line.route;
        let estimate = event.locate(locator).map_err(|reason| Unusable(reason.to_string()))?;
        let estimate = if self.is_mirrored { estimate.mirrored(route) } else { estimate };
        let location_km = Some(1e-3 * estimate.distance.clamp(0.0, route.length()));
        Ok(Prediction { location_km, ..Prediction::default() })
    }
}

fn terminal_of(record: &Waveforms) -> Result<Terminal, Unusable> {
    let channel = |wanted: &str| {
        let found = record.channels.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, samples)| samples.as_slice())
    };
    if let Some(found) = foreign_frequency(record.sampling, channel) {
        let declared = record.sampling.frequency();
        return Err(Unusable(format!(
            "the record runs at {found:.0} Hz, not at the dataset's {declared} Hz"
        )));
    }
    terminal(record.sampling, |name| channel(name).map(Vec::from))
        .map_err(|reason| Unusable(reason.to_string()))
}
