//! The one place where bytes become text, and text becomes numbers.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::delimited::is_value;
use crate::source;
use base::error::{Error, Result};
use base::spool::{Text, windows};

/// How much of a file is examined to tell its encoding, and text from binary data.
pub(super) const PROBE_BYTES: usize = 4096;

/// A text is decoded in blocks of whole lines, of about this many bytes.
const BLOCK_BYTES: usize = 1 << 19;

/// Reads a text file or pipe, however it was saved or compressed. Lines end in `\n` and keep their numbers.
pub fn read(path: &Path) -> Result<String> {
    source::open(path).map_err(unreadable).and_then(read_from).map_err(|error| error.in_file(path))
}

/// Like [`read`], from an open stream. Errors name no file.
pub fn read_from(source: impl Read) -> Result<String> {
    let mut text = String::new();
    for_each_block(source, |block| text += block).map(|()| text)
}

/// Like [`read`], for a grid or a mesh.
pub(crate) fn read_long(path: &Path) -> Result<Text> {
    source::open(path).map_err(unreadable).and_then(read_long_from).map_err(|error| error.in_file(path))
}

pub(crate) fn read_long_from(source: impl Read) -> Result<Text> {
    let mut text = Text::default();
    for_each_block(source, |block| text.push_str(block)).map(|()| text)
}

fn for_each_block(mut source: impl Read, mut take: impl FnMut(&str)) -> Result<()> {
    let mut read = |count: usize| -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count);
        source.by_ref().take(count as u64).read_to_end(&mut bytes).map_err(unreadable).and(Ok(bytes))
    };
    // Decided before the rest is read, so that a huge binary file is refused at once.
    let (mut wanted, mut bytes) = (PROBE_BYTES, read(PROBE_BYTES)?);
    let (mut decoder, mut pending, mut line) = (utf16_encoding(&bytes)?.map(Encoding::new_decoder), Vec::new(), 1);
    loop {
        let is_last = bytes.len() < wanted;
        if let Some(decoder) = &mut decoder {
            let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
            _ = decoder.decode_to_string(&bytes, &mut text, is_last);
            bytes = text.into_bytes();
        }
        pending.append(&mut bytes);
        // The last block must have any mark of the file's end.
        let before_end = &pending[..pending.trim_ascii_end().len()];
        let end = if is_last { pending.len() } else { memchr::memrchr(b'\n', before_end).map_or(0, |at| at + 1) };
        let rest = pending.split_off(end);
        let block = String::from_utf8(std::mem::replace(&mut pending, rest));
        let block = normalise(block.unwrap_or_else(|error| decode_legacy(error.as_bytes())), line, is_last)?;
        take(&block);
        if is_last {
            return Ok(());
        }
        line += count(block.as_bytes(), b'\n');
        // A long line is searched again only once it has doubled.
        wanted = BLOCK_BYTES.max(pending.len());
        bytes = read(wanted)?;
    }
}

/// How often a byte occurs in a text of any length.
pub(crate) fn count(text: &[u8], byte: u8) -> usize {
    windows(text).map(|window| memchr::memchr_iter(byte, window).count()).sum()
}

pub(super) fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::input("no such file"),
        io::ErrorKind::IsADirectory => Error::input("this is a folder, not a file"),
        _ => error.downcast().unwrap_or_else(|error| Error::input(format!("cannot be read: {error}"))),
    }
}

/// The byte order if `start` begins UTF-16 text, `None` for 8-bit text, an error for anything else.
pub(super) fn utf16_encoding(start: &[u8]) -> Result<Option<&'static Encoding>> {
    if let Some(kind) = source::foreign::binary_format(start) {
        return Err(Error::input(format!("this is {kind}, which is not read here; give a text file")));
    }
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(Error::input("this is UTF-32 text; save it as UTF-8"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Ok((encoding != encoding_rs::UTF_8).then_some(encoding));
    }
    let mostly = |pattern: fn(&[u8]) -> bool| 4 * start.chunks_exact(2).filter(|p| pattern(p)).count() > start.len();
    if mostly(|pair| pair[0] != 0 && pair[1] == 0) {
        Ok(Some(UTF_16LE))
    } else if mostly(|pair| pair[0] == 0 && pair[1] != 0) {
        Ok(Some(UTF_16BE))
    } else if start.contains(&0) {
        Err(Error::input("this is a binary file, not text"))
    } else {
        Ok(None)
    }
}

