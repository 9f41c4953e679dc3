//! Functions that a model imports from outside.

use std::fmt;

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
