//! The library as its users see it.

mod callbacks;
mod endings;
mod files;
mod quasi_newton;
mod resolves;
mod sensitivities;
mod settings;
mod support;
mod verdicts;
