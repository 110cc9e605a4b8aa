//! Parse, simplify, differentiate and print expressions; compile them to a tape.

pub mod algebra;
mod derivative;
pub mod parse;
pub mod print;
mod tape;
#[cfg(test)]
pub mod tests;
mod token;
mod tree;

pub use tape::{Frame, Tape};
pub use tree::{Expr, Function, Node, Operator, Symbol};
