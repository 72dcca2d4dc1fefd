//! One record in a `.zip` archive. Some recorders name such an archive `.zic`.
//!
//! It is unpacked in memory, so the names in it never reach the file system.

use std::io::{Cursor, Read};
use std::path::Path;

use zip::ZipArchive;

use super::{Record, RecordError, extension, quoted};

/// The most bytes that one file may unpack to. Wave recorders write some tens of megabytes.
const LARGEST_FILE: u64 = 500_000_000;
/// The kinds of file that name a record, in order of preference: a CSV beside COMTRADE is a log.
const KINDS: [&[&str]; 3] = [&["cfg", "cff"], &["pl4"], &["csv", "tsv"]];

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Reads the one record in the archive whose bytes are `contents`.
pub(super) fn open(contents: &[u8]) -> Result<Record, RecordError> {
    let mut archive = ZipArchive::new(Cursor::new(contents)).map_err(|error| {
        RecordError::new(format!("is no zip archive, or is cut short ({error}); copy it again"))
    })?;
    let name = |index| {
        archive.name_for_index(index).and_then(|it| it.ok()).unwrap_or_default().into_owned()
    };
    let names: Vec<String> = (0..archive.len()).map(name).collect();
    let main = only_record(&names)?;
    let (name, bytes) = (Path::new(&names[main]), unpack(&mut archive, main, &names[main])?);
    let record = match extension(name).as_str() {
        "cfg" => {
            let wanted = name.with_extension("dat");
            let data = names.iter().position(|name| wanted.as_os_str().eq_ignore_ascii_case(name));
            let data = data.ok_or_else(|| {
                RecordError::new(format!("holds {} without its .dat file", quoted(&names[main])))
            })?;
            Record::from_comtrade(&bytes, &unpack(&mut archive, data, &names[data])?)
        }
        "cff" => Record::from_comtrade_cff(&bytes),
        "pl4" => super::atp::parse(&bytes),
        _ => Record::from_csv(&bytes),
    };
    record.map_err(|error| RecordError::new(format!("in {}: {error}", quoted(&names[main]))))
}

/// The place of the file that names the record.
fn only_record(names: &[String]) -> Result<usize, RecordError> {
    let of_kind = |kinds: &[&str]| -> Vec<usize> {
        // macOS adds a hidden twin of each file.
        let is_twin = |name: &str| name.rsplit('/').next().is_some_and(|n| n.starts_with("._"));
        let is_record = |name: &str| kinds.contains(&&*extension(Path::new(name)));
        (0..names.len()).filter(|&i| is_record(&names[i]) && !is_twin(&names[i])).collect()
    };
    match KINDS.into_iter().map(of_kind).find(|found| !found.is_empty()).as_deref() {
        Some(&[only]) => Ok(only),
        Some(several @ [first, second, ..]) => Err(RecordError::new(format!(
            "holds {} records, such as {} and {}; unpack it, and name the one to read",
            several.len(),
            quoted(&names[*first]),
            quoted(&names[*second])
        ))),
        _ => Err(RecordError::new("holds no .cfg, .cff, .pl4 or .csv record")),
    }
}

fn unpack(archive: &mut Archive, index: usize, name: &str) -> Result<Vec<u8>, RecordError> {
    let failed = |why: &dyn std::fmt::Display| {
        RecordError::new(format!(
            "{} cannot be unpacked: {why}; unpack the archive with another program",
            quoted(name)
        ))
    };
    let file = archive.by_index(index).map_err(|error| failed(&error))?;
    let size = file.size();
    if size > LARGEST_FILE {
        return Err(failed(&format!("it passes the limit of {} MB", LARGEST_FILE / 1_000_000)));
    }
    // The declared size may be false, so no more than that is taken.
    let mut bytes = Vec::new();
    file.take(size + 1).read_to_end(&mut bytes).map_err(|error| failed(&error))?;
    if bytes.len() as u64 == size { Ok(bytes) } else { Err(failed(&"its size is not as declared")) }
}
