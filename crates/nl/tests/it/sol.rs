//! `.sol` files.

use cpre_expr::{Suffix, SuffixTarget};
use cpre_nl::{Reader, Solution};
use fastrand::Rng;

use crate::support::{SAMPLE, mutate};

fn sample() -> Solution {
    let mut solution = Solution::new("cpre: solved\nin 3 steps", 0, vec![0.1 + 0.2, -0.0, 1e-300], vec![2.0]);
    solution.suffixes.push(Suffix::real("ipopt_zL_out", SuffixTarget::Variable, vec![(2, 0.5)]));
    solution.suffixes.push(Suffix::integer("basis", SuffixTarget::Constraint, vec![(0, -3.0)]));
    solution
}

/// [`sample`] as the AMPL Solver Library writes it in binary.
fn binary_sample() -> Vec<u8> {
    let integers = |values: &[i32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let reals = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let records: [&[u8]; 10] = [
        b"binary",
        b"cpre: solved",
        b"in 3 steps",
        b"",
        &[b"Options", &integers(&[3, 1, 1, 0, 1, 1, 3, 3])[..]].concat(),
        &reals(&[2.0]),
        &reals(&sample().primals),
        &integers(&[0, 0]),
        &[b"\nSuffix\n", &integers(&[4, 1, 13, 0])[..], b"ipopt_zL_out\0", &integers(&[2]), &reals(&[0.5])].concat(),
        &[b"\nSuffix\n", &integers(&[1, 1, 6, 2])[..], b"basis\0t\0", &integers(&[0, -3])].concat(),
    ];
    let framed =
        |record: &[u8]| [&integers(&[record.len() as i32]), record, &integers(&[record.len() as i32])].concat();
    records.map(framed).concat()
}

#[test]
fn the_text_is_what_clients_expect() {
    let wanted = "cpre: solved\nin 3 steps\n\nOptions\n3\n1\n1\n0\n1\n1\n3\n3\n2\n0.30000000000000004\n-0.0\n1e-300\n\
                  objno 0 0\nsuffix 4 1 13 0 0\nipopt_zL_out\n2 0.5\nsuffix 1 1 6 0 0\nbasis\n0 -3\n";
    assert_eq!(String::from_utf8(sample().to_bytes().unwrap()).unwrap(), wanted);
    let windows = format!("\u{feff}{}", wanted.replace('\n', "\r\n"));
    let with_table = wanted.replace("6 0 0\nbasis\n", "6 12 2\nbasis\n0 none\n1 low\n");
    for bytes in [wanted.as_bytes(), windows.as_bytes(), with_table.as_bytes(), &binary_sample()] {
        assert_eq!(Solution::from_bytes(bytes).unwrap(), sample());
    }
}

#[test]
fn a_message_cannot_end_itself_early() {
    let bytes = Solution::new("a\n\nOptions\nb", 0, vec![], vec![]).to_bytes().unwrap();
    assert!(bytes.starts_with(b"a\n \n Options\nb\n\nOptions\n3\n"));
    assert_eq!(Solution::from_bytes(&bytes).unwrap().code, Some(0));
}

#[test]
fn header_options_are_echoed() {
    for (header, echo) in [("g4 2 3 0 9 1e-7", "6\n2\n3\n0\n9\n1\n1\n3\n3\n1e-7\n2\n"), ("g1 5", "3\n5\n0\n0\n1\n")] {
        let mut solution = sample();
        solution.options = Reader::new().read_bytes(SAMPLE.replacen("g3 1 1 0", header, 1).as_bytes()).unwrap().options;
        let text = String::from_utf8(solution.to_bytes().unwrap()).unwrap();
        assert!(text.contains(&format!("Options\n{echo}")), "{text}");
        assert_eq!(Solution::from_bytes(text.as_bytes()).unwrap().primals, solution.primals);
    }
}

#[test]
fn a_file_cut_before_its_last_value_is_refused() {
    let text = String::from_utf8(sample().to_bytes().unwrap()).unwrap();
    for length in 0..text.find("objno").unwrap() {
        assert!(Solution::from_bytes(&text.as_bytes()[..length]).is_err(), "cut at {length}");
    }
}

#[test]
fn mutated_files_are_refused_or_consistent() {
    let random = &mut Rng::with_seed(2);
    for file in [sample().to_bytes().unwrap(), binary_sample()] {
        for _ in 0..10_000 {
            match Solution::from_bytes(&mutate(&file, random)) {
                Ok(found) => assert!([0, found.variable_count].contains(&found.primals.len())),
                Err(error) => assert!(error.place().is_some() && !error.to_string().contains('\n'), "{error}"),
            }
        }
    }
}
