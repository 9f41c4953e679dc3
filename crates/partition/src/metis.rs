//! METIS on the graph model.

use metis::{Graph, Idx, option};

use crate::net::{Goal, Net};

/// One seeded try on `pairs`, whose edges all have two vertices. `None` if METIS cannot take or split the graph.
pub(crate) fn partition(pairs: &Net, goal: Goal, seed: u64) -> Option<Vec<u32>> {
    let total = pairs.total_weight();
    let total_cost: u64 = pairs.costs.iter().map(|&cost| u64::from(cost)).sum();
    // METIS sums weights in its index type, and prints to standard output when it runs out of vertices.
    let heaviest = u64::from(pairs.weights.iter().copied().max()?);
    if total.max(2 * total_cost) > Idx::MAX as u64 / 2 || total < 4 * heaviest * goal.blocks as u64 {
        return None;
    }
    let incidence = pairs.incidence();
    let starts: Vec<Idx> = incidence.starts.iter().map(|&start| start as Idx).collect();
    let costs: Vec<Idx> = incidence.items.iter().map(|&edge| pairs.costs[edge as usize] as Idx).collect();
    let weights: Vec<Idx> = pairs.weights.iter().map(|&weight| weight as Idx).collect();
    let mut neighbours = Vec::with_capacity(costs.len());
    for (vertex, edges) in incidence.iter().enumerate() {
        let ends = edges.iter().map(|&edge| pairs.edges.get(edge as usize));
        neighbours.extend(ends.map(|ends| (ends[0] ^ ends[1] ^ vertex as u32) as Idx));
    }
    let room = (goal.capacity as f64 * goal.blocks as f64 / total as f64 - 1.0).clamp(0.001, 0.5);
    let graph = Graph::new(1, goal.blocks as Idx, &starts, &neighbours)
        .ok()?
        .set_vwgt(&weights)
        .set_adjwgt(&costs)
        .set_option(option::Seed((seed >> 34) as Idx))
        .set_option(option::UFactor((1000.0 * room) as Idx));
    let mut labels = vec![0; pairs.vertices()];
    cpre_metis::isolated(|| graph.part_kway(&mut labels)).ok()?;
    Some(labels.into_iter().map(|label| label as u32).collect())
}
