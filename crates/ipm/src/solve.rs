//! The main loop, from a start to a verdict on the original problem.

use std::convert::Infallible;

use crate::barrier::Barrier;
use crate::engine::{End, Engine};
use crate::form::{Form, Penalty};
use crate::line_search::Step;
use crate::monitor::Phase;
use crate::options::{MuStrategy, Scaling};
use crate::outcome::{Outcome, Status};
use crate::progress::{Kept, Progress};
use crate::run::Run;
use crate::safeguards::Safeguards;
use crate::start::{self, Start};

/// The first barrier parameter of a cold start.
const FIRST_MU: f64 = 0.1;
/// A stalled point with a larger stationarity error than this has a worse problem than rounding.
const NEARLY_STATIONARY: f64 = 1e-2;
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
    let (model, options) = (&mut *engine.model, engine.options);
    let undefined_at = (end == End::Undefined).then(|| model.original.at.x.clone());
    let (last, closest) = ((x, y), progress.closest.as_ref().map(Kept::point));
    let best = progress.best.as_ref().map_or(last, Kept::point);
    let mut candidates = progress.is_candidate.then_some(last).into_iter().chain(closest);
    let stalled = matches!(end, End::Stalled(_) | End::Infeasible);
    let verified = candidates.find(|&(x, y)| stalled && model.verifies(x, y, options));
    let mut quality = |(x, y): (&[f64], &[f64])| model.restore(x, y).1;

    let (status, message, chosen) = match (end, verified, closest) {
        (End::Converged, ..) => (Status::Optimal, "optimal solution found", last),
        (_, Some(point), _) => (Status::Optimal, "optimal solution found, to the accuracy that rounding allows", point),
        (End::Stalled(_), _, Some(point)) if quality(point).stationarity <= NEARLY_STATIONARY => {
            let message = "the point is feasible, but rounding error prevents it from passing the stationarity check";
            (Status::Inexact, message, point)
        }
        (End::Stalled(reason), ..) => (Status::Failed, reason, best),
        (End::Infeasible, ..) if quality(best).violation <= options.violation_limit() => {
            (Status::Failed, "the iteration left the feasible set and did not return", best)
        }
        (End::Infeasible, ..) => (Status::Infeasible, "the violation of the constraints is at a local minimum", last),
        (End::Unbounded, ..) => (Status::Unbounded, "the objective improves without bound", last),
        (End::Undefined, ..) => (Status::Failed, "the model cannot be evaluated", best),
        (End::Limit(limit), ..) => (Status::Limit(limit), "stopped at a limit", best),
    };
    let (point, quality) = model.restore(chosen.0, chosen.1);
    let mut outcome = Outcome::new(status, message, point, quality);
    (outcome.constraints, outcome.undefined_at) = (model.original.at.constraints.clone(), undefined_at);
    (outcome.iterations, outcome.outer_iterations) = (engine.line.number, engine.barrier_updates);
    // Only the iteration leaves out the derivatives in fixed variables; the final check needs them.
    if status == Status::Failed && progress.is_candidate && quality.stationarity.is_infinite() {
        outcome.message = "a derivative is undefined at the solution, so it cannot be verified".into();
        outcome.undefined_at.get_or_insert_with(|| outcome.point.x.clone());
    }
    outcome
}
