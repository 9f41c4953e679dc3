//! The program as its users and their clients run it.

mod commands;
mod endings;
mod manual;
mod protocol;
mod pyomo;
mod support;
