use faultwave_learners::{
    Algorithm, Folds, Learner, Matrix, Model, NeighbourIndex, Scaling, Targets, Training,
    Weighting, cross_validate, grid_search,
};

use crate::{classes, features_and_queries, learner, values};

fn assert_as_scikit_learn(name: &str, ours: &[f64]) {
    let mut lines = include_str!("scikit_learn.txt").lines();
    let line = lines.find_map(|line| line.strip_prefix(name)).unwrap();
    let theirs: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!(ours.len(), theirs.len());
    assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-8), "{name}: {ours:?}");
}

fn check(name: &str, learner: &Learner, targets: fn(&Matrix) -> Targets) -> Model {
    let (features, queries) = features_and_queries();
    let model = learner.fit(&features, &targets(&features), 0).unwrap();
    assert_as_scikit_learn(name, model.predict(&queries).unwrap().values());
    model
}

#[test]
fn learners_by_distance_equal_scikit_learn() {
    let weightings = [
        ("uniform", Weighting::Uniform),
        ("inverse-distance", Weighting::InverseDistance),
        ("gaussian", Weighting::Gaussian),
    ];
    for (name, weighting) in weightings {
        let knn =
            learner(Algorithm::NearestNeighbours, |s| (s.neighbours, s.weighting) = (6, weighting));
        check(name, &knn, values);
    }
    check("ridge", &learner(Algorithm::LocalRidge, |_| ()), values);
    check("pnn", &learner(Algorithm::Probabilistic, |s| s.smoothing = 0.4), classes);
}

#[test]
fn a_single_tree_equals_scikit_learn() {
    let tree = |max_depth| {
        learner(Algorithm::Forest, |s| {
            (s.trees, s.feature_share, s.bootstrap) = (1, 1.0, false);
            (s.min_leaf, s.max_depth) = (8, max_depth);
        })
    };
    assert_as_scikit_learn(
        "importances",
        check("tree", &tree(None), values).importances().unwrap(),
    );
    check("class-tree", &tree(Some(3)), classes);
}

#[test]
fn neighbours_are_exact_where_single_precision_products_are_not() {
    // Two far clusters, each finely spaced.
    let rows = (0..3000).flat_map(|n| [if n % 2 == 0 { 1e5 } else { -1e5 }, n as f32 * 1e-3]);
    let index = NeighbourIndex::new(Matrix::new(2, rows.collect()).unwrap());
    let nearest = index.nearest(&Matrix::new(2, vec![1e5, 2.0004]).unwrap(), 3).unwrap();
    assert_eq!(nearest[0].iter().map(|n| n.row).collect::<Vec<_>>(), [2000, 2002, 1998]);
}

#[test]
fn the_out_of_bag_loss_agrees_with_cross_validation() {
    let (features, _) = features_and_queries();
    let (targets, forest) = (values(&features), learner(Algorithm::Forest, |_| ()));
    let out_of_bag = forest.fit(&features, &targets, 0).unwrap().out_of_bag_loss().unwrap();
    let folds = Folds::random(300, 20, 0).unwrap();
    let held_out = targets.loss(&cross_validate(&forest, &features, &targets, &folds, 0).unwrap());
    assert!((out_of_bag / held_out - 1.0).abs() < 0.15, "{out_of_bag} against {held_out}");
}

#[test]
fn networks_learn_a_known_function() {
    let (features, queries) = features_and_queries();
    for (training, limit) in [(Training::LevenbergMarquardt, 0.01), (Training::Momentum, 0.2)] {
        let network = learner(Algorithm::Network, |s| {
            (s.training, s.epochs, s.patience) = (training, 1000, 100);
        });
        let loss = |targets: fn(&Matrix) -> Targets| {
            let model = network.fit(&features, &targets(&features), 0).unwrap();
            targets(&queries).loss(&model.predict(&queries).unwrap())
        };
        assert!(loss(values) < limit, "{training:?}: {}", loss(values));
        assert!(loss(classes) < 0.2, "{training:?}: {}", loss(classes));
    }
}

