//! The partitioners against structures whose best cut is known, and the partition file.

mod files;
mod search;

use cpre_partition::Hypergraph;

fn hypergraph(variables: u32, rows: impl IntoIterator<Item = Vec<u32>>) -> Hypergraph {
    let mut hypergraph = Hypergraph::new(variables as usize);
    for row in rows {
        hypergraph.push_constraint(row).unwrap();
    }
    hypergraph
}

fn chain(variables: u32) -> Hypergraph {
    hypergraph(variables, (1..variables).map(|i| vec![i - 1, i]))
}
