//! `reproduce`, on a paper whose figures are known and on a built-in one.

#[path = "../common/bench.rs"]
#[expect(dead_code, reason = "other tests use the rest")]
mod bench;
mod snapshots;

use bench::Bench;
use serde_json::{Value, json};

const PAPER: &str = include_str!("paper.toml");

fn bench(paper: &str) -> Bench {
    let bench = Bench::empty();
    bench.write("paper.toml", paper);
    bench.write(
        "scenario.toml",
        "extends = 'mollanezhad-2013'
         sets.train.fault.location_km = [60, 120, 180]
         sets.test.fault.location_km = [65, 120]",
    );
    let method = "task = 'location'\nfeatures.kind = 'phasors'\n";
    bench.write("nearest.toml", format!("{method}learner = {{ kind = 'knn', neighbours = 1 }}"));
    bench
}

fn column(report: &Value, key: &str) -> Value {
    report["rows"].as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn each_figure_is_measured_and_marked() {
    let report = bench(PAPER).json("reproduce .");
    assert_eq!(column(&report, "row"), json!(["120", "65", "All", "All", "All"]));
    assert_eq!(column(&report, "measured"), json!([0.0, 5.0, 2.5, 500.0 / 300.0, 60.0]));
    let statuses = json!(["better", "differs", "matches", "better", "better"]);
    assert_eq!(column(&report, "status"), statuses);
    assert_eq!(column(&report, "cases"), json!([1, 1, 2, 2, 5]));
    assert_eq!(report["rows"][1]["reason"], "The grid is coarse.");
}

#[test]
fn a_figure_outside_its_band_fails_the_command() {
    let bench = bench(&PAPER.replace("band = [6, nan]", "band = [4.5, nan]"));
    bench.refuses("reproduce .", &["table 1, row 65: mean_error_km is 5.0000"]);
    assert_eq!(column(&bench.json("reproduce . --quick"), "row"), json!(["All", "All"]));
}

#[test]
fn datasets_and_reports_are_kept_and_not_overwritten() {
    let bench = bench(PAPER);
    bench.json("reproduce . --keep data --table halves");
    bench.json("reproduce . --keep data --report paper.html");
    let page = String::from_utf8(bench.read("paper.html")).unwrap();
    assert!(page.contains("A &lt;made-up&gt; paper") && page.contains("<svg"));
    bench.refuses("reproduce . --report paper.html", &["--force"]);

    let kept = bench.path("data").read_dir().unwrap().next().unwrap().unwrap().path();
    let written = kept.metadata().unwrap().modified().unwrap();
    bench.json("reproduce . --keep data");
    assert_eq!(kept.metadata().unwrap().modified().unwrap(), written);
    std::fs::write(&kept, "precious").unwrap();
    bench.command("reproduce . --keep data").assert().code(1);
    assert_eq!(std::fs::read(&kept).unwrap(), b"precious");
}

#[cfg(unix)]
#[test]
fn a_signal_ends_a_study_that_has_written_no_file() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        let bench = Bench::empty();
        let mut run = Command::new(env!("CARGO_BIN_EXE_faultwave"));
        run.args(["reproduce", "farshad-2012"]).current_dir(bench.path(""));
        let mut run = run.env("TMPDIR", bench.path("")).stderr(Stdio::piped()).spawn().unwrap();
        BufReader::new(run.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", run.id())]).status().unwrap();
        let status = run.wait().unwrap().code();
        assert_eq!((status, bench.path("").read_dir().unwrap().count()), (Some(code), 0));
    }
}

#[test]
fn mistakes_are_named() {
    bench(PAPER).refuses("reproduce farshad", &["no paper `farshad`", "farshad-2012"]);
    bench(PAPER).refuses("reproduce . --table 2", &["no table `2`", "1, halves"]);
    for (right, wrong, phrase) in [
        ("\"min_error_km\"", "\"least\"", "no quantity `least`"),
        ("[100]", "[100, 1]", "a number for each of the 1 columns"),
        (", reason = \"The grid is coarse.\"", "", "needs a `reason`"),
        ("\"65\"", "\"66\"", "no test case has these labels"),
        ("\"min_error_km\"", "\"false_trips\"", "needs a method for detection"),
        ("nearest.toml", "farthest.toml", "paper.toml: table `1`"),
        ("split = 2", "split = 3", "must be from 1 to 2"),
        (", published = [100]", "", "`published` is missing"),
        ("repeats", "repeat", "unknown field `repeat`"),
    ] {
        bench(&PAPER.replace(right, wrong)).refuses("reproduce .", &[phrase]);
    }
}

#[test]
fn a_built_in_paper_keeps_to_its_snapshot() {
    let bench = Bench::empty();
    assert_eq!(bench.json("list papers")["papers"].as_array().unwrap().len(), 5);
    let report = bench.json("reproduce mollanezhad-2013 --table 6");
    assert_eq!(column(&report, "cases"), json!([360, 360, 360, 120, 1200]));
}
