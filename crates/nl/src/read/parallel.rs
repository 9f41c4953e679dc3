//! Reading a large text body on several threads.
//!
//! Chunks are parsed into records side by side, a wave at a time, while the wave before is assembled in file order.
//! The model is therefore the same, node for node, as that of a serial read, and a single huge expression is
//! shared out as well as many small ones.

use rayon::prelude::*;

use super::assemble::Assembler;
use super::records::{Grammar, Outcome, Record, Sink};
use crate::lex::Text;

/// Below this many bytes, starting threads costs more than it gains.
const WORTHWHILE_BYTES: usize = 1 << 20;
/// Small enough that a wave's records stay in the cache.
const CHUNK_BYTES: usize = 48 << 10;
const CHUNKS_PER_THREAD: usize = 4;

pub(super) fn is_worthwhile(bytes: usize) -> bool {
    bytes >= WORTHWHILE_BYTES && rayon::current_num_threads() > 1
}

/// Parses `body` into `assembler`.
///
/// A failure has no reliable place, and is not even certain, since a chunk may have ended inside a string that spans
/// lines. The caller reads serially to find out.
pub(super) fn parse(grammar: Grammar<'_, Text>, mut body: &[u8], assembler: &mut Assembler<'_>) -> Outcome {
    let wave = CHUNKS_PER_THREAD * rayon::current_num_threads();
    let buffers = || -> Vec<Vec<Record>> { (0..wave).map(|_| Vec::new()).collect() };
    let (mut parsed, mut parsing) = (buffers(), buffers());
    // The scope keeps the loop on a pool thread, which spares each wave a hand-over.
    rayon::scope(|_| {
        loop {
            let chunks: Vec<&[u8]> = std::iter::from_fn(|| next_chunk(&mut body)).take(wave).collect();
            let (assembled, next) = rayon::join(
                || parsed.iter_mut().flat_map(|records| records.drain(..)).try_for_each(|r| assembler.accept(&[], r)),
                || {
                    let work = chunks.par_iter().zip(&mut parsing).with_max_len(1);
                    work.try_for_each(|(chunk, records)| {
                        // Neighbouring vectors share a cache line, so each is filled through a local.
                        let mut local = std::mem::take(records);
                        let outcome = grammar.parse(chunk, &mut local);
                        *records = local;
                        outcome
                    })
                },
            );
            assembled.and(next)?;
            if chunks.is_empty() {
                return Ok(());
            }
            std::mem::swap(&mut parsed, &mut parsing);
        }
    })
}

/// Splits off a chunk that ends before a line that starts with a letter, which is where a record starts.
fn next_chunk<'a>(body: &mut &'a [u8]) -> Option<&'a [u8]> {
    let tail = body.get(CHUNK_BYTES..).unwrap_or_default();
    let cut = tail.windows(2).position(|pair| pair[0] == b'\n' && pair[1].is_ascii_alphabetic());
    let chunk;
    (chunk, *body) = body.split_at(cut.map_or(body.len(), |cut| CHUNK_BYTES + cut + 1));
    (!chunk.is_empty()).then_some(chunk)
}
