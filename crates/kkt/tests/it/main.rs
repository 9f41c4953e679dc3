//! Tests of the factorisation through its public interface.

mod conformance;
mod contract;
mod forms;
mod matrices;
