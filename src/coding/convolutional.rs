//! The tail-biting convolutional code (5.1.3.1) and its rate matching (5.1.4.2), for blocks of any length.

use multiversion::multiversion;

/// G_0, G_1 and G_2. Bit 6 taps the newest input.
const GENERATORS: [usize; 3] = [0o133, 0o171, 0o165];
/// The inter-column permutation of table 5.1.4-2.
const COLUMNS: [usize; 32] = [
    1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31, 0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14,
    30,
];
/// The trellis steps that the decoder runs before and after a block: about six constraint lengths.
const MARGIN: usize = 40;

/// For each register, whose bit d is the input of d steps ago: the outputs, with d^(i) in bit i.
const OUTPUTS: [u8; 128] = {
    let (mut outputs, mut entry) = ([0; 128], 0);
    while entry < 3 * 128 {
        let (register, stream) = (entry / 3, entry % 3);
        let taps = GENERATORS[stream].reverse_bits() >> (usize::BITS - 7);
        outputs[register] |= ((register & taps).count_ones() as u8 % 2) << stream;
        entry += 1;
    }
    outputs
};

/// For each stream and butterfly j, the sign of the branch from state j to state 2j.
///
/// Every generator taps both ends of the register, so the branch from j + 32 to 2j + 1 has the same, and the other two
/// the opposite.
const SIGNS: [[f32; 32]; 3] = {
    let (mut signs, mut entry) = ([[0.0; 32]; 3], 0);
    while entry < 3 * 32 {
        let (j, stream) = (entry / 3, entry % 3);
        signs[stream][j] = if OUTPUTS[2 * j] >> stream & 1 == 1 { -1.0 } else { 1.0 };
        entry += 1;
    }
    signs
};

/// d^(0), d^(1) and d^(2) for each input bit.
pub fn encode(bits: &[bool]) -> Vec<[bool; 3]> {
    let shift = |register: usize, &bit: &bool| (register << 1 | usize::from(bit)) % 128;
    // The register starts with the last six bits. A shorter block repeats to fill it.
    let mut register = bits.iter().rev().cycle().take(6).zip(0..).map(|(&bit, age)| usize::from(bit) << age).sum();
    let step = |bit| {
        register = shift(register, bit);
        [0, 1, 2].map(|stream| OUTPUTS[register] >> stream & 1 == 1)
    };
    bits.iter().map(step).collect()
}

/// The inputs of the sub-block interleaver in the order of its output, without the dummy ones.
pub(crate) fn interleaver(len: usize) -> impl Iterator<Item = usize> + Clone {
    let padded = len.next_multiple_of(32);
    let column = move |first: usize| (first..padded).step_by(32).filter_map(move |at| at.checked_sub(padded - len));
    COLUMNS.into_iter().flat_map(column)
}

/// (k, stream) of each bit in the circular buffer for a block of `len` bits, without the dummy bits.
fn circular_buffer(len: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..3).flat_map(move |stream| interleaver(len).map(move |k| (k, stream)))
}

/// The `len` bits to send, E: the circular buffer, punctured or repeated. An empty block gives none.
pub fn rate_match(coded: &[[bool; 3]], len: usize) -> Vec<bool> {
    let mut buffer = Vec::with_capacity(3 * coded.len());
    circular_buffer(coded.len()).for_each(|(k, stream)| buffer.push(coded[k][stream]));
    buffer.into_iter().cycle().take(len).collect()
}

/// Undoes [`rate_match`] for a block of `len` bits. Repeated soft bits add up, and punctured ones are 0.
pub fn rate_recover(soft: &[f32], len: usize) -> Vec<[f32; 3]> {
    let mut coded = vec![[0.0; 3]; len];
    circular_buffer(len).cycle().zip(soft).for_each(|((k, stream), value)| coded[k][stream] += value);
    coded
}

/// The likeliest block, by the wrap-around Viterbi algorithm.
///
/// The starting state is unknown, so the trellis is extended circularly at both ends, and the middle is kept.
pub fn decode(soft: &[[f32; 3]]) -> Vec<bool> {
    let len = soft.len();
    if len == 0 {
        return Vec::new();
    }
    let mut decisions = vec![[[false; 32]; 2]; len + 2 * MARGIN];
    let metrics = add_compare_select(soft, (len - MARGIN % len) % len, &mut decisions);
    let mut state = (0..64).max_by(|&one, &other| metrics[one].total_cmp(&metrics[other])).unwrap_or(0);
    let mut bits = vec![false; len + MARGIN];
    for (bit, decision) in bits.iter_mut().zip(&decisions[MARGIN..]).rev() {
        *bit = state & 1 == 1;
        state = state >> 1 | usize::from(decision[state % 2][state / 2]) << 5;
    }
    bits.truncate(len);
    bits
}

