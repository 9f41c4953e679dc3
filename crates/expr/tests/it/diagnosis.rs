//! Messages for values and derivatives that are not finite.

use cpre_expr::{Bounds, Builder, Expr, diagnose};

use crate::derivatives::objective;

fn message(point: [f64; 2], body: impl for<'a> Fn(Expr<'a>, Expr<'a>) -> Expr<'a>) -> Option<String> {
    let builder = Builder::new();
    let [x, y] = ["x", "y"].map(|name| builder.named_variable(name, Bounds::FREE, 0.0));
    builder.constraint(x + y, Bounds::FREE);
    builder.named_constraint("flow", body(x, y), Bounds::FREE);
    diagnose(&builder.finish(), &point).map(|diagnosis| diagnosis.to_string())
}

#[test]
fn names_the_row_the_operation_and_the_variables() {
    assert_eq!(
        message([1.0, 3.0], |x, y| x + (x - y).ln().sin()).unwrap(),
        "in constraint flow, log(-2) has no finite value at x = 1, y = 3"
    );
    assert_eq!(
        message([0.0, 3.0], |x, y| y.pow(0.3) * x.sqrt()).unwrap(),
        "in constraint flow, sqrt(0) has no finite derivative at x = 0"
    );
    assert_eq!(
        message([1e-200, 3.0], |x, y| y * x.ln()).unwrap(),
        "in constraint flow, log(1e-200) has no finite second derivative at x = 1e-200"
    );
    assert_eq!(
        diagnose(&objective(1, |_, x| -1.0 / x[0]), &[0.0]).unwrap().to_string(),
        "in the objective, (-1) / 0 has no finite value at x[0] = 0"
    );
}

#[test]
fn ignores_what_has_no_effect() {
    assert_eq!(message([-1.0, 0.0], |x, y| x.gt(0.0).if_else(x.ln() + y.sqrt(), x.powi(3))), None);
    assert_eq!(message([1.0, 0.0], |x, y| x.max(y.sqrt())), None);
    assert_eq!(message([-1.0, 0.0], |x, _| x.max(0.0).sqrt()), None);
}
