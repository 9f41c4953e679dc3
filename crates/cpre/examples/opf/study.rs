//! A whole model: one state of a network, or many that ramp limits tie together. The solver finds them as blocks.

use std::f64::consts::PI;

use cpre::{Bounds, Builder, Model};

use crate::flow::{Conditions, State, add_state};
use crate::matpower::Network;

/// Between two states, a generator may change its output by this share of its largest.
const RAMP: f64 = 0.1;
/// The load at the bottom of the daily curve.
const LOWEST_LOAD: f64 = 0.8;

#[derive(Clone, Copy)]
pub(crate) enum Study {
    /// The least total cost over so many periods of a daily load curve. One period is the plain optimal power flow.
    Periods(usize),
    /// The least mean cost over the base case and so many outages of single branches.
    Outages(usize),
}

pub(crate) fn build(network: &Network, study: Study) -> Result<Model, String> {
    let builder = Builder::new();
    let add = |load: f64, outage: Option<usize>| add_state(&builder, network, Conditions { load, outage });
    match study {
        Study::Periods(count) => {
            let load = |period: usize| 1.0 - (1.0 - LOWEST_LOAD) * (PI * period as f64 / count as f64).sin().powi(2);
            let states: Vec<State> = (0..count).map(|period| add(load(period), None)).collect();
            states.windows(2).for_each(|pair| limit_ramps(&builder, network, &pair[0], &pair[1]));
            builder.minimize(builder.sum(states.iter().map(|state| state.cost)));
        }
        Study::Outages(count) => {
            let safe: Vec<usize> = (0..network.branches.len()).filter(|&k| stays_connected(network, k)).collect();
            if safe.is_empty() {
                return Err("every outage would split the network".to_owned());
            }
            let outages = (0..count).map(|k| Some(safe[k * safe.len() / count]));
            let states: Vec<State> = [None].into_iter().chain(outages).map(|outage| add(1.0, outage)).collect();
            states[1..].iter().for_each(|after| limit_ramps(&builder, network, &states[0], after));
            builder.minimize(builder.sum(states.iter().map(|state| state.cost)) / states.len() as f64);
        }
    }
    Ok(builder.finish())
}

fn limit_ramps<'a>(builder: &'a Builder, network: &Network, before: &State<'a>, after: &State<'a>) {
    for ((generator, &before), &after) in network.generators.iter().zip(&before.dispatch).zip(&after.dispatch) {
        let Bounds { lower, upper } = generator.output[0];
        if upper > lower {
            let limit = RAMP * upper.abs().max(lower.abs());
            builder.constraint(after - before, Bounds::new(-limit, limit));
        }
    }
}

/// Whether all buses are still connected without the branch `outage`.
fn stays_connected(network: &Network, outage: usize) -> bool {
    let mut parents: Vec<usize> = (0..network.buses.len()).collect();
    let mut islands = parents.len();
    for (_, branch) in network.branches.iter().enumerate().filter(|&(k, _)| k != outage) {
        let [from, to] = branch.buses.map(|mut bus| {
            while parents[bus] != bus {
                parents[bus] = parents[parents[bus]];
                bus = parents[bus];
            }
            bus
        });
        parents[from] = to;
        islands -= usize::from(from != to);
    }
    islands == 1
}
