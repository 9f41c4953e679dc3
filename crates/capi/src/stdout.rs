//! C's `stdout`, so that the log keeps its place in the host's own output.

use std::io::{self, Write};

pub(crate) struct Stdout;

#[cfg(not(windows))]
fn stream() -> *mut libc::FILE {
    unsafe extern "C" {
        #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
        static mut stdout: *mut libc::FILE;
    }
    // SAFETY: the C library initialises the variable before any of our code runs.
    unsafe { stdout }
}

#[cfg(windows)]
fn stream() -> *mut libc::FILE {
    unsafe extern "C" {
        safe fn __acrt_iob_func(descriptor: std::ffi::c_uint) -> *mut libc::FILE;
    }
    __acrt_iob_func(1)
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the stream is C's own, and the length is that of the bytes.
        let is_whole = unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), stream()) } == bytes.len();
        if is_whole { self.flush().map(|()| bytes.len()) } else { Err(io::Error::last_os_error()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        // SAFETY: the stream is C's own.
        if unsafe { libc::fflush(stream()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}
