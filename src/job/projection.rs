//! A job's `scenarios` and `forecast` tables, and what they add to a run.

use serde::{Deserialize, Serialize};

use super::{Job, JobError, Problems, Run, Setup, Task};
use crate::model::Model;
use crate::uncertainty::Draws;

/// An intervention: one stage, or a list of stages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct ScenarioTable {}

/// How far to forecast.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct ForecastTable {}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forecast {}

pub fn check(_: &Job, _: &Model, _: &mut Problems<'_>) {}

pub fn add(_: &mut Run, _: &Task, _: &Setup, _: &Draws) -> Result<(), JobError> {
    Ok(())
}
