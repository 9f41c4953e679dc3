//! Models from text, and running one check under every method.

use cpre::settings::{Settings, parse_text};
use cpre::{Model, Options, Solution, Status};

pub(crate) const METHODS: [&str; 5] = [
    "method=auto",
    "method=whole",
    "method=coupled blocks=2",
    "method=stage blocks=2",
    "method=stage blocks=2 sweep=gauss-seidel",
];

pub(crate) fn model(text: &str) -> Model {
    cpre::lang::Reader::new().text("test.mod", text).read().unwrap_or_else(|error| panic!("{error}\n{text}")).model
}

pub(crate) fn options(text: &str) -> Options {
    let mut settings = Settings::default();
    settings.apply(&parse_text(text, "test").unwrap()).unwrap();
    settings.options
}

pub(crate) fn solve(model: &Model, option_text: &str) -> Solution {
    // The limit turns a solve that would never end into a failure.
    cpre::solve(model, &options(&format!("max_wall_time=10 {option_text}")), &()).unwrap()
}

/// What a check found wrong.
pub(crate) type Check = Result<(), String>;

pub(crate) fn require(condition: bool, complaint: impl FnOnce() -> String) -> Check {
    if condition { Ok(()) } else { Err(complaint()) }
}

pub(crate) fn near(what: &str, found: &[f64], expected: &[f64], tolerance: f64) -> Check {
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    let holds = found.len() == expected.len() && found.iter().zip(expected).all(agree);
    require(holds, || format!("{what} is {found:?}, not {expected:?}"))
}

pub(crate) fn ends(solution: &Solution, status: Status) -> Check {
    require(solution.status == status, || format!("{:?} ({}), not {status:?}", solution.status, solution.message))
}

/// Optimal, inside the bounds, and verified again from the model.
pub(crate) fn solved(model: &Model, solution: &Solution) -> Check {
    ends(solution, Status::Optimal)?;
    let inside = solution.x.iter().zip(model.variable_bounds()).all(|(&x, bounds)| bounds.project(x) == x);
    require(inside, || format!("{:?} is outside the bounds", solution.x))?;
    let quality = cpre::check(model, &solution.x, &solution.duals).quality;
    require(quality.is_verified(), || format!("called optimal, but {quality:?}"))
}

/// Runs `check` on each case with each set of options, and reports all failures together.
pub(crate) fn for_all<T>(cases: &[(&str, T)], methods: &[&str], check: impl Fn(&Model, &str, &T) -> Check) {
    let mut failures = Vec::new();
    for (text, expected) in cases {
        let model = model(text);
        let failed = |method: &&str| check(&model, method, expected).err().map(|why| format!("  {method}: {why}\n"));
        let reasons: String = methods.iter().filter_map(failed).collect();
        failures.extend((!reasons.is_empty()).then(|| format!("{text}\n{reasons}")));
    }
    assert!(failures.is_empty(), "\n{}", failures.concat());
}

/// Keeps the notes of a solve.
#[derive(Default)]
pub(crate) struct Notes(std::sync::Mutex<Vec<String>>);

impl cpre::Monitor for Notes {
    fn note(&self, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }
}

impl Notes {
    /// The notes since the last call, one per line.
    pub(crate) fn take(&self) -> String {
        std::mem::take(&mut *self.0.lock().unwrap()).join("\n")
    }
}

#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    near("the result", found, expected, tolerance).unwrap();
}

/// Scenarios that share two capacities. Each buys what its own production cannot cover.
pub(crate) fn scenarios(count: usize, periods: usize) -> String {
    format!(
        "param price default 6; param demand{{s in 1..{count}, t in 1..{periods}}} := 2 + sin(s*t) + 0.5*cos(t);
        var capacity{{1..2}} >= 0, := 1; var make{{1..{count}, 1..{periods}, 1..2}} >= 0, := 0.5;
        var buy{{1..{count}, 1..{periods}}} >= 0;
        minimize cost: sum{{k in 1..2}} k*capacity[k]^2
            + sum{{s in 1..{count}, t in 1..{periods}}} (price*buy[s,t] + sum{{k in 1..2}} make[s,t,k]^2/k)/{count}/{periods};
        s.t. meet{{s in 1..{count}, t in 1..{periods}}}:
            sum{{k in 1..2}} (make[s,t,k] - 0.02*make[s,t,k]^2) + buy[s,t] = demand[s,t];
        s.t. limit{{s in 1..{count}, t in 1..{periods}, k in 1..2}}: make[s,t,k] <= capacity[k];
        s.t. ramp{{s in 1..{count}, t in 2..{periods}}}: -0.6 <= make[s,t,1] - make[s,t-1,1] <= 0.6;"
    )
}
