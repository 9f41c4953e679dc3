//! From a start to a verdict on the original problem: scale, iterate, and leave any saddle that the iteration ends at.

use crate::buffer::{Buffer, zeros};
use crate::conclusion::{self, Conclusion, conclude};
use crate::engine::{Engine, Goal, Halt};
use crate::grade::Grade;
use crate::hot;
use crate::main_loop::{Ending, optimise};
use crate::options::Scaling;
use crate::outcome::{Outcome, Point, Remark, Status};
use crate::penalty::Penalty;
use crate::progress::Progress;
use crate::start::{self, Start};
use crate::tuning::termination::{ESCAPES, VANISHING_OBJECTIVE};
use crate::verdict::{self, Finding, Steps};

/// Solves from `start`, choosing the scales anew if `rescale`.
pub(crate) fn solve(engine: &mut Engine, start: Start, penalties: &[Penalty], rescale: bool) -> Outcome {
    let first = iterate_from(engine, start, penalties, rescale);
    leave_saddles(engine, first)
}

/// Gives `point` the final check, and goes on from it unless it passes.
pub(crate) fn finish(engine: &mut Engine, point: &Point, rescale: bool) -> Outcome {
    // The scales are those of the problem's start, since at a solution many terms vanish.
    if rescale && let Err(Halt::Limit(limit)) = prepare(engine, Start::Problem, true) {
        let x = engine.model.scaled_variables(&point.x);
        let y = engine.model.scaled_duals(&point.duals);
        return conclusion::outcome(engine, Status::Limit(limit), "stopped at a limit", (&x, &y), None);
    }
    let x = engine.model.scaled_variables(&point.x);
    let y = engine.model.scaled_duals(&point.duals);
    let passed = verdict::examine(engine, &x, &y, Steps::Possible)
        .ok()
        .filter(|examination| examination.finding != Finding::Unfinished && engine.target().is_none())
        .map(|examination| conclusion::examined(engine, (&x, &y), examination, conclusion::FOUND));
    let first = match passed {
        Some(passed) if passed.grade == Grade::Desired => passed,
        _ => {
            engine.monitor.note("The point fails the final check, so Newton steps on all variables go on from it.");
            let further = iterate_from(engine, Start::Warm(point), &[], false);
            if further.lower.is_none()
                && engine.target().is_none()
                && matches!(further.outcome.status, Status::Failed | Status::Inexact | Status::Infeasible)
                && let Ok(examination) = verdict::examine(engine, &x, &y, Steps::Exhausted)
                && examination.finding != Finding::Unfinished
            {
                conclusion::examined(engine, (&x, &y), examination, conclusion::ROUNDED)
            } else {
                further
            }
        }
    };
    leave_saddles(engine, first)
}

/// Looks for a point that satisfies the linear rows, with the scales that the model has.
pub(crate) fn try_linear_rows(engine: &mut Engine) -> Outcome {
    let x = start::wanted(engine, Start::Problem);
    let Ending { end, x, y, progress } = satisfy_linear_rows(engine, &x);
    let (status, message) = match (end, &progress.proof) {
        (Err(Halt::Infeasible), Some(_)) => {
            (Status::Infeasible, "the linear constraints are proved to contradict each other")
        }
        (Err(Halt::Limit(limit)), _) => (Status::Limit(limit), "stopped at a limit"),
        _ => (Status::Failed, "the linear constraints can hold"),
    };
    Outcome { proof: progress.proof, ..conclusion::outcome(engine, status, message, (&x, &y), None) }
}

/// Goes on from the lower point that the final check has found, for as long as it finds one.
fn leave_saddles(engine: &mut Engine, mut reached: Conclusion) -> Outcome {
    let sign = engine.model.objective_scale.signum();
    for _ in 0..ESCAPES {
        let Some((lower, size)) = reached.lower else { break };
        engine.monitor.note("The point is stationary but no minimum, so the iteration goes on from a lower one.");
        let margin = 1e-10 * size / engine.model.objective_scale.abs();
        let start = if size < VANISHING_OBJECTIVE { Start::Cold(&lower.x) } else { Start::Warm(&lower) };
        let mut saddle = reached.outcome;
        let next = iterate_from(engine, start, &[], size < VANISHING_OBJECTIVE);
        let gain = sign * (saddle.quality.objective - next.outcome.quality.objective);
        reached = match next.outcome.status {
            Status::Unbounded | Status::Limit(_) => next,
            _ if gain > margin && next.outcome.is_feasible(engine.options) => next,
            // Where multipliers are not unique, the curvature that one set of them shows may lead nowhere.
            _ if next.lower.is_some() || next.outcome.status == Status::Optimal => {
                (saddle.status, saddle.message) = match reached.grade {
                    Grade::Short => (Status::Inexact, Grade::SHORTFALL.into()),
                    _ => (Status::Optimal, conclusion::FOUND.into()),
                };
                saddle.remarks.push(Remark::DeadEnd);
                return saddle;
            }
            _ => return saddle,
        };
    }
    reached.outcome
}

