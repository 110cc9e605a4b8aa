//! The charts of a fit.

use crate::job::{FittedSeries, Run};
use crate::report::chart::{Axis, Chart, Layer, position};
use crate::report::words::Words;

/// The data against the fit.
pub fn fit(run: &Run, series: &FittedSeries, words: Words) -> Chart {
    let points = || {
        series
            .points
            .iter()
            .map(|point| (position(point.when), point))
    };
    let time = Axis::time(run.start, words.time_label(run.model.time_unit));
    let band = points().map(|(x, point)| {
        [
            x,
            point.lower.unwrap_or(f64::NAN),
            point.upper.unwrap_or(f64::NAN),
        ]
    });
    Chart::new(words.say("report.fit"), time, Axis::amount(&series.source))
        .with(Layer::band(band).named(words.say("chart.predictive")))
        .with(
            Layer::dots(points().map(|(x, point)| [x, point.observed]))
                .named(words.say("chart.observed")),
        )
        .with(
            Layer::line(points().map(|(x, point)| [x, point.fitted]))
                .named(words.say("chart.fitted")),
        )
}
