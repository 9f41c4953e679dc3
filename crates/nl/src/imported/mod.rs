//! Functions that a model imports from shared libraries written for the AMPL Solver Library.

mod abi;

use std::ffi::{CStr, CString, c_int};
use std::path::{Path, PathBuf};
use std::ptr::{self, NonNull};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cpre_expr::{Argument, Function, Graph, Node, NodeId};

use self::abi::{ArgumentList, EntryPoint, Exports, Registration, Scratch};
use crate::{Error, ErrorKind};

const TAKES_STRINGS: c_int = 1;
/// The flags of functions that return strings or random numbers.
const NOT_A_REAL_FUNCTION: c_int = 2 | 4;

/// Libraries need not be thread-safe, and two of them may share state, so one lock covers all.
fn exclusive() -> MutexGuard<'static, ()> {
    static FOREIGN_CODE: Mutex<()> = Mutex::new(());
    FOREIGN_CODE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Loaded function libraries. They stay loaded as long as this value, or a model that calls them, lives.
#[derive(Clone, Debug, Default)]
pub struct Libraries {
    loaded: Vec<Arc<Library>>,
}

impl Libraries {
    /// Loads the libraries at `paths`. Where two define a function, the first wins.
    ///
    /// Exactly these files are opened: no folder is searched. Loading a library runs its code, which is trusted to
    /// follow the `funcadd_ASL` interface.
    pub fn load<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Result<Self, Error> {
        let mut loaded: Vec<Arc<Library>> = Vec::new();
        for path in paths {
            let path = path.as_ref();
            // An absolute path keeps the system's loader from searching.
            let full = path.canonicalize().map_err(|cause| Error::io(path, "cannot load the library", &cause))?;
            if loaded.iter().all(|library| library.path != full) {
                let library = Library::open(full).map_err(|cause| Error::new(ErrorKind::Function, cause).in_file(path));
                loaded.push(Arc::new(library?));
            }
        }
        Ok(Self { loaded })
    }

    /// Loads the libraries in a list of one path a line, which is the form of `AMPLFUNC`. A path may be in quotes.
    pub fn from_list(list: &str) -> Result<Self, Error> {
        Self::load(list.lines().map(|line| line.trim().trim_matches(['"', '\''])).filter(|path| !path.is_empty()))
    }

    /// The function called `name`, or why there is none.
    pub(crate) fn find(&self, name: &str) -> Result<Imported, String> {
        let found = self.loaded.iter().find_map(|library| {
            let index = library.functions.iter().position(|function| function.name == name)?;
            Some(Imported { library: library.clone(), index })
        });
        match found {
            Some(function) if function.registration().flags & NOT_A_REAL_FUNCTION == 0 => Ok(function),
            Some(_) => Err(format!("the imported function {name} returns a string or a random number")),
            None if self.loaded.is_empty() => {
                Err(format!("the imported function {name} is not available: name its library with -i or AMPLFUNC"))
            }
            None => Err(format!("the imported function {name} is in none of the libraries that were named")),
        }
    }
}

struct Library {
    path: PathBuf,
    functions: Vec<Registration>,
    /// Owned, but held as a pointer because the library keeps a copy.
    exports: NonNull<Exports>,
    _code: libloading::Library,
}

// SAFETY: the pointers are only followed while `exclusive` is held.
unsafe impl Send for Library {}
// SAFETY: as for `Send`.
unsafe impl Sync for Library {}

impl Library {
    fn open(path: PathBuf) -> Result<Self, String> {
        let _lock = exclusive();
        // SAFETY: the user named this library in order that its code should run.
        let code = unsafe { libloading::Library::new(&path) };
        let code = code.map_err(|cause| format!("cannot load the library: {cause}"))?;
        // SAFETY: the interface fixes the signature of this symbol.
        let entry = unsafe { code.get::<EntryPoint>(b"funcadd_ASL\0") };
        let entry = *entry.map_err(|_| "this is no AMPL function library: it lacks funcadd_ASL")?;
        let exports = NonNull::from(Box::leak(Box::new(Exports::new())));
        // SAFETY: the table is valid until this library is dropped.
        let functions = unsafe {
            entry(exports.as_ptr());
            std::mem::take(&mut (*exports.as_ptr()).registry.functions)
        };
        Ok(Self { path, functions, exports, _code: code })
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        let _lock = exclusive();
        let exports = self.exports.as_ptr();
        // SAFETY: the code is still loaded, each hook gets the pointer that came with it, and the table came from a
        // box that nothing uses afterwards.
        unsafe {
            while let Some((hook, data)) =
                (*exports).registry.reset_hooks.pop().or_else(|| (*exports).registry.exit_hooks.pop())
            {
                hook(data);
            }
            drop(Box::from_raw(exports));
        }
    }
}

