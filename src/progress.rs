//! Progress bars on stderr. They are drawn only when it is a terminal.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar that counts `total` items of work.
pub fn items(label: &str, total: u64) -> ProgressBar {
    bar(
        label,
        Some(total),
        "{msg} {wide_bar} {pos}/{len} ({eta} left)",
    )
}

/// A bar that counts bytes, of which there may be an unknown number.
pub fn bytes(label: &str, total: Option<u64>) -> ProgressBar {
    match total {
        Some(_) => bar(label, total, "{msg} {wide_bar} {bytes}/{total_bytes}"),
        None => bar(label, None, "{msg} {spinner} {bytes}"),
    }
}

/// Runs `write` with the bars taken off the screen.
pub fn suspended<T>(write: impl FnOnce() -> T) -> T {
    BARS.suspend(write)
}

fn bar(label: &str, total: Option<u64>, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    BARS.add(total.map_or_else(ProgressBar::no_length, ProgressBar::new))
        .with_style(style)
        .with_message(label.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
