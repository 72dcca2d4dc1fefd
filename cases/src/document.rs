//! A scenario's TOML: where it comes from, what it extends, and on which line a key stands.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::error::{Problem, ScenarioError, suggest};
use super::key::{Key, item_index};
use super::{ImportedNetwork, builtin, limits, reader};

/// The text of one file.
#[derive(Debug)]
pub(crate) struct Text {
    name: String,
    text: String,
    /// Where the files that it extends are looked for. Only a file on disk has one.
    folder: Option<PathBuf>,
}

impl Text {
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        // TOML knows the line ends of Unix and Windows, and not a carriage return alone.
        let text = if text.contains('\n') { text.to_owned() } else { text.replace('\r', "\n") };
        Self { name: name.to_owned(), text, folder: None }
    }

    /// The file `name` in `folder` or, failing that, the built-in scenario.
    pub fn find(name: &Path, folder: Option<&Path>) -> Result<Self, ScenarioError> {
        let path = folder.map(|folder| folder.join(name));
        let shown = name.to_string_lossy();
        match (path, builtin::scenario(&shown)) {
            (Some(path), None) if path.is_dir() => Self::read(&path.join("scenario.toml")),
            (Some(path), _) if path.exists() && !path.is_dir() => Self::read(&path),
            (_, Some(text)) => Ok(Self::new(&shown, text)),
            (_, None) => Err(ScenarioError::new(
                &shown,
                "there is no such file or built-in scenario",
                suggest("scenario", &shown, builtin::names()),
            )),
        }
    }

    fn read(path: &Path) -> Result<Self, ScenarioError> {
        let name = path.to_string_lossy();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| ScenarioError::new(&name, error, "give a readable scenario file"))?;
        if bytes.starts_with(b"\x89HDF") {
            let help = "give the scenario's TOML file, or a name from `faultwave list`";
            return Err(ScenarioError::new(&name, "this is a dataset, not a scenario", help));
        }
        let text = faultwave_dataset::decode_text(&bytes).text;
        if ImportedNetwork::is_load_flow_case(path) && text.parse::<Table>().is_err() {
            let help = format!("import it first: faultwave new net.toml --from {name}");
            return Err(ScenarioError::new(
                &name,
                "this is a load-flow case, not a scenario",
                help,
            ));
        }
        refuse_oversize(&name, bytes.len())?;
        Ok(Self { folder: path.parent().map(Path::to_owned), ..Self::new(&name, &text) })
    }

    pub fn parse(&self) -> Result<Table, ScenarioError> {
        refuse_oversize(&self.name, self.text.len())?;
        self.text.parse().map_err(|error: toml::de::Error| {
            let span = error.span().unwrap_or_default();
            let help = match self.text.get(span.clone()) {
                Some(culprit) if culprit.contains('\u{a0}') => {
                    "there is a no-break space here; type an ordinary one"
                }
                _ => {
                    "in TOML a text stands in straight quotes, a number has a decimal point \
                     and no unit, and a key appears once in its table"
                }
            };
            ScenarioError::in_text(&self.name, &self.text, span, error.message(), help)
        })
    }

    /// How many parts of `key` the file has, and the bytes of the last of them.
    fn locate(&self, key: &Key) -> Option<(usize, Range<usize>)> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut found) = (&root, None);
        for (depth, part) in key.parts().iter().enumerate() {
            let inner = match value {
                DeValue::Table(table) => (table.iter())
                    .find(|(name, _)| name.get_ref() == part)
                    .map(|(name, inner)| (name.span(), inner)),
                DeValue::Array(items) => (item_index(part).and_then(|index| items.get(index)))
                    .map(|item| (item.span(), item)),
                _ => None,
            };
            let Some((name, inner)) = inner else { break };
            let whole = name.start.min(inner.span().start)..name.end.max(inner.span().end);
            let one_line = self.text.get(whole.clone()).is_some_and(|text| !text.contains('\n'));
            found = Some((depth + 1, if one_line { whole } else { name }));
            value = inner.get_ref();
        }
        found
    }
}

