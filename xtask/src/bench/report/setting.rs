//! What a reader needs to repeat a run: the command, the machine and the solvers.

use super::format::inline;
use crate::bench::options::{Options, Origin};
use crate::bench::solver::Solver;

/// A Markdown list.
pub(super) fn describe(options: &Options, solvers: &[Solver]) -> String {
    let mut text = format!("- Command: `{}`\n- Machine: {}\n", command(options), machine());
    text += &format!(
        "- Time limit {} s; jobs {}; repetitions {}. Times are of the whole process, reading included.\n",
        options.time_limit.as_secs_f64(),
        options.jobs,
        options.repeat
    );
    for solver in solvers {
        let version = solver.version().unwrap_or_else(|| "version unknown".to_owned());
        text += &format!("- `{}`: {}", solver.label, inline(&version));
        // AMPL-protocol solvers also take options from the environment.
        let variable = format!("{}_options", solver.executable.file_stem().unwrap_or_default().display());
        if let Ok(value) = std::env::var(&variable) {
            text += &format!(", with `{variable}={value}`");
        }
        text += "\n";
    }
    text
}

fn command(options: &Options) -> String {
    let quoted =
        |word: String| if word.contains([' ', '|', '^', '$', '*', '?', '(', '[']) { format!("'{word}'") } else { word };
    let mut words = vec!["cargo xtask".to_owned()];
    for word in std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()) {
        // A summary is made to be shared, and a mirror's address may hold a password.
        let has_password = word.contains("://") && word.contains('@');
        match &options.origin {
            _ if !has_password => words.push(quoted(word)),
            Origin::Server(server) => words.push(server.address().to_owned()),
            _ => words.push("URL".to_owned()),
        }
    }
    words.join(" ")
}

fn machine() -> String {
    let field = |file: &str, key: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| Some(line.strip_prefix(key)?.split_once(':')?.1.trim().to_owned()))
    };
    let kilobytes = field("/proc/meminfo", "MemTotal").and_then(|total| total.strip_suffix(" kB")?.parse::<f64>().ok());
    let facts = [
        field("/proc/cpuinfo", "model name"),
        std::thread::available_parallelism().ok().map(|cores| format!("{cores} logical cores")),
        kilobytes.map(|kilobytes| format!("{:.0} GB", kilobytes / f64::from(1 << 20))),
        Some(format!("{} {}", std::env::consts::OS, std::env::consts::ARCH)),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
