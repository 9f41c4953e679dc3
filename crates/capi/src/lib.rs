//! The C and Fortran functions of Ipopt 3.14, served by cpre's [`Solver`](cpre::Solver).
//!
//! The headers in `include/` declare them, and `docs/c-interface.md` says how to build and link the library.

mod abi;
mod callbacks;
mod fortran;
mod functions;
mod handle;
mod iterate;
mod options;
mod solve;
mod stdout;
#[cfg(test)]
mod tests;
mod triplets;
mod watch;
