//! Reads the files of a model statement by statement, and carries out their commands.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::ast::{Command, Directive, Expr, Indexing};
use crate::error::{Fault, Result, bail};
use crate::eval::Machine;
use crate::lex::{Cursor, Dialect};
use crate::overrides::{self, Overrides};
use crate::parse::data::{self, Word};
use crate::reader::{Input, Loaded, Reader, extension};
use crate::source::{Source, Sources, Span};
use crate::{gams, limits, parse};

/// How a command ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Next,
    Jump { levels: usize, leave: bool },
    Directive(Directive),
}

struct Script<'a> {
    reader: &'a Reader,
    sources: &'a mut Sources,
    machine: Machine,
    overrides: Overrides,
    /// The files being read, outermost first.
    open_files: Vec<PathBuf>,
    /// The commands that were skipped, each named once.
    skipped: Vec<&'static str>,
    notes: Vec<String>,
    /// Blocks in progress, through all open files.
    nesting: u32,
    /// The step at which the outermost `repeat` began, and the passes of all within it.
    repeating: Option<(u64, u64)>,
}

/// Carries out the inputs. Returns the machine, and the notes so far.
fn run(reader: &Reader, sources: &mut Sources) -> Result<(Machine, Vec<String>)> {
    let mut script = Script {
        reader,
        sources,
        machine: new_machine(reader),
        overrides: Overrides::parse(&reader.overrides)?,
        open_files: Vec::new(),
        skipped: Vec::new(),
        notes: Vec::new(),
        nesting: 0,
        repeating: None,
    };
    tracing::debug_span!("parse").in_scope(|| script.inputs())?;
    let Script { machine, overrides, skipped, mut notes, .. } = script;
    overrides.finish(&machine.symbols)?;
    if !skipped.is_empty() {
        notes.insert(0, format!("statements that do not define the model were skipped: {}", skipped.join(", ")));
    }
    Ok((machine, notes))
}

pub(crate) fn parameter(reader: &Reader, name: &str, sources: &mut Sources) -> Result<Vec<(String, f64)>> {
    overrides::members(&mut run(reader, sources)?.0, name)
}

pub(crate) fn read(reader: &Reader, sources: &mut Sources) -> Result<Loaded> {
    let (mut machine, mut notes) = run(reader, sources)?;
    let model = tracing::debug_span!("generate").in_scope(|| machine.generate(reader.keep_unused, &mut notes))?;
    if model.variable_count() == 0 && !model.has_objective() && model.constraint_count() == 0 {
        let names: Vec<_> = reader.inputs.iter().map(|input| input.path.display().to_string()).collect();
        bail!(
            Span::NONE,
            "no objective or constraint is declared in {}",
            if names.is_empty() { "no input".into() } else { names.join(", ") }
        );
    }
    Ok(Loaded { model, notes })
}

fn new_machine(reader: &Reader) -> Machine {
    let mut machine = Machine::default();
    reader.seed.into_iter().for_each(|seed| machine.random.seed(seed, true));
    machine
}

