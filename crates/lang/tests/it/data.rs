//! Every form of data statement.

use crate::{check, check_refused};

#[test]
fn all_forms_give_the_same_matrix() {
    let forms = [
        "param a := x 1 1.5  x 2 -2  New-York 1 3e0  New-York 2 .25;",
        "param a: 1 2 := x 1.5 -2 'New-York' 3 0.25;",
        "param a (tr): x New-York := 1 1.5 3  2 -2 .25;",
        "param a[tr]: x New-York := 1 1.5 3  2 -2 .25;",
        "param a: 1 := x 1.5 New-York 3  : 2 := x -2 New-York .25;",
        "param a := [x,*] 1 1.5, 2 -2  [*,1] New-York 3  [New-York,2] 0.25;",
        "param a default 3: 1 2 := x 1.5 -2  New-York . .25;",
        "param: a := x 1 1.5  x 2 -2  [New-York,*] 1 3  2 .25;",
    ];
    for form in forms {
        // The data comes before the set that indexes it.
        let text = format!("set I; param a{{I, 1..2}}; data; {form} set I := x, New-York;");
        check(&text, &[("a['x',1] + 10*a['x',2] + 100*a['New-York',1] + 1000*a['New-York',2]", 531.5)]);
    }
}

#[test]
fn tables_of_three_subscripts() {
    let forms = [
        "[*,*,1]: 1 2 := 1 111 121 2 211 221  [*,*,2] (tr): 1 2 := 1 112 212 2 122 222",
        ": 1 2 := 1 1 111 112  1 2 121 122  2 1 211 212  2 2 221 222",
        ": 1 1 2 2 : 1 2 1 2 := 1 111 112 121 122  2 211 212 221 222",
    ];
    for form in forms {
        let text = format!("param c{{1..2, 1..2, 1..2}}; data; param c {form};");
        check(&text, &[("sum{i in 1..2, j in 1..2, k in 1..2} abs(c[i,j,k] - 100*i - 10*j - k)", 0.0)]);
    }
}

#[test]
fn all_forms_give_the_same_set() {
    let forms = [
        ":= (1,2) (1,3), (2,3)",
        ":= 1 2  1 3  2 3",
        ":= (1,*) 2 3  (*,3) 2",
        ": 2 3 := 1 + +  2 - +",
        "(tr): 1 2 := 2 + -  3 + +",
    ];
    for form in forms {
        check(
            &format!("set E within 1..3 cross 1..3; data; set E {form};"),
            &[("sum{(i,j) in E} (10*i + j)^2", 842.0)],
        );
    }
}

#[test]
fn one_table_gives_a_set_and_several_columns() {
    let text = "set S ordered; set N{S}; param a{S}; param b{S} default 7; param kind{S} symbolic; var x{S};
                data; param: S: a b kind x := q 1 . big 4   p 2 Infinity 'a b' 5;
                set N[q] := 1 2; set N[p] := ;";
    check(
        text,
        &[
            ("a[first(S)] + b['q'] + min(b['p'], 100) + x['p']", 113.0),
            ("length(kind['p']) + sum{s in S} card(N[s])", 5.0),
        ],
    );
}

#[test]
fn data_goes_on_after_a_command() {
    check("param a; param b; var x; data; param a := 2; let x := a; param b := 3;", &[("x*b", 6.0)]);
}

#[test]
fn faulty_data_is_refused() {
    check_refused(
        "m.mod",
        &[
            ("param a{1..2}; data; param a := 1 5 3 6;", "1:39: subscript out of range: a[3]"),
            ("param a{1..2}; data; param a := 1 5 1 6;", "`a[1]` already has a value"),
            ("param a{1..2}; data; param a := 1 5 2;", "expected a value for `a[2]`, found `;`"),
            ("param a; data; param a := five;", "found `five`"),
            ("param a; data; param a := 1/2;", "compute with `let`"),
            ("param a := 1; data; param a := 2;", "takes no data"),
            ("param a; data; param a := 2", "expected `;`, found the end of the file"),
            ("param cost; data; param cots := 2;", "did you mean `cost`?"),
            ("set S; data; set S := a b a;", "'a' is listed twice"),
            ("set S; data; set S := (a,b);", "dimen"),
            ("param n integer > 0; data; param n := -1;", "n = -1 breaks this restriction"),
            ("param n in {1, 2} := 3; minimize f: n;", "n = 3 breaks"),
            ("set A := 1..2; set B within A; data; set B := 3;", "B has the member 3"),
            ("param a{i in 1..3} := i; check {i in 1..3}: a[i] < 3;", "this check fails for 3"),
        ],
    );
}
