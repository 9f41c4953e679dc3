//! The Newton matrix: its pattern, values and factors.

use std::time::Instant;

use cpre_kkt::{BORDER, Error, Inertia, Ldl, Structure};

use crate::outcome::Times;
use crate::reduced::{REMOVED, View};
use crate::vector::all_finite;

/// The lower triangle, by rows, of
///
/// ```text
/// [ H + P         ]     H  the Hessian, with the rows of its long sums after the variables
/// [ J        -D   ]     P  and D are diagonal, and set anew for each factorisation
/// ```
///
/// Among the indices that ranks share, the matrix is the sum of the ranks' matrices.
pub(crate) struct Matrix {
    n: usize,
    /// The first row of `J`.
    pub(crate) first_row: usize,
    /// The negative eigenvalues, over all ranks, when `H + P` is positive definite on the null space of `J`.
    pub(crate) wanted_negative: usize,
    starts: Vec<usize>,
    values: Vec<f64>,
    pub(crate) hessian_diagonal: Vec<f64>,
    /// The original problem's Hessian and multipliers.
    hessian: Vec<f64>,
    multipliers: Vec<f64>,
    /// The pattern waits here until the first values can guide its analysis.
    structure: Option<Structure>,
    factors: Option<Ldl>,
    pub(crate) times: Times,
}

/// The original Hessian's row for each row of the matrix above `J`.
fn hessian_rows<'a>(model: &'a View) -> impl Iterator<Item = usize> + 'a {
    let sums = model.column.len()..model.original.problem.hessian_pattern().rows();
    model.variables.iter().map(|&j| j as usize).chain(sums)
}

/// The matrix column of a column of the original Hessian, or [`REMOVED`].
#[inline]
fn matrix_column(model: &View, column: u32) -> u32 {
    model.column.get(column as usize).copied().unwrap_or_else(|| column - (model.column.len() - model.n()) as u32)
}

impl Matrix {
    pub(crate) fn new(model: &View) -> Result<Self, Error> {
        let (problem, layout) = (&model.original.problem, &model.original.layout);
        let (pattern, sums, n) = (problem.hessian_pattern(), problem.hessian_sums(), model.n());
        let first_row = n + 2 * sums;
        let mut starts = Vec::with_capacity(first_row + model.m() + 1);
        let mut columns = Vec::with_capacity(pattern.entries() + model.pattern.entries() + first_row + model.m());
        let mut weak = Vec::with_capacity(first_row + model.m());
        for (row, original) in hessian_rows(model).enumerate() {
            starts.push(columns.len());
            let entries = pattern.row(original);
            columns.extend(entries.iter().map(|&j| matrix_column(model, j)).filter(|&j| j < row as u32));
            columns.push(row as u32);
            let flat = entries.last() != Some(&(original as u32));
            weak.push(row >= n || (flat && model.variable_bounds(row) == cpre_expr::Bounds::FREE));
        }
        for i in 0..model.m() {
            starts.push(columns.len());
            columns.extend_from_slice(model.pattern.row(i));
            columns.push((first_row + i) as u32);
            weak.push(model.row_bounds[i].is_fixed());
        }
        starts.push(columns.len());

        let (values, size) = (vec![0.0; columns.len()], weak.len());
        let mut structure = Structure::new(starts.clone(), columns)?.weak_diagonal(weak).parallel(!layout.serial);
        if let Some((variables, rows)) = &layout.blocks {
            let variables = model.variables.iter().map(|&j| variables[j as usize]);
            let rows = model.rows.iter().map(|&i| rows[i as usize]);
            structure = structure.blocks(variables.chain(std::iter::repeat_n(BORDER, 2 * sums)).chain(rows).collect());
        }
        if let Some(ranks) = &model.ranks.0 {
            let shared = (n - model.shared_variables..n).chain(size - model.shared_rows..size);
            structure = structure.shared(shared.map(|index| index as u32).collect(), ranks.clone());
        }
        let negative = sums + model.ranks.counted(model.m(), model.shared_rows);
        Ok(Self {
            n,
            first_row,
            wanted_negative: model.ranks.sum([negative as f64])[0] as usize,
            starts,
            values,
            hessian_diagonal: vec![0.0; n],
            hessian: vec![0.0; pattern.entries()],
            multipliers: vec![0.0; model.presolve.row_kept.len()],
            structure: Some(structure),
            factors: None,
            times: Times::default(),
        })
    }

