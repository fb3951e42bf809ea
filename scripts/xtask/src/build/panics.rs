// SPDX-License-Identifier: GPL-2.0

//! Fails a build in which code under a scheduler lock can reach a panic.
//!
//! It follows the calls in the disassembled objects, so it sees what the optimiser has left: an
//! index or a sum that cannot be proved safe. It starts from each entry that C calls with such a
//! lock held, and from each function that takes one. A call through a pointer counts as a panic.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use anyhow::{ensure, Context, Result};

/// Our crate, and those that it calls.
pub const OBJECTS: [&str; 4] = [
    "drivers/huc/huc.o",
    "rust/kernel.o",
    "rust/core.o",
    "rust/compiler_builtins.o",
];
/// The arguments with which objdump prints what [`check`] reads.
pub const OBJDUMP: [&str; 2] = ["-drC", "--no-show-raw-insn"];
/// The header that declares the entries. Those that are called under a lock come first.
pub const HEADER: &str = "include/linux/sched/huc_rust.h";
const FIRST_UNLOCKED: &str = "/* With no scheduler lock held";
/// The C helpers that take a `pi_lock`, an rq lock, or a raw spinlock that nests inside those.
const LOCKS: [&str; 4] = ["huc_lock", "huc_trylock", "huc_leaf_lock", "huc_rq_lock"];
const PANIC: &str = "rust_begin_unwind";
const POINTER: &str = "a call through a pointer";

/// Where an instruction is: its object, its section and its offset.
type Place<'a> = (&'a str, &'a str, u64);

enum Target<'a> {
    Name(&'a str),
    Place(Place<'a>),
}

/// For each function, those that it calls or jumps to.
struct Calls<'a>(BTreeMap<&'a str, BTreeSet<&'a str>>);

fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
}

/// Where a relocation such as `NAME-0x4` or `.text.unlikely.+0x1c` leads a branch.
fn relocated<'a>(object: &'a str, value: &'a str) -> Option<Target<'a>> {
    /// A branch counts from the end of its operand.
    const OPERAND: u64 = 4;
    let (name, addend) = value.split_at(value.rfind(['+', '-']).unwrap_or(value.len()));
    if name.starts_with("__x86_indirect_thunk") {
        return Some(Target::Name(POINTER));
    }
    if !name.starts_with('.') {
        return Some(Target::Name(name));
    }
    let offset = match addend.split_at_checked(1) {
        Some(("+", size)) => OPERAND + hex(size)?,
        Some((_, size)) => OPERAND.checked_sub(hex(size)?)?,
        None => OPERAND,
    };
    Some(Target::Place((object, name, offset)))
}

/// Where `instruction` leads by itself, if it is a branch. A jump table stays in its function.
fn branch<'a>((object, section, _): Place<'a>, instruction: &str) -> Option<Target<'a>> {
    let mut words = instruction.split_whitespace();
    let operation = words.find(|word| !["cs", "notrack"].contains(word))?;
    let operand = words.next()?;
    match operation {
        "jmp" if operand.starts_with("*0x0(,") => None,
        "call" | "jmp" if operand.starts_with('*') => Some(Target::Name(POINTER)),
        _ if operation == "call" || operation.starts_with('j') => {
            Some(Target::Place((object, section, hex(operand)?)))
        }
        _ => None,
    }
}

impl<'a> Calls<'a> {
    fn parse(listing: &'a str) -> Self {
        let (mut starts, mut branches) = (BTreeMap::new(), Vec::new());
        let (mut place, mut function, mut after_branch) = (("", "", 0), "", false);
        for line in listing.lines() {
            if let Some((object, _)) = line.split_once(":     file format") {
                place.0 = object;
            } else if let Some(section) = line.strip_prefix("Disassembly of section ") {
                place.1 = section.trim_end_matches(':');
            } else if let Some((_, value)) = line.split_once(": R_X86_64_") {
                let value = value.split_once('\t').filter(|_| after_branch);
                let target = value.and_then(|(_, value)| relocated(place.0, value));
                if let Some((last, target)) = branches.last_mut().zip(target) {
                    *last = (function, target);
                }
            } else if let Some((_, instruction)) = line.split_once(":\t") {
                let target = branch(place, instruction);
                after_branch = matches!(target, Some(Target::Place(_)));
                branches.extend(target.map(|target| (function, target)));
            } else if let Some((offset, name)) = line.split_once(" <") {
                function = name.strip_suffix(">:").unwrap_or(name);
                starts.extend(hex(offset).map(|offset| ((place.0, place.1, offset), function)));
            }
        }
        let mut calls: BTreeMap<_, _> = starts.values().map(|&it| (it, BTreeSet::new())).collect();
        for (from, target) in branches {
            let to = match target {
                Target::Name(name) => Some(name),
                Target::Place(place) => starts.range(..=place).next_back().map(|(_, &name)| name),
            };
            calls.entry(from).or_default().extend(to);
        }
        Self(calls)
    }

