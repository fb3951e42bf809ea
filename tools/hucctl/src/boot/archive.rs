// SPDX-License-Identifier: GPL-2.0

//! The Linux sources that Debian offers in its backports, from which our kernels are built.
//!
//! Few machines have the backports among their apt's sources. So this asks the machine's own mirror,
//! with lists of its own, and leaves the machine's apt as it is.

use std::cmp::Ordering;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::origin::Origin;
use super::{program, record};

/// Read after the machine's settings, which have its proxy and its keys. Its hooks include ours.
const SETTINGS: &str = r#"#clear APT::Update;
#clear APT::Default-Release;
Acquire::Retries "0";
Dir::Cache { pkgcache ""; srcpkgcache ""; };
Dir::Etc { SourceList "@/sources.list"; SourceParts "/dev/null"; };
Dir::Etc { Preferences "/dev/null"; PreferencesParts "/dev/null"; };
Dir::State { Lists "@/lists"; status "/dev/null"; };
"#;

/// Why a kernel lacks fixes.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Lack {
    /// Debian has this version of its series.
    Newer(String),
    SeriesEnded,
}

fn source_line() -> Result<String> {
    let query = ["--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"];
    let mirrors = program::read(Command::new("apt-get").arg("indextargets").args(query))?;
    let mirror = mirrors.lines().find(|it| !it.starts_with("cdrom:"));
    let mirror = mirror.context("apt knows no mirror of Debian: run sudo apt update")?;
    let system = fs::read_to_string("/etc/os-release").context("/etc/os-release")?;
    let mut lines = system.lines();
    let suite = lines.find_map(|it| it.strip_prefix("VERSION_CODENAME="));
    let suite = suite.context("/etc/os-release has no VERSION_CODENAME")?;
    Ok(format!(
        "deb [arch=amd64 target=Packages] {mirror} {}-backports main\n",
        suite.trim_matches('"')
    ))
}

/// The latest version of each series.
pub fn fetch() -> Result<Vec<String>> {
    let dir = format!("{}/apt", record::DIRECTORY);
    record::write("apt/sources.list", source_line()?.as_bytes())?;
    record::write("apt/apt.conf", SETTINGS.replace('@', &dir).as_bytes())?;
    fs::create_dir_all(format!("{dir}/lists/partial")).context(dir.clone())?;
    let apt = |tool, words: &[&str]| {
        let settings = format!("--config-file={dir}/apt.conf");
        program::read(Command::new(tool).arg(settings).args(words))
    };
    apt("apt-get", &["update", "--error-on=any"])?;
    Ok(sources(&apt("apt-cache", &["dumpavail"])?))
}

fn sources(packages: &str) -> Vec<String> {
    let version = |stanza: &str| {
        let field = |name| stanza.lines().find_map(|it| it.strip_prefix(name));
        series(field("Package: linux-source-")?)?;
        field("Version: ").map(String::from)
    };
    packages.split("\n\n").filter_map(version).collect()
}

fn series(version: &str) -> Option<(u32, u32)> {
    let mut numbers = version.split(|c: char| !c.is_ascii_digit());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

fn is_newer(version: &str, than: &str) -> Result<bool> {
    let words = ["--compare-versions", version, "gt", than];
    let answer = program::attempt(Command::new("dpkg").args(words))?;
    Ok(answer.status.success())
}

/// Debian fixes only the latest series in its backports, though it serves the one before for a while.
pub fn lack(kernel: &Origin, offered: &[String]) -> Result<Option<Lack>> {
    let latest = offered.iter().max_by_key(|it| series(it));
    let order = latest.map(|it| (series(it).cmp(&series(&kernel.upstream)), it));
    Ok(match order {
        Some((Ordering::Equal, latest)) => match &kernel.version {
            Some(version) => is_newer(latest, version)?,
            None => is_newer(latest.split('-').next().unwrap_or(latest), &kernel.upstream)?,
        }
        .then(|| Lack::Newer(latest.clone())),
        Some((Ordering::Less, _)) | None if kernel.is_users_own() => None,
        _ => Some(Lack::SeriesEnded),
    })
}

#[cfg(test)]
mod tests {
    use super::{Lack, Origin};

    const DEBIANS: &str = "package=linux-source-7.3\nversion=7.3.8-1~bpo13+1\ncheckout=/huc\n";
    const USERS: &str = "checkout=/huc\n";

    fn lack(build: &str, offered: &str) -> Option<Lack> {
        let offered = Vec::from_iter(offered.split_whitespace().map(String::from));
        super::lack(&Origin::parse("7.3.8-1.2-huc", build), &offered).unwrap()
    }

    #[test]
    fn a_later_version_of_the_series_is_a_fix() {
        for build in [DEBIANS, USERS, ""] {
            assert_eq!(lack(build, "7.2.12-1 7.3.8-1~bpo13+1"), None);
            assert_eq!(
                lack(build, "7.3.10-1"),
                Some(Lack::Newer("7.3.10-1".into()))
            );
        }
        assert!(lack(DEBIANS, "7.3.8-2~bpo13+1").is_some());
    }

    #[test]
    fn a_series_ends_when_it_is_overtaken_or_withdrawn() {
        for offered in ["7.3.8-1~bpo13+1 7.10.1-1", "7.2.12-1", ""] {
            assert_eq!(lack(DEBIANS, offered), Some(Lack::SeriesEnded));
        }
        assert_eq!(lack(USERS, "7.2.12-1"), None);
        assert_eq!(lack(USERS, "7.4.1-1"), Some(Lack::SeriesEnded));
    }

    #[test]
    fn only_the_sources_of_a_series_are_read() {
        let list = "Package: linux-source\nVersion: 1\n\nPackage: linux-source-7.3\nVersion: 2\n";
        assert_eq!(super::sources(list), ["2"]);
    }
}
