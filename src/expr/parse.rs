//! Text to expression.
