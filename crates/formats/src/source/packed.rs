//! gzip, xz and zstd streams, told by their first bytes and unpacked as they are read.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::refusal;

/// An archive may unpack to this many bytes, or to `LARGEST_RATIO` times its size if that is more. Tables shrink 3 to
/// 20 times; only a model that is nearly constant shrinks further.
const ALWAYS_ALLOWED: u64 = 1 << 30;
const LARGEST_RATIO: u64 = 200;
/// For the dictionary of an xz stream. `xz -9` needs a quarter of it.
pub(crate) const XZ_MEMORY_KIB: u32 = 256 << 10;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Xz,
    Zstd,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..] | [0x1f, 0x8b] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            // pzstd starts with a frame that is to be skipped.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

/// How far the packed bytes have been read.
#[derive(Default)]
struct Progress {
    taken: Cell<u64>,
    has_ended: Cell<bool>,
}

struct Counted<R>(R, Rc<Progress>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.taken.set(self.1.taken.get() + count as u64);
        self.1.has_ended.set(count == 0);
        Ok(count)
    }
}

/// The content of all the members of an archive, one after another.
pub(super) struct Unpacked {
    compression: Compression,
    decoder: Box<dyn Read>,
    progress: Rc<Progress>,
    given: u64,
    pub(super) always_allowed: u64,
}

impl Unpacked {
    pub fn new(compression: Compression, packed: impl Read + 'static) -> Self {
        let progress = Rc::<Progress>::default();
        let packed = BufReader::with_capacity(1 << 16, Counted(packed, progress.clone()));
        let decoder: Box<dyn Read> = match compression {
            Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(packed)))),
            Compression::Xz => Box::new(XzReader::new_mem_limit(packed, true, XZ_MEMORY_KIB)),
            Compression::Zstd => Box::new(ZstdFrames { packed, frame: FrameDecoder::new() }),
        };
        Self { compression, decoder, progress, given: 0, always_allowed: ALWAYS_ALLOWED }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let name = self.compression.name();
        let count = self.decoder.read(buffer).map_err(|cause| match self.progress.has_ended.get() {
            _ if cause.raw_os_error().is_some() => cause,
            true => refusal(format!(
                "the {name} archive is cut short after {} bytes; copy or download it again",
                self.progress.taken.get()
            )),
            false => refusal(format!("the {name} archive is damaged, or packed with unusual settings ({cause})")),
        })?;
        self.given += count as u64;
        if self.given > self.always_allowed.max(LARGEST_RATIO * self.progress.taken.get()) {
            return Err(refusal(format!(
                "the {name} archive unpacks to over {} GiB and over {LARGEST_RATIO} times its size, which is the \
                 limit; if that is meant, unpack it first",
                ALWAYS_ALLOWED >> 30
            )));
        }
        Ok(count)
    }
}

/// Unlike flate2's own reader of several members, it passes over zeros that fill the last block, as gzip does.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            match rest.fill_buf()?.first() {
                None => self.0 = None,
                Some(0x1f) => self.0 = self.0.take().map(|member| GzDecoder::new(member.into_inner())),
                Some(_) => return Err(io::Error::other("other data follow its end")),
            }
        }
        Ok(0)
    }
}

/// ruzstd's own reader stops after one frame, and leaves the checksum to its caller.
struct ZstdFrames<R> {
    packed: R,
    frame: FrameDecoder,
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { packed, frame } = self;
        while frame.can_collect() == 0 {
            if !frame.is_finished() {
                frame.decode_blocks(&mut *packed, BlockDecodingStrategy::UptoBlocks(1)).map_err(io::Error::other)?;
            } else if frame.get_checksum_from_data().is_some_and(|sum| Some(sum) != frame.get_calculated_checksum()) {
                return Err(io::Error::other("wrong checksum"));
            } else if packed.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                match frame.reset(&mut *packed) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        if io::copy(&mut packed.take(length.into()), &mut io::sink())? < length.into() {
                            return Err(io::ErrorKind::UnexpectedEof.into());
                        }
                    }
                    started => started.map_err(io::Error::other)?,
                }
            }
        }
        frame.read(buffer)
    }
}