/// Runs the trellis round the block from step `first`, and gives the last metrics.
///
/// A decision tells whether the survivor into an even or an odd state comes from the upper half of the states.
#[multiversion(targets("x86_64+avx2"))]
fn add_compare_select(soft: &[[f32; 3]], first: usize, decisions: &mut [[[bool; 32]; 2]]) -> [f32; 64] {
    let mut metrics = [0.0f32; 64];
    for (decision, values) in decisions.iter_mut().zip(soft[first..].iter().chain(soft.iter().cycle())) {
        let mut next = [0.0; 64];
        for j in 0..32 {
            let branch = SIGNS[0][j] * values[0] + SIGNS[1][j] * values[1] + SIGNS[2][j] * values[2];
            for (input, branch) in [branch, -branch].into_iter().enumerate() {
                let (lower, upper) = (metrics[j] + branch, metrics[j + 32] - branch);
                decision[input][j] = upper > lower;
                next[2 * j + input] = if upper > lower { upper } else { lower };
            }
        }
        metrics = next;
    }
    metrics
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_bits(len: usize, rng: &mut fastrand::Rng) -> Vec<bool> {
        (0..len).map(|_| rng.bool()).collect()
    }

    fn soft(bits: &[bool]) -> Vec<f32> {
        bits.iter().map(|&bit| if bit { -1.0 } else { 1.0 }).collect()
    }

    #[test]
    fn impulse_response_is_the_generators_and_wraps_round() {
        let coded = encode(&[false, false, false, false, false, false, false, true, false]);
        let stream = |index: usize| coded.iter().map(|bits| if bits[index] { '1' } else { '0' }).collect::<String>();
        // 1011011, 1111001 and 1110101 (figure 5.1.3-1), from position 7 on.
        assert_eq!([0, 1, 2].map(stream), ["110110010", "110010011", "101010011"]);
    }

    #[test]
    fn interleaver_reads_the_permuted_columns_without_dummy_bits() {
        let order = |len| circular_buffer(len).map(|(k, _)| k).collect::<Vec<_>>();
        // 40 bits fill two rows after 24 dummy bits, and 3 bits fill columns 29 to 31 of one.
        assert_eq!(order(40)[..12], [9, 25, 17, 1, 33, 13, 29, 21, 5, 37, 11, 27]);
        assert_eq!(order(64)[..6], [1, 33, 17, 49, 9, 41]);
        assert_eq!(order(3), [0, 2, 1, 0, 2, 1, 0, 2, 1]);
    }

    #[test]
    fn recovery_adds_repeated_bits_and_erases_punctured_ones() {
        assert_eq!(rate_recover(&[1.0, 2.0], 1), [[1.0, 2.0, 0.0]]);
        assert_eq!(rate_recover(&[1.0, 2.0, 3.0, 4.0], 1), [[5.0, 2.0, 3.0]]);
    }

    #[test]
    fn every_length_decodes_when_punctured_or_repeated() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..100).chain([704]) {
            for sent in [if len < 16 { 3 * len } else { 2 * len }, 7 * len] {
                let bits = random_bits(len, &mut rng);
                let received = soft(&rate_match(&encode(&bits), sent));
                assert_eq!(decode(&rate_recover(&received, len)), bits, "{len} bits in {sent}");
            }
        }
    }

    #[test]
    fn seven_errors_are_corrected_since_the_free_distance_is_fifteen() {
        let mut rng = fastrand::Rng::with_seed(2);
        for trial in 0..200 {
            let bits = random_bits(rng.usize(40..80), &mut rng);
            let mut received = soft(encode(&bits).as_flattened());
            (0..7).for_each(|_| received[rng.usize(..3 * bits.len())] *= -1.0);
            assert_eq!(decode(received.as_chunks().0), bits, "trial {trial}");
        }
    }

    #[test]
    fn many_weak_errors_lose_to_a_few_reliable_bits() {
        let bits = random_bits(40, &mut fastrand::Rng::with_seed(3));
        let mut received = soft(encode(&bits).as_flattened());
        received.iter_mut().step_by(2).for_each(|value| *value *= -0.05);
        assert_eq!(decode(received.as_chunks().0), bits);
    }
}
