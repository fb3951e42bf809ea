// SPDX-License-Identifier: GPL-2.0

//! The desktops that a guest can run. `tests/vm/harness/desktop.py` starts them.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::host::purpose::Purpose;

#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Desktop {
    /// The patched Xorg with Openbox
    X11,
    /// sway on the patched wlroots, with Xwayland
    Wayland,
    /// Plasma on KWin with our plugin, with Xwayland
    Kde,
    /// GNOME Shell with our extension, with Xwayland
    Gnome,
    /// Xfce on the patched Xorg
    Xfce,
    /// labwc on the patched wlroots, with Xwayland
    Labwc,
    /// The same as X11, with the programs of [`super::programs`]
    #[value(skip)]
    Programs,
}

impl Desktop {
    pub fn is_on_wlroots(self) -> bool {
        matches!(self, Self::Wayland | Self::Labwc)
    }

    pub fn is_wayland(self) -> bool {
        self.is_on_wlroots() || matches!(self, Self::Kde | Self::Gnome)
    }

    /// What it needs beyond the ordinary guest.
    pub fn purposes(self) -> Vec<Purpose> {
        match self {
            Self::X11 | Self::Wayland => vec![],
            Self::Kde => vec![Purpose::Session, Purpose::Kde, Purpose::KwinPlugin],
            Self::Gnome => vec![Purpose::Session, Purpose::Gnome, Purpose::GnomeHelper],
            Self::Xfce => vec![Purpose::Session, Purpose::Xfce],
            Self::Labwc => vec![Purpose::Session, Purpose::Labwc],
            Self::Programs => vec![Purpose::Programs],
        }
    }
}
