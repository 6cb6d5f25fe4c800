//! What a model tells the solver besides its functions: sizes, kinks and the Hessian's extent.

use sqp_core::Problem;

use crate::model::functions::Functions;
use crate::{Error, Model, Real, model};

fn functions<'m>(model: &'m Model<'_>) -> Functions<'m> {
    Functions::new(model.instance().unwrap(), model.body.as_ref())
}

fn sizes(model: &Model<'_>) -> Vec<Option<f64>> {
    let functions = functions(model);
    (0..functions.start().len())
        .map(|j| functions.typical_size(j))
        .collect()
}

#[test]
fn sizes_take_every_form_and_outlast_a_new_recording() -> Result<(), Error> {
    let size = 4.0;
    let mut model = model! {
        param p = 2.0;
        var plain;
        var a in 0.0..=size, start size, size size;
        var b[2], size |i| 1.0 + i as f64, start [0.0, 1.0];
        var c[1][2], start |i, size| (i + size) as f64, size [[p, 3.0]];
        var last;
    };
    let stated = [4.0, 1.0, 2.0, 2.0, 3.0].map(Some);
    assert_eq!(sizes(&model), [&[None][..], &stated, &[None]].concat());
    model.set_size("last", 7.0)?;
    model.set_size("b[1]", 8.0)?;
    model.set("p", 5.0)?;
    assert_eq!(sizes(&model)[1..], [4.0, 1.0, 8.0, 5.0, 3.0, 7.0].map(Some));
    Ok(())
}

/// Whether the point counts as a kink of `f`, which both routes must agree on.
fn is_at_kink(f: fn(Real, Real) -> Real, at: [f64; 2]) -> bool {
    let [swept, batched] = [0, 20].map(|spare| {
        let model = model! { var x[2 + spare], start 0.3 * if at[1] == 0.0 { 1.0 } else { at[1] }; minimize f(x[0], x[1]); };
        let mut functions = functions(&model);
        functions.evaluate(&[&at[..], &vec![0.0; spare]].concat(), &mut []);
        functions.is_at_kink()
    });
    assert_eq!(swept, batched);
    swept
}

#[test]
fn kinks_are_found_in_any_units() {
    let functions: [fn(Real, Real) -> Real; 10] = [
        |x, y| (x - y).abs(),
        |x, y| x.max(y),
        |x, y| x.clamp(y, 2.0 * y),
        |x, y| if x < y { x } else { 2.0 * y },
        |x, y| (x - y).hypot(2.0 * y - 2.0 * x),
        |x, y| (x - y).powi(2).sqrt(),
        |x, y| (x - y).powf(1.5),
        |x, y| (x - y).atan2(-y),
        |x, y| (x / y).floor(),
        |x, y| x % y,
    ];
    for (k, f) in functions.into_iter().enumerate() {
        for unit in [1e-12, 1.0, 1e12] {
            assert!(is_at_kink(f, [unit, unit]), "function {k} in {unit}");
            assert!(
                is_at_kink(f, [unit * (1.0 + 1e-8), unit]),
                "function {k} in {unit}"
            );
            assert!(
                !is_at_kink(f, [unit * 1.01, unit]),
                "function {k} in {unit}"
            );
        }
    }
    assert!(is_at_kink(|x, _| x.abs(), [0.0; 2]) && !is_at_kink(|x, _| x.abs(), [1e-30; 2]));
    assert!(is_at_kink(|x, _| x.abs(), [1e-30, 1.0]));
    assert!(!is_at_kink(|x, y| x * y + x.powf(3.0) + y.exp(), [0.0; 2]));
    assert!(is_at_kink(
        |x, y| if x * x <= 1e-32 { y } else { x },
        [0.0, 1.0]
    ));
    assert!(is_at_kink(|x, y| y * x.re(), [1.0, 2.0]));
}

#[test]
fn a_switch_on_parameters_or_tests_alone_is_no_kink() {
    let model = model! {
        param p = 0.0;
        var x;
        minimize p.abs() * x + if x > 1.0 && x > 2.0 || !(x < 5.0) { x } else { 0.0 };
    };
    let mut functions = functions(&model);
    for (x, expected) in [(0.0, false), (3.0, false), (2.0, true)] {
        functions.evaluate(&[x], &mut []);
        assert_eq!(functions.is_at_kink(), expected, "at {x}");
    }
}

#[test]
fn the_hessians_entries_are_bounded_closely() -> Result<(), Error> {
    let n = 300;
    let total = |x: &[Real]| x.iter().sum::<Real>();
    let models = [
        model! { var x[n]; minimize x.windows(2).map(|w| (w[1] - w[0] * w[0]).powi(2)).sum::<f64>(); },
        model! { var x[n]; minimize x.windows(20).map(|w| total(w).exp()).sum::<f64>(); },
        model! { var x[n]; minimize x[0] * total(&x[1..]); },
        model! { var x[n]; minimize x.chunks(30).map(|block| total(block).powi(2)).sum::<f64>(); },
        model! { var x[n]; minimize (1..n).map(|i| total(&x[..i]).powi(2)).sum::<f64>(); },
        model! { var x[3]; minimize x[0] * x[1] * x[2]; },
    ];
    for (k, model) in models.iter().enumerate() {
        let estimate = functions(model).hessian_entries();
        let entries = model
            .evaluate(model.layout()?.start())?
            .hessian(1.0, &[])?
            .values()
            .len();
        assert!(
            (entries..=2 * entries).contains(&estimate),
            "model {k}: {estimate} for {entries}"
        );
    }
    let dense = model! { var x[9000]; minimize (total(x) - 1.0).powi(2) + x[0] * x[0]; };
    assert_eq!(functions(&dense).hessian_entries(), 9000 * 9001 / 2);
    Ok(())
}
