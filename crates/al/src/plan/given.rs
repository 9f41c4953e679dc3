//! Partitions that the user gives: a saved one, or the variable suffix `block`.

use cpre_expr::{Model, SuffixTarget};
use cpre_partition::{Error::Mismatch, Hypergraph, Partition};

use crate::error::Error;
use crate::options::Options;

pub(super) fn has_suffix(model: &Model) -> bool {
    model.suffix("block", SuffixTarget::Variable).is_some()
}

/// The given partition and where it comes from. Options win over the model's suffix.
pub(super) fn partition(
    model: &Model,
    hypergraph: &Hypergraph,
    options: &Options,
) -> Result<Option<(Partition, &'static str)>, Error> {
    if let Some(saved) = &options.partition {
        saved.validate(hypergraph)?;
        if let Some(blocks) = options.blocks.filter(|&blocks| blocks != saved.blocks()) {
            return Err(Error::Options(format!("blocks={blocks}, but the given partition has {}", saved.blocks())));
        }
        return Ok(Some((saved.clone(), "the partition was given")));
    }
    let Some(suffix) = model.suffix("block", SuffixTarget::Variable) else { return Ok(None) };
    if let Some(&(variable, value)) = suffix.entries.iter().find(|(_, value)| value.fract() != 0.0) {
        let name = model.variable_name(variable as usize);
        return Err(Mismatch(format!("the suffix `block` of {name} is {value}, which is not an integer")).into());
    }
    // A `.nl` file cannot tell a suffix of 0 from none, so 0 has to be a block like any other.
    let labels = suffix.dense(model.variable_count()).into_iter().map(|value| (value >= 0.0).then_some(value as usize));
    let marked = Partition::from_labels(hypergraph, labels)?;
    let wanted = options.blocks.is_none_or(|blocks| blocks == marked.blocks());
    Ok(wanted.then_some((marked, "the suffix `block` gives the partition")))
}