#[test]
fn a_robust_loss_finds_the_median_where_squares_find_the_mean() {
    // At every x, three rows have y = x and one has y = x + 8.
    let inputs = Vec::from_iter((0..200).map(|row| (row / 4) as f32 / 25.0 - 1.0));
    let outlier = |row: usize| if row.is_multiple_of(4) { 8.0 } else { 0.0 };
    let outputs = inputs.iter().enumerate().map(|(row, &x)| f64::from(x) + outlier(row)).collect();
    let (features, targets) = (Matrix::new(1, inputs).unwrap(), Targets::values(outputs));
    for (share, expected) in [(0.0, 2.5), (0.001, 0.5)] {
        let network = learner(Algorithm::Network, |s| {
            (s.hidden, s.validation_share, s.outlier_share) = (vec![2], 0.0, share);
        });
        let model = network.fit(&features, &targets, 0).unwrap();
        let found = model.predict(&Matrix::new(1, vec![0.5]).unwrap()).unwrap().values()[0];
        assert!((found - expected).abs() < 0.02, "{share}: {found}");
    }
}

#[test]
fn early_stopping_keeps_a_network_from_learning_noise() {
    let (features, _) = features_and_queries();
    let noise = Targets::values((0..300).map(|n| f64::from(n * n * n).sin()).collect());
    let training_loss = |share| {
        let network =
            learner(Algorithm::Network, |s| (s.hidden, s.validation_share) = (vec![30], share));
        noise.loss(&network.fit(&features, &noise, 0).unwrap().predict(&features).unwrap())
    };
    assert!(training_loss(0.0) < 0.3 && training_loss(0.3) > 0.5);
}

#[test]
fn scalings_give_their_stated_spread() {
    let features = Matrix::new(2, vec![1.0, 7.0, 3.0, 7.0, 9.0, 7.0, 11.0, 7.0]).unwrap();
    let scaled =
        |scaling: Scaling, features| scaling.fit(features).unwrap().apply(features).unwrap();
    assert_eq!(
        scaled(Scaling::Range, &features).values(),
        [-1.0, 0.0, -0.6, 0.0, 0.6, 0.0, 1.0, 0.0]
    );
    assert!((scaled(Scaling::Standard, &features).row(3)[0] - 5.0 / 17f32.sqrt()).abs() < 1e-6);

    let beyond = Matrix::new(2, vec![-1e3, 0.0, 1e3, 0.0]).unwrap();
    let clipped = Scaling::ClippedRange.fit(&features).unwrap();
    assert_eq!(clipped.apply(&features).unwrap(), scaled(Scaling::Range, &features));
    assert_eq!(clipped.apply(&beyond).unwrap().select_columns(&[0]).values(), [-1.0, 1.0]);

    let tangled = Matrix::new(2, vec![1.0, 1.1, 2.0, 1.9, 3.0, 3.2, 4.0, 3.8]).unwrap();
    let white = scaled(Scaling::Whiten, &tangled);
    for (i, j, expected) in [(0, 0, 1.0), (0, 1, 0.0), (1, 1, 1.0)] {
        assert!(
            (white.iter_rows().map(|row| row[i] * row[j] / 4.0).sum::<f32>() - expected).abs()
                < 1e-4
        );
    }
}

#[test]
fn grouped_folds_keep_twins_from_winning_a_search() {
    // Each row has a twin, and the targets are noise: only the twin predicts one.
    let groups: Vec<usize> = (0..600).map(|row| row / 2).collect();
    let features = features_and_queries().0.select_rows(&groups);
    let targets = Targets::values(groups.iter().map(|&n| (n.pow(3) as f64).sin()).collect());
    let candidates = [1, 40].map(|k| learner(Algorithm::NearestNeighbours, |s| s.neighbours = k));
    let best = |folds| grid_search(&candidates, &features, &targets, &folds, 0).unwrap().best;
    assert_eq!(best(Folds::random(600, 10, 0).unwrap()), 0);
    assert_eq!(best(Folds::grouped(&groups, 10, 0).unwrap()), 1);

    // The search shares its neighbours among the candidates, and must lose nothing by that.
    let folds = Folds::random(600, 10, 0).unwrap();
    let alone = |each| targets.loss(&cross_validate(each, &features, &targets, &folds, 0).unwrap());
    let losses = grid_search(&candidates, &features, &targets, &folds, 0).unwrap().losses;
    assert_eq!(losses, Vec::from_iter(candidates.iter().map(alone)));
}
