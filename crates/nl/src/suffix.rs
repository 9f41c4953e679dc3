//! The number that gives a suffix's target and type, in `.nl` and `.sol` files alike.

use cpre_expr::{Suffix, SuffixTarget};

use crate::{Error, ErrorKind};

const TARGETS: [SuffixTarget; 4] =
    [SuffixTarget::Variable, SuffixTarget::Constraint, SuffixTarget::Objective, SuffixTarget::Problem];
const REAL: usize = 4;

/// A suffix of this kind with no entries yet.
pub(crate) fn empty(kind: usize, name: &[u8]) -> Suffix {
    let new = if kind & REAL == 0 { Suffix::integer } else { Suffix::real };
    new(String::from_utf8_lossy(name), TARGETS[kind % TARGETS.len()], Vec::new())
}

pub(crate) fn kind(suffix: &Suffix) -> usize {
    let target = TARGETS.iter().take_while(|&&target| target != suffix.target).count();
    if suffix.integer { target } else { target | REAL }
}

/// Refuses a name that would not read back as one field.
pub(crate) fn check_name(what: &str, name: &str) -> Result<(), Error> {
    if name.is_empty() || name.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Err(Error::new(ErrorKind::Unsupported, format!("the {what} name {name:?} is not a single word")));
    }
    Ok(())
}
