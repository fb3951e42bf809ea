// SPDX-License-Identifier: GPL-2.0

//! The text of one file of rules.

use std::fmt;
use std::path::{Path, PathBuf};

use glob::Pattern;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::subject::{self, Subject};
use super::Verdict;
use crate::name::Name;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Text {
    #[serde(default)]
    always: Vec<Spanned<Entry>>,
    #[serde(default)]
    never: Vec<Spanned<Entry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    executable: Option<String>,
    flatpak: Option<String>,
    unit: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Key {
    Executable,
    Flatpak,
    Unit,
}

#[derive(Debug, Serialize)]
pub struct Rule {
    pub verdict: Verdict,
    key: Key,
    value: Name,
    file: Name,
    line: usize,
    /// Any of these will do.
    #[serde(skip)]
    patterns: Vec<Pattern>,
}

impl Rule {
    pub fn matches(&self, subject: &Subject) -> bool {
        let fits = |name: &str| self.patterns.iter().any(|it| it.matches(name));
        let is_program = |path: &PathBuf| {
            let mut names = [Some(path.as_os_str()), path.file_name()].into_iter();
            names.any(|name| name.is_some_and(|it| fits(&it.to_string_lossy())))
        };
        match self.key {
            Key::Executable => subject.programs().iter().any(is_program),
            Key::Flatpak => subject.flatpak().is_some_and(|id| fits(&id)),
            Key::Unit => subject.units().any(fits),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = match self.key {
            Key::Executable => "executable",
            Key::Flatpak => "Flatpak",
            Key::Unit => "unit",
        };
        let Self {
            verdict,
            value,
            file,
            line,
            ..
        } = self;
        write!(f, "{verdict} for the {key} {value} ({file}, line {line})")
    }
}

/// What `value` may stand for. A program is often a link, such as `vim`, and a unit's type is often left out.
fn spellings(key: Key, value: &str) -> Vec<String> {
    let mut all = vec![value.to_owned()];
    match key {
        Key::Executable => {
            let home = std::env::var("HOME").unwrap_or_default();
            all.extend(
                value
                    .strip_prefix("~/")
                    .map(|rest| format!("{home}/{rest}")),
            );
            let targets = Vec::from_iter(all.iter().filter_map(|it| subject::program_called(it)));
            all.extend(
                targets
                    .iter()
                    .map(|it| Pattern::escape(&it.to_string_lossy())),
            );
        }
        Key::Unit => all.push(format!("{value}.service")),
        Key::Flatpak => {}
    }
    all
}

/// The rules of `text`, which is that of the file `path`. A later one wins, and `never` comes last.
pub fn parse(path: &Path, text: &str) -> Result<Vec<Rule>, String> {
    let file = Name::from(path.as_os_str());
    let line_at = |offset: usize| 1 + text.bytes().take(offset).filter(|&it| it == b'\n').count();
    let fault = |offset, what: &str| {
        let what = Name::new(what.replace('\n', "; ").as_bytes());
        format!("{file}, line {}: {what}", line_at(offset))
    };
    let Text { always, never } = toml::from_str(text).map_err(|error| {
        let hint =
            "A rule is [[never]] or [[always]], and then a line such as: executable = \"name\"";
        let what = format!("{}. {hint}", error.message());
        fault(error.span().map_or(0, |it| it.start), &what)
    })?;
    let rule = |(verdict, entry): (Verdict, Spanned<Entry>)| {
        let (start, entry) = (entry.span().start, entry.into_inner());
        let keys = [Key::Executable, Key::Flatpak, Key::Unit].into_iter();
        let given = keys.zip([entry.executable, entry.flatpak, entry.unit]);
        let given = Vec::from_iter(given.filter_map(|(key, value)| Some((key, value?))));
        let [(key, value)] = &given[..] else {
            return Err(fault(
                start,
                "a rule needs just one of executable, flatpak and unit",
            ));
        };
        let value = Some(value.trim()).filter(|it| !it.is_empty());
        let value = value.ok_or_else(|| fault(start, "this rule names nothing"))?;
        let patterns = spellings(*key, value)
            .into_iter()
            .map(|it| Pattern::new(&it));
        Ok(Rule {
            verdict,
            key: *key,
            value: Name::new(value.as_bytes()),
            file: file.clone(),
            line: line_at(start),
            patterns: (patterns.collect::<Result<_, _>>()).map_err(|it| fault(start, it.msg))?,
        })
    };
    let always = always.into_iter().map(|it| (Verdict::Always, it));
    let never = never.into_iter().map(|it| (Verdict::Never, it));
    always.chain(never).map(rule).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CGROUP: &str =
        "/user.slice/user@1000.service/app.slice/app-flatpak-org.my\\x2dapp.Mixer-42.scope";

    fn matches(line: &str) -> bool {
        let rules = parse(Path::new("f"), &format!("[[never]]\n{line}")).unwrap();
        rules[0].matches(&Subject::known(&["/opt/mix/bin/mixer"], CGROUP))
    }

    #[test]
    fn a_rule_matches_by_each_key() {
        for line in [
            "executable = 'mixer'",
            "executable = '/opt/mix/bin/mixer'",
            "executable = '/opt/mix/*'",
            "flatpak = 'org.my-app.Mixer'",
            "unit = 'user@1000'",
            "unit = 'app-flatpak-*.scope'",
        ] {
            assert!(matches(line), "{line}");
        }
        for line in ["executable = 'mix'", "flatpak = 'org.my'", "unit = 'mixer'"] {
            assert!(!matches(line), "{line}");
        }
    }

    #[test]
    fn a_file_from_another_editor_reads_alike() {
        let text =
            "\u{feff}# mine\r\n\r\n[[never]]\r\nunit = \" a \"\r\n[[always]]\r\nunit = \"b\"";
        let rules = parse(Path::new("f"), text).unwrap();
        assert_eq!(
            Vec::from_iter(rules.iter().map(ToString::to_string)),
            [
                "always for the unit b (f, line 5)",
                "never for the unit a (f, line 3)"
            ]
        );
        assert!(parse(Path::new("f"), "").unwrap().is_empty());
    }

    #[test]
    fn a_fault_is_told_with_its_line() {
        for (text, wanted) in [
            ("\n[[Never]]\nunit = 'a'", "line 2: unknown field `Never`"),
            ("[[never]]\nexe = 'a'", "line 2: unknown field `exe`"),
            ("[[never]]\n\nunit = a", "line 3: "),
            ("[never]\nunit = 'a'", "A rule is [[never]]"),
            ("\n\n[[never]]", "line 3: a rule needs just one"),
            (
                "[[never]]\nunit = 'a'\nflatpak = 'b'",
                "line 1: a rule needs just one",
            ),
            ("[[always]]\nunit = ''", "names nothing"),
            ("[[always]]\nunit = '[a'", "line 1: invalid range"),
        ] {
            let said = parse(Path::new("f"), text).unwrap_err();
            assert!(said.contains(wanted) && !said.contains('\n'), "{said}");
        }
    }
}
