//! Scripts: assignments, loops, and what ends or changes a model.

use cpre_expr::{Sense, SuffixTarget};
use cpre_lang::Reader;

use crate::{check, constraint_names, model, read};

#[test]
fn assignments_reach_what_depends_on_them() {
    let text = "param n default 2; set S := 1..n; param a{i in S} default i; param total := sum{i in S} a[i];
                param before; let a[2] := 10; let before := total; let n := 3;";
    check(text, &[("before", 11.0), ("total", 14.0)]);
    check("var x := 2; var y = x^2; param p; let p := y; let x := 3; let p := p + y;", &[("p", 13.0)]);
    check("param u default 1; var x <= u, >= -2; let u := 4; let x := x.ub + x.lb;", &[("x", 2.0)]);
}

#[test]
fn an_indexed_assignment_is_simultaneous() {
    check("param a{i in 1..2} default i; let {i in 1..2} a[i] := a[3-i];", &[("10*a[1] + a[2]", 21.0)]);
}

#[test]
fn loops_and_branches() {
    let text = "set S default {}; param k default 0; param m default 1; param c default 0;
                for {i in 1..10} { if i mod 2 = 0 then continue; else if i > 7 then break; let S := S union {i} }
                repeat while k < 5 { let k := k + 2; }
                repeat { let m := 3*m; } until m > 20;
                for outer {i in 1..3} for {j in 1..3} { if j > i then continue outer; let c := c + 1; }";
    check(text, &[("sum{i in S} i", 16.0), ("k", 6.0), ("m", 27.0), ("c", 6.0)]);
}

#[test]
fn data_can_be_reset_and_updated() {
    let text = "param a{1..2} default 0; data; param a := 1 1 2 2;";
    check(&format!("{text} update data a; data; param a := 1 5;"), &[("a[1] + a[2]", 7.0)]);
    check(&format!("{text} reset data; data; param a := 1 5;"), &[("a[1] + a[2]", 5.0)]);
    check(&format!("{text} reset; param a := 9;"), &[("a", 9.0)]);
}

#[test]
fn the_first_solve_ends_the_model() {
    let text = "var x := 1; minimize f: x; option solver '/bin/x; y'; display x; display f;
                printf {i in 1..2} \"%d;\\n\", i > out; option opts 'a \\\n b;';
                for {i in 1..3} { let x := x + 1; solve; } let x := 100; this is not AMPL";
    let loaded = read("m.mod", text).unwrap();
    assert_eq!(loaded.model.start(), [2.0]);
    assert_eq!(
        loaded.notes,
        [
            "statements that do not define the model were skipped: display",
            "option opts has no effect",
            "option solver names x; y, and cpre solves in its place",
            "this is the model of the first `solve`, at m.mod:4; the later solves were not read: use `cpre run` for all of it",
        ]
    );
}

#[test]
fn data_that_is_missing_at_the_solve_is_taken_from_after_it() {
    let text = "param a; var x := a; minimize f: x; solve; for {i in 1..2} { display x; } data; param a := 3; end;";
    let loaded = read("m.mod", text).unwrap();
    assert_eq!(loaded.model.start(), [3.0]);
    assert!(loaded.notes[0].contains("as GLPK does"), "{:?}", loaded.notes);
}

#[test]
fn rows_are_dropped_restored_and_chosen() {
    let text = "var x; minimize f: x; maximize g{i in 1..2}: i*x; a{i in 1..3}: x <= i; subj to b: x >= 0;";
    let changed = model(&format!("{text} drop a; restore a[2]; drop b; restore b; objective g[2];"));
    assert_eq!(constraint_names(&changed), ["a[2]", "b"]);
    assert_eq!((changed.objective_name(), changed.sense()), (Some("g[2]"), Sense::Maximize));
    assert_eq!(model(&format!("{text} drop f;")).objective_name(), Some("g[1]"));
    assert!(read("m.mod", text).unwrap().notes[0].contains("the first, f, is used"));
}

#[test]
fn suffixes_and_duals_reach_the_model() {
    let model = model(
        "suffix block integer IN; suffix scaling_factor; var unused; var x{i in 1..2} suffix block i;
         s.t. c{i in 1..2}: x[i] >= 0; let x[2].block := 7; let c[2].scaling_factor := 0.5; let c[2] := 3;",
    );
    let block = model.suffix("block", SuffixTarget::Variable).unwrap();
    assert!(block.integer && block.entries == [(0, 1.0), (1, 7.0)]);
    let scaling = model.suffix("scaling_factor", SuffixTarget::Constraint).unwrap();
    assert!(!scaling.integer && scaling.entries == [(1, 0.5)]);
    assert_eq!(model.start_duals(), Some(&[0.0, 3.0][..]));
}

#[test]
fn an_override_wins_over_everything() {
    for declaration in
        ["param N := 2;", "param N default 2;", "param N;", "param N; data; param N := 2;", "param N; let N := 2;"]
    {
        let text =
            format!("{declaration} model; param c{{1..N, {{'a'}}}} default 1; minimize f: sum{{i in 1..N}} c[i,'a'];");
        let model = Reader::new().text("m.mod", text).set("N", 5).set("c[2, a]", "1e1").read().unwrap().model;
        assert_eq!(model.evaluate(&[]).0, 14.0, "{declaration}");
    }
}

#[test]
fn a_bad_override_is_refused() {
    let cases = [
        ("n", "1", "no such parameter; did you mean `N`?"),
        ("N", "many", "`many` is not a number"),
        ("N", "2.5", "N = 2.5 breaks"),
        ("N[1]", "1", "takes 0 subscript"),
        ("x", "1", "it is a variable"),
    ];
    for (name, value, expected) in cases {
        let reader = Reader::new().text("m.mod", "param N integer default 1; var x; minimize f: N*x;").set(name, value);
        let message = reader.read().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn the_body_of_a_row_that_columns_fill_follows_values_and_coefficients() {
    let statements = "
        param n default 2; param w default 1; param seen {1..4};
        s.t. row {1..2}: to_come <= 100;
        var x {j in 1..n} := j, coeff {i in 1..2} row[i] w*i;
        let seen[1] := row[1].body + row[2].body;
        let x[2] := 5; let seen[2] := row[2].body;
        let w := 3; let seen[3] := row[2].body;
        let n := 3; let seen[4] := row[1].body;";
    check(statements, &[("seen[1]", 9.0), ("seen[2]", 12.0), ("seen[3]", 36.0), ("seen[4]", 27.0)]);
}
