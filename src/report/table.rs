//! CSV files that a spreadsheet opens as data.

use crate::source::When;
use crate::uncertainty::Interval;

/// A file that goes beside a report.
#[derive(Clone, Debug, PartialEq)]
pub struct File {
    /// Safe on any file system.
    pub name: String,
    pub text: String,
}

/// One value of a [`Table`]. Numbers keep every digit, and one that is missing is blank.
#[derive(Clone, Debug)]
pub struct Cell(String);

impl Cell {
    /// The estimate, the lower end and the upper end.
    pub fn interval(interval: Interval) -> [Self; 3] {
        [
            interval.estimate.into(),
            interval.lower.into(),
            interval.upper.into(),
        ]
    }
}

impl From<&str> for Cell {
    /// A spreadsheet would run text that begins like a formula; an apostrophe keeps it text.
    fn from(text: &str) -> Self {
        let is_formula = text.starts_with(['\t', '\r', '\n'])
            || text.trim_start().starts_with(['=', '+', '-', '@']);
        Self(if is_formula {
            format!("'{text}")
        } else {
            text.to_owned()
        })
    }
}

impl From<&String> for Cell {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self(match value.abs() {
            0.0 => "0".to_owned(),
            1e-5..1e16 => value.to_string(),
            size if size.is_finite() => format!("{value:e}"),
            _ => String::new(),
        })
    }
}

impl From<usize> for Cell {
    fn from(value: usize) -> Self {
        Self(value.to_string())
    }
}

impl From<When> for Cell {
    fn from(when: When) -> Self {
        Self(when.to_string())
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(String::new()), Into::into)
    }
}

/// The heading of a column that holds such values.
pub fn time_heading(like: When) -> &'static str {
    match like {
        When::Date(_) => "date",
        When::Time(_) => "time",
    }
}

/// A variant without fields, by the name that it has in JSON.
pub fn code(variant: impl serde::Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}

pub struct Table(csv::Writer<Vec<u8>>);

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Into<Cell>>) -> Self {
        let mut builder = csv::WriterBuilder::new();
        let mut table = Self(builder.flexible(true).from_writer(Vec::new()));
        table.row(headings.into_iter().map(Into::into));
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.0
            .write_record(cells.into_iter().map(|cell| cell.0))
            .expect("memory takes any row");
    }

    pub fn text(self) -> String {
        let bytes = self.0.into_inner().expect("memory takes any row");
        String::from_utf8(bytes).expect("cells are strings")
    }

    /// As the file `<stem>.csv`.
    pub fn file(self, stem: &str) -> File {
        File {
            name: format!("{stem}.csv"),
            text: self.text(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_never_becomes_a_formula_and_numbers_stay_numbers() {
        let mut table = Table::new(["=1+1", " @SUM(A1)", "a,\"b\"", "plain"]);
        table.row([(-1.5).into(), "-1+2".into(), f64::NAN.into(), 2.5e-9.into()]);
        assert_eq!(
            table.text(),
            "'=1+1,' @SUM(A1),\"a,\"\"b\"\"\",plain\n-1.5,'-1+2,,2.5e-9\n"
        );
    }
}
