//! Whole programs, as their users wrote them.

/// A function with no derivatives: the first minimum of the Bessel function J0.
mod black_box {
    use libm::j0;
    use sqp_model::prelude::*;
    fn simulate(x: &[f64]) -> f64 {
        j0(x[0]) + (x[1] - 1.0).powi(2)
    }
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let m = model! {
            var x[2] in 0.0..=6.0, start 3.0;
            minimize external(&x, simulate);
        };
        assert!((m.solve()?.values("x")[0] - 3.8317059702075123).abs() < 1e-5);
        Ok(())
    }
}

/// Implied volatility: needs the normal CDF.
mod black_scholes {
    use sqp_model::prelude::*;
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let (spot, strike, rate, t) = (100.0_f64, 100.0_f64, 0.05_f64, 1.0_f64);
        let m = model! {
            fn cdf(x: f64) -> f64 { 0.5 * (1.0 + sqp_model::special::erf(x / 2.0_f64.sqrt())) }
            var vol in 0.01..=2.0, start 0.5;
            let d1 = ((spot / strike).ln() + (rate + 0.5 * vol * vol) * t) / (vol * t.sqrt());
            let d2 = d1 - vol * t.sqrt();
            subject_to spot * cdf(d1) - strike * (-rate * t).exp() * cdf(d2) == 10.450583572185565;
        };
        assert!((m.solve()?.value("vol") - 0.2).abs() < 1e-7);
        Ok(())
    }
}

/// Two-bus AC power flow with num_complex.
mod complex_power_flow {
    use num_complex::{Complex, Complex64};
    use sqp_model::prelude::*;
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let y: Complex64 = Complex::new(0.02, 0.1).inv();
        let load = Complex64::new(0.8, 0.3);
        let slack = Complex64::new(1.0, 0.0);
        let m = model! {
            var vm in 0.8..=1.2, start 1.0;
            var va;
            let v = Complex::from_polar(vm, va);
            let [y, slack, load] = [y, slack, load].map(|z| Complex::new(Real::from(z.re), Real::from(z.im)));
            let s = v * (y * (v - slack)).conj() + load;
            subject_to p: s.re == 0.0;
            subject_to q: s.im == 0.0;
        };
        let s = m.solve()?;
        let mut v = slack;
        for _ in 0..200 {
            v = slack - (load / v).conj() / y;
        }
        assert!((s.value("vm") - v.norm()).abs() < 1e-7 && (s.value("va") - v.arg()).abs() < 1e-7);
        Ok(())
    }
}

/// nalgebra and ndarray only as data: as a start, a bound and a param.
mod data_from_other_crates {
    use nalgebra::{DVector, Vector3};
    use sqp_model::prelude::*;
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let x0 = DVector::from_vec(vec![0.5, 0.5, 0.5]);
        let caps = ndarray::array![1.0, 1.0, 1.0];
        let mut m = model! {
            param goal[3] = [0.0; 3];
            var x[3] in ..=caps, start x0;
            minimize (0..3).map(|i| (x[i] - goal[i]).powi(2)).sum::<f64>();
        };
        m.set("goal", Vector3::new(0.2, 2.0, -1.0))?;
        assert!((m.solve()?.objective() - 1.0).abs() < 1e-8);
        Ok(())
    }
}

/// `re()` hides the objective from the derivatives. The answer must be right, or an error that names `external`.
mod dropped_derivative {
    use libm::j0;
    use sqp_model::prelude::*;
    fn simulate(x: &[f64]) -> f64 {
        j0(x[0]) + (x[1] - 1.0).powi(2)
    }
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let m = model! {
            var x[2] in 0.0..=6.0, start 3.0;
            minimize simulate(&[x[0].re(), x[1].re()]);
        };
        match m.solve() {
            Ok(s) => assert!((s.values("x")[0] - 3.8317059702075123).abs() < 1e-5, "{s}"),
            Err(error) => assert!(error.to_string().contains("external"), "{error}"),
        }
        Ok(())
    }
}

/// Code that is already generic over num_traits::Float.
mod float_generic {
    use num_traits::Float;
    use sqp_model::prelude::*;
    fn lennard_jones<T: Float>(r: T) -> T {
        let four = T::from(4.0).unwrap();
        four * (r.powi(-12) - r.powi(-6))
    }
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        println!("{}", lennard_jones(1.5_f32));
        let m = model! { var r in 0.8..=3.0, start 1.0; minimize lennard_jones(r); };
        assert!((m.solve()?.value("r") - 2.0_f64.powf(1.0 / 6.0)).abs() < 1e-6);
        Ok(())
    }
}

