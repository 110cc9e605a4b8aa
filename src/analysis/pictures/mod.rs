//! The numbers behind each picture of an analysis.

mod data;

pub use data::*;

use super::Analysis;
use crate::model::Model;

pub fn pictures(_: &Model, _: &[f64], _: &Analysis, _: &PictureOptions) -> Pictures {
    Pictures::default()
}
