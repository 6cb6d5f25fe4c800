//! Inverse kinematics with nalgebra: the joint angles nearest to rest that put the tip on a target.

use nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion, Vector3};
use sqp_model::prelude::*;

/// The forward kinematics, written for `f64`.
#[differentiable]
fn tip(angles: &[f64]) -> Point3<f64> {
    let mut pose = Isometry3::translation(0.0, 0.0, 0.4);
    pose *= UnitQuaternion::from_axis_angle(&Vector3::z_axis(), angles[0]);
    for (&angle, length) in angles[1..].iter().zip([0.5, 0.4, 0.2]) {
        pose *= UnitQuaternion::from_axis_angle(&Vector3::y_axis(), angle);
        pose *= Translation3::new(length, 0.0, 0.0);
    }
    Point3::from(pose.translation.vector)
}

fn main() -> Result<(), Error> {
    let rest = [0.0, -0.8, 0.8, 0.8];
    let mut arm = model! {
        param target[3] = [0.0; 3];
        var q[4] in -2.5..=2.5, start rest;

        minimize q.iter().zip(rest).map(|(angle, rest)| (angle - rest).powi(2)).sum::<f64>();
        let reached = tip(&q);
        for axis in 0..3 {
            subject_to on_target: reached[axis] == target[axis];
        }
    };

    for target in [Point3::new(0.5, 0.3, 0.6), Point3::new(0.2, -0.7, 0.1)] {
        arm.set("target", target)?;
        let solution = arm.solve()?;
        println!("{target} at the angles {:.3?}", solution.values("q"));
        assert!((tip(solution.values("q")) - target).norm() < 1e-7);
    }
    Ok(())
}
