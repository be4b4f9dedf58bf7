//! Text for Verilog's `$readmemh`: a word for each sample, with I in its upper digits and Q in its lower.

use num_complex::Complex32;

pub(in crate::io::recording) fn line_len(bits: u32) -> usize {
    2 * bits.div_ceil(4) as usize + 1
}

/// Each part is rounded, saturates at ±(2^(bits − 1) − 1), and is padded with zeros to whole digits.
pub(in crate::io::recording) fn encode(samples: &[Complex32], bits: u32, text: &mut Vec<u8>) {
    let full_scale = ((1u64 << (bits - 1)) - 1) as f64;
    text.clear();
    for sample in samples {
        for part in [sample.re, sample.im] {
            let word = (f64::from(part.clamp(-1.0, 1.0)) * full_scale).round_ties_even() as i64 & ((1 << bits) - 1);
            text.extend(
                (0..bits.div_ceil(4)).rev().map(|digit| b"0123456789abcdef"[(word >> (4 * digit)) as usize & 15]),
            );
        }
        text.push(b'\n');
    }
}

/// Whether a file starts like such text, and so is no raw file.
pub(in crate::io::recording) fn is_text(start: &[u8]) -> bool {
    start.contains(&b'\n') && start.iter().all(|byte| byte.is_ascii_hexdigit() || byte.is_ascii_whitespace())
}
