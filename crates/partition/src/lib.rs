//! Hypergraph partitioning that finds the blocks of a flat model.
