//! Tries the candidates and keeps the best.
//!
//! Dense rows and columns go to the border first. What remains is packed by components if possible, else cut along
//! simple orders and by the multilevel partitioners. Every candidate is judged by its border in the hypergraph.

use rayon::prelude::*;

use crate::border::{self, Candidate};
use crate::components::{self, Components};
use crate::net::{Goal, Net};
use crate::random::Random;
use crate::recursion::{self, Core};
use crate::structure::{dense_columns, dense_threshold};
use crate::{Balance, Config, Effort, GraphModel, Hypergraph, Partition, Partitioner, Weights};
use crate::{multilevel, orders, sweep};

/// Below this many entries, over all tries, threads cost more than they save.
const PARALLEL_WORK: usize = 50_000;

pub(crate) fn run(config: &Config, hypergraph: &Hypergraph) -> Partition {
    let blocks = config.blocks.min(hypergraph.variables());
    if blocks <= 1 {
        return Partition::new(hypergraph, 1, vec![0; hypergraph.variables()]);
    }
    let task = Task::new(config, hypergraph, blocks);
    let mut best: Option<Candidate> = None;
    for (linking, longest) in task.peelings() {
        // A peeling is hopeless if its linking variables alone cost as much as the best border.
        if best.as_ref().is_none_or(|best| best.cost > task.linking_cost() * linking.len() as u64) {
            best = least(best.into_iter().chain(Peeled::new(&task, linking, longest).search()));
        }
    }
    let best = best.unwrap_or_else(|| border::finish(&task, vec![0; hypergraph.variables()], &[]));
    Partition::new(hypergraph, blocks, best.labels)
}

fn least(candidates: impl IntoIterator<Item = Candidate>) -> Option<Candidate> {
    candidates.into_iter().min_by(|a, b| a.score.total_cmp(&b.score))
}

/// A hypergraph with the weights and costs that a configuration gives it. Its edges are the constraints, followed
/// by the couplings if they count.
pub(crate) struct Task<'a> {
    pub(crate) config: &'a Config,
    hypergraph: &'a Hypergraph,
    pub(crate) degrees: Vec<u32>,
    pub(crate) weights: Vec<u32>,
    pub(crate) goal: Goal,
    entries: usize,
}

impl<'a> Task<'a> {
    fn new(config: &'a Config, hypergraph: &'a Hypergraph, blocks: usize) -> Self {
        let couplings = if config.objective_coupling { &hypergraph.couplings.items[..] } else { &[] };
        let mut degrees = vec![0u32; hypergraph.variables()];
        hypergraph.constraints.items.iter().chain(couplings).for_each(|&variable| degrees[variable as usize] += 1);
        let (weights, evenness): (Vec<u32>, _) = match config.balance {
            Balance::Variables => (vec![1; degrees.len()], 1e-9),
            Balance::Work => (degrees.iter().map(|&degree| 2 + degree.min(100)).collect(), 10.0),
        };
        let total: u64 = weights.iter().map(|&weight| u64::from(weight)).sum();
        let goal = Goal { blocks, capacity: capacity(total, blocks, config.imbalance), evenness };
        let entries = hypergraph.constraints.items.len() + couplings.len();
        Self { config, hypergraph, degrees, weights, goal, entries }
    }

    pub(crate) fn is_quick(&self) -> bool {
        self.config.effort == Effort::Quick
    }

    pub(crate) fn edges(&self) -> usize {
        self.hypergraph.constraints() + if self.config.objective_coupling { self.hypergraph.couplings.len() } else { 0 }
    }

    #[inline]
    pub(crate) fn pins(&self, edge: usize) -> &[u32] {
        match edge.checked_sub(self.hypergraph.constraints()) {
            None => self.hypergraph.constraints.get(edge),
            Some(coupling) => self.hypergraph.couplings.get(coupling),
        }
    }

    fn is_linear(&self, edge: usize) -> bool {
        self.hypergraph.linear.get(edge) == Some(&true)
    }

    pub(crate) fn cost(&self, edge: usize) -> u32 {
        if self.is_linear(edge) { 1 } else { self.linking_cost() as u32 }
    }

    /// A linking variable costs as much as a nonlinear global constraint.
    pub(crate) fn linking_cost(&self) -> u64 {
        match self.config.weights {
            Weights::Unit => 1,
            Weights::PreferLinear => 3,
        }
    }

