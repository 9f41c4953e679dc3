//! The packed models that travel between MPI ranks.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match cpre_nl::unpack(bytes, &cpre_nl::Libraries::default()) {
    Ok(model) => cpre_fuzz::check_model(&model),
    Err(error) => cpre_fuzz::check_error(error),
});
