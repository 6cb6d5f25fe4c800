//! The derivatives of a solution with respect to a parameter p, by the implicit function theorem.
//!
//! ```text
//! ⎡ H  Aᵀ ⎤ ⎡ dx/dp ⎤     ⎡ ∂∇L/∂p ⎤        df*/dp = ∂L/∂p
//! ⎣ A  0  ⎦ ⎣ dλ/dp ⎦ = − ⎣ ∂c/∂p  ⎦
//! ```

use super::multipliers::{Balance, row_multipliers};
use super::point::{Active, Point, Undefined};
use super::qualification::find_dependence;
use super::rescaled::Rescaled;
use super::stability::{check_independence, prominent, regular_system};
use super::system::System;
use super::{Conditions, MOST_ACTIVE, SecondOrder};
use crate::Problem;

/// Up to here the dense diagnosis costs little, and it tells more than the sparse factors.
const MOST_DENSE_VARIABLES: usize = 150;
/// The solver has checked the point by its own measure. A larger error than this in stationarity
/// shows that the check was too loose for derivatives.
const LARGEST_ERROR: f64 = 1e-3;

/// Why a derivative does not exist, or cannot be told.
#[derive(Debug, Clone)]
pub enum Obstacle {
    /// The Lagrangian is not stationary in these variables.
    Unbalanced(Vec<usize>),
    /// The gradients of these constraints are dependent.
    Dependent(Vec<usize>),
    /// These constraints are active with zero multipliers.
    Weak(Vec<usize>),
    /// The reduced Hessian is not positive definite, in a direction that these variables lead.
    Flat(Vec<usize>),
    /// A derivative of the functions is not finite.
    NotFinite,
}

/// The partial derivatives with respect to one parameter, at fixed x and λ.
#[derive(Debug, Clone, Default)]
pub struct Perturbation {
    /// ∂f/∂p.
    pub objective: f64,
    /// The entries of ∂(∇f + Jᵀλ)/∂p.
    pub gradient: Vec<(usize, f64)>,
    /// By constraint, the derivative of its value less its active side.
    pub constraints: Vec<(usize, f64)>,
}

/// The KKT conditions of a solution, ready to be differentiated.
pub struct Linearisation {
    point: Point,
    conditions: Conditions,
    strong: Vec<Active>,
    /// What leaves even the optimal value without a derivative.
    obstacle: Option<Obstacle>,
    system: Result<System, Obstacle>,
}

impl Linearisation {
    /// Examines the local optimum `x` with the rows' `multipliers`.
    ///
    /// # Errors
    /// If a function or a first derivative is not finite at `x`.
    pub fn new(
        problem: &mut dyn Problem,
        x: &[f64],
        multipliers: &[f64],
        tolerance: f64,
    ) -> Result<Self, Undefined> {
        let problem = &mut Rescaled::new(problem, x);
        let mut point = Point::new(problem, tolerance)?;
        let is_dense = x.len() <= MOST_DENSE_VARIABLES && point.active.len() <= MOST_ACTIVE;
        let dependent = if is_dense {
            find_dependence(problem, &mut point)
        } else {
            Vec::new()
        };
        let balance = Balance::new(problem, &point, Some(multipliers), &dependent);
        let mut conditions = Conditions::first_order(&point, &balance, &dependent);
        let system = factorise(problem, &point, &balance, &dependent, is_dense);
        let is_balanced = balance.errors.iter().all(|&error| error <= LARGEST_ERROR);
        let weak = point.constraints(balance.weak());

        // The optimal value needs a strict optimum, but neither unique multipliers nor large ones.
        let is_qualified = match &system {
            Err(Obstacle::Dependent(_)) => !dependent.is_empty() && conditions.mfcq == Some(true),
            _ => true,
        };
        if is_dense && is_balanced && is_qualified {
            conditions.add_second_order(problem, &point, &balance, &dependent);
        }
        let obstacle = find_obstacle(&system, &conditions, is_balanced, &weak);
        let system = match (system, &obstacle) {
            (Err(obstacle @ Obstacle::Dependent(_)), _) => Err(obstacle),
            _ if is_balanced && !weak.is_empty() => Err(Obstacle::Weak(weak)),
            (_, Some(obstacle)) => Err(obstacle.clone()),
            (system, None) => system,
        };
        let strong = balance.strong(&point).0;
        Ok(Self {
            point,
            conditions,
            strong,
            obstacle,
            system,
        })
    }

