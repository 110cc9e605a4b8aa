//! Fetch, decode, table, clean: a series and notes on what was changed.
