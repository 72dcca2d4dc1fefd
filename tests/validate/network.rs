//! Faults on all the lines of a mesh: its own tasks, and the tasks of one line.

use std::sync::Arc;

use faultwave::{
    Cases, EvaluateOptions, Fitted, Labels, Learner, Method, Monitor, Predictor, Records, Scenario,
    Task, ValidateOptions, Zone,
};
use serde_json::Value;

use crate::{Bench, assert_reason, number, row};

const MESH: &str = include_str!("mesh.toml");

fn generated() -> Bench {
    let bench = crate::bench();
    bench.write("mesh.toml", MESH);
    bench.command("generate mesh.toml -o mesh.h5").assert().success();
    bench
}

fn mesh(changes: &str) -> Scenario {
    Scenario::parse("mesh", MESH).unwrap().variant().merge(changes).unwrap().build().unwrap()
}

#[track_caller]
fn assert_notes(report: &Value, words: &str) {
    assert!(report["notes"].to_string().contains(words), "{}", report["notes"]);
}

#[test]
fn the_faulted_line_is_found_by_learning_and_by_matching() {
    let bench = generated();
    let trained = bench.json("train mesh.h5 --task line -o line.model");
    assert_eq!(trained["recorders"], serde_json::json!(["S", "R", "C"]));
    for method in ["line.model", "signature"] {
        let report =
            bench.json(&format!("evaluate {method} mesh.h5 --predictions each.csv --force"));
        assert_eq!(report["cases"], 84);
        // The two lines of the spur differ in nothing but the reactance before the fault.
        let [truth, found] =
            ["fault.line", "predicted_line"].map(|it| bench.column("each.csv", it));
        let right = truth.iter().zip(&found).filter(|(truth, found)| truth == found).count();
        assert!(right >= 82, "{method}: {right}");
        assert_eq!(number(&report["accuracy"]), right as f64 / 84.0);
    }
    let fewer = bench
        .json("train mesh.h5 --task line --recorder S,R --where fault.line=SR,AS -o two.model");
    assert_eq!(fewer["recorders"], serde_json::json!(["S", "R"]));
    assert_notes(
        &bench.json("evaluate two.model mesh.h5"),
        "60 of the faults are on lines that the model was not",
    );
    bench.refuses(
        "train mesh.h5 --task line --where fault.line=SR -o no.model",
        &["every fault's line is `SR`"],
    );

    bench.write("own.toml", "task = 'line'\nfeatures.kind = 'sequences'\nlearner.kind = 'forest'");
    bench.json("train mesh.h5 --method own.toml -o own.model");
    assert!(number(&bench.json("evaluate own.model mesh.h5")["accuracy"]) > 0.9);
}

#[test]
fn records_alone_teach_the_line_wherever_time_zero_is() {
    let quiet = Monitor::default();
    let bare = |set: &str, shift: f64| {
        let mut arrays = Cases::simulate(&mesh(""), set).unwrap().to_arrays(&quiet).unwrap();
        arrays.scenario = None;
        for recorder in &mut arrays.recorders {
            (0..).zip(&mut recorder.offsets).for_each(|(case, it)| *it += shift * f64::from(case));
        }
        Cases::from_arrays(arrays).unwrap()
    };
    let train = |method: &str| {
        faultwave::train(&Method::load(method).unwrap(), &bare("train", 0.0), 0, &quiet)
    };
    let trained = train("recommended-line").unwrap();
    assert!(trained.notes[0].contains("no faults are computed"));
    let lines = |shift| {
        let predictions = trained.model.predict(&bare("test", shift), &quiet).unwrap();
        Vec::from_iter(predictions.into_iter().map(|it| it.unwrap().line.unwrap()))
    };
    assert_eq!(lines(0.0), lines(0.0137));
    let scored =
        faultwave::evaluate(&trained.model.into(), &bare("test", 0.0), &Default::default(), &quiet);
    assert!(scored.unwrap().score().accuracy.unwrap() > 0.9);

    assert!(train("phasor-ann").unwrap_err().to_string().contains("--where fault.line=SR"));
    assert!(train("recommended-zone").unwrap_err().to_string().contains("add the label `zone`"));
}

