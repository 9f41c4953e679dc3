//! Scalar GAMS, as GAMS Convert writes it. It is parsed into the same declarations as AMPL and generated alike.

mod expression;
mod objective;

use std::rc::Rc;

use cpre_expr::{Bounds, Op, Sense};
use rustc_hash::FxHashMap;

use crate::ast::{Declaration, Expr, Reference, Relation, Restriction, Target};
use crate::error::{Fault, Result, bail};
use crate::eval::Machine;
use crate::lex::{Class, Cursor, Dialect, Token};
use crate::overrides::Overrides;
use crate::source::{Source, Span};
use crate::symbols::{Id, Role, undeclared};

const KINDS: &[&str] = &["free", "positive", "nonnegative", "negative", "binary", "integer"];

/// Statements that only a GAMS system could act on, or that would act outside the model.
const SKIPPED: &[&str] =
    &["option", "options", "display", "file", "files", "put", "putclose", "execute", "execute_unload", "abort"];

/// Enters the model of a GAMS file, up to its first `solve`, into `machine`.
pub(crate) fn read(
    source: &Source,
    machine: &mut Machine,
    overrides: &mut Overrides,
    skipped: &mut Vec<&'static str>,
) -> Result<()> {
    let mut gams = Gams {
        cursor: Cursor::new(source, Dialect::Gams),
        machine,
        overrides,
        skipped,
        ids: FxHashMap::default(),
        variables: FxHashMap::default(),
        equations: FxHashMap::default(),
        models: FxHashMap::default(),
        nesting: 0,
    };
    while !gams.cursor.eat("solve") {
        if gams.cursor.at_end() {
            let fault = Fault::new(gams.cursor.token.span, "the file has no `solve` statement");
            return Err(fault.help("end it with, say, `Solve m using NLP minimizing objvar;`"));
        }
        gams.statement()?;
    }
    gams.solve()
}

struct Gams<'a> {
    cursor: Cursor<'a>,
    machine: &'a mut Machine,
    overrides: &'a mut Overrides,
    skipped: &'a mut Vec<&'static str>,
    /// By name in lower case, as are `models`.
    ids: FxHashMap<String, Id>,
    /// The bounds of each variable, and whether it is integer.
    variables: FxHashMap<Id, (Bounds, bool)>,
    /// The equations that are defined so far; `None` for one that constrains nothing (`=N=`).
    equations: FxHashMap<Id, Option<Relation>>,
    models: FxHashMap<String, Vec<Id>>,
    nesting: u32,
}

fn indexed(span: Span) -> Fault {
    Fault::new(span, "indexed GAMS is not supported, only scalar models").help(
        "convert it with `gams MODEL.gms nlp=convert`, which writes the scalar model gams.gms, or rewrite it in AMPL",
    )
}

