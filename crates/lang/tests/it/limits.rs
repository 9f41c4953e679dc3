//! Runaway input meets a limit, and large sound input does not.

use crate::{check, check_refused};

#[test]
fn huge_sets_are_refused() {
    check_refused(
        "m.mod",
        &[
            ("set S := 1..1e12; var x{S};", "1.0e12 variables pass the limit"),
            ("var x{1..1e6, 1..1e6};", "variables pass the limit"),
            ("var x; c{1..1e6, 1..1e6}: x >= 0;", "constraints pass the limit"),
            ("var x; minimize f: sum{i in 1..1e12} x;", "steps of a loop pass the limit"),
            ("minimize f: card(1..1e12 union {0});", "members of a set pass the limit"),
            ("minimize f: card(1..Infinity);", "pass the limit"),
            ("param a; for {1..1e12} let a := 1;", "pass the limit"),
            ("minimize f: sum{i in 1..1e6} sum{j in i..1e6} 1;", "predicted steps"),
            ("var x; minimize f: sum{i in 1..1e9} x;", "predicted operations"),
        ],
    );
}

#[test]
fn endless_definitions_are_refused() {
    check_refused(
        "m.mod",
        &[
            ("param a := a + 1; minimize f: a;", "`a` is defined in terms of itself"),
            ("param a{i in 0..9999} := a[(i + 1) mod 10000]; minimize f: a[0];", "in terms of itself"),
            ("var x; var d{i in 0..1} = x + d[1-i]; minimize f: d[0];", "in terms of itself"),
            ("set S := S union {1}; minimize f: card(S);", "in terms of itself"),
            ("var x >= x.lb;", "nesting passes the limit"),
            ("param a{i in 1..1e12} := a[i+1]; minimize f: a[1];", "recursion passes the limit"),
            ("repeat { repeat { break; } }", "does not end"),
        ],
    );
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |prefix: &str, part: &str| format!("{prefix}{}", part.repeat(30_000));
    for part in ["(", "-", "sin(", "2^", "1 mod ", "a[", "sum{1..1} ", "if 1 then ", "card({"] {
        check_refused("m.mod", &[(&deep("param a{1..1}; minimize f: ", part), "nesting passes the limit")]);
    }
    check_refused("m.mod", &[(&deep("", "if 1 then "), "nesting"), (&deep("", "{"), "nesting")]);
    for part in ["(", "sqr(", "2**"] {
        check_refused("m.gms", &[(&deep("Equation e; e.. ", part), "nesting passes the limit")]);
    }
}

#[test]
fn nesting_just_inside_the_limit_is_read() {
    let nest = |open: &str, close: &str, depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    let cases = [nest("abs(", ")", 9990), nest("sum{1..1} ", "", 4990), nest("max(0, ", ")", 9990)];
    for start in ["var x := 3;", "param x := 3;"] {
        cases.iter().for_each(|case| check(start, &[(case, 3.0)]));
    }
}

#[test]
fn long_chains_need_no_deep_stack() {
    check("param a{i in 0..200000} := if i = 0 then 0 else a[i-1] + 2;", &[("a[200000]", 400_000.0)]);
    check(
        "var x := 1; var s{i in 0..100000} = if i = 0 then x else 1 + x + s[i-1];",
        &[("abs(x + x + s[100000])", 200_003.0)],
    );
    check("set S{i in 0..20000} := if i = 0 then {7} else S[i-1];", &[("first(S[20000])", 7.0)]);
    let scalars: String = (1..=20_000).map(|i| format!("param p{i}{{1..p{}[1]}} := 1;", i - 1)).collect();
    check(&format!("param p0{{1..1}} := 1; {scalars}"), &[("p20000[1]", 1.0)]);
    check("var x := 1;", &[(&format!("{}x", "x + ".repeat(100_000)), 100_001.0)]);
}
