//! A checksum of the stored values, which is the same in every format and on every platform.
//!
//! A changed digit leaves a well-formed file, which would otherwise pass for a checked optimum.

use super::number::Number;

/// The constants of the 64-bit FNV-1a hash.
const OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
const PRIME: u64 = 0x0100_0000_01b3;

pub(super) trait Summed {
    fn add_to(&self, sum: &mut u64);
}

/// Sixteen hexadecimal digits, as many readers of JSON would round an integer of that size.
pub(super) fn of(contents: &impl Summed, steps: Option<&impl Summed>) -> String {
    let mut sum = OFFSET;
    contents.add_to(&mut sum);
    if let Some(steps) = steps {
        steps.add_to(&mut sum);
    }
    format!("{sum:016x}")
}

fn add_bytes(bytes: &[u8], sum: &mut u64) {
    for &byte in bytes {
        *sum = (*sum ^ u64::from(byte)).wrapping_mul(PRIME);
    }
}

impl Summed for u64 {
    fn add_to(&self, sum: &mut u64) {
        add_bytes(&self.to_le_bytes(), sum);
    }
}

impl Summed for usize {
    fn add_to(&self, sum: &mut u64) {
        (*self as u64).add_to(sum);
    }
}

impl Summed for bool {
    fn add_to(&self, sum: &mut u64) {
        u64::from(*self).add_to(sum);
    }
}

impl Summed for Number {
    fn add_to(&self, sum: &mut u64) {
        self.0.to_bits().add_to(sum);
    }
}

impl Summed for String {
    fn add_to(&self, sum: &mut u64) {
        self.len().add_to(sum);
        add_bytes(self.as_bytes(), sum);
    }
}

impl<T: Summed> Summed for Vec<T> {
    fn add_to(&self, sum: &mut u64) {
        self.len().add_to(sum);
        self.iter().for_each(|item| item.add_to(sum));
    }
}

impl<T: Summed> Summed for Option<T> {
    fn add_to(&self, sum: &mut u64) {
        self.is_some().add_to(sum);
        self.iter().for_each(|item| item.add_to(sum));
    }
}
