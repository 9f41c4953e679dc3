//! One loaded library, and the conditions under which foreign code runs.

use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError, Weak};
use std::time::{Duration, Instant};

use corosensei::stack::DefaultStack;

use super::abi::{EntryPoint, Exports, Registration};

/// Libraries are written for a main thread, whose stack users enlarge at will. Only the pages in use take memory.
const STACK_BYTES: usize = 256 << 20;
/// How long an ending process waits for a call that is in progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// The right to run foreign code. Libraries need not be thread-safe, and two may share state, so there is one for all.
pub(super) struct Host {
    stack: Option<DefaultStack>,
    loaded: Vec<Weak<Library>>,
}

static HOST: Mutex<Host> = Mutex::new(Host { stack: None, loaded: Vec::new() });

impl Host {
    pub(super) fn lock() -> MutexGuard<'static, Self> {
        HOST.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `code` on the large stack, or on the caller's where there is no address space for that.
    pub(super) fn run<R>(&mut self, code: impl FnOnce() -> R) -> R {
        match &mut self.stack {
            Some(stack) => corosensei::on_stack(stack, code),
            None => code(),
        }
    }

    /// Runs the hooks that these libraries have left: those for a reset, and then those for the exit, latest first.
    fn run_hooks(&mut self, libraries: &[&Library]) {
        // SAFETY: the lock is held, each table lives as long as its library, and no reference outlasts this closure.
        let next = |is_reset: bool, library: &&Library| unsafe {
            let registry = &mut (*library.exports.as_ptr()).registry;
            if is_reset { registry.reset_hooks.pop() } else { registry.exit_hooks.pop() }
        };
        while let Some((hook, data)) =
            [true, false].into_iter().find_map(|kind| libraries.iter().rev().find_map(|one| next(kind, one)))
        {
            // SAFETY: the code is still loaded, and the hook gets the pointer that came with it.
            self.run(|| unsafe { hook(data) });
        }
    }

    /// Runs the hooks of all libraries, and keeps the lock for good, so that no function is called after them.
    pub(super) fn shut_down() {
        let started = Instant::now();
        let mut host = loop {
            match HOST.try_lock() {
                Ok(host) => break host,
                Err(TryLockError::Poisoned(host)) => break host.into_inner(),
                Err(TryLockError::WouldBlock) if started.elapsed() > PATIENCE => return,
                Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            }
        };
        let libraries: Vec<_> = host.loaded.iter().filter_map(Weak::upgrade).collect();
        host.run_hooks(&libraries.iter().map(Arc::as_ref).collect::<Vec<_>>());
        std::mem::forget((host, libraries));
    }
}

pub(super) struct Library {
    pub(super) path: PathBuf,
    pub(super) functions: Vec<Registration>,
    /// Owned, but held as a pointer because the library keeps a copy.
    pub(super) exports: NonNull<Exports>,
    _code: libloading::Library,
}

// SAFETY: the pointers are only followed while the `Host` is locked.
unsafe impl Send for Library {}
// SAFETY: as for `Send`.
unsafe impl Sync for Library {}

impl Library {
    pub(super) fn open(path: PathBuf) -> Result<Arc<Self>, String> {
        let mut host = Host::lock();
        // SAFETY: the user named this library in order that its code should run.
        let code = unsafe { libloading::Library::new(&path) };
        let code = code.map_err(|cause| format!("cannot load the library: {cause}"))?;
        // SAFETY: the interface fixes the signature of this symbol.
        let entry = unsafe { code.get::<EntryPoint>(b"funcadd_ASL\0") };
        let entry = *entry.map_err(|_| "this is no AMPL function library: it lacks funcadd_ASL")?;
        let exports = NonNull::from(Box::leak(Box::new(Exports::new())));
        host.stack = host.stack.take().or_else(|| DefaultStack::new(STACK_BYTES).ok());
        // SAFETY: the table is valid until this library is dropped.
        let functions = host.run(|| unsafe {
            entry(exports.as_ptr());
            std::mem::take(&mut (*exports.as_ptr()).registry.functions)
        });
        let library = Arc::new(Self { path, functions, exports, _code: code });
        host.loaded.retain(|other| other.strong_count() > 0);
        host.loaded.push(Arc::downgrade(&library));
        Ok(library)
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        Host::lock().run_hooks(&[self]);
        // SAFETY: the table came from a box, and with the hooks gone nothing uses it any more.
        drop(unsafe { Box::from_raw(self.exports.as_ptr()) });
    }
}

impl std::fmt::Debug for Library {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}
