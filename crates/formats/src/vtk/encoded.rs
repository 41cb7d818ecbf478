//! The bytes of an XML file's binary array: raw or in base64, after a header, and perhaps compressed in blocks.

use std::borrow::Cow;
use std::io::Read;

use base::spool::Spool;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::numbers::unsigned;
use crate::source::XZ_MEMORY_KIB;

const CUT_SHORT: &str = "is cut short";
const BYTES_AT_ONCE: usize = 1 << 18;
/// LZ4 cannot compress by more than this.
const LZ4_RATIO: usize = 255;

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub is_big_endian: bool,
    /// Bytes in each number of a header.
    pub header_width: usize,
    pub compressor: Option<Compressor>,
}

/// From an array's start on.
pub(super) struct Stream<'a> {
    rest: &'a [u8],
    /// For base64, what is decoded but not yet taken.
    decoded: Option<Vec<u8>>,
}

impl<'a> Stream<'a> {
    pub fn new(bytes: &'a [u8], is_base64: bool) -> Self {
        Self { rest: bytes, decoded: is_base64.then(Vec::new) }
    }

    /// It decodes no more than it must, since a header may or may not have padding of its own.
    fn take(&mut self, length: usize) -> Result<Cow<'a, [u8]>, String> {
        let Some(decoded) = &mut self.decoded else {
            return Ok(self.rest.split_off(..length).ok_or(CUT_SHORT)?.into());
        };
        while decoded.len() < length {
            let letters = self.rest.get(..(length - decoded.len()).div_ceil(3).saturating_mul(4)).ok_or(CUT_SHORT)?;
            let end = memchr::memchr(b'=', letters).map_or(letters.len(), |padding| padding / 4 * 4 + 4);
            STANDARD.decode_vec(&letters[..end], decoded).map_err(|_| "is cut short, or is not valid base64")?;
            self.rest = &self.rest[end..];
        }
        let later = decoded.split_off(length);
        Ok(std::mem::replace(decoded, later).into())
    }

    fn take_long(&mut self, length: usize) -> Result<Spool<u8>, String> {
        let mut bytes = Spool::default();
        while bytes.len() < length {
            bytes.extend_from_slice(&self.take(BYTES_AT_ONCE.min(length - bytes.len()))?);
        }
        Ok(bytes)
    }
}

impl Packing {
    /// The array's bytes, which must be `wanted`. An error reads on from the array's name.
    pub fn unpack(self, mut stream: Stream, wanted: usize) -> Result<Spool<u8>, String> {
        let mut header = || stream.take(self.header_width).map(|bytes| unsigned(&bytes, self.is_big_endian) as usize);
        let misfit = |length: usize| format!("has {length} bytes, where {wanted} are needed");
        let Some(compressor) = self.compressor else {
            // Some writers count the header too.
            return match header()? {
                length if length == wanted || length == wanted + self.header_width => stream.take_long(wanted),
                length => Err(misfit(length)),
            };
        };
        let (blocks, full, last) = (header()?, header()?, header()?);
        let last = if last == 0 { full } else { last };
        let length = blocks.checked_sub(1).map_or(0, |before| before.saturating_mul(full).saturating_add(last));
        if length != wanted {
            return Err(misfit(length));
        }
        let (sizes, mut bytes) = ((0..blocks).map(|_| header()).collect::<Result<Vec<_>, _>>()?, Spool::default());
        for (block, size) in (1..).zip(sizes) {
            let length = if block == blocks { last } else { full };
            if compressor.append(&stream.take(size)?, length, &mut bytes) != Some(length) {
                return Err(format!("is damaged in its compressed block {block}"));
            }
        }
        Ok(bytes)
    }
}

impl Compressor {
    /// Unpacks a block that should have `length` bytes, and tells how many it had.
    fn append(self, packed: &[u8], length: usize, bytes: &mut Spool<u8>) -> Option<usize> {
        // One more, so that the checksum is reached.
        let mut copy = |stream: &mut dyn Read| std::io::copy(&mut stream.take(length as u64 + 1), bytes).ok();
        match self {
            Self::Zlib => copy(&mut flate2::bufread::ZlibDecoder::new(packed)),
            Self::Lzma => copy(&mut lzma_rust2::XzReader::new_mem_limit(packed, false, XZ_MEMORY_KIB)),
            Self::Lz4 => {
                copy(&mut &lz4_flex::block::decompress(packed, length.min(LZ4_RATIO * packed.len())).ok()?[..])
            }
        }
        .map(|count| count as usize)
    }
}
