// SPDX-License-Identifier: GPL-2.0

//! What a reporter says of itself.

/// `HUC_ROLE_NO_DISPLAY`.
pub const FLAG_NO_DISPLAY: u32 = 1;
/// `HUC_ROLE_NAME_LEN`.
pub const NAME_LEN: usize = 12;

/// A reporter's role. One that states none is taken for a display server.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Role {
    name: [u8; NAME_LEN],
    no_display: bool,
}

impl Role {
    /// Refuses an unknown flag, and a name that is not one plain word padded with zeros.
    pub fn new(flags: u32, name: [u8; NAME_LEN]) -> Option<Self> {
        let is_plain = |byte: &&u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-');
        let (word, padding) = name.split_at_checked(name.iter().take_while(is_plain).count())?;
        let is_padded = !padding.is_empty() && padding.iter().all(|&byte| byte == 0);
        (flags & !FLAG_NO_DISPLAY == 0 && !word.is_empty() && is_padded).then_some(Self {
            name,
            no_display: flags & FLAG_NO_DISPLAY != 0,
        })
    }

    /// A label for people. No decision depends on it.
    pub fn name(&self) -> &str {
        let word = self.name.split(|&byte| byte == 0).next();
        match word.and_then(|word| core::str::from_utf8(word).ok()) {
            None | Some("") => "unnamed",
            Some(name) => name,
        }
    }

    /// Whether the reporter rates what the user sees.
    pub fn sees_display(&self) -> bool {
        !self.no_display
    }

    /// Whether reporters with these roles promote some work, but not the desktop.
    pub fn miss_the_display(roles: impl IntoIterator<Item = Self>) -> bool {
        let seeing = roles.into_iter().map(|role| role.sees_display());
        seeing.reduce(|a, b| a || b) == Some(false)
    }
}
