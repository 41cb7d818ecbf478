//! The types of VTK's numbers, and their bytes and words as doubles.

use crate::text;
use base::spool::Spool;

/// With its width in bytes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumberType {
    Bit,
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}
use NumberType::{Bit, Float, Signed, Unsigned};

impl NumberType {
    /// By its name in either format.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        Some(match name.strip_prefix("vtktype").unwrap_or(&name) {
            "bit" => Bit,
            "int8" | "char" | "signed_char" => Signed(1),
            "int16" | "short" => Signed(2),
            "int32" | "int" | "vtkidtype" => Signed(4),
            "int64" | "long" => Signed(8),
            "uint8" | "unsigned_char" => Unsigned(1),
            "uint16" | "unsigned_short" => Unsigned(2),
            "uint32" | "unsigned_int" => Unsigned(4),
            "uint64" | "unsigned_long" => Unsigned(8),
            "float32" | "float" => Float(4),
            "float64" | "double" => Float(8),
            _ => return None,
        })
    }

    pub fn bytes(self, count: usize) -> usize {
        match self {
            Bit => count.div_ceil(8),
            Signed(width) | Unsigned(width) | Float(width) => count.saturating_mul(width),
        }
    }

    /// The first `count` numbers, or as many as there are.
    pub fn decode(self, bytes: &[u8], count: usize, is_big_endian: bool) -> Spool<f64> {
        let words = bytes.chunks_exact(self.bytes(1)).take(count).map(|word| unsigned(word, is_big_endian));
        match self {
            Bit => words.flat_map(|byte| (0..8).rev().map(move |bit| (byte >> bit & 1) as f64)).take(count).collect(),
            Signed(width) => words.map(|bits| ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64).collect(),
            Unsigned(_) => words.map(|bits| bits as f64).collect(),
            Float(4) => words.map(|bits| f32::from_bits(bits as u32).into()).collect(),
            Float(_) => words.map(f64::from_bits).collect(),
        }
    }
}

pub(super) fn unsigned(bytes: &[u8], is_big_endian: bool) -> u64 {
    let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
}

/// It may be NaN or infinite.
pub(super) fn number(word: &str) -> Option<f64> {
    // As Microsoft's C library prints one.
    let is_nan = || word.trim_start_matches('-').starts_with("nan(");
    word.parse().ok().or_else(|| text::number(word)).or_else(|| is_nan().then_some(f64::NAN))
}
