//! Nonlinear models as expression graphs, with compiled sparse derivatives.

mod annotations;
mod builder;
mod cuts;
mod evaluator;
mod expand;
mod function;
mod graph;
mod kernel;
mod model;
mod op;
mod problem;
mod split;
mod structure;

pub use annotations::{Names, Suffix, SuffixTarget};
pub use builder::{Builder, Expr, Operand};
pub use evaluator::Evaluator;
pub use expand::expand_hessian;
pub use function::{Argument, Function};
pub use graph::{Graph, Node, NodeId};
pub use model::{Body, Model, Row};
pub use op::Op;
pub use problem::{Bounds, Pattern, Problem, Sense};
pub use split::Split;
pub use structure::Structure;
