//! The executable as AMPL and a person at a terminal use it.

mod support;

use std::{fs, io};

use support::{Folder, TOUR, assert_has, assert_near};

/// With r for the disc's bound, the optima are 10 + √(2r) and 2(2 − √(r/2))².
#[test]
fn duals_are_the_optimum_s_slopes_in_either_sense() {
    let folder = Folder::new("duals", TOUR);
    for strategy in ["exact", "bfgs"] {
        let maximum = folder.solve(&format!("hessian={strategy}"));
        assert_eq!((maximum.objective, maximum.code), (0, 0));
        assert_near(&maximum.x, [1.0, 1.0, 3.0]);
        assert_near(&maximum.duals, [0.5, 0.0, 0.0]);

        let minimum = folder.solve(&format!("hessian={strategy} objno=2"));
        assert_eq!((minimum.objective, minimum.code), (1, 0));
        assert_near(&minimum.x, [-1.0, -1.0, -1.0]);
        assert_near(&minimum.duals, [-1.0, 0.0, 0.0]);
    }
    assert_near(&folder.solve("objno=0").duals, [0.0; 3]);
}

/// The dual 0.5 gives the Hessian I, so that from (1.25, 0.75, 3) the first step is Newton's.
#[test]
fn starting_duals_shape_the_first_step() {
    let started = TOUR.replace(
        "0 0.25\nx2\n0 0.5\n1 0.125",
        "0 0.5\nx3\n0 1.25\n1 0.75\n2 3",
    );
    let sol = Folder::new("starting_duals", &started).solve("max_iter=1 full_steps=1 scaling=0");
    // The step is (1, 1) − μ(2.5, 1.5), with the μ that meets the linearised disc.
    let mu = 4.125 / 8.5;
    let (a, b) = (2.25 - 2.5 * mu, 1.75 - 1.5 * mu);
    assert_near(&sol.x, [a, b, a + b + 1.0]);
}

#[test]
fn each_method_and_ingredient_can_be_chosen() {
    let folder = Folder::new("ingredients", TOUR);
    for method in [
        "method=sqp globalization=line-search",
        "globalization=trust-region",
        "method=interior-point",
    ] {
        for acceptance in ["augmented-lagrangian", "l1", "filter"] {
            let sol = folder.solve(&format!(
                "{method} acceptance={acceptance} second_order_correction=0"
            ));
            assert_near(&sol.x, [1.0, 1.0, 3.0]);
        }
        let log = folder.run(&format!("p outlev=2 {method}")).output;
        assert_eq!(
            log.contains("interior-point method"),
            method.ends_with("point")
        );
    }
    let run = folder.run("p method=interior-point globalization=trust-region");
    assert_has(&run.output, &["`globalization`", "interior-point"]);
}

#[test]
fn the_message_counts_the_work() {
    let message = Folder::new("message", TOUR).solve("").message;
    let (verdict, work) = message.split_once('\n').unwrap();
    assert_has(verdict, &["sqp ", ": optimal; objective 1"]);
    let shape: String = work.chars().filter(|c| !c.is_ascii_digit()).collect();
    assert_eq!(shape, " iterations,  evaluations, . seconds");
    assert_eq!(
        work.split_once('.').unwrap().1.len(),
        "123456 seconds".len()
    );
}

#[test]
fn every_ending_has_its_solve_code_and_its_cause() {
    for (edit, options, code, cause) in [
        (("0 -5 5", "0 8 9"), "", 200, "constraint `c[2]`"),
        (("r\n1 2", "r\n1 -1"), "", 201, "constraint `c[0]`"),
        (("0 -3 3", "0 3 -3"), "", 202, "`x[0]` are crossed"),
        (
            ("r\n1 2\n4 1\n0 -5 5", "r\n3\n4 1\n3"),
            "",
            300,
            "without limit",
        ),
        (("", ""), "max_iter=1", 400, "1 iterations"),
        (("", ""), "time_limit=0", 401, "time limit"),
        (("n10", "o43\no1\nv0\nn9"), "", 501, "ln of -"),
        (("n10", "o12\n2\nn0\no43\no1\nv0\nn9"), "", 501, "ln of -"),
    ] {
        let folder = Folder::new("endings", &TOUR.replacen(edit.0, edit.1, 1));
        let sol = folder.solve(options);
        assert_eq!(sol.code, code, "{}", sol.message);
        assert_has(&sol.message, &[cause, " evaluations, "]);
        assert!(
            sol.x
                .iter()
                .chain(&sol.duals)
                .all(|number| number.is_finite())
        );
        assert_eq!(folder.run(&format!("p {options}")).exit, 1);
    }
}

