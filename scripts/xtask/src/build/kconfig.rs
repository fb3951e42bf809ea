// SPDX-License-Identifier: GPL-2.0

//! Kernel configurations and fragments of them.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Read;
use std::path::Path;

use anyhow::{ensure, Context, Result};
use flate2::read::GzDecoder;
use serde::{Deserialize, Serialize};

use crate::host::files;

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Config(BTreeMap<String, String>);

/// The name and the value that `line` sets, if any.
fn setting(line: &str) -> Option<(String, String)> {
    let (name, value) = match line.strip_prefix('#') {
        Some(comment) => {
            let words = Vec::from_iter(comment.split('#').next()?.split_whitespace());
            let [name, "is", "not", "set"] = words[..] else {
                return None;
            };
            (name, "n".to_owned())
        }
        None => {
            let (name, rest) = line.split_once('=')?;
            (name, value(rest.trim_start())?)
        }
    };
    // A few of Linux's names have small letters, so one with a capital stays as it is.
    let name = match name.contains(char::is_uppercase) {
        true => name.trim().to_owned(),
        false => name.trim().to_uppercase(),
    };
    let is_letter = |it: char| it.is_ascii_alphanumeric() || it == '_';
    (name.starts_with("CONFIG_") && name.chars().all(is_letter)).then_some((name, value))
}

/// The value in `text`, which only a comment may follow.
fn value(text: &str) -> Option<String> {
    if text.starts_with('"') {
        let mut escaped = false;
        let (end, _) = text.char_indices().skip(1).find(|&(_, it)| {
            let closes = it == '"' && !escaped;
            escaped = it == '\\' && !escaped;
            closes
        })?;
        let (quoted, rest) = text.split_at(end + 1);
        return (rest.is_empty() || rest.trim_start().starts_with('#')).then(|| quoted.into());
    }
    let word = text.split('#').next()?.trim_end();
    let small = word.to_lowercase();
    if matches!(&*small, "y" | "m" | "n") {
        return Some(small);
    }
    let digits = small.trim_start_matches('-').trim_start_matches("0x");
    (digits.chars().all(|it| it.is_ascii_hexdigit())).then(|| word.into())
}

/// Those of a file that a user has written on any system, without the space around them.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.trim_start_matches('\u{feff}').lines();
    lines.flat_map(|line| line.split('\r')).map(str::trim)
}

/// Whether a line above the first setting is prose, and not an attempt at one.
fn is_title(line: &str) -> bool {
    !line.contains(['=', '_'])
}

impl Config {
    pub fn parse(text: &str) -> Self {
        Self(lines(text).filter_map(setting).collect())
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = files::read(path)?;
        let parsed =
            Self::unzipped(bytes).and_then(|it| Self::parse_all(&String::from_utf8_lossy(&it)));
        parsed.with_context(|| path.display().to_string())
    }

    /// As `/proc/config.gz` needs.
    fn unzipped(bytes: Vec<u8>) -> Result<Vec<u8>> {
        if !bytes.starts_with(&[0x1f, 0x8b]) {
            return Ok(bytes);
        }
        let mut text = Vec::new();
        let unzipping = GzDecoder::new(&bytes[..]).read_to_end(&mut text);
        unzipping.context("it is a damaged gzip file")?;
        Ok(text)
    }

    /// Refuses a mistyped line, which would leave its option out of the kernel unnoticed.
    fn parse_all(text: &str) -> Result<Self> {
        ensure!(
            !text.contains('\0'),
            "it has a NUL byte: it must be plain text or gzip, and not UTF-16"
        );
        let numbered = (1..).zip(lines(text)).filter(|(_, it)| !it.is_empty());
        for (number, line) in numbered.skip_while(|(_, it)| is_title(it)) {
            ensure!(
                line.starts_with('#') || setting(line).is_some(),
                "line {number} is neither CONFIG_NAME=VALUE nor a comment: {line:?}. A value is \
                 y, m, n, a number or text in \"quotes\", and a comment begins with #"
            );
        }
        let config = Self::parse(text);
        ensure!(!config.0.is_empty(), "it has no CONFIG_ line");
        Ok(config)
    }

