//! Observation models, the argmin solver, and multistart.
//!
//! A [`Problem`] says what is estimated from which data, [`search`] finds its best [`Estimate`],
//! and a [`Fitter`] refits from there to other data or under a constraint.

mod fitter;
mod gram;
mod marquardt;
mod noise;
mod objective;
mod observation;
mod prediction;
mod problem;
mod search;
#[cfg(test)]
mod tests;

pub use fitter::{Estimate, Fitter, Precision};
pub use marquardt::Stop;
pub use noise::{Loss, Noise};
pub use objective::{Constraint, Jitter};
pub use observation::{Delay, Observation, Point, Quantity, Readout, WEEK};
pub use problem::{Estimated, NORMAL_975, Prior, Problem, Scale, Variation};
pub use search::{Fit, search};

use crate::solve::SolveError;

#[derive(Clone, Debug, thiserror::Error)]
pub enum FitError {
    #[error("the model could not be solved from any starting values: {0}")]
    Unsolvable(SolveError),
    #[error(
        "the observed expression is undefined or infinite from every starting value; look in `observe` for a division by zero, or the log of zero"
    )]
    Undefined,
}
