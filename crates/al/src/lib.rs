//! Augmented Lagrangian methods under constraint partitioning.
