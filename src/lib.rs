//! Fit compartmental epidemic models to case series.
#![allow(dead_code, unused_imports)]

mod analysis;
mod cli;
mod diagnostic;
mod expr;
mod fit;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod job;
mod language;
mod model;
mod progress;
mod projection;
mod report;
mod service;
mod solve;
mod source;
mod store;
mod text_file;
mod uncertainty;

#[doc(hidden)]
pub use cli::command_line;
