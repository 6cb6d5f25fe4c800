//! Functions and methods whose signatures tie one type to another.

same_as_f64! { x;
    references_that_are_returned {
        fn pick<'a>(a: &'a [f64], b: &'a [f64], first: bool) -> &'a [f64] { if first { a } else { b } }
        fn mx<'a>(a: &'a f64, b: &'a f64) -> &'a f64 { if a > b { a } else { b } }
        let d = [1.0, 2.0, 3.0];
        pick(x, &d, x[0] > 0.0)[1] * mx(&x[0], &d[0])
    }
    parameters_of_one_generic_type {
        fn lerp<T>(a: T, b: T, t: f64) -> T where T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T> { a * (1.0 - t) + b * t }
        fn larger<T: PartialOrd>(a: T, b: T) -> T { if a > b { a } else { b } }
        fn conv(v: impl Into<f64>) -> f64 { v.into() * 2.0 }
        lerp(x[0], x[1], 0.3) + larger(x[0], 0.5) + conv(x[2]) + conv(2)
    }
    methods_that_return_references {
        struct S { v: [f64; 2], n: usize }
        impl S { fn slot(&mut self, i: usize) -> &mut f64 { self.n += 1; &mut self.v[i] } fn all(&self) -> impl Iterator<Item = &f64> { self.v.iter() } }
        let mut s = S { v: [0.0; 2], n: 0 };
        *s.slot(0) += x[0]; *s.slot(1) = 2.0;
        let mut list = vec![S { v: [1.0, 2.0], n: 0 }];
        for e in &mut list { e.v[1] *= x[1]; }
        for S { v, .. } in list.iter_mut() { v[0] += 1.0; }
        s.all().product::<f64>() + list[0].v[1]
    }
    borrowed_closures_and_aliases {
        let fs: [&dyn Fn(f64) -> f64; 2] = [&|v| v * x[0], &|v| v + 1.0];
        let mut total = 0.0; for f in fs { total += f(2.0); }
        type F = fn(f64) -> f64;
        let gs: Vec<(F, f64)> = vec![(f64::sin, 1.0), (f64::cos, 2.0)];
        total + gs.iter().map(|(g, w)| w * g(x[1])).sum::<f64>()
    }
    a_struct_that_holds_a_closure {
        struct Ode<F: Fn(f64) -> f64> { f: F, h: f64 }
        impl<F: Fn(f64) -> f64> Ode<F> { fn step(&self, y: f64) -> f64 { y + self.h * (self.f)(y) } }
        let ode = Ode { f: |y| -y * x[0], h: 0.1 };
        ode.step(ode.step(1.0))
    }
}
