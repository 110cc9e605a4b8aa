//! Schedule, HTTP API and dashboard.
