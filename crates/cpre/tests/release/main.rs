//! The examples of release 212a5ba, byte for byte. That this compiles shows that what they use is still there.

#![allow(dead_code, reason = "each example has a `main` that nothing calls")]

#[rustfmt::skip]
#[path = "212a5ba/al_sharing.rs"]
mod al_sharing;
#[rustfmt::skip]
#[path = "212a5ba/analyze_explain.rs"]
mod analyze_explain;
#[rustfmt::skip]
#[path = "212a5ba/comm_integral.rs"]
mod comm_integral;
#[rustfmt::skip]
#[path = "212a5ba/cpre_own_derivatives.rs"]
mod cpre_own_derivatives;
#[rustfmt::skip]
#[path = "212a5ba/cpre_portfolio.rs"]
mod cpre_portfolio;
#[rustfmt::skip]
#[path = "212a5ba/expr_derivatives.rs"]
mod expr_derivatives;
#[rustfmt::skip]
#[path = "212a5ba/ipm_own_derivatives.rs"]
mod ipm_own_derivatives;
#[rustfmt::skip]
#[path = "212a5ba/kkt_projection.rs"]
mod kkt_projection;
#[rustfmt::skip]
#[path = "212a5ba/kkt_rate.rs"]
mod kkt_rate;
#[rustfmt::skip]
#[path = "212a5ba/lang_summary.rs"]
mod lang_summary;
#[rustfmt::skip]
#[path = "212a5ba/nl_rewrite.rs"]
mod nl_rewrite;
#[rustfmt::skip]
#[path = "212a5ba/partition_grid.rs"]
mod partition_grid;

#[test]
fn the_copies_are_unchanged() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/212a5ba")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let bytes = paths.iter().flat_map(|path| std::fs::read(path).unwrap()).filter(|&byte| byte != b'\r');
    // FNV-1a.
    let hash =
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    assert_eq!(hash, 0x99d2_eae6_07d8_d84f, "an example of the release was edited: change the library instead");
}
