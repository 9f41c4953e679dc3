//! Functions that a model imports from outside.

use std::fmt;
use std::path::Path;

/// An argument of an imported function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Argument<'a> {
    /// A number.
    Real(f64),
    /// A string.
    Text(&'a str),
}

/// A function whose value and derivatives come from outside the expression graph.
///
/// Calls may come from several threads: an implementation that is not thread-safe must lock.
pub trait Function: Send + Sync {
    /// The name by which the model calls it.
    fn name(&self) -> &str;

    /// Returns the value, or NaN where it is undefined.
    ///
    /// Derivatives are with respect to the real arguments only, in their order. `gradient` has one entry for each,
    /// and `hessian` holds entry `i <= j` at `i + j (j + 1) / 2`. Both arrive zeroed, and `hessian` is asked for only
    /// together with `gradient`. Write NaN where a derivative is undefined. A function without second
    /// derivatives leaves `hessian` alone, and its model is then solved by a quasi-Newton method.
    fn call(&self, arguments: &[Argument<'_>], gradient: Option<&mut [f64]>, hessian: Option<&mut [f64]>) -> f64;

    /// As [`call`](Self::call), and told for each argument whether it `is_constant`, so that no derivative by it is
    /// used. Also returns what the function says about a failure.
    #[doc(hidden)]
    fn call_with_constants(
        &self,
        arguments: &[Argument<'_>],
        is_constant: &[bool],
        gradient: Option<&mut [f64]>,
        hessian: Option<&mut [f64]>,
    ) -> (f64, Option<String>) {
        let _ = is_constant;
        (self.call(arguments, gradient, hessian), None)
    }

    /// The file from which another process can load the function.
    #[doc(hidden)]
    fn library(&self) -> Option<&Path> {
        None
    }
}

/// What one call gave.
pub(crate) struct Reply {
    pub(crate) value: f64,
    /// In the real arguments; empty unless they were asked for.
    pub(crate) gradient: Vec<f64>,
    pub(crate) hessian: Vec<f64>,
    pub(crate) complaint: Option<String>,
}

/// Calls `function` for its derivatives up to this `order`.
pub(crate) fn ask(function: &dyn Function, arguments: &[Argument<'_>], is_constant: &[bool], order: u8) -> Reply {
    let reals = arguments.iter().filter(|argument| matches!(argument, Argument::Real(_))).count();
    let mut gradient = (order >= 1).then(|| vec![0.0; reals]);
    let mut hessian = (order >= 2).then(|| vec![0.0; reals * (reals + 1) / 2]);
    let (value, complaint) =
        function.call_with_constants(arguments, is_constant, gradient.as_deref_mut(), hessian.as_deref_mut());
    Reply { value, gradient: gradient.unwrap_or_default(), hessian: hessian.unwrap_or_default(), complaint }
}

impl fmt::Debug for dyn Function {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Strings travel through conditionals and comparisons as finite numbers with these upper bits, which no model uses.
const TEXT_TAG: u64 = 0x7FEC_9E3A;

/// The number that stands for the string with this index.
pub(crate) fn text_value(index: u32) -> f64 {
    f64::from_bits(TEXT_TAG << 32 | u64::from(index))
}

/// The argument that `value` stands for.
pub(crate) fn argument(value: f64, texts: &[Box<str>]) -> Argument<'_> {
    let bits = value.to_bits();
    let text = texts.get(bits as u32 as usize).filter(|_| bits >> 32 == TEXT_TAG);
    text.map_or(Argument::Real(value), |text| Argument::Text(text))
}
