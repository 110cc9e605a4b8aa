//! Expression to text, LaTeX and MathML.

mod latex;
mod layout;
mod mathml;
mod name;
mod plain;

use serde::{Deserialize, Serialize};

pub use layout::Layout;
pub use name::{Name, Part};

/// One line of mathematics, such as `R0 = beta / gamma`, in three notations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Math {
    pub text: String,
    /// For math mode, with `amsmath`.
    pub latex: String,
    /// A whole `<math>` element, with names escaped.
    pub mathml: String,
}

impl Math {
    pub fn equation(left: &Layout, right: &Layout) -> Self {
        Self {
            text: format!("{left} = {right}"),
            latex: format!("{} = {}", latex::write(left), latex::write(right)),
            mathml: format!(
                r#"<math display="block"><mrow>{}<mo>=</mo>{}</mrow></math>"#,
                mathml::write(left),
                mathml::write(right)
            ),
        }
    }
}

/// A number to six digits for a reader, as its digits and any power of ten.
fn rounded(value: f64) -> (String, Option<i32>) {
    let scientific = format!("{value:.5e}");
    let (digits, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let shortest = |text: &str| text.parse().unwrap_or(value).to_string();
    match exponent.parse().unwrap_or(0) {
        -4..=5 => (shortest(&scientific), None),
        exponent => (shortest(digits), Some(exponent)),
    }
}
