//! Tests of the public interface.

mod check;
mod decimals;
mod derivatives;
mod diagnosis;
mod extraction;
mod random;
