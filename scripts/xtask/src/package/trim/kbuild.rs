// SPDX-License-Identifier: GPL-2.0

//! Which options build a module, by the makefiles.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::host::files;

/// A `LIST-$(CONFIG_NAME) += WORD` of a makefile, as those three.
type Rule = (String, String, String);

fn rules(makefile: &str) -> Vec<Rule> {
    let mut rules = Vec::new();
    for line in makefile.replace("\\\n", " ").lines() {
        let line = line.split('#').next().unwrap_or(line);
        let rule = || {
            let (list, words) = line.split_once('=')?;
            // An earlier one only says whether it is a module.
            let mut variables = list.rsplit(['(', '{']);
            let option = variables.find(|it| it.starts_with("CONFIG_"))?;
            Some((
                list.split_once("-$")?.0,
                option.split([')', '}']).next()?,
                words,
            ))
        };
        if let Some((list, option, words)) = rule() {
            let words = words.split_whitespace();
            rules.extend(words.map(|word| (list.trim().into(), option.into(), word.into())));
        }
    }
    rules
}

/// The makefiles of a tree, each read once.
pub(super) struct Makefiles<'a> {
    tree: &'a Path,
    by_dir: BTreeMap<PathBuf, Vec<Rule>>,
}

impl<'a> Makefiles<'a> {
    pub(super) fn of(tree: &'a Path) -> Self {
        let by_dir = BTreeMap::new();
        Self { tree, by_dir }
    }

    /// Any one of the options that this gives builds the module at `path`. None may be found.
    pub(super) fn options(&mut self, path: &Path) -> BTreeSet<String> {
        let mut found = path.ancestors().skip(1).map(|dir| {
            let rules = self.by_dir.entry(dir.into()).or_insert_with(|| {
                let makefile = ["Kbuild", "Makefile"].map(|name| self.tree.join(dir).join(name));
                let text = makefile.map(|path| files::read_text(&path).unwrap_or_default());
                rules(&text.join("\n"))
            });
            let rest = path.strip_prefix(dir).unwrap_or(path);
            in_makefile(rules, &rest.to_string_lossy())
        });
        found.find(|it| !it.is_empty()).unwrap_or_default()
    }
}

/// `module` is a path from the makefile's directory.
fn in_makefile(rules: &[Rule], module: &str) -> BTreeSet<String> {
    let object = format!("{module}.o");
    let those = |fits: &dyn Fn(&str, &str) -> bool| -> BTreeSet<String> {
        let fitting = rules.iter().filter(|(list, _, word)| fits(list, word));
        fitting.map(|(_, option, _)| option.clone()).collect()
    };
    let named = those(&|list, word| list == "obj" && word == object);
    if !named.is_empty() {
        return named;
    }
    // The directory is built as a whole, or its makefile puts a prefix before each name.
    those(&|list, word| match list {
        "obj" => word.ends_with('/') && module.starts_with(word),
        _ => list != module && !module.contains('/') && object.ends_with(&format!("-{word}")),
    })
}

#[cfg(test)]
mod tests {
    use super::{in_makefile, rules};

    #[test]
    fn a_module_is_found_by_its_name_its_directory_or_its_stem() {
        let makefile = "obj-$(CONFIG_A) += first.o \\\n\tsecond.o # third.o\n\
            obj-$(CONFIG_B) += deep/\nvendor-target-$(CONFIG_C)\t+= keys.o\n\
            obj-$(subst m,y,$(CONFIG_D)) := fourth.o\nfirst-$(CONFIG_E) += second.o\n\
            obj-$(subst y,$(CONFIG_A),$(CONFIG_SYSCONFIG_F)) += fifth.o\n";
        let options = |module| Vec::from_iter(in_makefile(&rules(makefile), module)).join(" ");
        let found = ["second", "third", "deep/er", "vendor-keys", "fourth"].map(options);
        assert_eq!(found, ["CONFIG_A", "", "CONFIG_B", "CONFIG_C", "CONFIG_D"]);
        assert_eq!(options("fifth"), "CONFIG_SYSCONFIG_F");
    }
}