    /// What to put in the border from the start: some linking variables, and the edges longer than some length.
    fn peelings(&self) -> Vec<(Vec<usize>, usize)> {
        let variables = self.degrees.len();
        let above = |degree| if self.config.linking { dense_columns(&self.degrees, degree) } else { Vec::new() };
        let longest = (0..self.edges()).map(|edge| self.pins(edge).len()).max().unwrap_or(0);
        let sparse = dense_threshold(self.entries, self.edges(), variables).min(longest);
        let mut peelings = vec![(above(dense_threshold(self.entries, variables, self.edges())), sparse)];
        if !self.is_quick() {
            for other in [(above((3 * self.entries / variables).max(3)), sparse), (Vec::new(), longest)] {
                if !peelings.contains(&other) {
                    peelings.push(other);
                }
            }
        }
        peelings
    }
}

/// The heaviest block allowed. It meets the stated limit whether the share or the product is rounded up.
fn capacity(total: u64, blocks: usize, imbalance: f64) -> u64 {
    let share = total.div_ceil(blocks as u64);
    let product = ((1.0 + imbalance) * total as f64 / blocks as f64 - 1e-9).ceil();
    (product.min((1.0 + imbalance) * share as f64) as u64).clamp(share, total)
}

/// A task without its dense rows and columns. Linking variables remain as vertices without weight or edges.
struct Peeled<'a> {
    task: &'a Task<'a>,
    linking: Vec<usize>,
    net: Net,
    linear: Vec<bool>,
}

impl<'a> Peeled<'a> {
    fn new(task: &'a Task<'a>, linking: Vec<usize>, longest: usize) -> Self {
        let mut weights = task.weights.clone();
        linking.iter().for_each(|&variable| weights[variable] = 0);
        let (mut net, mut linear) = (Net::default(), Vec::with_capacity(task.edges()));
        net.edges.items.reserve(task.entries);
        net.edges.starts.reserve(task.edges());
        for edge in (0..task.edges()).filter(|&edge| task.pins(edge).len() <= longest) {
            if net.push(task.pins(edge).iter().copied().filter(|&pin| weights[pin as usize] > 0), task.cost(edge)) {
                linear.push(task.is_linear(edge));
            }
        }
        net.weights = weights;
        Self { task, linking, net, linear }
    }

    fn finish(&self, labels: Vec<u32>) -> Candidate {
        border::finish(self.task, labels, &self.linking)
    }

    fn search(&self) -> Option<Candidate> {
        let (task, goal) = (self.task, self.task.goal);
        let components = self.components(|_| true);
        let packed = components::pack(&components.weights(&self.net.weights), goal);
        let packed = packed.map(|labels| components.expand(&labels));
        let fills_all = |labels: &Vec<u32>| !goal.loads(&self.net.weights, labels).contains(&0);
        let packed = packed.filter(fills_all).map(|labels| self.finish(labels));
        if packed.is_some() && (task.is_quick() || self.net.edges.len() == task.edges()) {
            return packed;
        }
        let auto = task.config.partitioner == Partitioner::Auto;
        let ordered = if auto { self.best_ordered() } else { None };
        if auto && task.is_quick() {
            return ordered.map(|labels| self.finish(labels));
        }
        least(packed.into_iter().chain(self.multilevel(ordered)))
    }

    fn components(&self, keep: impl Fn(usize) -> bool) -> Components {
        let edges = self.net.edges.iter().enumerate().filter(|&(edge, _)| keep(edge));
        Components::of(self.net.vertices(), edges.map(|(_, pins)| pins.iter().copied()))
    }

    /// The best of the cheap candidates. A quick search stops at the first one that is as good as a square grid's.
    fn best_ordered(&self) -> Option<Vec<u32>> {
        let (net, goal) = (&self.net, self.task.goal);
        let along = |order: Vec<u32>| sweep::split(net, &order, goal);
        let candidates: [&dyn Fn() -> Option<Vec<u32>>; 7] = [
            &|| self.between_clusters(|edge| self.linear[edge]),
            &|| self.between_clusters(|edge| net.edges.get(edge).len() == 2),
            &|| along(orders::by_edges(net)),
            &|| along(orders::periodic(net)?),
            &|| along(orders::natural(net)),
            &|| along(orders::breadth_first(net)),
            &|| (goal.blocks > 3).then(|| recursion::split(net, self.even_goal(), &mut bisect_by_levels)),
        ];
        let good = 2 * self.task.linking_cost() * (net.vertices() * (goal.blocks - 1)).isqrt() as u64;
        let good = good.min(net.costs.len() as u64 * (goal.blocks as u64 - 1) / 20);
        let mut best: Option<(u64, Vec<u32>)> = None;
        for labels in candidates.iter().filter_map(|candidate| candidate()) {
            let cut = net.cut(&labels);
            if best.as_ref().is_none_or(|(least, _)| cut < *least) {
                best = Some((cut, labels));
            }
            if self.task.is_quick() && cut <= good {
                break;
            }
        }
        best.map(|(_, labels)| labels)
    }

