//! `epifit simulate`.

use super::{Console, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments, _: &Console) -> Result<(), Failure> {
    Err(Failure::usage("`simulate` is not built yet"))
}
