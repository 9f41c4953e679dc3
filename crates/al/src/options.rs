//! Settings of a solve.

use std::sync::Arc;
use std::time::Duration;

use cpre_expr::DerivativeTest;
use cpre_partition::{Partition, Partitioner};

use crate::subsolver::Subsolver;

/// How the subproblem of the augmented Lagrangian is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Chosen from the model's structure, and changed when progress stalls.
    #[default]
    Auto,
    /// The stage search: each block is solved on its own, with the others frozen.
    Stage,
    /// Newton steps on all blocks at once, joined through the Schur complement of the border.
    Coupled,
    /// One block and no border: the plain interior-point method.
    Whole,
}

impl Method {
    /// The method as one lower-case word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Stage => "stage",
            Self::Coupled => "coupled",
            Self::Whole => "whole",
        }
    }
}

/// The order in which the stage search visits the blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sweep {
    /// All at once, in parallel, from the same point.
    #[default]
    Jacobi,
    /// In turn, each from the result of the one before.
    GaussSeidel,
}

/// How global constraints enter the objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PenaltyKind {
    /// A multiplier term and a square.
    #[default]
    Augmented,
    /// The absolute violation.
    Exact,
}

/// What the stage search adds to the paper's rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceleration {
    /// Inexact early sweeps, a line search along the summed step, and safeguarded Anderson mixing.
    Anderson,
    /// Nothing: the literal algorithm.
    None,
    /// All that [`Anderson`](Self::Anderson) adds, and Newton steps on the border between the sweeps.
    #[default]
    Newton,
}

/// What becomes of a variable whose bounds are equal.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FixedVariables {
    /// It is a constant.
    #[default]
    Constant,
    /// It is a constant, and its multipliers are returned as zero.
    WithoutMultipliers,
    /// Its bounds are relaxed.
    Relaxed,
}

/// How the problem that is solved differs from the model. The default leaves it as it is.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Restatement {
    /// Whether a minimum is sought in place of a maximum, or the reverse.
    pub reverses_sense: bool,
    /// Bounds of variables and inequalities move outwards by this share of `max(1, |bound|)`. With 0 the answer is
    /// strictly inside those of its variables.
    pub relaxation: Option<f64>,
    /// Whether Ipopt's default stands in for a `relaxation` that is not given, as far as it does no harm.
    pub follows_ipopt: bool,
    /// Whether the answer is moved back inside the model's bounds.
    pub honors_bounds: bool,
    /// The treatment of fixed variables.
    pub fixed: FixedVariables,
}

/// Settings of a solve. Start from `Options::default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The method. One given by name is the one that runs.
    pub method: Method,
    /// The order of the stage search.
    pub sweep: Sweep,
    /// The acceleration of the stage search.
    pub acceleration: Acceleration,
    /// What solves the blocks of the stage search; `None` is the native interior-point method. With another one,
    /// [`Method::Auto`] chooses the stage search.
    pub subsolver: Option<Arc<dyn Subsolver>>,
    /// The penalty on global constraints.
    pub penalty: PenaltyKind,
    /// The number of blocks; `None` chooses it.
    pub blocks: Option<usize>,
    /// What finds the blocks.
    pub partitioner: Partitioner,
    /// A partition to use instead of searching for one.
    pub partition: Option<Partition>,
    /// The number of threads; `None` takes one per core. The default is that of `RAYON_NUM_THREADS` or
    /// `OMP_NUM_THREADS`, if one is set.
    pub threads: Option<usize>,
    /// The number of starting points; 0 and 1 mean the model's own alone.
    pub starts: usize,
    /// The seed of the partitioner and of further starting points.
    pub seed: u64,
    /// Start from the model's duals and its `ipopt_zL_in` and `ipopt_zU_in` suffixes, close to the bounds.
    pub warm_start: bool,
    /// The limit on elapsed time.
    pub max_wall_time: Option<Duration>,
    /// Ipopt's other time limit. It is measured as elapsed time too: clients send their deadlines under this name,
    /// and threads must not shorten it.
    pub max_cpu_time: Option<Duration>,
    /// Compares the derivatives with finite differences before each solve, and reports to the monitor.
    pub derivative_test: DerivativeTest,
    /// Tolerances, the iteration limit, and the settings of the interior-point method.
    pub newton: cpre_ipm::Options,
    #[doc(hidden)]
    pub restatement: Restatement,
    /// Whether a solve ends when Newton's method first fails, because its caller has a better rescue.
    pub(crate) forgoes_rescues: bool,
    /// Whether this solve goes on from a solution to relaxed bounds. It keeps its barrier, and no variable's bound reaches zero.
    pub(crate) is_relaxing: bool,
    /// The iterations that each block of a stage search may take in all.
    pub(crate) block_iterations: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            sweep: Sweep::default(),
            acceleration: Acceleration::default(),
            subsolver: None,
            penalty: PenaltyKind::default(),
            blocks: None,
            partitioner: Partitioner::default(),
            partition: None,
            threads: crate::threads::default_threads(),
            starts: 0,
            seed: 0,
            warm_start: false,
            max_wall_time: None,
            max_cpu_time: None,
            derivative_test: DerivativeTest::default(),
            newton: cpre_ipm::Options::default(),
            restatement: Restatement::default(),
            forgoes_rescues: false,
            is_relaxing: false,
            block_iterations: None,
        }
    }
}

impl Options {
    /// Whether a plan and compiled derivatives for `other` serve these options too.
    pub(crate) fn plans_like(&self, other: &Self) -> bool {
        let key = |options: &Self| {
            let Self { method, blocks, partitioner, threads, seed, .. } = *options;
            (
                method,
                blocks,
                partitioner,
                threads,
                seed,
                options.subsolver.is_some(),
                options.newton.hessian,
                (options.newton.scaling, options.newton.scaling_rule),
                (options.restatement, options.newton.infinite_bounds),
            )
        };
        key(self) == key(other) && self.partition == other.partition
    }

    /// The number of threads to use.
    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1)
    }
}
