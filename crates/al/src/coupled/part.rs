//! One rank's part of a model, and its solve.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use cpre_comm::Collective;
use cpre_expr::{Evaluator, Extractor, Model, Part as Summand, Pattern, Problem, Structure};
use cpre_ipm::{BORDER, Monitor, Outcome, Point, Solver, Start};
use cpre_partition::Partition;

use super::Division;
use super::deal::{Deal, SHARED};
use crate::error::Error;
use crate::finish::confirm;
use crate::options::{Options, PenaltyKind};
use crate::proof::Expressions;
use crate::{hints, outer, rescue};

/// A model of what one rank owns, followed by what all ranks share. Its objective and shared constraints hold only
/// this rank's summands.
pub(crate) struct Part<'a> {
    pub(crate) model: Cow<'a, Model>,
    /// The block of each variable, or `BORDER`.
    pub(crate) variable_labels: Vec<u32>,
    /// The block of each constraint, or `BORDER`.
    pub(crate) row_labels: Vec<u32>,
    pub(crate) shared_variables: usize,
    pub(crate) shared_rows: usize,
    /// A warm start.
    pub(crate) start: Option<Point>,
}

/// Cuts a model into the parts of a deal.
pub(crate) struct Cutter<'a> {
    extractor: Extractor<'a>,
    structure: &'a Structure,
    partition: &'a Partition,
    deal: &'a Deal,
    start: Option<&'a Point>,
}

fn label(block: Option<usize>) -> u32 {
    block.map_or(BORDER, |block| block as u32)
}

impl<'a> Cutter<'a> {
    pub(crate) fn new(
        model: &'a Model,
        partition: &'a Partition,
        division: &'a Division,
        start: Option<&'a Point>,
    ) -> Self {
        let Division { structure, deal } = division;
        Self { extractor: Extractor::new(model), structure, partition, deal, start }
    }

    pub(crate) fn part(&self, rank: usize) -> Part<'static> {
        let _span = tracing::debug_span!("cut_part").entered();
        let Self { deal, partition, .. } = self;
        let (variables, rows) = (deal.variables.held(rank), deal.rows.held(rank));
        let labels = |indices: &[u32], owners: &[u32], block: fn(&Partition, usize) -> Option<usize>| {
            let of = |index: usize| label(block(partition, index).filter(|_| owners[index] != SHARED));
            indices.iter().map(|&index| of(index as usize)).collect()
        };
        let pick = |values: &[f64], indices: &[u32]| {
            indices.iter().filter_map(|&at| values.get(at as usize)).copied().collect()
        };
        let restrict = |whole: &Point| {
            let mut point = Point::new(pick(&whole.x, &variables));
            point.duals = pick(&whole.duals, &rows);
            point.lower_duals = pick(&whole.lower_duals, &variables);
            point.upper_duals = pick(&whole.upper_duals, &variables);
            point
        };
        Part {
            model: Cow::Owned(self.share(rank, &variables, &rows)),
            variable_labels: labels(&variables, &deal.variables.of, Partition::variable_block),
            row_labels: labels(&rows, &deal.rows.of, Partition::constraint_block),
            shared_variables: deal.variables.shared.len(),
            shared_rows: deal.rows.shared.len(),
            start: self.start.map(restrict),
        }
    }

    fn share(&self, rank: usize, variables: &[u32], rows: &[u32]) -> Model {
        let Self { deal, structure, .. } = self;
        let keep = |_, summand| match summand {
            Summand::Constant => rank == 0,
            Summand::Linear(variable) => deal.evaluator_of(&[variable]) == rank,
            Summand::Term(term) => deal.evaluator_of(structure.term_variables().row(term)) == rank,
        };
        let rows: Vec<usize> = rows.iter().map(|&row| row as usize).collect();
        self.extractor.share(structure, variables, &rows, |row| deal.rows.of[row] == SHARED, keep)
    }
}

impl<'a> Part<'a> {
    /// All of `model` as one part.
    pub(crate) fn whole(model: Cow<'a, Model>, partition: &Partition, start: Option<&Point>) -> Self {
        Self {
            model,
            variable_labels: (0..partition.variables())
                .map(|variable| label(partition.variable_block(variable)))
                .collect(),
            row_labels: (0..partition.constraints()).map(|row| label(partition.constraint_block(row))).collect(),
            shared_variables: 0,
            shared_rows: 0,
            start: start.cloned(),
        }
    }

    /// Compiles and solves. With `ranks` this is collective.
    pub(crate) fn solve(
        self,
        ranks: Option<Arc<dyn Collective>>,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, Error> {
        let Self { model, mut variable_labels, row_labels, shared_variables, shared_rows, start } = self;
        let (started, serial) = (Instant::now(), options.thread_count() == 1);
        let evaluator = if serial { Evaluator::single_threaded(&model) } else { Evaluator::new(&model) };
        let mut layout = hints::layout(&model).serial(serial);
        let expressions = Expressions::keep(model);

        cover(evaluator.hessian_pattern(), &mut variable_labels);
        let global_rows: Vec<usize> = (0..row_labels.len()).filter(|&row| row_labels[row] == BORDER).collect();
        layout = layout.blocks(variable_labels, row_labels).global_rows(global_rows.clone());
        if let Some(ranks) = ranks {
            layout = layout.shared(ranks, shared_variables, shared_rows);
        }
        let mut solver = Solver::new(evaluator, layout)?;
        let setup = started.elapsed();

        let start = start.as_ref().map_or(Start::Problem, Start::Warm);
        let mut outcome =
            if options.penalty == PenaltyKind::Exact && solver.max_over_ranks(global_rows.len() as f64) > 0.0 {
                let outcome = outer::solve(&mut solver, &global_rows, start, options, monitor);
                confirm(&mut solver, outcome, &expressions, options, monitor)
            } else {
                rescue::solve(&mut solver, start, &expressions, options, monitor)
            };
        outcome.times.setup += setup;
        Ok(outcome)
    }
}

/// Moves one variable of each Hessian entry that joins two blocks to the border.
fn cover(hessian: &Pattern, labels: &mut [u32]) {
    for row in 0..labels.len() {
        for &column in hessian.row(row) {
            let (first, second) = (labels[row], labels[column as usize]);
            if first != second && first.max(second) != BORDER {
                labels[if first > second { row } else { column as usize }] = BORDER;
            }
        }
    }
}
