// SPDX-License-Identifier: GPL-2.0

//! The machine's devices, and which of them worked with the last kernel that was not on trial.
//!
//! Another kernel may number buses and devices differently, so they are compared by modalias.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::trial::Trial;
use super::{kernels, program, record};
use crate::name::Name;

const RECORD: &str = "devices.json";
/// The buses of hardware. What is on the others the kernel makes up, and each version differently.
const BUSES: &str = "bcma hdaudio hid i2c pci platform sdio serio soundwire spi usb virtio";
/// These only lend a device to a program, for as long as that runs.
const LENDERS: [&str; 2] = ["usbfs", "vfio-pci"];

#[derive(Deserialize, Serialize)]
pub struct Device {
    /// Its bus, and its name there.
    place: String,
    pub modalias: String,
    pub driver: Option<String>,
    interface: Option<String>,
}

fn entries(dir: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

fn name(path: &Path) -> Option<String> {
    Some(Name::from(path.file_name()?).to_string())
}

impl Device {
    fn read(bus: &str, dir: &Path) -> Option<Self> {
        let modalias = fs::read_to_string(dir.join("modalias")).ok()?;
        let driver = fs::read_link(dir.join("driver")).ok();
        let device = Self {
            place: format!("{bus} {}", name(dir)?),
            modalias: modalias.trim().into(),
            driver: driver.and_then(|it| name(&it)),
            interface: entries(&dir.join("net")).find_map(|it| name(&it)),
        };
        // A platform device is hardware if the firmware describes it.
        let is_made_up = device.modalias.is_empty() || device.modalias.starts_with("platform:");
        let is_lent = (device.driver.as_deref()).is_some_and(|it| LENDERS.contains(&it));
        (!is_made_up && !is_lent).then_some(device)
    }

    /// Its place, and its model if udev's database has that.
    pub fn title(&self) -> String {
        let facts = program::read(Command::new("systemd-hwdb").args(["query", &self.modalias]));
        let facts = facts.unwrap_or_default();
        let mut facts = facts.lines();
        match facts.find_map(|it| it.strip_prefix("ID_MODEL_FROM_DATABASE=")) {
            Some(model) => format!("{} ({model})", self.place),
            None => self.place.clone(),
        }
    }
}

pub fn present() -> Vec<Device> {
    let on = |bus| {
        let dirs = entries(&Path::new("/sys/bus").join(bus).join("devices"));
        Vec::from_iter(dirs.filter_map(|dir| Device::read(bus, &dir)))
    };
    BUSES.split(' ').flat_map(on).collect()
}

/// A kernel that is itself on trial sets no standard for the next.
pub fn remember() -> Result<()> {
    match Trial::of(&kernels::running()?)? {
        Some(_) => Ok(()),
        None => record::save(RECORD, &present()),
    }
}

type Part = fn(&Device) -> Option<&String>;
const PARTS: [(&str, Part); 2] = [
    ("driver", |it| it.driver.as_ref()),
    ("network interface", |it| it.interface.as_ref()),
];

/// What `device` lacks and had. Of several alike, fewer must have it now and more must lack it:
/// otherwise one has only been unplugged or plugged in.
fn loss(device: &Device, before: &[Device], now: &[Device]) -> Option<String> {
    PARTS.iter().find_map(|(what, part)| {
        let count = |devices: &[Device]| {
            let alike = devices.iter().filter(|it| it.modalias == device.modalias);
            let (with, without): (Vec<_>, Vec<_>) = alike.partition(|it| part(it).is_some());
            let example = with.first().and_then(|it| part(it)).cloned();
            (with.len(), without.len(), example)
        };
        let ((had, lacked, example), (have, lack, _)) = (count(before), count(now));
        let is_lost = part(device).is_none() && have < had && lack > lacked;
        is_lost.then(|| format!("its {what} {}", example.unwrap_or_default()))
    })
}

/// A sentence for each device that is still there, and no longer works.
pub fn lost() -> Vec<String> {
    let (before, now): (Vec<Device>, _) = (record::load(RECORD), present());
    let describe =
        |it| loss(it, &before, &now).map(|loss| format!("{} has lost {loss}", it.title()));
    now.iter().filter_map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::{loss, Device};

    /// A letter for each of some like cards: with an interface, with only a driver, or bare.
    fn losses(before: &str, now: &str) -> Vec<String> {
        let card = |state| Device {
            place: String::new(),
            modalias: "pci:1".into(),
            driver: (state != 'b').then(|| "wifi".into()),
            interface: (state == 'i').then(|| "wlan0".into()),
        };
        let [before, now] = [before, now].map(|it| Vec::from_iter(it.chars().map(card)));
        now.iter()
            .filter_map(|it| loss(it, &before, &now))
            .collect()
    }

    #[test]
    fn a_device_that_is_still_there_must_still_work() {
        assert_eq!(losses("i", "b"), ["its driver wifi"]);
        assert_eq!(losses("i", "d"), ["its network interface wlan0"]);
        assert_eq!(losses("dd", "db"), ["its driver wifi"]);
    }

    #[test]
    fn plugging_and_renumbering_lose_nothing() {
        for (before, now) in [("i", ""), ("", "b"), ("ib", "bi"), ("ib", "b"), ("i", "ib")] {
            assert!(losses(before, now).is_empty(), "{before} to {now}");
        }
    }
}
