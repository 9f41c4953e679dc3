//! Writing a model with ordinary arithmetic.

use std::cell::RefCell;
use std::sync::Arc;
use std::{fmt, ops};

use crate::{Bounds, Function, Graph, Model, Node, NodeId, Op, Sense};

/// Builds a [`Model`] from expressions written with `+`, `*`, `.sin()` and the like.
///
/// ```
/// use cpre_expr::{Bounds, Builder};
///
/// let model = Builder::new();
/// let x = model.variable(Bounds::at_least(0.0), 1.0);
/// let y = model.variable(Bounds::FREE, 2.0);
/// model.minimize((x - 3.0).powi(2) + x * y);
/// model.constraint(x.exp() + 2.0 * y, Bounds::at_most(10.0));
/// assert_eq!(model.finish().evaluate(&[0.0, 1.0]), (9.0, vec![3.0]));
/// ```
#[derive(Debug, Default)]
pub struct Builder {
    model: RefCell<Model>,
}

/// An expression of a [`Builder`]. Copies share one node, which is evaluated once.
///
/// Combining expressions of two builders panics.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    builder: &'a Builder,
    id: NodeId,
}

/// What names a value at a point: an [`Expr`], or the index of a variable.
pub trait Handle {
    /// The value at `x`; NaN if `x` is too short.
    fn value_at(&self, x: &[f64]) -> f64;

    /// The index, if this is a variable or a parameter.
    fn variable(&self) -> Option<usize>;
}

impl Handle for usize {
    fn value_at(&self, x: &[f64]) -> f64 {
        x.get(*self).copied().unwrap_or(f64::NAN)
    }

    fn variable(&self) -> Option<usize> {
        Some(*self)
    }
}

impl Handle for Expr<'_> {
    fn value_at(&self, x: &[f64]) -> f64 {
        match self.variable() {
            Some(index) => index.value_at(x),
            None => self.builder.model.borrow().graph().evaluate_some(&[self.id], x)[0],
        }
    }

    fn variable(&self) -> Option<usize> {
        match self.builder.model.borrow().graph().node(self.id) {
            Node::Variable(index) => Some(index as usize),
            _ => None,
        }
    }
}

impl<H: Handle + ?Sized> Handle for &H {
    fn value_at(&self, x: &[f64]) -> f64 {
        (**self).value_at(x)
    }

    fn variable(&self) -> Option<usize> {
        (**self).variable()
    }
}

/// An expression or a number.
pub trait Operand<'a> {
    /// This operand as an expression of `builder`.
    fn into_expr(self, builder: &'a Builder) -> Expr<'a>;
}

impl<'a> Operand<'a> for Expr<'a> {
    fn into_expr(self, builder: &'a Builder) -> Expr<'a> {
        assert!(std::ptr::eq(self.builder, builder), "the expression belongs to another builder");
        self
    }
}

impl<'a> Operand<'a> for &Expr<'a> {
    fn into_expr(self, builder: &'a Builder) -> Expr<'a> {
        (*self).into_expr(builder)
    }
}

impl<'a> Operand<'a> for f64 {
    fn into_expr(self, builder: &'a Builder) -> Expr<'a> {
        builder.constant(self)
    }
}

impl Builder {
    /// A builder with an empty model.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a variable. Variables are numbered in the order of these calls.
    pub fn variable(&self, bounds: Bounds, start: f64) -> Expr<'_> {
        let index = self.model.borrow_mut().add_variable(bounds, start);
        self.add(|graph| graph.variable(index))
    }

