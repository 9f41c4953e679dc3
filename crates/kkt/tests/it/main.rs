//! Tests of the factorisation through its public interface.

mod conformance;
mod contract;
mod forms;
mod like_blocks;
mod matrices;