impl Gams<'_> {
    fn statement(&mut self) -> Result<()> {
        if self.cursor.eat(";") {
            return Ok(());
        }
        if self.cursor.at("$") {
            return self.dollar_line();
        }
        let word = self.cursor.name()?;
        let lower = word.text.to_lowercase();
        match lower.strip_suffix('s').unwrap_or(&lower) {
            _ if self.ids.contains_key(&lower) => self.definition(word)?,
            _ if self.models.contains_key(&lower) => self.skip("model attributes"),
            "variable" => self.declarations(Role::Variable, "")?,
            "equation" => self.declarations(Role::Constraint, "")?,
            "scalar" | "parameter" => self.declarations(Role::Parameter, "")?,
            "model" => self.model()?,
            "set" | "alia" | "table" | "loop" | "singleton" | "acronym" => return Err(indexed(word.span)),
            "sos1" | "sos2" | "semicont" | "semiint" => bail!(word.span, "{} variables are not supported", word.text),
            _ if KINDS.contains(&&*lower) && (self.cursor.eat("variables") || self.cursor.eat("variable")) => {
                self.declarations(Role::Variable, &lower)?;
            }
            _ => match SKIPPED.iter().find(|&&skipped| skipped == lower) {
                Some(skipped) => self.skip(skipped),
                None => {
                    let words = ["Variables", "Equations", "Scalars", "Model", "Solve", "Positive", "Binary"];
                    let candidates = self.machine.symbols.names().chain(words);
                    return Err(undeclared(word.text, word.span).suggest(word.text, candidates));
                }
            },
        }
        Ok(())
    }

    fn skip(&mut self, what: &'static str) {
        self.cursor.skip_statement();
        self.note_skipped(what);
    }

    fn note_skipped(&mut self, what: &'static str) {
        if !self.skipped.contains(&what) {
            self.skipped.push(what);
        }
    }

    /// A dollar control line. Those that would bring in more of the model cannot be passed over.
    fn dollar_line(&mut self) -> Result<()> {
        let line = self.cursor.raw(|c| c == '\n');
        let text = line.text[1..].trim_start().to_lowercase();
        if ["include", "batinclude", "libinclude", "gdxin", "load", "macro", "ontext"]
            .iter()
            .any(|word| text.starts_with(word))
        {
            bail!(line.span, "this dollar control line is not supported, or is not closed");
        }
        self.note_skipped("dollar control lines");
        Ok(())
    }

    fn resolve(&self, name: Token<'_>) -> Result<Id> {
        let id = self.ids.get(&name.text.to_lowercase()).copied();
        id.ok_or_else(|| undeclared(name.text, name.span).suggest(name.text, self.machine.symbols.names()))
    }

    /// Passes over the description that may follow a name on its line.
    fn description(&mut self) {
        if self.cursor.token.class == Class::Quoted {
            self.cursor.advance();
        } else if !self.cursor.starts_line() && !self.cursor.at_end() {
            self.cursor.raw(|c| matches!(c, ',' | ';' | '/' | '\n'));
        }
    }

    /// A declaration may go without its `;` where the next statement starts with a keyword.
    fn at_keyword(&self) -> bool {
        let starters =
            ["variable", "variables", "equation", "equations", "scalar", "scalars", "parameter", "parameters"];
        starters.iter().chain(KINDS).chain(&["model"]).any(|word| self.cursor.at(word))
    }

    /// Names separated by commas or line ends. A variable may be named again to give it a `kind`.
    fn declarations(&mut self, role: Role, kind: &str) -> Result<()> {
        while !self.cursor.eat(";") && !self.at_keyword() {
            let name = self.cursor.name()?;
            if self.cursor.at("(") && self.cursor.token.span.start == name.span.end {
                return Err(indexed(name.span));
            }
            let id = match self.ids.get(&name.text.to_lowercase()) {
                Some(&id) if self.machine.symbols[id].role == role => id,
                Some(_) => bail!(name.span, "`{}` is already declared", name.text),
                None => self.declare(name, role)?,
            };
            self.description();
            if role == Role::Parameter && self.cursor.eat("/") {
                let value = self.signed_primary()?;
                self.assign(id, &value)?;
                self.cursor.expect("/")?;
            }
            if role == Role::Variable {
                let variable = self.variables.entry(id).or_insert((Bounds::FREE, false));
                *variable = match kind {
                    "positive" | "nonnegative" => (Bounds::at_least(0.0), false),
                    "negative" => (Bounds::at_most(0.0), false),
                    "binary" => (Bounds::new(0.0, 1.0), true),
                    "integer" => (Bounds::at_least(0.0), true),
                    "free" => (Bounds::FREE, false),
                    _ => *variable,
                };
            }
            self.cursor.eat(",");
        }
        Ok(())
    }

    fn declare(&mut self, name: Token<'_>, role: Role) -> Result<Id> {
        let id = self.machine.symbols.declare(name.text, name.span, role)?;
        self.ids.insert(name.text.to_lowercase(), id);
        self.machine.adopt_declarations();
        self.overrides.apply(self.machine, id, true)?;
        Ok(id)
    }

    fn assign(&mut self, id: Id, value: &Expr) -> Result<()> {
        let target = Target { name: Reference { id, subscripts: [].into() }, span: value.span };
        self.machine.assign(None, &target, value)
    }

    /// A statement that starts with a declared name: an equation or an assignment.
    fn definition(&mut self, name: Token<'_>) -> Result<()> {
        let id = self.resolve(name)?;
        match self.machine.symbols[id].role {
            _ if self.cursor.at("(") || self.cursor.at("$") => return Err(indexed(self.cursor.token.span)),
            Role::Constraint if self.cursor.eat("..") => self.equation(id, name)?,
            Role::Parameter => {
                self.cursor.expect("=")?;
                let value = self.constant()?;
                self.assign(id, &value)?;
            }
            _ => self.attribute(id)?,
        }
        self.cursor.expect(";")
    }

    fn constant(&mut self) -> Result<Expr> {
        let value = self.expression()?;
        if value.varies {
            return Err(Fault::new(value.span, "an assignment cannot use a variable").help("its level is `name.l`"));
        }
        Ok(value)
    }

    fn equation(&mut self, id: Id, name: Token<'_>) -> Result<()> {
        let left = self.expression()?;
        let relation = self.cursor.advance();
        let op = match &*relation.text.to_lowercase() {
            "=e=" => Some(Op::Eq),
            "=l=" => Some(Op::Le),
            "=g=" => Some(Op::Ge),
            "=n=" => None,
            _ => return Err(relation.unexpected("`=E=`, `=L=` or `=G=`")),
        };
        let right = self.expression()?;
        if self.equations.insert(id, op.map(|op| Relation::Compare(left, op, right))).is_some() {
            bail!(name.span, "the equation `{}` is defined twice", name.text);
        }
        Ok(())
    }

    fn attribute(&mut self, id: Id) -> Result<()> {
        if !self.cursor.eat(".") {
            let is_equation = self.machine.symbols[id].role == Role::Constraint;
            return Err(self.cursor.token.unexpected(if is_equation { "`..`" } else { "an attribute such as `.lo`" }));
        }
        let attribute = self.cursor.name()?;
        self.cursor.expect("=")?;
        let value = self.constant()?;
        let number = self.machine.number(&value)?;
        match (&*attribute.text.to_lowercase(), self.variables.get_mut(&id)) {
            ("lo", Some((bounds, _))) => bounds.lower = number,
            ("up", Some((bounds, _))) => bounds.upper = number,
            ("l", Some(_)) => self.assign(id, &value)?,
            ("fx", Some((bounds, _))) => {
                *bounds = Bounds::equal(number);
                self.assign(id, &value)?;
            }
            ("l" | "m" | "scale" | "prior" | "stage", _) => {}
            _ => return Err(attribute.unexpected("`lo`, `up`, `l`, `fx`, `m` or `scale`")),
        }
        Ok(())
    }

    /// `Model m / all /;`, or with a list of equations and earlier models.
    fn model(&mut self) -> Result<()> {
        while !self.cursor.eat(";") {
            let (name, mut rows) = (self.cursor.name()?, Vec::new());
            self.description();
            self.cursor.expect("/")?;
            while !self.cursor.eat("/") {
                let removed = self.cursor.eat("-");
                let entry = self.cursor.name()?;
                let listed = match self.models.get(&entry.text.to_lowercase()) {
                    Some(model) => model.clone(),
                    None if entry.text.eq_ignore_ascii_case("all") => self.machine.symbols.with_role(Role::Constraint),
                    None => vec![self.resolve(entry)?],
                };
                if removed {
                    rows.retain(|row| !listed.contains(row))
                } else {
                    rows.extend(listed)
                }
                _ = self.cursor.eat(",") || self.cursor.eat("+");
            }
            rows.sort_unstable();
            rows.dedup();
            self.models.insert(name.text.to_lowercase(), rows);
            self.cursor.eat(",");
        }
        Ok(())
    }

    /// `Solve m using NLP minimizing z;`, from after its first word.
    fn solve(mut self) -> Result<()> {
        let model = self.cursor.name()?;
        let Some(rows) = self.models.remove(&model.text.to_lowercase()) else {
            return Err(undeclared(model.text, model.span).suggest(model.text, self.models.keys().map(String::as_str)));
        };
        let (mut goal, mut square) = (None, false);
        while !self.cursor.at(";") && !self.cursor.at_end() {
            let word = self.cursor.name()?;
            match &*word.text.to_lowercase() {
                "minimizing" | "minimising" | "min" => goal = Some((Sense::Minimize, self.cursor.name()?)),
                "maximizing" | "maximising" | "max" => goal = Some((Sense::Maximize, self.cursor.name()?)),
                // The model type may be a `%macro%`, and tells us little.
                "using" | "use" | "us" if self.cursor.eat("%") => _ = (self.cursor.name()?, self.cursor.expect("%")?),
                "using" | "use" | "us" if self.cursor.at("mcp") || self.cursor.at("mpec") => {
                    bail!(self.cursor.token.span, "complementarity problems are not supported");
                }
                "using" | "use" | "us" => square = self.cursor.name()?.text.eq_ignore_ascii_case("cns"),
                _ => return Err(word.unexpected("`using`, `minimizing` or `maximizing`")),
            }
        }
        let mut relations = Vec::new();
        for id in rows {
            let entity = &self.machine.symbols[id];
            match self.equations.remove(&id) {
                Some(relation) => relations.extend(relation.map(|relation| (id, relation))),
                None => bail!(entity.span, "`{}` is in the model, but is not a defined equation", entity.name),
            }
        }
        for (&id, &(bounds, integer)) in &self.variables {
            let entity = &mut self.machine.symbols.entities[id];
            let bound = |op, value| Restriction::Compare(op, Expr::number(value, entity.span));
            let restrictions = [bound(Op::Ge, bounds.lower), bound(Op::Le, bounds.upper)].into_iter();
            let restrictions =
                restrictions.chain(integer.then_some(Restriction::Integer)).map(|each| (each, entity.span));
            entity.declaration =
                Rc::new(Declaration { restrictions: restrictions.collect(), ..Declaration::default() });
        }
        match goal {
            Some((sense, name)) => self.objective(sense, name, &mut relations)?,
            None if square => {}
            None => return Err(self.cursor.token.unexpected("`minimizing` or `maximizing`")),
        }
        for (id, relation) in relations {
            let declaration = Declaration { relation: Some(relation), ..Declaration::default() };
            self.machine.symbols.entities[id].declaration = Rc::new(declaration);
        }
        Ok(())
    }
}
