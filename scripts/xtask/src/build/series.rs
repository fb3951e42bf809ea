// SPDX-License-Identifier: GPL-2.0

//! Which series of Linux this checkout carries, which ones Debian serves, and the choice among them.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fmt};

use anyhow::{bail, ensure, Context, Result};

use crate::host::{debian, files, Host};

const LIST: &str = "patches/linux/releases";
/// The variable that holds a command to one series.
const ONLY: &str = "HUC_SERIES";

/// Such as 7.3.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Series(pub u32, pub u32);

/// Such as 7.3.8.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Release {
    pub series: Series,
    sublevel: u32,
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0, self.1)
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.series, self.sublevel)
    }
}

impl Release {
    /// Reads the start of a version, such as Debian's `7.3.8-1~bpo13+1` or `7.4~rc2-1`.
    fn parse(version: &str) -> Option<Self> {
        let mut numbers = version.split(['-', '~', '+']).next()?.split('.');
        Some(Self {
            series: Series(numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?),
            sublevel: numbers.next().unwrap_or("0").parse().ok()?,
        })
    }

    pub fn of_tree(tree: &Path) -> Result<Self> {
        let makefile = files::read_text(&tree.join("Makefile")).unwrap_or_default();
        let value = |name| {
            let mut assignments = makefile.lines().filter_map(|line| line.split_once('='));
            let found = assignments.find(|(left, _)| left.trim() == name);
            found.map_or("", |(_, right)| right.trim())
        };
        Self::parse(&["VERSION", "PATCHLEVEL", "SUBLEVEL"].map(value).join("."))
            .context("not a Linux source tree: it has no Makefile that states a version")
    }
}

/// One of Debian's packages that exist for each series.
#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    pub version: String,
    pub release: Release,
}

/// The packages of one kind that apt would install now.
pub struct Served(BTreeMap<Series, Package>);

impl Served {
    /// `prefix` is all of their names but the series, such as `linux-source-`.
    pub fn ask(host: &Host, prefix: &str) -> Result<Self> {
        Ok(Self::among(debian::candidates(host, prefix)?, prefix))
    }

    fn among(candidates: BTreeMap<String, String>, prefix: &str) -> Self {
        let packages = candidates.into_iter().filter_map(|(name, version)| {
            let release = Release::parse(&version)?;
            let package = Package {
                name,
                version,
                release,
            };
            (package.name == format!("{prefix}{}", release.series))
                .then_some((release.series, package))
        });
        Self(packages.collect())
    }

    pub fn of(&self, series: Series) -> Option<&Package> {
        self.0.get(&series)
    }

    /// That of `series`, or else of the next, whose options and drivers include nearly all of its own.
    pub fn nearest(&self, series: Series) -> Option<&Package> {
        let later = self.0.range(series..).next();
        later
            .or(self.0.last_key_value())
            .map(|(_, package)| package)
    }
}

/// The oldest release that will do of each series that has patches, the newest series first.
pub struct Carried(Vec<Release>);

impl Carried {
    pub fn read(repo: &Path) -> Result<Self> {
        Self::parse(&files::read_text(&repo.join(LIST))?).context(LIST)
    }

    fn parse(text: &str) -> Result<Self> {
        let lines = text.lines().filter_map(|line| line.split('#').next());
        let mut releases = Vec::new();
        for word in lines.flat_map(str::split_whitespace) {
            let release = Release::parse(word);
            releases.push(release.with_context(|| format!("'{word}' is no release of Linux"))?);
        }
        releases.sort_by(|a, b| b.cmp(a));
        Ok(Self(releases))
    }

    /// Those that the user allows.
    pub fn wanted(repo: &Path) -> Result<Self> {
        let carried = Self::read(repo)?;
        match env::var(ONLY).unwrap_or_default().trim() {
            "" => Ok(carried),
            series => carried.only(series),
        }
    }

    fn only(self, series: &str) -> Result<Self> {
        match self.0.iter().find(|it| it.series.to_string() == series) {
            Some(&oldest) => Ok(Self(vec![oldest])),
            None => bail!(
                "{ONLY} is '{series}', but HuC's series are {}",
                self.names()
            ),
        }
    }

    pub fn series(&self) -> impl Iterator<Item = Series> + '_ {
        self.0.iter().map(|oldest| oldest.series)
    }

    fn names(&self) -> String {
        Vec::from_iter(self.series().map(|it| it.to_string())).join(" and ")
    }

    /// Whether HuC compiles in it.
    pub fn takes(&self, release: Release) -> bool {
        (self.0.iter()).any(|&oldest| oldest.series == release.series && oldest <= release)
    }

    /// Returns the series of `tree`, if that is a Linux that HuC compiles in.
    pub fn check(&self, tree: &Path) -> Result<Series> {
        let release = Release::of_tree(tree)?;
        ensure!(
            self.takes(release),
            "this is Linux {release}, and HuC needs {self}"
        );
        Ok(release.series)
    }

    /// The newest of `served` that HuC compiles in.
    pub fn choose<'a>(&self, served: &'a Served) -> Result<&'a Package> {
        let mut newest_first = served.0.values().rev();
        newest_first
            .find(|it| self.takes(it.release))
            .with_context(|| {
                let releases = Vec::from_iter(served.0.values().map(|it| it.release.to_string()));
                let releases = match releases.is_empty() {
                    true => "no source of Linux".to_owned(),
                    false => format!("Linux {}", releases.join(", ")),
                };
                format!(
                    "Debian serves {releases}, and this HuC needs {self}. Update the checkout \
                 (git pull), since a later HuC follows Debian. Or download such a release from \
                 kernel.org and add --linux TARBALL to this command: a series that has ended \
                 gets no security fixes, so use that for trying HuC, and not on your own machine"
                )
            })
    }

    /// A series that Debian has moved on to.
    pub fn successor(&self, served: &Served) -> Option<Series> {
        let (&newest, _) = served.0.last_key_value()?;
        self.series().all(|ours| ours < newest).then_some(newest)
    }
}

