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
/// Those that the plugin can be built for.
const KWIN_SERIES: [&str; 2] = ["6.3", "6.7"];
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

fn unknown_kwin(version: &str) -> Option<Finding> {
    let is_known = |series| version.starts_with(&format!("{series}."));
    (!KWIN_SERIES.into_iter().any(is_known)).then(|| {
        problem(
            format!(
                "HuC's plugin knows KWin {}, so it stays out of KWin {version}",
                KWIN_SERIES.join(" and ")
            ),
            "install a later HuC that knows this KWin; until then only sound is promoted",
        )
    })
}

/// `shell` is what `gnome-shell --version` prints.
fn unknown_gnome(metadata: &[u8], shell: &str) -> Option<Finding> {
    let metadata: serde_json::Value = serde_json::from_slice(metadata).ok()?;
    let known = metadata["shell-version"].as_array()?.iter();
    let known = Vec::from_iter(known.filter_map(|it| it.as_str()));
    let installed = version_after(shell, "Shell ")?.split('.').next()?;
    (!known.contains(&installed)).then(|| {
        problem(
            format!(
                "HuC's extension was built for GNOME {}, so it stays out of GNOME {installed}",
                known.join(" and ")
            ),
            "install a later huc-gnome that knows this GNOME; until then only sound is promoted",
        )
    })
}

pub(super) fn why_not_kwin() -> Finding {
    let in_libraries = |name: &str| {
        let mut paths = LIBRARIES.iter().map(|dir| Path::new(dir).join(name));
        paths.find_map(|path| path.canonicalize().ok())
    };
    let library = in_libraries("libkwin.so.6");
    let installed = library
        .as_ref()
        .and_then(|it| version_after(it.to_str()?, ".so."));
    if let Some(finding) = installed.and_then(unknown_kwin) {
        return finding;
    }
    let plugin = in_libraries("qt6/plugins/kwin/plugins/huc.so").and_then(|it| fs::read(it).ok());
    let Some(plugin) = plugin else {
        return problem(
            "this is KDE on Wayland, and HuC's plugin for KWin is not installed",
            "install huc-kwin, and log in again",
        );
    };
    let plugin = String::from_utf8_lossy(&plugin);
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
    let setting = |key| printed("gsettings", &["get", "org.gnome.shell", key]);
    match unknown_gnome(&metadata, &printed("gnome-shell", &["--version"])) {
        Some(finding) => finding,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_gnome_that_the_extension_lists_is_known_and_no_other() {
        let metadata = br#"{"shell-version": ["48", "50"]}"#;
        let said = |version| Some(unknown_gnome(metadata, &format!("GNOME Shell {version}\n"))?.1);
        assert_eq!(
            [said("48.7"), said("50.5"), said("50.rc")],
            [None, None, None]
        );
        let refusal = "HuC's extension was built for GNOME 48 and 50, so it stays out of GNOME 49";
        assert_eq!(said("49.1").as_deref(), Some(refusal));
    }

    #[test]
    fn a_kwin_is_known_if_the_plugin_builds_for_it() {
        let build = include_str!("../../../../reporters/kwin/CMakeLists.txt");
        assert!(build.contains(&format!("set(KNOWN_SERIES {})", KWIN_SERIES.join(" "))));
        let is_known = ["6.3.6", "6.7.4", "6.5.0", "6.30.1"].map(|it| unknown_kwin(it).is_none());
        assert_eq!(is_known, [true, true, false, false]);
    }
}
