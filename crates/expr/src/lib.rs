#![doc = include_str!("../README.md")]

mod annotations;
mod builder;
mod cuts;
mod derivative_test;
mod diagnosis;
mod differences;
mod evaluator;
mod expand;
mod extract;
mod function;
mod graph;
mod index_set;
mod kernel;
mod lookahead;
mod model;
mod op;
mod parameter;
mod problem;
mod split;
mod structure;
mod support;
mod window;

pub use annotations::{Names, Suffix, SuffixTarget};
pub use builder::{Builder, Expr, Handle, Operand};
pub use derivative_test::{DerivativeTest, TestedDerivatives, WrongDerivative};
pub use diagnosis::{Diagnosis, Fault, diagnose};
pub use evaluator::Evaluator;
pub use expand::expand_hessian;
pub use extract::{Extractor, Part};
pub use function::{Argument, Function};
pub use graph::{Graph, Node, NodeId};
pub use model::{Body, Model, Row};
pub use op::Op;
pub use problem::{Bounds, Pattern, Problem, Sense};
pub use split::Split;
pub use structure::Structure;
