//! Rounding to decimals. The expected values are those of the AMPL Solver Library.

use cpre_expr::{Builder, Op};

#[test]
fn the_exact_binary_value_is_rounded_and_a_written_decimal_is_not_cut() {
    let cases = [
        (Op::Round, 2.675, 2.0, 2.67),
        (Op::Round, 0.125, 2.0, 0.12),
        (Op::Round, 0.45, 1.0, 0.5),
        (Op::Round, -2.5, 0.0, -2.0),
        (Op::Round, 1250.0, -2.0, 1200.0),
        (Op::Round, 51.0, -2.0, 100.0),
        (Op::Round, 0.1, 400.0, 0.1),
        (Op::Trunc, 0.29, 2.0, 0.29),
        (Op::Trunc, -4.35, 2.0, -4.35),
        (Op::Trunc, 1.999, 2.0, 1.99),
        (Op::Trunc, -1.7, 0.0, -1.0),
        (Op::Trunc, 1299.0, -2.0, 1200.0),
        (Op::Precision, 0.045, 1.0, 0.04),
        (Op::Precision, 123456.0, 2.0, 120000.0),
        (Op::Precision, 1.25, 0.0, 1.25),
    ];
    for (op, value, places, expected) in cases {
        let builder = Builder::new();
        let x = builder.variable(cpre_expr::Bounds::FREE, 0.0);
        builder.minimize(builder.apply(op, [x, builder.constant(places)]));
        assert_eq!(builder.build().evaluate(&[value]).0, expected, "{op:?}({value}, {places})");
    }
}
