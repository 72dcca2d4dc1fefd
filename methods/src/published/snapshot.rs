//! What this program gave before for each figure of a paper: its `snapshot.toml`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;

use crate::{Error, Result, ensure, invalid};
use faultwave_dataset::decode_text;

pub const FILE: &str = "snapshot.toml";
const HEADER: &str =
    "# What `faultwave reproduce` gave. Its flag `--update-snapshots` rewrites this file.\n";

/// A table's heading, a row's name and a quantity's. A table's name alone may be shared.
pub type Place = [String; 3];

/// Figures by table, row and quantity. NaN stands for no answer.
#[derive(Default)]
pub struct Snapshot(BTreeMap<String, BTreeMap<String, BTreeMap<String, f64>>>);

impl Snapshot {
    pub fn parse(source: &str, text: &str) -> Result<Self> {
        let help = "delete the file, and write it again with --update-snapshots";
        toml::from_str(text).map(Self).map_err(|error| Error::in_toml(source, text, &error, help))
    }

    /// `None` if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let source = path.display().to_string();
        match std::fs::read(path) {
            Ok(bytes) => Self::parse(&source, &decode_text(&bytes).text).map(Some),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(invalid!("{source}: cannot be read: {error}")),
        }
    }

    pub fn get(&self, [table, row, quantity]: &Place) -> Option<f64> {
        self.0.get(table)?.get(row)?.get(quantity).copied()
    }

    pub fn set(&mut self, [table, row, quantity]: Place, figure: f64) {
        self.0.entry(table).or_default().entry(row).or_default().insert(quantity, figure);
    }

    /// The file with the figures at these places alone, in their order, and a line for each row.
    pub fn to_toml(&self, places: &[Place]) -> String {
        let key = |name: &str| {
            let entry = toml::Table::from_iter([(name.to_owned(), 0.into())]).to_string();
            entry.trim_end_matches(" = 0\n").to_owned()
        };
        let mut text = HEADER.to_owned();
        for table in places.chunk_by(|a, b| a[0] == b[0]) {
            let _ = writeln!(text, "\n[{}]", key(&table[0][0]));
            for row in table.chunk_by(|a, b| a[1] == b[1]) {
                let entry = |place: &Place| {
                    let figure = format!("{:.4}", self.get(place)?).to_lowercase();
                    Some(format!("{} = {figure}", key(&place[2])))
                };
                let entries = Vec::from_iter(row.iter().filter_map(entry));
                let _ = writeln!(text, "{} = {{ {} }}", key(&row[0][1]), entries.join(", "));
            }
        }
        text
    }
}

/// Refuses figures that a snapshot could not tell apart.
pub fn ensure_distinct(places: &[Place]) -> Result<()> {
    let tables = places.chunk_by(|a, b| a[0] == b[0]).map(|table| &table[0][..1]);
    let rows = places.chunk_by(|a, b| a[..2] == b[..2]).map(|row| &row[0][..2]);
    let mut seen = BTreeSet::new();
    for name in tables.chain(rows).chain(places.iter().map(|place| &place[..])) {
        let shown = name.join("`, `");
        ensure!(
            seen.insert(name),
            "`{shown}` is there twice; a snapshot needs another name for one"
        );
    }
    Ok(())
}
