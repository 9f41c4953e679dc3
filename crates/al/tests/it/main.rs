//! Integration tests of the methods.

mod block_models;
mod coupled;
mod like_blocks;
mod planning;
mod rescue;
mod stage;
mod subsolver;
