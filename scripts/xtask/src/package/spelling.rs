// SPDX-License-Identifier: GPL-2.0

//! Finds the option or the module that a user means by a name.

use std::collections::BTreeMap;

/// How many letters a slip of the fingers may add, drop, change or swap.
const SLIP: usize = 2;

/// The one of `known` that is `given`, if need be in another case.
pub fn find<'a, T>(given: &str, known: &'a BTreeMap<String, T>) -> Option<&'a String> {
    let exact = known.get_key_value(given).map(|(name, _)| name);
    exact.or_else(|| known.keys().find(|it| it.eq_ignore_ascii_case(given)))
}

/// A question to append to a complaint about `given`, if one of `known` is close to it.
pub fn hint<T>(given: &str, known: &BTreeMap<String, T>) -> String {
    let alike = known
        .keys()
        .filter(|it| it.len().abs_diff(given.len()) <= SLIP);
    match alike.map(|it| (strsim::osa_distance(it, given), it)).min() {
        Some((distance, name)) if distance <= SLIP.min(given.len() / 4) => {
            format!(" (did you mean {name}?)")
        }
        _ => String::new(),
    }
}
