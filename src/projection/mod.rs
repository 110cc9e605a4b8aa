//! Scenarios, forecasts and scores.
