//! What a solver says about its own run. The point itself is left to `cpre check`.

use std::io::BufRead;
use std::str::FromStr;

/// The message and the result code of a text `.sol` file.
#[derive(Debug, Default)]
pub(super) struct Answer {
    pub(super) message: String,
    pub(super) code: Option<i64>,
}

impl Answer {
    pub(super) fn read(sol: impl BufRead) -> Answer {
        let lines = sol.split(b'\n').map_while(Result::ok);
        let mut lines = lines.map(|line| String::from_utf8_lossy(&line).trim().to_owned()).skip_while(String::is_empty);
        let message: Vec<String> = lines.by_ref().take_while(|line| !line.is_empty() && line != "Options").collect();
        let code = lines.find_map(|line| line.strip_prefix("objno ")?.split_whitespace().nth(1)?.parse().ok());
        Answer { message: message.join("\n"), code }
    }

    /// The value of a `key=value` word in the message, which is how cpre reports its method and counts.
    pub(super) fn value<T: FromStr>(&self, key: &str) -> Option<T> {
        self.message.split_whitespace().rev().find_map(|word| word.strip_prefix(key)?.strip_prefix('=')?.parse().ok())
    }

    /// The iteration count: from `iterations=12` or `12 iterations` in the message, or from a log like Ipopt's.
    pub(super) fn iterations(&self, log: &str) -> Option<u64> {
        let words: Vec<&str> = self.message.split_whitespace().collect();
        let in_words = words.windows(2).filter(|pair| pair[1].starts_with("iteration"));
        let in_log =
            log.lines().rev().filter_map(|line| line.strip_prefix("Number of Iterations")?.split(' ').next_back());
        self.value("iterations")
            .or_else(|| in_words.map(|pair| pair[0]).chain(in_log).find_map(|count| count.parse().ok()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(message: &str) -> Answer {
        Answer::read(format!("{message}\r\n\r\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n2.5\nobjno 0 401\n").as_bytes())
    }

    #[test]
    fn code_and_words_are_read() {
        let ours = answer("cpre: limit\nmethod=stage outer_iterations=3 iterations=21");
        assert_eq!(
            (ours.code, ours.value("method"), ours.iterations("")),
            (Some(401), Some("stage".to_owned()), Some(21))
        );
        assert_eq!(ours.value::<u64>("blocks"), None);
        assert_eq!(Answer::read(&b"\xff\xfe rubbish"[..]).code, None);
    }

    #[test]
    fn peers_report_iterations_in_the_message_or_the_log() {
        assert_eq!(answer("Solver 1.2: status 0, 17 iterations, objective 4").iterations(""), Some(17));
        assert_eq!(answer("\nSolver 1.2: done").iterations("Number of Iterations....: 8\n"), Some(8));
        assert_eq!(answer("Solver 1.2: too many iterations").iterations("none"), None);
    }
}
