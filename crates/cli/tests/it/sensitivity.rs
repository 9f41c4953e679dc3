//! Sensitivities, warm starts and the quasi-Newton method from the command line.

use cpre::expr::{Suffix, SuffixTarget};

use crate::support::{Folder, HS71, assert_near, in_repository};

/// The point of the line `x + y = budget` nearest to `(target[1], target[2])`, with x at most 2.5.
const SHARES: &str = "param budget default 3; param target{i in 1..2} default i;
    var x <= 2.5; var y; minimize f: (x - target[1])^2 + (y - target[2])^2; s.t. total: x + y = budget;";

#[test]
fn a_parameter_is_differentiated_by_name() {
    let folder = Folder::new();
    folder.write("shares.mod", SHARES);
    let text = "Derivatives with respect to budget, which is 3:\n  variable x: 5.00000000e-01\n";
    folder.run("solve shares.mod --sensitivity budget").exits(0).prints(text).prints("  dual total: 1.00000000e+00");

    let json =
        folder.run("solve shares.mod --json --sensitivity target --sensitivity budget --set budget=9").exits(0).json();
    let all = json["sensitivities"].as_array().unwrap();
    assert_eq!(
        all.iter().map(|one| one["parameter"].as_str().unwrap()).collect::<Vec<_>>(),
        ["target[1]", "target[2]", "budget"]
    );
    for (found, expected) in [
        (&all[2]["value"], 9.0),
        (&all[2]["x"][1], 1.0),
        (&all[0]["upper_duals"][0], -2.0),
        (&all[1]["duals"][0], -2.0),
    ] {
        assert_near(found, expected);
    }
    assert!(all[0]["degenerate"].is_null());

    folder
        .run("solve shares.mod --sensitivity budget --set budget=6")
        .exits(0)
        .complains("the active set is degenerate");
    folder.run("solve shares.mod --sensitivity budget max_iter=0").exits(2).complains("no sensitivities");
    folder.run("solve shares.mod --sensitivity budgets").refuses(&["no parameter `budgets`", "`budget`"]);
}

#[test]
fn the_suffixes_of_sipopt_are_answered() {
    let folder = Folder::new();
    let text =
        "var x <= 2.5; var y; var p; minimize f: (x - 1)^2 + (y - 2)^2; s.t. total: x + y = p; s.t. pin: 2*p = 6;";
    let mut model = cpre::read(folder.write("model.mod", text)).unwrap();
    cpre::nl::Writer::new().write(&model, folder.path("model.nl")).unwrap();
    folder.run("model -AMPL run_sens=yes").refuses(&["sens_state_1"]);
    for (name, target, entries) in [
        ("sens_init_constr", SuffixTarget::Constraint, vec![(1, 1.0)]),
        ("sens_state_1", SuffixTarget::Variable, vec![(2, 1.0)]),
        ("sens_state_value_1", SuffixTarget::Variable, vec![(2, 9.0)]),
        ("red_hessian", SuffixTarget::Variable, vec![(0, 1.0)]),
    ] {
        model.set_suffix(Suffix::real(name, target, entries));
    }
    cpre::nl::Writer::new().write(&model, folder.path("model.nl")).unwrap();
    let estimates = |words: &str| {
        folder.run(&format!("model -AMPL run_sens=yes {words}")).exits(0);
        let answer = folder.sol();
        assert!((answer.primals[0] - 1.0).abs() < 1e-6, "{answer:?}");
        let suffixes = answer.suffixes.iter().filter(|suffix| suffix.name.starts_with("sens_sol_state_1"));
        suffixes.flat_map(|suffix| suffix.entries.iter().map(|entry| (entry.1 * 1e5).round() / 1e5)).collect::<Vec<_>>()
    };
    // The variables, the multipliers in Ipopt's signs, z_L and z_U.
    assert_eq!(estimates(""), [4.0, 5.0, 9.0, -6.0, -3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(estimates("sens_boundcheck=yes"), [2.5, 6.5, 9.0, -9.0, -4.5, 0.0, 0.0, 0.0, 6.0, 0.0, 0.0]);
    let printed =
        folder.run("model -AMPL compute_red_hessian=yes rh_eigendecomp=yes").exits(0).prints("Eigenvalue 2.").out;
    let entry = printed.split("RedHessian unscaled[    0,    0]=").nth(1).unwrap().lines().next().unwrap();
    assert!((entry.trim().parse::<f64>().unwrap() - 0.25).abs() < 1e-9, "{printed}");
}

#[test]
fn a_warm_start_from_a_file_needs_no_further_options() {
    let folder = Folder::new();
    let source = cpre::Source::new([in_repository("testdata/crane.mod")]);
    let old = cpre::solve(source.read().unwrap().model, &Default::default(), &()).unwrap();
    let mut model = source.set("position", -3.03).set("swing", 0.303).read().unwrap().model;
    let run = |model: &cpre::Model, words: &str| {
        cpre::nl::Writer::new().write(model, folder.path("model.nl")).unwrap();
        folder.run(&format!("solve model.nl --json {words}")).exits(0).json()
    };
    let cold = run(&model, "");
    model.start_mut().copy_from_slice(&old.x);
    model.start_duals_mut().copy_from_slice(&old.duals);
    for (name, values) in [("ipopt_zL_in", old.lower_duals), ("ipopt_zU_in", old.upper_duals)] {
        model.set_suffix(Suffix::real(name, SuffixTarget::Variable, (0..).zip(values).collect()));
    }
    let warm = run(&model, "warm_start_init_point=yes");
    assert_near(&warm["objective"], cold["objective"].as_f64().unwrap());
    assert!(4 * warm["iterations"].as_u64().unwrap() <= cold["iterations"].as_u64().unwrap(), "{}", warm["iterations"]);
}

#[test]
fn the_result_names_its_hessian() {
    let folder = Folder::with_model(HS71);
    for name in ["exact", "limited-memory"] {
        let done = folder.run(&format!("solve model.nl --json hessian_approximation={name}")).exits(0);
        assert_eq!((done.json()["hessian"].as_str(), &*done.err), (Some(name), ""));
        assert_near(&done.json()["objective"], 17.014_017_3);
    }
    folder.run("solve model.nl derivative_test=second-order").exits(0).prints("found no wrong entry");
}
