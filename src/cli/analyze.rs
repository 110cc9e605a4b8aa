//! `epifit analyze`.

use super::{Console, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments, _: &Console) -> Result<(), Failure> {
    Err(Failure::usage("`analyze` is not built yet"))
}
