//! The elasticity and the critical value of each parameter that R0 depends on.

use rayon::prelude::*;
use serde_json::json;

use super::threshold::Probe;
use super::{Reproduction, Threshold};
use crate::language::Note;

/// Operations for all parameters, of which each takes about [`EVALUATIONS`] of R0.
const WORK: usize = 2_000_000_000;
const EVALUATIONS: usize = 80;
const LEAST_PARAMETERS: usize = 4;

/// How one parameter moves R0.
pub struct Lever {
    pub parameter: usize,
    pub elasticity: Option<f64>,
    pub threshold: Threshold,
}

/// Controls first, then the other parameters in the file's order, as many as the work allows.
pub fn levers(reproduction: &Reproduction, values: &[f64], notes: &mut Vec<Note>) -> Vec<Lever> {
    let controls = &reproduction.model.controls;
    let others = (0..values.len()).filter(|index| !controls.contains(index));
    let mut candidates: Vec<usize> = controls.iter().copied().chain(others).collect();
    candidates.retain(|&index| reproduction.depends_on(index));
    let most = (WORK / EVALUATIONS / reproduction.cost().max(1)).max(LEAST_PARAMETERS);
    if candidates.len() > most {
        let counts = json!({ "kept": most, "all": candidates.len() });
        notes.push(Note::new("analysis.some-thresholds", counts));
        candidates.truncate(most);
    }
    let lever = |parameter: usize| {
        let mut probe = Probe::new(reproduction, values, parameter).ok()?;
        probe.matters().then(|| Lever {
            parameter,
            elasticity: probe.elasticity(),
            threshold: probe.threshold(),
        })
    };
    candidates.into_par_iter().filter_map(lever).collect()
}
