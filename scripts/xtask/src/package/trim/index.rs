// SPDX-License-Identifier: GPL-2.0

//! The modules of one of Debian's kernels: where each comes from, what it needs and what it drives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use glob::Pattern;

use super::kbuild::Makefiles;
use crate::build::kconfig::Config;
use crate::host::key::Key;
use crate::host::step::Step;
use crate::host::{debian, files, Host};

/// Takes a series, and prints the release of its latest kernel.
const LATEST: &str = r#"apt-cache search --names-only "^linux-image-$0\.[0-9]+\+deb[0-9]+-amd64$" |
    sed 's/^linux-image-//; s/ .*//' | sort -V | tail -n 1 | grep ."#;

/// Takes a release, which Debian may have divided among several packages.
const LIST: &str = r#"for part in image base binary modules; do
    ! apt-cache show "linux-$part-$0" > /dev/null 2>&1 || apt-get download "linux-$part-$0"
done
for package in *.deb; do dpkg-deb -x "$package" tree; rm "$package"; done
[ -e tree/lib ] || ln -s usr/lib tree/lib
/usr/sbin/depmod -b tree "$0"
for list in dep alias builtin builtin.modinfo; do cp "tree/lib/modules/$0/modules.$list" .; done
rm -r tree"#;

#[derive(Default)]
pub(super) struct Module {
    /// In the source tree, with the file's name and without its extension.
    pub(super) path: PathBuf,
    pub(super) needs: Vec<String>,
    pub(super) aliases: BTreeSet<String>,
    /// Whether another module needs it.
    pub(super) is_library: bool,
    /// Any one of them builds it. None may be known.
    pub(super) options: BTreeSet<String>,
}

impl Module {
    pub(super) fn dir(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub(super) fn is_on(&self, config: &Config) -> bool {
        self.options.iter().any(|option| config.get(option) != "n")
    }

    /// A cipher for some processors names those as its devices, but is only a faster library.
    pub(super) fn is_driver(&self) -> bool {
        let has = |test: fn(&String) -> bool| self.aliases.iter().any(test);
        has(|alias| alias.contains(':')) && !has(|alias| alias.starts_with("crypto-"))
    }

    /// Whether the kernel would load this module for a device with that modalias.
    pub(super) fn drives(&self, device: &str) -> bool {
        self.aliases.iter().any(|alias| {
            let literal = alias.split(['*', '?', '[']).next().unwrap_or(alias);
            device.starts_with(literal)
                && Pattern::new(&alias.replace("**", "*")).is_ok_and(|it| it.matches(device))
        })
    }
}

/// By name, with those that are built in.
#[derive(Default)]
pub(super) struct Index(pub(super) BTreeMap<String, Module>);

/// The name and the path of the module in the file `kernel/DIR/NAME.ko.xz`.
fn name_and_path(file: &str) -> (String, PathBuf) {
    let file = file.strip_prefix("kernel/").unwrap_or(file);
    let path = file.split(".ko").next().unwrap_or(file);
    let name = path.rsplit('/').next().unwrap_or(path);
    (name.replace('-', "_"), path.into())
}

impl Index {
    pub(super) fn of_debian(host: &Host, series: &str) -> Result<Self> {
        let (kind, what) = (format!("modules-{series}"), format!("Linux {series}"));
        let asking = Step::logged_at(host.cache.dir.join("logs/versions.log"), "Asking apt")?;
        let release = debian::fetch(host, &asking, series, &host.repo, LATEST)
            .with_context(|| format!("Debian has no {what}, from which to learn its drivers"))?;
        let key = Key::default().with(&release).with(LIST);
        let lists = host.cache.artifact(&kind, key, |out| {
            let step = Step::start(host, &kind, &format!("Listing the drivers of {what}"))?;
            debian::fetch(host, &step, &release, out, LIST).map(drop)
        })?;
        let read = |list: &str| files::read_text(&lists.dir.join(format!("modules.{list}")));
        let built_in = read("builtin.modinfo")?;
        let built_in = built_in
            .split('\0')
            .filter_map(|it| it.split_once(".alias="));
        let aliases = built_in.fold(read("alias")?, |all, (name, alias)| {
            all + &format!("alias {alias} {name}\n")
        });
        Ok(Self::parse(&(read("dep")? + &read("builtin")?), &aliases))
    }

    /// Takes the lines of `modules.dep` and of `modules.alias`.
    pub(super) fn parse(dependencies: &str, aliases: &str) -> Self {
        let mut index = Self::default();
        for line in dependencies.lines() {
            let mut files = line.split_whitespace().map(name_and_path);
            if let Some((name, path)) = files.next() {
                let module = index.0.entry(name).or_default();
                (module.path, module.needs) = (path, files.map(|(name, _)| name).collect());
            }
        }
        let needs = index.0.values().flat_map(|module| module.needs.clone());
        for name in BTreeSet::from_iter(needs) {
            index.0.entry(name).and_modify(|it| it.is_library = true);
        }
        let aliases = aliases.lines().filter_map(|it| it.strip_prefix("alias "));
        for (alias, name) in aliases.filter_map(|it| it.rsplit_once(' ')) {
            if let Some(module) = index.0.get_mut(&name.replace('-', "_")) {
                module.aliases.insert(alias.into());
            }
        }
        index
    }

    /// Looks up each module's options in the source `tree`.
    pub(super) fn with_options(mut self, tree: &Path) -> Self {
        let mut makefiles = Makefiles::of(tree);
        for module in self.0.values_mut() {
            module.options = makefiles.options(&module.path);
        }
        self
    }

    /// `names`, and every module that they need.
    pub(super) fn with_needs(&self, names: &BTreeSet<String>) -> BTreeSet<String> {
        let modules = names.iter().filter_map(|name| self.0.get(name));
        let needs = modules.flat_map(|module| &module.needs);
        needs.chain(names).cloned().collect()
    }

    /// The names of the modules that `wanted` is true of.
    pub(super) fn find(&self, wanted: impl Fn(&str, &Module) -> bool) -> BTreeSet<String> {
        let found = self.0.iter().filter(|(name, module)| wanted(name, module));
        found.map(|(name, _)| name.clone()).collect()
    }
}
