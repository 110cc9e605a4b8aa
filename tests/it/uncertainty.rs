//! Tests of uncertainty.
