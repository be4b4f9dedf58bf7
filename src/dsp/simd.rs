//! Two loops that need a permutation, which the compiler does not find by itself.
//!
//! Each processes as much as this processor allows, perhaps nothing, and returns the count. The
//! caller's plain loop does the rest, with the same values. The `unsafe` is only the call into code for
//! AVX2 or AVX-512, after checking for it; together they take a tenth off a loaded cell.
#![allow(unsafe_code)]

use num_complex::Complex32;

/// Writes QAM symbols of 2, 4 or 6 bits from `bytes`, starting at bit `first`. Gives their number.
///
/// `points` is the constellation, by its bits.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn qam(bits: usize, bytes: &[u8], first: usize, points: &[Complex32], out: &mut [Complex32]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if matches!(bits, 2 | 4 | 6) && is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has AVX-512.
        return unsafe { x86::wide_qam(bits, bytes, first, points, out) };
    } else if matches!(bits, 2 | 4 | 6) && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { x86::qam(bits, bytes, first, points, out) };
    }
    0
}

/// Adds `values`, times `gain`, to those of `places` whose bit is set in `words`.
///
/// Gives the number of words that it has done, and of the values that they took.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn scatter(values: &[Complex32], gain: f32, words: &[u64], places: &mut [Complex32]) -> (usize, usize) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the processor has both.
        return unsafe { x86::scatter(values, gain, words, places) };
    }
    (0, 0)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use num_complex::Complex32;

    #[target_feature(enable = "avx2")]
    pub(super) fn qam(bits: usize, bytes: &[u8], first: usize, points: &[Complex32], out: &mut [Complex32]) -> usize {
        // An axis has bits 0, 2 and 4 of its part of the word. Moving bit 4 to bit 1 makes them an index.
        let own_bits = 0b10101 & ((1 << bits) - 1);
        let levels: [f32; 8] = std::array::from_fn(|index| points[(index | index << 3) & own_bits].re);
        let shifts: [u32; 8] = std::array::from_fn(|lane| (first + lane / 2 * bits + lane % 2) as u32);
        let (levels, shifts, own_bits) = (cast(levels), cast(shifts), _mm256_set1_epi32(own_bits as i32));
        let mut done = 0;
        for group in out.as_chunks_mut::<4>().0 {
            let Some(word) = bytes[done * bits / 8..].first_chunk() else { break };
            let axes =
                _mm256_and_si256(_mm256_srlv_epi32(_mm256_set1_epi32(i32::from_le_bytes(*word)), shifts), own_bits);
            *group = cast(_mm256_permutevar8x32_ps(levels, _mm256_or_si256(axes, _mm256_srli_epi32::<3>(axes))));
            done += 4;
        }
        done
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn wide_qam(
        bits: usize,
        bytes: &[u8],
        first: usize,
        points: &[Complex32],
        out: &mut [Complex32],
    ) -> usize {
        // Stores that straddle two cache lines take twice as long, so a few symbols go first.
        let mut done = out.as_ptr().align_offset(64) % 8;
        let (Some(early), Some(word)) = (out.get_mut(..done), bytes.first_chunk()) else { return 0 };
        for (index, symbol) in early.iter_mut().enumerate() {
            *symbol = points[(u64::from_le_bytes(*word) >> (first + index * bits)) as usize % (1 << bits)];
        }
        // An axis has bits 0, 2 and 4 of its part of the word, and the table ignores those between.
        let own_bits = 0b10101 & ((1 << bits) - 1);
        let levels: [f32; 32] = std::array::from_fn(|index| points[index & own_bits].re);
        let ([low, high], first) = (cast(levels), first + done * bits);
        let [for_i, for_q]: [[u64; 8]; 2] =
            [0, 33].map(|more| std::array::from_fn(|lane| (first % 8 + lane * bits + more) as u64));
        let words = bytes[first / 8..].windows(8).step_by(bits).filter_map(<[u8]>::first_chunk);
        for (group, word) in out[done..].as_chunks_mut::<8>().0.iter_mut().zip(words) {
            let word = _mm512_set1_epi64(i64::from_le_bytes(*word));
            let [i, q] = [_mm512_rorv_epi64(word, cast(for_i)), _mm512_rorv_epi64(word, cast(for_q))];
            *group = cast(_mm512_permutex2var_ps(low, _mm512_mask_blend_epi32(0xaaaa, i, q), high));
            done += 8;
        }
        done
    }

    /// For each set of four places, the lane that each lane is filled from; negative where there is no place.
    const SOURCES: [[i32; 8]; 16] = {
        let (mut sources, mut entry) = ([[-1; 8]; 16], 0);
        while entry < 16 * 8 {
            let (set, lane) = (entry / 8, entry % 8);
            if set >> (lane / 2) & 1 == 1 {
                sources[set][lane] = 2 * (set & ((1 << (lane / 2)) - 1)).count_ones() as i32 + lane as i32 % 2;
            }
            entry += 1;
        }
        sources
    };

    #[target_feature(enable = "avx2,popcnt")]
    pub(super) fn scatter(values: &[Complex32], gain: f32, words: &[u64], places: &mut [Complex32]) -> (usize, usize) {
        let (gain, mut done, mut taken) = (_mm256_set1_ps(gain), 0, 0);
        for (places, &word) in places.as_chunks_mut::<64>().0.iter_mut().zip(words) {
            // It reads four values at a time, and so beyond those that it takes.
            let Some(values) = values[taken..].first_chunk::<68>() else { break };
            let fours = places.as_chunks_mut::<4>().0;
            if word == u64::MAX {
                for (four, values) in fours.iter_mut().zip(values.as_chunks::<4>().0) {
                    *four = cast(_mm256_add_ps(cast(*four), _mm256_mul_ps(cast(*values), gain)));
                }
            } else if word != 0 {
                for (index, four) in fours.iter_mut().enumerate() {
                    let before = (word & ((1 << (4 * index)) - 1)).count_ones() as usize;
                    let (Some(next), sources) =
                        (values[before..].first_chunk::<4>(), SOURCES[(word >> (4 * index)) as usize % 16])
                    else {
                        break;
                    };
                    let sum = _mm256_add_ps(
                        cast(*four),
                        _mm256_mul_ps(_mm256_permutevar8x32_ps(cast(*next), cast(sources)), gain),
                    );
                    *four = cast(_mm256_blendv_ps(sum, cast(*four), cast(sources)));
                }
            }
            (done, taken) = (done + 1, taken + word.count_ones() as usize);
        }
        (done, taken)
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn symbols_are_those_of_the_constellation() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..400).map(|_| rng.u8(..)).collect();
        for bits in [2, 4, 6] {
            // A square constellation: the even bits pick I, and the odd bits pick Q from the same levels.
            let level = |index: usize| (index & 0b10101) as f32 - 7.5;
            let points: Vec<_> = (0..1 << bits).map(|index| Complex32::new(level(index), level(index >> 1))).collect();
            for first in (0..8).step_by(2) {
                let bit = |n: usize| usize::from(bytes[(first + n) / 8] >> ((first + n) % 8) & 1);
                let expected: Vec<_> =
                    (0..503).map(|m| points[(0..bits).map(|i| bit(bits * m + i) << i).sum::<usize>()]).collect();
                let ways = [
                    (is_x86_feature_detected!("avx2"), x86::qam as unsafe fn(_, _, _, _, &mut _) -> _),
                    (is_x86_feature_detected!("avx512f"), x86::wide_qam),
                ];
                for (start, (_, qam)) in
                    (0..8).flat_map(|start| ways.iter().filter(|way| way.0).map(move |way| (start, way)))
                {
                    let out = &mut [Complex32::ZERO; 511][start..start + 503];
                    // SAFETY: the processor has what it needs.
                    let done = unsafe { qam(bits, &bytes, first, &points, out) };
                    assert!(done > 495, "{done}");
                    assert_eq!(out[..done], expected[..done], "{bits} bits from bit {first}");
                }
            }
        }
    }

    #[test]
    fn scattering_equals_adding_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let words: Vec<u64> = [0, u64::MAX].into_iter().chain((0..20).map(|_| rng.u64(..))).collect();
        let values: Vec<_> = (0..64 * 22).map(|_| Complex32::new(rng.f32(), -rng.f32())).collect();
        let (mut places, mut expected) = (values.clone(), values.clone());
        let (done, taken) = scatter(&values, 0.3, &words, &mut places);
        assert_eq!(done, if is_x86_feature_detected!("avx2") { 22 } else { 0 });
        let set: Vec<usize> = (0..64 * done).filter(|k| words[k / 64] >> (k % 64) & 1 == 1).collect();
        set.iter().zip(&values).for_each(|(&k, value)| expected[k] += value * 0.3);
        assert_eq!((places, taken), (expected, set.len()));
    }
}