/// Inverse kinematics of a 3-joint arm with nalgebra's Isometry3.
mod nalgebra_arm {
    use nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion, Vector3};
    use sqp_model::prelude::*;
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let axes = [Vector3::z_axis(), Vector3::y_axis(), Vector3::y_axis()];
        let links = [
            Vector3::new(0.0, 0.0, 0.4),
            Vector3::new(0.5, 0.0, 0.0),
            Vector3::new(0.4, 0.0, 0.0),
        ];
        let target = Point3::new(0.5, 0.3, 0.6);
        let m = model! {
            var q[3] in -3.0..=3.0, start 0.3;
            let mut pose = Isometry3::identity();
            for i in 0..3 {
                pose = pose * UnitQuaternion::from_axis_angle(&axes[i].cast::<Real>(), q[i]) * Translation3::from(links[i].cast::<Real>());
            }
            minimize (pose * Point3::origin() - target.cast::<Real>()).norm_squared();
        };
        let s = m.solve()?;
        let q = s.values("q");
        let reach = 0.5 * q[1].cos() + 0.4 * (q[1] + q[2]).cos();
        let z = 0.4 - 0.5 * q[1].sin() - 0.4 * (q[1] + q[2]).sin();
        assert!(
            (reach * q[0].cos() - 0.5).abs() + (reach * q[0].sin() - 0.3).abs() + (z - 0.6).abs()
                < 1e-6
        );
        Ok(())
    }
}

/// Minimum variance with a DMatrix covariance.
mod nalgebra_portfolio {
    use nalgebra::{DMatrix, DVector};
    use sqp_model::prelude::*;
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let cov = DMatrix::from_row_slice(
            3,
            3,
            &[0.04, 0.006, 0.0, 0.006, 0.09, 0.01, 0.0, 0.01, 0.16],
        );
        let n = cov.nrows();
        let m = model! {
            var w[n] in 0.0..=1.0;
            let v = DVector::from_column_slice(&w);
            minimize v.dot(&(cov.clone().cast::<Real>() * &v));
            subject_to v.sum() == 1.0;
        };
        let s = m.solve()?;
        let y = cov
            .clone()
            .lu()
            .solve(&DVector::from_element(3, 1.0))
            .unwrap();
        assert!((DVector::from_column_slice(s.values("w")) - &y / y.sum()).norm() < 1e-6);
        Ok(())
    }
}

/// An existing f64 cost model in another module, also used for plain calculation.
mod own_functions {
    use sqp_model::prelude::*;
    #[differentiable]
    mod can {
        use std::f64::consts::PI;
        pub fn area(r: f64, h: f64) -> f64 {
            2.0 * PI * r * (r + h)
        }
        pub fn volume(r: f64, h: f64) -> f64 {
            PI * r * r * h
        }
    }
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        println!("today's can: {:.1} cm2", can::area(3.3, 11.5));
        let m = model! {
            var r in 0.5..=20.0, start 3.0;
            var h in 0.5..=40.0, start 10.0;
            minimize can::area(r, h);
            subject_to can::volume(r, h) == 330.0;
        };
        let s = m.solve()?;
        let r = (330.0 / (2.0 * std::f64::consts::PI)).cbrt();
        assert!((s.value("r") - r).abs() < 1e-6 && (s.value("h") - 2.0 * r).abs() < 1e-6);
        Ok(())
    }
}

/// An existing simulator (struct + impl) in another module: find the best launch angle.
mod own_simulator {
    use sqp_model::prelude::*;
    #[differentiable]
    mod sim {
        #[derive(Clone, Copy, Debug)]
        pub struct Ball {
            pub x: f64,
            pub y: f64,
            pub vx: f64,
            pub vy: f64,
        }
        pub struct World {
            pub g: f64,
            pub drag: f64,
        }
        impl Ball {
            pub fn thrown(speed: f64, angle: f64) -> Self {
                Ball {
                    x: 0.0,
                    y: 0.0,
                    vx: speed * angle.cos(),
                    vy: speed * angle.sin(),
                }
            }
        }
        impl World {
            pub fn step(&self, b: &mut Ball, dt: f64) {
                let v = (b.vx * b.vx + b.vy * b.vy).sqrt();
                let (ax, ay) = (-self.drag * v * b.vx, -self.g - self.drag * v * b.vy);
                b.x += dt * b.vx + 0.5 * dt * dt * ax;
                b.y += dt * b.vy + 0.5 * dt * dt * ay;
                b.vx += dt * ax;
                b.vy += dt * ay;
            }
            pub fn fly(&self, mut b: Ball, time: f64) -> Ball {
                for _ in 0..100 {
                    self.step(&mut b, time / 100.0);
                }
                b
            }
        }
    }
    use sim::{Ball, World};
    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let world = World { g: 9.81, drag: 0.0 };
        println!("{:?}", world.fly(Ball::thrown(20.0, 0.5), 1.0));
        let m = model! {
            var angle in 0.1..=1.5, start 0.5;
            var time in 0.5..=10.0, start 2.0;
            let end = world.fly(Ball::thrown(20.0, angle), time);
            maximize end.x;
            subject_to end.y == 0.0;
        };
        let s = m.solve()?;
        assert!((s.value("angle") - std::f64::consts::FRAC_PI_4).abs() < 1e-6);
        Ok(())
    }
}
