//! A paper's published tables, as its `paper.toml` gives them. `docs/reproduce-a-paper.md` has the keys.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultwave_dataset::decode_text;
use faultwave_methods::{Error, Result, bail, ensure, invalid};
use serde::Deserialize;

use super::Reproduction;
use super::comparison::{Target, Tolerance};
use super::quantity::Quantity;
use crate::files;
use faultwave_cases::{Scenario, builtin};
use faultwave_methods::published::snapshot::{self, Place, Snapshot};
use faultwave_methods::published::trial::Trial;
use faultwave_methods::{LabelFilter, Method};

const FORMAT: u32 = 1;
const FILE: &str = "paper.toml";
/// The name of a row that takes every value of its table's `by`.
const ALL: &str = "All";

/// The chosen tables of one paper.
#[non_exhaustive]
pub struct Paper {
    /// That of its folder, such as `farshad-2012`.
    pub name: String,
    /// Its authors, title and journal.
    pub citation: String,
    /// One line on its method.
    pub description: String,
    pub(super) tables: Vec<PublishedTable>,
    /// Where its files are, unless they are built in.
    folder: Option<PathBuf>,
    pub(super) snapshot: Option<Snapshot>,
    /// Those of all its figures, chosen or not.
    places: Vec<Place>,
}

/// Which tables and rows to run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Extent<'a> {
    /// Every published table.
    Full,
    /// The headline rows and the fingerprints, with thinned tables in place of slow ones.
    Quick,
    /// The tables of these names.
    Tables(&'a [String]),
    /// The thinned tables too, so that a snapshot is renewed whole.
    WithThinned,
}

pub(super) struct PublishedTable {
    pub name: String,
    pub title: String,
    /// The heading of the rows' names.
    pub rows_are: String,
    pub thinned: bool,
    slow: bool,
    pub columns: Vec<Quantity>,
    pub rows: Vec<PublishedRow>,
}

