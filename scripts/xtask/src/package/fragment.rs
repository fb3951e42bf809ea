// SPDX-License-Identifier: GPL-2.0

//! Holds a user's options against Linux's Kconfig files, to say why one cannot be had.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{ensure, Result};
use walkdir::WalkDir;

use super::spelling;
use crate::build::kconfig::Config;
use crate::host::files;

#[derive(Default)]
struct Symbol {
    /// Such as `bool` or `string`.
    kind: String,
    /// Without a prompt, only other options can set it.
    has_prompt: bool,
    /// Its own conditions, and those of the `if` blocks around it in its file.
    depends: Vec<String>,
}

impl Symbol {
    /// The values that it takes, unless `value` is one.
    fn wants_other_than(&self, value: &str) -> Option<&'static str> {
        let is_switch = matches!(value, "y" | "m" | "n");
        let (fits, values) = match &*self.kind {
            "bool" => (is_switch && value != "m", "y or n"),
            "tristate" => (is_switch, "y, m or n"),
            "string" => (value.starts_with('"'), "text in \"quotes\""),
            "int" => (value.parse::<i64>().is_ok(), "a number"),
            _ => (
                !is_switch && !value.starts_with('"'),
                "a hexadecimal number",
            ),
        };
        // Any option may be absent.
        (!fits && value != "n").then_some(values)
    }
}

/// The options of a tree for x86, by their names with `CONFIG_`.
#[derive(Default)]
pub struct Symbols(BTreeMap<String, Symbol>);

impl Symbols {
    pub fn of(tree: &Path) -> Result<Self> {
        let (mut symbols, arch) = (Self::default(), tree.join("arch"));
        let entries = WalkDir::new(tree).into_iter().filter_entry(|it| {
            let is_arch = it.file_type().is_dir() && it.path().parent() == Some(&arch);
            !is_arch || it.file_name() == "x86"
        });
        for entry in entries {
            let entry = entry?;
            let is_kconfig = entry.file_name().as_encoded_bytes().starts_with(b"Kconfig");
            if is_kconfig && entry.file_type().is_file() {
                symbols.add(&files::read_text(entry.path())?);
            }
        }
        Ok(symbols)
    }

    fn add(&mut self, kconfig: &str) {
        let (mut blocks, mut current) = (Vec::new(), None);
        for line in kconfig.replace("\\\n", " ").lines() {
            let uncommented = line.split('#').next().unwrap_or(line);
            let words = Vec::from_iter(uncommented.split_whitespace());
            // Help may begin a line with any word, but is indented.
            let is_outermost = !line.starts_with(char::is_whitespace);
            match (
                &words[..],
                current.as_ref().and_then(|it| self.0.get_mut(it)),
            ) {
                (["config" | "menuconfig", name], _) => {
                    let name = current.insert(format!("CONFIG_{name}"));
                    let symbol = self.0.entry(name.clone()).or_default();
                    symbol.depends.extend(blocks.iter().cloned());
                }
                (["if", condition @ ..], _) if is_outermost => blocks.push(condition.join(" ")),
                (["endif"], _) if is_outermost => drop(blocks.pop()),
                (["help" | "choice"] | ["menu" | "comment", ..], _) => current = None,
                (["depends", "on", condition @ ..], Some(symbol)) => {
                    symbol.depends.push(condition.join(" "));
                }
                (["prompt", ..], Some(symbol)) => symbol.has_prompt = true,
                (
                    [kind @ ("bool" | "tristate" | "string" | "int" | "hex"), prompt @ ..],
                    Some(it),
                ) => {
                    it.kind = (*kind).into();
                    it.has_prompt |= !prompt.is_empty();
                }
                ([kind @ ("def_bool" | "def_tristate"), ..], Some(symbol)) => {
                    symbol.kind = kind.replace("def_", "");
                }
                _ => {}
            }
        }
    }

