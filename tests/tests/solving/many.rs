//! Multistart and parameter sweeps.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;

use sqp_model::Batch;
use sqp_model::prelude::*;

/// A branch that the macro cannot see, so that it is recorded with a guard.
fn size(value: Real) -> Real {
    if value > 0.0 { value } else { -value }
}

/// Several local minima, a nonlinear row, and branches on a variable and on a parameter.
fn landscape() -> Model<'static> {
    model! {
        param radius = 3.0;
        var x[2] in -4.0..=4.0, start 0.5;
        let tilt = 0.1 * size(radius - 2.0) * x[0];
        let wall = 0.1 * size(x[1]).powi(3);
        minimize (3.0 * x[0]).sin() + (2.0 * x[1]).cos() + tilt + wall;
        subject_to x[0] * x[0] + x[1] * x[1] <= radius;
    }
}

/// All that must be reproducible. `Debug` prints a float to its last bit.
fn fingerprint(result: &Result<Solution, Error>) -> String {
    let facts = |s: &Solution| format!("{:?}", (s.x(), s.outcome().multipliers(), s.evaluations()));
    result.as_ref().map_or_else(Error::to_string, facts)
}

fn fingerprints(batch: &Batch) -> Vec<String> {
    batch.iter().map(fingerprint).collect()
}

/// Runs `check` as it is and, where there is rayon, on pools of one and of three threads.
fn on_each_pool(check: impl Fn() + Sync) {
    check();
    #[cfg(feature = "rayon")]
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(&check);
    }
}

