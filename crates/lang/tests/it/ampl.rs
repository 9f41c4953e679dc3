//! Expressions, sets and parameters.

use std::f64::consts::{E, FRAC_PI_4};

use cpre_lang::Reader;

use crate::{check, model};

#[test]
fn operators_bind_as_in_ampl() {
    check(
        "",
        &[
            ("-2^2", -4.0),
            ("2^3^2", 512.0),
            ("2**-1*4", 2.0),
            ("7 - 2 - 1", 4.0),
            ("12/2/3*5", 10.0),
            ("2*7 div 4 + 7 mod 4 + -7 mod 4", 3.0),
            ("3 less 5 + 1", 1.0),
            ("sum{i in 1..3} i*2 + 1", 13.0),
            ("2*sum{i in 1..3} prod{j in 1..i} j", 18.0),
            ("if 1 > 2 then 1 else 2 + 3", 5.0),
            ("(if 1 > 2 then 7) + 1", 1.0),
            ("if not 1 > 2 and 2 > 3 or 1 <= 2 <= 3 then 1", 1.0),
            ("if (1 = 2 ==> 1 = 3) && !(1 <> 1) then 1", 1.0),
            ("1.5D1 + .5 + 2.e0 /* comment */ # comment\n", 17.5),
        ],
    );
}

#[test]
fn functions_agree_on_constants_and_variables() {
    let cases = [
        ("sqrt(x*8)", 2.0),
        ("exp(2*x) + log(2*x) + log10(200*x)", E + 2.0),
        ("sin(x)^2 + cos(x)^2 + tan(atan(x))", 1.5),
        ("asin(sin(x)) + acos(cos(x)) + asinh(sinh(x)) + acosh(cosh(x)) + atanh(tanh(x))", 2.5),
        ("atan2(x, x)", FRAC_PI_4),
        ("abs(-x) + floor(x) + ceil(x) + round(x + 2) + trunc(-x - 1)", 3.5),
        ("round(x/3, 2) + precision(1234*x, 2)", 620.17),
        ("min(x, 2, -1) + max{i in 1..3} i*x + max(0, {i in 1..2} i + x)", 3.0),
        ("prod{i in 1..3} (x + i) / (x*x)", 13.125 * 64.0),
        ("if 0 <= x <= 1 and x != 2 then 3*x else 0", 1.5),
        ("if x > 1 or x < 0 then 1 else x^0 + x^1", 1.5),
        ("count{i in 0..2} (x > i) + (x less 2) + 7*x mod 2", 2.5),
        ("<<-1, 0.25; 5, 1, 3>> x", 1.0),
        ("sqrt(<<{k in 1..2} k; {k in 1..3} k*k>> (6*x, 1) + 3)", 4.0),
    ];
    check("param x := 0.5;", &cases);
    check("var x := 0.5;", &cases);
    check("var x; fix x := 0.5;", &cases);
    check("var y := 1; var x = y/2;", &cases);
}

#[test]
fn set_operations() {
    check(
        "set A := 1..6; set B := {4, 8, 6}; set P := {i in A, j in B: i < j}; set T := A cross B;",
        &[
            ("card(A union B) + 10*card(A inter B) + 100*card(A diff B) + 1000*card(A symdiff B)", 5427.0),
            ("sum{i in 10..1 by -3} i + card(0..1 by 0.25) + card(3..2) + card({})", 27.0),
            ("card(P) + card(T) + card({A, B, 1..2})", 14.0 + 18.0 + 36.0),
            ("card(setof{(i,j) in P} j - i)", 7.0),
            ("card(union{i in 1..3} i..2*i) + card(inter{i in 1..3} i..5)", 9.0),
            ("card({(1,'a'), (2,'b'), (1,'a')})", 2.0),
            ("if (3,4) in P and (4,4) not in P and P within T and T not within P then 1", 1.0),
            ("if exists{i in A} i > 5 and forall{j in B} j > 3 then 1", 1.0),
            ("card(if card(A) > 3 then B else A)", 3.0),
            ("card(A inter interval(2, 5]) + card(integer[0.5, 3))", 5.0),
            ("sum{i in {if 1 > 0 then 5 else 6}} i + sum{if 1 > 2} 100", 5.0),
        ],
    );
}

#[test]
fn slices_fix_components() {
    check(
        "set E := {(1,2), (1,3), (2,3), (3,1)}; set F := E cross 1..2; param root := 1;",
        &[
            ("sum{i in 1..3} i*sum{(i,j) in E} j", 14.0),
            ("sum{j in 1..3, (i,j) in E} 10^j*i", 3130.0),
            ("sum{(root,j) in E} j + sum{(1+1,j) in E} j", 8.0),
            ("sum{(i,3,k) in F} i*k + sum{(1,j,2) in F} j + sum{(1,j,5) in F} j", 14.0),
            ("sum{i in 1..3, j in 1..3, (i,j) in E} 1", 4.0),
        ],
    );
}

