// SPDX-License-Identifier: GPL-2.0

//! The Debian root: its creation, its packages, and downloads through its apt.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use super::key::Key;
use super::purpose::{self, Purpose};
use super::root::Root;
use super::sandbox::MOUNT_POINTS;
use super::step::Step;
use super::{files, Host};

/// The host's apt settings that decide whether its mirror can be used.
const INHERITED: [&str; 4] = [
    "Acquire::http::Proxy",
    "Acquire::https::Proxy",
    "Acquire::Check-Valid-Until",
    "Acquire::Check-Date",
];

const ADVICE: &str = "cannot set up the Debian root. Check the network and the free disk \
    space, then run the command again: it resumes";

/// Takes packages, and upgrades those that the root has already.
const INSTALL: &str = r#"dpkg --configure -a && apt-get update &&
    apt-get install -y --no-install-recommends "$@" && apt-get clean"#;

/// Makes the root if need be, and installs what it lacks for `purposes`. Packages are never
/// removed, so that checkouts with different lists can share the root.
pub fn ensure_root(host: &Host, purposes: &[Purpose]) -> Result<()> {
    let list = files::read_text(&host.repo.join("scripts/packages.txt"))?;
    let wanted = purpose::packages(&list, purposes, host.in_use)?;
    let record = host.root().with_extension("packages");
    let installed = || {
        let names = files::read_text(&record).ok()?;
        let names: BTreeSet<_> = names.split_whitespace().map(String::from).collect();
        host.root().exists().then_some(names)
    };
    let is_complete = || installed().is_some_and(|have| wanted.is_subset(&have));
    if is_complete() {
        return Ok(());
    }
    let _lock = host.lock_root()?;
    if installed().is_none() {
        files::remove(&record)?;
        make_root(host).context(ADVICE)?;
        files::write(&record, "")?;
    }
    if !is_complete() {
        let step = Step::start(host, "packages", "Installing Debian packages")?;
        step.run(apt_script(host, INSTALL).args(&wanted))
            .context(ADVICE)?;
        let all = &wanted | &installed().unwrap_or_default();
        files::write(&record, Vec::from_iter(all).join("\n"))?;
    }
    Ok(())
}

/// Takes a source package. Its lists are kept apart, so that the root's apt is left as it is.
const GET_SOURCE: &str = r#"mkdir -p /tmp/apt/lists/partial; out=$PWD; cd /tmp/apt
sed -n 's/^deb /deb-src /p' /etc/apt/sources.list > sources.list
cat /etc/apt/sources.list.d/security.list 2> /dev/null | sed 's/^deb /deb-src /' >> sources.list
apt="apt-get -o Dir::Etc::SourceList=$PWD/sources.list -o Dir::Etc::SourceParts=- \
    -o Dir::State::Lists=$PWD/lists -o Dir::Cache=$PWD"
$apt update; $apt source "$0"; cp -a "$0"-*/. "$out""#;

/// Takes the archive's address. Only what our packages stand in for or plug into comes from there,
/// so that no compiler changes under a build.
const ADD_SECURITY: &str = r#"echo "deb $1 $2-security main" > /etc/apt/sources.list.d/security.list
printf 'Package: %s\nPin: release l=Debian-Security\nPin-Priority: %s\n\n' \
    'src:xorg-server src:wlroots src:kwin' 500 '*' 100 > /etc/apt/preferences.d/security"#;

/// Has the root's apt see security updates. mmdebstrap leaves them out if it is given a mirror.
pub fn follow_security_updates(host: &Host) -> Result<()> {
    match (host_archive("Debian"), host_archive("Debian-Security")) {
        (None, _) => {}
        (_, None) => {
            eprintln!("warning: your apt has no security archive, so the packages lack its fixes")
        }
        (_, Some(archive)) => {
            let step = Step::logged_at(host.cache.dir.join("logs/versions.log"), "Setting up apt")?;
            let _lock = host.lock_root()?;
            step.run(apt_script(host, ADD_SECURITY).args([&archive, host.in_use.suite()]))?;
        }
    }
    Ok(())
}

/// Brings `package` in the root up to Debian's latest.
pub fn upgrade(host: &Host, package: &str) -> Result<()> {
    let step = Step::start(host, "packages", &format!("Bringing {package} up to date"))?;
    let _lock = host.lock_root()?;
    step.run(apt_script(host, INSTALL).arg(package)).map(drop)
}

