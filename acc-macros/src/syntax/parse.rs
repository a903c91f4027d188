//! Splits a directive's arguments into clauses and finds each in the table.
//!
//! A clause is a word and perhaps parentheses, so this level needs no grammar, and an error in one clause cannot
//! hide the next.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;

use super::args::{self, Written};
use super::errors::fault;
use super::table::{self, Row, Shape, Site};
use super::tokens::{alternatives, enclosed, flatten, is_punct, stream, text};
use super::{Clause, DeviceType, Errors, Kind, Name, Value, habits};

pub fn clauses(site: Site, span: Span, args: TokenStream, errors: &mut Errors) -> Vec<Clause> {
    let mut list = List { site, clauses: Vec::new(), group: Some(Vec::new()), errors };
    // The arguments of `wait!` and `cache!` read as those of a clause with the directive's name.
    let own = |args: TokenStream| {
        let word = Ident::new(site.kind.name(), span);
        let tokens = if args.is_empty() { word.to_token_stream() } else { args.clone() };
        Written { word, args: Some(args), tokens }
    };
    match site.kind {
        Kind::Cache => list.add(table::row(Name::Cache), own(args)),
        Kind::Wait => {
            let tokens: Vec<_> = args.into_iter().collect();
            let (queues, rest) = tokens.split_at(end_of_queues(&tokens));
            if let (Some(last), Some(next)) = (queues.last(), rest.first())
                && !is_punct(last, ',')
            {
                list.missing_comma(&stream(queues), next);
            }
            list.add(table::row(Name::Wait), own(stream(queues)));
            list.read(rest);
        }
        _ => list.read(&flatten(args)),
    }
    list.clauses
}

/// Where the clauses of `wait!` begin. `if (a) { 1 } else { 2 }` is a queue.
fn end_of_queues(tokens: &[TokenTree]) -> usize {
    let starts_clause = |rest: &[TokenTree]| match rest {
        [TokenTree::Ident(word), ..] if word.unraw() == "async" => true,
        // A call of such a name is taken for a clause, to be refused as one.
        [TokenTree::Ident(word), TokenTree::Group(_), ..] if is_like_a_clause(&word.unraw().to_string()) => true,
        [TokenTree::Ident(word), rest @ ..] if word.unraw() == "if" => {
            let mut argument = rest.iter().take_while(|token| !is_punct(token, ','));
            !argument.any(|token| enclosed(token, Delimiter::Brace).is_some())
        }
        _ => false,
    };
    let is_member = |at: usize| at > 0 && ['.', ':'].iter().any(|&mark| is_punct(&tokens[at - 1], mark));
    (0..tokens.len()).find(|&at| !is_member(at) && starts_clause(&tokens[at..])).unwrap_or(tokens.len())
}

fn is_like_a_clause(word: &str) -> bool {
    let is_data_clause = table::rows().any(|row| row.name.is_data() && row.spellings.contains(&word));
    is_data_clause || habits::nearest(word, ["async"]).is_some()
}

struct List<'a> {
    site: Site<'a>,
    clauses: Vec<Clause>,
    /// The types of the last `device_type` clause; `None` if that was bad, which drops its whole group.
    group: Option<Vec<DeviceType>>,
    errors: &'a mut Errors,
}

