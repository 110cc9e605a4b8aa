//! A run becomes HTML, SVG, CSV or terminal text.

pub mod chart;
mod fit;
mod markup;
pub mod page;
pub mod table;
pub mod words;

pub use fit::{fit_page, fit_tables, fit_text};
pub use table::File;