/// Runs `script` on `package` in `dir`, with the network and with the root's package lists up to date.
pub fn fetch(host: &Host, step: &Step, package: &str, dir: &Path, script: &str) -> Result<String> {
    static UPDATED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let _lock = host.lock_root()?;
    if UPDATED.lock().is_ok_and(|mut it| it.insert(host.root())) {
        step.run(&mut apt_script(host, "apt-get update"))?;
    }
    let sandbox = host
        .sandbox()
        .dir(dir)
        .bind("/etc/resolv.conf", "/etc/resolv.conf");
    step.run(&mut sandbox.command(["sh", "-ec", script, package]))
        .with_context(|| format!("cannot get Debian's {package}"))
}

/// Unpacks `package` into `dir`, without installing it.
pub fn download(host: &Host, step: &Step, package: &str, dir: &Path) -> Result<()> {
    let script = r#"apt-get download "$0"; dpkg-deb -x ./*.deb .; rm ./*.deb"#;
    fetch(host, step, package, dir, script).map(drop)
}

/// Unpacks the source package `package` into `dir`, with Debian's patches applied.
pub fn download_source(host: &Host, step: &Step, package: &str, dir: &Path) -> Result<()> {
    fetch(host, step, package, dir, GET_SOURCE).map(drop)
}

/// By the names of their packages.
type Versions = BTreeMap<String, String>;

/// The version of `package` that apt would install now.
pub fn latest_version(host: &Host, package: &str) -> Result<String> {
    let version = candidates(host, package)?.remove(package);
    version.with_context(|| format!("Debian has no {package}"))
}

/// The same for each package whose name starts with `prefix`. A run updates apt's lists only once,
/// so it asks only once too.
pub fn candidates(host: &Host, prefix: &str) -> Result<Versions> {
    static ANSWERS: Mutex<BTreeMap<(PathBuf, String), Versions>> = Mutex::new(BTreeMap::new());
    let mut answers = ANSWERS.lock().unwrap_or_else(PoisonError::into_inner);
    let question = (host.root(), prefix.to_owned());
    if let Some(answer) = answers.get(&question) {
        return Ok(answer.clone());
    }
    let step = Step::logged_at(host.cache.dir.join("logs/versions.log"), "Asking apt")?;
    let script = r#"for name in $(apt-cache pkgnames "$0"); do
        apt-cache policy "$name" | sed -n "s/^ *Candidate: \([0-9]\)/$name \1/p"
    done"#;
    let lines = fetch(host, &step, prefix, &host.repo, script)?;
    let pairs = lines.lines().filter_map(|line| line.split_once(' '));
    let answer = pairs.map(|(a, b)| (a.into(), b.into())).collect();
    Ok(answers.entry(question).or_insert(answer).clone())
}

/// A package that dpkg has.
pub struct Installed {
    pub name: String,
    /// Empty if the source package has the same name and version.
    pub source: String,
    pub version: String,
}

/// The packages of the system whose root directory is `root`.
pub fn installed(root: &Path) -> Result<Vec<Installed>> {
    let status = dpkg_status(root)?;
    let packages = status.split("\n\n").filter_map(|entry| {
        let field = |name| entry.lines().find_map(|line| line.strip_prefix(name));
        let state = field("Status: ")?.rsplit(' ').next()?;
        (state != "config-files" && state != "not-installed").then_some(Installed {
            name: field("Package: ")?.into(),
            source: field("Source: ").unwrap_or_default().into(),
            version: field("Version: ")?.into(),
        })
    });
    Ok(packages.collect())
}

pub fn installed_version(host: &Host, package: &str) -> Result<String> {
    let mut packages = installed(&host.root())?.into_iter();
    let version = packages.find(|it| it.name == package).map(|it| it.version);
    version.with_context(|| format!("the Debian root lacks {package}"))
}

/// Changes whenever any package in the root does.
pub fn root_key(host: &Host) -> Result<Key> {
    Ok(Key::default().with(dpkg_status(&host.root())?))
}

/// Changes whenever a compiler does, but not when an unrelated package is added.
pub fn toolchain_key(host: &Host) -> Result<Key> {
    let compilers = [
        host.in_use.gcc(),
        "binutils",
        "libc6-dev",
        "rustc",
        "bindgen",
    ];
    let status = dpkg_status(&host.root())?;
    let is_compiler = |entry: &&str| {
        let name = entry
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("Package: "));
        name.is_some_and(|name| compilers.contains(&name))
    };
    Ok(status
        .split("\n\n")
        .filter(is_compiler)
        .fold(Key::default(), Key::with))
}