    /// The shortest chain of calls from `root` to a panic.
    fn way_to_panic(&self, root: &'a str) -> Option<Vec<&'a str>> {
        let (mut seen, mut chains) = (BTreeSet::from([root]), VecDeque::from([vec![root]]));
        while let Some(chain) = chains.pop_front() {
            let last = *chain.last()?;
            if last == POINTER || last.ends_with(PANIC) {
                return Some(chain);
            }
            let next = self.0.get(last).into_iter().flatten();
            for &callee in next.filter(|&&callee| seen.insert(callee)) {
                chains.push_back([&chain[..], &[callee]].concat());
            }
        }
        None
    }
}

/// The entries that `header` declares as called under a scheduler lock.
fn locked_entries(header: &str) -> Result<Vec<&str>> {
    let (locked, _) = (header.split_once(FIRST_UNLOCKED))
        .with_context(|| format!("{HEADER} no longer says '{FIRST_UNLOCKED}'"))?;
    let words = locked.split(|c: char| !c.is_alphanumeric() && c != '_');
    let is_entry = |word: &&str| {
        word.strip_prefix("huc_rust_")
            .is_some_and(|it| !it.is_empty())
    };
    Ok(words.filter(is_entry).collect())
}

/// Checks objdump's `listing` of the [`OBJECTS`], given the text of the [`HEADER`].
pub fn check(header: &str, listing: &str) -> Result<()> {
    check_from(&locked_entries(header)?, listing)
}

fn check_from(entries: &[&str], listing: &str) -> Result<()> {
    let calls = Calls::parse(listing);
    let takes_lock = |callees: &BTreeSet<_>| LOCKS.iter().any(|lock| callees.contains(lock));
    let lockers = calls.0.iter().filter(|(_, callees)| takes_lock(callees));
    let lockers: Vec<_> = lockers.map(|(&name, _)| name).collect();
    // A listing that has changed its form must not pass for one without panics.
    let is_listed = |entry: &&str| calls.0.contains_key(entry);
    let has_panic = calls.0.keys().any(|name| name.ends_with(PANIC));
    ensure!(
        entries.iter().all(is_listed) && has_panic && !lockers.is_empty(),
        "cannot find HuC's entries, its locks and the panic handler in objdump's listing"
    );
    let roots: BTreeSet<_> = entries.iter().copied().chain(lockers).collect();
    let ways = roots
        .into_iter()
        .filter_map(|root| Some(calls.way_to_panic(root)?.join("\n    -> ")));
    let ways: Vec<_> = ways.collect();
    ensure!(
        ways.is_empty(),
        "code under a scheduler lock can reach a panic. Use checked, saturating or wrapping \
         operations in:\n  {}",
        ways.join("\n  ")
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `huc_rust_pick` ends with `instruction`, and `locker` takes a lock and ends with `locked`.
    fn verdict(instruction: &str, locked: &str) -> Result<()> {
        let listing = format!(
            "huc.o:     file format elf64-x86-64
Disassembly of section .text:
0000000000000000 <<huc::Group<T>>::charge>:
       0:\tjo     5 <<huc::Group<T>>::charge+0x5>
       5:\tcall   a <<huc::Group<T>>::charge+0xa>
\t\t\t6: R_X86_64_PLT32\tcore::panicking::panic-0x4
0000000000000010 <huc_rust_pick>:
      10:\tjmp    *0x0(,%rax,8)
      17:\t{instruction}
0000000000000020 <locker>:
      20:\tcall   25 <locker+0x5>
\t\t\t21: R_X86_64_PLT32\thuc_lock-0x4
      25:\t{locked}
Disassembly of section .text.unlikely.:
0000000000000000 <harmless>:
       0:\tret
0000000000000010 <cold>:
      10:\tcall   15 <cold+0x5>
\t\t\t11: R_X86_64_PLT32\t.text-0x4
core.o:     file format elf64-x86-64
Disassembly of section .text:
0000000000000000 <core::panicking::panic>:
       0:\tcall   10 <rust_begin_unwind>
0000000000000010 <rust_begin_unwind>:
      10:\tud2"
        );
        check_from(&["huc_rust_pick"], &listing)
    }

    fn cold(addend: &str) -> String {
        format!("call   1c <huc_rust_pick+0xc>\n\t\t\t18: R_X86_64_PLT32\t.text.unlikely.{addend}")
    }

    #[test]
    fn a_panic_that_no_lock_leads_to_is_allowed() {
        verdict("ret", "ret").unwrap();
        verdict(&cold("-0x4"), "ret").unwrap();
    }

    #[test]
    fn a_panic_is_found_through_calls_jumps_and_sections_and_its_way_is_named() {
        let tail_call = "jmp    0 <<huc::Group<T>>::charge>";
        for found in [verdict(tail_call, "ret"), verdict("ret", tail_call)] {
            assert!(found.unwrap_err().to_string().contains("Group<T>>::charge"));
        }
        let error = verdict(&cold("+0xc"), "ret").unwrap_err().to_string();
        assert!(error.contains("huc_rust_pick\n    -> cold\n"), "{error}");
    }

    #[test]
    fn a_call_through_a_pointer_is_not_trusted() {
        let error = verdict("call   *0x18(%r15)", "ret").unwrap_err();
        assert!(error.to_string().contains(POINTER));
    }

    #[test]
    fn a_listing_without_the_entries_does_not_pass() {
        assert!(check_from(&["huc_rust_pick"], "").is_err());
    }

    #[test]
    fn the_header_lists_the_locked_entries_first() {
        let entries = locked_entries(include_str!("../../../../include/linux/sched/huc_rust.h"));
        let has = |name| entries.as_ref().unwrap().contains(&name);
        assert!(has("huc_rust_pick") && has("huc_rust_wake") && !has("huc_rust_pass"));
    }
}
