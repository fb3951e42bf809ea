// SPDX-License-Identifier: MIT

//! Finds the process behind a client of a sound server.
//!
//! PulseAudio, PipeWire's bridge for its clients, and PipeWire itself for a connection that the
//! portal has handed over, know only the PID that a client claims. That may be false, or true only
//! inside a sandbox. A process is believed if it has that PID in its own namespace, and the kernel
//! shows that it holds a connection to the server.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::{fstat, open, Mode, OFlags};
use rustix::net::{self, netlink, AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType};
use rustix::process::{pidfd_open, Pid, PidfdFlags};

/// Names a socket.
type Inode = u32;

/// How many bytes of a sandbox's `.flatpak-info` are read. The application's name comes first.
const FLATPAK_INFO_READ: u64 = 4096;

#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Client {
    /// This process, by the server's word.
    Known(i32),
    Claimed(Claim),
}

#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Claim {
    /// The process at the other end of the client's socket.
    pub server: i32,
    /// Tells apart clients that claim the same, as those in two sandboxes may.
    pub connection: u64,
    pub pid: i32,
    /// The application, by the word of the bridge or the portal.
    pub app_id: Option<String>,
}

impl Client {
    /// The process that takes the sound into the server's graph.
    pub fn carrier(&self) -> i32 {
        match self {
            Self::Known(pid) => *pid,
            Self::Claimed(claim) => claim.server,
        }
    }

    /// Every process that it may be.
    pub fn processes(&self) -> Vec<Process> {
        match self {
            Self::Known(pid) => Vec::from_iter(Process::open(*pid)),
            Self::Claimed(claim) => claim.processes().unwrap_or_default(),
        }
    }
}

impl Claim {
    fn processes(&self) -> io::Result<Vec<Process>> {
        let (family, flags) = (AddressFamily::NETLINK, SocketFlags::CLOEXEC);
        let kernel = net::socket_with(family, SocketType::DGRAM, flags, Some(netlink::SOCK_DIAG))?;
        let served: BTreeSet<Inode> = sockets(self.server).collect();
        let is_served = |own| peer(&kernel, own).is_some_and(|to| served.contains(&to));
        let confirm = |pid: i32| {
            // Opened first: should the PID change hands during the check, this names the dead process.
            let process = Process::open(pid)?;
            let is_client = innermost_pid(pid)? == self.pid && sockets(pid).any(is_served);
            is_client.then(|| (process, flatpak_id(pid)))
        };
        let found = numbers_in("/proc").filter_map(confirm).collect();
        Ok(of_application(found, self.app_id.as_deref()))
    }
}

/// Narrows `found`, each with the Flatpak that it is in, to the application `app_id`. The portal
/// also has IDs for applications that are no Flatpak.
fn of_application<T>(found: Vec<(T, Option<String>)>, app_id: Option<&str>) -> Vec<T> {
    let wanted = app_id.filter(|_| found.iter().any(|(_, id)| id.as_deref() == app_id));
    let fits =
        |(it, id): (T, Option<String>)| (app_id.is_none() || id.as_deref() == wanted).then_some(it);
    found.into_iter().filter_map(fits).collect()
}

pub struct Process {
    pidfd: OwnedFd,
    /// The inode of its pidfds. Unlike its PID, this is never reused.
    pub id: u64,
}

impl Process {
    fn open(pid: i32) -> Option<Self> {
        let pidfd = pidfd_open(Pid::from_raw(pid.max(0))?, PidfdFlags::empty()).ok()?;
        let id = fstat(&pidfd).ok()?.st_ino;
        Some(Self { pidfd, id })
    }

    pub fn pidfd(&self) -> BorrowedFd<'_> {
        self.pidfd.as_fd()
    }
}

fn flatpak_id(pid: i32) -> Option<String> {
    // The sandbox's maker decides what this is, and a FIFO must not hold us up.
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let path = format!("/proc/{pid}/root/.flatpak-info");
    let file = File::from(open(path, flags, Mode::empty()).ok()?);
    let mut info = Vec::new();
    file.take(FLATPAK_INFO_READ).read_to_end(&mut info).ok()?;
    let info = String::from_utf8_lossy(&info);
    let (_, group) = info.split_once("[Application]\n")?;
    let mut keys = group.lines().take_while(|line| !line.starts_with('['));
    Some(keys.find_map(|line| line.strip_prefix("name="))?.to_owned())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_application_id_rules_out_other_flatpaks() {
        let narrowed = |ids: &[Option<&str>], app_id| -> Vec<u32> {
            let ids = ids.iter().map(|id| id.map(String::from));
            of_application((0..).zip(ids).collect(), app_id)
        };
        let all = [Some("a"), None, Some("b"), Some("a")];
        assert_eq!(narrowed(&all, None), [0, 1, 2, 3]);
        assert_eq!(narrowed(&all, Some("a")), [0, 3]);
        assert_eq!(narrowed(&all, Some("c")), [1]);
        assert_eq!(narrowed(&[Some("a")], Some("b")), [0; 0]);
    }
}
