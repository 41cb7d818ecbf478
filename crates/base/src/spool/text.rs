//! A text as long as an input.

use super::Spool;

#[derive(Default)]
pub struct Text(Spool<u8>);

impl Text {
    pub fn push_str(&mut self, text: &str) {
        self.0.append(text.as_bytes());
    }

    pub fn into_bytes(self) -> Spool<u8> {
        self.0
    }
}

impl std::ops::Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        // SAFETY: the mapped bytes are whole strings, one after another. To check them again would touch every page.
        unsafe { str::from_utf8_unchecked(&self.0) }
    }
}
