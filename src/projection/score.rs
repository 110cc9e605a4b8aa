//! The weighted interval score, and the flat forecast that others are measured against.

use rand::{Rng, RngExt};

use super::sample::Sample;

/// The quantile levels that forecast hubs ask for: the median and eleven central intervals.
pub const LEVELS: [f64; 23] = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75,
    0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
];
/// The flat forecast's random walks. Each is also taken in mirror image.
const WALKS: usize = 10_000;

/// A forecast's value at each of [`LEVELS`].
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Quantiles(pub [f64; LEVELS.len()]);

impl Quantiles {
    pub fn of(sample: &Sample) -> Option<Self> {
        sample.quantile(0.5)?;
        Some(Self(
            LEVELS.map(|level| sample.quantile(level).unwrap_or(f64::NAN)),
        ))
    }

    /// The value at the level nearest `level`.
    pub fn at(&self, level: f64) -> f64 {
        let above = LEVELS.partition_point(|&known| known < level - 1e-9);
        self.0[above.min(LEVELS.len() - 1)]
    }

    /// Whether the central interval with this probability holds `observed`.
    pub fn covers(&self, probability: f64, observed: f64) -> bool {
        (self.at(0.5 - probability / 2.0)..=self.at(0.5 + probability / 2.0)).contains(&observed)
    }

    /// The weighted interval score of Bracher, Ray, Gneiting and Reich (2021), which equals twice
    /// the mean pinball loss.
    pub fn score(&self, observed: f64) -> f64 {
        let pinball = |(&quantile, level): (&f64, f64)| {
            (quantile - observed) * (f64::from(observed < quantile) - level)
        };
        2.0 * self.0.iter().zip(LEVELS).map(pinball).sum::<f64>() / LEVELS.len() as f64
    }

    /// The score of log(1 + x), which weighs relative errors.
    pub fn log_score(&self, observed: f64) -> f64 {
        let log = |value: f64| value.max(0.0).ln_1p();
        Self(self.0.map(log)).score(log(observed))
    }
}

/// For each of `weeks` ahead: `last` plus summed draws from `changes` and their negatives, floored
/// at zero.
pub fn flat_forecast(
    last: f64,
    changes: &[f64],
    weeks: usize,
    random: &mut impl Rng,
) -> Vec<Quantiles> {
    let mut walks = vec![0.0; WALKS];
    let week = |_| {
        for walk in walks.iter_mut().filter(|_| !changes.is_empty()) {
            let change = changes[random.random_range(0..changes.len())];
            *walk += if random.random() { change } else { -change };
        }
        let ends = walks.iter().flat_map(|walk| [last + walk, last - walk]);
        Quantiles::of(&ends.map(|end| end.max(0.0)).collect())
    };
    (0..weeks).filter_map(week).collect()
}
