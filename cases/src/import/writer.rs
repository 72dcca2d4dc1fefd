//! The scenario's text: one line for each element, then a fault, recorders and two sets.

use std::collections::HashSet;
use std::fmt::Write;

use num_complex::Complex64;

use super::branches::{self, LINE_RULES, Line, TRANSFORMER_RULES};
use super::injections::{self, LOAD_RULES, SOURCE_RULES};
use super::study::{Refusal, Study, listed};
use super::{ImportedNetwork, topology};
use crate::wording::short;

const SAMPLES_A_CYCLE: f64 = 64.0;
const CYCLES: [f64; 2] = [2.0, 3.0];
const BUSES_A_RECORDER: usize = 7;
const RECORDERS: [usize; 2] = [5, 20];
/// The greatest fault resistance for each kV of the network's usual voltage.
const OHMS_A_KV: f64 = 0.2;

/// The kinds of element in the file's order, with what is assumed of them.
const KINDS: [(&str, &str); 9] = [
    ("source", SOURCE_RULES),
    ("load", LOAD_RULES),
    ("capacitor", ""),
    ("reactor", ""),
    ("line", LINE_RULES),
    ("line_type", ""),
    ("transformer", TRANSFORMER_RULES),
    (
        "series_capacitor",
        "A branch of negative reactance is a series capacitor without a varistor.",
    ),
    ("breaker", "A branch without impedance is a breaker."),
];

/// The inside of an inline table.
#[derive(Default)]
pub(super) struct Keys(Vec<String>);

impl Keys {
    fn with(mut self, key: &str, value: String) -> Self {
        self.0.push(format!("{key} = {value}"));
        self
    }

    pub fn text(self, key: &str, value: &str) -> Self {
        self.with(key, toml::Value::from(value).to_string())
    }

    pub fn number(self, key: &str, value: f64) -> Self {
        self.with(key, short(value).to_lowercase())
    }

    /// Left out if it is false.
    pub fn flag(self, key: &str, value: bool) -> Self {
        if value { self.with(key, "true".to_owned()) } else { self }
    }

    pub fn enabled(self, in_service: bool) -> Self {
        if in_service { self } else { self.with("enabled", "false".to_owned()) }
    }
}

