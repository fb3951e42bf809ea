// SPDX-License-Identifier: MIT

//! Reads PulseAudio's lists of devices and streams, whatever encodings they name.
//!
//! The `pulseaudio` crate refuses a whole list for one encoding or type of port that it does not
//! know, such as TrueHD. So we speak a version that has no types of port, let the crate read each
//! item as far as its formats, and pass over those.

use std::io::{BufRead, Read};

use anyhow::{ensure, Result};
use pulseaudio::protocol::{
    read_descriptor, CommandTag, Props, SinkInfo, SinkInputInfo, SourceInfo, SourceOutputInfo,
    TagStructRead, TagStructReader,
};

/// The first version of the protocol that tells whether a recording is muted.
pub const VERSION: u16 = 22;
/// The last that has no formats. [`VERSION`] only adds to the end of each item.
const WITHOUT_FORMATS: u16 = 20;

pub trait Item: TagStructRead {
    /// Reads what [`VERSION`] has added.
    fn read_rest(&mut self, reply: &mut TagStructReader) -> Result<()>;
}

impl Item for SinkInfo {
    fn read_rest(&mut self, reply: &mut TagStructReader) -> Result<()> {
        (0..reply.read_u8()?).try_for_each(|_| skip_format(reply))
    }
}

impl Item for SourceInfo {
    fn read_rest(&mut self, reply: &mut TagStructReader) -> Result<()> {
        (0..reply.read_u8()?).try_for_each(|_| skip_format(reply))
    }
}

impl Item for SinkInputInfo {
    fn read_rest(&mut self, reply: &mut TagStructReader) -> Result<()> {
        skip_format(reply)
    }
}

impl Item for SourceOutputInfo {
    fn read_rest(&mut self, reply: &mut TagStructReader) -> Result<()> {
        self.cvolume = reply.read()?;
        self.muted = reply.read_bool()?;
        self.has_volume = reply.read_bool()?;
        self.volume_writable = reply.read_bool()?;
        skip_format(reply)
    }
}

fn skip_format(reply: &mut TagStructReader) -> Result<()> {
    let (_tag, _encoding) = (reply.read_tag()?, reply.read_u8()?);
    reply.read::<Props>()?;
    Ok(())
}

/// Reads the reply to a request for a list.
pub fn read<T: Item>(socket: &mut impl BufRead) -> Result<Vec<T>> {
    let length = read_descriptor(socket)?.length;
    let mut body = socket.take(length.into());
    let mut reply = TagStructReader::new(&mut body, WITHOUT_FORMATS);
    let (kind, _sequence): (CommandTag, u32) = (reply.read_enum()?, reply.read_u32()?);
    ensure!(kind == CommandTag::Reply, "PulseAudio refused a list");
    let mut items = Vec::new();
    while reply.has_data_left()? {
        let mut item: T = reply.read()?;
        item.read_rest(&mut reply)?;
        items.push(item);
    }
    Ok(items)
}

#[cfg(test)]
mod tests {
    use pulseaudio::protocol::{
        write_reply_message, ChannelVolume, CommandReply, FormatEncoding, FormatInfo,
    };

    use super::*;

    const TRUEHD: u8 = 7;

    fn ac3() -> FormatInfo {
        FormatInfo::new(FormatEncoding::Ac3Iec61937)
    }

    /// The crate cannot write TrueHD either, so AC-3 is replaced in its bytes.
    fn as_truehd<T: Item>(items: Vec<T>) -> Result<Vec<T>>
    where
        Vec<T>: CommandReply,
    {
        let mut bytes = Vec::new();
        write_reply_message(&mut bytes, 0, &items, VERSION)?;
        let format = [b'f', b'B', FormatEncoding::Ac3Iec61937 as u8];
        let places = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&format));
        let places: Vec<usize> = places.collect();
        assert_eq!(places.len(), items.len());
        places.into_iter().for_each(|at| bytes[at + 2] = TRUEHD);
        read(&mut bytes.as_slice())
    }

    #[test]
    fn streams_that_play_truehd_are_read() -> Result<()> {
        let stream = |corked| SinkInputInfo {
            corked,
            cvolume: ChannelVolume::norm(2),
            format: ac3(),
            ..SinkInputInfo::default()
        };
        let streams = as_truehd(vec![stream(true), stream(false)])?;
        assert!(streams.iter().map(|it| it.corked).eq([true, false]));
        Ok(())
    }

    #[test]
    fn streams_that_record_truehd_are_read_with_their_muting() -> Result<()> {
        let stream = |muted| SourceOutputInfo {
            muted,
            cvolume: ChannelVolume::norm(2),
            format: ac3(),
            ..SourceOutputInfo::default()
        };
        let streams = as_truehd(vec![stream(true), stream(false)])?;
        assert!(streams.iter().map(|it| it.muted).eq([true, false]));
        Ok(())
    }
}
