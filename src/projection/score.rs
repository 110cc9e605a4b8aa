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

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are those of `weighted_interval_score` and `crps_quantile` in Python's scoringrules 0.10.
    #[test]
    fn scores_agree_with_an_independent_package() {
        let squares = Quantiles(std::array::from_fn(|index| (index as f64 + 1.0).powi(2)));
        for (observed, score, log_score) in [
            (0.0, 86.198_260_869_565, 3.637_962_209_564),
            (100.0, 39.676_521_739_130, 0.304_194_488_225),
            (144.0, 35.937_391_304_348, 0.272_046_041_209),
            (700.0, 410.198_260_869_565, 1.105_890_654_750),
        ] {
            assert!((squares.score(observed) - score).abs() < 1e-9);
            assert!((squares.log_score(observed) - log_score).abs() < 1e-9);
        }
    }

    #[test]
    fn the_flat_forecast_is_symmetric_and_floored_at_zero() {
        let weeks = flat_forecast(
            15.0,
            &[10.0],
            2,
            &mut crate::uncertainty::stream(1, "test", 0),
        );
        assert_eq!(
            [0.1, 0.5, 0.9].map(|level| weeks[0].at(level)),
            [5.0, 15.0, 25.0]
        );
        assert_eq!(
            [0.1, 0.5, 0.9].map(|level| weeks[1].at(level)),
            [0.0, 15.0, 35.0]
        );
    }
}