/// One run of the iteration from `start`.
fn iterate_from(engine: &mut Engine, start: Start, penalties: &[Penalty], rescale: bool) -> Conclusion {
    let x = match prepare(engine, start, rescale) {
        Ok(x) => x,
        Err(end) => {
            let x = start::wanted(engine, start);
            let y = zeros(engine.model.m());
            engine.model.visit(&x);
            return conclude(engine, Err(end), (&x, &y), Progress::new(engine));
        }
    };
    let mut ending = match start {
        Start::Hot(point) => hot::optimise(engine, &x, point),
        _ => optimise(engine, &x, start, penalties),
    };
    if matches!((start, ending.end), (Start::Hot(_), Err(Halt::Stalled(_)))) {
        ending.progress = Progress::new(engine);
    }
    if matches!(ending.end, Err(Halt::Stalled(_)))
        && engine.goal == Goal::Solution
        && let Some(far) = ending.progress.divergence.end_of_ray(engine.model, &ending.x)
    {
        ending.end = Err(Halt::Unbounded);
        ending.x = far;
    }
    if ending.end == Err(Halt::Unbounded) {
        ending = confirm_unbounded(engine, ending, &x);
    }
    conclude(engine, ending.end, (&ending.x, &ending.y), ending.progress)
}

/// Scales the problem if asked to, and returns the scaled variables at which to start.
fn prepare(engine: &mut Engine, start: Start, rescale: bool) -> Result<Buffer, Halt> {
    let scaling = engine.options.scaling;
    let is_automatic = rescale && matches!(scaling, Scaling::Gradient | Scaling::Terms);
    if rescale {
        engine.model.reset_scales(scaling);
    }
    if is_automatic {
        let given = start.given(engine.model.original.problem.start()).to_vec();
        engine.model.scale_variables(&given, scaling);
    }
    let x = defined_start(engine, start)?;
    if rescale {
        engine.model.visit(&x);
        engine.model.note_first_objective();
    }
    if is_automatic {
        engine.model.scale_functions(&x, scaling, &engine.options.scaling_rule);
    }
    if rescale && engine.options.scaling_rule.objective != 1.0 {
        engine.model.objective_scale *= engine.options.scaling_rule.objective;
        engine.model.apply_scales();
    }
    Ok(x)
}

/// The start, or a point in its place if the model is undefined there. The model's gradients are left at that point.
fn defined_start(engine: &mut Engine, start: Start) -> Result<Buffer, Halt> {
    let wanted = start::wanted(engine, start);
    if start::is_defined(engine.model, &wanted) {
        return Ok(wanted);
    } else if engine.options.halt_on_error {
        return Err(Halt::Undefined);
    }
    // Linear rows often guard the argument of a logarithm or a root.
    let model = &*engine.model;
    if model.ranks.any(model.rows.iter().any(|&row| model.original.problem.is_linear(row as usize))) {
        let guarded = satisfy_linear_rows(engine, &wanted);
        if guarded.end.is_ok() && start::is_defined(engine.model, &guarded.x) {
            engine.monitor.note("The model is undefined at its start, so a point on its linear constraints is used.");
            return Ok(guarded.x);
        }
        return start::nearby(engine, &wanted).or_else(|_| start::nearby(engine, &guarded.x));
    }
    start::nearby(engine, &wanted)
}

fn satisfy_linear_rows(engine: &mut Engine, x: &[f64]) -> Ending {
    let curved_rows = std::mem::replace(&mut engine.curved_rows, false);
    engine.model.restrict_to_linear_rows(true);
    let ending = satisfy_rows(engine, x);
    engine.model.restrict_to_linear_rows(false);
    engine.curved_rows = curved_rows;
    ending
}

fn satisfy_rows(engine: &mut Engine, x: &[f64]) -> Ending {
    let goal = std::mem::replace(&mut engine.goal, Goal::Feasible);
    let inside: Buffer = x
        .iter()
        .enumerate()
        .map(|(j, &x)| crate::sizes::push_inside(x, engine.model.variable_bounds(j), 1e-30))
        .collect();
    let ending = optimise(engine, &inside, Start::Problem, &[]);
    engine.goal = goal;
    ending
}

/// Unboundedness needs a feasible point far down, and one of ordinary size, where rounding hides no violation.
/// Looks for whichever the run from `start` to `far` has not seen.
fn confirm_unbounded(engine: &mut Engine, mut far: Ending, start: &[f64]) -> Ending {
    const UNCONFIRMED: Result<(), Halt> = Err(Halt::Stalled("the iterates diverged"));
    let divergence = &far.progress.divergence;
    if engine.goal != Goal::Solution {
        far.end = if divergence.is_feasible { far.end } else { UNCONFIRMED };
        return far;
    }
    if !divergence.was_feasible {
        let near = satisfy_rows(engine, start);
        if near.end.is_err() {
            return near;
        }
    }
    if !divergence.is_feasible {
        let back = satisfy_rows(engine, &far.x);
        let cost = engine.model.values(&back.x, &mut zeros(far.y.len()));
        match back.end {
            Ok(()) if divergence.keeps_decrease(cost) => far.x = back.x,
            Err(Halt::Limit(_)) => far.end = back.end,
            _ => far.end = UNCONFIRMED,
        }
    }
    far
}
