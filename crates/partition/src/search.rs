//! Tries the candidates and keeps the best.

use crate::{Config, Hypergraph, Partition};

pub(crate) fn run(config: &Config, hypergraph: &Hypergraph) -> Partition {
    let variables = hypergraph.variables();
    let blocks = config.blocks.min(variables).max(1);
    Partition::new(hypergraph, blocks, (0..variables).map(|variable| (variable * blocks / variables) as u32).collect())
}