impl Script<'_> {
    fn inputs(&mut self) -> Result<()> {
        let is_data = |input: &Input| extension(&input.path) == "dat";
        // Data that is named before any model waits for the first one.
        let mut inputs: Vec<_> = self.reader.inputs.iter().collect();
        if let Some(first_model) = inputs.iter().position(|input| !is_data(input)) {
            inputs[..=first_model].rotate_right(1);
        }
        let mut stopped = false;
        for input in inputs {
            let name = input.path.display().to_string();
            if stopped && !is_data(input) {
                self.notes.push(format!("{name} was not read: the model ends at the first `solve`"));
                continue;
            }
            let source = match &input.text {
                Some(text) => self.sources.add(name, text.clone())?,
                None => self.sources.load(&input.path)?,
            };
            if extension(&input.path) != "gms" {
                stopped |= self.file(&input.path, &source, is_data(input))? != Flow::Next;
            } else if self.reader.inputs.len() == 1 {
                gams::read(&source, &mut self.machine, &mut self.overrides, &mut self.skipped)?;
            } else {
                bail!(Span::NONE, "{} is a GAMS file, which cannot be combined with others", source.name);
            }
        }
        Ok(())
    }

    fn file(&mut self, path: &Path, source: &Source, data: bool) -> Result<Flow> {
        self.open_files.push(path.to_owned());
        let mut cursor = Cursor::new(source, Dialect::Model);
        let (mut data_mode, mut had_data) = (data, data);
        while !cursor.at_end() {
            // Any other statement ends data mode. Data after it is still taken as such where nothing else could be meant.
            let keyword = matches!(cursor.token.text, "param" | "set" | "var");
            if keyword && (data_mode || (had_data && self.names_declared(&cursor))) {
                self.data_statement(&mut cursor)?;
                continue;
            }
            data_mode &= matches!(cursor.token.text, ";" | "include");
            let (mut command, frame) = parse::statement(&mut cursor, &mut self.machine.symbols)?;
            for id in self.machine.adopt_declarations() {
                self.overrides.apply(&mut self.machine, id, false)?;
            }
            if let Command::Include { data, .. } = &mut command {
                *data |= data_mode;
            }
            let outer = self.machine.enter_frame(frame, &[]);
            let flow = self.command(&command)?;
            self.machine.leave_frame(outer);
            match flow {
                Flow::Directive(Directive::DataMode) => (data_mode, had_data) = (true, true),
                Flow::Directive(Directive::Reset) if self.nesting == 0 => self.machine = new_machine(self.reader),
                Flow::Directive(Directive::Reset) => bail!(cursor.previous, "`reset` cannot stand inside a block"),
                Flow::Directive(Directive::EndOfFile) => break,
                Flow::Directive(Directive::Stop) => {
                    self.open_files.pop();
                    return Ok(flow);
                }
                Flow::Next | Flow::Jump { .. } => {}
            }
        }
        self.open_files.pop();
        Ok(Flow::Next)
    }

    fn names_declared(&self, cursor: &Cursor<'_>) -> bool {
        let next = cursor.peek().text;
        next == ":" || self.machine.symbols.find(next).is_some()
    }

    fn data_statement(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let is_set = cursor.advance().text == "set";
        cursor.switch(Dialect::Data);
        let mut words = Vec::new();
        if !self.data_words(cursor, &mut words)? {
            return Err(cursor.token.unexpected("`;`"));
        }
        cursor.switch(Dialect::Model);
        let data = data::statement(is_set, &words, &self.machine.symbols)?;
        self.machine.accept(data);
        Ok(())
    }

    /// Collects words, also from included files, and says whether it has reached a `;`.
    fn data_words(&mut self, cursor: &mut Cursor<'_>, words: &mut Vec<Word>) -> Result<bool> {
        while !cursor.at_end() {
            let token = cursor.advance();
            let finished = if token.text == "include" {
                let name = cursor.file_name();
                let (path, source) = self.open(&name.unquoted(), name.span)?;
                self.open_files.push(path);
                let finished = self.data_words(&mut Cursor::new(&source, Dialect::Data), words)?;
                self.open_files.pop();
                finished
            } else {
                words.extend(Word::new(token, &mut self.machine.symbols)?);
                token.text == ";"
            };
            if finished {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Loads a file that the current one names: beside it, or else from the working folder.
    fn open(&mut self, name: &str, span: Span) -> Result<(PathBuf, Rc<Source>)> {
        let folder = self.open_files.last().and_then(|file| file.parent()).unwrap_or(Path::new(""));
        let candidates = [folder.join(name), folder.join(name.replace('\\', "/")), name.into()];
        // A device or a pipe might never end.
        let Some(path) = candidates.into_iter().find(|path| path.is_file()) else {
            bail!(span, "cannot read {name}: there is no such file");
        };
        let identity = path.canonicalize().ok();
        if self.open_files.iter().any(|open| identity.is_some() && open.canonicalize().ok() == identity) {
            bail!(span, "include cycle: {name} is already being read");
        }
        if self.open_files.len() >= limits::INCLUDE_DEPTH {
            bail!(span, "includes pass the limit of {} levels", limits::INCLUDE_DEPTH);
        }
        let source = self.sources.load(&path).map_err(|fault: Fault| fault.at(span))?;
        Ok((path, source))
    }

    fn command(&mut self, command: &Command) -> Result<Flow> {
        let machine = &mut self.machine;
        match command {
            Command::Let { indexing, target, suffix: None, value } => {
                machine.assign(indexing.as_ref(), target, value)?
            }
            Command::Let { indexing, target, suffix: Some(suffix), value } => {
                machine.assign_suffix(indexing.as_ref(), target, suffix, value)?;
            }
            Command::Exclude { indexing, target, on, value } => {
                machine.exclude(indexing.as_ref(), target, *on)?;
                value.iter().try_for_each(|value| machine.assign(indexing.as_ref(), target, value))?;
            }
            Command::Objective(target) => machine.objective = Some((target.name.id, machine.existing_key(target)?)),
            Command::Check(check) => machine.checks.push(check.clone()),
            Command::Seed(seed) => machine.random.seed(*seed, false),
            Command::ResetData { names, keep } => machine.reset_data(names, *keep),
            Command::Skipped(word) if self.skipped.contains(word) => {}
            Command::Skipped(word) => self.skipped.push(word),
            Command::If(condition, first, second) => {
                let holds = machine.holds(condition)?;
                return self.block(if holds { first } else { second });
            }
            Command::Block(commands) => return self.block(commands),
            Command::For(over, body) => return self.for_loop(over, body),
            Command::Repeat { before, body, after, span } => return self.repeat([before, after], body, *span),
            &Command::Jump { levels, leave } => return Ok(Flow::Jump { levels, leave }),
            Command::Directive(directive) => return Ok(Flow::Directive(*directive)),
            Command::Include { path, data, span } => {
                if self.nesting > limits::NESTING {
                    return Err(crate::ast::too_deep(*span));
                }
                let (path, source) = self.open(path, *span)?;
                return self.file(&path, &source, *data || extension(&path) == "dat");
            }
        }
        Ok(Flow::Next)
    }

    fn block(&mut self, commands: &[Command]) -> Result<Flow> {
        self.nesting += 1;
        let mut flows = commands.iter().map(|command| self.command(command));
        let flow = flows.find(|flow| !matches!(flow, Ok(Flow::Next))).unwrap_or(Ok(Flow::Next));
        self.nesting -= 1;
        flow
    }

    /// Runs one pass of a loop. Returns how the whole loop ends, if it does.
    fn pass(&mut self, body: &[Command]) -> Result<Option<Flow>> {
        Ok(match self.block(body)? {
            Flow::Next | Flow::Jump { levels: 0, leave: false } => None,
            Flow::Jump { levels: 0, leave: true } => Some(Flow::Next),
            Flow::Jump { levels, leave } => Some(Flow::Jump { levels: levels - 1, leave }),
            directive => Some(directive),
        })
    }

    /// The members are settled before the first pass, which may change what they were computed from.
    fn for_loop(&mut self, over: &Indexing, body: &[Command]) -> Result<Flow> {
        let members = self.machine.indexed_set(over)?;
        let len = members.bounded_len("passes of a `for` loop", over.span)?;
        let (mut pace, mut end) = (self.machine.start_loop(len), None);
        for pass in 0..len {
            members.write_member(pass, self.machine.frame_mut(over.first_slot..over.first_slot + over.dimension));
            end = self.pass(body)?;
            if end.is_some() {
                break;
            }
            self.machine.count_pass(&mut pace, pass, over.span)?;
        }
        self.machine.end_loop(&pace);
        Ok(end.unwrap_or(Flow::Next))
    }

    fn repeat(&mut self, [before, after]: [&Option<Expr>; 2], body: &[Command], span: Span) -> Result<Flow> {
        let outermost = self.repeating.is_none();
        let go_on =
            |machine: &mut Machine, test: &Option<Expr>| test.as_ref().map_or(Ok(true), |test| machine.holds(test));
        let mut end = None;
        while end.is_none() && go_on(&mut self.machine, before)? {
            let (start, passes) = self.repeating.get_or_insert((self.machine.steps(), 0));
            *passes += 1;
            if *passes > limits::REPEAT_PASSES || self.machine.steps() - *start > limits::REPEAT_STEPS {
                let (passes, steps) = (limits::REPEAT_PASSES, limits::REPEAT_STEPS);
                bail!(span, "this `repeat` does not end within the limit of {passes} passes and {steps} loop steps");
            }
            end = self.pass(body)?;
            if end.is_none() && !go_on(&mut self.machine, after)? {
                break;
            }
        }
        self.repeating = self.repeating.filter(|_| !outermost);
        Ok(end.unwrap_or(Flow::Next))
    }
}
