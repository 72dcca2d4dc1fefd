//! A method as its TOML file describes it.

use std::path::Path;

use crate::{Error, Model, Result, Task, bail, invalid};
use faultwave_dataset::decode_text;
use faultwave_learners::{Algorithm, Learner};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::detector::Detection;
use super::extractor::Extractor;
use super::line_fit::AsBuiltSettings;
use super::recommended::Matching;

const FORMAT: u32 = 1;
const LARGEST_FILE: u64 = 1 << 20;
const MOST_CANDIDATES: usize = 10_000;

/// The keys whose values are the user's own words, and not choices.
const FREE_TEXTS: [&str; 7] =
    ["name", "description", "recorder", "far_recorder", "recorders", "group_by", "trip_events"];

const BUILT_IN: [(&str, &str); 11] = [
    ("recommended-location", include_str!("built_in/recommended-location.toml")),
    ("recommended-type", include_str!("built_in/recommended-type.toml")),
    ("recommended-line", include_str!("built_in/recommended-line.toml")),
    ("recommended-zone", include_str!("built_in/recommended-zone.toml")),
    ("harmonic-knn", include_str!("built_in/harmonic-knn.toml")),
    ("harmonic-forest", include_str!("built_in/harmonic-forest.toml")),
    ("wavelet-pnn", include_str!("built_in/wavelet-pnn.toml")),
    ("window-detector", include_str!("built_in/window-detector.toml")),
    ("zone-detector", include_str!("built_in/zone-detector.toml")),
    ("phasor-ann", include_str!("built_in/phasor-ann.toml")),
    ("breaker-ann", include_str!("built_in/breaker-ann.toml")),
];

/// How a task is shared out among fitted learners.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    /// One learner.
    #[default]
    Single,
    /// One locator for each fault type, chosen by a classifier.
    PerFaultType,
    /// One locator, with a second output for the fault type's index.
    WithTypeIndex,
    /// One locator, and a second learner with an output for each phase and for earth.
    WithTypeFlags,
    /// One classifier for each phase, and the ground index.
    PerPhase,
    /// That of the built-in method which is recommended for the task.
    Recommended,
}

/// Features, a learner and a task. The keys are documented in `docs/method-reference.md`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Method {
    #[serde(default = "current_format")]
    format: u32,
    /// What tables call it.
    #[serde(default)]
    pub name: String,
    /// One line on what it does.
    #[serde(default)]
    pub description: String,
    /// What it predicts.
    pub task: Task,
    #[serde(default)]
    pub(crate) scheme: Scheme,
    pub(crate) recorder: Option<String>,
    pub(crate) far_recorder: Option<String>,
    /// For the task "line"; all, if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) recorders: Vec<String>,
    #[serde(default)]
    pub(crate) any_sample_rate: bool,
    pub(crate) features: Extractor,
    learner: Option<Learner>,
    pub(crate) search: Option<Search>,
    pub(crate) detection: Option<Detection>,
    pub(crate) as_built: Option<AsBuiltSettings>,
    pub(crate) matching: Option<Matching>,
}

fn current_format() -> u32 {
    FORMAT
}

/// Learner settings to choose among by cross-validation.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Search {
    #[serde(default = "usual_folds")]
    pub folds: usize,
    /// Cases with the same value of this label stay in one fold.
    pub group_by: Option<String>,
    /// Forests are compared by their out-of-bag loss, and there are no folds.
    #[serde(default)]
    pub out_of_bag: bool,
    /// Keys of the learner, each with a list of values.
    learner: Table,
}

fn usual_folds() -> usize {
    10
}

impl Method {
    /// The methods that are compiled in.
    pub fn built_in() -> Result<Vec<Self>> {
        BUILT_IN.iter().map(|(name, text)| Self::parse(name, name, text)).collect()
    }

