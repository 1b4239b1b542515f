//! How a file spells its text, so that what an edit has not touched is saved to the byte.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::files::encoding_of;

#[derive(Clone)]
pub struct Spelling {
    encoding: &'static Encoding,
    /// The byte-order marks before the text, and the Ctrl-Z after it.
    before: String,
    after: String,
    /// A line end that TOML does not know, and which stands for every `\n`.
    odd_line_end: Option<&'static str>,
}

impl Spelling {
    /// Also returns the text, in which `\r\n` is kept.
    pub fn of(bytes: &[u8]) -> (Self, String) {
        let encoding = encoding_of(bytes);
        let whole = encoding.decode_without_bom_handling(bytes).0;
        let rest = whole.trim_start_matches('\u{feff}');
        let text = rest.trim_end_matches('\u{1a}');
        let is_odd = |end: &&str| if *end == "\r" { !text.contains('\n') } else { text.contains(end) };
        let odd_line_end = ["\r\r\n", "\r"].into_iter().filter(|_| text.contains('\r')).find(is_odd);
        let (before, after) = (whole[..whole.len() - rest.len()].into(), rest[text.len()..].into());
        let text = odd_line_end.map_or(text.into(), |end| text.replace(end, "\n"));
        (Self { encoding, before, after, odd_line_end }, text)
    }

    pub fn spell(&self, text: &str) -> Vec<u8> {
        let text = self.odd_line_end.map_or(text.into(), |end| text.replace('\n', end));
        let whole = [self.before.as_str(), &text, &self.after].concat();
        match self.encoding {
            own if own == UTF_16LE => whole.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            own if own == UTF_16BE => whole.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            own => own.encode(&whole).0.into_owned(),
        }
    }
}

impl Default for Spelling {
    fn default() -> Self {
        Self { encoding: UTF_8, before: String::new(), after: String::new(), odd_line_end: None }
    }
}
