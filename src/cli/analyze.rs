//! `epifit analyze`.

use std::path::Path;

use super::{Console, Failure};
use crate::analysis;
use crate::model::Model;

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in model's name, or the path of a model file
    model: String,
    /// Change a parameter; the value may be an expression such as 1/7
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<(), Failure> {
    let model = Model::load(&arguments.model, Path::new("")).map_err(Failure::usage)?;
    let values = model.assigned(&arguments.set).map_err(Failure::usage)?;
    model.check_initial(&values).map_err(Failure::usage)?;
    let analysis = analysis::analyze(&model, &values)
        .map_err(|error| Failure::usage(format!("model `{}`: {error}", arguments.model)))?;
    console.print_json(&analysis)
}
