//! R0, Rt, equilibria, stability, thresholds and sensitivity.

pub mod formula;
mod pictures;
mod result;

pub use pictures::*;
pub use result::*;

use crate::model::Model;

/// Why a model has no R0 at some parameter values.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AnalysisError {
    #[error("the analysis is not built yet")]
    NotBuilt,
}

pub fn analyze(_: &Model, _: &[f64]) -> Result<Analysis, AnalysisError> {
    Err(AnalysisError::NotBuilt)
}

/// A model compiled for R0 and Rt. Share it between threads; calls reuse scratch space for each thread.
pub struct Reproduction;

impl Reproduction {
    pub fn new(_: &Model) -> Self {
        Self
    }

    pub fn disease_free_state(&self, _values: &[f64]) -> Result<Vec<f64>, AnalysisError> {
        Err(AnalysisError::NotBuilt)
    }

    pub fn r0(&self, _values: &[f64]) -> Result<f64, AnalysisError> {
        Err(AnalysisError::NotBuilt)
    }

    pub fn rt(&self, _time: f64, _state: &[f64], _values: &[f64]) -> Result<f64, AnalysisError> {
        Err(AnalysisError::NotBuilt)
    }

    /// Whether the parameter enters F, V or the disease-free state.
    pub fn depends_on(&self, _parameter: usize) -> bool {
        true
    }

    /// The value of one parameter, nearest its present one, at which R0 is 1.
    pub fn critical(&self, _values: &[f64], _parameter: usize) -> Option<f64> {
        None
    }

    /// The equilibrium near `guess`, which has a value for every compartment.
    pub fn nearby_equilibrium(&self, _values: &[f64], _guess: &[f64]) -> Option<Vec<f64>> {
        None
    }
}