    /// `fragment` with each name in Linux's own case. Fails on a name or a value that Kconfig would
    /// drop without a word.
    pub fn check(&self, fragment: &Config) -> Result<Config> {
        let (mut checked, mut faults) = (Config::default(), Vec::new());
        for (given, value) in fragment.settings() {
            let Some(name) = spelling::find(given, &self.0) else {
                let hint = spelling::hint(given, &self.0);
                faults.push(format!("this Linux has no option {given}{hint}"));
                continue;
            };
            if let Some(values) = self.0[name].wants_other_than(value) {
                faults.push(format!("{name} takes {values}, and not {value:?}"));
            }
            checked.set(name, value);
        }
        ensure!(faults.is_empty(), "--fragment: {}", faults.join("; "));
        Ok(checked)
    }

    /// Fails, with the cause of each, if `actual` lacks settings of `required`.
    pub fn require(&self, required: &Config, actual: &Config) -> Result<()> {
        let unmet = required.settings().filter(|it| actual.get(it.0) != it.1);
        let causes = String::from_iter(unmet.map(|(name, value)| {
            let found = actual.get(name);
            let cause = match self.0.get(name) {
                None => "this Linux has no such option".into(),
                Some(it) if !it.has_prompt => "only other options can set it".into(),
                Some(_) if matches!((value, found), ("n", _) | ("m", "y")) => {
                    format!("another option selects it, and makes it {found}")
                }
                Some(it) if it.depends.is_empty() => {
                    format!("its menu, or another option, makes it {found}")
                }
                Some(it) => format!(
                    "it comes out as {found}, and depends on its menu and on {}",
                    it.depends.join(", ")
                ),
            };
            format!("\n  {name}={value}: {cause}")
        }));
        ensure!(
            causes.is_empty(),
            "this configuration does not allow{causes}"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn symbols() -> Symbols {
        let mut symbols = Symbols::default();
        symbols.add(
            "if USB\nconfig MT76x2U\n\ttristate \"Radio\"\n\tdepends on MAC80211 # why\n\thelp\n\
             \t  if in doubt, say no: it\n\t  depends on luck\nendif\n\
             config NTSYNC\n\tbool \"Sync\"\nconfig HZ\n\tint\nconfig NAME\n\tstring \"Name\"\n",
        );
        symbols
    }

    fn checked(fragment: &str) -> String {
        let checked = symbols().check(&Config::parse(fragment));
        checked.map_or_else(|error| error.to_string(), |it| it.to_string())
    }

    #[test]
    fn a_name_in_another_case_is_taken_and_a_mistyped_one_is_named() {
        assert_eq!(checked("config_mt76x2u=m"), "CONFIG_MT76x2U=m\n");
        for value in ["y", "n"] {
            assert_eq!(
                checked(&format!("CONFIG_NTSNYC={value}")),
                "--fragment: this Linux has no option CONFIG_NTSNYC (did you mean CONFIG_NTSYNC?)"
            );
        }
    }

    #[test]
    fn a_value_of_the_wrong_kind_is_named() {
        assert!(checked("CONFIG_NTSYNC=m").contains("CONFIG_NTSYNC takes y or n"));
        assert!(checked("CONFIG_MT76x2U=1").contains("takes y, m or n"));
        assert!(checked("CONFIG_NAME=y").contains("takes text"));
        assert!(checked("CONFIG_HZ=").contains("takes a number"));
    }

    #[test]
    fn each_unmet_option_has_its_own_cause() {
        let required = Config::parse("CONFIG_MT76x2U=m\nCONFIG_HZ=1000\nCONFIG_NTSYNC=n");
        let actual = Config::parse("CONFIG_HZ=250\nCONFIG_NTSYNC=y");
        let error = symbols()
            .require(&required, &actual)
            .unwrap_err()
            .to_string();
        let causes = [
            "  CONFIG_HZ=1000: only other options can set it",
            "  CONFIG_MT76x2U=m: it comes out as n, and depends on its menu and on USB, MAC80211",
            "  CONFIG_NTSYNC=n: another option selects it, and makes it y",
        ];
        assert_eq!(Vec::from_iter(error.lines().skip(1)), causes);
        assert!(symbols().require(&actual, &actual).is_ok());
    }
}
