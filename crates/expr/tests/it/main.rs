//! Tests of the public interface.

mod check;
mod derivatives;
mod random;
