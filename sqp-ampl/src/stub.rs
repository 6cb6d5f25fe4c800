//! The files of one problem, which share a stub: `stub.nl`, `stub.col`, `stub.row`, `stub.sol`.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::encoding::decode;
use crate::nl::{self, Problem};

/// Keeps the positions in the expression graph within 32 bits.
const MOST_BYTES: u64 = 1 << 30;

pub(crate) struct Stub {
    stub: PathBuf,
    problem: PathBuf,
}

impl Stub {
    /// `path` names the problem's file, with or without its `.nl`.
    pub(crate) fn find(path: PathBuf) -> Self {
        let completed = appended(&path, ".nl");
        let has_suffix = path
            .extension()
            .is_some_and(|suffix| suffix.eq_ignore_ascii_case("nl"));
        let (stub, problem) = if completed.is_file() || !(has_suffix || path.exists()) {
            (path, completed)
        } else if has_suffix {
            (path.with_extension(""), path)
        } else {
            (path.clone(), path)
        };
        Self { stub, problem }
    }

    pub(crate) fn with_suffix(&self, suffix: &str) -> PathBuf {
        appended(&self.stub, suffix)
    }

    /// `objective` is the value of the option `objno`.
    pub(crate) fn read_problem(&self, objective: Option<usize>) -> Result<Problem, String> {
        let path = self.problem.display();
        let bytes = read(&self.problem).map_err(|error| format!("cannot read {path}: {error}"))?;
        nl::read(&bytes, objective).map_err(|error| format!("{path}, {error}"))
    }

    /// Takes names from the .col and .row files that exist. Names do not change the answer, so a
    /// file that does not fit is only reported, in the list returned.
    pub(crate) fn read_names(&self, problem: &mut Problem) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut names = |suffix: &str, needed: usize, spare: usize| {
            let path = self.with_suffix(suffix);
            let names = path.exists().then(|| read_names(&path, needed, spare))?;
            let warn = |fault| warnings.push(format!("{} is ignored: {fault}", path.display()));
            names.map_err(warn).ok()
        };
        let header = &problem.header;
        if let Some(names) = names(".col", header.variables, 0) {
            problem.builder.name_variables(names);
        }
        // The objectives' names follow those of the rows.
        if let Some(names) = names(".row", header.rows, header.objectives) {
            problem.builder.name_rows(names);
        }
        warnings
    }
}

/// Unlike `with_extension`, this keeps the last part of a stub such as `model.v2`.
fn appended(path: &Path, suffix: &str) -> PathBuf {
    let mut text = path.as_os_str().to_owned();
    text.push(suffix);
    text.into()
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    // A pipe reports no length, so the reading has its own limit.
    if file.metadata()?.len() > MOST_BYTES
        || file.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES
    {
        return Err(io::Error::other("it is larger than 1 GiB"));
    }
    Ok(bytes)
}

/// The first `needed` lines of a file that may have up to `spare` more.
fn read_names(path: &Path, needed: usize, spare: usize) -> Result<Vec<String>, String> {
    let bytes = read(path).map_err(|error| error.to_string())?;
    let bytes = decode(&bytes);
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.split(['\n', '\r']).map(str::trim);
    let mut names: Vec<&str> = lines.filter(|name| !name.is_empty()).collect();
    if !(needed..=needed + spare).contains(&names.len()) {
        return Err(format!(
            "it should list {needed} names, but lists {}",
            names.len()
        ));
    }
    names.truncate(needed);
    let mut seen = HashSet::new();
    match names.iter().find(|name| !seen.insert(**name)) {
        Some(name) => Err(format!("it lists `{name}` twice")),
        None => Ok(names.into_iter().map(str::to_owned).collect()),
    }
}
