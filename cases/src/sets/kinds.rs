//! The label `event_kind`: what happens in a case, whatever the scenario calls it.

use std::sync::LazyLock;

use faultwave_simulator::FaultType;
use toml::{Table, Value};

use super::axis::Pick;
use super::derived::Setting;
use super::places::is_enabled;
use super::plan::Plan;
use crate::elements::ENABLED;
use crate::reader;
use crate::values::{FaultKind, NO_FAULT};

/// The `event` of a case with one fault, unless the scenario says otherwise.
pub(super) const FAULT: &str = "fault";
const SHORT_CIRCUITS: [&str; 5] = ["", FAULT, "later fault", "double fault", "cross-country fault"];
const BREAKS: [&str; 3] = ["", "open conductor", "downed conductor"];
/// These damage nothing, so the labels of a fault that comes with them are still the whole truth.
const PASSING: [&str; 2] = ["power swing", "lightning"];
const AND: &str = " + ";

/// Whether a case of this `event_kind` has damage that the labels `fault.*` do not describe.
pub fn is_complex_fault(kind: &str) -> bool {
    kind.split(AND).any(|part| SHORT_CIRCUITS[2..].contains(&part) || BREAKS[1..].contains(&part))
}

/// What happens in one case.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    /// Its places in [`SHORT_CIRCUITS`] and in [`BREAKS`].
    short_circuits: usize,
    breaks: usize,
    swings: bool,
    is_struck: bool,
}

/// Every text that the label can have.
static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let choices = [&SHORT_CIRCUITS[..], &BREAKS, &["", PASSING[0]], &["", PASSING[1]]];
    let combinations = choices.into_iter().fold(vec![Vec::new()], |so_far, choices| {
        let extended = |parts: Vec<_>| choices.iter().map(move |&it| [&parts[..], &[it]].concat());
        so_far.into_iter().flat_map(extended).collect()
    });
    let name = |mut parts: Vec<&str>| {
        parts.retain(|part| !part.is_empty());
        if parts.is_empty() { NO_FAULT.to_owned() } else { parts.join(AND) }
    };
    combinations.into_iter().map(name).collect()
});

/// In bytes.
pub(super) fn longest_name() -> usize {
    NAMES.iter().map(String::len).max().unwrap_or(0)
}

impl Kind {
    pub fn name(self) -> &'static str {
        let damage = self.short_circuits * BREAKS.len() + self.breaks;
        &NAMES[4 * damage + 2 * usize::from(self.swings) + usize::from(self.is_struck)]
    }

    /// The label `event`, unless the scenario gives it. One short circuit is a fault to trip for.
    pub fn usual_event(self) -> &'static str {
        if SHORT_CIRCUITS[self.short_circuits] == FAULT && self.breaks == 0 {
            FAULT
        } else {
            self.name()
        }
    }

    /// Whether the keys of the scenario's `table` have no effect, since its event does not happen.
    pub fn leaves_out(self, table: &str) -> bool {
        match table {
            "second_fault" => self.short_circuits < 2,
            "open_conductor" => self.breaks == 0,
            "lightning" => !self.is_struck,
            _ => false,
        }
    }
}

/// A key that shows an element's event, and the element's key `enabled`.
struct Sign([Setting; 2]);

impl Sign {
    fn new(element: &[&str], key: &str, plan: &Plan, scenario: &Table) -> Self {
        Self([key, ENABLED].map(|key| Setting::new(&[element, &[key]].concat(), plan, scenario)))
    }

    fn value(&self, plan: &Plan, point: &[Pick]) -> Option<Value> {
        let [key, enabled] = &self.0;
        key.given(plan, point).filter(|_| is_enabled(enabled.get(plan, point).as_ref()))
    }

    fn may_show(&self) -> bool {
        !matches!(
            self.0,
            [Setting::Fixed(None | Some(Value::Boolean(false))), _]
                | [_, Setting::Fixed(Some(Value::Boolean(false)))]
        )
    }
}

/// The keys that tell what happens in one grid's cases.
pub(super) struct Signs {
    faults: [Sign; 2],
    open_conductor: Sign,
    contact: Sign,
    lightning: Sign,
    swings: Vec<Sign>,
}

impl Signs {
    pub fn new(plan: &Plan, scenario: &Table) -> Self {
        let sign = |element: &[&str], key| Sign::new(element, key, plan, scenario);
        let sources = scenario.get("source").and_then(Value::as_table).into_iter().flatten();
        let swings = sources.map(|(name, _)| sign(&["source", name], "swing"));
        Self {
            faults: ["fault", "second_fault"].map(|table| sign(&[table], "type")),
            open_conductor: sign(&["open_conductor"], "phases"),
            contact: sign(&["open_conductor"], "contact"),
            lightning: sign(&["lightning"], "peak_ka"),
            swings: swings.filter(Sign::may_show).collect(),
        }
    }

    /// Whether any case may have more than a fault.
    pub fn need_label(&self) -> bool {
        let others = [&self.faults[1], &self.open_conductor, &self.lightning];
        others.into_iter().chain(&self.swings).any(Sign::may_show)
    }

    pub fn kind(&self, plan: &Plan, point: &[Pick]) -> Kind {
        let shows = |sign: &Sign| sign.value(plan, point).is_some();
        let types = (self.faults.each_ref())
            .map(|sign| reader::read::<FaultKind>(&sign.value(plan, point)?).ok()?.0);
        let is_one_phase = |kind: FaultType| kind.phases().iter().filter(|&&it| it).count() == 1;
        Kind {
            short_circuits: match types {
                [None, None] => 0,
                [Some(_), None] => 1,
                [None, Some(_)] => 2,
                [Some(first), Some(second)] => {
                    3 + usize::from(first != second && is_one_phase(first) && is_one_phase(second))
                }
            },
            breaks: usize::from(shows(&self.open_conductor)) + usize::from(shows(&self.contact)),
            swings: self.swings.iter().any(shows),
            is_struck: shows(&self.lightning),
        }
    }
}
