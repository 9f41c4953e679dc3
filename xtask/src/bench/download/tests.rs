#[path = "../../../tests/it/loopback.rs"]
mod loopback;

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use loopback::{Loopback, closed_port, respond};

use super::*;

const MODEL: &[u8] = b"var x; minimize f: (x - 1)^2;\n";

fn hasty(url: &str) -> Server {
    Server { backoff: Duration::from_millis(1), ..Server::at(url).unwrap() }
}

/// Fetches files that should each hold `MODEL`. Also returns the names of all that the cache then holds.
fn fetch(server: &Server, names: &[&'static str]) -> (Shortfall, Vec<String>) {
    let cache = tempfile::tempdir().unwrap();
    let entries: Vec<Entry> = names.iter().map(|name| Entry::describing(name, MODEL)).collect();
    let shortfall = server.fetch(&entries.iter().collect::<Vec<_>>(), cache.path());
    let mut kept = Vec::new();
    for file in fs::read_dir(cache.path().join("test")).into_iter().flatten().flatten() {
        assert_eq!(fs::read(file.path()).unwrap(), MODEL);
        kept.push(file.file_name().into_string().unwrap());
    }
    kept.sort();
    (shortfall, kept)
}

fn send_half(stream: &mut TcpStream) {
    write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", MODEL.len()).unwrap();
    stream.write_all(&MODEL[..MODEL.len() / 2]).unwrap();
}

fn hold_open(stream: &mut TcpStream) {
    let _ = stream.read(&mut [0]);
}

#[test]
fn files_are_asked_for_by_repository_commit_and_path() {
    let web = Loopback::serve(|_, _, stream| respond(stream, 200, MODEL));
    let (shortfall, kept) = fetch(&hasty(&format!("{}/mirror/", web.url)), &["a.mod"]);
    assert!(shortfall.failed.is_empty() && shortfall.unreachable.is_none(), "{shortfall:?}");
    assert_eq!(kept, ["a.mod"]);
    assert_eq!(web.requests(), ["/mirror/owner/repository/0123/models/a.mod"]);
}

#[test]
fn each_fault_costs_one_file_and_a_bounded_number_of_requests() {
    let web = Loopback::serve(|path, _, stream| match path.rsplit('/').next().unwrap() {
        "missing.mod" => respond(stream, 404, b"not here"),
        "cut.mod" => send_half(stream),
        "altered.mod" => respond(stream, 200, b"var y;"),
        "busy.mod" => respond(stream, 503, b""),
        _ => respond(stream, 200, MODEL),
    });
    let faults =
        [("missing.mod", "404", 1), ("cut.mod", "broke off", 3), ("altered.mod", "SHA-256", 3), ("busy.mod", "503", 3)];
    let names: Vec<&str> = faults.iter().map(|fault| fault.0).chain(["good.mod"]).collect();
    let (shortfall, kept) = fetch(&hasty(&web.url), &names);
    assert_eq!(kept, ["good.mod"]);
    assert_eq!((shortfall.failed.len(), shortfall.unreachable), (faults.len(), None));
    for (index, reason) in shortfall.failed {
        let (name, cause, requests) = faults[index];
        assert!(reason.contains(cause), "{name}: {reason}");
        assert_eq!(web.requests().iter().filter(|path| path.ends_with(name)).count(), requests, "{name}");
    }
}

#[test]
fn passing_faults_are_retried() {
    let web = Loopback::serve(|_, earlier, stream| match earlier {
        0 => {}
        1 => send_half(stream),
        _ => respond(stream, 200, MODEL),
    });
    assert_eq!(fetch(&hasty(&web.url), &["a.mod"]).1, ["a.mod"]);
}

fn refuse(stream: &mut TcpStream, retry_after: &str) {
    let _ = write!(
        stream,
        "HTTP/1.1 429 Busy\r\nRetry-After: {retry_after}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
    );
}

#[test]
fn a_server_is_not_asked_again_before_the_time_that_it_names() {
    for as_date in [false, true] {
        // The server refuses whoever comes back early, which uses up the attempts.
        let opens = OnceLock::new();
        let web = Loopback::serve(move |_, _, stream| {
            let now = SystemTime::now();
            match (now < *opens.get_or_init(|| now + Duration::from_secs(1)), as_date) {
                (true, true) => refuse(stream, &httpdate::fmt_http_date(now + Duration::from_secs(2))),
                (true, false) => refuse(stream, "1"),
                (false, _) => respond(stream, 200, MODEL),
            }
        });
        assert_eq!(fetch(&hasty(&web.url), &["a.mod"]).1, ["a.mod"]);
        assert_eq!(web.requests().len(), 2);
    }
}

#[test]
fn a_very_long_wait_ends_the_batch_and_is_named() {
    let web = Loopback::serve(|_, _, stream| refuse(stream, "86400"));
    let (shortfall, _) = fetch(&hasty(&web.url), &["a.mod"; 3 * CONNECTIONS]);
    assert_eq!(shortfall.failed.len(), 3 * CONNECTIONS);
    assert!(shortfall.failed.iter().all(|(_, reason)| reason.ends_with("try again in 86400 s")), "{shortfall:?}");
    assert!(web.requests().len() <= CONNECTIONS);
}

#[test]
fn a_refused_connection_means_unreachable() {
    let (shortfall, kept) = fetch(&hasty(&closed_port()), &["a.mod", "b.mod"]);
    assert!(shortfall.unreachable.is_some() && kept.is_empty());
    assert_eq!(shortfall.failed.len(), 2);
}

#[test]
fn a_silent_server_is_given_up_after_one_time_out() {
    let web = Loopback::serve(|_, _, stream| hold_open(stream));
    let server = Server { patience: Duration::from_millis(200), ..hasty(&web.url) };
    let (shortfall, _) = fetch(&server, &["a.mod"; 5 * CONNECTIONS]);
    assert!(shortfall.unreachable.unwrap().contains("timeout"));
    assert!(web.requests().len() <= CONNECTIONS);
}

#[test]
fn a_stalled_transfer_times_out_and_is_retried() {
    let web = Loopback::serve(|_, earlier, stream| {
        if earlier > 0 {
            return respond(stream, 200, MODEL);
        }
        send_half(stream);
        hold_open(stream);
    });
    let server = Server { patience: Duration::from_secs(1), ..hasty(&web.url) };
    assert_eq!(fetch(&server, &["a.mod"]).1, ["a.mod"]);
}

#[test]
fn https_never_falls_back_to_plain_text() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let (sender, first_bytes) = std::sync::mpsc::channel();
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut first = [0];
            stream.read_exact(&mut first).unwrap();
            let _ = sender.send(first[0]);
            respond(&mut stream, 200, MODEL);
        }
    });
    let (shortfall, kept) = fetch(&hasty(&url), &["a.mod"]);
    assert!(shortfall.unreachable.is_some() && kept.is_empty());
    const TLS_HANDSHAKE: u8 = 22;
    assert_eq!(first_bytes.recv().unwrap(), TLS_HANDSHAKE);
    assert!(first_bytes.try_iter().all(|byte| byte == TLS_HANDSHAKE));
}

#[test]
fn addresses_are_classified_without_contact() {
    for url in ["http://127.0.0.1:8000", "http://localhost/files", "https://[::1]:8443"] {
        assert!(Server::at(url).unwrap().loopback, "{url}");
    }
    let public = Server::at(Server::PUBLIC).unwrap();
    assert!(public.secure && !public.loopback);
    assert!(Server::at("127.0.0.1:8000").is_err() && Server::at("").is_err());
    assert_eq!(Server::at("http://name:word@127.0.0.1/files").unwrap().address(), "127.0.0.1/files");
}
