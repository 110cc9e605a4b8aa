//! Where smooth parameters go after the last row.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::analysis::Reproduction;
use crate::fit::{Estimated, Problem};
use crate::solve::Parameters;
use crate::uncertainty::Draws;

/// The days between the knots of a future.
const STEP_DAYS: f64 = 3.5;
/// The days in which log Rt loses all but 1/e of its distance from 0.
const DAMPING_DAYS: f64 = 21.0;

pub struct Drift<'a> {
    /// The model time of the last row.
    pub from: f64,
    step: f64,
    knots: usize,
    curves: Vec<Curve<'a>>,
}

struct Curve<'a> {
    estimated: &'a Estimated,
    /// The standard deviation of its coordinate's change in one step.
    shock: f64,
}

/// What a draw's future depends on.
#[derive(Clone, Debug)]
pub struct Present {
    /// For each curve, the change of coordinate that would bring Rt to 1.
    gaps: Vec<f64>,
}

impl<'a> Drift<'a> {
    /// `None` if nothing drifts before the model time `until`.
    pub fn new(problem: &'a Problem, draws: &Draws, until: f64) -> Option<Self> {
        let from = *problem.readout.times.last()?;
        let step = STEP_DAYS / problem.model.time_unit.days();
        let smooth = problem.estimated.iter().zip(&draws.roughness);
        let smooth = smooth.filter(|(estimated, _)| estimated.is_smooth());
        let curves = Vec::from_iter(smooth.map(|(estimated, roughness)| Curve {
            estimated,
            shock: roughness * (step / (estimated.times()[1] - estimated.times()[0])).sqrt(),
        }));
        (until > from && !curves.is_empty()).then(|| Self {
            from,
            step,
            knots: ((until - from) / step).ceil() as usize,
            curves,
        })
    }

    pub fn present(
        &self,
        reproduction: &Reproduction,
        parameters: &Parameters,
        state: &[f64],
    ) -> Present {
        const NUDGE: f64 = 0.01;
        let values = parameters.at(self.from);
        let log_rt = |values: &[f64]| {
            reproduction
                .rt(self.from, state, values)
                .map_or(f64::NAN, f64::ln)
        };
        let now = log_rt(&values);
        let gap = |curve: &Curve<'_>| {
            let (scale, mut nudged) = (curve.estimated.scale(), values.clone());
            let value = &mut nudged[curve.estimated.parameter];
            *value = scale.value(scale.coordinate(*value) - NUDGE);
            Some(-now * NUDGE / (now - log_rt(&nudged)))
                .filter(|gap| gap.abs() < 5.0)
                .unwrap_or(0.0)
        };
        Present {
            gaps: self.curves.iter().map(gap).collect(),
        }
    }

    /// Continues each curve along its median.
    pub fn settle(&self, parameters: &mut Parameters, present: &Present) {
        self.extend(parameters, present, || 0.0);
    }

    /// Continues each curve at random.
    pub fn wander(&self, parameters: &mut Parameters, present: &Present, random: &mut impl Rng) {
        self.extend(parameters, present, || random.sample(StandardNormal));
    }

    fn extend(
        &self,
        parameters: &mut Parameters,
        present: &Present,
        mut shock: impl FnMut() -> f64,
    ) {
        let values = parameters.at(self.from);
        let kept = (-STEP_DAYS / DAMPING_DAYS).exp();
        for (curve, gap) in self.curves.iter().zip(&present.gaps) {
            let parameter = curve.estimated.parameter;
            let Some(course) = parameters
                .courses
                .iter_mut()
                .find(|c| c.parameter == parameter)
            else {
                continue;
            };
            let past = course.times.partition_point(|&time| time < self.from);
            course.times.truncate(past);
            course.values.truncate(past);
            let mut at = curve.estimated.scale().coordinate(values[parameter]);
            let home = at + gap;
            for knot in 0..=self.knots {
                course.times.push(self.from + knot as f64 * self.step);
                course.values.push(curve.estimated.value(at));
                at = home + kept * (at - home) + curve.shock * shock();
            }
        }
    }
}
