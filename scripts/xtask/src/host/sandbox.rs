// SPDX-License-Identifier: GPL-2.0

//! Runs commands inside the Debian root, in namespaces of their own.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{bail, Result};
use rustix::process::{getgid, getgroups, getuid};

use super::Host;

/// Takes the root, then pairs of source and mount point up to `--`, then chroot's arguments.
/// The cache is bound without its submounts, so that the root within it is seen bare.
const ENTER: &str = r#"set -e; root=$1; mount --bind "$root/.." "$root/cache"
mount -t proc proc "$root/proc"; mount -t tmpfs tmpfs "$root/tmp"
mkdir "$root/tmp/.X11-unix"; shift
while [ "$1" != -- ]; do
    case $2 in /tmp/*) mkdir -p "$root$2"; esac
    mount --rbind "$1" "$root$2"; shift 2
done; shift
PATH=$PATH:/usr/sbin exec chroot "$@""#;

/// The directories that must exist in the root for [`Sandbox`] to mount on.
pub const MOUNT_POINTS: [&str; 4] = ["cache", "repo", "share", "mnt"];

/// A PID namespace takes all of a command's children with it when it is killed.
const NAMESPACES: [&str; 3] = ["--mount", "--pid", "--kill-child"];
const USER_NAMESPACE: [&str; 3] = ["unshare", "--map-auto", "--map-root-user"];

/// How xtask gets the right to mount and chroot.
#[derive(Clone, Copy, PartialEq)]
pub enum Privilege {
    Root,
    UserNamespace,
    Sudo,
}

impl Privilege {
    pub fn detect() -> Result<Self> {
        if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
            bail!("xtask needs an x86-64 Linux host");
        }
        let can_mount = |how: &Self| {
            let mut probe = how.command("unshare");
            probe
                .args(NAMESPACES)
                .args(["mount", "-t", "proc", "proc", "/proc"]);
            probe
                .stderr(Stdio::null())
                .status()
                .is_ok_and(|status| status.success())
        };
        let ways: &[Self] = if getuid().is_root() {
            &[Self::Root]
        } else {
            &[Self::UserNamespace, Self::Sudo]
        };
        match ways.iter().copied().find(can_mount) {
            Some(way) => Ok(way),
            None => bail!(
                "cannot make a mount namespace for the build root. Run as a user who may use \
                 sudo, or install uidmap and allow user namespaces; a container needs \
                 CAP_SYS_ADMIN"
            ),
        }
    }

    pub(super) fn command(self, program: &str) -> Command {
        let mut command = Command::new(if self == Self::Sudo { "sudo" } else { "env" });
        if self == Self::UserNamespace {
            command.args(USER_NAMESPACE);
        }
        // No build or guest outlives xtask.
        command.args(["setpriv", "--pdeathsig", "KILL", program]);
        command
    }
}

/// Builds a command that sees the cache at `/cache` and the checkout at `/repo`.
pub struct Sandbox<'a> {
    host: &'a Host,
    binds: Vec<(PathBuf, PathBuf)>,
    env: Vec<String>,
    dir: PathBuf,
    as_root: bool,
}

impl<'a> Sandbox<'a> {
    pub(super) fn new(host: &'a Host) -> Self {
        Self {
            host,
            binds: Vec::new(),
            env: Vec::new(),
            dir: "/repo".into(),
            as_root: false,
        }
        .bind(&host.repo, "/repo")
        .bind("/dev", "/dev")
        .env("PATH", "/usr/sbin:/usr/bin")
        .env("HOME", "/tmp")
        .env("TMPDIR", "/tmp")
        .env("LANG", "C.UTF-8")
        .env("PYTHONDONTWRITEBYTECODE", "1")
    }

    pub fn bind(mut self, from: impl Into<PathBuf>, to: &str) -> Self {
        self.binds.push((from.into(), to.into()));
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.push(format!("{name}={value}"));
        self
    }

    /// Sets the working directory, by its path on the host.
    pub fn dir(mut self, dir: &Path) -> Self {
        self.dir = self.host.inside(dir).into();
        self
    }

    /// Keeps root's rights under sudo, where commands otherwise run as the user.
    pub fn privileged(mut self) -> Self {
        self.as_root = true;
        self
    }

    pub fn command<S: AsRef<OsStr>>(self, words: impl IntoIterator<Item = S>) -> Command {
        let root = self.host.root();
        let mut command = self.host.privilege.command("unshare");
        command
            .args(NAMESPACES)
            .args(["sh", "-c", ENTER, "sh"])
            .arg(&root);
        for (from, to) in &self.binds {
            command.arg(from).arg(to);
        }
        command.arg("--");
        if self.host.privilege == Privilege::Sudo && !self.as_root {
            let groups = getgroups().unwrap_or_default();
            let groups: Vec<_> = groups.iter().map(|id| id.as_raw().to_string()).collect();
            command.arg(format!(
                "--userspec={}:{}",
                getuid().as_raw(),
                getgid().as_raw()
            ));
            command.arg(format!("--groups={}", groups.join(",")));
        }
        command
            .arg(&root)
            .args(["/usr/bin/env", "-i", "-C"])
            .arg(&self.dir);
        command.args(&self.env).args(words);
        command
    }
}

impl Host {
    pub fn root(&self) -> PathBuf {
        self.cache.dir.join(self.in_use.name())
    }

    /// The name that a path in the cache or the checkout has inside the sandbox.
    pub fn inside(&self, path: &Path) -> String {
        [(&self.cache.dir, "/cache"), (&self.repo, "/repo")]
            .iter()
            .find_map(|(base, to)| Some(Path::new(to).join(path.strip_prefix(base).ok()?)))
            .unwrap_or_else(|| path.to_owned())
            .display()
            .to_string()
    }
}
