//! Numbers and Markdown tables as text.

use std::fmt::Display;

/// Stands for a value that is not known.
const BLANK: &str = "-";

pub(super) fn or_blank(value: Option<impl Display>) -> String {
    value.map_or_else(|| BLANK.to_owned(), |value| value.to_string())
}

/// Eight significant digits, with an exponent where that is shorter.
pub(super) fn objective(value: Option<f64>) -> String {
    or_blank(value.map(|value| match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e8 => format!("{value:.*}", (7.0 - size.log10().floor()) as usize),
        _ => format!("{value:.6e}"),
    }))
}

/// A time or a ratio, to about three digits.
pub(super) fn brief(value: f64) -> String {
    let decimals = [1.0, 10.0, 100.0].iter().filter(|&&bound| value < bound).count();
    format!("{value:.decimals$}")
}

/// Text from outside, made safe for one line of Markdown.
pub(super) fn inline(text: &str) -> String {
    text.replace(char::is_control, " ").replace('|', "\\|").replace('<', "\\<")
}

/// A Markdown table whose columns also line up as plain text. The first `text_columns` are aligned left.
pub(super) fn table(head: &[impl AsRef<str>], text_columns: usize, body: impl Iterator<Item = Vec<String>>) -> String {
    let head = head.iter().map(|title| title.as_ref().to_owned()).collect();
    let mut rows: Vec<Vec<String>> = std::iter::once(head).chain(body).collect();
    rows.iter_mut().flatten().for_each(|cell| *cell = inline(cell));
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let rule =
        |(column, &width): (usize, &usize)| "-".repeat(width - 1) + if column < text_columns { "-" } else { ":" };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());

    let mut text = String::new();
    for row in rows {
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            text += &if column < text_columns { format!("| {cell:<width$} ") } else { format!("| {cell:>width$} ") };
        }
        text += "|\n";
    }
    text + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_leading_digits() {
        let shown = [42131.78764, -0.048069359, -0.0, 1.97465296e10, 3.7e-11].map(|value| objective(Some(value)));
        assert_eq!(shown, ["42131.788", "-0.048069359", "0", "1.974653e10", "3.700000e-11"]);
        assert_eq!([0.0123, 5.066, 43.58, 600.2].map(brief), ["0.012", "5.07", "43.6", "600"]);
    }

    #[test]
    fn tables_line_up_and_escape_their_cells() {
        let text = table(&["Name", "n"], 1, [vec!["a|b".to_owned(), "1200".to_owned()]].into_iter());
        assert_eq!(text, "| Name |    n |\n| ---- | ---: |\n| a\\|b | 1200 |\n\n");
    }
}
