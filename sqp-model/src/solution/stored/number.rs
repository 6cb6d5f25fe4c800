//! A float that survives any format.
//!
//! JSON has no infinities or NaNs, and its readers may miss the last bit of a number: serde_json
//! does unless a feature is on. So a format for people gets text, which is parsed here.

use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The bits of the NaN that is written without them.
const PLAIN_NAN: u64 = 0x7ff8_0000_0000_0000;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Number(pub(super) f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.to_bits() {
            bits if !serializer.is_human_readable() => serializer.serialize_u64(bits),
            PLAIN_NAN => serializer.serialize_str("NaN"),
            bits if self.0.is_nan() => serializer.collect_str(&format_args!("NaN:{bits:016x}")),
            _ => serializer.collect_str(&format_args!("{:?}", self.0)),
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match deserializer.is_human_readable() {
            true => deserializer.deserialize_str(Text),
            false => u64::deserialize(deserializer).map(|bits| Self(f64::from_bits(bits))),
        }
    }
}

struct Text;

impl Visitor<'_> for Text {
    type Value = Number;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a stored solution's number in quotes, such as "1.5", "-inf" or "NaN""#)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
        let value = match text.strip_prefix("NaN:") {
            Some(bits) => u64::from_str_radix(bits, 16).ok().map(f64::from_bits),
            None if text == "NaN" => Some(f64::from_bits(PLAIN_NAN)),
            None => text.parse().ok(),
        };
        (value.map(Number)).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}
