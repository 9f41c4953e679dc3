//! The one table of options, from which parsing, help, completions and the reference page all come.

use std::time::Duration;

use cpre_al::{Acceleration, Hessian, Method, MuStrategy, PenaltyKind, Scaling, Sweep};
use cpre_expr::TestedDerivatives;
use cpre_partition::Partitioner;

use super::value::Setter::{self, Choice, Count, CountOrAuto, File, Positive, Seconds, Switch, Text};

/// One option, as the reference describes it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Description {
    /// The key, in lower case with underscores.
    pub name: &'static str,
    /// The heading under which it is listed.
    pub group: &'static str,
    /// The value that holds if none is given; empty if the option is then not in force.
    pub default: &'static str,
    /// What it does, in a sentence or two.
    pub help: &'static str,
    pub(super) setter: Setter,
}

impl Description {
    /// Every option that has an effect, in the order of the reference.
    pub fn all() -> &'static [Self] {
        TABLE
    }

    /// The form of the value, such as `REAL` or `yes|no`.
    pub fn values(&self) -> String {
        self.setter.form()
    }

    /// The words that the option takes, if it takes one of a few.
    pub fn choices(&self) -> &'static [&'static str] {
        self.setter.choices()
    }
}

/// Other names of options, as in Ipopt's AMPL driver.
const ALIASES: [(&str, &str); 2] = [("maxit", "max_iter"), ("outlev", "print_level")];

pub(super) fn find(key: &str) -> Option<&'static Description> {
    let name = ALIASES.iter().find(|alias| alias.0 == key).map_or(key, |alias| alias.1);
    TABLE.iter().find(|option| option.name == name)
}

/// A time too long to represent, such as Ipopt's default of 1e20 seconds, is no limit.
fn limit(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok()
}

macro_rules! table {
    ($($group:literal { $($name:ident = $default:literal, $help:literal, $setter:expr;)+ })+) => {
        static TABLE: &[Description] = &[$($(
            Description { name: stringify!($name), group: $group, default: $default, help: $help, setter: $setter },
        )+)+];
    };
}

