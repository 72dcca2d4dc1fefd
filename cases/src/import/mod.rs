//! Scenarios from load-flow cases: MATPOWER, PSS/E RAW and pandapower.
//!
//! Each reader gives a [`Study`]. Its `topology` is settled, its `branches` and `injections` become
//! elements, and `writer` adds a fault, recorders and sets.

mod branches;
mod injections;
mod pandapower;
mod study;
mod tabular;
mod topology;
mod writer;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use faultwave_simulator::Error;

use self::study::{Control, Study};
use crate::wording::short;
use crate::{Scenario, ScenarioError, limits};

/// No case within the limit of buses comes near it.
const MOST_BYTES: usize = 32 << 20;

/// A load-flow case as a scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportedNetwork {
    /// The scenario file, which states its assumptions in comments.
    pub text: String,
    /// What could not be carried over as it stood. The text has these too.
    pub warnings: Vec<String>,
}

/// What a load-flow case may lack.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// The voltage of buses that have none, or the placeholder 1 kV.
    pub base_kv: Option<f64>,
    /// In place of the file's, or of 60 Hz.
    pub frequency_hz: Option<f64>,
}

impl ImportedNetwork {
    /// Whether the file's name ends in `.m`, `.raw` or `.json`.
    pub fn is_load_flow_case(path: &Path) -> bool {
        ["m", "raw", "json"].contains(&&*extension(path))
    }

    /// Reads a MATPOWER, PSS/E RAW or pandapower file, and solves its load flow.
    pub fn read(path: &Path, options: NetworkOptions) -> Result<Self, ScenarioError> {
        let name = &*path.to_string_lossy();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| ScenarioError::new(name, error, "give a readable file"))?;
        if bytes.len() > MOST_BYTES {
            let message = format!("a case may not exceed {} MiB", MOST_BYTES >> 20);
            return Err(ScenarioError::new(name, message, study::REDUCE));
        }
        let text = faultwave_dataset::decode_text(&bytes).text;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut study = match &*extension(path) {
            "json" => pandapower::read(name, &text),
            "raw" => tabular::read(name, &text, tabular::Format::Psse),
            _ => tabular::read(name, &text, tabular::Format::Matpower),
        }?;
        let refuse =
            |(message, help): study::Refusal| tabular::at_row(name, &text, None, &message, help);
        if study.buses.len() > limits::BUSES {
            let (count, most) = (study.buses.len(), limits::BUSES);
            return Err(refuse((
                format!("it has {count} buses, and the limit is {most}"),
                study::REDUCE,
            )));
        }
        study.complete(options).and_then(|()| topology::settle(&mut study)).map_err(refuse)?;

        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let write = |study: &Study| {
            let imported = writer::write(&title, study).map_err(refuse)?;
            let scenario = Scenario::parse(&format!("{name} as a scenario"), &imported.text)?;
            let outcome = scenario.case_with([])?.with_load_flow_solved().map(drop);
            Ok::<_, ScenarioError>((imported, scenario, outcome))
        };
        let (imported, scenario, outcome) = write(&study)?;
        if matches!(outcome, Err(Error::NoLoadFlow { .. }))
            && share_the_load(&mut study)
            && let (imported, _, Ok(())) = write(&study)?
        {
            return Ok(imported);
        }
        // The set's error names the bus.
        outcome.or_else(|_| scenario.set("test").map(drop)).map_err(|error| {
            let changes = imported.warnings.iter().filter_map(|warning| warning.split(':').next());
            let help = "check that the case solves in its own program, without reactive limits";
            let help = changes.fold(help.to_owned(), |help, change| {
                format!("{help}\nit was changed on the way: {change}")
            });
            ScenarioError::new(
                name,
                error.to_string().replace(&format!("{}: ", scenario.name()), ""),
                help,
            )
        })?;
        Ok(imported)
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Cases for optimal power flow come without a dispatch, so that the slack would supply much of the
/// load alone. Returns whether scaling the other generators can mend that within their limits.
fn share_the_load(study: &mut Study) -> bool {
    let load: f64 = study.loads.iter().filter(|it| it.in_service).map(|it| it.power.re).sum();
    let running = || study.generators.iter().filter(|generator| generator.in_service);
    let scheduled: f64 = running().map(|generator| generator.power.re).sum();
    let capacity: f64 = running().filter_map(|generator| generator.most_mw).sum();
    let factor = load / scheduled;
    if !(factor.is_normal() && factor > 0.0 && load <= capacity) {
        return false;
    }
    let dispatched =
        study.generators.iter_mut().filter(|it| !matches!(it.control, Control::Slack { .. }));
    dispatched.for_each(|generator| generator.power.re *= factor);
    study.warnings.push(format!(
        "the case's own load flow does not converge: its generators give {} MW for a load of {} MW, \
         and the slack cannot supply the rest. Every generator's power was multiplied by {factor:.3}",
        short(scheduled.round()),
        short(load.round())
    ));
    true
}
