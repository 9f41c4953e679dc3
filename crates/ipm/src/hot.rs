//! The hot start: Newton steps without a barrier, from the solution of a nearby problem.
//!
//! Each step solves the quadratic model exactly, by following a [`Path`] from the active set of the step before. Near a
//! solution that converges quadratically, however the set changes. There is no line search: steps that do not pay end it.

use cpre_simd::vector::{advance, max_abs};

use crate::active::{self, ActiveSet, Path, Refinement, Regularisation, Side};
use crate::barrier::Barrier;
use crate::buffer::{Buffer, copy};
use crate::engine::{Engine, Halt};
use crate::form::Form;
use crate::iterate::{Iterate, Primal};
use crate::main_loop::Ending;
use crate::monitor::Phase;
use crate::outcome::Point;
use crate::progress::Progress;
use crate::reduced::View;
use crate::run::Run;
use crate::start;
use crate::tuning::active_set::{ACTIVE_MULTIPLIER, BREAKPOINTS, DELTA_C, HOT_SHIFTS, HOT_STEPS, SETBACKS, SLOW_PATH};

const TOO_FAR: Halt = Halt::Stalled("the start is too far from a solution for steps on its active set");

/// Iterates from the scaled `x` with the multipliers of `point`. Unless it converges, it ends at its best iterate.
pub(crate) fn optimise(engine: &mut Engine, x: &[f64], point: &Point) -> Ending {
    let form = Form::new(engine.model, &[]);
    let mut progress = Progress::new(engine);
    let floor = progress.barrier_floor(engine, &form, 0.0, None);
    let at = Iterate::new(&form, Primal::new(&form));
    let mut run = Run::new(engine, form, at, Barrier::new(floor, floor, false), 1.0);
    let mut best = (copy(x), engine.model.scaled_duals(&point.duals));
    let end = iterate(engine, &mut run, &mut progress, point, &mut best);
    Ending { end, x: best.0, y: best.1, progress }
}

fn iterate(
    engine: &mut Engine,
    run: &mut Run,
    progress: &mut Progress,
    point: &Point,
    best: &mut (Buffer, Buffer),
) -> Result<(), Halt> {
    let n = run.form.n;
    let mut set = evaluate(engine, run, &best.0, &best.1)?;
    guess(&mut set, engine.model, point);
    let mut least = f64::INFINITY;
    let mut violation = f64::INFINITY;
    let mut setbacks = 0;
    for _ in 0..=HOT_STEPS {
        let pull = settle(&mut set, engine.model, run);
        let errors = run.report(engine, Phase::Newton);
        let has_converged = progress.has_converged(engine, run, &errors)?;
        // Where a bound is tangent to a row, only the violation falls until one of the two is let go.
        let gains = errors.at(0.0) <= 0.5 * least || errors.primal < 0.5 * violation;
        violation = violation.min(errors.primal);
        setbacks += usize::from(!gains);
        if has_converged || errors.at(0.0) < least {
            least = errors.at(0.0);
            *best = (copy(&run.at.primal.w[..n]), run.at.y.clone());
        }
        if has_converged {
            return Ok(());
        } else if setbacks > SETBACKS {
            break;
        }

        engine.check_limits()?;
        engine.matrix.load(engine.model, &set.values[..n], 1.0, &run.at.y);
        factor(engine, &mut set)?;
        let mut path =
            Path::new(&set, pull, |k| Side::BOTH.map(|side| distance(set.values[k], side.of(set.bounds[k]))));
        let model = &*engine.model;
        let monitor = engine.monitor;
        let goes_on = |breakpoints, left| is_worth(breakpoints, left) && model.ranks.limit(monitor.stop()).is_none();
        path.follow(&mut set, model, engine.matrix, Refinement::Unknown, goes_on).ok_or(TOO_FAR)?;
        if path.left > 0.0 && !is_worth(path.breakpoints, path.left) {
            break;
        }
        set = step(engine, run, set, 1.0 - path.left)?;
    }
    Err(TOO_FAR)
}

/// Whether to go on with a path that has met these `breakpoints` and has this share `left`.
fn is_worth(breakpoints: usize, left: f64) -> bool {
    let covered = 1.0 - left;
    breakpoints as f64 <= BREAKPOINTS[0] + BREAKPOINTS[1] * covered
        && (covered >= SLOW_PATH.0 || breakpoints <= SLOW_PATH.1)
}

/// How far inside its bound a variable is kept.
fn margin(value: f64) -> f64 {
    2.0 * f64::EPSILON * value.abs() + 1e-30
}

/// The way from `value` to `bound`; none within the margin.
fn distance(value: f64, bound: f64) -> f64 {
    if (bound - value).abs() <= 2.0 * margin(value) { 0.0 } else { bound - value }
}

