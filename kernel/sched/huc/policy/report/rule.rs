// SPDX-License-Identifier: GPL-2.0

//! What the user has ruled for one process.

/// The bits of `huc_report.rule`. The kernel enforces only [`Rule::NEVER`], and keeps the others for the
/// reporter that speaks for the user.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Rule(pub u32);

impl Rule {
    /// `HUC_RULE_NEVER`.
    pub const NEVER: u32 = 1;
    /// `HUC_RULE_ALWAYS`.
    pub const ALWAYS: u32 = 2;
    /// `HUC_RULE_FILE`.
    pub const FILE: u32 = 4;
    /// `HUC_RULE_INHERITED`.
    pub const INHERITED: u32 = 8;

    /// Refuses an unknown bit, and what says both things or says how without what.
    pub fn new(bits: u32) -> Option<Self> {
        let (what, how) = (
            bits & (Self::NEVER | Self::ALWAYS),
            bits & !(Self::NEVER | Self::ALWAYS),
        );
        let is_valid = matches!(what, Self::NEVER | Self::ALWAYS)
            && matches!(how, 0 | Self::FILE | Self::INHERITED);
        (is_valid || bits == 0).then_some(Self(bits))
    }

    /// Whether it has that `bit`.
    #[inline]
    pub fn has(self, bit: u32) -> bool {
        self.0 & bit != 0
    }

    /// That of a child.
    pub fn inherited(self) -> Self {
        Self(self.0 * u32::from(self.has(Self::INHERITED)))
    }

    /// What it says, and who has said so, for `/proc`.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self(0) => ["none", "none"],
            _ => [
                if self.has(Self::NEVER) {
                    "never"
                } else {
                    "always"
                },
                match self.0 & !(Self::NEVER | Self::ALWAYS) {
                    Self::FILE => "file",
                    Self::INHERITED => "run",
                    _ => "set",
                },
            ],
        }
    }
}
