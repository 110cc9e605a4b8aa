//! Expression to text.
