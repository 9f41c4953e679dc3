//! What the iteration adds to the method of Wächter and Biegler (2006): each rule's name, its reason and its source.
//!
//! A rule earns its place by solving three benchmark problems that fail without it, by saving time on several, or because a
//! tested promise needs it. To measure that, build with `RUSTFLAGS='--cfg cpre_ablation'`, and name the rules to switch off
//! in the environment variable `CPRE_WITHOUT`, with commas between them. An ordinary build has no such switch.

#[derive(Clone, Copy)]
#[cfg_attr(cpre_ablation, derive(PartialEq, strum::EnumString))]
pub(crate) enum Rule {
    // The start
    /// Together the bounds push as hard as the objective does. Multipliers of 1 on many bounds would outweigh an objective
    /// that depends on few variables.
    ScaledBoundMultipliers,
    /// With nonlinear equations and cheap iterations, the monotone mode comes first. A barrier that falls at once lets the
    /// steps leave the valley of the start, often for a worse optimum.
    MonotoneStart,
    /// Where iterations are too dear for that, the bound multipliers start in proportion to the residual instead.
    RaisedMultipliers,
    /// Raised multipliers are centred if the rows are far from holding, or the narrowest gaps cut the first steps short.
    CentredStart,
    /// Until the rows nearly hold, the dual step stays within a multiple of the primal one, or it would undo the raise.
    DualStepCap,

    // The barrier parameter
    /// While no Hessian has been shifted, a long step that gains in objective or violation keeps the free mode, though the
    /// error rose. After the filter of Nocedal, Wächter and Waltz (2009).
    FreeModeFilter,
    /// A barrier problem is solved once the Newton decrement is small. In a narrow valley the gradient stays large long after.
    NewtonDecrement,
    /// A shifted predictor says little about the problem, and halves `mu` at most.
    DampedPredictor,
    /// Mehrotra's second-order term is weighted by the predictor's step length, since a short predictor's is far too large.
    WeightedCorrector,
    /// Near the constraints each like block's own step length gives that weight, so that one hard block does not slow all.
    BlockCorrectors,
    /// In a large problem, further back-solves lengthen a step that bounds cut short (Gondzio, 1996).
    CentralityCorrectors,
    /// A small `mu` is raised again after several short steps, which show that it fell too early.
    RaiseBarrier,
    /// A barrier problem whose line search fails at a feasible point is solved as well as rounding allows, so `mu` falls.
    SkipBarrierProblem,
    /// A bound that the rows pin is moved outwards for a while, as the barrier has no interior otherwise. Ipopt relaxes
    /// all bounds (section 3.5), which changes optima.
    RelaxPinnedBounds,

    // The Newton matrix
    /// After `delta_w` had to grow, zero is not tried for a while. That saves a factorisation in each iteration.
    KeepRegularisation,
    /// A `delta_w` that only makes up for flat directions falls fast and does not damp the predictor.
    FlatDirections,
    /// Without rows, a lasting `delta_w` is shared among the variables by their curvature, as in Marquardt's method. One
    /// that suits the stiffest would freeze all others.
    MarquardtScaling,
    /// Only the like blocks that have gained negative pivots get `delta_w`, so that the others keep their Newton steps.
    BlockRegularisation,
    /// A huge step of the multipliers that has no effect calls for `delta_c`: the rows are dependent up to rounding.
    NearlyDependentRows,
    /// A row whose slack is within rounding error of its bound is regularised, or that error decides its multiplier.
    TinySlacks,
    /// A small Hessian is scaled up against the Jacobian, so that the pivot tests do not take its curvature for zero.
    HessianBalance,
    /// The pivot threshold is lowered again after an inaccurate solve, since delayed pivots can treble the work.
    LoosenPivots,
    /// A matrix whose delayed pivots grow beyond all plans counts as singular, so that it is regularised and the solve goes on.
    DelaysAsSingular,

    // The line search
    /// A step that raises the violation must lower the Lagrangian. The filter alone accepts any gain in the objective.
    LagrangianDecrease,
    /// In a large problem a shifted step may raise the violation tenfold at most: along negative curvature the objective
    /// always gains.
    ViolationCap,
    /// A change of the objective that is within the rounding error of a long sum counts as none.
    RoundingAllowance,
    /// The watchdog wakes sooner while no Hessian has been shifted. Then it is mostly rounding error that shortens the steps.
    EarlyWatchdog,
    /// A step that a few bounds cut short is lengthened and projected onto them, as in gradient projection.
    ProjectedSteps,
    /// A shifted step on the constraints is doubled while it gains, since it is too short wherever the curvature is negative.
    Extrapolation,
    /// Each like block goes as far as its own bounds allow, so that a hard one does not hold back the rest.
    BlockSteps,
    /// A slack follows a row that is further inside, which lowers both violation and barrier. This is the slack reset of
    /// Byrd, Hribar and Nocedal (1999).
    SlackReset,
    /// The multipliers of nonlinear inequalities take the dual step, so that the Hessian has a newly active row's curvature.
    DualStepForInequalities,

    // Restoration
    /// Restoration takes over after a run of tiny steps. The filter would accept them for ever.
    RestoreWhenJammed,
    /// It also does after many short steps that have not halved the violation, so that an infeasible problem ends soon.
    RestoreWhenStagnant,
    /// Diverging multipliers are estimated afresh. They make a huge Hessian, whose shift makes larger ones still.
    ResetMultipliers,
    /// So are huge multipliers of dependent rows that cancel, whose rounding error would spoil the solution's accuracy.
    ShrinkMultipliers,

    // Termination
    /// The final check is asked when the objective stands still, since degenerate multipliers may never meet the tolerance.
    SettledObjective,
    /// Without an objective gradient, a feasible point is a solution with zero multipliers, whatever the iteration's are.
    ZeroMultipliers,
}

impl Rule {
    /// Whether the rule acts, given that its condition `holds` or not.
    pub(crate) fn applies(self, holds: bool) -> bool {
        holds && self.is_on()
    }

    #[cfg(not(cpre_ablation))]
    pub(crate) fn is_on(self) -> bool {
        true
    }

    #[cfg(cpre_ablation)]
    pub(crate) fn is_on(self) -> bool {
        static WITHOUT: std::sync::LazyLock<Vec<Rule>> = std::sync::LazyLock::new(|| {
            let names = std::env::var("CPRE_WITHOUT").unwrap_or_default();
            let refuse = |name: &str| {
                eprintln!("error: CPRE_WITHOUT: no rule is called {name:?}");
                std::process::exit(2)
            };
            names.split_terminator(',').map(|name| name.parse().unwrap_or_else(|_| refuse(name))).collect()
        });
        !WITHOUT.contains(&self)
    }
}
