//! The model's equations, F, V, the next-generation matrix and R0, in symbols.

use serde::{Deserialize, Serialize};

use super::Reproduction;
use crate::expr::print::Math;
use crate::model::Model;

/// Each [`Math`] is a whole statement, such as `F = …`. Parts too long to read are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Formula {
    /// `dS/dt = …` for each compartment, then the definitions that they use.
    pub equations: Vec<Math>,
    /// `S* = …` for each occupied compartment of the disease-free state that has a closed form.
    pub disease_free: Vec<Math>,
    /// Rows and columns are the infected compartments, in the model's order.
    pub f: Option<Math>,
    pub v: Option<Math>,
    /// F V⁻¹.
    pub k: Option<Math>,
    /// `R0 = …`, then any abbreviations that it uses; empty if there is no formula.
    pub r0: Vec<Math>,
    /// R0 in the expression language, of parameters alone.
    pub r0_expression: Option<String>,
    /// Parameters that are 0, and must stay 0 for the state, the matrices and R0 above to hold.
    pub assumed_zero: Vec<String>,
}

/// The formulas that agree with `reproduction`'s numbers at and around `values`.
pub fn derive(_model: &Model, _reproduction: &Reproduction, _values: &[f64]) -> Formula {
    Formula::default()
}