pub(super) struct PublishedRow {
    pub name: String,
    pub headline: bool,
    pub ours: bool,
    is_fingerprint: bool,
    pub reason: Option<String>,
    pub trial: Trial,
    /// Which of the trial's test cases count.
    pub conditions: Vec<LabelFilter>,
    /// One for each column, or none where the paper has no figure.
    pub targets: Vec<Option<Target>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PaperFile {
    format: u32,
    citation: String,
    #[serde(default)]
    description: String,
    #[serde(default)]
    trial: toml::Table,
    #[serde(default)]
    tolerance: BTreeMap<String, Tolerance>,
    table: Vec<TableEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TableEntry {
    name: String,
    title: String,
    #[serde(default)]
    thinned: bool,
    #[serde(default)]
    slow: bool,
    #[serde(default)]
    ours: bool,
    #[serde(default)]
    trial: toml::Table,
    #[serde(default)]
    by: Vec<String>,
    columns: Vec<Quantity>,
    band: Option<Vec<f64>>,
    reason: Option<String>,
    rows: Vec<RowEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RowEntry {
    row: String,
    published: Option<Vec<f64>>,
    #[serde(default)]
    ours: bool,
    #[serde(default)]
    headline: bool,
    #[serde(default)]
    trial: toml::Table,
    #[serde(rename = "where")]
    conditions: Option<Vec<String>>,
    band: Option<Vec<f64>>,
    reason: Option<String>,
}

impl Paper {
    /// The names of the built-in papers.
    pub fn names() -> Vec<&'static str> {
        let has_tables = |name: &&str| builtin::file(&format!("{name}/{FILE}")).is_some();
        builtin::names().into_iter().filter(has_tables).collect()
    }

    /// A folder's `paper.toml`, or a built-in paper by its name.
    pub fn load(name_or_path: impl AsRef<Path>, extent: Extent) -> Result<Self> {
        let name_or_path = name_or_path.as_ref();
        let path =
            if name_or_path.is_dir() { name_or_path.join(FILE) } else { name_or_path.into() };
        let path = std::path::absolute(&path).unwrap_or(path);
        let name = name_or_path.to_string_lossy().to_lowercase();
        let mut paper = if let Some(folder) = path.parent().filter(|_| path.is_file()) {
            let source = path.display().to_string();
            let bytes = std::fs::read(&path)
                .map_err(|error| invalid!("{source}: cannot be read: {error}"))?;
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            Self::parse(&name, &source, &decode_text(&bytes).text, Some(folder.into()))?
        } else if let Some(text) = builtin::file(&format!("{name}/{FILE}")) {
            Self::parse(&name, &format!("{name}/{FILE}"), text, None)?
        } else {
            let names = Self::names().join(", ");
            bail!(
                help = format!("give a folder with a {FILE}, or one of: {names}"),
                "there is no paper `{}`",
                name_or_path.display()
            );
        };
        let stored = format!("{name}/{}", snapshot::FILE);
        paper.snapshot = match &paper.folder {
            Some(folder) => Snapshot::read(&folder.join(snapshot::FILE))?,
            None => builtin::file(&stored).map(|it| Snapshot::parse(&stored, it)).transpose()?,
        };
        paper.narrow(extent)?;
        Ok(paper)
    }

    /// Where its snapshot is written: in its folder, or for a built-in paper in the source tree
    /// that is the working directory.
    pub fn snapshot_path(&self) -> Result<PathBuf> {
        let folder = self.folder.clone().unwrap_or_else(|| Path::new("scenarios").join(&self.name));
        ensure!(
            self.folder.is_some() || folder.join(FILE).is_file(),
            "{}: a built-in paper's snapshot belongs in {}; run this at the root of Faultwave's source, or on a copy of that folder",
            self.name,
            folder.display()
        );
        snapshot::ensure_distinct(&self.places).map_err(|error| error.about(&self.name))?;
        Ok(folder.join(snapshot::FILE))
    }

    /// Stores the figures of a reproduction of it. Those that were not measured stay as they are.
    pub fn update_snapshot(&self, reproduction: &Reproduction) -> Result<()> {
        let path = self.snapshot_path()?;
        let mut snapshot = Snapshot::read(&path)?.unwrap_or_default();
        for row in reproduction.figures() {
            snapshot.set(row.place(), row.measured().unwrap_or(f64::NAN));
        }
        files::write_file(&path, snapshot.to_toml(&self.places).as_bytes(), true)
    }

    fn parse(name: &str, source: &str, text: &str, folder: Option<PathBuf>) -> Result<Self> {
        let help = "docs/reproduce-a-paper.md lists the keys";
        let file: PaperFile =
            toml::from_str(text).map_err(|error| Error::in_toml(source, text, &error, help))?;
        ensure!(file.format == FORMAT, "{source}: `format` must be {FORMAT} for this program");
        for (name, tolerance) in &file.tolerance {
            Quantity::try_from(name.clone())
                .map_err(|problem| invalid!("{source}: in `tolerance`: {problem}"))?;
            ensure!(tolerance.is_valid(), "{source}: `tolerance.{name}` must be zero or more");
        }
        let tables = file.table.iter().map(|table| {
            table
                .resolve(&file)
                .map_err(|error| error.about(format!("{source}: table `{}`", table.name)))
        });
        let tables: Vec<PublishedTable> = tables.collect::<Result<_>>()?;
        let places = tables.iter().flat_map(PublishedTable::places).collect();
        let PaperFile { citation, description, .. } = file;
        let name = name.to_owned();
        let paper = Self { name, citation, description, tables, folder, snapshot: None, places };
        for table in &paper.tables {
            table
                .rows
                .iter()
                .try_for_each(|row| paper.check_method(table, row))
                .map_err(|error| error.about(format!("{source}: table `{}`", table.name)))?;
        }
        Ok(paper)
    }

    /// Refuses a row whose method does not exist, or gives no figure for a column.
    fn check_method(&self, table: &PublishedTable, row: &PublishedRow) -> Result<()> {
        let task = self
            .method(&row.trial)
            .map_err(|error| error.about(format!("row `{}`", row.name)))?
            .task;
        for (quantity, target) in table.columns.iter().zip(&row.targets) {
            let needed = quantity.task().filter(|_| target.is_some()).unwrap_or(task);
            ensure!(
                needed == task,
                "row `{}`: `{}` needs a method for {needed}, and `{}` is for {task}; change the column or `trial.method`",
                row.name,
                quantity.name(),
                row.trial.method
            );
        }
        Ok(())
    }

    fn narrow(&mut self, extent: Extent) -> Result<()> {
        match extent {
            Extent::Full => self.tables.retain(|table| !table.thinned),
            Extent::WithThinned => {}
            Extent::Quick => {
                let is_quick = |row: &PublishedRow| row.headline || row.is_fingerprint;
                self.tables.iter_mut().for_each(|table| table.rows.retain(is_quick));
                self.tables.retain(|table| !table.slow && !table.rows.is_empty());
            }
            Extent::Tables(names) => {
                let is_named =
                    |table: &PublishedTable, name: &str| table.name.eq_ignore_ascii_case(name);
                let exists = |name: &&String| self.tables.iter().any(|table| is_named(table, name));
                if let Some(name) = names.iter().find(|name| !exists(name)) {
                    let known: Vec<&str> = self.tables.iter().map(|table| &*table.name).collect();
                    bail!("{}: there is no table `{name}`; it has {}", self.name, known.join(", "));
                }
                self.tables.retain(|table| names.iter().any(|name| is_named(table, name)));
            }
        }
        ensure!(
            !self.tables.is_empty(),
            "{}: there is no row to run; add one, with `headline = true` for --quick",
            self.name
        );
        Ok(())
    }

    pub(super) fn trials(&self) -> impl Iterator<Item = &Trial> {
        self.tables.iter().flat_map(|table| &table.rows).map(|row| &row.trial)
    }

    /// The scenario in the file `<stem>.toml` beside the tables.
    pub(super) fn scenario(&self, stem: &str) -> Result<Scenario> {
        if let Some(folder) = &self.folder {
            return Ok(Scenario::load(folder.join(format!("{stem}.toml")))?);
        }
        let path = format!("{}/{stem}.toml", self.name);
        let text = builtin::file(&path).ok_or_else(|| invalid!("{path}: there is no such file"))?;
        Ok(Scenario::parse(&path, text)?)
    }

    /// A trial's method, which may be a file beside the tables.
    pub(super) fn method(&self, trial: &Trial) -> Result<Method> {
        let own = self.folder.as_ref().map(|folder| folder.join(&trial.method));
        let source = own.filter(|path| path.is_file()).unwrap_or(trial.method.clone().into());
        Method::load(&source)?.with(&trial.with)
    }
}

impl PublishedTable {
    pub fn heading(&self) -> String {
        let is_numbered = self.name.starts_with(|first: char| !first.is_lowercase());
        let name = if is_numbered { format!("Table {}", self.name) } else { self.name.clone() };
        format!("{name}: {}{}", self.title, if self.thinned { " (thinned)" } else { "" })
    }

    pub fn place(&self, row: &PublishedRow, quantity: &Quantity) -> Place {
        [self.heading(), row.name.clone(), quantity.name().to_owned()]
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        self.rows.iter().flat_map(move |row| {
            let measured = self.columns.iter().zip(&row.targets).filter(|it| it.1.is_some());
            measured.map(move |(quantity, _)| self.place(row, quantity))
        })
    }
}

impl TableEntry {
    fn resolve(&self, paper: &PaperFile) -> Result<PublishedTable> {
        let rows = self.rows.iter().map(|row| {
            self.resolve_row(paper, row).map_err(|error| error.about(format!("row `{}`", row.row)))
        });
        Ok(PublishedTable {
            name: self.name.clone(),
            title: self.title.clone(),
            rows_are: self.by.join(", "),
            thinned: self.thinned,
            slow: self.slow,
            columns: self.columns.clone(),
            rows: rows.collect::<Result<_>>()?,
        })
    }

    fn resolve_row(&self, paper: &PaperFile, row: &RowEntry) -> Result<PublishedRow> {
        let (count, band) = (self.columns.len(), row.band.as_ref().or(self.band.as_ref()));
        let reason = row.reason.clone().or(self.reason.clone());
        ensure!(
            row.published.iter().chain(band).all(|figures| figures.len() == count),
            "`published` and `band` need a number for each of the {count} columns; write nan for none"
        );
        let ours = self.ours || row.ours;
        ensure!(
            ours || row.published.is_some(),
            "`published` is missing; give the paper's figures, or `ours = true` if it has none"
        );
        ensure!(band.is_none() || reason.is_some(), "a `band` needs a `reason`; say why we differ");
        let target = |(column, quantity): (usize, &Quantity)| {
            let published = match &row.published {
                Some(figures) => Some(figures[column]).filter(|figure| !figure.is_nan())?,
                None => f64::NAN,
            };
            let tolerance = paper.tolerance.get(quantity.name()).copied().unwrap_or_default();
            let band = band.map(|band| band[column]).filter(|edge| !edge.is_nan());
            Some(Target::new(published, quantity.sense(), tolerance, band))
        };
        Ok(PublishedRow {
            name: row.row.clone(),
            headline: row.headline,
            ours,
            is_fingerprint: row.published.is_none(),
            reason,
            trial: Trial::from_layers([&paper.trial, &self.trial, &row.trial])?,
            conditions: self.conditions(row)?,
            targets: self.columns.iter().enumerate().map(target).collect(),
        })
    }

    /// The row's own, or else its name read as values of the table's labels.
    fn conditions(&self, row: &RowEntry) -> Result<Vec<LabelFilter>> {
        let texts = match &row.conditions {
            Some(own) => own.clone(),
            None if row.row == ALL || self.by.is_empty() => Vec::new(),
            None => {
                let values: Vec<&str> = row.row.split(',').collect();
                ensure!(
                    values.len() == self.by.len(),
                    "name it by a value of each label in `by`, or give it a `where`"
                );
                self.by
                    .iter()
                    .zip(values)
                    .map(|(label, value)| format!("{label}={value}"))
                    .collect()
            }
        };
        let parse = |text: &String| text.parse().map_err(|mend| invalid!("`{text}`: {mend}"));
        texts.iter().map(parse).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_trial_has_its_method_sets_and_snapshot() {
        for name in Paper::names() {
            for extent in [Extent::Full, Extent::Quick] {
                let paper = Paper::load(Path::new(name), extent).unwrap();
                let snapshot = paper.snapshot.as_ref().unwrap();
                assert_eq!(paper.places.iter().find(|it| snapshot.get(it).is_none()), None);
                let mut sets = std::collections::BTreeSet::new();
                for trial in paper.trials() {
                    sets.extend(trial.train.iter().chain(&trial.test));
                }
                for set in sets {
                    assert!(paper.scenario(&set.file).unwrap().set(&set.name).unwrap().len() > 0);
                }
            }
        }
    }
}
