//! A URL becomes a file: a new download if it can be read, or else the last good copy.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use chrono::{DateTime, SubsecRound, Utc};
use reqwest::Url;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::http::{Answer, Download, Validators};
use super::{Access, Origin, Result, Source, SourceError, refuse};
use crate::digest;

const BODY: &str = "body";
const RECEIPT: &str = "receipt.json";
const PARTIAL: &str = "partial";

/// What is known of a cached copy.
#[derive(Serialize, Deserialize)]
struct Receipt {
    /// When the server last sent or confirmed it.
    fetched: DateTime<Utc>,
    validators: Validators,
}

/// The folder that holds one URL's copy. Only one process or thread at a time has it open.
struct Cached {
    folder: PathBuf,
    _lock: Option<File>,
}

impl Cached {
    fn open(cache: &Path, url: &Url) -> Self {
        let folder = cache.join(&digest::hex([url.as_str()])[..32]);
        // A cache that cannot be locked can still be read; a write to it reports its own error.
        let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.ok().filter(|file| file.lock().is_ok());
        Self {
            folder,
            _lock: lock,
        }
    }

    fn body(&self) -> PathBuf {
        self.folder.join(BODY)
    }

    /// `None` if there is no copy.
    fn receipt(&self) -> Option<Receipt> {
        let written = fs::metadata(self.body())
            .and_then(|about| about.modified())
            .ok()?;
        let bytes = fs::read(self.folder.join(RECEIPT)).unwrap_or_default();
        Some(serde_json::from_slice(&bytes).unwrap_or_else(|_| Receipt {
            fetched: written.into(),
            validators: Validators::default(),
        }))
    }

    /// It has one name, so a killed download leaves no more than the next one clears.
    fn scratch(&self) -> io::Result<NamedTempFile> {
        let _ = fs::remove_file(self.folder.join(PARTIAL));
        tempfile::Builder::new()
            .prefix(PARTIAL)
            .rand_bytes(0)
            .tempfile_in(&self.folder)
    }

    /// The old receipt goes first, so that it never vouches for the new body.
    fn keep(&self, body: Option<NamedTempFile>, validators: Validators) {
        let write = || -> io::Result<()> {
            if let Some(body) = body {
                body.as_file().sync_all()?;
                let _ = fs::remove_file(self.folder.join(RECEIPT));
                body.persist(self.body())?;
            }
            let receipt = Receipt {
                fetched: Utc::now(),
                validators,
            };
            fs::write(self.folder.join(RECEIPT), serde_json::to_vec(&receipt)?)
        };
        if let Err(error) = write() {
            tracing::warn!(
                "cannot keep the download in `{}`: {error}",
                self.folder.display()
            );
        }
    }
}

/// The URL without the parts that may hold a secret.
fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

/// What `read` makes of the file at the source's URL.
pub fn read<T>(
    url: &str,
    source: &Source,
    access: &Access,
    read: impl Fn(&Path, &Origin) -> Result<T>,
) -> Result<T> {
    let url = Url::parse(url).map_err(SourceError::new)?;
    let location = shown(&url);
    let origin = |fetched: DateTime<Utc>, stale: Option<String>| Origin {
        location: location.clone(),
        fetched: Some(fetched.trunc_subsecs(0)),
        stale,
    };
    let cached = access.cache.as_ref().map(|cache| Cached::open(cache, &url));
    let copy = cached
        .as_ref()
        .and_then(|cached| Some((cached.body(), cached.receipt()?)));
    match &copy {
        // Jobs of one batch share a download.
        Some((body, receipt)) if (access.began..=Utc::now()).contains(&receipt.fetched) => {
            return read(body, &origin(receipt.fetched, None));
        }
        Some((body, receipt)) if access.offline => {
            return read(
                body,
                &origin(receipt.fetched, Some("`--offline` was given".to_owned())),
            );
        }
        None if access.offline => refuse!(
            "{location}: there is no cached copy; run once without `--offline`, with the same `--output`"
        ),
        _ => {}
    }
    let known = copy
        .as_ref()
        .map(|(_, receipt)| receipt.validators.clone())
        .unwrap_or_default();
    let scratch = || {
        cached
            .as_ref()
            .map_or_else(NamedTempFile::new, Cached::scratch)
    };
    let download = Download {
        url: &url,
        source,
        known: known.clone(),
        scratch: &scratch,
    };
    tracing::info!("fetching {location}");
    let fresh = download
        .run()
        .map_err(|error| error.within(&location))
        .and_then(|answer| {
            let (body, validators) = match answer {
                Answer::Body(body, validators) => (Some(body), validators),
                Answer::Unchanged => (None, known),
            };
            let path = body
                .as_ref()
                .map(|body| body.path().to_owned())
                .or(cached.as_ref().map(Cached::body));
            let found = read(&path.unwrap_or_default(), &origin(Utc::now(), None))?;
            if let Some(cached) = &cached {
                cached.keep(body, validators);
            }
            Ok(found)
        });
    fresh.or_else(|error| match copy {
        Some((body, receipt)) => {
            read(&body, &origin(receipt.fetched, Some(error.to_string()))).map_err(|_| error)
        }
        None => Err(error),
    })
}
