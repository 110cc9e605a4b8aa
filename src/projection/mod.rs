//! Scenarios, forecasts and scores, all from the draws of one fit.
//!
//! An [`Ensemble`] gives each draw a future. A [`Timeline`] says what is read from each of its
//! trajectories, and a [`Comparer`] runs interventions on both, draw by draw.

mod comparer;
mod drift;
mod ensemble;
mod intervention;
mod sample;
mod tally;
mod timeline;

pub use comparer::{Comparer, Outcome, Turn};
pub use ensemble::Ensemble;
pub use intervention::Intervention;
pub use tally::Tally;
pub use timeline::{Capacity, Timeline};

use crate::solve::{SolveError, Tolerance};

/// Far below the width of any interval, and of any effect worth reporting.
const TOLERANCE: Tolerance = Tolerance(1e-7);

#[derive(Clone, Debug, thiserror::Error)]
pub enum ProjectionError {
    #[error(transparent)]
    Solve(#[from] SolveError),
    #[error(
        "it would have {rows} rows, and the limit is {most}; look fewer `days` ahead, or check the model's `time_unit`"
    )]
    TooLong { rows: f64, most: usize },
}