    /// These files of `scripts/config/`, each on top of the last.
    pub fn of_fragments(repo: &Path, names: &[&str]) -> Result<Self> {
        names.iter().try_fold(Self::default(), |config, name| {
            Ok(config.with(&Self::read(
                &repo.join(format!("scripts/config/{name}.config")),
            )?))
        })
    }

    pub fn with(mut self, on_top: &Self) -> Self {
        self.0.extend(on_top.0.clone());
        self
    }

    /// Those of the settings `names` that are on.
    pub fn only<'a>(&self, names: impl Iterator<Item = &'a String>) -> Self {
        let on = names.filter(|name| self.get(name) != "n");
        Self(
            on.map(|name| (name.clone(), self.get(name).into()))
                .collect(),
        )
    }

    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.into(), value.into());
    }

    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("n", String::as_str)
    }

    /// The settings that `actual` does not have, with commas between them.
    pub fn unmet_by(&self, actual: &Self) -> String {
        let unmet = self
            .0
            .iter()
            .filter(|(name, value)| actual.get(name) != *value);
        let unmet: Vec<_> = unmet
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        unmet.join(", ")
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(name, value)| writeln!(f, "{name}={value}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Config;

    #[test]
    fn an_option_that_kconfig_dropped_or_forced_is_noticed() {
        let required = Config::parse("# HZ=250\nCONFIG_A=y\nCONFIG_B=y\nCONFIG_C=n\nCONFIG_D=n\n");
        let actual = Config::parse("CONFIG_A=y\n# CONFIG_B is not set\nCONFIG_D=y\n");
        assert_eq!(required.unmet_by(&actual), "CONFIG_B=y, CONFIG_D=n");
    }

    #[test]
    fn a_file_from_another_system_reads_the_same() {
        let config = Config::parse("\u{feff}CONFIG_A=y \r\n  CONFIG_B = m\r\n");
        assert_eq!(config.to_string(), "CONFIG_A=y\nCONFIG_B=m\n");
        let pasted = Config::parse("CONFIG_A=y\r#\u{a0}CONFIG_B\u{a0}is  not\tset\r");
        assert_eq!(pasted.to_string(), "CONFIG_A=y\nCONFIG_B=n\n");
    }

    #[test]
    fn comments_a_title_and_another_case_change_nothing() -> anyhow::Result<()> {
        let config = Config::parse_all(
            "\nMy options\nCONFIG_A=y # sound\nconfig_b=M#pads\nCONFIG_C=\"a # \\\"b\" # \"c\"\n\
             #CONFIG_D is not set  # slow\n# CONFIG_E is not set by Debian\n# CONFIG_F=y\n",
        )?;
        let clean = "CONFIG_A=y\nCONFIG_B=m\nCONFIG_C=\"a # \\\"b\"\nCONFIG_D=n\n";
        assert_eq!(config.to_string(), clean);
        Ok(())
    }

    #[test]
    fn a_value_that_kconfig_would_drop_is_named() {
        for value in [
            "yes",
            "y // sound",
            "-mine",
            "\"open",
            "\"a\" b",
            "y CONFIG_C=y",
        ] {
            let error = Config::parse_all(&format!("CONFIG_A=y\nCONFIG_B={value}\n")).err();
            let error = error.map(|it| it.to_string()).unwrap_or_default();
            assert!(
                error.starts_with("line 2 ") && error.contains("y, m, n"),
                "{value}"
            );
        }
    }

    #[test]
    fn gzip_is_unpacked_unless_it_is_cut_short() -> anyhow::Result<()> {
        let mut zipper = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut zipper, b"CONFIG_A=y\n")?;
        let zipped = zipper.finish()?;
        assert!(Config::unzipped(zipped[..zipped.len() - 9].to_vec()).is_err());
        assert_eq!(Config::unzipped(zipped)?, b"CONFIG_A=y\n");
        Ok(())
    }

    #[test]
    fn a_mistyped_line_is_named() {
        let error = Config::parse_all("# sound\nCONFIG_A=y\nSND_USB=m\n").err();
        assert!(error.is_some_and(|error| error.to_string().starts_with("line 3 ")));
    }
}
