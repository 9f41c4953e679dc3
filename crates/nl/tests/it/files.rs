//! Paths, name files and atomic writes.

use std::fs;

use cpre_nl::{ErrorKind, write_atomically};

use crate::support::{SAMPLE, fingerprint, parse, with_objective};

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.nl");
    assert_eq!(cpre_nl::read(&path).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(cpre_nl::read(folder.path()).unwrap_err().kind(), ErrorKind::Io);
    fs::write(&path, SAMPLE.replace("o41", "o99")).unwrap();
    let wanted = format!("{}: line 22: there is no operator 99", path.display());
    assert_eq!(cpre_nl::read(&path).unwrap_err().to_string(), wanted);
}

#[test]
fn a_large_file_is_loaded_whole_on_several_threads() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.nl");
    fs::write(&path, SAMPLE.replace('\n', &format!(" #{}\n", " ".repeat(100_000)))).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let model = pool.install(|| cpre_nl::read(&path)).unwrap().model;
    assert_eq!(fingerprint(&model), fingerprint(&parse(SAMPLE).unwrap()));
}

#[test]
fn a_file_that_is_read_in_pieces_gives_the_model_or_the_error_of_its_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.nl");
    let sum: String = (0..90_000).map(|i| format!("o2\nn{i}.25\no41\nv{}\n", i % 2)).collect();
    let plain = with_objective(&format!("o54\n90000\n{sum}"));
    let string = "v0\n".repeat(400_000);
    let with_string = with_objective(&format!("o61\n2\nh{}:{string}\nh0:\n", string.len()));
    let damaged = plain.replacen("n70000.25", "n70000.2x", 1);
    let cases = [(&plain[..], true), (&with_string, true), (&damaged, false), (&plain[..plain.len() - 40], false)];
    for ((text, is_sound), threads) in cases.into_iter().flat_map(|case| [(case, 1), (case, 3)]) {
        assert!(text.len() > 1 << 20);
        fs::write(&path, text).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let found = pool.install(|| cpre_nl::read(&path)).map(|file| fingerprint(&file.model));
        let wanted = parse(text).map(|model| fingerprint(&model));
        assert_eq!(found.is_ok(), is_sound);
        assert!(found.map_err(|error| error.place()) == wanted.map_err(|error| error.place()));
    }
}

#[test]
fn names_from_windows_are_read_and_stale_ones_ignored() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("m.nl", SAMPLE), ("m.col", "\u{feff}x\r\ny[1,2]\r\nz"), ("m.row", "a\nb\nc\nd\n")] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let file = cpre_nl::read(folder.path().join("m.nl")).unwrap();
    assert_eq!([0, 1, 2].map(|index| file.model.variable_name(index)), ["x", "y[1,2]", "z"]);
    assert!(file.model.constraint_names().is_empty() && file.warnings[0].contains("m.row: 4 names do not fit"));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answer.sol");
    fs::write(&path, "old").unwrap();
    let outcome = write_atomically(&path, |out| {
        out.write_all(&[b'x'; 200_000])?;
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert!(outcome.unwrap_err().to_string().contains("answer.sol: cannot write"));
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), fs::read_dir(&folder).unwrap().count()), ("old", 1));
    assert!(write_atomically(folder.path().join("absent/answer.sol"), |_| Ok(())).is_err());
}

#[test]
fn a_file_is_replaced_once_its_reader_lets_go() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("réponse finale.sol");
    fs::write(&path, "old").unwrap();
    let mut reading = fs::OpenOptions::new();
    // As C's `fopen` does, which does not let others delete the file.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut reading, 3);
    let reader = reading.read(true).open(&path).unwrap();
    let let_go_soon = move || {
        std::thread::sleep(std::time::Duration::from_millis(20));
        drop(reader);
    };
    write_atomically(&path, |out| {
        std::thread::spawn(let_go_soon);
        out.write_all(b"new")
    })
    .unwrap();
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), fs::read_dir(&folder).unwrap().count()), ("new", 1));
}

#[test]
#[cfg(unix)]
fn permissions_are_normal_or_kept_and_links_are_followed() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let [plain, written, link] = ["plain", "written", "link"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    write_atomically(&written, |out| out.write_all(b"first")).unwrap();
    assert_eq!(mode(&written), mode(&plain));
    fs::set_permissions(&written, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&written, &link).unwrap();
    write_atomically(&link, |out| out.write_all(b"second")).unwrap();
    assert!(link.is_symlink() && mode(&written) == 0o640 && fs::read(&written).unwrap() == b"second");
}
