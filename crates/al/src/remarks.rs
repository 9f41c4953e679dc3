//! Puts the remarks of the final check into words.

use cpre_expr::Names;
use cpre_ipm::Remark;

/// The most variables that one clause names.
const NAMED: usize = 3;

/// What is said about the tolerances and the curvature.
const CLAUSES: [(Remark, &str); 4] = [
    (Remark::Acceptable, "; it meets the tolerances only at their acceptable level"),
    (
        Remark::Flat,
        "; second derivatives show no way down, but are flat in some direction, and higher ones were not checked",
    ),
    (
        Remark::DeadEnd,
        "; the curvature is negative in a direction that was followed, and led to no lower feasible point",
    ),
    (Remark::Probed, "; without the Hessian, curvature was checked along a few directions only"),
];

/// Adds one clause for each kind of remark to `message`.
pub(crate) fn append(message: &mut String, remarks: &[Remark], names: &Names) {
    let variables = |pick: fn(Remark) -> Option<usize>| {
        let mut all: Vec<usize> = remarks.iter().copied().filter_map(pick).collect();
        all.sort_unstable();
        all.dedup();
        let name = |&j: &usize| names.get(j).map_or_else(|| format!("x[{j}]"), str::to_owned);
        let named = all.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
        (!all.is_empty())
            .then(|| if all.len() > NAMED { format!("{named} and {} more", all.len() - NAMED) } else { named })
    };
    let clauses = [
        variables(|remark| if let Remark::HeldByBound(j) = remark { Some(j) } else { None })
            .map(|names| format!("; some constraints would hold exactly only a trace beyond the bounds of {names}")),
        variables(|remark| if let Remark::RunsAway(j) = remark { Some(j) } else { None })
            .map(|names| format!("; {names} runs away to infinity, and the objective gains ever less")),
        variables(|remark| if let Remark::Idle(j) = remark { Some(j) } else { None })
            .map(|names| format!("; the objective shows no dependence on {names} there")),
    ];
    message.extend(clauses.into_iter().flatten());
    message.extend(CLAUSES.iter().filter(|(remark, _)| remarks.contains(remark)).map(|(_, clause)| *clause));
}
