//! Files that must be refused, in one line and without a panic.

use std::io::Write;

use cpre_nl::{ErrorKind, Libraries, Writer};
use fastrand::Rng;

use crate::support::{SAMPLE, fingerprint, mutate, parse, random_model, with_objective};

#[test]
fn each_fault_has_its_place_and_cause() {
    use ErrorKind::*;
    let cases = [
        ("g3 1 1 0", "var x;", Malformed, "line 1: expected a .nl header"),
        (" 3 2 1 1 1", " 3 2 1 1 1 2", Unsupported, "line 2: logical constraints"),
        (" 1 1\n 0 0", " 1 1 1 0\n 0 0", Unsupported, "line 3: complementarity"),
        ("4 3\nb", "5 1 1\nb", Unsupported, "line 37: complementarity"),
        (" 3 2 1 1 1", " 1000000000 2 1", Limit, "line 2: 1000000000 variables pass the limit"),
        (" 3 2 1 1 1", " 3 200000000 1", Malformed, "cannot hold 200000000 constraints"),
        (" 0 0 0 0 1", " 0 4 0 0 0", Malformed, "line 7: the counts of integer variables"),
        ("o41", "o7", Malformed, "line 22: there is no operator 7"),
        ("o41\nv3", "o41\nv4", Malformed, "line 23: variable 4 is out of range"),
        ("o41", "o0", Malformed, "line 24: a segment starts before the last expression is complete"),
        ("o41\n", "v0\n", Malformed, "line 23: this part of an expression belongs to no segment"),
        ("o41", "o54\n999999999999", Limit, "line 23: 999999999999 operands"),
        ("o41", "o64\n1\nv0", Malformed, "constant slopes"),
        ("v0\nv1", "v0\nv3", Malformed, "line 20: defined variable 3 is used before its definition"),
        ("C1", "C0", Malformed, "line 24: this segment appears twice"),
        ("C1\nn0\n", "", Malformed, "constraint 1 is missing"),
        ("0 1.5", "0 1,5", Malformed, "line 33: expected the end of the line, found \",5\""),
        ("1 9", "1 nan", Malformed, "line 41: a bound is not a number"),
        ("1 0.25", "3 0.25", Malformed, "line 12: variable 3 is out of range"),
        ("x2", "x99999999999", Malformed, "line 35: expected a count or an index"),
    ];
    for (old, new, kind, wanted) in cases {
        let error = parse(SAMPLE.replacen(old, new, 1)).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(wanted), "{new:?} gives {error}");
    }
}

#[test]
fn no_truncated_file_is_accepted() {
    let binary = Writer::new().binary(true).to_bytes(&parse(SAMPLE).unwrap()).unwrap().0;
    for file in [SAMPLE.as_bytes(), &binary, &compressed(SAMPLE.as_bytes())] {
        for length in 0..file.len() {
            assert_eq!(parse(&file[..length]).unwrap_err().kind(), ErrorKind::Malformed, "cut at {length}");
        }
    }
}

#[test]
fn a_decompression_bomb_is_refused() {
    let bomb = compressed(&vec![b' '; 1 << 20]).repeat(200);
    assert_eq!(parse(bomb).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_missing_function_is_refused_by_name() {
    let text = with_objective("f0 1\nv0\n").replacen(" 0 2 0\n 0 0", " 0 2 0\n 0 1", 1);
    let error = parse(text.replace("\nb\n", "\nF0 1 -1 enthalpy\nb\n")).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Function && error.to_string().contains("line 11: the imported function enthalpy")
    );
}

#[test]
fn mutated_files_are_refused_in_one_line_or_give_a_usable_model() {
    let random = &mut Rng::with_seed(1);
    let mut accepted = 0;
    for seed in 0..60 {
        let model = random_model(seed);
        let file = Writer::new().binary(seed % 2 == 0).to_bytes(&model).unwrap().0;
        let snapshot = fingerprint(&model);
        for _ in 0..200 {
            for outcome in
                [parse(mutate(&file, random)), cpre_nl::unpack(&mutate(&snapshot, random), &Libraries::default())]
            {
                match outcome {
                    Ok(model) => {
                        accepted += 1;
                        assert_eq!(model.evaluate(model.start()).1.len(), model.constraint_count());
                    }
                    Err(error) => assert!(error.place().is_some() && !error.to_string().contains('\n'), "{error}"),
                }
            }
        }
    }
    assert!(accepted > 100, "only {accepted} mutants reached the model");
}

fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}
