//! Functions whose curvature is known.

use cpre_analyze::Convexity::{self, Convex, Nonconvex, Unknown};
use cpre_analyze::is_provably_convex;
use cpre_expr::{Bounds, Builder, Expr, Model};

use crate::{build, report_on};

type Formula = for<'a> fn(Expr<'a>, Expr<'a>) -> Expr<'a>;

const FREE: Bounds = Bounds::FREE;
const POSITIVE: Bounds = Bounds::at_least(0.0);

fn check(name: &str, model: &Model, wanted: Convexity) {
    assert_eq!(report_on(model).convexity, wanted, "{name}");
    assert_eq!(is_provably_convex(model), wanted == Convex, "{name}");
}

fn minimizing(bounds: Bounds, formula: Formula) -> Model {
    build(|b| b.minimize(formula(b.variable(bounds, 1.0), b.variable(bounds, 1.0))))
}

macro_rules! objectives {
    ($($wanted:ident on $bounds:expr => $formula:expr;)*) => {
        $(check(stringify!($formula), &minimizing($bounds, $formula), $wanted);)*
    };
}

#[test]
fn objectives_are_judged_on_their_bounds() {
    objectives! {
        Convex on FREE => |x, y| (x - y).abs().powi(3) + x.max(y * y).exp();
        Convex on FREE => |x, y| -(x + y).ln() - (1.0 - x * x).sqrt();
        Convex on FREE => |x, y| (x.exp() + (2.0 * y).exp() + 1.0).ln();
        Convex on FREE => |x, y| (x * x + (y - 1.0).powi(2) + 4.0).sqrt();
        Convex on FREE => |x, y| (x * x + x * y + y * y).sqrt();
        Convex on FREE => |x, y| (x * x + x * y + y * y - x).exp();
        Convex on FREE => |x, y| 2.0 * x * x.ln() + (y + 1.0).ln() * (y + 1.0);
        Convex on FREE => |x, y| x * x - 4.0 * x * y + 4.0 * y * y + x.exp();
        Convex on POSITIVE => |x, y| (x - 3.0).powi(2) / y + x.powi(3) + 1.0 / (x * y);
        Convex on POSITIVE => |x, y| -x.pow(0.3) * y.pow(0.7) - (x * y).sqrt() - (x * y).ln();
        Convex on Bounds::new(0.0, 1.5) => |x, y| -x.sin() - y.cos() + x.tan();
        Convex on Bounds::at_most(0.0) => |x, y| x.tanh() - 1.0 / y;
        Nonconvex on FREE => |x, y| x.powi(3) + y;
        Nonconvex on FREE => |x, y| x * y;
        Nonconvex on FREE => |x, y| x.powi(-2) + y;
        Nonconvex on FREE => |x, y| (x * x - 1.0).powi(2) + y;
        Nonconvex on FREE => |x, y| -(x * x).ln() + y;
        Nonconvex on FREE => |x, y| x * x + y * y - 2.000001 * x * y;
        Nonconvex on POSITIVE => |x, y| -x.pow(0.4) * y.pow(0.7);
        Nonconvex on Bounds::new(0.0, 3.5) => |x, y| y - x.sin();
        Nonconvex on FREE => |x, y| (0..500).fold(x, |inner, _| inner.sin()) + y;
        // Convex, but beyond the rules. Rounding noise must not pass for a witness.
        Unknown on FREE => |x, y| x.powi(4) + x * x * y * y + y.powi(4);
        Unknown on FREE => |x, y| (x.sin() + 1e15) - 1e15 - x.sin() + y;
    }
}

#[test]
fn the_sides_of_a_constraint_decide_what_it_needs() {
    let cases = [
        (Bounds::at_most(4.0), Convex),
        (Bounds::new(0.0, 4.0), Convex),
        (Bounds::new(-1e20, 4.0), Convex),
        (FREE, Convex),
        (Bounds::at_least(1.0), Nonconvex),
        (Bounds::equal(1.0), Nonconvex),
    ];
    for (sides, wanted) in cases {
        let model = build(|b| _ = b.constraint(b.variable(FREE, 0.0).powi(2), sides));
        check(&format!("{sides:?}"), &model, wanted);
    }
}

#[test]
fn sense_fixed_variables_simple_rows_and_integers_count() {
    check("concave", &build(|b| b.maximize(b.variable(FREE, 1.0).ln())), Convex);
    check("convex", &build(|b| b.maximize(b.variable(FREE, 1.0).exp())), Nonconvex);
    let product =
        |b: &Builder| _ = b.constraint(b.variable(Bounds::equal(2.0), 0.0) * b.variable(FREE, 0.0), Bounds::equal(1.0));
    check("fixed factor", &build(product), Convex);
    let mut cubic = build(|b| {
        let x = b.variable(FREE, 0.0);
        b.constraint(x, Bounds::at_least(1.0));
        b.minimize(x.powi(3));
    });
    check("bound as a row", &cubic, Convex);
    cubic.integer_mut()[0] = true;
    check("integer", &cubic, Unknown);
}

/// The second-difference matrix has the least eigenvalue `2 - 2 cos(pi / 201)`, about 2.44e-4.
#[test]
fn one_slightly_negative_eigenvalue_among_many_is_found() {
    for (shift, wanted) in [(2.4e-4, Convex), (2.6e-4, Nonconvex)] {
        let model = build(|b| {
            let x = b.variables(200, Bounds::new(-1.0, 1.0), 0.0);
            let squares = b.sum(x.iter().map(|&x| (2.0 - shift) * x * x));
            b.minimize(squares - b.sum(x.windows(2).map(|pair| 2.0 * pair[0] * pair[1])));
        });
        check(&format!("shift {shift}"), &model, wanted);
    }
}

#[test]
fn the_square_of_a_long_sum_is_not_expanded() {
    let model = build(|b| {
        let x = b.variables(50_000, FREE, 0.0);
        b.minimize(b.sum(&x).powi(2) + x[0] * x[0] + x[0] * x[1] + x[1] * x[1]);
    });
    assert!(is_provably_convex(&model));
}
