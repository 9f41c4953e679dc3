//! Spelling fields as text or as little-endian binary: the mirror of the lexers.

use rayon::prelude::*;

/// A growing file. Calls chain, and text fields get a blank between them.
pub(crate) struct Encoder {
    pub(crate) bytes: Vec<u8>,
    binary: bool,
    needs_blank: bool,
}

impl Encoder {
    pub(crate) fn new(binary: bool) -> Self {
        Self { bytes: Vec::new(), binary, needs_blank: false }
    }

    /// The letter that starts a segment or a token.
    pub(crate) fn letter(&mut self, letter: u8) -> &mut Self {
        self.bytes.push(letter);
        self
    }

    /// The digit that starts a bound.
    pub(crate) fn digit(&mut self, digit: u8) -> &mut Self {
        self.needs_blank = true;
        self.letter(digit)
    }

    pub(crate) fn natural(&mut self, value: usize) -> &mut Self {
        self.integer(value as i64)
    }

    pub(crate) fn integer(&mut self, value: i64) -> &mut Self {
        if self.binary { self.raw(&(value as i32).to_le_bytes()) } else { self.word(itoa::Buffer::new().format(value)) }
    }

    /// The shortest text that reads back as the same number.
    pub(crate) fn real(&mut self, value: f64) -> &mut Self {
        let whole = value as i32;
        match value {
            _ if self.binary => self.raw(&value.to_le_bytes()),
            _ if f64::from(whole).to_bits() == value.to_bits() => self.integer(whole.into()),
            f64::INFINITY => self.word("Infinity"),
            f64::NEG_INFINITY => self.word("-Infinity"),
            _ => self.word(zmij::Buffer::new().format(value)),
        }
    }

    pub(crate) fn name(&mut self, name: &str) -> &mut Self {
        if self.binary { self.string(name) } else { self.word(name) }
    }

    pub(crate) fn string(&mut self, text: &str) -> &mut Self {
        self.natural(text.len());
        if !self.binary {
            self.bytes.push(b':');
        }
        self.raw(text.as_bytes())
    }

    /// Lets `line` write each of the `items`; very many on the current `rayon` pool.
    pub(crate) fn lines<T: Sync>(&mut self, items: &[T], line: impl Fn(&mut Self, &T) + Sync) {
        const PIECE: usize = 4096;
        if items.len() < 4 * PIECE {
            return items.iter().for_each(|item| line(self, item));
        }
        let piece = |items: &[T]| {
            let mut out = Self::new(self.binary);
            items.iter().for_each(|item| line(&mut out, item));
            out.bytes
        };
        let pieces: Vec<Vec<u8>> = items.par_chunks(PIECE).map(piece).collect();
        pieces.iter().for_each(|piece| self.bytes.extend(piece));
    }

    /// A record of an index and a real number.
    pub(crate) fn pair(&mut self, index: u32, value: f64) {
        self.natural(index as usize).real(value).end();
    }

    /// A record of an index and a suffix's value.
    pub(crate) fn suffix_entry(&mut self, index: u32, value: f64, integer: bool) {
        if integer {
            self.natural(index as usize).integer((value as i32).into()).end()
        } else {
            self.pair(index, value)
        }
    }

    pub(crate) fn end(&mut self) {
        if !self.binary {
            self.bytes.push(b'\n');
        }
        self.needs_blank = false;
    }

    pub(crate) fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }

    fn word(&mut self, word: &str) -> &mut Self {
        if std::mem::replace(&mut self.needs_blank, true) {
            self.bytes.push(b' ');
        }
        self.raw(word.as_bytes())
    }
}
