//! The report as a table.

use std::io::{self, Write};

use super::{Report, VERSION};

impl Report {
    /// Writes the columns `kind,name,value,dual`: the format's version, the status, the objective, what was relaxed,
    /// and then one row per variable and per constraint.
    /// A variable's dual is the sum of its bound multipliers.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let solution = &self.solution;
        writeln!(out, "kind,name,value,dual\nversion,,{VERSION},\nstatus,{},,", solution.status.name())?;
        writeln!(out, "objective,,{},", number(Some(solution.objective)))?;
        for (name, count) in [("integers", self.relaxed.integers), ("sos", self.relaxed.sos)] {
            if count > 0 {
                writeln!(out, "relaxed,{name},{count},")?;
            }
        }
        for (j, &value) in solution.x.iter().enumerate() {
            let dual = solution.lower_duals.get(j).zip(solution.upper_duals.get(j)).map(|(lower, upper)| lower + upper);
            writeln!(out, "variable,{},{},{}", cell(&self.variable_name(j)), number(Some(value)), number(dual))?;
        }
        for (i, &dual) in solution.duals.iter().enumerate() {
            let value = number(self.constraints.get(i).copied());
            writeln!(out, "constraint,{},{value},{}", cell(&self.constraint_name(i)), number(Some(dual)))?;
        }
        Ok(())
    }
}

/// A number that reads back exactly; nothing if it is unknown or undefined.
fn number(value: Option<f64>) -> String {
    value.filter(|value| value.is_finite()).map_or_else(String::new, |value| format!("{value:?}"))
}

/// A name as a cell that a spreadsheet keeps as text: an apostrophe goes before what it would take for a formula, a
/// number, a date or a truth value.
fn cell(name: &str) -> String {
    let guard = if is_plain_text(name) { "" } else { "'" };
    if name.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}

fn is_plain_text(name: &str) -> bool {
    const MONTHS: &str = "january february march april may june july august september october november december";
    let name = name.to_lowercase();
    let (word, rest) = name.split_at(name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len()));
    let is_month = word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(word));
    let is_date = is_month && !rest.is_empty() && rest.chars().all(|c| c.is_ascii_digit() || " -/.,".contains(c));
    (!word.is_empty() || name.starts_with('_')) && !is_date && !matches!(name.as_str(), "true" | "false")
}
