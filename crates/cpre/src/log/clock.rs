//! The processor time of this process.

#[cfg(unix)]
pub(super) fn processor_seconds() -> Option<f64> {
    // SAFETY: all zeros is a valid `timespec`, and the call writes only to it.
    let (code, time) = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time), time)
    };
    (code == 0).then_some(time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64)
}

#[cfg(windows)]
pub(super) fn processor_seconds() -> Option<f64> {
    use windows_sys::Win32::Foundation::FILETIME;
    use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};

    let [mut created, mut ended, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the handle of the own process is always valid, and the call writes only to the four times.
    let is_known =
        unsafe { GetProcessTimes(GetCurrentProcess(), &mut created, &mut ended, &mut kernel, &mut user) } != 0;
    let seconds = |time: FILETIME| 1e-7 * (u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime)) as f64;
    is_known.then(|| seconds(kernel) + seconds(user))
}

#[cfg(not(any(unix, windows)))]
pub(super) fn processor_seconds() -> Option<f64> {
    None
}
