//! The form of the generated model.

use cpre_expr::{Bounds, Model, Node, NodeId, Op, Row};

use crate::{assert_close, check, constraint_names, model, read, variable_names};

fn linear(model: &Model, row: Row) -> Vec<(u32, f64)> {
    let body = model.body(row);
    body.variables.iter().copied().zip(body.coefficients.iter().copied()).collect()
}

fn shape(model: &Model, node: NodeId) -> String {
    match model.graph().node(node) {
        Node::Apply(op, operands) => {
            format!("{op:?}({})", operands.iter().map(|&id| shape(model, id)).collect::<String>())
        }
        Node::Constant(_) => "c".into(),
        _ => "v".into(),
    }
}

#[test]
fn names_bounds_and_kinds() {
    let model = model(
        "var volt{i in {3}, j in {17, -0.5}} >= j, <= 20, := i; var Buy{{'BEEF'}} binary; var n in 2..5 integer;
         maximize f: sum{j in {17, -0.5}} volt[3,j] + Buy['BEEF'] + n;",
    );
    assert_eq!(variable_names(&model), ["volt[3,17]", "volt[3,-0.5]", "Buy['BEEF']", "n"]);
    let bounds = [(17.0, 20.0), (-0.5, 20.0), (0.0, 1.0), (2.0, 5.0)].map(|(lower, upper)| Bounds::new(lower, upper));
    assert_eq!(model.variable_bounds(), bounds);
    assert_eq!(model.start(), [3.0, 3.0, 0.0, 0.0]);
    assert_eq!(model.integer(), [false, false, true, true]);
}

#[test]
fn constants_move_to_the_bounds_and_linear_parts_stand_alone() {
    let model = model(
        "var x; var y; a: 2*(x + 1) - y/4 + x <= 3*y + 7; b: 5 >= x - 1 >= -5; c: 4 <= y + x*y; d: x <= y + Infinity;",
    );
    assert_eq!(linear(&model, Row::Constraint(0)), [(0, 3.0), (1, -3.25)]);
    assert_eq!(model.body(Row::Constraint(0)).expression, None);
    assert_eq!(linear(&model, Row::Constraint(2)), [(1, 1.0)]);
    assert_eq!(
        model.constraint_bounds(),
        [Bounds::at_most(5.0), Bounds::new(-4.0, 6.0), Bounds::at_least(4.0), Bounds::FREE]
    );
}

#[test]
fn instances_keep_one_shape() {
    let model = model("var x{0..3}; c{i in 1..3}: exp(i*x[i] + x[0] + (i - 1))*(x[i] - (i - 2))^2 = 1;");
    let shapes: Vec<_> =
        (0..3).map(|row| shape(&model, model.body(Row::Constraint(row)).expression.unwrap())).collect();
    assert_eq!(shapes, ["Mul(Exp(Sum(Mul(cv)vc))Pow(Sub(vc)c))"; 3]);
}

#[test]
fn division_by_a_constant_is_exact() {
    // 49 * (1/49) is not 1.
    check("var x := 49;", &[("1e20*abs(x/49 - 1)", 0.0)]);
}

#[test]
fn a_defined_variable_is_one_node() {
    let model = model("var x; var d{i in 0..60} = if i = 0 then sin(x) else d[i-1]*d[i-1]; c{1..9}: d[60] <= 1;");
    assert_eq!(model.graph().ids().filter(|&id| matches!(model.graph().node(id), Node::Apply(Op::Sin, _))).count(), 1);
    assert!(model.graph().len() < 100);
}

#[test]
fn fixed_variables_stay_and_unused_ones_go() {
    let text = "var idle{1..5}; var x{1..3} >= 0, := 1; minimize f: x[1]*x[2] + x[3];
                holds: x[2] <= 5; fails: x[2] >= 5; fix x; unfix x[1]; let x[2] := 4; fix x[3] := -1;";
    let loaded = read("m.mod", text).unwrap();
    assert_eq!(variable_names(&loaded.model), ["x[1]", "x[2]", "x[3]"]);
    assert_eq!(loaded.model.variable_bounds(), [Bounds::at_least(0.0), Bounds::equal(4.0), Bounds::equal(-1.0)]);
    assert_eq!(constraint_names(&loaded.model), ["fails"]);
    assert_eq!(loaded.model.constraint_bounds(), [Bounds::at_least(1.0)]);
    assert_eq!(loaded.model.evaluate(&[2.0, f64::NAN, f64::NAN]).0, 7.0);
    assert_eq!(
        loaded.notes,
        [
            "fixed outside their bounds, which are ignored: x[3]",
            "constraints that hold and have no free variable were left out: holds",
            "unused variables were left out: idle[1], idle[2], idle[3] and 2 more",
        ]
    );
    let kept = cpre_lang::Reader::new().text("m.mod", text).keep_unused(true).read().unwrap();
    assert_eq!(kept.model.variable_count(), 8);
}

#[test]
fn a_network_equals_its_algebraic_form() {
    let common = "set L := {(1,2), (2,3), (1,3)}; param supply{i in 1..3} := 2 - i;";
    let algebraic = model(&format!(
        "{common} var ship{{L}} >= 0; minimize cost: sum{{(i,j) in L}} (i + j)*ship[i,j];
         balance{{k in 1..3}}: sum{{(k,j) in L}} ship[k,j] - sum{{(i,k) in L}} 0.5*ship[i,k] = supply[k];"
    ));
    let forms = [
        "minimize cost; node balance{k in 1..3}: net_out = supply[k];
         arc ship{(i,j) in L} >= 0, from balance[i], to balance[j] 0.5, obj cost i + j;",
        "minimize cost: to_come; s.t. balance{k in 1..3}: to_come = supply[k];
         var ship{(i,j) in L} >= 0 coeff {k in {i, j}} balance[k] (if k = i then 1 else -0.5) obj cost i + j;",
    ];
    for form in forms {
        let network = model(&format!("{common} {form}"));
        assert_eq!(network.constraint_bounds(), algebraic.constraint_bounds());
        assert!(algebraic.rows().all(|row| linear(&network, row) == linear(&algebraic, row)), "{form}");
    }
}

#[test]
fn convex_piecewise_terms_become_smooth() {
    for (x, expected) in [(-3.0, 5.0), (0.5, 0.5), (4.0, 8.0)] {
        let row = |row: &str| model(&format!("var x := {x}; {}", row.replace('T', "<<-1, 2; -3, 1, 3>> x")));
        let convex = row("minimize f: T;");
        assert_eq!(variable_names(&convex), ["x", "f.excess1", "f.excess2"]);
        assert_eq!(constraint_names(&convex), ["f.kink1", "f.kink2"]);
        // At the start, each new variable is as small as its bound and its constraint allow.
        let (objective, rows) = convex.evaluate(convex.start());
        assert_close(objective, expected, "objective");
        for hinge in 0..2 {
            assert_eq!((convex.constraint_bounds()[hinge].upper - rows[hinge]).min(convex.start()[hinge + 1]), 0.0);
        }
        for smooth in ["maximize f: -T;", "c: T <= 9;", "c: 1 - 2*T >= x;"] {
            assert_eq!(row(smooth).variable_count(), 3, "{smooth}");
        }
        for kinked in ["maximize f: T;", "c: T >= 9;", "c: T = 9;", "minimize f: (T)^2;"] {
            assert_eq!(row(kinked).variable_count(), 1, "{kinked}");
        }
    }
}
