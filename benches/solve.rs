//! Whole solves of a model in memory, with the default method and as one block.

use cpre_al::{Method, Options, Status};
use cpre_benches::{CAMSHAPE, DISPATCH, HEAT, KINETICS};
use criterion::{BenchmarkId, Criterion, SamplingMode};

fn solve(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("solve");
    group.sampling_mode(SamplingMode::Flat);
    for case in [HEAT, DISPATCH, KINETICS, CAMSHAPE] {
        let model = case.load();
        for method in [Method::Auto, Method::Whole] {
            let mut options = Options::default();
            options.method = method;
            group.bench_function(BenchmarkId::new(method.name(), case.name()), |bencher| {
                // The time of a failure would mean nothing.
                bencher.iter(|| assert_eq!(cpre_al::solve(&model, &options, &()).unwrap().status, Status::Optimal));
            });
        }
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    solve(&mut criterion);
    criterion.final_summary();
}