#[test]
fn narrowed_ranges_lose_no_member() {
    for condition in
        ["i-2 <= j <= i+w", "j = i+1 or j = 2*i", "j > i/3 and 40 > j", "j = i or j mod 7 = 0", "j != i", "j < j + i"]
    {
        // The same members, listed, cannot be narrowed.
        let sum = |set| format!("sum{{i in 1..50, j in {set}: {condition}}} i*j^2");
        let difference = format!("w + {} - {}", sum("-3.5..60"), sum("setof{k in -3.5..60} k"));
        let whole = format!("w + {} - {}", sum("1..50"), sum("setof{k in 1..50} k"));
        check("param w := 3;", &[(&difference, 3.0), (&whole, 3.0)]);
    }
    check("", &[("card({i in 1..100000, j in 1..100000: i-1 <= j <= i+1})", 299_998.0)]);
}

#[test]
fn ordered_sets() {
    let sets = "set D ordered := {'mo', 'tu', 'we'}; set C circular := D; set R ordered by reversed Reals := {2, 9, 4};
                param p{d in D} := if d = first(D) then 1 else 2*p[prev(d)];";
    check(
        sets,
        &[
            ("p[last(D)] + p[member(2, D)]", 6.0),
            ("sum{d in D} ord(d) + ord0('sa', D) + ord('we', D)", 9.0),
            ("sum{c in C} p[next(c)]*ord(c) + p[prevw('mo', D)] + p[next('mo', D, 2)]", 21.0),
            ("first(R) - last(R)", 7.0),
            ("sum{i in {j in 1..9: j mod 3 = 0}: i < 9} next(i)*i", 72.0),
        ],
    );
}

#[test]
fn recursive_and_indexed_definitions() {
    let text = "param fib{i in 0..80} := if i < 2 then i else fib[i-1] + fib[i-2];
                set REACH{s in 1..3} dimen 2 := if s = 1 then {(1,2), (2,3), (3,4)}
                    else REACH[s-1] union setof{(i,j) in REACH[s-1], (j,k) in REACH[1]} (i,k);
                param huge{1..1e6, 1..1e6} default 2;";
    check(text, &[("fib[70]", 190_392_490_709_135.0), ("card(REACH[3])", 6.0), ("huge[999999, 17]", 2.0)]);
}

#[test]
fn strings() {
    check(
        "param city symbolic := 'it''s ' & 12; param pi2 'an alias' := num('1.5');",
        &[
            ("length(city) + pi2", 8.5),
            ("if substr(city, 3, 2) = \"'s\" and 'a' < 'b' and char(ichar('A') + 1) = 'B' then 1", 1.0),
        ],
    );
}

#[test]
fn random_functions_have_the_right_moments() {
    let laws = [
        ("Uniform(2, 4)", 3.0, 1.0 / 3.0),
        ("Uniform01()", 0.5, 1.0 / 12.0),
        ("Normal(1, 4)", 1.0, 4.0),
        ("Normal01()", 0.0, 1.0),
        ("Exponential()", 1.0, 1.0),
        ("Gamma(0.5)", 0.5, 0.5),
        ("Beta(2, 3)", 0.4, 0.04),
        ("Poisson(3)", 3.0, 3.0),
        ("Poisson(5000)", 5000.0, 5000.0),
        ("Irand224()/2^24", 0.5, 1.0 / 12.0),
        ("if abs(Cauchy()) < 1 then 1", 0.5, 0.25),
    ];
    for (law, mean, variance) in laws {
        let model = model(&format!("var x{{1..10000}} := {law}; minimize f: sum{{i in 1..10000}} x[i];"));
        let moment = |power| model.start().iter().map(|x| (x - mean).powi(power)).sum::<f64>() / 1e4;
        assert!(moment(1).abs() < 0.05 * f64::sqrt(variance), "mean of {law}");
        assert!((moment(2) / variance - 1.0).abs() < 0.15, "variance of {law}");
    }
}

#[test]
fn random_values_follow_the_seed_and_are_drawn_once() {
    let start = |reader: Reader, first: &str| {
        let text = format!("{first} var x := Uniform01(); var y := x; minimize f: x + y;");
        let model = reader.text("a.mod", text).read().unwrap().model;
        assert_eq!(model.start()[0], model.start()[1]);
        model.start()[0]
    };
    assert_eq!(start(Reader::new(), ""), start(Reader::new(), ""));
    assert_ne!(start(Reader::new(), ""), start(Reader::new(), "option randseed 7;"));
    assert_eq!(start(Reader::new().seed(7), "option randseed 8;"), start(Reader::new(), "option randseed 7;"));
}