pub(super) struct Elements {
    rows: Vec<(&'static str, String, Keys)>,
    names: HashSet<(&'static str, String)>,
    /// At each bus, the admittance that the branches have in the case but not in the scenario.
    pub corrections: Vec<Complex64>,
    warnings: Vec<String>,
}

impl Elements {
    /// `name`, or with a number after it if it is taken.
    pub fn unused(&self, kind: &'static str, name: &str) -> String {
        let mut names =
            [name.to_owned()].into_iter().chain((2..).map(|number| format!("{name}_{number}")));
        names.find(|name| !self.names.contains(&(kind, name.clone()))).unwrap_or_default()
    }

    /// Returns the name that it gets.
    pub fn add(&mut self, kind: &'static str, name: &str, keys: Keys) -> String {
        let name = self.unused(kind, name);
        self.names.insert((kind, name.clone()));
        self.rows.push((kind, name.clone(), keys));
        name
    }

    pub fn warn_of(&mut self, what: &str, names: &[String]) {
        self.warnings.extend(listed(what, names));
    }

    fn write(&self, kind: &str, rules: &str, text: &mut String) {
        let mut rows = self.rows.iter().filter(|row| row.0 == kind).peekable();
        if rows.peek().is_some() {
            *text += &format!("\n{}[{kind}]\n", comment(rules));
        }
        for (_, name, keys) in rows {
            let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
            let name = if is_bare { name.clone() } else { format!("{name:?}") };
            let _ = writeln!(text, "{name} = {{ {} }}", keys.0.join(", "));
        }
    }
}

/// Wrapped into lines of comment, whatever characters the words have.
fn comment(words: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in
        words.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty())
    {
        match lines.last_mut().filter(|line| line.len() + word.len() < 100) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("# {word}")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

pub(super) fn write(title: &str, study: &Study) -> Result<ImportedNetwork, Refusal> {
    let mut elements = Elements {
        rows: Vec::new(),
        names: HashSet::new(),
        corrections: vec![Complex64::ZERO; study.buses.len()],
        warnings: study.warnings.clone(),
    };
    let lines = branches::add_all(study, &mut elements);
    injections::add_all(study, &mut elements);
    let kv = |line: &Line| study.buses[line.ends[0]].kv;
    let rank = |line: &Line| (line.is_charged, kv(line), line.length_km);
    let main = lines.iter().reduce(|best, line| if rank(line) > rank(best) { line } else { best });
    let main = main.ok_or((
        "no line is in service, so a fault has nowhere to be".to_owned(),
        "give a case with a line",
    ))?;
    for (bus, line) in recorders(study, &lines, main) {
        let (bus, cycle_ms) = (&study.buses[bus].name, 1e3 / study.frequency_hz);
        let keys = (Keys::default().text("bus", bus).text("line", &line.name))
            .number("sample_rate_hz", SAMPLES_A_CYCLE * study.frequency_hz)
            .number("before_ms", (CYCLES[0] * cycle_ms).ceil())
            .number("after_ms", (CYCLES[1] * cycle_ms).ceil());
        elements.add("recorder", &format!("B{bus}"), keys);
    }

    let mut text = comment(&format!(
        "Imported from {title}. Buses have the case's numbers. The comments state what a load-flow case lacks, and what was assumed for it."
    ));
    elements
        .warnings
        .iter()
        .for_each(|warning| text += &format!("#\n{}", comment(&format!("WARNING: {warning}."))));
    let heading = Keys::default()
        .number("format", 1.0)
        .text("description", &format!("The network of {title}"));
    text += &format!("\n{}\n", heading.number("frequency_hz", study.frequency_hz).0.join("\n"));

    if study.is_frequency_assumed {
        text += &comment(
            "The case has no frequency. For another, import it again with --frequency-hz.",
        );
    }

    let mut voltages: Vec<f64> = lines.iter().map(kv).collect();
    voltages.sort_by(f64::total_cmp);
    let ohms = OHMS_A_KV * voltages[voltages.len() / 2] * study.ohm_scale.sqrt();
    let ohms = short(format!("{ohms:.0e}").parse().unwrap_or(ohms));
    text += &format!(
        "\n# The sets below vary these.\n[fault]\nline = {:?}\nlocation_percent = 50\ntype = \"AG\"\nresistance_ohm = 0\ninception_deg = 90\n",
        main.name
    );
    for (name, draws) in
        [("train", (20 * lines.len()).max(1500)), ("test", (5 * lines.len()).max(500))]
    {
        text += &format!(
            r#"
[sets.{name}]
draws = {draws}
fault.line = {{ choice = "all" }}
fault.location_percent = {{ uniform = [2, 98] }}
fault.type = {{ choice = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"] }}
fault.resistance_ohm = {{ uniform = [0, {ohms}] }}
fault.inception_deg = {{ uniform = [0, 360] }}
# To vary the operating point too:
# load_flow.load_scale = {{ uniform = [0.7, 1] }}
# load_flow.dispatch_spread_percent = 20
"#
        );
    }
    let rules = "The first two recorders are at the ends of the longest line of the highest voltage. Each of the others is as far as possible from those before it.";
    [("recorder", rules)]
        .iter()
        .chain(&KINDS)
        .for_each(|(kind, rules)| elements.write(kind, rules, &mut text));
    Ok(ImportedNetwork { text, warnings: elements.warnings })
}

/// Each recorder's bus and line.
fn recorders<'a>(study: &Study, lines: &'a [Line], main: &'a Line) -> Vec<(usize, &'a Line)> {
    let count = (study.buses.len() / BUSES_A_RECORDER).clamp(RECORDERS[0], RECORDERS[1]);
    let mut chosen = main.ends.map(|bus| (bus, main)).to_vec();
    while chosen.len() < count {
        let hops = topology::hops(
            study,
            &Vec::from_iter(chosen.iter().map(|it| it.0)),
            topology::is_closed,
        );
        let ends = lines.iter().flat_map(|line| line.ends.map(|bus| (bus, line)));
        match ends.max_by_key(|&(bus, _)| hops[bus]).filter(|&(bus, _)| hops[bus] > 0) {
            Some(farthest) => chosen.push(farthest),
            None => break,
        }
    }
    chosen
}
