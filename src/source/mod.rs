//! Fetch, decode, table, clean: a series and notes on what was changed.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::language::Note;

#[derive(Clone, Debug, Default, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Source {
    pub path: PathBuf,
    pub date: Option<String>,
    pub time: Option<String>,
    pub value: Option<String>,
    pub kind: Option<Kind>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    New,
    Cumulative,
    Level,
    Cases,
}

pub struct Access {
    pub folder: PathBuf,
    pub cache: Option<PathBuf>,
    pub offline: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum When {
    Date(NaiveDate),
    Time(f64),
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Date(date) => date.fmt(f),
            Self::Time(time) => time.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub when: When,
    pub length: f64,
    pub value: f64,
}

#[derive(Clone, Debug)]
pub struct Series {
    pub kind: Kind,
    pub rows: Vec<Row>,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Origin {}

#[derive(Clone, Debug)]
pub struct Record {
    pub origin: Origin,
    series: Series,
}

pub struct Group {
    pub name: Option<String>,
    pub record: Result<Record, SourceError>,
    pub constants: BTreeMap<String, Result<f64, String>>,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct SourceError(String);

impl Source {
    pub fn problems(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }
}

impl Series {
    pub fn notes_between(&self, _: When, _: When) -> Vec<Note> {
        self.notes.clone()
    }
}

impl Record {
    pub fn series(&self, up_to: Option<When>) -> Result<Series, SourceError> {
        let mut series = self.series.clone();
        series
            .rows
            .retain(|row| up_to.is_none_or(|last| row.when <= last));
        Ok(series)
    }

    pub fn stored(&self, path: &str) -> (Source, String) {
        let rows = self
            .series
            .rows
            .iter()
            .map(|row| format!("{},{}\n", row.when, row.value));
        let source = Source {
            path: path.into(),
            kind: Some(self.series.kind),
            ..Source::default()
        };
        (
            source,
            "date,value\n".to_owned() + &rows.collect::<String>(),
        )
    }
}

/// Reads a plain CSV with one row for each day or unit of time.
pub fn read_with(
    source: &Source,
    access: &Access,
    _: Option<&str>,
    _: &[String],
) -> Result<Vec<Group>, SourceError> {
    let failed = |error: csv::Error| SourceError(error.to_string());
    let mut rows = Vec::new();
    for row in csv::Reader::from_path(access.folder.join(&source.path))
        .map_err(failed)?
        .deserialize()
    {
        let row: BTreeMap<String, String> = row.map_err(failed)?;
        let cell = |name: Option<&str>, default| {
            row.get(name.unwrap_or(default)).map_or("", String::as_str)
        };
        let when = cell(source.date.as_deref().or(source.time.as_deref()), "date");
        let when = when
            .parse()
            .map(When::Date)
            .or(when.parse().map(When::Time));
        if let (Ok(when), Ok(value)) = (when, cell(source.value.as_deref(), "value").parse()) {
            rows.push(Row {
                when,
                length: 1.0,
                value,
            });
        }
    }
    let series = Series {
        kind: source.kind.unwrap_or(Kind::New),
        rows,
        notes: Vec::new(),
    };
    Ok(vec![Group {
        name: None,
        record: Ok(Record {
            origin: Origin {},
            series,
        }),
        constants: BTreeMap::new(),
    }])
}
