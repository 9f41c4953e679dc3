//! The time in each `tracing` span, for `print_timing_statistics`.

use std::cell::RefCell;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

/// All spans of one name.
struct Total {
    name: &'static str,
    calls: usize,
    time: Duration,
}

/// A span's id is its position here plus one.
static TOTALS: Mutex<Vec<Total>> = Mutex::new(Vec::new());

thread_local! {
    /// When each span that this thread is in was entered.
    static ENTERED: RefCell<Vec<(Id, Instant)>> = const { RefCell::new(Vec::new()) };
}

fn totals() -> MutexGuard<'static, Vec<Total>> {
    TOTALS.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Starts to add up the spans of all threads.
pub(super) fn record() {
    // This fails only if the spans are being recorded already.
    let _ = tracing::subscriber::set_global_default(Recorder);
}

pub(super) fn table() -> String {
    let rows: String = totals()
        .iter()
        .map(|total| format!("  {:<28} {:>9} {:>10.4}\n", total.name, total.calls, total.time.as_secs_f64()))
        .collect();
    format!("\nTraced steps (nested ones overlap, and threads add up):\n{:>40} {:>10}\n{rows}", "calls", "seconds")
}

struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_span()
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        let (name, mut totals) = (span.metadata().name(), totals());
        let position = totals.iter().position(|total| total.name == name).unwrap_or_else(|| {
            totals.push(Total { name, calls: 0, time: Duration::ZERO });
            totals.len() - 1
        });
        Id::from_u64(position as u64 + 1)
    }

    fn enter(&self, span: &Id) {
        ENTERED.with_borrow_mut(|entered| entered.push((span.clone(), Instant::now())));
    }

    fn exit(&self, span: &Id) {
        let entry = ENTERED.with_borrow_mut(|entered| {
            entered.iter().rposition(|entry| entry.0 == *span).map(|position| entered.remove(position))
        });
        if let Some((_, since)) = entry {
            let total = &mut totals()[span.into_u64() as usize - 1];
            (total.calls, total.time) = (total.calls + 1, total.time + since.elapsed());
        }
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event<'_>) {}
}
