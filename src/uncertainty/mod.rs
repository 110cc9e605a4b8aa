//! Profiles, bootstrap and identifiability: intervals, and a set of draws.

use serde::{Deserialize, Serialize};

use crate::fit::{Estimate, Noise};

/// An estimate with its 95% interval. An open side is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub estimate: f64,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

impl Interval {
    /// An estimate about which nothing more is known.
    pub fn open(estimate: f64) -> Self {
        Self {
            estimate,
            lower: None,
            upper: None,
        }
    }
}

/// How well the data determine a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Identified,
    /// Its interval spans over tenfold.
    Weak,
    Unidentified,
    AtBound,
}

/// One plausible set of values, in a [`Problem`](crate::fit::Problem)'s coordinates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draw {
    pub coordinates: Vec<f64>,
    pub noise: Vec<Noise>,
}

/// What projections start from. It is stored with each run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draws {
    pub estimate: Draw,
    /// As [`Estimate::roughness`].
    pub roughness: Vec<f64>,
    /// Equally likely. Empty if no intervals were asked for.
    pub draws: Vec<Draw>,
}

impl Draws {
    pub fn new(estimate: &Estimate, draws: Vec<Draw>) -> Self {
        Self {
            estimate: Draw {
                coordinates: estimate.coordinates.clone(),
                noise: estimate.noise.clone(),
            },
            roughness: estimate.roughness.clone(),
            draws,
        }
    }
}
