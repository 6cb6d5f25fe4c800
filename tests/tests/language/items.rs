//! Structs, enums and traits inside a model.

use std::ops::{Add, AddAssign, Index, Mul, Neg, Sub};

use crate::harness::data_only;

same_as_f64! { x;
    a_struct_with_methods {
        #[derive(Debug, Clone, Copy, Default, PartialEq)]
        struct Particle { position: f64, speed: f64, mass: f64 }
        impl Particle {
            fn new(position: f64, mass: f64) -> Self { Self { position, mass, ..Self::default() } }
            fn push(&mut self, force: f64) { self.speed += force / self.mass; self.position += self.speed; }
            fn energy(&self) -> f64 { 0.5 * data_only(self.mass) * self.speed.powi(2) }
        }
        let mut particle = Particle::new(1.0, 2.0);
        particle.push(1.0);
        for &force in x { particle.push(force); }
        let Particle { position, .. } = particle;
        position * [particle, Particle::new(0.0, 1.0)].iter().map(Particle::energy).sum::<f64>()
    }
    a_vector_type_with_operators {
        #[derive(Clone, Copy)]
        struct V(f64, f64);
        impl V {
            const ZERO: V = V(0.0, 0.0);
            fn dot(self, other: V) -> f64 { self.0 * other.0 + self.1 * other.1 }
        }
        impl Add for V { type Output = V; fn add(self, o: V) -> V { V(self.0 + o.0, self.1 + o.1) } }
        impl Sub for V { type Output = Self; fn sub(self, o: Self) -> Self::Output { self + -o } }
        impl Neg for V { type Output = V; fn neg(self) -> V { self * -1.0 } }
        impl Mul<f64> for V { type Output = V; fn mul(self, k: f64) -> V { V(self.0 * k, self.1 * k) } }
        impl Mul<V> for f64 { type Output = V; fn mul(self, v: V) -> V { v * self } }
        impl Mul for V { type Output = f64; fn mul(self, o: V) -> f64 { self.dot(o) } }
        impl AddAssign for V { fn add_assign(&mut self, o: V) { *self = *self + o; } }
        const UP: V = V(0.0, 1.0);
        let mut sum = V::ZERO;
        sum += UP * x[0] - 2.0 * V(x[1], 1.0) + x[2] * UP;
        let mut total = 0.0;
        total += sum * UP + V::ZERO.0;
        total * sum.dot(sum)
    }
    a_matrix_type {
        struct Grid { columns: usize, cells: Vec<f64> }
        impl Index<(usize, usize)> for Grid {
            type Output = f64;
            fn index(&self, (i, j): (usize, usize)) -> &f64 { &self.cells[i * self.columns + j] }
        }
        impl std::ops::IndexMut<(usize, usize)> for Grid {
            fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 { &mut self.cells[i * self.columns + j] }
        }
        let mut grid = Grid { columns: 2, cells: vec![1.0; 4] };
        grid[(0, 1)] = x[0];
        grid[(1, 1)] *= x[1];
        grid[(1, 0)] = 3.0;
        grid[(0, 0)] * grid[(1, 1)] - grid[(0, 1)] * grid[(1, 0)]
    }
    an_enum {
        enum Loss { Square, Scaled(f64), Band { low: f64, high: f64 } }
        impl Loss {
            fn of(&self, r: f64) -> f64 {
                match *self {
                    Self::Square => r * r,
                    Loss::Scaled(k) => data_only(k) * r,
                    Self::Band { low, high } => r.clamp(low, high),
                }
            }
        }
        let losses = [Loss::Square, Loss::Scaled(2.0), Loss::Band { low: -3.0, high: x[2].abs() }];
        losses.iter().map(|loss| loss.of(x[0]) + loss.of(1.0)).sum()
    }
    a_trait {
        trait Figure {
            fn area(&self) -> f64;
            fn cost(&self, price: f64) -> f64 { price * self.area() }
        }
        struct Disc { radius: f64 }
        struct Unit;
        impl Figure for Disc { fn area(&self) -> f64 { 3.0 * self.radius * self.radius } }
        impl Figure for Unit { fn area(&self) -> f64 { 1.0 } }
        fn twice(figure: &impl Figure) -> f64 { 2.0 * figure.area() }
        let figures: Vec<Box<dyn Figure>> = vec![Box::new(Disc { radius: x[0] }), Box::new(Unit)];
        figures.iter().map(|figure| figure.cost(x[1])).sum::<f64>() + twice(&Unit)
    }
    nested_and_generic_structs {
        struct Pair<T> { left: T, right: T }
        struct Body { ends: Pair<f64>, history: Vec<f64> }
        fn span(pair: &Pair<f64>) -> f64 { pair.right - pair.left }
        let mut body = Body { ends: Pair { left: 0.0, right: x[0] }, history: Vec::new() };
        body.history.push(1.0);
        body.history.push(span(&body.ends));
        body.ends.left = 2.0;
        body.history.iter().product::<f64>() * span(&body.ends)
    }
    a_recursive_type {
        enum Tree { Leaf(f64), Product(Box<Tree>, Box<Tree>) }
        use Tree::{Leaf, Product};
        fn value(tree: &Tree) -> f64 { match tree { Leaf(v) => *v, Product(a, b) => value(a) * value(b) } }
        value(&x.iter().fold(Leaf(2.0), |tree, &v| Product(Box::new(tree), Box::new(Leaf(v)))))
    }
    an_iterator {
        struct Powers { base: f64, next: f64 }
        impl Iterator for Powers {
            type Item = f64;
            fn next(&mut self) -> Option<f64> { self.next *= self.base; Some(self.next) }
        }
        let powers = Powers { base: x[0], next: 1.0 };
        powers.take(3).sum::<f64>()
    }
}
