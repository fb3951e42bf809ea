// SPDX-License-Identifier: GPL-2.0

//! Names that others have chosen, made safe to show.

use std::ffi::OsStr;
use std::fmt::{self, Write};

use serde::Serialize;

/// Printable text on one line. A backslash begins an escape, so no two names look the same.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Name(String);

impl Name {
    pub fn new(bytes: &[u8]) -> Self {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                match character {
                    '"' | '\'' => text.push(character),
                    // Besides controls, this escapes whatever is invisible or reorders text.
                    _ => text.extend(character.escape_debug()),
                }
            }
            for byte in chunk.invalid() {
                let _ = write!(text, "\\x{byte:02x}");
            }
        }
        Self(text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// With `*` for the number at its end, which is all that tells the threads of a pool apart.
    pub fn without_number(&self) -> Self {
        let stem = self.0.trim_end_matches(|c: char| c.is_ascii_digit());
        // The digits of an escape such as `\x80` are no number.
        match stem.len() == self.0.len() || stem.contains('\\') {
            true => self.clone(),
            false => Self(format!("{stem}*")),
        }
    }

    /// For the inside of a quoted Graphviz label, where `\N` and `&amp;` would mean something.
    pub fn for_graphviz(&self) -> String {
        let text = self.0.replace('\\', "\\\\");
        text.replace('"', "\\\"").replace('&', "&amp;")
    }
}

impl From<&OsStr> for Name {
    fn from(name: &OsStr) -> Self {
        Self::new(name.as_encoded_bytes())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Name;

    #[test]
    fn only_printable_text_is_left_as_it_is() {
        assert_eq!(
            Name::new("Téléchargé 日本".as_bytes()).as_str(),
            "Téléchargé 日本"
        );
        assert_eq!(Name::new(b"\x1b[2J\n\xff").as_str(), r"\u{1b}[2J\n\xff");
        assert_eq!(
            Name::new("\u{9b}\u{202e}".as_bytes()).as_str(),
            r"\u{9b}\u{202e}"
        );
        assert_ne!(Name::new(br"\n"), Name::new(b"\n"));
    }

    #[test]
    fn a_label_cannot_be_ended_or_expanded() {
        assert_eq!(Name::new(br#""];\N&"#).for_graphviz(), r#"\"];\\\\N&amp;"#);
    }
}