    /// A TOML file, a built-in method by its name, or the method that a model file was trained by.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let name_or_path = name_or_path.as_ref();
        let shown = name_or_path.display().to_string();
        if !name_or_path.is_file() {
            let mut methods = Self::built_in()?;
            if let Some(found) =
                methods.iter().position(|method| method.name.eq_ignore_ascii_case(&shown))
            {
                return Ok(methods.swap_remove(found));
            }
            let names = BUILT_IN.map(|(name, _)| name).join(", ");
            bail!(
                help = format!("give a TOML file, or one of: {names}"),
                "there is no method `{shown}`"
            );
        }
        if Model::is_in(name_or_path) {
            let model = Model::load(name_or_path)?;
            return Self::parse(&shown, &model.method, &model.provenance.method);
        }
        if name_or_path.metadata().is_ok_and(|file| file.len() > LARGEST_FILE) {
            bail!("{shown}: at over a megabyte this is not a method; give a method's TOML file");
        }
        let bytes = std::fs::read(name_or_path)
            .map_err(|error| invalid!("{shown}: cannot be read: {error}"))?;
        let stem = name_or_path.file_stem().unwrap_or_default().to_string_lossy();
        Self::parse(&shown, &stem, &decode_text(&bytes).text)
    }

    fn parse(source: &str, default_name: &str, text: &str) -> Result<Self> {
        let locate =
            |error| Error::in_toml(source, text, &error, "docs/method-reference.md lists the keys");
        // Checked first, since a newer file's keys would be reported as unknown.
        let table: Table = text.parse().map_err(locate)?;
        if let Some(format) =
            table.get("format").and_then(Value::as_integer).filter(|&n| n != i64::from(FORMAT))
        {
            bail!(
                "{source}: `format` is {format}, and this program reads {FORMAT}; mend it, or install a newer Faultwave"
            );
        }
        let mut method = Self::from_table(table).map_err(|error| {
            // Only the text as it was written can show the line.
            let written = toml::from_str::<Self>(text).err();
            let written = written.filter(|it| it.message().eq_ignore_ascii_case(error.message()));
            written.map_or_else(|| invalid!("{source}: {}", one_line(&error)), locate)
        })?;
        if method.name.is_empty() {
            method.name = default_name.to_owned();
        }
        method.validate().map_err(|problem| invalid!("{source}: {problem}"))?;
        Ok(method)
    }

    fn from_table(mut table: Table) -> Result<Self, toml::de::Error> {
        table.iter_mut().for_each(|(key, value)| spell_choices(key, value));
        table.try_into()
    }

    /// The method with keys changed, each given as in `learner.neighbours=4`.
    pub fn with(&self, assignments: &[impl AsRef<str>]) -> Result<Self> {
        let changed = || {
            let mut table = Table::try_from(self).map_err(|error| error.to_string())?;
            for assignment in assignments {
                assign(&mut table, assignment.as_ref())?;
            }
            let method = Self::from_table(table).map_err(|error| one_line(&error))?;
            method.validate().map(|()| method)
        };
        changed().map_err(|problem| invalid!("cannot change method `{}`: {problem}", self.name))
    }

    /// The method reading one recorder, or the two at a line's ends, or for the task "line" any
    /// number. With none it stays as it is.
    pub fn with_recorders(&self, names: &[impl AsRef<str>]) -> Result<Self> {
        let mut method = self.clone();
        let mut owned = names.iter().map(|name| name.as_ref().to_owned());
        match self.task {
            _ if names.is_empty() => {}
            Task::Line => method.recorders = owned.by_ref().collect(),
            _ => (method.recorder, method.far_recorder) = (owned.next(), owned.next()),
        }
        if owned.next().is_some() {
            bail!("a method reads one recorder, or one at each end of the line; name at most two");
        }
        method.validate().map_err(|problem| invalid!("method `{}`: {problem}", self.name))?;
        Ok(method)
    }

    /// The method reading as many of a study's recorders as it can. A single one is the relay's,
    /// and the faulted line is then still found from all.
    pub fn with_recorders_among(&self, names: &[String]) -> Result<Self> {
        self.with_recorders(match names {
            [_] if self.task == Task::Line => &[],
            _ if self.task == Task::Line => names,
            [_, _] if self.can_read_both_ends() => names,
            _ => &names[..names.len().min(1)],
        })
    }

    /// Every method has one but the recommended one for the faulted line.
    pub(crate) fn learner(&self) -> &Learner {
        self.learner.as_ref().expect("a method that fits a learner is only valid with one")
    }

    /// Whether it can read both ends of a line.
    pub fn can_read_both_ends(&self) -> bool {
        self.as_built.as_ref().is_some_and(|settings| settings.enabled)
    }

    /// The names of the features that it takes from a record.
    pub fn feature_names(&self) -> Vec<String> {
        self.features.names()
    }

    /// Whether the two differ in nothing that shapes their examples.
    pub(crate) fn shares_examples_with(&self, other: &Self) -> bool {
        let reading = |method: &Self| {
            let Self { task, scheme, recorder, any_sample_rate, features, detection, .. } = method;
            let scheme = match scheme {
                Scheme::WithTypeFlags => &Scheme::WithTypeIndex,
                other => other,
            };
            let groups = method.search.as_ref().and_then(|search| search.group_by.as_ref());
            let recorder = (recorder, &method.recorders);
            format!("{:?}", (task, scheme, recorder, any_sample_rate, features, detection, groups))
        };
        reading(self) == reading(other)
    }

    /// Every combination of the searched settings, described and as a learner.
    pub(crate) fn candidates(&self) -> Result<Vec<(String, Learner)>, String> {
        let Some(learner) = &self.learner else { return Ok(Vec::new()) };
        let mut choices = vec![Table::new()];
        for (key, values) in self.search.iter().flat_map(|search| &search.learner) {
            let values = values.as_array().filter(|values| !values.is_empty());
            let values =
                values.ok_or(format!("`search.learner.{key}` must be a list of values to try"))?;
            if choices.len() * values.len() > MOST_CANDIDATES {
                return Err(format!("`search` has over {MOST_CANDIDATES} combinations; try fewer"));
            }
            let extend = |choice: &Table, value: &Value| {
                choice.clone().into_iter().chain([(key.clone(), value.clone())]).collect()
            };
            choices = choices
                .iter()
                .flat_map(|choice| values.iter().map(|value| extend(choice, value)))
                .collect();
        }
        let candidate = |choice: Table| {
            let description = choice.to_string().trim().replace('\n', ", ");
            let mut settings = Table::try_from(learner).map_err(|error| error.to_string())?;
            settings.extend(choice);
            let learner: Learner =
                settings.try_into().map_err(|error| format!("in `search`: {}", error.message()))?;
            learner.validate().map_err(|error| format!("in `search`: {error}"))?;
            Ok((description, learner))
        };
        choices.into_iter().map(candidate).collect()
    }

    fn validate(&self) -> Result<(), String> {
        self.features.validate().map_err(|problem| format!("in `features`: {problem}"))?;
        self.learner
            .iter()
            .try_for_each(Learner::validate)
            .map_err(|error| format!("in `learner`: {error}"))?;
        self.detection.iter().try_for_each(Detection::validate)?;
        self.matching.iter().try_for_each(Matching::validate)?;
        self.as_built.iter().try_for_each(AsBuiltSettings::validate)?;
        self.candidates()?;
        let is_recommended = self.scheme == Scheme::Recommended;
        let finds_line = is_recommended && self.task == Task::Line;
        let problem = match (self.task, self.scheme) {
            _ if self.learner.is_none() && !finds_line => {
                "the table `learner` is missing; add it, as in learner.kind = \"forest\""
            }
            _ if self.learner.is_some() && finds_line => {
                "the `scheme` \"recommended\" has a learner of its own for the task \"line\"; remove one of the two"
            }
            (task, Scheme::PerFaultType | Scheme::WithTypeIndex | Scheme::WithTypeFlags)
                if task != Task::Location =>
            {
                "this `scheme` is for the task \"location\"; remove it"
            }
            (task, Scheme::PerPhase) if task != Task::Type => {
                "this `scheme` is for the task \"type\"; remove it"
            }
            (Task::Line, _) if self.recorder.is_some() => {
                "the task \"line\" reads several recorders; list them in `recorders`"
            }
            (task, _) if task != Task::Line && !self.recorders.is_empty() => {
                "`recorders` is for the task \"line\"; name one as `recorder`"
            }
            _ if (1..self.recorders.len())
                .any(|at| self.recorders[..at].contains(&self.recorders[at])) =>
            {
                "a recorder is named twice; name it once"
            }
            (Task::Line | Task::Zone, Scheme::Recommended)
                if !matches!(self.features, Extractor::Sequences(_)) =>
            {
                "for this task the `scheme` \"recommended\" needs features of the kind \"sequences\""
            }
            (_, Scheme::PerPhase) if !matches!(self.features, Extractor::WaveletEnergy(_)) => {
                "the `scheme` \"per-phase\" needs features of the kind \"wavelet-energy\""
            }
            _ if (is_recommended && !self.task.is_of_a_network())
                != matches!(self.features, Extractor::Transients(_)) =>
            {
                "the `scheme` \"recommended\" and features of the kind \"transients\" need each other"
            }
            _ if is_recommended && self.search.is_some() => {
                "the `scheme` \"recommended\" takes no `search`; remove it"
            }
            _ if !matches!(self.features, Extractor::Transients(_)) && self.matching.is_some() => {
                "the table `matching` is for the `scheme` \"recommended\"; remove it"
            }
            _ if self.as_built.is_some() && !(is_recommended && self.task == Task::Location) => {
                "the table `as_built` is for the `scheme` \"recommended\" with the task \"location\"; remove it"
            }
            _ if self.far_recorder.is_some() && !self.can_read_both_ends() => {
                "only `recommended-location`, with `as_built` enabled, reads two recorders; name one"
            }
            _ if self.far_recorder.is_some()
                && (self.recorder.is_none() || self.recorder == self.far_recorder) =>
            {
                "`recorder` and `far_recorder` must name the two ends of the line"
            }
            (Task::Detection, _)
                if !matches!(self.features, Extractor::Samples(_) | Extractor::Impedance(_)) =>
            {
                "the `task` \"detection\" needs features of the kind \"samples\" or \"impedance\""
            }
            (task, _) if task != Task::Detection && self.detection.is_some() => {
                "the table `detection` is for the task \"detection\"; remove it"
            }
            (Task::Location, _) | (Task::Type, Scheme::Recommended)
                if matches!(self.learner().algorithm, Algorithm::Probabilistic(_)) =>
            {
                "a `learner` of the kind \"pnn\" predicts classes; choose another for location"
            }
            _ if self.search.as_ref().is_some_and(|search| search.folds < 2) => {
                "`search.folds` must be at least 2"
            }
            _ => return Ok(()),
        };
        Err(problem.to_owned())
    }
}

