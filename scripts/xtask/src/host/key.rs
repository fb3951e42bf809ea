// SPDX-License-Identifier: GPL-2.0

//! The hashes that artifacts and results are stored under.

use std::fmt;

use sha2::{Digest, Sha256};

/// A hash of everything that goes into an artifact or a result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Key([u8; 32]);

impl Key {
    pub fn with(self, input: impl AsRef<[u8]>) -> Self {
        Self(
            Sha256::new()
                .chain_update(self.0)
                .chain_update(input)
                .finalize()
                .into(),
        )
    }
}

impl AsRef<[u8]> for Key {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..10]
            .iter()
            .try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Key;

    #[test]
    fn keys_keep_inputs_apart() {
        let key = Key::default();
        assert_ne!(key.with("ab").with("c"), key.with("a").with("bc"));
    }
}
