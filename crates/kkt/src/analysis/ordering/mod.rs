//! The fill-reducing order.
//!
//! Dense and border vertices are set aside. What remains falls into components, which are ordered one by one;
//! components with the same graph share one ordering. The vertices set aside follow, ordered on the graph that
//! the components leave behind.

#[cfg(feature = "metis")]
mod metis;
mod min_fill;

use std::collections::HashMap;

use rustc_hash::FxBuildHasher;

use self::min_fill::MinFill;
use super::NONE;
use super::graph::{Graph, Groups};

/// When a vertex is eliminated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    First,
    /// After all components.
    Last,
    /// Not by this rank alone: the vertex is shared.
    Never,
}

/// How much time the ordering may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Quick,
    /// As much as a few dozen factorisations repay.
    Repaid,
}

/// The degree above which a vertex would make the greedy ordering quadratic.
pub(super) fn dense_degree(graph: &Graph) -> usize {
    let outright = (10.0 * (graph.len() as f64).sqrt()).max(40.0) as usize;
    let suspect = (10 * graph.adjacent.len() / graph.len().max(1)).max(200);
    let between = (0..graph.len()).map(|v| graph.degree(v)).filter(|&degree| degree > suspect && degree <= outright);
    if between.map(|degree| degree * degree).sum::<usize>() > 50 * graph.adjacent.len() { suspect } else { outright }
}

/// Orders the vertices that are not `Stage::Never`.
pub(super) fn order(graph: &Graph, stage: &[Stage], effort: Effort) -> Vec<u32> {
    let (component, count) = components(graph, stage);
    let groups = Groups::new(&component, count);
    let mut orderer = Orderer { min_fill: MinFill::default(), effort };
    let mut extractor =
        Extractor { graph, dense: dense_degree(graph), local: vec![NONE; graph.len()], halo: Vec::new() };
    let mut known: HashMap<(Graph, usize), Vec<u32>, FxBuildHasher> = HashMap::default();
    let mut key = (Graph::empty(), 0);
    let mut order = Vec::with_capacity(graph.len());
    for members in (0..count).map(|c| groups.get(c)) {
        if members.len() <= 2 {
            let start = order.len();
            order.extend(members);
            order[start..].sort_by_key(|&v| graph.degree(v as usize));
            continue;
        }
        extractor.extract(members, &mut key.0);
        key.1 = members.len();
        if let Some(local) = known.get(&key) {
            order.extend(local.iter().map(|&v| members[v as usize]));
            continue;
        }
        let local = orderer.order(&key.0, members.len());
        order.extend(local.iter().map(|&v| members[v as usize]));
        known.insert(std::mem::replace(&mut key, (Graph::empty(), 0)), local);
    }

    let with_stage = |wanted| (0..graph.len() as u32).filter(move |&v| stage[v as usize] == wanted);
    let mut late: Vec<u32> = with_stage(Stage::Last).collect();
    let interior = late.len();
    if interior <= 8 {
        order.extend(late);
        return order;
    }
    late.extend(with_stage(Stage::Never));
    let mut local = Vec::new();
    orderer.min_fill.order(&remainder(graph, &late, &component, count), interior, &mut local);
    order.extend(local.iter().map(|&v| late[v as usize]));
    order
}

/// Labels the connected components of the `Stage::First` vertices.
fn components(graph: &Graph, stage: &[Stage]) -> (Vec<u32>, usize) {
    let (mut label, mut count, mut stack) = (vec![NONE; graph.len()], 0, Vec::new());
    for seed in 0..graph.len() {
        if label[seed] != NONE || stage[seed] != Stage::First {
            continue;
        }
        label[seed] = count;
        stack.push(seed as u32);
        while let Some(v) = stack.pop() {
            for &u in graph.neighbours(v as usize) {
                if label[u as usize] == NONE && stage[u as usize] == Stage::First {
                    label[u as usize] = count;
                    stack.push(u);
                }
            }
        }
        count += 1;
    }
    (label, count as usize)
}

/// The graph of the `late` vertices, followed by one element for each component.
fn remainder(graph: &Graph, late: &[u32], component: &[u32], count: usize) -> Graph {
    let mut local = vec![NONE; graph.len()];
    for (new, &v) in late.iter().enumerate() {
        local[v as usize] = new as u32;
    }
    let (mut result, mut seen) = (Graph::empty(), vec![NONE; count]);
    let (mut touched, mut toucher) = (Vec::new(), Vec::new());
    for (new, &v) in late.iter().enumerate() {
        let neighbours = graph.neighbours(v as usize);
        for c in neighbours.iter().map(|&u| component[u as usize]).filter(|&c| c != NONE) {
            if std::mem::replace(&mut seen[c as usize], v) != v {
                result.adjacent.push(late.len() as u32 + c);
                touched.push(c);
                toucher.push(new as u32);
            }
        }
        result.adjacent.extend(neighbours.iter().map(|&u| local[u as usize]).filter(|&u| u != NONE));
        result.finish_vertex(graph.weight[v as usize]);
    }
    let elements = Groups::new(&touched, count);
    for c in 0..count {
        result.adjacent.extend(elements.get(c).iter().map(|&k| toucher[k as usize]));
        result.finish_vertex(0);
    }
    result
}

/// Copies components out of the graph, each followed by its halo: its neighbours, except the dense ones.
struct Extractor<'a> {
    graph: &'a Graph,
    dense: usize,
    local: Vec<u32>,
    halo: Vec<u32>,
}

impl Extractor<'_> {
    fn extract(&mut self, members: &[u32], into: &mut Graph) {
        let graph = self.graph;
        into.clear();
        for (new, &v) in members.iter().enumerate() {
            self.local[v as usize] = new as u32;
        }
        for &v in members {
            for &u in graph.neighbours(v as usize) {
                if self.local[u as usize] == NONE {
                    if graph.degree(u as usize) > self.dense {
                        continue;
                    }
                    self.local[u as usize] = (members.len() + self.halo.len()) as u32;
                    self.halo.push(u);
                }
                into.adjacent.push(self.local[u as usize]);
            }
            into.finish_vertex(graph.weight[v as usize]);
        }
        for &v in &self.halo {
            let inside = graph.neighbours(v as usize).iter().map(|&u| self.local[u as usize]);
            into.adjacent.extend(inside.filter(|&u| (u as usize) < members.len()));
            into.finish_vertex(graph.weight[v as usize]);
        }
        for &v in members.iter().chain(&self.halo) {
            self.local[v as usize] = NONE;
        }
        self.halo.clear();
    }
}

struct Orderer {
    min_fill: MinFill,
    effort: Effort,
}

impl Orderer {
    /// Orders one component by the best of the methods that are worth their time.
    fn order(&mut self, graph: &Graph, interior: usize) -> Vec<u32> {
        let mut best = Vec::with_capacity(interior);
        let flops = self.min_fill.order(graph, interior, &mut best);
        #[cfg(feature = "metis")]
        if self.effort == Effort::Repaid
            && flops > 5000.0 * graph.adjacent.len() as f64
            && let Some(other) = metis::order(graph, interior)
            && exact_flops(graph, &other) < exact_flops(graph, &best)
        {
            best = other;
        }
        best
    }
}

fn exact_flops(graph: &Graph, order: &[u32]) -> f64 {
    let whole: Vec<u32> = order.iter().copied().chain(order.len() as u32..graph.len() as u32).collect();
    super::etree::EliminationTree::new(graph, &whole).flops(order.len())
}
