//! Snapshots: how they are written, and that they catch a broken product.

use serde_json::json;

use crate::bench::Bench;
use crate::{PAPER, bench, column};

fn text(bench: &Bench, file: &str) -> String {
    String::from_utf8(bench.read(file)).unwrap()
}

fn replace(bench: &Bench, file: &str, old: &str, new: &str) {
    assert!(text(bench, file).contains(old), "{file} has no `{old}`");
    bench.write(file, text(bench, file).replace(old, new));
}

#[test]
fn a_snapshot_holds_each_figure_on_both_sides() {
    let bench = bench(PAPER);
    bench.json("reproduce . --update-snapshots");
    let bands = column(&bench.json("reproduce ."), "band");
    assert_eq!([&bands[0], &bands[1]], [&json!([-0.02, 0.02]), &json!([4.5, 5.5])]);

    // A test on a trained place is better than before, as it would be if a label leaked.
    replace(&bench, "scenario.toml", "[65, 120]", "[65, 120, 180]");
    bench.refuses("reproduce .", &["row All: mean_error_km is 1.6667, outside 2.2500 to 2.7500"]);
    let before = text(&bench, "snapshot.toml");
    bench.json("reproduce . --quick --update-snapshots");
    assert_eq!(text(&bench, "snapshot.toml"), before.replace("= 2.5000", "= 1.6667"));
    bench.json("reproduce .");
}

#[test]
fn a_snapshot_must_be_whole_and_unambiguous() {
    let bench = bench(PAPER);
    bench.json("reproduce . --table 1 --update-snapshots");
    bench.refuses("reproduce .", &["table halves", "the snapshot has no figure"]);
    bench.write("snapshot.toml", "all = 1");
    bench.refuses("reproduce .", &["snapshot.toml", "--update-snapshots"]);
    std::fs::remove_file(bench.path("snapshot.toml")).unwrap();
    replace(&bench, "paper.toml", "row = \"65\"", "row = \"120\"");
    bench.refuses("reproduce . --update-snapshots", &["`120`", "is there twice"]);
    bench.refuses("reproduce farshad-2012 --update-snapshots", &["root of Faultwave's source"]);
}

#[test]
fn our_own_rows_are_not_counted_as_the_papers() {
    let bench = bench(&PAPER.replace("published = [100]", "published = [1], ours = true"));
    assert_eq!(
        column(&bench.json("reproduce ."), "ours"),
        json!([false, false, false, false, true])
    );
    let printed = |flags: &str| {
        let run = bench.command(&format!("reproduce . {flags}")).assert().success();
        String::from_utf8(run.get_output().stdout.clone()).unwrap()
    };
    let (brief, whole) = (printed(""), printed("--all-tables"));
    assert!(brief.contains("that differ: 1. Rows of our own: 1."), "{brief}");
    assert!(brief.contains("Simulated 5 cases") && !brief.contains("halves"), "{brief}");
    assert!(whole.contains("60.0000    ours"), "{whole}");
}

/// Makes some changes to a copy of a built-in paper, and expects its fingerprint to move.
fn check_is_caught(paper: &str, file: &str, changes: &[(&str, &str)]) {
    let bench = Bench::empty();
    let folder = format!("{}/scenarios/{paper}", env!("CARGO_MANIFEST_DIR"));
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        bench.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    changes.iter().for_each(|(old, new)| replace(&bench, file, old, new));
    bench.refuses("reproduce . --quick", &["table fingerprint", "outside"]);
}

#[test]
fn an_unchanged_paper_passes_and_fits_one_screen() {
    let run = Bench::empty().command("reproduce farshad-2012 --quick").assert().success();
    let screen = String::from_utf8_lossy(&run.get_output().stdout);
    assert!(screen.lines().count() <= 24 && screen.contains("as it was before"), "{screen}");
}

#[test]
fn a_wave_speed_one_percent_off_is_caught() {
    // A wave then needs 1% longer to cross the line.
    let slower = [("length_km = 100", "length_km = 101")];
    check_is_caught("farshad-2012", "scenario.toml", &slower);
}

#[test]
fn a_swapped_phase_is_caught() {
    let swapped =
        [("\"A\", x_m = -9.15", "\"B\", x_m = -9.15"), ("\"B\", x_m = 0", "\"A\", x_m = 0")];
    check_is_caught("farshad-2012", "scenario.toml", &swapped);
}

#[test]
fn a_wrong_wavelet_is_caught() {
    let db4 = [("\"wavelet-pnn\"", "\"wavelet-pnn\"\nwith = ['features.wavelet=db4']")];
    check_is_caught("mollanezhad-2013", "paper.toml", &db4);
}

#[test]
fn an_unscaled_feature_is_caught() {
    let raw = [("\nwith = [", "\nwith = ['features.normalisation=none', ")];
    check_is_caught("farshad-2012", "paper.toml", &raw);
}