impl std::fmt::Debug for Library {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

/// One function of a library.
#[derive(Clone)]
pub(crate) struct Imported {
    library: Arc<Library>,
    index: usize,
}

impl Imported {
    fn registration(&self) -> &Registration {
        &self.library.functions[self.index]
    }

    /// Says why the function cannot take these arguments, if it cannot.
    pub(crate) fn check_call(&self, graph: &Graph, arguments: &[NodeId]) -> Result<(), String> {
        self.check(arguments.len(), arguments.iter().any(|&id| matches!(graph.node(id), Node::Text(_))))
    }

    fn check(&self, count: usize, has_strings: bool) -> Result<(), String> {
        let Registration { name, arity, flags, .. } = self.registration();
        let (least, wording) = if *arity < 0 { (!*arity as usize, "at least ") } else { (*arity as usize, "") };
        if count < least || (*arity >= 0 && count > least) {
            return Err(format!("the imported function {name} takes {wording}{least} arguments, not {count}"));
        }
        if has_strings && flags & TAKES_STRINGS == 0 {
            return Err(format!("the imported function {name} takes no strings"));
        }
        Ok(())
    }
}

impl Function for Imported {
    fn name(&self) -> &str {
        &self.registration().name
    }

    fn call(&self, arguments: &[Argument<'_>], gradient: Option<&mut [f64]>, hessian: Option<&mut [f64]>) -> f64 {
        let (mut kinds, mut reals, mut strings) = (Vec::new(), Vec::new(), Vec::new());
        for argument in arguments {
            match *argument {
                Argument::Real(value) => {
                    kinds.push(reals.len() as c_int);
                    reals.push(value);
                }
                Argument::Text(text) => {
                    kinds.push(-1 - strings.len() as c_int);
                    strings.push(CString::new(text.split('\0').next().unwrap_or_default()).unwrap_or_default());
                }
            }
        }
        let (count, string_count) = (arguments.len() as c_int, strings.len() as c_int);
        let string_pointers: Vec<_> = strings.iter().map(|text| text.as_ptr()).collect();
        let (gradient, hessian) = (gradient.unwrap_or_default(), hessian.unwrap_or_default());
        let fits = |output: &[f64], needed: usize| output.is_empty() || output.len() >= needed;
        let sound = fits(gradient, reals.len()) && fits(hessian, reals.len() * (reals.len() + 1) / 2);
        // A function may loop or crash on NaN, and its value there is undefined anyway.
        if !sound || self.check(arguments.len(), string_count > 0).is_err() || reals.iter().any(|real| real.is_nan()) {
            return failed(b"undefined arguments", f64::NAN, gradient, hessian);
        }

        let optional = |output: &mut [f64]| if output.is_empty() { ptr::null_mut() } else { output.as_mut_ptr() };
        let mut scratch = Scratch::default();
        let mut list = ArgumentList {
            count,
            real_count: reals.len() as c_int,
            kinds: kinds.as_mut_ptr(),
            reals: reals.as_mut_ptr(),
            strings: string_pointers.as_ptr(),
            gradient: optional(gradient),
            hessian: optional(hessian),
            unused_partials: ptr::null_mut(),
            data: self.registration().data,
            exports: self.library.exports.as_ptr(),
            reserved: [ptr::null_mut(); 2],
            error: ptr::null(),
            scratch: &raw mut scratch,
            private: ptr::null_mut(),
            directions: [count, 0, string_count, 0],
        };
        let _lock = exclusive();
        // SAFETY: the arrays have the sizes that the interface asks for and outlive the call, which is serialised.
        let value = unsafe { (self.registration().function)(&raw mut list) };
        if list.error.is_null() {
            return value;
        }
        // SAFETY: the interface makes this a C string; if it lies in `scratch`, that is still alive.
        let message = unsafe { CStr::from_ptr(list.error) }.to_bytes();
        tracing::debug!("{}: {}", self.name(), String::from_utf8_lossy(message));
        failed(message, value, gradient, hessian)
    }
}

/// Marks as undefined what `message` says has failed: `"` stands for second derivatives, `'` for both kinds.
fn failed(message: &[u8], value: f64, gradient: &mut [f64], hessian: &mut [f64]) -> f64 {
    hessian.fill(f64::NAN);
    if !message.starts_with(b"\"") {
        gradient.fill(f64::NAN);
    }
    if message.starts_with(b"\"") || message.starts_with(b"'") { value } else { f64::NAN }
}
