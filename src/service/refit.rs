//! Brings one job or region up to date in the store.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::Serialize;

use super::Batch;
use crate::job::{Entry, JobError, Task};
use crate::store::{Shelf, StoredRun, Summary, Writer};

const NOT_CONVERGED: &str = "the fit did not converge, so its estimates are not used; \
    its report says more. Estimate fewer parameters, or give them ranges";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Unchanged,
    Failed,
}

/// What became of one job or region. The run itself stays on disk.
#[derive(Clone, Debug)]
pub struct Refit {
    pub name: String,
    pub region: Option<String>,
    pub status: Status,
    /// A fit that did not converge is stored too.
    pub stored: Option<StoredRun>,
    pub error: Option<String>,
}

/// A run of the task as it is now.
struct Found {
    stored: StoredRun,
    converged: bool,
    is_new: bool,
}

/// Runs `work`. A bug that one job meets must not end the others, or the service.
pub(super) fn contained<T>(work: impl FnOnce() -> Result<T, JobError>) -> Result<T, JobError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(JobError::new(
            "epifit met an error of its own; please report it with this job and its data",
        ))
    })
}

impl Batch<'_> {
    pub(super) fn refit(&self, Entry { name, region, task }: Entry) -> Refit {
        let shelf = self.store.shelf(&name);
        let writer = shelf.write().map_err(JobError::new);
        let found = contained(|| self.find(task?, &shelf, writer.as_ref().map_err(Clone::clone)?));
        let (status, stored, error) = match found {
            Err(error) => (Status::Failed, None, Some(error.0)),
            Ok(found) if !found.converged => {
                (Status::Failed, Some(found.stored), Some(NOT_CONVERGED.to_owned()))
            }
            Ok(found) if found.is_new => (Status::Ok, Some(found.stored), None),
            Ok(found) => (Status::Unchanged, Some(found.stored), None),
        };
        let refit = Refit {
            name,
            region,
            status,
            stored,
            error,
        };
        if let Ok(writer) = writer {
            let state = writer.next_state(refit.region.as_deref(), refit.error.as_deref());
            if let Err(error) = writer.record(&state) {
                tracing::warn!("{error}");
            }
        }
        refit
    }

    fn find(&self, mut task: Task, shelf: &Shelf, writer: &Writer<'_>) -> Result<Found, JobError> {
        let fingerprint = task.fingerprint()?;
        let newest = shelf.history().map_err(JobError::new)?.next_back();
        let current = shelf.current().map_err(JobError::new)?;
        let mut candidates = newest.iter().chain(&current);
        let same = candidates.find(|(_, summary)| summary.fingerprint == fingerprint);
        if let Some((stored, summary)) = same
            && !self.force
            && summary.language == self.language
            && stored.report().is_file()
            && stored.run().is_ok()
        {
            return Ok(Found {
                stored: stored.clone(),
                converged: summary.converged,
                is_new: false,
            });
        }
        let previous = current.as_ref().and_then(|(stored, _)| stored.run().ok());
        if task.job.warm_start.is_empty() {
            // The same input gets the same starts again, and so the same numbers.
            let repeated = same.and_then(|(stored, _)| stored.config().ok()?.jobs.pop());
            match (repeated, &previous) {
                (Some((_, job)), _) => task.job.warm_start = job.warm_start,
                (None, Some(previous)) => task.start_from(previous),
                (None, None) => {}
            }
        }
        // On rayon's threads, so that `--threads` bounds all the computing.
        let outcome = rayon::scope(|_| task.run())?;
        let summary = Summary::of(&outcome.run, previous.as_ref(), fingerprint, self.language);
        let stored = writer.add(&task, &outcome, &summary);
        Ok(Found {
            stored: stored.map_err(JobError::new)?,
            converged: summary.converged,
            is_new: true,
        })
    }
}