    /// Cuts only `weak` edges, if the others leave clusters that fit a block: the periods of a multi-period model.
    fn between_clusters(&self, weak: impl Fn(usize) -> bool) -> Option<Vec<u32>> {
        let count = (0..self.net.edges.len()).filter(|&edge| weak(edge)).count();
        if count == 0 || count == self.net.edges.len() {
            return None;
        }
        let clusters = self.components(|edge| !weak(edge));
        let too_heavy = |weight: &u64| *weight > self.task.goal.capacity;
        if clusters.count * 4 > self.net.vertices() || clusters.weights(&self.net.weights).iter().any(too_heavy) {
            return None;
        }
        let quotient = self.net.contract(&clusters.of_vertex, clusters.count);
        let orders = [orders::breadth_first(&quotient), orders::natural(&quotient)];
        let splits = orders.iter().filter_map(|order| sweep::split(&quotient, order, self.task.goal));
        splits.min_by_key(|labels| quotient.cut(labels)).map(|labels| clusters.expand(&labels))
    }

    /// The goal for methods that spend all the imbalance they are given, which is right only when counting variables.
    fn even_goal(&self) -> Goal {
        let goal = self.task.goal;
        match self.task.config.balance {
            Balance::Variables => goal,
            Balance::Work => {
                Goal { capacity: goal.capacity.min(capacity(self.net.total_weight(), goal.blocks, 0.03)), ..goal }
            }
        }
    }

    /// The best of the seeded tries, and of `ordered` before and after improvement.
    fn multilevel(&self, ordered: Option<Vec<u32>>) -> Option<Candidate> {
        let (config, goal) = (self.task.config, self.even_goal());
        let core = Core::of(&self.net, goal);
        let work = (core.net.edges.items.len() + core.net.vertices()) * (goal.blocks.ilog2() as usize + 1);
        let tries =
            config.tries.unwrap_or(if self.task.is_quick() { 1 } else { (2_000_000 / (work + 1)).clamp(2, 32) });

        let mut starts: Vec<Start> = ordered.iter().map(|labels| Start::Given(core.restrict(labels))).collect();
        if config.partitioner != Partitioner::Metis {
            starts.extend((0..tries).map(|_| Start::Native));
        }
        #[cfg(feature = "metis")]
        if config.partitioner != Partitioner::Native {
            let count = if config.partitioner == Partitioner::Auto { tries.div_ceil(4) } else { tries };
            starts.extend((0..count).map(|_| Start::Metis));
        }

        let graph = std::sync::OnceLock::new();
        let graph = || graph.get_or_init(|| core.net.pairs());
        let native_net = || if config.model == GraphModel::Graph { graph() } else { &core.net };
        let rounds = if self.task.is_quick() { 1 } else { 3 };
        let attempt = |(number, start): (usize, &Start)| {
            let random = &mut Random::new(Random::new(config.seed).next() ^ number as u64);
            let mut labels = match start {
                Start::Given(labels) => labels.clone(),
                Start::Native => multilevel::partition(native_net(), goal, random),
                #[cfg(feature = "metis")]
                Start::Metis => crate::metis::partition(graph(), goal, random.next())
                    .unwrap_or_else(|| multilevel::partition(graph(), goal, random)),
            };
            multilevel::improve(native_net(), &mut labels, goal, rounds, random);
            (self.finish(core.complete(&labels, goal)), number)
        };
        let order =
            |a: &(Candidate, usize), b: &(Candidate, usize)| a.0.score.total_cmp(&b.0.score).then(a.1.cmp(&b.1));
        let best = if starts.len() > 1 && work * starts.len() >= PARALLEL_WORK {
            starts.par_iter().enumerate().map(attempt).min_by(order)
        } else {
            starts.iter().enumerate().map(attempt).min_by(order)
        };
        least(ordered.map(|labels| self.finish(labels)).into_iter().chain(best.map(|(candidate, _)| candidate)))
    }
}

/// Where one try gets its first labelling.
enum Start {
    Given(Vec<u32>),
    Native,
    #[cfg(feature = "metis")]
    Metis,
}

/// Splits breadth-first levels in proportion to the capacities.
fn bisect_by_levels(net: &Net, capacities: [u64; 2]) -> recursion::Sides {
    let first = net.total_weight() as f64 * capacities[0] as f64 / (capacities[0] + capacities[1]) as f64;
    let (mut sides, mut before) = (vec![0; net.vertices()], 0.0);
    for vertex in orders::breadth_first(net) {
        sides[vertex as usize] = u8::from(before >= first);
        before += f64::from(net.weights[vertex as usize]);
    }
    sides
}