fn dpkg_status(root: &Path) -> Result<String> {
    files::read_text(&root.join("var/lib/dpkg/status"))
}

fn apt_script(host: &Host, script: &str) -> Command {
    host.sandbox()
        .privileged()
        .bind("/etc/resolv.conf", "/etc/resolv.conf")
        .env("DEBIAN_FRONTEND", "noninteractive")
        .command(["sh", "-c", script, "sh"])
}

/// Takes the suite. The kernel's source is in backports.
const ADD_BACKPORTS: &str = r#"sed -n "s/ $1 main\$/ $1-backports main/p" /etc/apt/sources.list \
    > /etc/apt/sources.list.d/backports.list"#;

fn make_root(host: &Host) -> Result<()> {
    let step = Step::start(host, "root", "Making a Debian root")?;
    install_host_tools(&step)?;
    let root = host.root();
    step.run(
        host.as_root("rm")
            .args(["-rf", "--one-file-system"])
            .arg(&root),
    )?;
    if host.in_use == Root::Desktops {
        let main = host.cache.dir.join(Root::Main.name());
        let mut copy = host.as_root("cp");
        copy.args(["-ax", "--reflink=auto"]).args([main, root]);
        return step.run(&mut copy).map(drop);
    }

    let options = [
        "--variant=apt",
        "--include=ca-certificates",
        "--dpkgopt=path-exclude=/usr/share/doc/*",
        "--dpkgopt=path-exclude=/usr/share/locale/*/*",
        "--dpkgopt=path-exclude=/usr/share/help/*",
    ];
    step.run(&mut mmdebstrap(host, &options, &root))?;

    // No daemon may start in a build root.
    let finish = format!(
        r#"set -e; cd "$0"; mkdir -p {}
        printf '#!/bin/sh\nexit 101\n' > usr/sbin/policy-rc.d; chmod +x usr/sbin/policy-rc.d
        rm -f etc/resolv.conf; touch etc/resolv.conf"#,
        MOUNT_POINTS.join(" ")
    );
    step.run(host.as_root("sh").args(["-c", &finish]).arg(&root))?;
    if host.in_use == Root::Main {
        step.run(apt_script(host, ADD_BACKPORTS).arg(host.in_use.suite()))?;
    }
    Ok(())
}

/// The command that makes a Debian system at `target`, from the host's mirror.
pub fn mmdebstrap(host: &Host, options: &[&str], target: &Path) -> Command {
    let settings = output_of(Command::new("apt-config").arg("dump").args(INHERITED));
    let mut command = host.as_root("mmdebstrap");
    command
        .args(["--mode=unshare", "--dpkgopt=force-unsafe-io"])
        .args(options);
    command.args(
        settings
            .lines()
            .map(|setting| format!("--aptopt={setting}")),
    );
    command.arg(host.in_use.suite()).arg(target);
    command.args(host_archive("Debian"));
    command
}

pub fn install_host_tools(step: &Step) -> Result<()> {
    let has_keys = Path::new("/usr/share/keyrings/debian-archive-keyring.gpg").exists();
    if has_keys && !output_of(Command::new("mmdebstrap").arg("--version")).is_empty() {
        return Ok(());
    }
    let install = "apt-get update && apt-get install -y mmdebstrap debian-archive-keyring";
    let is_root = rustix::process::getuid().is_root();
    step.run(Command::new(if is_root { "env" } else { "sudo" }).args(["sh", "-c", install]))
        .context("install the packages mmdebstrap and debian-archive-keyring")?;
    Ok(())
}

/// The host's mirror of the archive with that label, if it has one; mmdebstrap has a default for
/// other hosts.
fn host_archive(label: &str) -> Option<String> {
    let query = [
        "indextargets",
        "--format",
        "$(REPO_URI)",
        "Origin: Debian",
        &format!("Label: {label}"),
    ];
    let mirrors = output_of(Command::new("apt-get").args(query));
    mirrors
        .lines()
        .find(|uri| uri.starts_with("http"))
        .map(str::to_owned)
}

/// What an optional host tool prints: nothing if it is missing.
fn output_of(command: &mut Command) -> String {
    let output = command
        .output()
        .map(|output| output.stdout)
        .unwrap_or_default();
    String::from_utf8_lossy(&output).into_owned()
}