/// Line by line, because files joined from several sources mix encodings.
pub(super) fn decode_legacy(bytes: &[u8]) -> String {
    let decode = |line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into);
    bytes.split_inclusive(|&byte| byte == b'\n').map(decode).collect()
}

/// Of a part of a file that starts on `first_line`, and may be its last.
pub(super) fn normalise(mut text: String, first_line: usize, is_last: bool) -> Result<String> {
    if !text.is_ascii() && text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        // CR CR LF is one line end, written by a program that translated its line ends twice.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if let Some(length) =
        text.trim_end().strip_suffix('\u{1a}').filter(|_| is_last).map(|rest| rest.trim_end_matches('\u{1a}').len())
    {
        text.truncate(length);
    }
    match text.find('\0') {
        Some(at) => {
            Err(Error::input("binary data in a text file").at_line(first_line + text[..at].matches('\n').count()))
        }
        None => Ok(text),
    }
}

/// A finite number as Fortran, C or a word processor writes it: `38172.`, `1.5D+03`, `−4`.
pub fn number(word: &str) -> Option<f64> {
    let respelled = || {
        let word = word.trim();
        word.starts_with(|c: char| !c.is_alphabetic()).then_some(())?;
        word.replace(['D', 'd'], "e").replace(['\u{2212}', '\u{2013}'], "-").parse().ok()
    };
    word.parse().ok().or_else(respelled).filter(|value: &f64| value.is_finite())
}

/// Whether a spreadsheet would take this cell of a CSV file for a formula, and run it.
pub fn is_formula(cell: &str) -> bool {
    let cell = cell.trim_start();
    match cell.as_bytes() {
        [b'=' | b'@', ..] => true,
        [b'+' | b'-', ..] => number(cell).is_none() && !is_value(cell) && cell.contains(char::is_alphanumeric),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "kg/m³\n\n1 2\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [
            "\u{feff}kg/m³\r\n\r\n1 2\r\n\u{1a}".into(),
            "kg/m³\r\r1 2\r".into(),
            "kg/m³\r\r\n\r\r\n1 2\r\r\n".into(),
            b"kg/m\xb3\n\n1 2\n".to_vec(),
            utf16("\u{feff}kg/m³\r\n\r\n1 2\r\n", u16::to_le_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
        ] {
            assert_eq!(read_from(&bytes[..]).unwrap(), clean);
        }
    }

    #[test]
    fn a_text_of_many_blocks_is_decoded_as_a_short_one_is() {
        let clean = "2670 kg/m³\n".repeat(BLOCK_BYTES / 4);
        let saved = clean.replace('\n', "\r\n") + "\u{1a}\r\n";
        let wide: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert!(read_from(saved.as_bytes()).unwrap() == clean && *read_long_from(&wide[..]).unwrap() == clean);
        let message = read_from((clean + "\0").as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with(&format!("line {}: binary", BLOCK_BYTES / 4 + 1)), "{message}");
    }

    #[test]
    fn what_is_not_text_is_named() {
        let folder = tempfile::tempdir().unwrap();
        assert!(read(folder.path()).unwrap_err().to_string().contains("folder"));
        assert!(read(&folder.path().join("a.nd")).unwrap_err().to_string().ends_with("a.nd: no such file"));
        assert!(read_from(&b"CDF\x01"[..]).unwrap_err().to_string().contains("netCDF"));
        assert!(read_from(io::repeat(0)).unwrap_err().to_string().contains("binary"));
    }

    #[test]
    fn numbers_in_every_spelling() {
        for (word, value) in [("38172.", 38172.0), ("1.5D+03", 1500.0), ("−4", -4.0), (" +.5 ", 0.5), ("0500", 500.0)]
        {
            assert_eq!(number(word), Some(value));
        }
        for word in ["", "nan", "inf", "1e999", "1,5", "3d", "d3"] {
            assert_eq!(number(word), None, "{word}");
        }
    }
}