#[track_caller]
fn assert_fails(result: &Result<Solution, Error>, expected: &str) {
    let message = result.as_ref().unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_multistart_equals_separate_solves_on_any_pool() {
    let starts = landscape().random_starts(40, 3).unwrap();
    let alone = |start: &Vec<f64>| {
        let mut model = landscape();
        model.set_start("x", start).unwrap();
        fingerprint(&model.solve())
    };
    let expected: Vec<String> = starts.iter().map(alone).collect();
    on_each_pool(|| {
        let batch = landscape().multistart(&starts, &Options::default());
        assert!(batch.iter().all(Result::is_ok));
        assert_eq!(fingerprints(&batch), expected);
    });
}

#[test]
fn a_sweep_equals_separate_solves_on_any_pool() {
    let radii: Vec<f64> = (0..30).map(|k| f64::from(k * 7 % 30) / 5.0 - 0.3).collect();
    let alone = |radius: &f64| {
        let mut model = landscape();
        model.set("radius", radius).unwrap();
        fingerprint(&model.solve())
    };
    let expected: Vec<String> = radii.iter().map(alone).collect();
    on_each_pool(|| {
        let batch = landscape().sweep("radius", &radii, &Options::default());
        assert_eq!(fingerprints(&batch), expected);
        for (result, radius) in batch.iter().zip(&radii) {
            assert_eq!(result.is_ok(), *radius > 0.0);
        }
    });
}

#[test]
fn the_code_runs_again_only_where_a_guard_fails() {
    on_each_pool(|| {
        let runs = AtomicUsize::new(0);
        let model = model! {
            runs.fetch_add(1, Relaxed);
            param p = 1.0;
            var x;
            minimize (x - size(p)).powi(2);
        };
        let options = Options::default();
        assert!(model.multistart([[1.0], [-5.0]], &options).best().is_ok());
        assert!(model.sweep("p", [2.0, 3.0, 4.0], &options).best().is_ok());
        assert_eq!(runs.load(Relaxed), 1);
        let batch = model.sweep("p", [2.0, -3.0, 4.0], &options);
        assert_eq!(runs.load(Relaxed), 2);
        for (result, expected) in batch.into_iter().zip([2.0, 3.0, 4.0]) {
            assert!((result.unwrap().value("x") - expected).abs() < 1e-8);
        }
    });
}

#[test]
fn copies_inherit_the_models_edits_and_keep_their_own() {
    let mut model = model! {
        param target[2] = [0.0, 0.0];
        var x[2];
        minimize (x[0] - target[0]).powi(2) + (x[1] - target[1]).powi(2);
    };
    model.set_bounds("x[0]", 0.0, 1.0).unwrap();
    model.set("target", [5.0, 6.0]).unwrap();
    let batch = model.solve_each([Some(2.0), None], &Options::default(), |copy, case| {
        case.map_or(Ok(()), |value| copy.set("target[1]", value))
    });
    for (result, second) in batch
        .into_iter()
        .chain([model.solve()])
        .zip([2.0, 6.0, 6.0])
    {
        let x = result.unwrap().x().to_vec();
        assert!(x[0] == 1.0 && (x[1] - second).abs() < 1e-8, "{x:?}");
    }
}

#[test]
fn the_best_follows_the_sense_and_skips_failures() {
    let model = model! {
        var x in -1.0..=2.0;
        maximize x * x;
    };
    let batch = model.multistart([[f64::NAN], [-0.5], [0.5], [1.5]], &Options::default());
    assert_eq!(batch.best_position().unwrap(), 2);
    assert_eq!(batch.best().unwrap().objective(), 4.0);
    assert_eq!(batch.into_best().unwrap().value("x"), 2.0);

    let model = landscape();
    let batch = model.multistart(model.random_starts(30, 0).unwrap(), &Options::default());
    let objectives: Vec<f64> = batch.iter().flatten().map(Solution::objective).collect();
    let best = batch.best().unwrap().objective();
    assert!(objectives.iter().all(|&other| best <= other));
    assert!(objectives.iter().any(|&other| best < other - 0.1));
}

#[test]
fn without_a_success_the_first_failure_is_kept() {
    let (model, options) = (landscape(), Options::default());
    let result = model.sweep("radius", [-1.0, -2.0], &options).into_best();
    assert_fails(&result, "no solve of 2 succeeded");
    assert_eq!(
        result.unwrap_err().solution().unwrap().status(),
        Status::LocallyInfeasible
    );
    assert_fails(
        &model.sweep("radius", [0.0; 0], &options).into_best(),
        "empty",
    );
}

#[test]
fn bad_input_is_named_and_spoils_only_its_own_solve() {
    let (model, options) = (landscape(), Options::default());
    let starts = [vec![0.0], vec![0.0, f64::INFINITY], vec![0.0, 0.5]];
    let batch = model.multistart(&starts, &options);
    assert_fails(&batch[0], "has length 1, but needs 2");
    assert_fails(&batch[1], "`x[1]`");
    let warm = Options::default().warm_start(batch[2].as_ref().unwrap());
    assert_fails(&model.multistart(&starts, &warm)[2], "`warm_start`");
    assert_fails(&model.sweep("radios", [1.0], &options)[0], "`radios`");
    assert_fails(
        &model.sweep("radius", [f64::NAN], &options)[0],
        "cannot be NaN",
    );
    assert!(model.random_starts(usize::MAX, 0).is_err());
}

#[test]
fn a_sweep_replaces_a_value_that_broke_the_recording() {
    let mut model = model! {
        param p = 1.0;
        var x;
        assert!(p > 0.0, "p is not positive");
        minimize (x - p).powi(2);
    };
    model.set("p", -1.0).unwrap();
    let batch = model.sweep("p", [2.0, -2.0], &Options::default());
    assert!((batch[0].as_ref().unwrap().value("x") - 2.0).abs() < 1e-8);
    assert_fails(&batch[1], "p is not positive");
}

#[test]
fn a_callback_sees_the_solves_in_order() {
    let model = model! {
        var x;
        minimize x;
        subject_to x * x <= 1e4;
    };
    let starts: Vec<f64> = (0..50).map(f64::from).collect();
    on_each_pool(|| {
        let (sender, seen) = mpsc::channel();
        let options = Options::default().callback(move |iteration| {
            sender.send(iteration.objective()).unwrap();
            ControlFlow::Break(())
        });
        assert!(model.multistart(starts.chunks(1), &options).best().is_err());
        let mut seen: Vec<f64> = seen.try_iter().collect();
        seen.dedup();
        assert_eq!(seen, starts);
    });
}

#[test]
fn random_starts_fill_the_bounds_and_follow_the_seed() {
    let model = model! {
        var boxed in 0.0..=1.0;
        var fixed in 0.1..=0.1;
        var above in 5.0..;
        var free, start -2.0;
        var vast in f64::MIN..=f64::MAX;
    };
    let starts = model.random_starts(500, 0).unwrap();
    let windows = [
        (0.0, 1.0),
        (0.1, 0.1),
        (5.0, 55.0),
        (-22.0, 18.0),
        (f64::MIN, f64::MAX),
    ];
    for (j, (from, to)) in windows.into_iter().enumerate() {
        let margin = 0.05 * to - 0.05 * from;
        assert!(starts.iter().all(|x| (from..=to).contains(&x[j])));
        assert!(starts.iter().any(|x| x[j] <= from + margin));
        assert!(starts.iter().any(|x| x[j] >= to - margin));
    }
    // SplitMix64's first output from the seed 0.
    assert!((starts[0][0] - 0xe220_a839_7b1d_cdaf_u64 as f64 / 2.0_f64.powi(64)).abs() < 1e-15);
    assert_eq!(model.random_starts(10, 0).unwrap(), starts[..10]);
    assert_ne!(model.random_starts(10, 1).unwrap(), starts[..10]);
}
