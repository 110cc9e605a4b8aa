//! Charts as SVG.
//!
//! In a page the marks stretch to any width while the text keeps its size, so one drawing serves a
//! phone, a desk and paper. As a file the same drawing has a fixed size, and its legend inside.

mod axis;
mod dates;
mod draw;
mod layer;
mod path;

pub use axis::{Axis, position};
pub use layer::{Colour, Layer, Symbol};

use crate::language::Language;

/// The size of the plot in pixels. In a page the width is only that for which ticks are chosen.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

impl Size {
    pub const WIDE: Self = Self {
        width: 720.0,
        height: 260.0,
    };
    /// A low chart under a wide one.
    pub const STRIP: Self = Self {
        width: 720.0,
        height: 130.0,
    };
    /// One of several in a `grid`.
    pub const SMALL: Self = Self {
        width: 320.0,
        height: 180.0,
    };
}

#[derive(Clone, Debug)]
pub struct Chart {
    /// Read aloud in place of the picture.
    title: String,
    x: Axis,
    y: Axis,
    size: Size,
    layers: Vec<Layer>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            size: Size::WIDE,
            layers: Vec::new(),
        }
    }

    pub fn sized(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// Draws `layer` over those added before. An empty one is left out, of the legend too.
    pub fn add(&mut self, layer: Layer) {
        if !layer.is_empty() {
            self.layers.push(layer);
        }
    }

    pub fn with(mut self, layer: Layer) -> Self {
        self.add(layer);
        self
    }

    /// The chart with its legend, for a page. A template does not escape it again.
    pub fn html(&self, language: Language) -> minijinja::Value {
        minijinja::Value::from_safe_string(draw::Drawing::new(self, language).html())
    }

    /// The chart as an SVG file.
    pub fn svg(&self, language: Language) -> String {
        draw::Drawing::new(self, language).svg()
    }
}
