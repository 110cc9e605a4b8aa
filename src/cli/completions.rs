//! `epifit completions`.

use super::{Console, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments, _: &Console) -> Result<(), Failure> {
    Err(Failure::usage("`completions` is not built yet"))
}
