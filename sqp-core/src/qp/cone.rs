//! The least curvature on a cone of directions, as the second-order conditions ask for it
//! (Nocedal and Wright, section 12.5).
//!
//! A QP engine does the work: QPs with the gradient −p are steps of inverse iteration towards the
//! most negative curvature. The least curvature on a cone belongs to the lowest eigenvector on one
//! of its faces, so the search is complete if it can try them all, and else a heuristic.

use super::{Curvature, Engine, Observer, Qp, QpSolution, QpStatus};
use crate::linalg::{irregular, largest};
use crate::workspace::Vector;

/// A gradient this faint, beside the Hessian, keeps the step inside the box.
const FAINT_GRADIENT: f64 = 1e-5;
/// Where the step reaches the box all the same, the gradient is made as much fainter again.
const FAINTER_GRADIENTS: usize = 3;
/// With τ this near the least, each inverse iteration favours negative curvature tenfold.
const TAU_MARGIN: f64 = 1.1;
const NO_BOX: f64 = 1e30;
const INVERSE_ITERATIONS: usize = 4;
/// The most edges of the cone that are tried one by one.
const EDGES: usize = 3;
/// A direction may cross a wall by this share of its length.
const WALL_TOLERANCE: f64 = 1e-7;
/// Each wall doubles the faces. Beyond this many, they are not tried.
const MOST_WALLS: usize = 8;

/// A direction whose largest entry is 1, and pᵀBp along it. It is infinite if the cone is a point.
#[derive(Debug, Clone)]
pub(crate) struct Ray {
    pub(crate) direction: Vector,
    pub(crate) curvature: f64,
}

/// The directions p for which (p, Ap) lies within a QP's bounds, each of which is 0 or infinite.
pub(crate) struct Cone<'a> {
    qp: &'a mut Qp,
    engine: &'a mut dyn Engine,
    hessian: Curvature<'a>,
    /// The Hessian's largest entry, or 1 if it has none.
    size: f64,
    least_tau: f64,
    observer: &'a mut dyn Observer,
    /// Each entry of (p, Ap) that is bounded on one side, with the sign of its way inwards.
    walls: Vec<(usize, f64)>,
    solution: QpSolution,
}

impl<'a> Cone<'a> {
    pub(crate) fn new(
        qp: &'a mut Qp,
        engine: &'a mut dyn Engine,
        hessian: Curvature<'a>,
        size: f64,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let (n, m) = qp.size();
        qp.weights.fill(f64::INFINITY);
        (qp.radius, qp.least_tau, qp.tau_margin) = (1.0, 0.0, TAU_MARGIN);
        let inward = |k: usize| f64::from(qp.lower[k] == 0.0) - f64::from(qp.upper[k] == 0.0);
        let walls = (0..n + m)
            .map(|k| (k, inward(k)))
            .filter(|wall| wall.1 != 0.0)
            .collect();
        let size = if size > 0.0 { size } else { 1.0 };
        Self {
            qp,
            engine,
            hessian,
            size,
            least_tau: 0.0,
            observer,
            walls,
            solution: QpSolution::new(n, m),
        }
    }

    /// Keeps the QPs finite by a τ of this `share` of the Hessian's size, in place of a box. A flat
    /// direction reaches any box, and finding where costs the sparse engine an interior path.
    pub(crate) fn unbox(&mut self, share: f64) {
        self.least_tau = share * self.size;
        (self.qp.radius, self.qp.least_tau) = (NO_BOX, self.least_tau);
    }

    /// The ray of least curvature, and whether there can be none with less. A curvature above
    /// `enough` may belong to a ray outside the cone. The faces are tried if that takes no more than
    /// about this many `operations`.
    pub(crate) fn search(
        &mut self,
        enough: f64,
        operations: usize,
    ) -> Result<(Ray, bool), QpStatus> {
        let mut least = self.lowest_on_face(|_| false)?;
        if least.curvature > enough || self.turn_inwards(&mut least) {
            return Ok((least, true));
        }
        let (n, _) = self.qp.size();
        least.curvature = f64::INFINITY;
        let count = self.walls.len();
        let is_complete = count <= MOST_WALLS && n.saturating_pow(3) <= operations >> count;
        if is_complete {
            for face in 1..1_usize << count {
                let mut ray = self.lowest_on_face(|wall| (face >> wall) & 1 == 1)?;
                if ray.curvature < least.curvature && self.turn_inwards(&mut ray) {
                    least = ray;
                }
            }
            return Ok((least, true));
        }
        // Edges along which one variable's own curvature is negative, and then two opposite sides.
        let is_falling = |&&(k, _): &&(usize, f64)| k < n && self.hessian.diagonal(k) < 0.0;
        let edges: Vec<_> = self
            .walls
            .iter()
            .filter(is_falling)
            .take(EDGES)
            .copied()
            .collect();
        for attempt in 0..edges.len() + 2 {
            match edges.get(attempt) {
                Some(&(j, sign)) => {
                    self.aim(-1.0, 0.0);
                    self.qp.gradient[j] = -sign;
                }
                None => self.aim(1.0, if attempt == edges.len() { 0.4 } else { -0.4 }),
            }
            let ray = self.iterate_inversely()?;
            if ray.curvature < least.curvature {
                least = ray;
            }
            if least.curvature < 0.0 {
                break;
            }
        }
        Ok((least, false))
    }

