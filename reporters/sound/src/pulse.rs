// SPDX-License-Identifier: MIT

//! One connection to PulseAudio's own server.
//!
//! Only a stream that is listed as recording could hear whether another is silent, and that would
//! light the desktop's microphone indicator. So here a stream counts until it is paused or muted.

use std::convert::Infallible;
use std::fs;
use std::io::BufReader;
use std::os::unix::net::UnixStream;
use std::path::Path;

use anyhow::{bail, Context, Result};
use pulseaudio::protocol::{
    self, AuthParams, AuthReply, ChannelVolume, Command, CommandReply, Prop, Props, ServerInfo,
    SetClientNameReply, SinkInfo, SinkInputInfo, SourceInfo, SourceOutputInfo, SubscriptionMask,
    Volume,
};
use rustix::event::{poll, PollFd, PollFlags, Timespec};

use crate::identity::{Claim, Client};
use crate::ledger::{Ledger, Part, Parts};
use crate::listing::{self, VERSION};

pub const SOCKET: &str = "pulse/native";

/// A server knows its own user without a cookie, but refuses one of another length.
const NO_COOKIE: [u8; 256] = [0; 256];

const TICK: Timespec = Timespec {
    tv_sec: 1,
    tv_nsec: 0,
};

struct Connection {
    socket: BufReader<UnixStream>,
}

impl Connection {
    fn open(path: &Path) -> Result<Self> {
        let socket = UnixStream::connect(path).context("PulseAudio is not running")?;
        let mut connection = Self {
            socket: BufReader::new(socket),
        };
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| fs::read(path).ok());
        connection.ask::<AuthReply>(Command::Auth(AuthParams {
            version: VERSION,
            supports_shm: false,
            supports_memfd: false,
            cookie: cookie.unwrap_or_else(|| NO_COOKIE.into()),
        }))?;
        let mut properties = Props::new();
        properties.set(Prop::ApplicationName, c"huc-sound");
        connection.ask::<SetClientNameReply>(Command::SetClientName(properties))?;
        Ok(connection)
    }

    fn send(&mut self, command: Command) -> Result<()> {
        protocol::write_command_message(self.socket.get_mut(), 0, command, VERSION)
            .context("PulseAudio has gone")
    }

    fn ask<T: CommandReply>(&mut self, command: Command) -> Result<T> {
        self.send(command)?;
        Ok(protocol::read_reply_message(&mut self.socket, VERSION)?.1)
    }

    fn list<T: listing::Item>(&mut self, command: Command) -> Result<Vec<T>> {
        self.send(command)?;
        listing::read(&mut self.socket)
    }

    /// Whether a message has come, or comes within `timeout`.
    fn has_message(&self, timeout: Option<&Timespec>) -> Result<bool> {
        let mut socket = [PollFd::new(self.socket.get_ref(), PollFlags::IN)];
        Ok(!self.socket.buffer().is_empty() || poll(&mut socket, timeout)? > 0)
    }

    fn skip_message(&mut self) -> Result<()> {
        let message = protocol::read_command_message(&mut self.socket, VERSION);
        message.map(drop).context("PulseAudio has gone")
    }

    /// Whose the streams that reach a device claim to be.
    fn claims(&mut self, server: i32) -> Result<Vec<Claim>> {
        let sinks: Vec<SinkInfo> = self.list(Command::GetSinkInfoList)?;
        let sources: Vec<SourceInfo> = self.list(Command::GetSourceInfoList)?;
        let playing: Vec<SinkInputInfo> = self.list(Command::GetSinkInputInfoList)?;
        let recording: Vec<SourceOutputInfo> = self.list(Command::GetSourceOutputInfoList)?;

        let playing = playing.iter().filter(|stream| {
            let sink = sinks.iter().find(|sink| sink.index == stream.sink_index);
            sink.is_some_and(|sink| is_open(sink.muted, Some(&sink.cvolume)))
                && is_open(stream.muted, stream.has_volume.then_some(&stream.cvolume))
                && !stream.corked
        });
        let recording = recording.iter().filter(|stream| {
            let source = sources.iter().find(|it| it.index == stream.source_index);
            let is_meter = stream.resample_method.as_deref() == Some(c"peaks");
            source.is_some_and(|it| it.monitor_of_sink_index.is_none() && !it.muted)
                && !(stream.muted || stream.corked || is_meter)
        });
        let playing = playing.map(|it| (it.client_index, &it.props));
        let recording = recording.map(|it| (it.client_index, &it.props));
        let claim = |(client, properties): (Option<u32>, &Props)| {
            Some(Claim {
                server,
                connection: client.unwrap_or_default().into(),
                pid: claimed_pid(properties)?,
                app_id: None,
            })
        };
        Ok(playing.chain(recording).filter_map(claim).collect())
    }
}

fn is_open(muted: bool, volume: Option<&ChannelVolume>) -> bool {
    !muted && volume.is_none_or(|all| all.channels().iter().any(|it| *it != Volume::MUTED))
}

fn claimed_pid(properties: &Props) -> Option<i32> {
    let text = std::str::from_utf8(properties.get(Prop::ApplicationProcessId)?).ok()?;
    text.trim_end_matches('\0').parse().ok()
}

/// The socket's own credentials are systemd's, which made it.
fn server_pid(socket: &Path) -> Result<i32> {
    let path = socket.with_file_name("pid");
    let text = fs::read_to_string(&path).ok();
    let pid = text.and_then(|text| text.trim().parse().ok());
    pid.with_context(|| format!("PulseAudio has left no PID in {}", path.display()))
}

/// Reports until the connection fails.
pub fn run(socket: &Path, on_connect: &mut dyn FnMut()) -> Result<Infallible> {
    let mut queries = Connection::open(socket)?;
    let server: ServerInfo = queries.ask(Command::GetServerInfo)?;
    on_connect();
    let name = server.server_name.unwrap_or_default();
    if name.to_string_lossy().contains("PipeWire") {
        // The bridge's clients are in PipeWire's graph.
        queries.skip_message().ok();
        bail!("the PulseAudio bridge has gone");
    }
    let pid = server_pid(socket)?;

    // Events have a connection of their own, so that none comes between a query and its reply.
    let mut events = Connection::open(socket)?;
    let devices = SubscriptionMask::SINK | SubscriptionMask::SOURCE;
    let streams = SubscriptionMask::SINK_INPUT | SubscriptionMask::SOURCE_OUTPUT;
    events.send(Command::Subscribe(devices | streams))?;
    protocol::read_ack_message(&mut events.socket)?;

    let reporter = crate::open_reporter("pulseaudio")?;
    let mut ledger = Ledger::new(&reporter);
    eprintln!("huc-sound: connected to PulseAudio");
    loop {
        let mut parts = Parts::new();
        for claim in queries.claims(pid)? {
            parts.insert(Client::Claimed(claim), Part::Sound);
            parts.insert(Client::Known(pid), Part::Server);
        }
        ledger.update(&parts, true);
        // With nothing playing there is no timer, so an idle machine stays asleep.
        while !events.has_message((!parts.is_empty()).then_some(&TICK))? {
            ledger.update(&parts, true);
        }
        while events.has_message(Some(&Timespec::default()))? {
            events.skip_message()?;
        }
    }
}