fn refuse_oversize(name: &str, bytes: usize) -> Result<(), ScenarioError> {
    if bytes <= limits::FILE_BYTES {
        return Ok(());
    }
    let message = format!("a scenario may not exceed {} MiB", limits::FILE_BYTES >> 20);
    Err(ScenarioError::new(name, message, "replace long lists by ranges or draws"))
}

/// A scenario's keys, with those of the scenarios that it extends filled in.
#[derive(Debug)]
pub(crate) struct Document {
    pub table: Table,
    /// The scenario's own file, then each that it extends.
    files: Vec<Text>,
    /// Stands alone: the file itself, unless it extends another.
    pub text: String,
}

impl crate::Scenario {
    /// The files of the scenario at `path`: its own, and each that it extends.
    #[doc(hidden)]
    pub fn files_behind(path: &Path) -> Vec<PathBuf> {
        let files = Text::read(path).and_then(Document::new).into_iter().flat_map(|it| it.files);
        files.filter(|file| file.folder.is_some()).map(|file| file.name.into()).collect()
    }
}

impl Document {
    pub fn new(file: Text) -> Result<Self, ScenarioError> {
        let (table, text) = (file.parse()?, file.text.clone());
        let mut document = Self { table, files: vec![file], text };
        let mut changes = Vec::new();
        while let Some(base) = document.table.remove("extends") {
            let base = document.find_base(&base)?;
            changes.push(std::mem::replace(&mut document.table, base.parse()?));
            document.files.push(base);
        }
        if !changes.is_empty() {
            changes.into_iter().rev().for_each(|change| merge(&mut document.table, change));
            document.text = document.table.to_string();
        }
        Ok(document)
    }

    fn find_base(&self, name: &Value) -> Result<Text, ScenarioError> {
        let file = &self.files[self.files.len() - 1];
        let refuse = |problem: Problem| explain(std::slice::from_ref(file), problem.at("extends"));
        if self.files.len() > limits::EXTENDS_DEPTH {
            let help = "make sure that no scenario extends itself";
            let message = format!("more than {} files extend one another", limits::EXTENDS_DEPTH);
            return Err(refuse(Problem::new(message, help)));
        }
        let name: String = reader::read(name).map_err(refuse)?;
        Text::find(Path::new(&name), file.folder.as_deref()).map_err(|error| {
            let help = miette::Diagnostic::help(&error).map(|help| help.to_string());
            refuse(Problem::new(error.to_string(), help.unwrap_or_default()))
        })
    }

    pub fn name(&self) -> &str {
        &self.files[0].name
    }

    /// Points `problem` at its line.
    pub fn explain(&self, problem: Problem) -> ScenarioError {
        explain(&self.files, problem)
    }
}

fn explain(files: &[Text], Problem { key, message, help, .. }: Problem) -> ScenarioError {
    let message = if key.parts().is_empty() { message } else { format!("`{key}`: {message}") };
    // Of equally good places, the last is taken: that of the file which overrides the others.
    let places = files.iter().rev().filter_map(|file| Some((file, file.locate(&key)?)));
    match places.max_by_key(|(_, (depth, _))| *depth) {
        Some((file, (_, span))) => {
            ScenarioError::in_text(&file.name, &file.text, span, message, help)
        }
        None => ScenarioError::new(&files[0].name, message, help),
    }
}

/// Lays `changes` over `base`, key by key. A set is replaced whole, as is a line type whose
/// `kind` changes, and `false` in place of a table removes it.
pub(crate) fn merge(base: &mut Table, changes: Table) {
    merge_tables(base, changes, false);
}

fn merge_tables(base: &mut Table, changes: Table, replace: bool) {
    for (name, change) in changes {
        match (base.get_mut(&name), change) {
            (Some(Value::Table(_)), Value::Boolean(false)) => drop(base.remove(&name)),
            (Some(Value::Table(old)), Value::Table(new))
                if !replace && new.get("kind").is_none_or(|kind| old.get("kind") == Some(kind)) =>
            {
                merge_tables(old, new, name == "sets");
            }
            (_, change) => drop(base.insert(name, change)),
        }
    }
}
