//! Computes pi with one function on threads or, under `mpirun` and with the `mpi` feature, on processes.

use cpre_comm::{Collective, Reduce, team};

const STRIPS: usize = 1_000_000;

fn integrate(ranks: &dyn Collective) {
    let middles = (ranks.rank()..STRIPS).step_by(ranks.size()).map(|strip| (strip as f64 + 0.5) / STRIPS as f64);
    let mut area = [middles.map(|x| 4.0 / (1.0 + x * x)).sum::<f64>() / STRIPS as f64];
    ranks.reduce(Reduce::Sum, &mut area);
    if ranks.rank() == 0 {
        println!("pi = {:.10} on {} ranks, {:?}", area[0], ranks.size(), ranks.traffic());
    }
}

fn main() {
    #[cfg(feature = "mpi")]
    if cpre_comm::Launch::detect().is_some() {
        let world = cpre_comm::World::join().expect("MPI starts");
        return integrate(&*world.ranks());
    }
    team(3, |ranks| integrate(&*ranks));
}