    /// Adds a variable with a name for reports.
    pub fn named_variable(&self, name: &str, bounds: Bounds, start: f64) -> Expr<'_> {
        let index = self.model.borrow_mut().add_named_variable(name, bounds, start);
        self.add(|graph| graph.variable(index))
    }

    /// Adds a number that a solver can change between solves. It is numbered with the variables, as a fixed one.
    pub fn parameter(&self, name: &str, value: f64) -> Expr<'_> {
        let index = self.model.borrow_mut().add_parameter(name, value);
        self.add(|graph| graph.variable(index))
    }

    /// Adds `count` variables with the same bounds and start.
    pub fn variables(&self, count: usize, bounds: Bounds, start: f64) -> Vec<Expr<'_>> {
        (0..count).map(|_| self.variable(bounds, start)).collect()
    }

    /// A number as an expression.
    pub fn constant(&self, value: f64) -> Expr<'_> {
        self.add(|graph| graph.constant(value))
    }

    /// A string, as an argument for [`call`](Self::call).
    pub fn text(&self, text: &str) -> Expr<'_> {
        self.add(|graph| graph.text(text))
    }

    /// The sum of any number of terms.
    pub fn sum<'a>(&'a self, terms: impl IntoIterator<Item = impl Operand<'a>>) -> Expr<'a> {
        self.apply(Op::Sum, terms)
    }

    /// Any operator. Panics if it cannot take this many operands.
    pub fn apply<'a>(&'a self, op: Op, operands: impl IntoIterator<Item = impl Operand<'a>>) -> Expr<'a> {
        let operands = self.ids(operands);
        self.add(|graph| graph.apply(op, &operands))
    }

    /// A call of a function that supplies its own derivatives.
    pub fn call<'a>(
        &'a self,
        function: &Arc<dyn Function>,
        arguments: impl IntoIterator<Item = impl Operand<'a>>,
    ) -> Expr<'a> {
        let arguments = self.ids(arguments);
        self.add(|graph| {
            let known = graph.functions().iter().position(|other| Arc::ptr_eq(other, function));
            let index = known.unwrap_or_else(|| graph.add_function(function.clone()));
            graph.call(index, &arguments)
        })
    }

    /// Keeps `body` inside `bounds`, and returns the constraint's index.
    pub fn constraint(&self, body: Expr<'_>, bounds: Bounds) -> usize {
        let id = body.into_expr(self).id;
        self.model.borrow_mut().add_constraint(bounds, [], Some(id))
    }

    /// Adds a constraint with a name for reports.
    pub fn named_constraint(&self, name: &str, body: Expr<'_>, bounds: Bounds) -> usize {
        let index = self.constraint(body, bounds);
        let mut model = self.model.borrow_mut();
        let names = model.constraint_names_mut();
        (names.len()..index).map(|_| "").chain([name]).for_each(|name| names.push(name));
        index
    }

    /// Sets an objective to minimise.
    pub fn minimize(&self, objective: Expr<'_>) {
        let id = objective.into_expr(self).id;
        self.model.borrow_mut().set_objective(Sense::Minimize, [], Some(id));
    }

    /// Sets an objective to maximise.
    pub fn maximize(&self, objective: Expr<'_>) {
        self.minimize(objective);
        self.model.borrow_mut().set_sense(Sense::Maximize);
    }

    /// The finished model.
    pub fn finish(self) -> Model {
        self.model.into_inner()
    }

    /// The model so far. The builder stays, and so its expressions can still be used to read a solution.
    pub fn build(&self) -> Model {
        self.model.borrow().clone()
    }

    fn ids<'a>(&'a self, operands: impl IntoIterator<Item = impl Operand<'a>>) -> Vec<NodeId> {
        operands.into_iter().map(|operand| operand.into_expr(self).id).collect()
    }

    fn add(&self, node: impl FnOnce(&mut Graph) -> NodeId) -> Expr<'_> {
        Expr { builder: self, id: node(self.model.borrow_mut().graph_mut()) }
    }
}

macro_rules! unary_methods {
    ($($method:ident $op:ident),*) => {$(
        #[doc = concat!("Applies [`Op::", stringify!($op), "`].")]
        pub fn $method(self) -> Self {
            self.unary(Op::$op)
        }
    )*};
}

macro_rules! binary_methods {
    ($($method:ident $op:ident),*) => {$(
        #[doc = concat!("Applies [`Op::", stringify!($op), "`].")]
        pub fn $method(self, other: impl Operand<'a>) -> Self {
            self.binary(Op::$op, other)
        }
    )*};
}

impl<'a> Expr<'a> {
    unary_methods!(abs Abs, sqrt Sqrt, exp Exp, ln Log, log10 Log10, sin Sin, cos Cos, tan Tan, asin Asin, acos Acos);
    unary_methods!(atan Atan, sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh, erf Erf);
    binary_methods!(pow Pow, atan2 Atan2, lt Lt, le Le, gt Gt, ge Ge);

    /// Raises to an integer power.
    pub fn powi(self, exponent: i32) -> Self {
        self.pow(f64::from(exponent))
    }

    /// The lesser of the two.
    pub fn min(self, other: impl Operand<'a>) -> Self {
        self.builder.apply(Op::Min, [self, other.into_expr(self.builder)])
    }

    /// The greater of the two.
    pub fn max(self, other: impl Operand<'a>) -> Self {
        self.builder.apply(Op::Max, [self, other.into_expr(self.builder)])
    }

    /// `then` where this condition holds and `otherwise` elsewhere. The branch not taken may be undefined.
    pub fn if_else(self, then: impl Operand<'a>, otherwise: impl Operand<'a>) -> Self {
        self.builder.apply(Op::If, [self, then.into_expr(self.builder), otherwise.into_expr(self.builder)])
    }

    /// This expression's node in the finished model.
    pub fn id(self) -> NodeId {
        self.id
    }

    fn unary(self, op: Op) -> Self {
        self.builder.add(|graph| graph.unary(op, self.id))
    }

    fn binary(self, op: Op, other: impl Operand<'a>) -> Self {
        let other = other.into_expr(self.builder);
        self.builder.add(|graph| graph.binary(op, self.id, other.id))
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Expr").field(&self.id.index()).finish()
    }
}

impl ops::Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Op::Neg)
    }
}

macro_rules! arithmetic {
    ($($op:ident $method:ident $assign:ident $assign_method:ident),*) => {$(
        impl<'a, T: Operand<'a>> ops::$op<T> for Expr<'a> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(Op::$op, other)
            }
        }

        impl<'a> ops::$op<Expr<'a>> for f64 {
            type Output = Expr<'a>;

            fn $method(self, other: Expr<'a>) -> Expr<'a> {
                other.builder.constant(self).binary(Op::$op, other)
            }
        }

        impl<'a, T: Operand<'a>> ops::$assign<T> for Expr<'a> {
            fn $assign_method(&mut self, other: T) {
                *self = self.binary(Op::$op, other);
            }
        }
    )*};
}

arithmetic!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign);
arithmetic!(Mul mul MulAssign mul_assign, Div div DivAssign div_assign);