impl List<'_> {
    fn read(&mut self, tokens: &[TokenTree]) {
        let mut pieces = tokens.split(|token| is_punct(token, ',')).peekable();
        let mut commas = tokens.iter().filter(|token| is_punct(token, ','));
        while let Some(piece) = pieces.next() {
            if let (Some(comma), true) = (commas.next(), piece.is_empty() && pieces.peek().is_some()) {
                self.errors.push(fault(comma, "expected a clause before this comma", "", "remove the comma"));
            }
            self.read_piece(piece);
        }
    }

    /// What stands between two commas: one clause, unless commas are missing.
    fn read_piece(&mut self, mut rest: &[TokenTree]) {
        while let Some(first) = rest.first() {
            let TokenTree::Ident(word) = first else {
                let what = format!("expected a clause, found `{}`", text(&stream(rest)));
                return self.errors.push(fault(&stream(rest), what, self.site.kind.section(), self.takes()));
            };
            let args = rest.get(1).and_then(|token| enclosed(token, Delimiter::Parenthesis));
            let (own, after) = rest.split_at(1 + usize::from(args.is_some()));
            let written = Written { word: word.clone(), args, tokens: stream(own) };
            let row = self.find(&written);
            let is_clause = |word: &Ident| table::rows().any(|row| row.spellings.iter().any(|s| word.unraw() == s));
            rest = match (row, after) {
                (_, []) => after,
                (None, [TokenTree::Ident(next), ..]) if is_clause(next) => after,
                (None, _) => return,
                (Some(_), [next @ TokenTree::Ident(name), ..]) if written.args.is_some() || is_clause(name) => {
                    self.missing_comma(&written.tokens, next);
                    after
                }
                (Some(_), [semicolon, after @ ..]) if is_punct(semicolon, ';') => {
                    self.errors.slip(fault(semicolon, "clauses are separated by commas", "", "write `,` for `;`"));
                    after
                }
                (Some(row), _) => return self.errors.push(stray(row, &written, after)),
            };
            if let Some(row) = row {
                self.add(row, written);
            }
        }
    }

    fn missing_comma(&mut self, before: &TokenStream, next: &TokenTree) {
        let help = format!("write `{}, {next}`", text(before));
        self.errors.slip(fault(next, format!("a comma is missing before `{next}`"), "", help));
    }

    fn find(&mut self, written: &Written) -> Option<&'static Row> {
        let word = written.word.unraw().to_string();
        let named = table::rows().filter(|row| row.name != Name::Cache && row.spellings.contains(&word.as_str()));
        let row = named.clone().find(|row| self.site.takes(row));
        if row.is_some() {
            return row;
        }
        let named: Vec<_> = named.collect();
        if named.is_empty() {
            return self.unknown(&word, written);
        }
        self.errors.push(self.misplaced(&named, written));
        None
    }

    fn add(&mut self, row: &'static Row, written: Written) {
        let value = args::value(self.site, row, &written, self.errors);
        let mut device_types = Some(Vec::new());
        if row.name == Name::DeviceType && self.site.kind.has_device_groups() {
            self.group = if let Some(Value::DeviceType(types)) = &value { Some(types.clone()) } else { None };
        } else if row.may_follow_device_type() {
            device_types = self.group.clone();
        } else if self.group != Some(Vec::new()) {
            // Kept as a default clause, which is what the user meant, so that no further errors follow from it.
            let allowed = self.site.rows().filter(|row| row.may_follow_device_type()).map(|row| row.name.text());
            let help = format!("move it before the first `device_type`; only {} may follow", alternatives(allowed));
            let what = format!("`{}` may not follow `device_type`", written.word);
            self.errors.push(fault(&written.tokens, what, "2.4", help));
        }
        if let (Some(value), Some(device_types)) = (value, device_types) {
            let (span, position) = (written.word.span(), self.clauses.len());
            self.clauses.push(Clause { span, name: row.name, device_types, value, position, tokens: written.tokens });
        }
    }

    fn takes(&self) -> String {
        format!("`{}` takes {}", self.site.kind.name(), alternatives(self.site.rows().map(|row| row.name.text())))
    }

    /// Reports a word that is no clause. Returns the clause that it is a slip for, if its arguments fit that.
    fn unknown(&mut self, word: &str, written: &Written) -> Option<&'static Row> {
        let kind = self.site.kind;
        let habit = habits::clause(kind, word, &written.args.as_ref().map_or("..".into(), text));
        let spellings = self.site.rows().flat_map(|row| row.spellings.iter().copied());
        let nearest = habits::nearest(word, spellings).filter(|_| habit.is_none());
        let help = habit.or(nearest.map(|name| format!("did you mean `{name}`?"))).unwrap_or_else(|| {
            match self.site.rows().find(|row| row.shape == Shape::Vars).filter(|_| written.args.is_none()) {
                Some(row) if !kind.is_compute() && kind != Kind::Loop => {
                    format!("a variable goes in a clause, as in `{}({word})`; {}", row.name.text(), self.takes())
                }
                _ => self.takes(),
            }
        });
        let what = format!("`{word}` is not a clause of `{}`", kind.name());
        let error = fault(&written.word, what, kind.section(), help);

        let meant = self.site.rows().find(|row| nearest.is_some_and(|name| row.spellings.contains(&name)));
        let meant = meant.filter(|row| {
            let mut misfits = Errors::default();
            args::value(self.site, row, written, &mut misfits);
            misfits.is_empty()
        });
        if meant.is_some() {
            self.errors.slip(error)
        } else {
            self.errors.push(error)
        }
        meant
    }

    /// For a clause of other directives; `self` has two rows.
    fn misplaced(&self, rows: &[&Row], written: &Written) -> syn::Error {
        use {Kind::*, Name as N};
        let (kind, word) = (self.site.kind, &written.word);
        let args = written.args.as_ref().map_or("..".into(), text);
        let help = match (kind, rows[0].name) {
            (Serial, N::NumGangs | N::NumWorkers | N::VectorLength) => {
                "`serial` runs one gang of one worker with one lane; remove the clause, or use `parallel`".into()
            }
            _ if kind.is_compute() && rows[0].goes_on(Loop) => {
                format!("write `#[acc::for_loop({})]` on a loop inside the block", text(&written.tokens))
            }
            (EnterData, N::Copy) => format!("write `copyin({args})` here and `copyout({args})` in `exit_data!`"),
            (ExitData, N::Copy) | (Update, N::Copyout) | (Update, N::Copyin) => {
                let rust = if kind == ExitData {
                    "copyout"
                } else if rows[0].name == N::Copyin {
                    "device"
                } else {
                    "self"
                };
                format!("write `{rust}({args})`")
            }
            (Loop, N::Host) => "PGI's `host` schedule is now `seq`".into(),
            (Wait, N::Wait) => format!("list the queues first: `acc::wait!({args})`"),
            _ => {
                let homes = Kind::all().filter(|&kind| rows.iter().any(|row| row.goes_on(kind)));
                format!("it goes on {}", alternatives(homes.map(Kind::name)))
            }
        };
        fault(&written.tokens, format!("`{word}` may not appear on `{}`", kind.name()), kind.section(), help)
    }
}

/// For tokens after a clause, as in `num_gangs = 4`, `if n > 9` or `copy[a]`.
fn stray(row: &Row, written: &Written, after: &[TokenTree]) -> syn::Error {
    let what = format!("unexpected `{}` after `{}`", text(&stream(after)), text(&written.tokens));
    let args = match after {
        _ if written.args.is_some() || row.example.is_empty() => None,
        [TokenTree::Group(group)] => Some(group.stream()),
        [sign, args @ ..] if is_punct(sign, '=') || is_punct(sign, ':') => Some(stream(args)),
        args => Some(stream(args)),
    };
    let help = match args {
        Some(args) => format!("arguments go in parentheses: `{}({})`", written.word, text(&args)),
        None => format!("write `{}`, and a comma before the next clause", text(&written.tokens)),
    };
    fault(&stream(after), what, row.section, help)
}
