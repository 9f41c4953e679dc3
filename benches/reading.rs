//! From a file's bytes to a model: text and binary `.nl`, and the AMPL source.

use criterion::{BenchmarkId, Criterion, Throughput};

fn reading(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("reading");
    for case in cpre_benches::ALL {
        let model = case.load();
        for (format, binary) in [("text", false), ("binary", true)] {
            let (bytes, _) = cpre_nl::Writer::new().binary(binary).to_bytes(&model).unwrap();
            group.throughput(Throughput::Bytes(bytes.len() as u64));
            group.bench_function(BenchmarkId::new(format, case.name()), |bencher| {
                bencher.iter(|| cpre_nl::Reader::new().read_bytes(&bytes).unwrap());
            });
        }
    }
    group.finish();

    let mut group = criterion.benchmark_group("translating");
    for case in cpre_benches::ALL {
        group.bench_function(case.name(), |bencher| bencher.iter(|| case.load()));
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    reading(&mut criterion);
    criterion.final_summary();
}
