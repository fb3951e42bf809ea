// SPDX-License-Identifier: MIT

//! Tells a stream that plays something from one that plays silence.
//!
//! Listening all the time would wake the reporter for every buffer. A detector takes a sample now
//! and then, and closes as soon as it has heard a sound.

use std::cell::Cell;
use std::io::Cursor;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pipewire::core::CoreRc;
use pipewire::properties::properties;
use pipewire::spa::param::audio::{AudioFormat, AudioInfoRaw};
use pipewire::spa::param::ParamType;
use pipewire::spa::pod::{serialize::PodSerializer, Object, Pod, Value};
use pipewire::spa::utils::{Direction, SpaTypes};
use pipewire::stream::{Stream, StreamFlags, StreamListener, StreamRc};

/// 80 dB below full scale, which is above the dither of 16 bits.
const AUDIBLE: f32 = 1e-4;
/// After a sound the detector stays closed for this long.
const REST: Duration = Duration::from_secs(3);
/// It then listens without a break, and the stream is silent once this has passed since the sound.
const HOLD: Duration = Duration::from_secs(5);
/// The buffers that it takes of a silent stream at each tick. The first may be a stale one.
const GLANCE: u32 = 2;

struct Heard {
    last_sound: Cell<Instant>,
    /// The last buffer was silent. None comes from a stream that refuses listeners.
    has_heard_silence: Cell<bool>,
    /// Since the detector was opened.
    buffers: Cell<u32>,
}

pub struct Detector {
    // Dropped before the stream that it is attached to.
    _listener: StreamListener<()>,
    stream: StreamRc,
    heard: Rc<Heard>,
    is_open: bool,
}

impl Detector {
    /// Attaches to the stream with this serial number, which has the benefit of the doubt at first.
    pub fn new(core: &CoreRc, serial: u64) -> Result<Self> {
        let properties = properties! {
            // Desktops light their microphone indicator for any other stream that listens.
            "media.class" => "Stream/Input/Audio/Internal",
            "media.type" => "Audio",
            "media.category" => "Monitor",
            "target.object" => serial.to_string(),
            "stream.monitor" => "true",
            // Neither keeps the stream running, nor holds it up, nor falls back to a microphone.
            "node.passive" => "true",
            "node.async" => "true",
            "node.dont-fallback" => "true",
            "node.dont-move" => "true",
            "state.restore-props" => "false",
        };
        let stream = StreamRc::new(core.clone(), "HuC silence detector", properties)?;
        let heard = Rc::new(Heard {
            last_sound: Cell::new(Instant::now()),
            has_heard_silence: Cell::new(false),
            buffers: Cell::new(0),
        });
        let shared = heard.clone();
        let listener = stream
            .add_local_listener()
            .process(move |stream, ()| shared.take_buffer(stream))
            .register()?;
        let format = planar_floats()?;
        let flags = StreamFlags::AUTOCONNECT
            | StreamFlags::MAP_BUFFERS
            | StreamFlags::DONT_RECONNECT
            | StreamFlags::INACTIVE;
        let format = Pod::from_bytes(&format).context("not a format")?;
        stream.connect(Direction::Input, None, flags, &mut [format])?;
        Ok(Self {
            _listener: listener,
            stream,
            heard,
            is_open: false,
        })
    }

    pub fn hears_sound(&self) -> bool {
        self.heard.last_sound.get().elapsed() < HOLD || !self.heard.has_heard_silence.get()
    }

    /// Opens or closes the detector. `is_tick` is true once a second.
    pub fn attend(&mut self, is_tick: bool) {
        let open = match self.heard.last_sound.get().elapsed() {
            since if since < REST => false,
            since if since < HOLD => true,
            _ if self.is_open => self.heard.buffers.get() < GLANCE,
            _ => is_tick,
        };
        if std::mem::replace(&mut self.is_open, open) != open {
            self.heard.buffers.set(0);
            // It fails for a detector that could not be linked.
            self.stream.set_active(open).ok();
        }
    }
}

impl Heard {
    fn take_buffer(&self, stream: &Stream) {
        let Some(mut buffer) = stream.dequeue_buffer() else {
            return;
        };
        self.buffers.set(self.buffers.get().saturating_add(1));
        let is_audible = buffer.datas_mut().iter_mut().any(|channel| {
            let length = channel.chunk().size() as usize;
            let bytes = channel.data().and_then(|bytes| bytes.get(..length));
            let samples = bytes.unwrap_or_default().chunks_exact(size_of::<f32>());
            let mut samples = samples.filter_map(|sample| sample.try_into().ok());
            samples.any(|sample| f32::from_ne_bytes(sample).abs() > AUDIBLE)
        });
        self.has_heard_silence.set(!is_audible);
        if is_audible {
            self.last_sound.set(Instant::now());
        }
    }
}

/// The graph's own format, so that nothing has to be converted.
fn planar_floats() -> Result<Vec<u8>> {
    let mut audio = AudioInfoRaw::new();
    audio.set_format(AudioFormat::F32P);
    let format = Value::Object(Object {
        type_: SpaTypes::ObjectParamFormat.as_raw(),
        id: ParamType::EnumFormat.as_raw(),
        properties: audio.into(),
    });
    let (bytes, _) = PodSerializer::serialize(Cursor::new(Vec::new()), &format)?;
    Ok(bytes.into_inner())
}
