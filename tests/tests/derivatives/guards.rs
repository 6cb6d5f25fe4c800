//! Branches that the graph does not hold: the derivatives must follow the code.

use sqp_model::prelude::*;

use crate::support::{assert_close, assert_near, expansion};

fn huber(r: Real) -> Real {
    if r.abs() < 1.0 {
        0.5 * r * r
    } else {
        r.abs() - 0.5
    }
}

#[test]
fn each_point_gets_its_own_branch() {
    let model = model! { var x; minimize huber(2.0 * x); };
    for _ in 0..2 {
        assert_close(&expansion(&model, &[0.25]), &[0.125, 1.0, 4.0]);
        assert_close(&expansion(&model, &[3.0]), &[5.5, 2.0, 0.0]);
        assert_close(&expansion(&model, &[-3.0]), &[5.5, -2.0, 0.0]);
    }
}

#[test]
fn what_only_a_guard_needs_adds_no_entry() {
    fn choose(x: &[Real]) -> Real {
        let norm = x.iter().map(|v| v * v).sum::<Real>().sqrt();
        if norm < 1.0 { x[0] * x[1] } else { x[2] * x[2] }
    }
    let model = model! { var x[12]; minimize choose(x); };
    let entries = |at: f64| {
        let hessian = model
            .evaluate(&[at; 12])
            .unwrap()
            .hessian(1.0, &[])
            .unwrap();
        hessian.entries().collect::<Vec<_>>()
    };
    assert_eq!(entries(0.0), [(1, 0, 1.0)]);
    assert_eq!(entries(1.0), [(2, 2, 2.0)]);
}

#[test]
fn a_raw_value_is_watched_wherever_it_arises() {
    let reads: [fn(Real, Real) -> Real; 3] = [|x, _| x, |x, y| x + 2.0 * y, |x, y| x * y];
    let expected = [[6.0, 2.0], [24.0, 8.0], [18.0, 6.0]];
    for (read, [value, by_y]) in reads.into_iter().zip(expected) {
        let model = model! { var x; var y; minimize y * Real::from(Real::re(read(x, y))); };
        assert_close(
            &expansion(&model, &[2.0, 3.0]),
            &[value, 0.0, by_y, 0.0, 0.0, 0.0],
        );
    }
}

#[test]
fn a_watched_result_keeps_its_derivatives() {
    fn watched(x: Real, y: Real) -> Real {
        let (sum, product) = (x + 2.0 * y, x * y);
        sum + product + (sum.re() - product.re())
    }
    let model = model! { var x; var y; minimize watched(x, y); };
    assert_close(
        &expansion(&model, &[2.0, 3.0]),
        &[16.0, 4.0, 4.0, 0.0, 1.0, 0.0],
    );
}

/// A fit through guards, and the same fit with no branch, over `n` variables.
fn fits(n: usize, terms: usize) -> [Model<'static>; 2] {
    let branchless = |r: Real| {
        let inner = r.abs().min(1.0);
        inner * (r.abs() - 0.5 * inner)
    };
    [huber, branchless].map(|loss: fn(Real) -> Real| {
        model!(move {
            var x[n];
            param scale = 2.0;
            let residual = |k: usize| scale * x[k % n] + (x[(k + 1) % n] / 3.0).sin() - 2.0 - 2.0 * (k as f64).sin();
            minimize (0..terms).map(|k| loss(residual(k))).sum::<f64>();
        })
    })
}

#[test]
fn a_fit_through_guards_agrees_with_one_without() -> Result<(), Error> {
    for n in [3, 7, 16, 17] {
        let [guarded, plain] = fits(n, 300);
        let x = vec![0.7; n];
        assert_near(
            &expansion(&guarded, &x),
            &expansion(&plain, &x),
            1e-12,
            "at a point",
        );
        for options in sqp_tests::both_strategies() {
            let (found, expected) = (guarded.solve_with(&options)?, plain.solve_with(&options)?);
            assert_near(found.x(), expected.x(), 1e-5, "at the optimum");
        }
    }
    Ok(())
}

#[test]
fn a_branch_may_outgrow_the_first_and_last_to_the_end() -> Result<(), Error> {
    fn valley(x: &[Real]) -> Real {
        if x[0] < -2.0 {
            return 1e6 * x[0] * x[0];
        }
        let term = |_| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        (0..200).map(term).sum::<Real>() / 200.0
    }
    let model = model! { var x[2], start [-3.0, 5.0]; minimize valley(x); };
    assert_close(
        &expansion(&model, &[0.0, 1.0]),
        &[101.0, -2.0, 200.0, -398.0, 0.0, 200.0],
    );
    let solution = model.solve_with(&Options::default().hessian(Hessian::Bfgs))?;
    assert_near(solution.x(), &[1.0, 1.0], 1e-5, "x");
    assert!(solution.iterations() > 10, "too few to analyse the branch");
    Ok(())
}
