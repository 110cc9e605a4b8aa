//! Refits, their schedule, the HTTP API and the dashboard.

mod batch;
mod refit;

pub use batch::Batch;
pub use refit::{Refit, Status};