    pub(crate) fn has_walls(&self) -> bool {
        !self.walls.is_empty()
    }

    /// A ray well inside the cone. It leans to the directions whose curvature is below `shift`
    /// times the Hessian's size.
    pub(crate) fn inner_ray(&mut self, shift: f64) -> Result<Ray, QpStatus> {
        self.aim(1.0, 0.4);
        self.qp.least_tau = shift * self.size;
        let ray = self.solve();
        self.qp.least_tau = self.least_tau;
        ray
    }

    /// Makes the QP's gradient pull this much away from the walls, and this much in an irregular direction.
    fn aim(&mut self, inwards: f64, aside: f64) {
        let (n, _) = self.qp.size();
        for (j, g) in self.qp.gradient.iter_mut().enumerate() {
            *g = -aside * irregular(j + 1);
        }
        for &(k, sign) in &self.walls {
            let pull = inwards * sign * irregular(k);
            match k.checked_sub(n) {
                None => self.qp.gradient[k] -= pull,
                Some(i) => (self.qp.jacobian.row_entries(i))
                    .for_each(|(j, entry)| self.qp.gradient[j] -= pull * entry),
            }
        }
    }

    /// The lowest eigenvector on the subspace that stays on the chosen walls, and ignores the others.
    fn lowest_on_face(&mut self, stays: impl Fn(usize) -> bool) -> Result<Ray, QpStatus> {
        for (wall, &(k, _)) in self.walls.iter().enumerate() {
            let room = if stays(wall) { 0.0 } else { f64::INFINITY };
            (self.qp.lower[k], self.qp.upper[k]) = (-room, room);
        }
        self.aim(0.0, 1.0);
        let ray = self.iterate_inversely();
        for &(k, sign) in &self.walls {
            (self.qp.lower[k], self.qp.upper[k]) = if sign > 0.0 {
                (0.0, f64::INFINITY)
            } else {
                (f64::NEG_INFINITY, 0.0)
            };
        }
        ray
    }

    /// Returns whether `ray` or its opposite lies in the cone, and makes it that one.
    fn turn_inwards(&self, ray: &mut Ray) -> bool {
        let (n, _) = self.qp.size();
        let slope = |&(k, sign): &(usize, f64)| {
            sign * k.checked_sub(n).map_or_else(
                || ray.direction[k],
                |i| self.qp.jacobian.row_dot(i, &ray.direction),
            )
        };
        let fits = |way: f64| {
            self.walls
                .iter()
                .all(|wall| way * slope(wall) >= -WALL_TOLERANCE)
        };
        let way = [1.0, -1.0].into_iter().find(|&way| fits(way));
        ray.direction
            .iter_mut()
            .for_each(|entry| *entry *= way.unwrap_or(1.0));
        way.is_some()
    }

    fn iterate_inversely(&mut self) -> Result<Ray, QpStatus> {
        let ray = self.iterate_with_one_tau();
        self.qp.least_tau = self.least_tau;
        ray
    }

    fn iterate_with_one_tau(&mut self) -> Result<Ray, QpStatus> {
        let mut ray = self.solve()?;
        self.qp.least_tau = self.solution.tau;
        for _ in 1..INVERSE_ITERATIONS {
            if ray.curvature.is_infinite() {
                break;
            }
            for (g, p) in self.qp.gradient.iter_mut().zip(&ray.direction) {
                *g = -p;
            }
            let earlier = std::mem::replace(&mut ray, self.solve()?);
            if ray.curvature.is_infinite() {
                return Ok(earlier);
            }
            if ray.curvature < 0.0
                || (self.solution.tau <= 2.0 * self.least_tau
                    && ray.curvature > 0.5 * earlier.curvature)
            {
                break;
            }
        }
        Ok(ray)
    }

    fn solve(&mut self) -> Result<Ray, QpStatus> {
        let (n, _) = self.qp.size();
        let mut factor =
            FAINT_GRADIENT * self.size / largest(&self.qp.gradient).max(f64::MIN_POSITIVE.sqrt());
        let mut status = QpStatus::Failed;
        for _ in 0..FAINTER_GRADIENTS {
            self.qp.gradient.iter_mut().for_each(|g| *g *= factor);
            status = self
                .engine
                .solve(self.qp, self.hessian, &mut self.solution, self.observer);
            if status != QpStatus::Solved || !self.solution.meets_box {
                break;
            }
            factor = FAINT_GRADIENT;
        }
        if status == QpStatus::Interrupted {
            return Err(status);
        }
        let mut direction = Vector::joined(&self.solution.values[..n], &[]);
        let length = largest(&direction);
        if status != QpStatus::Solved || length <= 1e-14 {
            return Ok(Ray {
                direction,
                curvature: f64::INFINITY,
            });
        }
        direction.iter_mut().for_each(|entry| *entry /= length);
        Ok(Ray {
            curvature: self.hessian.along(&direction),
            direction,
        })
    }
}
