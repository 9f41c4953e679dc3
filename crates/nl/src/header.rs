//! The ten text lines that start every `.nl` file.

use cpre_expr::Graph;

use crate::ErrorKind;
use crate::lex::{Binary, Lexer, Parsed, Text, at_line_end, expected, line, malformed, refuse};
use crate::limits::MAX_ITEMS;

/// The options on the first line of a `.nl` file, which the `.sol` file must echo.
#[derive(Clone, Debug, PartialEq)]
pub struct HeaderOptions {
    pub(crate) values: Vec<i64>,
    /// Present exactly when the second value is 3.
    pub(crate) bound_tolerance: Option<f64>,
}

impl Default for HeaderOptions {
    /// What Pyomo and JuMP write.
    fn default() -> Self {
        Self { values: vec![1, 1, 0], bound_tolerance: None }
    }
}

impl HeaderOptions {
    pub(crate) const MAX_COUNT: usize = 9;

    /// The option integers.
    pub fn values(&self) -> &[i64] {
        &self.values
    }

    pub(crate) fn needs_tolerance(values: &[i64]) -> bool {
        values.get(1) == Some(&3)
    }
}

/// The counts that the reader needs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    /// `None` for text.
    pub(crate) binary: Option<Binary>,
    pub(crate) options: HeaderOptions,
    pub(crate) variables: usize,
    pub(crate) constraints: usize,
    pub(crate) objectives: usize,
    pub(crate) functions: usize,
    pub(crate) defined: usize,
    pub(crate) jacobian_entries: usize,
    pub(crate) gradient_entries: usize,
    /// The runs of variables that are integer.
    pub(crate) integers: [std::ops::Range<usize>; 4],
}

/// Parses only the options and the numbers of variables and constraints.
pub(crate) fn outline(input: &[u8]) -> Parsed<'_, (HeaderOptions, [usize; 2])> {
    let (input, (_, options)) = first_line(input)?;
    counts(input, 2).map(|(input, sizes)| (input, (options, sizes)))
}

/// Parses the header, and checks its counts against the length of what follows before anybody allocates by them.
/// The file goes on for `unread` bytes after `input`.
pub(crate) fn header(input: &[u8], unread: usize) -> Parsed<'_, Header> {
    let (sizes_line, (format, options)) = first_line(input)?;
    let (nonlinear_line, [variables, constraints, objectives, _, _, logical]) = counts(sizes_line, 3)?;
    let (input, [_, _, linear_pairs, nonlinear_pairs, _, _]) = counts(nonlinear_line, 2)?;
    let (input, [_, _]) = counts(input, 2)?;
    let (functions_line, nonlinear) = counts::<3>(input, 2)?;
    let (discrete_line, [_, functions, arithmetic, _]) = counts(functions_line, 2)?;
    let (input, discrete) = counts::<5>(discrete_line, 2)?;
    let (input, [jacobian_entries, gradient_entries]) = counts(input, 2)?;
    let (defined_line, [_, _]) = counts(input, 2)?;
    let (body, defined) = counts::<5>(defined_line, 3)?;
    let defined = defined.iter().fold(0usize, |sum, &count| sum.saturating_add(count));

    if logical > 0 {
        return Err(refuse(sizes_line, ErrorKind::Unsupported, "logical constraints are not supported"));
    }
    if linear_pairs > 0 || nonlinear_pairs > 0 {
        return Err(refuse(nonlinear_line, ErrorKind::Unsupported, "complementarity constraints are not supported"));
    }
    for (place, count, limit, what) in [
        (sizes_line, variables, MAX_ITEMS, "variables"),
        (sizes_line, constraints, MAX_ITEMS, "constraints"),
        (sizes_line, objectives, MAX_ITEMS, "objectives"),
        (functions_line, functions, Graph::MAX_FUNCTIONS, "imported functions"),
        (defined_line, defined, MAX_ITEMS, "defined variables"),
    ] {
        if count > limit {
            return Err(refuse(place, ErrorKind::Limit, format!("{count} {what} pass the limit of {limit}")));
        }
        let bytes = body.len() + unread;
        if count > bytes {
            let cause = format!("the file ends too early: {bytes} bytes cannot hold {count} {what}");
            return Err(malformed(place, cause));
        }
    }
    let big_endian = match arithmetic {
        1 => false,
        2 => true,
        _ if arithmetic == 0 || format == b'g' => cfg!(target_endian = "big"),
        _ => return Err(refuse(functions_line, ErrorKind::Unsupported, "the numbers are not in IEEE format")),
    };
    let binary = Binary { big_endian, short_opcodes: format != b'b', long_integers: format == b'h' };
    let integers = integer_runs(variables, nonlinear, discrete)
        .ok_or_else(|| malformed(discrete_line, "the counts of integer variables do not fit the other counts"))?;
    let header = Header {
        binary: (format != b'g').then_some(binary),
        options,
        variables,
        constraints,
        objectives,
        functions,
        defined,
        jacobian_entries,
        gradient_entries,
        integers,
    };
    Ok((body, header))
}

fn first_line(start: &[u8]) -> Parsed<'_, (u8, HeaderOptions)> {
    let format = start.first().map(u8::to_ascii_lowercase).filter(|format| b"gbzh".contains(format));
    let Some(format) = format.filter(|_| start.get(1).is_some_and(u8::is_ascii_digit) || at_line_end(&start[1..]))
    else {
        return Err(expected(start, "a .nl header such as \"g3 1 1 0\""));
    };
    let (mut input, count) = if at_line_end(&start[1..]) { (&start[1..], 0) } else { Text.natural(&start[1..])? };
    if count > HeaderOptions::MAX_COUNT {
        return Err(malformed(start, format!("the header claims {count} options, and the most is 9")));
    }
    let mut values = vec![0; count];
    for value in &mut values {
        if !at_line_end(input) {
            (input, *value) = Text.integer(input)?;
        }
    }
    let bound_tolerance = HeaderOptions::needs_tolerance(&values).then(|| Text.real(input).map_or(0.0, |real| real.1));
    Ok((line(input)?.0, (format, HeaderOptions { values, bound_tolerance })))
}

/// A line of `required` to `N` counts. Absent ones are 0, and further fields, which a later writer may add, are skipped.
fn counts<const N: usize>(mut input: &[u8], required: usize) -> Parsed<'_, [usize; N]> {
    let mut values = [0; N];
    for (field, value) in values.iter_mut().enumerate() {
        if field < required || !at_line_end(input) {
            (input, *value) = Text.natural(input)?;
        }
    }
    Ok((line(input)?.0, values))
}

/// Integers end each of the three nonlinear groups, and the linear variables.
fn integer_runs(variables: usize, nonlinear: [usize; 3], discrete: [usize; 5]) -> Option<[std::ops::Range<usize>; 4]> {
    let [in_constraints, in_objectives, in_both] = nonlinear;
    let [binary, integer, both, constraints_only, objectives_only] = discrete;
    let run = |end: usize, length: usize| match length {
        0 => Some(0..0),
        _ => (length <= end && end <= variables).then(|| end - length..end),
    };
    Some([
        run(in_both, both)?,
        run(in_constraints, constraints_only)?,
        run(in_objectives, objectives_only)?,
        run(variables, binary.checked_add(integer)?)?,
    ])
}
