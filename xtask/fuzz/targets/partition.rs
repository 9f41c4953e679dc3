//! Partition files, read against a chain of six variables.
#![no_main]

use cpre_partition::{Hypergraph, Partition};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut chain = Hypergraph::new(6);
    (0..5).for_each(|link| _ = chain.push_constraint([link, link + 1]).unwrap());
    match Partition::from_json(text, &chain) {
        Ok(partition) => {
            partition.validate(&chain).unwrap();
            assert_eq!(Partition::from_json(&partition.to_json(), &chain).unwrap().to_json(), partition.to_json());
        }
        Err(error) => cpre_fuzz::check_error(error),
    }
});