    pub(crate) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Stores `J`, and the Hessian of `weight * f + y' c` at `x`. Entries that are undefined there count as zero.
    pub(crate) fn load(&mut self, model: &mut View, x: &[f64], weight: f64, y: &[f64]) {
        model.hessian(x, weight, y, &mut self.multipliers, &mut self.hessian);
        if !all_finite(&self.hessian) {
            self.hessian.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
        let (pattern, keeps_columns) = (model.original.problem.hessian_pattern(), model.keeps_columns());
        for (row, original) in hessian_rows(model).enumerate() {
            let (from, to) =
                (&self.hessian[pattern.range(original)], &mut self.values[self.starts[row]..self.starts[row + 1]]);
            let diagonal = to.len() - 1;
            to[diagonal] = 0.0;
            if keeps_columns {
                to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
            } else {
                let entries = pattern.row(original).iter().map(|&j| matrix_column(model, j)).zip(from);
                for (to, (j, from)) in to.iter_mut().zip(entries.filter(|&(j, _)| j != REMOVED)) {
                    *to = from * model.unit(row) * model.unit(j as usize);
                }
            }
            if row < self.n {
                self.hessian_diagonal[row] = to[diagonal];
            }
        }
        for (i, &start) in self.starts[self.first_row..self.starts.len() - 1].iter().enumerate() {
            let from = &model.jacobian[model.pattern.range(i)];
            self.values[start..].iter_mut().zip(from).for_each(|(to, from)| *to = *from);
        }
    }

    /// The entries of row `i` left of the diagonal, and the diagonal.
    fn row(&self, i: usize) -> (&[f64], f64) {
        let (diagonal, left) = self.values[self.starts[i]..self.starts[i + 1]].split_last().expect("a diagonal");
        (left, *diagonal)
    }

    /// The columns and values of the stored Hessian's row `i`, left of the diagonal.
    fn hessian_row<'a>(&'a self, model: &'a View, i: usize) -> impl Iterator<Item = (usize, f64)> + 'a {
        let original = model.variables.get(i).map_or_else(|| i + model.column.len() - self.n, |&j| j as usize);
        let columns = model.original.problem.hessian_pattern().row(original).iter().map(|&j| matrix_column(model, j));
        columns.filter(|&j| j != REMOVED).map(|j| j as usize).zip(self.row(i).0.iter().copied())
    }

    /// `|H| |x|` and the magnitude of the diagonal, for the Hessian that was just loaded. Collective.
    pub(crate) fn hessian_magnitudes(&self, model: &View, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (n, sums) = (self.n, (self.first_row - self.n) / 2);
        let gradient_of = |sum: usize| self.hessian_row(model, n + sums + sum).filter(move |&(j, _)| j < n);
        let mut sizes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
        sizes.extend((0..sums).map(|sum| gradient_of(sum).map(|(j, slope)| (slope * x[j]).abs()).sum::<f64>()));
        let (mut terms, mut diagonal) = (vec![0.0; n + sums], self.hessian_diagonal.clone());
        for i in 0..n + sums {
            let mut own = self.row(i).1.abs() * sizes[i];
            for (j, entry) in self.hessian_row(model, i) {
                own += entry.abs() * sizes[j];
                terms[j] += entry.abs() * sizes[i];
            }
            terms[i] += own;
        }
        diagonal.iter_mut().for_each(|entry| *entry = entry.abs());
        for sum in 0..sums {
            for (j, slope) in gradient_of(sum) {
                terms[j] += slope.abs() * terms[n + sum];
                diagonal[j] += slope * slope * self.row(n + sum).1.abs();
            }
        }
        terms.truncate(n);
        model.ranks.sum_tail(&mut terms, model.shared_variables);
        model.ranks.sum_tail(&mut diagonal, model.shared_variables);
        (terms, diagonal)
    }

    /// Whether each variable has an entry in the Hessian's pattern. Collective.
    pub(crate) fn nonlinear_variables(&self, model: &View) -> Vec<bool> {
        let (pattern, mut entries) = (model.original.problem.hessian_pattern(), vec![0.0; self.n]);
        for (entries, &j) in entries.iter_mut().zip(&model.variables) {
            *entries = pattern.range(j as usize).len() as f64;
        }
        let columns = (0..self.first_row).flat_map(|i| self.hessian_row(model, i));
        columns.filter(|&(j, _)| j < self.n).for_each(|(j, _)| entries[j] += 1.0);
        model.ranks.sum_tail(&mut entries, model.shared_variables);
        entries.iter().map(|&count| count > 0.0).collect()
    }

    /// Sets `P` for the leading variables and `D` for the leading rows; the rest belong to another rank.
    pub(crate) fn set_diagonals(&mut self, variables: &[f64], rows: &[f64]) {
        for ((end, hessian), added) in self.starts[1..].iter().zip(&self.hessian_diagonal).zip(variables) {
            self.values[end - 1] = hessian + added;
        }
        for (end, row) in self.starts[self.first_row + 1..].iter().zip(rows) {
            self.values[end - 1] = -row;
        }
    }

    pub(crate) fn factor(&mut self, stop: &(dyn Fn() -> bool + Sync)) -> Result<Inertia, Error> {
        if let Some(structure) = self.structure.take() {
            let (_span, started) = (tracing::debug_span!("analyse").entered(), Instant::now());
            self.factors = Some(Ldl::analyse(structure, &self.values)?);
            self.times.analysis += started.elapsed();
        }
        let (_span, started) = (tracing::trace_span!("factor").entered(), Instant::now());
        let inertia =
            self.factors.as_mut().ok_or(Error::NotFinite)?.factor(&self.values, Some(self.wanted_negative), stop);
        self.times.factorisation += started.elapsed();
        inertia
    }

    /// Solves with the latest factors, refining to `tolerance` if there is one. Returns the backward error.
    pub(crate) fn solve(&mut self, rhs: &[f64], solution: &mut [f64], tolerance: Option<f64>) -> f64 {
        let Some(factors) = &mut self.factors else { return f64::INFINITY };
        let (_span, started) = (tracing::trace_span!("back_solve").entered(), Instant::now());
        let error = match tolerance {
            Some(tolerance) => factors.solve_refined(&self.values, rhs, solution, tolerance),
            None => {
                solution.copy_from_slice(rhs);
                factors.solve(solution);
                0.0
            }
        };
        self.times.back_solves += started.elapsed();
        error
    }

    /// Asks for more careful pivoting from now on. Returns false if it is already the most careful.
    pub(crate) fn tighten(&mut self) -> bool {
        self.factors.as_mut().is_some_and(Ldl::tighten)
    }
}