    /// The active constraints, and whether each is at its upper side.
    pub fn active(&self) -> impl Iterator<Item = (usize, bool)> {
        self.point
            .active
            .iter()
            .map(|active| (active.constraint, active.is_upper))
    }

    /// The rows' multipliers λ, with zero for those that are not active.
    pub fn multipliers(&self) -> &[f64] {
        &self.conditions.multipliers[self.point.variables()..]
    }

    /// The derivative of the optimal value.
    ///
    /// # Errors
    /// Unless the optimum is strict, and all its multipliers give the same answer.
    pub fn objective(&self, perturbation: &Perturbation) -> Result<f64, Obstacle> {
        self.obstacle.clone().map_or(Ok(()), Err)?;
        let Conditions {
            dependent,
            multipliers,
            ..
        } = &self.conditions;
        let mut slope = perturbation.objective;
        for &(k, shift) in &perturbation.constraints {
            if shift != 0.0 && dependent.binary_search(&k).is_ok() {
                return Err(Obstacle::Dependent(dependent.clone()));
            }
            if multipliers[k] != 0.0 {
                slope += multipliers[k]
                    * if k < self.point.variables() {
                        -shift
                    } else {
                        shift
                    };
            }
        }
        slope
            .is_finite()
            .then_some(slope)
            .ok_or(Obstacle::NotFinite)
    }

    /// The derivatives of x and of λ.
    ///
    /// # Errors
    /// Unless LICQ, strict complementarity and the second-order sufficient conditions hold.
    pub fn solution(&mut self, perturbation: &Perturbation) -> Result<[Vec<f64>; 2], Obstacle> {
        let system = self.system.as_mut().map_err(|obstacle| obstacle.clone())?;
        let (n, sense) = (self.point.variables(), self.point.sample.sense);
        let mut wanted = vec![0.0; system.order()];
        for &(j, change) in &perturbation.gradient {
            wanted[j] -= sense * change * self.point.sizes[j];
        }
        for &(constraint, shift) in &perturbation.constraints {
            if let Ok(k) = self
                .strong
                .binary_search_by_key(&constraint, |active| active.constraint)
            {
                wanted[n + k] -= self.strong[k].factor * shift / self.point.size(constraint);
            }
        }
        if !wanted.iter().all(|entry| entry.is_finite()) {
            return Err(Obstacle::NotFinite);
        }
        let mut x = system
            .solve(&wanted)
            .map_err(|null| Obstacle::Flat(prominent(&null[..n])))?;
        let multipliers: Vec<f64> = x.drain(n..).map(|change| sense * change).collect();
        x.iter_mut()
            .zip(&self.point.sizes)
            .for_each(|(change, size)| *change *= size);
        Ok([x, row_multipliers(&self.point, &self.strong, &multipliers)])
    }
}

/// The KKT matrix of the strongly active constraints, if it is regular and LICQ holds.
fn factorise(
    problem: &mut dyn Problem,
    point: &Point,
    balance: &Balance,
    dependent: &[usize],
    is_dense: bool,
) -> Result<System, Obstacle> {
    let blame = |places: Vec<usize>| Obstacle::Dependent(point.constraints(places));
    if !dependent.is_empty() {
        return Err(blame(dependent.to_vec()));
    }
    check_independence(problem, point, is_dense).map_err(blame)?;
    if balance.hessian.is_none() {
        return Err(Obstacle::NotFinite);
    }
    regular_system(problem, point, balance, is_dense)
        .map_err(|flat| Obstacle::Flat(prominent(&flat)))
}

/// What keeps the point from being a strict optimum with multipliers, if anything.
fn find_obstacle(
    system: &Result<System, Obstacle>,
    conditions: &Conditions,
    is_balanced: bool,
    weak: &[usize],
) -> Option<Obstacle> {
    let flat = Obstacle::Flat(conditions.direction.clone());
    match (system, conditions.second_order) {
        (_, Some(SecondOrder::Sufficient)) => None,
        (Err(Obstacle::Flat(_)), _) if !conditions.direction.is_empty() => Some(flat),
        (Err(obstacle), _) => Some(obstacle.clone()),
        _ if !is_balanced => Some(Obstacle::Unbalanced(conditions.unbalanced.clone())),
        // At a local optimum with no weak constraints, a regular reduced Hessian is positive.
        (Ok(system), None) if system.is_convex || weak.is_empty() => None,
        _ => Some(flat),
    }
}
