// SPDX-License-Identifier: GPL-2.0

//! The machine owner's key, with which shim accepts our kernel under Secure Boot.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::secure_boot::{self, HOW_TO_LOCK_DOWN};
use super::{kernels, program, record};

const DIRECTORY: &str = "/var/lib/huc/key";
const KEY: &str = "/var/lib/huc/key/mok.key";
const PEM: &str = "/var/lib/huc/key/mok.pem";
/// Made last, so a key that has it is whole.
const DER: &str = "/var/lib/huc/key/mok.der";
/// Beside the image, under a name that GRUB passes over.
const SIGNED: &str = "/boot/.huc-signed";

fn has_key() -> bool {
    Path::new(DER).exists()
}

pub fn make_key() -> Result<()> {
    ensure!(
        Path::new("/").join(secure_boot::VARIABLE).exists(),
        "this machine has no Secure Boot, so nothing needs signing"
    );
    for tool in ["mokutil", "openssl", "sbsign"] {
        program::attempt(Command::new(tool).arg("--version"))
            .context("first run sudo apt install mokutil openssl sbsigntool")?;
    }
    if has_key() {
        return Ok(());
    }
    fs::create_dir_all(record::DIRECTORY)
        .and_then(|()| {
            DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(DIRECTORY)
        })
        .with_context(|| format!("cannot make {DIRECTORY}"))?;
    let request = "req -new -x509 -newkey rsa:2048 -noenc -days 36500 -subj /CN=HuC/ \
        -addext extendedKeyUsage=codeSigning";
    for words in [
        format!("{request} -keyout {KEY} -out {PEM}"),
        format!("x509 -in {PEM} -outform DER -out {DER}"),
    ] {
        program::read(Command::new("openssl").args(words.split_whitespace()))?;
    }
    Ok(())
}

fn is_ours(image: &Path) -> bool {
    program::read(Command::new("sbverify").args(["--cert", PEM]).arg(image)).is_ok()
}

/// A signed kernel that does not lock down lets root run any code in it, which undoes Secure Boot.
pub fn require_lockdown(release: &str) -> Result<()> {
    let path = format!("/boot/config-{release}");
    let config = fs::read_to_string(&path)
        .with_context(|| format!("will not sign Linux {release} without reading {path}"))?;
    ensure!(
        secure_boot::locks_down(&config),
        "will not sign Linux {release}, since it does not lock down under Secure Boot: \
         {HOW_TO_LOCK_DOWN}"
    );
    Ok(())
}

/// Does nothing unless there is a key. A failure leaves the image as it was.
pub fn sign(release: &str) -> Result<()> {
    let image = &kernels::image(release);
    if !has_key() || is_ours(image) {
        return Ok(());
    }
    require_lockdown(release)?;
    let words = ["--key", KEY, "--cert", PEM, "--output", SIGNED];
    let replace = || -> io::Result<()> {
        File::open(SIGNED)?.sync_all()?;
        fs::rename(SIGNED, image)
    };
    let signed = program::read(Command::new("sbsign").args(words).arg(image))
        .and_then(|_| Ok(replace()?))
        .with_context(|| format!("cannot sign {}", image.display()));
    signed.inspect_err(|_| drop(fs::remove_file(SIGNED)))
}

/// The firmware has the key, or will ask for it at the next boot.
fn is_known() -> Result<bool> {
    let answer = program::attempt(Command::new("mokutil").args(["--test-key", DER]))?;
    Ok(String::from_utf8_lossy(&answer.stdout).contains("is already"))
}

pub fn enrol() -> Result<()> {
    if is_known()? {
        return Ok(());
    }
    eprintln!(
        "Make up a password. At the next boot a blue screen waits ten seconds for a key: choose \
         \"Enroll MOK\" there, and give the password once more."
    );
    let mut import = Command::new("mokutil");
    let status = import.args(["--import", DER]).stdout(io::stderr()).status();
    ensure!(
        status.is_ok_and(|it| it.success()),
        "mokutil did not take the key: run sudo hucctl boot sign again"
    );
    Ok(())
}

/// Fails if Secure Boot is sure to refuse the kernel. One that the user has signed themselves passes.
pub fn require(release: &str) -> Result<()> {
    let image = &kernels::image(release);
    if !secure_boot::is_on(Path::new("/")) {
        return Ok(());
    }
    if has_key() && is_ours(image) {
        ensure!(
            is_known()?,
            "Secure Boot is on, and the key has not been enrolled: run sudo hucctl boot sign"
        );
        return Ok(());
    }
    let signatures = program::read(Command::new("sbverify").arg("--list").arg(image));
    ensure!(
        signatures.is_ok_and(|it| it.contains("issuer")),
        "Secure Boot is on, and {} is not signed: run sudo hucctl boot sign",
        image.display()
    );
    Ok(())
}
