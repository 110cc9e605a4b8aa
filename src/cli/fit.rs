//! `epifit fit`.

use super::{Console, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments, _: &Console) -> Result<(), Failure> {
    Err(Failure::usage("`fit` is not built yet"))
}
