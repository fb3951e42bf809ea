// SPDX-License-Identifier: GPL-2.0

//! What a rule can know of a process. Each part is read when a rule first asks for it.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::process::{self, Pid};

pub struct Subject {
    pid: Pid,
    programs: OnceCell<Vec<PathBuf>>,
    cgroup: OnceCell<String>,
}

/// The file that a shell would run for `name`, with every link followed.
pub fn program_called(name: &str) -> Option<PathBuf> {
    let dirs = env::var_os("PATH").unwrap_or_default();
    match name.contains('/') {
        true => Path::new(name).canonicalize().ok(),
        false => env::split_paths(&dirs).find_map(|dir| dir.join(name).canonicalize().ok()),
    }
}

impl Subject {
    pub fn of(pid: Pid) -> Self {
        Self {
            pid,
            programs: OnceCell::new(),
            cgroup: OnceCell::new(),
        }
    }

    #[cfg(test)]
    pub fn known(programs: &[&str], cgroup: &str) -> Self {
        Self {
            pid: 0,
            programs: Vec::from_iter(programs.iter().map(PathBuf::from)).into(),
            cgroup: cgroup.to_owned().into(),
        }
    }

    /// Its executable and, if that is an interpreter which was started for a script, the script.
    pub fn programs(&self) -> &[PathBuf] {
        self.programs.get_or_init(|| {
            let programs = [process::executable(self.pid), process::script(self.pid)];
            programs.into_iter().flatten().collect()
        })
    }

    /// The systemd units that it is in, from the outermost slice on.
    pub fn units(&self) -> impl Iterator<Item = &str> {
        let cgroup = self.cgroup.get_or_init(|| {
            let text = fs::read_to_string(format!("/proc/{}/cgroup", self.pid)).unwrap_or_default();
            let unified = text.lines().find_map(|line| line.strip_prefix("0::"));
            unified.unwrap_or_default().to_owned()
        });
        cgroup.split('/').filter(|it| !it.is_empty())
    }

    /// Flatpak names a scope after the application, which cannot leave that.
    pub fn flatpak(&self) -> Option<String> {
        let mut scopes = self
            .units()
            .filter_map(|it| it.strip_prefix("app-flatpak-"));
        let (id, _number) = scopes.next()?.strip_suffix(".scope")?.rsplit_once('-')?;
        Some(id.replace("\\x2d", "-"))
    }
}