/// The truth, and what a formula makes of bolted faults.
fn zones(formula: &str, recorder: &str, places: &str) -> Vec<[Zone; 2]> {
    let scenario = mesh(&format!("[sets.test]\nfault.type = ['AG', 'BC']\n{places}"));
    let (cases, mut options) =
        (Cases::simulate(&scenario, "test").unwrap(), EvaluateOptions::default());
    options.recorder = Some(recorder.into());
    let scored = faultwave::evaluate(
        &Predictor::load(formula).unwrap(),
        &cases,
        &options,
        &Monitor::default(),
    );
    let pair = |it: &faultwave::Outcome| {
        [it.zone, it.prediction.as_ref().unwrap().zone].map(Option::unwrap)
    };
    scored.unwrap().outcomes().iter().map(pair).collect()
}

#[test]
fn a_relay_sees_what_the_map_says() {
    let at = |line: &str, percent: u32| {
        format!("fault.line = '{line}'\nfault.location_percent = {percent}")
    };
    let places = [
        ("S", at("SR", 95), Zone::Inside),
        ("R", at("SR", 5), Zone::Inside),
        ("S", at("RB", 10), Zone::Beyond),
        ("R", at("RB", 10), Zone::Behind),
        ("S", at("AS", 90), Zone::Behind),
        // The other path is behind the relay at its start, and beyond it at its end.
        ("S", at("SC", 5), Zone::Behind),
        ("S", at("CR", 95), Zone::Beyond),
        ("C", at("DE", 20), Zone::Beyond),
        ("C", at("SR", 50) + "\n[load.E]\np_mw = 60", Zone::Behind),
        ("S", "fault.bus = 'S'".into(), Zone::Behind),
        ("S", "fault.bus = 'B'".into(), Zone::Beyond),
    ];
    for (recorder, place, zone) in places {
        for formula in ["mho", "quadrilateral"] {
            assert_eq!(
                zones(formula, recorder, &place),
                [[zone; 2]; 2],
                "{formula} at {recorder}: {place}"
            );
        }
    }
    // The spur draws only charging current, which deceives a relay but is not the truth.
    assert!(zones("mho", "C", &at("SR", 50)).iter().all(|[truth, _]| *truth == Zone::Behind));
}

#[test]
fn a_learned_relay_tells_the_three_zones() {
    let bench = generated();
    bench.json("train mesh.h5 --task zone --recorder R --with learner.trees=20 -o zone.model");
    let report = bench.json("evaluate zone.model mesh.h5 --predictions each.csv");
    assert!(number(&report["accuracy"]) > 0.96, "{}", report["accuracy"]);
    assert_eq!(report["confusion"]["types"], serde_json::json!(["inside", "beyond", "behind"]));
    let counts = |row: usize, column: usize| number(&report["confusion"]["counts"][row][column]);
    assert_eq!(report["faults_inside"], 12);
    assert_eq!(number(&report["overreaches"]), counts(1, 0) + counts(2, 0));
    for (line, zone) in
        bench.column("each.csv", "fault.line").iter().zip(bench.column("each.csv", "true_zone"))
    {
        assert!(line != "AS" || zone == "beyond");
    }
    // A fault that is lost in noise gets a guess and a warning.
    let drowned = bench.json("evaluate zone.model mesh.h5 --snr-db -20");
    assert!(drowned["unanswered"] == 0 && number(&drowned["warnings"]) > 60.0, "{drowned}");
}