/// As in a scenario, a choice may be in any letter case, and have `_` or a space for `-`.
fn spell_choices(key: &str, value: &mut Value) {
    match value {
        _ if FREE_TEXTS.contains(&key) => {}
        Value::String(text) => *text = text.trim().to_lowercase().replace(['_', ' '], "-"),
        Value::Array(items) => items.iter_mut().for_each(|item| spell_choices(key, item)),
        Value::Table(table) => table.iter_mut().for_each(|(key, value)| spell_choices(key, value)),
        _ => {}
    }
}

fn one_line(error: &toml::de::Error) -> String {
    error.to_string().trim().replace('\n', " ")
}

fn assign(mut table: &mut Table, assignment: &str) -> Result<(), String> {
    let (path, value) =
        assignment.split_once('=').ok_or(format!("write `{assignment}` as KEY=VALUE"))?;
    let mut keys: Vec<&str> = path.trim().split('.').collect();
    let last = keys.pop().unwrap_or_default();
    for key in keys {
        let entry = table.entry(key).or_insert_with(|| Table::new().into());
        table = entry.as_table_mut().ok_or(format!("`{key}` is not a table"))?;
    }
    // A shell takes the quotes off a string.
    table.insert(last.to_owned(), value.trim().parse().unwrap_or_else(|_| value.trim().into()));
    Ok(())
}
