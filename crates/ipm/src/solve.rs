//! The main loop, from a start to a verdict on the original problem.

use std::convert::Infallible;

use crate::barrier::Barrier;
use crate::check::Quality;
use crate::engine::{End, Engine};
use crate::form::{Form, Penalty};
use crate::line_search::Step;
use crate::monitor::Phase;
use crate::options::{MuStrategy, Scaling};
use crate::outcome::{Outcome, Point, Status};
use crate::progress::{Kept, Progress};
use crate::run::Run;
use crate::safeguards::Safeguards;
use crate::start::{self, Start};

/// The first barrier parameter of a cold start.
const FIRST_MU: f64 = 0.1;
/// The factor by which the violation may exceed that of the start.
const VIOLATION_GROWTH: f64 = 1e4;

/// Solves from `start`, choosing the scales anew if `rescale`.
pub(crate) fn solve(engine: &mut Engine, start: Start, penalties: &[Penalty], rescale: bool) -> Outcome {
    let mut progress = Progress::new();
    if rescale {
        engine.model.reset_scales(engine.options.scaling);
    }
    let x = match start::variables(engine, start) {
        Ok(x) => x,
        Err(end) => {
            let model = &*engine.model;
            let x: Vec<f64> =
                (0..model.n()).map(|j| model.original.at.x[model.variables[j] as usize] / model.unit(j)).collect();
            return conclude(engine, end, &x, &vec![0.0; engine.model.m()], &progress);
        }
    };
    if rescale && engine.options.scaling == Scaling::Gradient {
        engine.model.scale_by_gradients();
    }
    let mut form = Form::new(engine.model, penalties);
    if let Some(reach) = engine.options.reach {
        (form.weight, form.proximity, form.centre) = (reach.min(1.0), reach.recip().min(1.0), x.clone());
    }
    let mut run = first_run(engine, start, &x, form, &progress);
    let Err(end) = iterate(engine, &mut run, &mut progress, !matches!(start, Start::Warm(_)));
    conclude(engine, end, &run.at.primal.w[..run.form.n], &run.at.y, &progress)
}

fn first_run(engine: &mut Engine, start: Start, x: &[f64], form: Form, progress: &Progress) -> Run {
    let floor = progress.barrier_floor(engine, &form, 0.0);
    let (at, mu) = match start {
        Start::Warm(point) => start::warm(engine, &form, x, point, floor),
        _ => {
            let mu = engine.options.mu_init.unwrap_or(FIRST_MU);
            (start::cold(engine, &form, x, mu), mu)
        }
    };
    let adaptive = engine.options.mu_strategy == MuStrategy::Adaptive && form.total_bounds > 0.0;
    let mut barrier = Barrier::new(mu, floor, adaptive);
    // A first parameter that the user chose is held until its barrier problem is solved.
    barrier.free &= engine.options.mu_init.is_none();
    Run::new(engine, form, at, barrier, VIOLATION_GROWTH)
}

fn iterate(engine: &mut Engine, run: &mut Run, progress: &mut Progress, cold: bool) -> Result<Infallible, End> {
    if cold && engine.curved_rows {
        run.newton.estimate_multipliers(engine, &run.form, &mut run.at)?;
    }
    let mut safeguards = Safeguards::default();
    loop {
        let errors = run.report(engine, Phase::Newton);
        progress.judge(engine, run, &errors)?;
        run.barrier.floor = progress.barrier_floor(engine, &run.form, run.at.primal.cost);
        run.update_barrier(engine, &errors);
        safeguards.apply(engine, run, &errors)?;

        let theta = run.at.primal.theta;
        if !safeguards.is_jammed() && run.step(engine, &errors)? == Step::Taken {
            safeguards.note_step(&engine.line, run.at.primal.theta / theta);
        } else if errors.primal > 1e-2 * engine.options.tol.min(1e-8) {
            run.restore(engine, &errors, progress)?;
        } else {
            safeguards.give_up_barrier_problem(run)?;
        }
    }
}

/// Chooses the point to return, and gives it the status that the final check allows.
fn conclude(engine: &mut Engine, end: End, x: &[f64], y: &[f64], progress: &Progress) -> Outcome {
    let options = engine.options;
    let undefined_at = (end == End::Undefined).then(|| engine.model.original.at.x.clone());
    let mut restore = |x: &[f64], y: &[f64]| {
        let (point, quality) = engine.model.restore(x, y);
        (point, quality, engine.model.original.at.constraints.clone())
    };
    let mut kept =
        |kept: &Option<Kept>| -> Option<(Point, Quality, Vec<f64>)> { kept.as_ref().map(|k| restore(&k.x, &k.y)) };
    let closest = if matches!(end, End::Stalled(_) | End::Infeasible) { kept(&progress.closest) } else { None };
    let best = if matches!(end, End::Converged | End::Unbounded) { None } else { kept(&progress.best) };
    let last = restore(x, y);

    let stalled = matches!(end, End::Stalled(_) | End::Infeasible);
    let verified = progress
        .is_candidate
        .then_some(&last)
        .into_iter()
        .chain(&closest)
        .find(|candidate| stalled && candidate.1.passes(options))
        .cloned();

    let (status, message, chosen) = match end {
        End::Converged => (Status::Optimal, "optimal solution found", last),
        _ if verified.is_some() => {
            (Status::Optimal, "optimal solution found, to the accuracy that rounding allows", verified.unwrap_or(last))
        }
        End::Stalled(_) if closest.as_ref().is_some_and(|closest| closest.1.stationarity <= 1e-2) => (
            Status::Inexact,
            "the point is feasible, but rounding error prevents it from passing the stationarity check",
            closest.unwrap_or(last),
        ),
        End::Stalled(reason) => (Status::Failed, reason, best.unwrap_or(last)),
        End::Infeasible if best.as_ref().is_some_and(|best| best.1.violation <= options.violation_limit()) => {
            (Status::Failed, "the iteration left the feasible set and did not return", best.unwrap_or(last))
        }
        End::Infeasible => (Status::Infeasible, "the violation of the constraints is at a local minimum", last),
        End::Unbounded => (Status::Unbounded, "the objective improves without bound", last),
        End::Undefined => (Status::Failed, "the model cannot be evaluated", best.unwrap_or(last)),
        End::Limit(limit) => (Status::Limit(limit), "stopped at a limit", best.unwrap_or(last)),
    };
    let mut outcome = Outcome::new(status, message, chosen.0, chosen.1);
    (outcome.constraints, outcome.undefined_at) = (chosen.2, undefined_at);
    (outcome.iterations, outcome.outer_iterations) = (engine.line.number, engine.barrier_updates);
    outcome
}
