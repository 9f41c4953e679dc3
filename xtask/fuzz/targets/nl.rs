//! `.nl` files in every encoding.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match cpre_nl::Reader::new().read_bytes(bytes) {
    Ok(file) => cpre_fuzz::check_model(&file.model),
    Err(error) => cpre_fuzz::check_error(error),
});
