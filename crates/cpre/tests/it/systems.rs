//! Systems of equations as process models have them, within the iterations that their users allow.

use cpre::Status;

use crate::support::{assert_near, model, solve};

#[test]
fn a_rate_that_is_tiny_only_at_the_start_does_not_set_the_units() {
    // A reactor that starts cold. Its rate constant grows from 1e-28 to about 0.06.
    let reactor = model(
        "var t >= 298, <= 1000, := 298.15; var h; var k := 4.76e-28; var r := 2e-23;
        s.t. enthalpy: h = 0.2*(t^3 - 298.15^3)/1e3 + 50*(t - 298.15); s.t. heat: h = 0.2*(950^3 - 298.15^3)/1e3 + 50*(950 - 298.15);
        s.t. arrhenius: k = 6.3e10*exp(-26171/t); s.t. rate: r = 42000*k;",
    );
    let solution = solve(&reactor, "max_iter=200 tol=1e-6");
    assert_eq!(solution.status, Status::Optimal, "{}", solution.message);
    assert_near(&[solution.x[0], solution.x[3]], &[950.0, 42000.0 * 6.3e10 * (-26171.0_f64 / 950.0).exp()], 1e-5);
}

#[test]
fn a_vanishing_variable_has_its_scale_from_a_balance_that_is_not_linear() {
    let reactor = |rate: &str| {
        model(&format!(
            "var c >= 0, := 0.01; var flow := 1e-3; var extent := 0.1;
            s.t. volume: flow^2 = 1e-6; s.t. balance: flow*c + extent = 0.1; s.t. spent: 0.13*c^2 = {rate};"
        ))
    };
    // Newton's method halves c, and the residual is below the tolerance from 0.01 / 64 on.
    let solution = solve(&reactor("0"), "");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&[6400.0 * solution.x[0]], &[1.0], 1e-3);
    assert_ne!(solve(&reactor("-1e-9"), "").status, Status::Optimal);
}