#[test]
fn a_stub_names_its_files() {
    let folder = Folder::new("stub", TOUR);
    for stub in ["model.v2", "n=10"] {
        folder.write(&format!("{stub}.nl"), TOUR);
        assert_eq!(folder.run(&format!("./{stub} -AMPL")).exit, 0);
        assert_eq!(folder.take_sol(&format!("{stub}.sol")).code, 0);
        assert_eq!(folder.run(&format!("tol=1e-6 -s {stub}.nl")).exit, 0);
        assert_eq!(folder.take_sol(&format!("{stub}.sol")).code, 0);
    }
    assert_eq!(folder.run("p").exit, 0);
    assert!(!folder.0.join("p.sol").exists());
}

#[test]
fn arguments_override_the_environment() {
    let folder = Folder::new("environment", TOUR);
    for environment in ["max_iter=1", "tol 1e-6  MAXIT = 1", "max_iterations='1e0'"] {
        folder.run_with("p -AMPL", environment);
        assert_eq!(folder.take_sol("p.sol").code, 400);
        folder.run_with("p -AMPL max_iter=50", environment);
        assert_eq!(folder.take_sol("p.sol").code, 0);
    }
}

#[test]
fn bad_input_is_named_and_leaves_no_sol_file() {
    let folder = Folder::new("bad_input", TOUR);
    folder.write("cut.nl", &TOUR[..TOUR.find("G1").unwrap()]);
    for (arguments, environment, cause) in [
        ("", "", "no problem was named"),
        ("absent", "", "cannot read absent.nl"),
        ("cut", "", "cut.nl, line 78: the file is truncated"),
        ("p -x", "", "unknown flag `-x`"),
        ("p colour=red", "", "unknown option `colour`"),
        ("p", "colour=red", "in sqp_options: unknown option"),
        ("p tol=", "", "`tol` needs a value"),
        ("p tol=nan", "", "`tol` must be a number strictly between"),
        ("p max_iter -1", "", "`max_iter` must be a whole number"),
        ("p hessian=newton", "", "one of exact, bfgs"),
        ("p objno=3", "", "`objno` is 3"),
    ] {
        let run = folder.run_with(&format!("-AMPL {arguments}"), environment);
        assert_has(&run.errors, &[cause]);
        assert_eq!((run.exit, fs::read_dir(&folder.0).unwrap().count()), (2, 2));
    }
}

#[test]
fn the_summary_uses_the_names_that_fit() {
    let folder = Folder::new("names", TOUR);
    folder.write("p.col", "\u{FEFF}width\r\nsize['a b',2]\r\ntotal\r\n\r\n");
    folder.write("p.row", "disc\nlink\nband\nprofit\ndistance\n");
    let run = folder.run("p");
    assert_has(
        &run.output,
        &["KKT error", "\nwidth ", "\nsize['a b',2] ", "\ndisc "],
    );
    assert_eq!(run.errors, "");

    folder.write("p.col", "width\n");
    folder.write("p.row", "disc\ndisc\nband\n");
    let run = folder.run("p");
    assert_has(&run.output, &["\nx[0] ", "\nc[0] ", "optimal"]);
    assert_has(
        &run.errors,
        &["p.col is ignored: it should list 3", "`disc` twice"],
    );
    assert_eq!(folder.run("p outlev=0").output.lines().count(), 2);
}

#[test]
fn flags_describe_the_executable() {
    let folder = Folder::new("flags", TOUR);
    assert_eq!(
        folder.run("-v").output,
        format!("sqp {}\n", env!("CARGO_PKG_VERSION"))
    );
    assert_has(
        &folder.run("--help").output,
        &["Usage:", "-AMPL", "hessian"],
    );
    assert_has(
        &folder.run("-=").output,
        &["max_iterations, max_iter", "exact, bfgs"],
    );
}

#[test]
fn a_closed_pipe_does_not_cost_the_answer() {
    let folder = Folder::new("pipe", TOUR);
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let mut command = folder.command("p -AMPL outlev=2", "");
    assert!(command.stdout(writer).status().unwrap().success());
    assert_eq!(folder.take_sol("p.sol").code, 0);
}

#[test]
fn an_unwritable_sol_file_is_reported() {
    let folder = Folder::new("unwritable", TOUR);
    fs::create_dir(folder.0.join("p.sol")).unwrap();
    let run = folder.run("p -AMPL");
    assert_eq!(run.exit, 3);
    assert_has(&run.errors, &["cannot write p.sol"]);
}

#[test]
fn the_writer_s_options_are_handed_back() {
    let folder = Folder::new("echo", &TOUR.replace("g3 1 1 0", "g3 2 3 0 1e-5"));
    folder.run("p -AMPL");
    let text = fs::read_to_string(folder.0.join("p.sol")).unwrap();
    assert_has(&text, &["\nOptions\n5\n2\n3\n0\n3\n3\n3\n3\n1e-5\n"]);
}
