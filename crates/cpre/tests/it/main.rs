//! The library as its users see it.

mod callbacks;
mod endings;
mod files;
mod ipopt_options;
mod quasi_newton;
mod resolves;
mod sensitivities;
mod settings;
mod support;
mod systems;
mod verdicts;
