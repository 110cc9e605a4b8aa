//! Refits, their schedule, the HTTP API and the dashboard.

mod alert;
mod api;
mod batch;
mod dashboard;
mod explorer;
mod guard;
mod metrics;
mod refit;
mod scheduler;
mod server;
mod standing;

pub use batch::Batch;
pub use refit::{Refit, Status};
pub use scheduler::Scheduler;
pub use server::serve;
