//! A scratch folder in which to run the program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

pub struct Folder(tempfile::TempDir);

/// What one call of the program gave.
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A file or folder of the repository.
pub fn shipped(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A file in the stored run of one of `run`'s `jobs`.
    pub fn stored(&self, job: &Value, name: &str) -> String {
        self.read(&format!("{}/{name}", job["directory"].as_str().unwrap()))
    }

    /// Every file under a folder, by its path from there.
    pub fn files(&self, under: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = BTreeMap::new();
        for path in self
            .path(under)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let name = Path::new(path.file_name().unwrap());
            if path.is_dir() {
                let inner = self.files(path.to_str().unwrap());
                files.extend(
                    inner
                        .into_iter()
                        .map(|(rest, bytes)| (name.join(rest), bytes)),
                );
            } else {
                files.insert(name.to_owned(), std::fs::read(&path).unwrap());
            }
        }
        files
    }

    /// It runs here, and with no proxy or token of this machine's.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_remove("EPIFIT_TOKEN");
        for name in ["http_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_epifit"));
        command.args(arguments);
        command
    }

    /// Runs the program from a shell that `setup` has prepared.
    #[cfg(unix)]
    pub fn run_after(&self, setup: &str, arguments: &[&str]) -> Outcome {
        let mut shell = self.program("sh");
        shell
            .args([
                "-c",
                &format!("{setup} && exec \"$0\" \"$@\""),
                env!("CARGO_BIN_EXE_epifit"),
            ])
            .args(arguments);
        Outcome::of(shell)
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(self.command(arguments))
    }

    /// The JSON of a call that must succeed.
    pub fn json(&self, arguments: &[&str]) -> Value {
        self.run(&[arguments, &["--json"]].concat())
            .succeeded()
            .json()
    }
}

impl Outcome {
    pub fn of(command: Command) -> Self {
        // Only a guard against a hang; no test measures speed.
        let output = assert_cmd::Command::from_std(command)
            .timeout(Duration::from_secs(600))
            .output()
            .unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts the exit code, and that stderr has each of `phrases`.
    #[track_caller]
    pub fn failed(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        for phrase in phrases {
            assert!(
                self.stderr
                    .split_whitespace()
                    .collect::<Vec<_>>()
                    .join(" ")
                    .contains(phrase),
                "no `{phrase}` in: {}",
                self.stderr
            );
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, relative: f64) {
    let value = value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"));
    assert!(
        (value - expected).abs() <= relative * expected.abs(),
        "{value} is not within {relative} of {expected}"
    );
}
