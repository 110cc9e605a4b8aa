//! A run becomes HTML, SVG, CSV or terminal text.
