//! Vector loads and stores, and the buffers that they run over.

use std::alloc::{Layout, alloc_zeroed};

use pulp::Simd;

use crate::Error;

/// The widest vector, in doubles. Buffers are padded to it so that no loop needs a scalar tail.
pub(crate) const PAD: usize = 8;

/// # Safety
/// One vector must be readable at `from`.
#[inline(always)]
pub(crate) unsafe fn load<S: Simd>(from: *const f64) -> S::f64s {
    // SAFETY: the caller's promise.
    unsafe { from.cast::<S::f64s>().read_unaligned() }
}

/// # Safety
/// One vector must be writable at `to`.
#[inline(always)]
pub(crate) unsafe fn store<S: Simd>(to: *mut f64, value: S::f64s) {
    // SAFETY: the caller's promise.
    unsafe { to.cast::<S::f64s>().write_unaligned(value) }
}

/// Copies `count` doubles in whole vectors.
///
/// # Safety
/// Both ranges must be valid for `count + PAD` doubles and must not overlap.
#[inline(always)]
pub(crate) unsafe fn copy_padded<S: Simd>(from: *const f64, to: *mut f64, count: usize) {
    let mut i = 0;
    while i < count {
        // SAFETY: the last vector ends before `count + PAD`.
        unsafe { store::<S>(to.add(i), load::<S>(from.add(i))) };
        i = opaque(i + S::F64_LANES);
    }
}

/// Hides a loop counter from the optimiser, which would otherwise turn a loop of one or two vectors into a call
/// of `memcpy` or `memset`, or unroll it for lengths that never occur.
#[inline(always)]
pub(crate) fn opaque(#[allow(unused_mut)] mut counter: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the template is a comment.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) counter, options(pure, nomem, nostack, preserves_flags));
    }
    counter
}

/// The larger number, in one instruction. If either is NaN the result is `a`.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// Zeros whose pages stay untouched until they are used.
pub(crate) fn zeros(len: usize) -> Result<Vec<f64>, Error> {
    let layout = Layout::array::<f64>(len.max(1)).map_err(|_| Error::TooLarge)?;
    // SAFETY: the layout is not empty.
    let data = unsafe { alloc_zeroed(layout) }.cast::<f64>();
    if data.is_null() {
        return Err(Error::TooLarge);
    }
    // SAFETY: the global allocator gave this block for `len.max(1)` doubles, and zero bits are a valid double.
    Ok(unsafe { Vec::from_raw_parts(data, len, len.max(1)) })
}

/// Makes `buffer` at least `len` long, keeping its first `keep` values.
#[inline(always)]
pub(crate) fn grow(buffer: &mut Vec<f64>, keep: usize, len: usize) -> Result<(), Error> {
    #[cold]
    fn replace(buffer: &mut Vec<f64>, keep: usize, len: usize) -> Result<(), Error> {
        let mut larger = zeros(len + len / 2)?;
        larger[..keep].copy_from_slice(&buffer[..keep]);
        *buffer = larger;
        Ok(())
    }
    if buffer.len() < len { replace(buffer, keep, len) } else { Ok(()) }
}

/// A pointer that threads share to write disjoint parts of one array.
#[derive(Clone, Copy)]
pub(crate) struct Disjoint(*mut f64);

// SAFETY: every dereference is an unsafe block that argues why no other thread touches the same elements.
unsafe impl Send for Disjoint {}
// SAFETY: as above.
unsafe impl Sync for Disjoint {}

impl Disjoint {
    pub(crate) fn new(pointer: *mut f64) -> Self {
        Self(pointer)
    }

    pub(crate) fn get(self) -> *mut f64 {
        self.0
    }
}
