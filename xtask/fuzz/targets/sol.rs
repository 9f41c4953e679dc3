//! `.sol` files, text and binary. What is read must survive being written.
#![no_main]

use cpre_nl::Solution;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Solution::from_bytes(bytes).and_then(|solution| Ok((solution.to_bytes()?, solution))) {
        Ok((text, solution)) => {
            let again = Solution::from_bytes(&text).unwrap();
            let content = |one: &Solution| format!("{:?}", (&one.primals, &one.duals, one.code));
            assert_eq!(content(&again), content(&solution));
        }
        Err(error) => cpre_fuzz::check_error(error),
    }
});
