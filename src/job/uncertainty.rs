//! A job's `uncertainty` table, and the intervals that it adds to a run.

use serde::{Deserialize, Serialize};

use super::{Job, JobError, Problems, Run, Setup, Task};
use crate::fit::Fit;
use crate::uncertainty::Draws;

/// How intervals are found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct UncertaintyTable {}

/// How a run's intervals were found, and those that have no other place in it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Uncertainty {}

pub fn check(_: &Job, _: &mut Problems<'_>) {}

/// Fills in the run's intervals, statuses and bands.
pub fn add(_: &mut Run, _: &Task, _: &Setup, fit: &Fit) -> Result<Draws, JobError> {
    Ok(Draws::new(&fit.estimate, Vec::new()))
}