impl fmt::Display for Carried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |oldest: &Release| format!("{oldest} or a later {}.N", oldest.series);
        f.write_str(&Vec::from_iter(self.0.iter().map(describe)).join(", or "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEEDS: &str = "7.3.8 or a later 7.3.N, or 7.2.12 or a later 7.2.N";

    fn carried() -> Carried {
        Carried::parse("# Ours\r\n7.2.12 # old\r\n\r\n7.3.8\r\n").unwrap()
    }

    fn served(releases: &str) -> Served {
        let package = |release: &str| {
            let series = Release::parse(release).unwrap().series;
            (
                format!("linux-source-{series}"),
                format!("{release}-1~bpo13+1"),
            )
        };
        let stray = ("linux-source-7.9-rt".to_owned(), "7.9.1-1".to_owned());
        let packages = releases.split_whitespace().map(package).chain([stray]);
        Served::among(packages.collect(), "linux-source-")
    }

    fn choice(carried: &Carried, releases: &str) -> Result<String> {
        Ok(carried.choose(&served(releases))?.name.clone())
    }

    fn verdict(makefile: &str) -> Result<Series> {
        let tree = tempfile::tempdir()?;
        files::write(&tree.path().join("Makefile"), makefile)?;
        carried().check(tree.path())
    }

    #[test]
    fn the_newest_series_that_both_have_is_chosen() -> Result<()> {
        for (releases, wanted) in [
            ("6.12.117 7.2.12 7.3.8", "7.3"),
            ("7.3.10 7.4.1 7.10.2", "7.3"),
            ("6.12.117 7.2.14 7.4.1", "7.2"),
            ("7.2.12 7.3.4", "7.2"),
        ] {
            assert_eq!(
                choice(&carried(), releases)?,
                format!("linux-source-{wanted}")
            );
        }
        Ok(())
    }

    #[test]
    fn without_a_common_series_the_message_names_both_sides_and_the_way_on() {
        let message = choice(&carried(), "6.12.117 7.5.2 7.4.9").unwrap_err();
        let start =
            format!("Debian serves Linux 6.12.117, 7.4.9, 7.5.2, and this HuC needs {NEEDS}.");
        let message = format!("{message:#}");
        assert!(message.starts_with(&start), "{message}");
        assert!(message.contains("git pull") && message.contains("--linux TARBALL"));
    }

    #[test]
    fn the_user_may_ask_for_an_older_series() -> Result<()> {
        let only = carried().only("7.2")?;
        assert_eq!(choice(&only, "7.2.12 7.3.8")?, "linux-source-7.2");
        let refusal = carried().only("7.1").err().map(|it| it.to_string());
        let wanted = "HUC_SERIES is '7.1', but HuC's series are 7.3 and 7.2";
        assert_eq!(refusal.as_deref(), Some(wanted));
        Ok(())
    }

    #[test]
    fn a_later_series_is_noticed() {
        assert_eq!(carried().successor(&served("7.2.12 7.3.8")), None);
        let later = carried().successor(&served("7.3.8 7.10~rc1"));
        assert_eq!(later, Some(Series(7, 10)));
    }

    #[test]
    fn a_series_that_has_gone_is_stood_in_for_by_the_next() {
        let nearest = |releases| Some(served(releases).nearest(Series(7, 3))?.release.series);
        assert_eq!(nearest("7.2.1 7.3.1 7.4.1"), Some(Series(7, 3)));
        assert_eq!(nearest("6.12.1 7.4.1 7.5.1"), Some(Series(7, 4)));
        assert_eq!(nearest("6.12.1 7.2.1"), Some(Series(7, 2)));
    }

    #[test]
    fn a_tree_is_taken_from_the_oldest_release_of_its_series_on() {
        let makefile = |a, b, c| format!("VERSION = {a}\nPATCHLEVEL = {b}\nSUBLEVEL = {c}\n");
        for [a, b, c] in [[7, 3, 8], [7, 3, 10], [7, 2, 12]] {
            assert_eq!(verdict(&makefile(a, b, c)).ok(), Some(Series(a, b)));
        }
        for [a, b, c] in [[7, 3, 7], [7, 2, 9], [7, 4, 9], [6, 12, 48]] {
            let wanted = format!("this is Linux {a}.{b}.{c}, and HuC needs {NEEDS}");
            assert_eq!(verdict(&makefile(a, b, c)).unwrap_err().to_string(), wanted);
        }
        let other = verdict("VERSION = 1\nall:\n").unwrap_err().to_string();
        assert!(other.starts_with("not a Linux source tree"));
    }
}
