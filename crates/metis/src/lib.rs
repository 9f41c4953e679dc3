#![doc = include_str!("../README.md")]

use std::sync::{Mutex, PoisonError};

// Being a dependency puts METIS behind `support.c` in the order of linking.
use metis_sys as _;

unsafe extern "C" {
    fn cpre_metis_reset();
}

/// Runs `call`, which may use METIS, while no other thread does.
pub fn isolated<R>(call: impl FnOnce() -> R) -> R {
    static ONLY_CALLER: Mutex<()> = Mutex::new(());
    let _lock = ONLY_CALLER.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: it writes only the state that the lock guards. The reference also makes the linker take `support.c`.
    unsafe { cpre_metis_reset() };
    call()
}
