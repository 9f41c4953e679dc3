//! Integration tests of the methods.

mod block_models;
mod stage;
mod subsolver;
