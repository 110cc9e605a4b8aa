//! Expansion and factoring.
