//! Finds out whether a model's imported functions give second derivatives.

use crate::differences::off_start;
use crate::graph::{Node, NodeId};
use crate::model::Model;

/// The calls of each function that are tried.
const TRIALS: usize = 8;

impl Model {
    /// False if some imported function shows, at two points near the start, that it has no second derivatives:
    /// it gives NaN for them in every call that has a gradient, or leaves them zero although its gradient changes.
    #[doc(hidden)]
    pub fn imports_have_hessians(&self) -> bool {
        let graph = self.graph();
        if graph.functions().is_empty() {
            return true;
        }
        let values = [0.01, 0.0101].map(|share| {
            let inside = self
                .start()
                .iter()
                .zip(self.variable_bounds())
                .map(|(&start, &bounds)| off_start(start, bounds, share));
            graph.evaluate(&inside.collect::<Vec<_>>())
        });
        (0..graph.functions().len()).all(|index| {
            // Whether one call gives second derivatives, if it can tell.
            let trial = |call: NodeId| {
                let [first, other] = values.each_ref().map(|values| {
                    let operands: Vec<_> = graph.operands(call).iter().map(|id| values[id.index()]).collect();
                    graph.ask(call, &operands, 2).map(|reply| (reply.gradient, reply.hessian))
                });
                let ((gradient, hessian), (other_gradient, other_hessian)) = first.zip(other)?;
                let second = || hessian.iter().chain(&other_hessian);
                let is_defined = gradient.iter().chain(&other_gradient).all(|slope| slope.is_finite());
                let is_given = second().any(|entry| entry.is_finite() && *entry != 0.0);
                let is_needed = gradient != other_gradient || second().any(|entry| entry.is_nan());
                (is_defined && (is_given || is_needed)).then_some(is_given)
            };
            let calls = graph.ids().filter(|&id| matches!(graph.node(id), Node::Call(called, _) if called == index));
            calls.take(TRIALS).filter_map(trial).reduce(|a, b| a || b).unwrap_or(true)
        })
    }
}
