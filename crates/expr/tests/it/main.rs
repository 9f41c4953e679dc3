//! Tests of the public interface.

mod check;
mod derivatives;
mod diagnosis;
mod extraction;
mod random;
