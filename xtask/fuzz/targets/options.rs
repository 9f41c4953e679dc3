//! Option files, option strings and command-line words. The options are set, and nothing is run.
#![no_main]

use cpre::settings::{Settings, parse_file, parse_text, parse_words};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let words = parse_words(&Vec::from_iter(text.split(' ')), "words").map(|(assignments, _)| assignments);
    for parsed in [parse_file(bytes, "file"), parse_text(&text, "string"), words] {
        if let Err(error) = parsed.and_then(|assignments| Settings::default().apply(&assignments)) {
            cpre_fuzz::check_error(error);
        }
    }
});
