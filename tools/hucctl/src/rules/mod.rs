// SPDX-License-Identifier: GPL-2.0

//! The user's own word on who is promoted: files of rules, `hucctl set` and `hucctl run`.
//!
//! The kernel keeps one mark for each process, and enforces `never`. The [`watch`]er sets the marks that
//! the files ask for, and reports the processes that are marked `always`.

pub mod by_hand;
mod file;
mod subject;
pub mod watch;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use serde::Serialize;

use crate::name::Name;
use crate::process::Pid;
use file::Rule;
pub use subject::program_called;
use subject::Subject;

const SYSTEM: &str = "/etc/huc/rules.d";

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Never,
    Always,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Never => "never",
            Self::Always => "always",
        })
    }
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// The base directory that `variable` names, or else `usual` in the user's home.
pub fn users_dir(variable: &str, usual: &str) -> PathBuf {
    let set = env::var_os(variable).filter(|it| Path::new(it).is_absolute());
    let home = || PathBuf::from(env::var_os("HOME").unwrap_or_default()).join(usual);
    set.map_or_else(home, PathBuf::from)
}

fn state_dir() -> PathBuf {
    match is_root() {
        true => "/var/lib/huc/rules".into(),
        false => users_dir("XDG_STATE_HOME", ".local/state").join("huc/rules"),
    }
}

/// In the order in which they are read. Root has only the system's.
fn files() -> Vec<PathBuf> {
    let entries = fs::read_dir(SYSTEM).into_iter().flatten().flatten();
    let mut files = Vec::from_iter(entries.map(|entry| entry.path()));
    files.retain(|path| {
        path.extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("toml"))
    });
    files.sort();
    let own = users_dir("XDG_CONFIG_HOME", ".config").join("huc/rules.toml");
    files.extend((!is_root()).then_some(own));
    files
}

/// The rules that are in force.
#[derive(Default, Serialize)]
pub struct Rules {
    /// A later one wins.
    rules: Vec<Rule>,
    /// One for each file that is bad. Its last good rules are among the above.
    pub faults: Vec<String>,
}

impl Rules {
    pub fn load() -> Self {
        let mut all = Self::default();
        for path in files() {
            let copy = state_dir().join(path.to_string_lossy().replace('/', "_"));
            all.add(&path, &copy);
        }
        all
    }

    /// Adds the rules of `path`, whose last good text is kept in `copy`.
    fn add(&mut self, path: &Path, copy: &Path) {
        let read = match fs::read_to_string(path) {
            Ok(text) => file::parse(path, &text).map(|rules| (rules, text)),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return drop(fs::remove_file(copy))
            }
            Err(error) => Err(format!("{}: {error}", Name::from(path.as_os_str()))),
        };
        let kept = fs::read_to_string(copy).unwrap_or_default();
        match read {
            Ok((rules, text)) => {
                self.rules.extend(rules);
                // Without the copy the rules still hold, until the file goes bad.
                if text != kept {
                    let _ = (copy.parent().map(fs::create_dir_all), fs::write(copy, text));
                }
            }
            Err(fault) => {
                self.rules
                    .extend(file::parse(path, &kept).unwrap_or_default());
                self.faults.push(fault);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.rules.len()
    }

    /// The one that applies to the process `pid`.
    pub fn find(&self, pid: Pid) -> Option<&Rule> {
        let subject = Subject::of(pid);
        self.rules.iter().rfind(|rule| rule.matches(&subject))
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rules.is_empty() {
            writeln!(f, "No rule is in force.")?;
        }
        for rule in &self.rules {
            writeln!(f, "{rule}")?;
        }
        for fault in &self.faults {
            writeln!(
                f,
                "BAD FILE {fault}\n  Its last good rules, if it had any, stay in force."
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_good_rules_outlast_a_bad_file_and_not_its_removal() {
        let dir = env::temp_dir().join(format!("hucctl-rules-{}", std::process::id()));
        let (path, copy) = (dir.join("rules.toml"), dir.join("state/copy"));
        fs::create_dir_all(&dir).unwrap();
        let load = |text: Option<&[u8]>| {
            text.map_or_else(|| fs::remove_file(&path), |it| fs::write(&path, it))
                .unwrap();
            let mut rules = Rules::default();
            rules.add(&path, &copy);
            (rules.len(), rules.faults.len())
        };
        assert_eq!(load(Some(b"[[never]]\nunit = 'a'")), (1, 0));
        assert_eq!(load(Some(b"[[never")), (1, 1));
        assert_eq!(load(Some(b"\xff\xfe[\0")), (1, 1));
        assert_eq!(load(None), (0, 0));
        assert_eq!(load(Some(b"[[never")), (0, 1));
        fs::remove_dir_all(&dir).unwrap();
    }
}
