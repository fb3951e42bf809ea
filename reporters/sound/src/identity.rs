// SPDX-License-Identifier: MIT

//! Finds the process behind a client of PulseAudio, or of PipeWire's bridge for those.
//!
//! Either passes on the PID that its client claims, which may be false, or true only inside a
//! sandbox. A process is believed if it has that PID in its own namespace, and the kernel shows that
//! it holds a connection to the server.

use std::collections::BTreeSet;
use std::fs;
use std::os::fd::OwnedFd;

use rustix::net::{self, netlink, AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType};
use rustix::process::{pidfd_open, Pid, PidfdFlags};

/// Names a socket.
type Inode = u32;

pub fn open(pid: i32) -> Option<OwnedFd> {
    pidfd_open(Pid::from_raw(pid.max(0))?, PidfdFlags::empty()).ok()
}

/// A pidfd for the client of `bridge` that calls itself `claimed`.
pub fn behind_bridge(bridge: i32, claimed: i32) -> Option<OwnedFd> {
    let (family, flags) = (AddressFamily::NETLINK, SocketFlags::CLOEXEC);
    let kernel =
        net::socket_with(family, SocketType::DGRAM, flags, Some(netlink::SOCK_DIAG)).ok()?;
    let served: BTreeSet<Inode> = sockets(bridge).collect();
    let confirm = |pid: i32| {
        // Opened first: should the PID change hands during the check, this names the dead process.
        let pidfd = open(pid)?;
        let is_client = innermost_pid(pid)? == claimed
            && sockets(pid).any(|own| peer(&kernel, own).is_some_and(|to| served.contains(&to)));
        is_client.then_some(pidfd)
    };
    confirm(claimed).or_else(|| numbers_in("/proc").find_map(confirm))
}

fn numbers_in(dir: &str) -> impl Iterator<Item = i32> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

fn innermost_pid(pid: i32) -> Option<i32> {
    let status = fs::read(format!("/proc/{pid}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let pids = status.lines().find_map(|line| line.strip_prefix("NSpid:"));
    pids.map_or(Some(pid), |pids| {
        pids.split_whitespace().last()?.parse().ok()
    })
}

fn sockets(pid: i32) -> impl Iterator<Item = Inode> {
    let descriptors = fs::read_dir(format!("/proc/{pid}/fd"))
        .into_iter()
        .flatten();
    descriptors.flatten().filter_map(|descriptor| {
        let target = fs::read_link(descriptor.path()).ok()?;
        let inode = target
            .to_str()?
            .strip_prefix("socket:[")?
            .strip_suffix(']')?;
        inode.parse().ok()
    })
}

/// The other end of a Unix socket. See sock_diag(7).
fn peer(kernel: &OwnedFd, socket: Inode) -> Option<Inode> {
    const SOCK_DIAG_BY_FAMILY: u16 = 20;
    const NLM_F_REQUEST: u16 = 1;
    const UDIAG_SHOW_PEER: u32 = 4;
    const UNIX_DIAG_PEER: u16 = 2;
    const ANY: [u8; 4] = [0xff; 4];
    /// A `struct nlmsghdr`, and then a `struct unix_diag_req` or `struct unix_diag_msg`.
    const REQUEST_LEN: u32 = 16 + 24;
    const ATTRIBUTES_AT: usize = 16 + 16;

    let request: [&[u8]; 10] = [
        &REQUEST_LEN.to_ne_bytes(),
        &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
        &NLM_F_REQUEST.to_ne_bytes(),
        &[0; 8],
        &[AddressFamily::UNIX.as_raw() as u8, 0, 0, 0],
        &ANY,
        &socket.to_ne_bytes(),
        &UDIAG_SHOW_PEER.to_ne_bytes(),
        &ANY,
        &ANY,
    ];
    net::send(kernel, &request.concat(), SendFlags::empty()).ok()?;
    let mut reply = [0; 256];
    let (length, _) = net::recv(kernel, &mut reply, RecvFlags::DONTWAIT).ok()?;
    let attribute = reply[..length].get(ATTRIBUTES_AT..ATTRIBUTES_AT + 8)?;
    let is_peer = reply[4..6] == SOCK_DIAG_BY_FAMILY.to_ne_bytes()
        && attribute[2..4] == UNIX_DIAG_PEER.to_ne_bytes();
    is_peer.then_some(Inode::from_ne_bytes(attribute[4..].try_into().ok()?))
}
