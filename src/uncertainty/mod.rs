//! Intervals, identifiability and a set of draws.
