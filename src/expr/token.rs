//! Text to tokens. Signs pasted from a paper, such as `−`, `·` and `²`, are read like typed ones.

use std::ops::Range;

use unicode_ident::{is_xid_continue, is_xid_start};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// One of `+ - * / ^ ( ) [ ] ,` or a character that has no meaning.
    Sign(char),
    Superscript(f64),
    End,
}

fn starts_name(c: char) -> bool {
    c == '_' || is_xid_start(c)
}

fn continues_name(c: char) -> bool {
    // Unicode lets a middle dot continue a name; here it multiplies.
    (is_xid_continue(c) && c != '·') || ('₀'..='₉').contains(&c)
}

/// Whether an expression can use `text` as a name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The first token at or after the byte `from`.
pub fn next(text: &str, from: usize) -> (Token<'_>, Range<usize>) {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let Some(first) = rest.chars().next() else {
        return (Token::End, start..start);
    };
    let (token, length) = if starts_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        (Token::Name(&rest[..length]), length)
    } else if let Some((value, length)) = number(rest) {
        (Token::Number(value), length)
    } else if rest.starts_with("**") {
        (Token::Sign('^'), 2)
    } else {
        let token = match first {
            '−' | '–' => Token::Sign('-'),
            '×' | '·' | '⋅' | '∙' | '∗' => Token::Sign('*'),
            '÷' | '∕' => Token::Sign('/'),
            '²' => Token::Superscript(2.0),
            '³' => Token::Superscript(3.0),
            other => Token::Sign(other),
        };
        (token, first.len_utf8())
    };
    (token, start..start + length)
}

/// The number that `text` starts with, and its length. `_` may group digits, as in TOML.
fn number(text: &str) -> Option<(f64, usize)> {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let past_digits = |mut at: usize| {
        while is_digit(at) || (bytes.get(at) == Some(&b'_') && is_digit(at + 1)) {
            at += 1;
        }
        at
    };
    let mut end = past_digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = past_digits(end + 1);
    }
    if let Some(b'e' | b'E') = bytes.get(end) {
        let digits = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if is_digit(digits) {
            end = past_digits(digits);
        }
    }
    Some((text[..end].replace('_', "").parse().ok()?, end))
}