table! {
    "Method" {
        method = "auto",
            "How the blocks are solved. `auto` chooses from the structure; a method given by name is the one that runs.",
            Choice(&["auto", "stage", "coupled", "whole"], |s, k| {
                s.options.method = [Method::Auto, Method::Stage, Method::Coupled, Method::Whole][k];
            });
        blocks = "auto",
            "The number of blocks.",
            CountOrAuto(u32::MAX as u64, |s, count| s.options.blocks = count);
        partitioner = "auto",
            "What finds the blocks. `auto` keeps the best of all that this build has.",
            Choice(&["auto", "metis", "native"], |s, k| {
                s.options.partitioner = [Partitioner::Auto, Partitioner::Metis, Partitioner::Native][k];
            });
        partition = "",
            "Solve with the partition that `cpre partition -o FILE` saved.",
            File(|s, path| s.partition_file = path);
        penalty = "augmented",
            "How global constraints enter the objective: by multipliers and a square, or by their absolute violation.",
            Choice(&["augmented", "exact"], |s, k| s.options.penalty = [PenaltyKind::Augmented, PenaltyKind::Exact][k]);
        threads = "auto",
            "The number of threads, for reading too. `auto` is one per core.",
            CountOrAuto(4096, |s, count| s.options.threads = count);
        starts = "1",
            "The number of starting points: the model's own, and seeded ones. The best verified answer is returned.",
            Count(1, 1_000_000, |s, count| s.options.starts = count as usize);
        seed = "0",
            "The seed of the partitioner and of further starting points.",
            Count(0, u64::MAX, |s, seed| s.options.seed = seed);
    }
    "Stage search" {
        sweep = "jacobi",
            "Solve the blocks in parallel from one point, or in turn.",
            Choice(&["jacobi", "gauss-seidel"], |s, k| s.options.sweep = [Sweep::Jacobi, Sweep::GaussSeidel][k]);
        acceleration = "newton",
            "`anderson` adds inexact early sweeps, a line search and Anderson mixing; `newton` also Newton steps on the border; `none` is the paper's rule.",
            Choice(&["newton", "anderson", "none"], |s, k| {
                s.options.acceleration = [Acceleration::Newton, Acceleration::Anderson, Acceleration::None][k];
            });
        subsolver = "native",
            "What solves a block: `native`, or the name or path of any AMPL-protocol solver.",
            Text(|s, name| s.external.program = (name != "native").then(|| name.to_owned()));
        subsolver_options = "",
            "Options for the subsolver, as `key=value` words in one quoted string.",
            Text(|s, text| s.external.options = text.to_owned());
        subsolver_time_limit = "",
            "How long the subsolver may take for one block before it counts as hung.",
            Seconds(|s, seconds| s.external.time_limit = Some(limit(seconds).unwrap_or(Duration::MAX)));
    }
    "Tolerances" {
        tol = "1e-8",
            "The bound on the scaled optimality error. Above 1e-6 it also loosens the final check.",
            Positive(|s, value| s.options.newton.tol = value);
        constr_viol_tol = "",
            "The bound on the unscaled violation. It replaces the 1e-6 of the final check.",
            Positive(|s, value| s.options.newton.constr_viol_tol = Some(value));
        dual_inf_tol = "",
            "The bound on the unscaled gradient of the Lagrangian.",
            Positive(|s, value| s.options.newton.dual_inf_tol = Some(value));
        compl_inf_tol = "1e-4",
            "The bound on the unscaled complementarity.",
            Positive(|s, value| s.options.newton.compl_inf_tol = value);
        acceptable_tol = "1e-6",
            "An error that counts as converged after `acceptable_iter` iterations. The final check still applies.",
            Positive(|s, value| s.options.newton.acceptable_tol = value);
        acceptable_iter = "15",
            "How many acceptable iterations in a row end the solve; 0 turns the rule off.",
            Count(0, u64::MAX, |s, count| s.options.newton.acceptable_iter = count as usize);
        acceptable_constr_viol_tol = "",
            "The bound on the violation of an acceptable point.",
            Positive(|s, value| s.options.newton.acceptable_constr_viol_tol = Some(value));
        acceptable_dual_inf_tol = "",
            "The bound on the gradient of the Lagrangian at an acceptable point.",
            Positive(|s, value| s.options.newton.acceptable_dual_inf_tol = Some(value));
        acceptable_compl_inf_tol = "1e-2",
            "The bound on the complementarity of an acceptable point.",
            Positive(|s, value| s.options.newton.acceptable_compl_inf_tol = value);
        acceptable_obj_change_tol = "",
            "The bound on the relative change of the objective at an acceptable point.",
            Setter::NonNegative(|s, value| s.options.newton.acceptable_obj_change_tol = Some(value));
    }
    "Limits" {
        max_iter = "100000",
            "The most Newton iterations, or sweeps of the stage search. Also called `maxit`.",
            Count(0, u64::MAX, |s, count| s.options.newton.max_iter = count as usize);
        max_wall_time = "",
            "The limit on elapsed time, counted from the start of the process.",
            Seconds(|s, seconds| s.options.max_wall_time = limit(seconds));
        max_cpu_time = "",
            "The same limit under the name that Pyomo sends. It is elapsed time too, so threads do not shorten it.",
            Seconds(|s, seconds| s.options.max_cpu_time = limit(seconds));
    }
    "Interior-point method" {
        mu_init = "",
            "The first barrier parameter. By default it is chosen from the start.",
            Positive(|s, value| s.options.newton.mu_init = Some(value));
        mu_strategy = "adaptive",
            "Choose the barrier parameter at every step, or hold it until its barrier problem is solved.",
            Choice(&["adaptive", "monotone"], |s, k| {
                s.options.newton.mu_strategy = [MuStrategy::Adaptive, MuStrategy::Monotone][k];
            });
        bound_push = "0.01",
            "How far a cold start is moved inside its bounds, relative to their size.",
            Positive(|s, value| s.options.newton.bound_push = value);
        nlp_scaling_method = "gradient-based",
            "`user-scaling` takes the `scaling_factor` suffixes. `equilibration-based` is the same as the default.",
            Choice(&["gradient-based", "user-scaling", "none", "equilibration-based"], |s, k| {
                s.options.newton.scaling = [Scaling::Gradient, Scaling::User, Scaling::None, Scaling::Gradient][k];
            });
        warm_start_init_point = "no",
            "Start from the model's duals and its `ipopt_zL_in` and `ipopt_zU_in` suffixes, and cold if that fails.",
            Switch(|s, on| s.options.warm_start = on);
        halt_on_ampl_error = "no",
            "End at the first point where a function is undefined, and name it, instead of stepping back.",
            Switch(|s, on| s.options.newton.halt_on_error = on);
    }
    "Derivatives" {
        hessian_approximation = "exact",
            "`limited-memory` is a quasi-Newton method. It is also used if an imported function has no Hessian.",
            Choice(&["exact", "limited-memory"], |s, k| {
                s.options.newton.hessian = [Hessian::Exact, Hessian::LimitedMemory][k];
            });
        limited_memory_max_history = "",
            "The steps that `limited-memory` remembers. By default a small model gets more than a large one.",
            Count(0, 1000, |s, count| s.options.newton.limited_memory_history = Some(count as usize));
        derivative_test = "none",
            "Compare derivatives with finite differences near the start, and name the wrong entries.",
            Choice(&["none", "first-order", "second-order", "only-second-order"], |s, k| {
                use TestedDerivatives::{Both, First, None, Second};
                s.options.derivative_test.tested = [None, First, Both, Second][k];
            });
        derivative_test_tol = "1e-4",
            "The error, relative to the larger of 1 and the entry, from which `derivative_test` names an entry.",
            Positive(|s, value| s.options.derivative_test.tolerance = value);
        derivative_test_perturbation = "6e-6",
            "The relative step of its central differences.",
            Positive(|s, value| s.options.derivative_test.perturbation = value);
    }
    "Sensitivities" {
        run_sens = "no",
            "Estimate the solution for the parameter values in sIPOPT's suffixes, and return it in `sens_sol_state_1`.",
            Switch(|s, on| s.sipopt.estimates = on);
        n_sens_steps = "1",
            "The number of such estimates, whose suffixes end in 1, 2 and so on.",
            Count(0, 1_000_000, |s, count| s.sipopt.steps = count as usize);
        sens_boundcheck = "no",
            "Keep those estimates within the bounds.",
            Switch(|s, on| s.sipopt.respects_bounds = on);
        compute_red_hessian = "no",
            "Print the inverse of the reduced Hessian in the variables that the suffix `red_hessian` numbers.",
            Switch(|s, on| s.sipopt.reduced_hessian = on);
        rh_eigendecomp = "no",
            "Print its eigenvalues and eigenvectors too.",
            Switch(|s, on| s.sipopt.eigenvalues = on);
    }
    "Input and output" {
        print_level = "5",
            "0 prints only warnings and errors, 1 to 4 add the summary, 5 and above the iterations. Also `outlev`.",
            Count(0, 12, |s, level| s.print_level = Some(level as u8));
        output_file = "",
            "Also write the log to this file.",
            File(|s, path| s.output_file = path);
        file_print_level = "5",
            "The `print_level` of `output_file`.",
            Count(0, 12, |s, level| s.file_print_level = Some(level as u8));
        file_append = "no",
            "Append to `output_file` instead of replacing it.",
            Switch(|s, on| s.file_append = on);
        print_user_options = "no",
            "List the options that were given, and where.",
            Switch(|s, on| s.print_user_options = on);
        print_timing_statistics = "no",
            "List the time spent in each traced step.",
            Switch(|s, on| s.print_timing_statistics = on);
        sb = "no",
            "Leave out the log's first line, which names the solver.",
            Switch(|s, on| s.suppress_banner = on);
        option_file_name = "cpre.opt",
            "The option file. An empty name reads none.",
            Text(|s, path| s.option_file = Some(path.into()));
        wantsol = "0",
            "Without `-AMPL`, a sum of: 1 write the `.sol` file, 2 print the variables, 4 the duals, 8 no summary.",
            Count(0, 15, |s, bits| s.wantsol = bits as u8);
    }
}
