//! How a job's last check went: `state.json`.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    pub job: String,
    /// Its value of the `for_each` column.
    pub region: Option<String>,
    /// When the data were last read, or tried.
    pub checked: DateTime<Utc>,
    /// Why that check gave no good run.
    pub failure: Option<Failed>,
    /// For a job with `for_each`, the regions in its source when it was last read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<String>,
}

/// A failure, and when it was first seen.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failed {
    pub time: DateTime<Utc>,
    pub error: String,
}
