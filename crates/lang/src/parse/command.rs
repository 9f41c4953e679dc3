//! Statements, and the commands among them.

use std::rc::Rc;

use cpre_expr::Op;

use super::expression::Level;
use super::{Parser, common_dimension, unsupported};
use crate::ast::{Check, Command, Directive, Expr, Target};
use crate::error::{Fault, Result, bail};
use crate::lex::{Class, Token};
use crate::symbols::Role;

/// Commands that show something, or that would act outside the model. None of them is carried out.
const SKIPPED: &[&str] = &[
    "option",
    "options",
    "display",
    "_display",
    "csvdisplay",
    "print",
    "printf",
    "expand",
    "solexpand",
    "show",
    "xref",
    "shell",
    "write",
    "close",
    "remove",
    "cd",
    "load",
    "unload",
    "reload",
    "call",
    "solution",
    "environ",
];

const REFUSED: &[&str] = &["read", "table", "problem", "redeclare", "delete", "purge"];

const KEYWORDS: &[&str] = &[
    "set",
    "param",
    "var",
    "arc",
    "minimize",
    "maximize",
    "subject",
    "s.t.",
    "node",
    "check",
    "let",
    "fix",
    "unfix",
    "drop",
    "restore",
    "objective",
    "for",
    "repeat",
    "data",
    "model",
    "include",
    "solve",
    "suffix",
    "reset",
];

const NOTHING: Command = Command::Block(Vec::new());

