//! Iterations allocate nothing, and repeated solves reuse their workspace.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::prelude::*;

/// The allocations of a solve, and its iterations.
fn count(model: &Model<'_>, options: &Options) -> (u64, usize) {
    let mut iterations = 0;
    let counts = allocation_counter::measure(|| {
        iterations = model.solve_with(options).unwrap().iterations()
    });
    (counts.count_total, iterations)
}

/// A curved valley on a sphere. From further off it takes more iterations, but is the same model.
fn valley(n: usize, distance: f64) -> Model<'static> {
    model!(move {
        var x[n] in -5.0..=5.0, start |j| 1.0 - distance * (1 + j % 3) as f64;
        minimize x.windows(2).map(|x| 10.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)).sum::<f64>();
        subject_to x.iter().map(|v| v * v).sum::<f64>() <= 0.99 * n as f64;
    })
}

#[test]
fn more_iterations_take_no_more_allocations() {
    for n in [4, 40] {
        for strategy in [Hessian::Exact, Hessian::Bfgs, Hessian::Lbfgs { memory: 5 }] {
            let options = Options::default().hessian(strategy).curvature_test(false);
            let [near, far] = [valley(n, 0.01), valley(n, 0.7)].map(|model| {
                // The first solve analyses the model and stocks the workspace.
                (0..2).map(|_| count(&model, &options)).last().unwrap()
            });
            assert!(
                far.1 > near.1 + 3,
                "{strategy:?} on {n}: {near:?} and {far:?}"
            );
            assert_eq!(far.0, near.0, "{strategy:?} on {n}");
        }
    }
}

#[test]
fn a_later_solve_reuses_the_workspace() {
    let model = hs71();
    model.solve().unwrap();
    let (first, later) = std::thread::scope(|scope| {
        let on_a_new_thread = || {
            let mut counts = (0..2).map(|_| count(&model, &Options::default()).0);
            (counts.next().unwrap(), counts.last().unwrap())
        };
        scope.spawn(on_a_new_thread).join().unwrap()
    });
    assert!(
        later + 40 <= first,
        "{first} allocations at first, and {later} later"
    );
}

#[test]
fn earlier_solves_leave_no_trace_in_the_workspace() {
    let fresh = std::thread::spawn(|| hs71().solve().unwrap())
        .join()
        .unwrap();
    for problem in PROBLEMS.iter().step_by(7) {
        (problem.model)().solve().unwrap();
        let again = hs71().solve().unwrap();
        assert_eq!(
            (again.x(), again.minor_iterations()),
            (fresh.x(), fresh.minor_iterations())
        );
    }
}