#[test]
fn a_locator_keeps_to_its_recorders_line() {
    let bench = generated();
    for (recorder, line) in [("S", "SR"), ("R", "SR"), ("C", "CD")] {
        let note = format!("faults that are on line `{line}`");
        let flags = format!("--recorder {recorder} --force");
        let trained =
            bench.json(&format!("train mesh.h5 --method near.toml -o near.model {flags}"));
        assert_eq!(trained["cases"], 40);
        assert_notes(&trained, &note);
        assert_eq!(bench.json("evaluate near.model mesh.h5")["cases"], 12);
        let report = bench.json(&format!("evaluate takagi mesh.h5 --predictions each.csv {flags}"));
        assert_notes(&report, &note);
        assert_eq!(bench.column("each.csv", "fault.line"), [line; 12]);
        assert!(number(&report["mean_error_km"]) < 1.0, "{recorder}: {}", report["mean_error_km"]);
    }
    let trained = bench
        .json("train mesh.h5 --task location --with as_built.calibration_cases=20 -o fit.model");
    assert!((12.0..30.0).contains(&number(&trained["as_built"]["cases"])));
    assert!(number(&bench.json("evaluate fit.model mesh.h5")["mean_error_km"]) < 1.0);
    assert_notes(
        &bench.json("evaluate fit.model mesh.h5 --where fault.line=SC"),
        "trained on another line",
    );
    bench.refuses(
        "evaluate takagi mesh.h5 --where fault.line=AS,RB",
        &["none of the faults is on line `SR`"],
    );
    assert_eq!(bench.json("evaluate phase-selector mesh.h5")["cases"], 84);
}

/// Says that every fault is on the relay's line.
#[derive(Debug)]
struct Stubborn(Task, &'static str);

impl Learner for Stubborn {
    fn name(&self) -> &str {
        self.1
    }

    fn task(&self) -> Task {
        self.0
    }

    fn fit(&self, _: Records, truths: Labels) -> Result<Fitted, String> {
        let answer = Arc::<str>::from(self.1);
        assert!(matches!(truths, Labels::Texts(all) if all.contains(&answer)));
        Ok(Box::new(move |records| {
            let count = records.waveforms.len() / records.samples / records.channels.len();
            Ok(Labels::Texts(vec![answer.clone(); count]))
        }))
    }
}

#[test]
fn validation_asks_a_network_its_questions() {
    let mut options = ValidateOptions::default();
    options.methods.retain(|method| method.task == Task::Line);
    options.stresses = vec!["frequency".parse().unwrap()];
    options.learners =
        vec![Arc::new(Stubborn(Task::Line, "SR")), Arc::new(Stubborn(Task::Zone, "inside"))];
    options.test_cases = 40;
    let validation = faultwave::validate(&[mesh("")], &options, &Monitor::default()).unwrap();
    let results = serde_json::to_value(&validation).unwrap();
    assert_eq!(results["networks"][0]["length_km"], 80.0);
    for condition in ["as trained", "frequency"] {
        let figure = |method: &str, key: &str| number(&row(&results, condition, method)[key]);
        assert!(
            figure("recommended-line", "accuracy") > 0.93 && figure("signature", "accuracy") > 0.93
        );
        // The relay's line gets more than its share of the cases, but not for the faulted line.
        assert!(
            figure("takagi", "cases") >= 9.0
                && figure("takagi", "cases") == figure("mho", "faults_inside")
        );
        assert_eq!(figure("inside", "accuracy"), figure("takagi", "cases") / 40.0);
        assert!(
            figure("SR", "cases") < 40.0 && figure("SR", "accuracy") < figure("inside", "accuracy")
        );
    }
    assert!(validation.advice().contains("to find their line"));
}

#[test]
fn a_file_may_name_lines_but_one_line_has_no_such_question() {
    let bench = generated();
    bench.json("evaluate signature mesh.h5 --predictions mine.csv");
    let results =
        bench.json("validate mesh.toml --method signature --no-stress --predictions mine.csv");
    let [mine, formula] = ["mine", "signature"].map(|method| row(&results, "as trained", method));
    assert_eq!((&mine["task"], &mine["accuracy"]), (&"line".into(), &formula["accuracy"]));

    let results = bench.json("validate line.toml --method recommended-line --no-stress");
    assert_reason(row(&results, "as trained", "recommended-line"), "put faults on several lines");
    assert!(!results["rows"].to_string().contains("quadrilateral"));
}
