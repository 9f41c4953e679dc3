//! One block's subproblem, equations (3.1) and (3.2) of Xu and Chen: its variables and constraints, the global
//! constraints it touches, and how it is solved.

use super::native::Native;
use super::task::{Outline, Step, Task};

/// A block, with its native solver once that has been needed.
pub(super) struct Block {
    pub(super) outline: Outline,
    native: Option<Box<Native>>,
    /// Whether it is the only work of its rank in a wave, and so may use threads itself.
    alone: bool,
}

impl Block {
    pub(super) fn new(outline: Outline, alone: bool) -> Self {
        Self { outline, native: None, alone }
    }

    /// Solves the subproblem. An error ends the whole solve.
    pub(super) fn solve(&mut self, task: &Task) -> Result<Step, String> {
        if let Some(subsolver) = &task.options.subsolver {
            return self.outline.delegate(task, subsolver.as_ref());
        }
        let native = match &mut self.native {
            Some(native) => native,
            empty => {
                empty.insert(Box::new(Native::new(&self.outline, task, self.alone).map_err(|error| error.to_string())?))
            }
        };
        if native.budget == 0 {
            return Err("its iterations are spent".into());
        }
        Ok(native.solve(&self.outline, task))
    }

    /// Frees the solver of a block that will not be solved again.
    pub(super) fn release(&mut self) {
        self.native = None;
    }
}
