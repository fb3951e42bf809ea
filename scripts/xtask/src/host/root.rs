// SPDX-License-Identifier: GPL-2.0

//! The Debian roots that a cache can hold.

#[derive(Clone, Copy, PartialEq)]
pub enum Root {
    /// Debian 13, which builds everything and is the ordinary guest.
    Main,
    /// A copy of that. It keeps whole desktops, and the services that they bring, out of the
    /// ordinary guest.
    Desktops,
    /// Debian's testing suite, with the next versions of the desktops. It builds only what goes
    /// into those.
    Next,
}

impl Root {
    /// Of its directory in the cache.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Main => "root",
            Self::Desktops => "root-desktops",
            Self::Next => "root-next",
        }
    }

    pub(super) fn suite(self) -> &'static str {
        match self {
            Self::Main | Self::Desktops => "trixie",
            Self::Next => "forky",
        }
    }

    /// The package of its C compiler.
    pub(super) fn gcc(self) -> &'static str {
        match self {
            Self::Main | Self::Desktops => "gcc-14",
            Self::Next => "gcc",
        }
    }

    /// The name of a lock, or of a kind of artifact, that the two suites must not share.
    pub fn own(self, name: &str) -> String {
        match self {
            Self::Main | Self::Desktops => name.to_owned(),
            Self::Next => format!("{name}-next"),
        }
    }
}
