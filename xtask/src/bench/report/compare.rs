//! Two solvers on the problems that both solve.

use crate::bench::record::Record;

/// Seconds added to both times in a ratio, so that process start-up does not decide it.
pub(super) const SHIFT: f64 = 0.01;

/// How many times longer `other` took than `own`.
pub(super) fn time_ratio(own: &Record, other: &Record) -> f64 {
    (other.seconds + SHIFT) / (own.seconds + SHIFT)
}

/// The quickest of the runs that solved the problem.
pub(super) fn fastest(runs: &[Record]) -> Option<&Record> {
    runs.iter().filter(|run| run.solved()).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

/// Pairs of our run and another's on the same problem, both solved.
pub(super) struct Comparison<'a>(Vec<(&'a Record, &'a Record)>);

impl<'a> Comparison<'a> {
    pub(super) fn of(pairs: impl Iterator<Item = (&'a Record, &'a Record)>) -> Comparison<'a> {
        Comparison(pairs.filter(|(own, other)| own.solved() && other.solved()).collect())
    }

    pub(super) fn restricted(&self, keep: impl Fn(&Record) -> bool) -> Comparison<'a> {
        Comparison(self.0.iter().copied().filter(|(own, _)| keep(own)).collect())
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    /// The geometric mean of the other's time over ours: above 1, we are faster.
    pub(super) fn time_ratio(&self) -> Option<f64> {
        geometric_mean(self.0.iter().map(|(own, other)| time_ratio(own, other)))
    }

    /// The geometric mean of the other's peak memory over ours.
    pub(super) fn memory_ratio(&self) -> Option<f64> {
        geometric_mean(self.0.iter().filter_map(|(own, other)| Some(other.peak_mb? / own.peak_mb?)))
    }

    /// The problems on which we were slower, with their ratios, worst first.
    pub(super) fn slower(&self) -> Vec<(&'a str, f64)> {
        let ratios = self.0.iter().map(|(own, other)| (own.problem.as_str(), time_ratio(own, other)));
        let mut slower: Vec<_> = ratios.filter(|&(_, ratio)| ratio < 1.0).collect();
        slower.sort_by(|a, b| a.1.total_cmp(&b.1));
        slower
    }

    /// The problems on which our objective is worse.
    pub(super) fn worse(&self) -> Vec<&'a str> {
        let worse = self.0.iter().filter(|(own, other)| own.is_worse_than(other.objective));
        worse.map(|(own, _)| own.problem.as_str()).collect()
    }
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = values.map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::super::Results;
    use super::*;

    #[test]
    fn ratios_are_shifted_geometric_means_over_problems_that_both_solve() {
        let results = Results::example(&["cpre", "peer"], &[&[0.09, 0.79], &[1.99, 0.99], &[-0.1, 9.0], &[1.0, -60.0]]);
        let comparison = Comparison::of(results.rows.iter().map(|row| (&row[0], &row[1])));
        assert_eq!(comparison.count(), 2);
        assert!((comparison.time_ratio().unwrap() - (8.0_f64 * 0.5).sqrt()).abs() < 1e-12);
        assert_eq!(comparison.slower(), [("p1", 0.5)]);
        assert_eq!(comparison.restricted(|_| false).time_ratio(), None);
        assert_eq!(fastest(&results.rows[2]).unwrap().solver, "peer");
    }
}
