//! The main loop: interior-point iterations from a start until there is a reason to end.

use crate::barrier::Barrier;
use crate::buffer::{Buffer, copy};
use crate::engine::{Engine, Goal, Halt};
use crate::form::Form;
use crate::line_search::Step;
use crate::monitor::Phase;
use crate::options::MuStrategy;
use crate::penalty::Penalty;
use crate::progress::Progress;
use crate::run::Run;
use crate::safeguards::Safeguards;
use crate::start::{self, Start};

/// The first barrier parameter of a cold start.
const FIRST_MU: f64 = 0.1;
/// With nonlinear equations it is held until it has fallen to this, unless there are more variables and rows than the
/// second number, where the extra iterations cost too much.
const CAUTIOUS_MU: f64 = 0.025;
pub(crate) const CAUTIOUS_SIZE: f64 = 1e4;
/// The bound multipliers of those larger problems start at no less than this share of the violation.
const FIRMNESS: f64 = 0.1;
/// The factor by which the violation may exceed that of the start.
const VIOLATION_GROWTH: f64 = 1e4;

/// Where a descent ended, in scaled terms, and why if it did not converge.
pub(crate) struct Descent {
    pub(crate) end: Result<(), Halt>,
    pub(crate) x: Buffer,
    pub(crate) y: Buffer,
    pub(crate) progress: Progress,
}

/// Iterates towards the engine's goal from `x`, where the model must be defined, with the multipliers of `start`.
pub(crate) fn descend(engine: &mut Engine, x: &[f64], start: Start, penalties: &[Penalty]) -> Descent {
    let (mut form, mut progress) = (Form::new(engine.model, penalties), Progress::new(engine));
    if let Some(reach) = engine.goal.subproblem().reach {
        (form.weight, form.proximity, form.centre) = (reach.min(1.0), reach.recip().min(1.0), copy(x));
    }
    engine.model.is_extended = false;
    let mut run = first_run(engine, start, x, form, &progress);
    let end = iterate(engine, &mut run, &mut progress, start.point().is_none());
    engine.model.is_extended = false;
    let end =
        if matches!(end, Err(Halt::Stalled(_))) && progress.divergence.is_at_pole { Err(Halt::Unbounded) } else { end };
    run.at.primal.w.truncate(run.form.n);
    Descent { end, x: run.at.primal.w, y: run.at.y, progress }
}

fn first_run(engine: &mut Engine, start: Start, x: &[f64], form: Form, progress: &Progress) -> Run {
    let floor = progress.barrier_floor(engine, &form, 0.0, None);
    // With nonlinear equations, a weak barrier lets the first steps leave the valley of the start.
    let size = engine.model.size();
    let is_nonconvex = engine.curved_equations && start.point().is_none() && engine.goal == Goal::Solution;
    let is_cautious = is_nonconvex && size <= CAUTIOUS_SIZE && engine.options.mu_strategy != MuStrategy::Eager;
    let firmness = if is_nonconvex && size > CAUTIOUS_SIZE { FIRMNESS } else { 0.0 };
    // Like blocks take their own steps, and centring costs them iterations about as often as it saves any.
    let is_firm = firmness > 0.0 && engine.model.original.layout.likeness.is_none();
    let (at, mu) = match start.point() {
        Some(point) => start::warm(engine, &form, x, point, floor, start.barrier()),
        None => {
            let mu = engine.options.mu_init.unwrap_or(FIRST_MU);
            (start::cold(engine, &form, x, mu, firmness, is_firm), mu)
        }
    };
    let adaptive = engine.options.mu_strategy != MuStrategy::Monotone && form.total_bounds > 0.0;
    let mut barrier = Barrier::new(mu, floor, adaptive);
    // A first parameter that the user chose is held until its barrier problem is solved.
    barrier.free &= engine.options.mu_init.is_none();
    if is_cautious {
        (barrier.free, barrier.held_above) = (false, CAUTIOUS_MU);
    }
    Run { is_firm, ..Run::new(engine, form, at, barrier, VIOLATION_GROWTH) }
}

/// Takes Newton steps until the iteration has converged.
fn iterate(engine: &mut Engine, run: &mut Run, progress: &mut Progress, cold: bool) -> Result<(), Halt> {
    if cold && engine.curved_rows {
        run.newton.estimate_multipliers(engine, &run.form, &mut run.at)?;
    }
    let mut safeguards = Safeguards::new(engine.model.size() > CAUTIOUS_SIZE);
    loop {
        let errors = run.report(engine, Phase::Newton);
        if progress.has_converged(engine, run, &errors)? {
            return Ok(());
        }
        progress.check_headway(engine, run, &errors)?;
        if let Some(failed) = progress.failed
            && run.return_to_bounds(engine, &failed)?
        {
            continue;
        }
        run.barrier.floor = progress.barrier_floor(engine, &run.form, run.at.primal.cost, Some(&errors));
        run.update_barrier(engine, &errors);
        safeguards.apply(engine, run, &errors)?;

        let theta = run.at.primal.theta;
        if let Some(wanted) = safeguards.stagnation(engine) {
            run.restore(engine, &errors, progress, wanted)?;
        } else if !safeguards.is_jammed() && run.step(engine, &errors)? == Step::Taken {
            safeguards.note_step(&engine.line, theta, run.at.primal.theta);
        } else if progress.is_acceptable(engine, run)? {
            return Ok(());
        } else if errors.primal > 1e-2 * engine.options.tol.min(1e-8) {
            run.restore(engine, &errors, progress, theta)?;
        } else {
            safeguards.give_up_barrier_problem(run)?;
        }
    }
}
