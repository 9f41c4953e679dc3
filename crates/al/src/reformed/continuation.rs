//! Follows the solutions of smoothed and relaxed forms as they tighten to the model itself.

use cpre_expr::Model;
use cpre_ipm::{Point, Status};
use cpre_symbolic::{Branch, Kinks, Products, Widths};

use super::series::{Series, Use};
use crate::error::Error;
use crate::solution::Solution;

/// The first width, as a share of each term's size, and the factor by which it falls.
const FIRST_SHARE: f64 = 0.1;
const TIGHTENING: f64 = 0.1;
/// From this share on a smoothed solution may be the answer. Below the second, rounding error decides its gradients.
const NARROW: f64 = 2e-9;
const NARROWEST: f64 = 2e-13;
/// From this share on, relaxed products show which factor vanishes.
const DECIDED: f64 = 2e-6;
/// The most iterations of each solve after the first, and the most branches that are tried.
const ITERATIONS: usize = 1000;
const BRANCHES: usize = 20;

pub(super) fn solve(series: &mut Series, kinks: &Kinks, products: &Products) -> Result<(), Error> {
    let model = series.model;
    let mut widths = Widths::new(model);
    let mut share = FIRST_SHARE;
    let mut warm = None;
    loop {
        let mut form = kinks.smoothed(model, &widths, share);
        products.relax(&mut form, &widths, share);
        let most = warm.is_some().then_some(ITERATIONS);
        let mut solution = series.solve_form(form, Use::Once(warm.take()), most)?;
        let is_usable = matches!(solution.status, Status::Optimal | Status::Inexact);
        // A relaxation may be unbounded where the model is not.
        if is_usable {
            widths.include(model, &solution.x);
            warm = Some(solution.point());
        } else if solution.status != Status::Unbounded || share <= DECIDED {
            if solution.status == Status::Unbounded && !products.is_empty() {
                solution = best_branch(series, kinks, products, &widths, share, &solution.point())?;
            }
            series.offer(solution, kinks.is_empty());
            return Ok(());
        }
        if is_usable && share <= if kinks.is_empty() { DECIDED } else { NARROW } {
            if !products.is_empty() {
                solution = best_branch(series, kinks, products, &widths, share, &solution.point())?;
            }
            series.offer(solution, false);
        }
        if series.is_over() || share <= NARROWEST {
            return Ok(());
        }
        share *= TIGHTENING;
    }
}

/// Solves with one factor of each product held at zero. Where both are zero and the held one wants to rise, holds the
/// other instead. The result has the multipliers of the model itself.
fn best_branch(
    series: &mut Series,
    kinks: &Kinks,
    products: &Products,
    widths: &Widths,
    share: f64,
    near: &Point,
) -> Result<Solution, Error> {
    let model = series.model;
    let mut branch = products.branch_at(model, widths, &near.x);
    let mut start = near.x.clone();
    let mut tried: Vec<Branch> = Vec::new();
    loop {
        let mut held = products.hold(model, &branch);
        held.start_mut().copy_from_slice(&start);
        let held = if kinks.is_empty() { held } else { kinks.smoothed(&held, widths, share) };
        let warm = tried.is_empty().then(|| without_duals_of_free_rows(near, &held));
        let mut solution = series.solve_form(held, Use::Once(warm), Some(ITERATIONS))?;
        let unbalanced = unbalanced_gradient(model, &solution);
        let added = solution.duals[model.constraint_count()..].to_vec();
        let next = products.switched(model, widths, &branch, &solution.x, |j| unbalanced[j as usize] != 0.0, &added);
        tried.push(branch.clone());
        if solution.status == Status::Optimal && !tried.contains(&next) && tried.len() < BRANCHES {
            branch = next;
            start = solution.x;
            continue;
        }
        products.restore_duals(model, &branch, &solution.x, |j| unbalanced[j as usize], &mut solution.duals);
        let mut solution = series.restored(solution);
        series.fit_bound_duals(&mut solution);
        let is_stationary = if kinks.is_empty() {
            solution.stationarity <= series.job.options.newton.stationarity_limit()
        } else {
            next == branch
        };
        match solution.status {
            Status::Optimal if !is_stationary => {
                solution.status = Status::Inexact;
                solution.message = "no branch of the products is better, but no multipliers prove the point".into();
            }
            Status::Infeasible => {
                solution.status = Status::Failed;
                solution.is_proved = false;
            }
            _ => {}
        }
        return Ok(solution);
    }
}

fn without_duals_of_free_rows(point: &Point, model: &Model) -> Point {
    let mut point = point.clone();
    point.duals.resize(model.constraint_count(), 0.0);
    let is_free = model.constraint_bounds().iter().map(|&bounds| bounds == cpre_expr::Bounds::FREE);
    point.duals.iter_mut().zip(is_free).filter(|(_, is_free)| *is_free).for_each(|(dual, _)| *dual = 0.0);
    point
}

/// The multiplier of each variable that a branch holds, if it presses towards the inside of the `model`'s bounds.
fn unbalanced_gradient(model: &Model, solution: &Solution) -> Vec<f64> {
    let sides = solution.lower_duals.iter().zip(&solution.upper_duals).zip(&solution.x).zip(model.variable_bounds());
    let if_inside = |is_inside: bool, dual: f64| if is_inside { dual } else { 0.0 };
    sides
        .map(|(((&lower, &upper), &x), bounds)| if_inside(x > bounds.lower, lower) + if_inside(x < bounds.upper, upper))
        .collect()
}
