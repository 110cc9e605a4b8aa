//! A job's scenarios, targets and forecast, and what they add to a run.

mod check;
mod forecast;
mod proposal;
mod scenarios;
mod tables;
mod targets;

pub use check::{check, check_acts, check_days};
pub use forecast::{Forecast, ForecastPoint, SeriesForecast};
pub use proposal::Proposal;
pub use scenarios::{Baseline, Limit, Period, Scenario, compare};
pub use tables::{CapacityTable, ForecastTable, ScenarioTable, Stage, TargetTable};
pub use targets::{Cheapest, How, Least, Target, check_targets, is_scaled};

use super::{JobError, Run, Setup, Task};
use crate::uncertainty::Draws;

/// The name of the scenario with no changes.
pub const BASELINE: &str = "baseline";

impl Run {
    pub fn replace_scenarios(&mut self, scenarios: indexmap::IndexMap<String, Scenario>) {
        self.scenarios = scenarios;
        // The run's interval may come from more draws or from a profile; one figure is given once.
        self.scenarios[BASELINE].r0 = self.r0;
    }
}

pub fn add(run: &mut Run, task: &Task, setup: &Setup, draws: &Draws) -> Result<(), JobError> {
    let baseline = Baseline::new(task, setup, draws)?;
    run.replace_scenarios(baseline.compare(&task.job.scenarios)?);
    run.targets = baseline.targets(&task.job.targets)?;
    let forecast = |table| forecast::forecast(task, setup, draws, table);
    run.forecast = task.job.forecast.as_ref().map(forecast).transpose()?;
    Ok(())
}