/// Moves the run to `x`, just inside its bounds, and returns the set of the equations there.
fn evaluate(engine: &mut Engine, run: &mut Run, x: &[f64], y: &[f64]) -> Result<ActiveSet, Halt> {
    let model = &mut *engine.model;
    let inside = |(j, &x): (usize, &f64)| {
        let bounds = model.variable_bounds(j);
        let margin = margin(x);
        x.max(bounds.lower + margin).min(bounds.upper - margin)
    };
    let x: Buffer = x.iter().enumerate().map(inside).collect();
    run.at.primal = start::primal(model, &run.form, &x, 0.0, run.barrier.mu);
    run.at.y.copy_from_slice(y);
    if !(run.at.primal.is_defined() && model.gradients(&x)) {
        return Err(if engine.options.halt_on_error { Halt::Undefined } else { TOO_FAR });
    }
    Ok(ActiveSet::of_equations(model, &x, &run.at.primal.rows, y))
}

/// Holds the bounds and rows that were active in the solution that `point` comes from.
fn guess(set: &mut ActiveSet, model: &View, point: &Point) {
    for k in (0..set.held.len()).filter(|&k| !set.bounds[k].is_fixed()) {
        let given = |side: Side| match model.variables.get(k) {
            Some(&j) => {
                let duals = [&point.lower_duals, &point.upper_duals][side as usize];
                duals.get(j as usize).map_or(0.0, |dual| dual * model.objective_scale * model.unit(k))
            }
            None => set.multipliers[k],
        };
        set.held[k] = Side::BOTH.into_iter().find(|&side| {
            let gap = set.gap(k, side);
            let pressure = side.sign() * set.multipliers[k];
            gap.is_finite() && (side.sign() * given(side) > ACTIVE_MULTIPLIER || pressure > gap)
        });
    }
}

/// Gives multipliers to what the set holds and to nothing else, in the set and in the run's iterate. Returns the gradient
/// that they leave.
fn settle(set: &mut ActiveSet, model: &View, run: &mut Run) -> Buffer {
    let Run { form, at, .. } = run;
    let n = model.n();
    let allowed = |set: &ActiveSet, k: usize, multiplier: f64| match set.held[k] {
        Some(side) if set.bounds[k].is_fixed() || side.sign() * multiplier > 0.0 => multiplier,
        _ => 0.0,
    };
    let given = at.y.clone();
    let mut pull = copy(&set.multipliers[..n]);
    for i in 0..at.y.len() {
        set.multipliers[n + i] = allowed(set, n + i, set.multipliers[n + i]);
        at.y[i] = -set.multipliers[n + i];
    }
    if model.ranks.any(at.y != given) {
        model.transposed_product(&at.y, &mut pull);
        advance(&mut pull, 1.0, &model.gradient);
    }
    for (j, pull) in pull.iter_mut().enumerate() {
        set.multipliers[j] = allowed(set, j, *pull);
        *pull -= set.multipliers[j];
    }
    for (z, bound) in at.z.iter_mut().zip(&form.bounds) {
        let index = bound.index as usize;
        let k = index.checked_sub(n).map_or(index, |slack| n + form.auxiliaries[slack].row as usize);
        *z = (bound.sign() * set.multipliers[k]).max(0.0);
    }
    at.gradient[..n].copy_from_slice(&model.gradient);
    at.lagrangian[..n].copy_from_slice(&pull);
    pull
}

/// Factors the loaded matrix for `set`, with the least shift that makes it that of a minimum.
fn factor(engine: &mut Engine, set: &mut ActiveSet) -> Result<(), Halt> {
    let diagonal = set.diagonal(engine.model.n());
    let monitor = engine.monitor;
    for delta_w in HOT_SHIFTS {
        set.regularisation = Regularisation { delta_w, delta_c: DELTA_C };
        let stop = &|| monitor.stop().is_some();
        if active::factor(engine.model, engine.matrix, &diagonal, set.regularisation, stop)
            .map_err(|error| engine.halt_for(error))?
        {
            return Ok(());
        }
    }
    Err(TOO_FAR)
}

/// Takes the step to where the path has led `set`, which is the share `length` of the whole.
fn step(engine: &mut Engine, run: &mut Run, set: ActiveSet, length: f64) -> Result<ActiveSet, Halt> {
    let n = run.form.n;
    let on_bound =
        |j: usize| set.held[j].filter(|_| length == 1.0).map_or(set.values[j], |side| side.of(set.bounds[j]));
    let x: Buffer = (0..n).map(on_bound).collect();
    let y: Buffer = set.multipliers[n..].iter().map(|multiplier| -multiplier).collect();
    let moved: Buffer = x.iter().zip(&run.at.primal.w).map(|(to, from)| to - from).collect();
    let next = evaluate(engine, run, &x, &y)?;
    let line = &mut engine.line;
    line.number += 1;
    line.step = max_abs(&moved);
    line.regularisation = set.regularisation.delta_w;
    line.primal_length = length;
    line.dual_length = length;
    line.trials = 1;
    Ok(ActiveSet { held: set.held, ..next })
}
