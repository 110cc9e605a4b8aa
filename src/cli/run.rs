//! `epifit run`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Console, Failure};
use crate::job::{self, Config, Shard};
use crate::service::{Batch, Refit, Status};
use crate::store::{Store, StoredRun};

/// Where a stored job file's own runs go, beside the run that it belongs to.
const RERUNS: &str = "reruns";

#[derive(clap::Args)]
pub struct Arguments {
    /// The config, or a stored run's job.toml
    #[arg(default_value = "config.toml")]
    config: PathBuf,
    /// Run only this job; may be repeated
    #[arg(long, value_name = "NAME")]
    job: Vec<String>,
    /// Run only share I of N of the jobs and regions; a run without it then writes the overview
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    options: Options,
}

/// The flags that `run` and `fit` share.
#[derive(clap::Args, Default)]
pub struct Options {
    /// The folder of stored runs [default: the config's `output`, or fits]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Refit even if the data, model and job are unchanged
    #[arg(long)]
    pub force: bool,
    /// Use the cached copy of each URL
    #[arg(long)]
    pub offline: bool,
    /// Open the report in a browser
    #[arg(long)]
    pub open: bool,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<(), Failure> {
    let config = job::check_config(&arguments.config).map_err(Failure::usage)?;
    let jobs = chosen_jobs(&config, &arguments.job)?;
    run_jobs(&config, &jobs, arguments.shard, &arguments.options, console)
}

/// Runs every job of a checked config and prints the results, as `epifit run` does.
pub fn run_config(config: &Config, options: &Options, console: &Console) -> Result<(), Failure> {
    run_jobs(config, &chosen_jobs(config, &[])?, None, options, console)
}

/// The jobs that `--job` names, or all, in the config's order.
pub fn chosen_jobs<'a>(config: &'a Config, names: &[String]) -> Result<Vec<&'a str>, Failure> {
    for name in names {
        config.job(name).map_err(Failure::usage)?;
    }
    let jobs = config.jobs.keys();
    let chosen = jobs.filter(|job| names.is_empty() || names.contains(job));
    Ok(chosen.map(String::as_str).collect())
}

/// The store that `--output` or the config names. It is never inside a stored run.
pub fn store_of(config: &Config, output: Option<&Path>) -> Store {
    let inside = || StoredRun::at(&config.folder.join("fit.json"));
    let beside = || Some(inside()?.directory.parent()?.join(RERUNS));
    let folder = output.map(Path::to_owned).or_else(beside);
    Store::new(&folder.unwrap_or_else(|| config.output_folder()))
}

fn run_jobs(
    config: &Config,
    jobs: &[&str],
    shard: Option<Shard>,
    options: &Options,
    console: &Console,
) -> Result<(), Failure> {
    let store = store_of(config, options.output.as_deref());
    let batch = Batch {
        config,
        store: &store,
        language: console.lang.or(config.language).unwrap_or_default(),
        force: options.force,
        offline: options.offline,
        shard,
    };
    let refits = batch.run(jobs);
    let all = Vec::from_iter(refits.iter().flatten());
    if console.json {
        print_json(&all, console)?;
    } else {
        for stored in all.iter().filter_map(|refit| refit.stored.as_ref()) {
            console.print(stored.report().display())?;
        }
    }
    if options.open
        && let Some(stored) = all.iter().find_map(|refit| refit.stored.as_ref())
        && let Err(error) = open::that_detached(stored.report())
    {
        console.note(format!("cannot open a browser: {error}"));
    }
    verdict(&all)
}

/// One object, printed a job at a time so that only one run is in memory.
fn print_json(refits: &[&Refit], console: &Console) -> Result<(), Failure> {
    console.print("{\"jobs\": [")?;
    for (index, refit) in refits.iter().enumerate() {
        let stored = refit.stored.as_ref();
        let job = json!({
            "name": refit.name,
            "status": refit.status,
            "directory": stored.map(|stored| stored.directory.to_string_lossy()),
            "error": refit.error,
            "fit": stored.map(StoredRun::json).transpose().map_err(Failure::job)?,
        });
        let comma = if index + 1 < refits.len() { "," } else { "" };
        console.print(format!("{job:#}{comma}"))?;
    }
    console.print("]}")
}

fn verdict(refits: &[&Refit]) -> Result<(), Failure> {
    /// The overview lists them all.
    const SHOWN: usize = 10;
    let errors = Vec::from_iter(refits.iter().filter_map(|refit| {
        let error = refit.error.as_ref()?;
        Some(format!("error: job `{}`: {error}\n", refit.name.escape_debug()))
    }));
    let mut message = errors[..errors.len().min(SHOWN)].concat();
    if refits.len() > 1 {
        message += &format!("{} of {} jobs failed", errors.len(), refits.len());
    }
    match errors.is_empty() {
        true => Ok(()),
        false => Err(Failure::Job(message)),
    }
}
