//! Elastic mode: what the solver does when the constraints cannot all hold.

use sqp_model::Mode;
use sqp_model::prelude::*;

fn main() -> Result<(), Error> {
    // The lowest point in two unit discs. With centres 3 apart, they have no point in common.
    let mut discs = model! {
        param distance = 3.0;
        var x, start 0.5;
        var y, start 1.0;
        minimize y;
        subject_to left: x * x + y * y <= 1.0;
        subject_to right: (x - distance).powi(2) + y * y <= 1.0;
    };

    // Once the linearised rows conflict, the solver lets them be violated at a price. If that
    // leads to no feasible point, it lowers the violation alone. The log's last column shows which.
    let options = Options::default().history(true).log(std::io::stdout());
    let error = discs.solve_with(&options).expect_err("the discs are apart");
    println!("\n{error}\n");

    // The error keeps the last point. The sum of the violations is least midway between the discs.
    let nearest = error.solution().expect("the solver reached a point");
    println!("{nearest}\n");
    assert_eq!(nearest.status(), Status::LocallyInfeasible);
    let mut modes = nearest.history().iter().map(|record| record.mode());
    assert!(modes.any(|mode| mode == Mode::Elastic));
    assert!((nearest.value("x") - 1.5).hypot(nearest.value("y")) < 1e-3);

    // Moved closer, the discs overlap, and the answer is the lower of the circles' crossings.
    discs.set("distance", 1.2)?;
    let solution = discs.solve()?;
    println!("With the centres 1.2 apart: {:.4?}", solution.x());
    assert!((solution.value("x") - 0.6).hypot(solution.value("y") + 0.8) < 1e-6);
    Ok(())
}
