// SPDX-License-Identifier: GPL-2.0

//! Why KWin or GNOME Shell has not loaded our reporter.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::{problem, Finding};

/// Where distributions put libraries.
const LIBRARIES: [&str; 4] = [
    "/usr/lib/x86_64-linux-gnu",
    "/usr/lib/aarch64-linux-gnu",
    "/usr/lib64",
    "/usr/lib",
];
/// A plugin's interface ID is this, and KWin's version.
const INTERFACE: &str = "org.kde.kwin.PluginFactoryInterface";
const EXTENSION: &str = "reporter@huc";

fn version_after<'a>(text: &'a str, start: &str) -> Option<&'a str> {
    let rest = text.split_once(start)?.1;
    let mut runs = rest.split(|c: char| !c.is_ascii_digit() && c != '.');
    runs.next().filter(|version| !version.is_empty())
}

fn printed(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output();
    String::from_utf8_lossy(&output.map(|it| it.stdout).unwrap_or_default()).into()
}

pub(super) fn why_not_kwin() -> Finding {
    let in_libraries = |name: &str| {
        let mut paths = LIBRARIES.iter().map(|dir| Path::new(dir).join(name));
        paths.find_map(|path| path.canonicalize().ok())
    };
    let plugin = in_libraries("qt6/plugins/kwin/plugins/huc.so").and_then(|it| fs::read(it).ok());
    let Some(plugin) = plugin else {
        return problem(
            "this is KDE on Wayland, and HuC's plugin for KWin is not installed",
            "install huc-kwin, and log in again",
        );
    };
    let (plugin, library) = (
        String::from_utf8_lossy(&plugin),
        in_libraries("libkwin.so.6"),
    );
    let installed = library
        .as_ref()
        .and_then(|it| version_after(it.to_str()?, ".so."));
    match version_after(&plugin, INTERFACE).zip(installed) {
        Some((built_for, installed)) if built_for != installed => problem(
            format!(
                "HuC's plugin was built for KWin {built_for}, so KWin {installed} leaves it out"
            ),
            "build it again with: cargo xtask package kwin; install that, and log in again",
        ),
        _ => problem(
            "KWin has not started HuC's plugin",
            "log in again; take any line hucEnabled=false out of ~/.config/kwinrc; \
             journalctl --user -b -g HuC says if it could not open /dev/huc, or has stayed \
             out because KWin crashed twice",
        ),
    }
}

pub(super) fn why_not_gnome() -> Finding {
    let metadata = format!("/usr/share/gnome-shell/extensions/{EXTENSION}/metadata.json");
    let Ok(metadata) = fs::read(metadata) else {
        return problem(
            "this is GNOME on Wayland, and HuC's Shell extension is not installed",
            "install huc-gnome, and log in again",
        );
    };
    let metadata: serde_json::Value = serde_json::from_slice(&metadata).unwrap_or_default();
    let built_for = metadata["shell-version"][0].as_str();
    let shell = printed("gnome-shell", &["--version"]);
    let installed = version_after(&shell, "Shell ").and_then(|it| it.split('.').next());
    let setting = |key| printed("gsettings", &["get", "org.gnome.shell", key]);
    match built_for.zip(installed) {
        Some((built_for, installed)) if built_for != installed => problem(
            format!("HuC's extension was built for GNOME {built_for}, so it stays out of GNOME {installed}"),
            "install a later huc-gnome that knows this GNOME; until then only sound is promoted",
        ),
        _ if setting("disable-user-extensions").trim() == "true" => problem(
            "all Shell extensions are switched off, as GNOME does after a crash",
            "gsettings set org.gnome.shell disable-user-extensions false",
        ),
        _ if setting("disabled-extensions").contains(EXTENSION) => problem(
            "HuC's Shell extension is switched off",
            format!("gnome-extensions enable {EXTENSION}"),
        ),
        _ => problem(
            "GNOME Shell has not started HuC's extension",
            "log in again; journalctl --user -b -g HuC says if it failed",
        ),
    }
}
