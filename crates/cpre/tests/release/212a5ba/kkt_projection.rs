//! Finds the point nearest the origin on two planes, by solving `[I A'; A 0] [x; y] = [0; b]`.

use cpre_kkt::{Error, Ldl, Structure};

fn main() -> Result<(), Error> {
    let planes = [[1.0, 1.0, 1.0], [1.0, 0.0, -1.0]];
    let rhs = [0.0, 0.0, 0.0, 3.0, 1.0];

    let mut lower = sprs::TriMat::new((5, 5));
    for j in 0..3 {
        lower.add_triplet(j, j, 1.0);
        planes.iter().enumerate().for_each(|(i, plane)| lower.add_triplet(3 + i, j, plane[j]));
    }
    let (structure, values) = Structure::from_sprs(lower.to_csr().view())?;

    let mut ldl = Ldl::analyse(structure, &values)?;
    println!("{:?}", ldl.factor(&values, None, &|| false)?);
    let mut solution = [0.0; 5];
    let error = ldl.solve_refined(&values, &rhs, &mut solution, 1e-12);
    println!("x = {:?}, backward error {error:.1e}", &solution[..3]);
    Ok(())
}
