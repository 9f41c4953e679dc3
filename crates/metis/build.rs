//! Compiles the replacements for METIS's error exits and random numbers.

fn main() {
    println!("cargo:rerun-if-changed=src/support.c");
    cc::Build::new().file("src/support.c").compile("cpre_metis_support");
}
