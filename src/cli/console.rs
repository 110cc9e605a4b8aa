//! Results to stdout, notes to stderr, and the exit code.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use serde::Serialize;

use crate::language::Language;
use crate::progress;

/// Why a command ends early.
#[derive(Debug)]
pub enum Failure {
    /// Exit 1: the work failed.
    Job(String),
    /// Exit 2: a bad call, config or model.
    Usage(String),
    /// The reader of stdout has all it wants.
    PipeClosed,
}

impl Failure {
    pub fn job(error: impl Display) -> Self {
        Self::Job(error.to_string())
    }

    pub fn usage(error: impl Display) -> Self {
        Self::Usage(error.to_string())
    }
}

/// The flags that every command shares, and where its words go.
pub struct Console {
    pub json: bool,
    /// `--lang`, if it was given.
    pub lang: Option<Language>,
}

impl Console {
    pub fn language(&self) -> Language {
        self.lang.unwrap_or_default()
    }

    /// Writes a result to stdout, ending its last line.
    pub fn print(&self, text: impl Display) -> Result<(), Failure> {
        let text = text.to_string();
        let written = progress::suspended(|| {
            writeln!(io::stdout(), "{}", text.strip_suffix('\n').unwrap_or(&text))
        });
        written.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Failure::PipeClosed,
            _ => Failure::job(format!("cannot write to standard output: {error}")),
        })
    }

    pub fn print_json(&self, result: &impl Serialize) -> Result<(), Failure> {
        self.print(serde_json::to_string_pretty(result).map_err(Failure::job)?)
    }

    /// Writes a line to stderr.
    pub fn note(&self, text: impl Display) {
        // There is nowhere left to report a stderr that cannot be written.
        let _ = progress::suspended(|| writeln!(io::stderr(), "{text}"));
    }

    /// Writes whole lines to stderr, if there are any.
    pub fn notes(&self, lines: String) {
        if !lines.is_empty() {
            self.note(lines.trim_end());
        }
    }

    pub fn finish(&self, failure: Failure) -> ExitCode {
        let (code, message) = match failure {
            Failure::Job(message) => (1, message),
            Failure::Usage(message) => (2, message),
            Failure::PipeClosed => return ExitCode::SUCCESS,
        };
        let prefix = if message.starts_with("error:") {
            ""
        } else {
            "error: "
        };
        self.note(format!("{prefix}{}", message.trim_end()));
        ExitCode::from(code)
    }
}