impl<'a> Parser<'a, '_> {
    pub(super) fn command(&mut self) -> Result<Command> {
        self.nested(Self::any_statement)
    }

    fn any_statement(&mut self) -> Result<Command> {
        let word = self.cursor.token;
        if self.cursor.at("{") {
            return self.block().map(Command::Block);
        }
        if self.cursor.eat(";") {
            return Ok(NOTHING);
        }
        if word.class != Class::Name {
            return Err(word.unexpected("a declaration or a command"));
        }
        let before = self.cursor;
        self.cursor.advance();
        let role = match word.text {
            "set" => Role::Set,
            "param" => Role::Parameter,
            "var" | "arc" => Role::Variable,
            "minimize" | "maximize" => Role::Objective,
            "s.t." | "node" => Role::Constraint,
            "subject" | "subj" => self.cursor.expect("to").map(|()| Role::Constraint)?,
            // `subject to` may be left out.
            _ if self.cursor.at(":") && word.text != "check" => {
                self.cursor = before;
                Role::Constraint
            }
            _ => match self.scoped(|parser| parser.keyword_command(word))? {
                Some(command) => return Ok(command),
                None if self.cursor.at("{") => {
                    self.cursor = before;
                    Role::Constraint
                }
                None => return Err(self.unknown_statement(word)),
            },
        };
        self.declaration(word.text, role).map(|()| NOTHING)
    }

    fn unknown_statement(&self, word: Token<'_>) -> Fault {
        let fault = Fault::new(word.span, format!("`{}` starts no declaration or command", word.text));
        match self.symbols.find(word.text) {
            Some(_) => fault.help("an assignment is written `let name := value;`"),
            None => fault.suggest(word.text, KEYWORDS.iter().chain(SKIPPED).copied()),
        }
    }

    fn keyword_command(&mut self, word: Token<'a>) -> Result<Option<Command>> {
        let command = match word.text {
            "if" => return self.branch().map(Some),
            "for" | "repeat" => return self.repetition(word).map(Some),
            "include" | "commands" => return self.include(false).map(Some),
            "data" | "model" if !self.cursor.at(";") => return self.include(word.text == "data").map(Some),
            "data" if self.nesting > 1 => bail!(word.span, "`data;` cannot stand inside a block; name a file instead"),
            "data" => Command::Directive(Directive::DataMode),
            "model" => NOTHING,
            "let" => self.assignment()?,
            "fix" | "unfix" | "drop" | "restore" => self.exclusion(word.text)?,
            "objective" => Command::Objective(self.target(&[Role::Objective], false)?),
            "check" if self.cursor.at(";") => NOTHING,
            "check" => self.check(word)?,
            "break" | "continue" => self.jump(word)?,
            "reset" | "update" => self.reset(word)?,
            _ => return self.loose_command(word),
        };
        // The last statement of a file, and of a block, may go without its `;`.
        if !self.cursor.at_end() && !self.cursor.at("}") {
            self.cursor.expect(";")?;
        }
        Ok(Some(command))
    }

    /// Commands of which at most the beginning matters.
    fn loose_command(&mut self, word: Token<'_>) -> Result<Option<Command>> {
        let command = match (word.text, self.cursor.peek().class) {
            ("solve" | "quit" | "exit", _) => Command::Directive(Directive::Stop),
            ("end", _) => Command::Directive(Directive::EndOfFile),
            ("option", Class::Number(seed)) if self.cursor.at("randseed") => Command::Seed(seed as u64),
            ("function", _) => {
                let name = self.cursor.name()?;
                self.symbols.declare(name.text, name.span, Role::Function).map(|_| NOTHING)?
            }
            ("suffix", _) => {
                self.symbols.suffixes.push(self.cursor.name()?.text.into());
                NOTHING
            }
            (text, _) if REFUSED.contains(&text) => {
                let fault = unsupported(word.span, &format!("the `{text}` statement is"));
                let reads = matches!(text, "read" | "table");
                return Err(if reads { fault.help("give the values in a .dat file") } else { fault });
            }
            (text, _) => match SKIPPED.iter().find(|&&skipped| skipped == text) {
                Some(skipped) => Command::Skipped(skipped),
                None => return Ok(None),
            },
        };
        self.skip_command();
        Ok(Some(command))
    }

    /// Moves past the next `;`, or up to the `}` that closes the block.
    fn skip_command(&mut self) {
        let mut open = 0;
        while !(self.cursor.at_end() || (open == 0 && self.nesting > 1 && self.cursor.at("}"))) {
            match self.cursor.advance().text {
                ";" => break,
                "{" => open += 1,
                "}" => open -= 1,
                _ => {}
            }
        }
    }

    pub(super) fn suffix_name(&mut self) -> Result<Rc<str>> {
        let name = self.cursor.name()?;
        let known = self.symbols.suffixes.iter().map(|suffix| &**suffix).chain(["dual", "sstatus", "relax"]);
        if !known.clone().any(|suffix| suffix == name.text) {
            let fault = Fault::new(name.span, format!("the suffix `{}` cannot be assigned", name.text));
            return Err(fault.help(format!("declare it with `suffix {};`", name.text)).suggest(name.text, known));
        }
        Ok(name.text.into())
    }

    fn include(&mut self, data: bool) -> Result<Command> {
        let name = self.cursor.file_name();
        if name.text.is_empty() {
            return Err(self.cursor.token.unexpected("a file name"));
        }
        if name.text.starts_with('(') {
            return Err(unsupported(name.span, "a computed file name is"));
        }
        self.cursor.eat(";");
        Ok(Command::Include { path: name.unquoted(), data, span: name.span })
    }

    /// A name of one of `roles`, with its subscripts. With `whole`, an indexed name may stand without any.
    pub(super) fn target(&mut self, roles: &[Role], whole: bool) -> Result<Target> {
        let name = self.cursor.name()?;
        let id = self.symbols.resolve(name.text, name.span)?;
        let role = self.symbols[id].role;
        if !roles.contains(&role) {
            bail!(name.span, "`{}` is {}, not {}", name.text, role.noun(), roles[0].noun());
        }
        Ok(Target { name: self.reference(id, name.span, whole)?, span: self.since(name.span) })
    }

    fn assignment(&mut self) -> Result<Command> {
        use Role::*;
        let indexing = self.optional_indexing()?;
        let target = self.target(&[Parameter, Set, Variable, Constraint, Objective, Defined], false)?;
        let (role, dimension) = (self.symbols[target.name.id].role, self.symbols[target.name.id].dimension);
        let suffix = match role {
            Variable | Constraint | Objective if self.cursor.eat(".") => Some(self.suffix_name()?),
            Constraint => Some("dual".into()),
            _ => None,
        };
        if suffix.is_none() && role != Defined && self.symbols[target.name.id].declaration.definition.is_some() {
            let message = format!("`{}` is defined by its declaration", self.symbols[target.name.id].name);
            return Err(Fault::new(target.span, message).help("declare it with `default` in place of `:=`"));
        }
        self.cursor.expect(":=")?;
        let value = if role == Set { self.set(Level::Union)? } else { self.condition()? };
        if role == Set {
            common_dimension(dimension, value.dimension, value.span)?;
        }
        // A defined variable has no starting value of its own.
        Ok(if role == Defined { NOTHING } else { Command::Let { indexing, target, suffix, value } })
    }

    fn exclusion(&mut self, word: &str) -> Result<Command> {
        let variable = word.ends_with("fix");
        let indexing = self.optional_indexing()?;
        let roles: &[Role] = if variable { &[Role::Variable] } else { &[Role::Constraint, Role::Objective] };
        let target = self.target(roles, true)?;
        let value = (variable && self.cursor.eat(":=")).then(|| self.scalar(Level::Union)).transpose()?;
        if value.is_some() && target.name.subscripts.len() != self.symbols[target.name.id].arity {
            bail!(target.span, "`{}` needs its subscripts to be given a value", self.symbols[target.name.id].name);
        }
        Ok(Command::Exclude { indexing, target, on: matches!(word, "fix" | "drop"), value })
    }

    fn check(&mut self, word: Token<'_>) -> Result<Command> {
        if !self.dummies.is_empty() {
            bail!(word.span, "a `check` cannot stand inside a `for` loop");
        }
        let indexing = self.optional_indexing()?;
        self.cursor.eat(":");
        let condition = self.condition()?;
        Ok(Command::Check(Rc::new(Check { indexing, condition, frame: self.frame })))
    }

    fn reset(&mut self, word: Token<'_>) -> Result<Command> {
        if word.text == "reset" && self.cursor.at(";") && self.nesting == 1 {
            return Ok(Command::Directive(Directive::Reset));
        }
        if self.cursor.eat("options") {
            return Ok(NOTHING);
        }
        self.cursor.expect("data")?;
        let mut names = Vec::new();
        while self.cursor.token.class == Class::Name {
            names.push(self.target(&[Role::Parameter, Role::Set, Role::Variable], true)?.name.id);
            self.cursor.eat(",");
        }
        Ok(Command::ResetData { names, keep: word.text == "update" })
    }

    /// Commands in braces, or a single one.
    fn block(&mut self) -> Result<Vec<Command>> {
        if !self.cursor.eat("{") {
            return Ok(vec![self.command()?]);
        }
        let mut commands = Vec::new();
        while !self.cursor.eat("}") {
            if self.cursor.at_end() {
                return Err(self.cursor.token.unexpected("`}`"));
            }
            commands.push(self.command()?);
        }
        Ok(commands)
    }

    fn branch(&mut self) -> Result<Command> {
        let condition = self.condition()?;
        self.cursor.expect("then")?;
        let first = self.block()?;
        if self.cursor.at(";") && self.cursor.peek().text == "else" {
            self.cursor.advance();
        }
        let second = if self.cursor.eat("else") { self.block()? } else { Vec::new() };
        Ok(Command::If(condition, first, second))
    }

    fn repetition(&mut self, word: Token<'_>) -> Result<Command> {
        let named = self.cursor.token.class == Class::Name && !self.cursor.at("while") && !self.cursor.at("until");
        let name = if named { self.cursor.advance().text } else { "" };
        self.loops.push(name);
        let command = if word.text == "for" {
            Command::For(self.indexing()?, self.block()?)
        } else {
            Command::Repeat {
                before: self.loop_test()?,
                body: self.block()?,
                after: self.loop_test()?,
                span: word.span,
            }
        };
        self.loops.pop();
        Ok(command)
    }

    fn loop_test(&mut self) -> Result<Option<Expr>> {
        let start = self.cursor.token.span;
        if self.cursor.eat("until") {
            return Expr::apply(Op::Not, [self.condition()?], self.since(start)).map(Some);
        }
        self.cursor.eat("while").then(|| self.condition()).transpose()
    }

    fn jump(&mut self, word: Token<'_>) -> Result<Command> {
        let name = (self.cursor.token.class == Class::Name).then(|| self.cursor.advance().text);
        match self.loops.iter().rev().position(|&enclosing| name.is_none_or(|name| name == enclosing)) {
            Some(levels) => Ok(Command::Jump { levels, leave: word.text == "break" }),
            None => bail!(self.since(word.span), "no such loop encloses this `{}`", word.text),
        }
    }
}
