use cpre_partition::{Config, Error, Hypergraph, Partition};

use crate::{chain, hypergraph};

#[test]
fn a_saved_partition_reads_back_also_from_windows() {
    let chain = chain(6);
    let partition = Partition::from_labels(&chain, [Some(7), Some(7), None, Some(3), Some(3), Some(9)]).unwrap();
    assert_eq!((partition.blocks(), partition.variable_block(0)), (3, Some(1)));
    assert_eq!((partition.global_constraints(), partition.linking_variables()), (&[4][..], &[2][..]));
    assert_eq!(partition.r_global(), 0.2);
    let windows = format!("\u{feff}{}\r\n", partition.to_json().replace(',', ",\r\n"));
    assert_eq!(Partition::from_json(&windows, &chain), Ok(partition));
}

#[test]
fn a_file_that_does_not_fit_is_refused_with_the_reason() {
    let cases = [
        ("", "line 1"),
        (r#"{"version":2,"variable_block":"other"}"#, "version 2"),
        (r#"{"version":1}"#, "variable_block"),
        (r#"{"version":1,"variable_block":[0,-1,1]}"#, "-1"),
        (r#"{"version":1,"variable_block":[0,1]}"#, "it has 2 variables and the model has 3"),
        (r#"{"version":1,"variable_block":[null,null,null]}"#, "every variable is linking"),
        (r#"{"version":1,"blocks":2,"variable_block":[0,1,2]}"#, "variable 2 is in block 2"),
        (r#"{"version":1,"variable_block":[0,0,1],"global_constraints":[0]}"#, "constraint 1 joins several blocks"),
        (r#"{"version":1,"variable_block":[0,0,1],"global_constraints":[1,5]}"#, "lists constraint 5"),
    ];
    for (text, reason) in cases {
        let message = Partition::from_json(text, &chain(3)).unwrap_err().to_string();
        assert!(message.contains(reason), "{text}: {message}");
    }
}

#[test]
fn validation_notices_another_model_of_the_same_size() {
    let partition = Partition::from_labels(&chain(3), [Some(0), Some(0), Some(1)]).unwrap();
    assert_eq!(partition.validate(&chain(3)), Ok(()));
    assert!(matches!(partition.validate(&hypergraph(3, [vec![0, 2], vec![1, 2]])), Err(Error::Mismatch(_))));
    assert!(matches!(partition.validate(&chain(4)), Err(Error::Mismatch(_))));
}

#[test]
fn bad_edges_and_settings_are_errors() {
    let mut small = chain(3);
    assert!(small.push_constraint([3, 0]).is_err() && small.push_coupling([1, 9]).is_err());
    assert_eq!(small, chain(3));
    assert!(Hypergraph::from_compressed(3, vec![0, 2], vec![1, 1]).is_err());
    for config in [Config::new(0), Config::new(2).imbalance(f64::NAN), Config::new(2).tries(0)] {
        assert!(matches!(config.partition(&small), Err(Error::Setting(_))));
    }
}
