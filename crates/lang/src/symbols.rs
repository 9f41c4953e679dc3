//! The declared names.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::ast::Declaration;
use crate::error::{Fault, Result, bail};
use crate::source::Span;
use crate::value::{Strings, Value};

/// A declared name: its position in the order of declaration.
pub(crate) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Set,
    Parameter,
    Variable,
    Defined,
    Objective,
    Constraint,
    Function,
}

impl Role {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Set => "a set",
            Self::Parameter => "a parameter",
            Self::Variable => "a variable",
            Self::Defined => "a defined variable",
            Self::Objective => "an objective",
            Self::Constraint => "a constraint",
            Self::Function => "an imported function",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Entity {
    pub(crate) name: Rc<str>,
    pub(crate) span: Span,
    pub(crate) role: Role,
    /// The number of subscripts.
    pub(crate) arity: usize,
    /// The dimension of a set's members.
    pub(crate) dimension: u8,
    pub(crate) circular: bool,
    pub(crate) declaration: Rc<Declaration>,
}

#[derive(Debug, Default)]
pub(crate) struct Symbols {
    pub(crate) entities: Vec<Entity>,
    ids: FxHashMap<Rc<str>, Id>,
    pub(crate) suffixes: Vec<Rc<str>>,
    pub(crate) strings: Strings,
    /// Shared by all entities whose declaration is still being parsed.
    unfinished: Rc<Declaration>,
}

impl Symbols {
    pub(crate) fn declare(&mut self, name: &str, span: Span, role: Role) -> Result<Id> {
        if let Some(id) = self.find(name) {
            bail!(span, "`{name}` is already declared as {}", self[id].role.noun());
        }
        let (id, name) = (self.entities.len(), Rc::<str>::from(name));
        self.ids.insert(name.clone(), id);
        let declaration = self.unfinished.clone();
        self.entities.push(Entity { name, span, role, arity: 0, dimension: 1, circular: false, declaration });
        Ok(id)
    }

    pub(crate) fn find(&self, name: &str) -> Option<Id> {
        self.ids.get(name).copied()
    }

    pub(crate) fn resolve(&self, name: &str, span: Span) -> Result<Id> {
        self.find(name).ok_or_else(|| undeclared(name, span).suggest(name, self.names()))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.entities.iter().map(|entity| &*entity.name)
    }

    pub(crate) fn with_role(&self, role: Role) -> Vec<Id> {
        (0..self.entities.len()).filter(|&id| self[id].role == role).collect()
    }

    /// `name[3,'a']`.
    pub(crate) fn instance(&self, id: Id, key: &[Value]) -> String {
        let mut text = String::new();
        self.strings.write_name(&mut text, &self[id].name, key);
        text
    }
}

pub(crate) fn undeclared(name: &str, span: Span) -> Fault {
    Fault::new(span, format!("`{name}` is not declared"))
}

impl std::ops::Index<Id> for Symbols {
    type Output = Entity;

    fn index(&self, id: Id) -> &Entity {
        &self.entities[id]
    }
}
