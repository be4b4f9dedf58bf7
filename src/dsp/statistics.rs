//! Detection thresholds, and small estimators.

/// A measured value, and its standard deviation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) sigma: f64,
}

impl Estimate {
    /// The same in another unit.
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, sigma: self.sigma * factor.abs() }
    }
}

/// The level that a sum of `terms` powers of unit Gaussian noise exceeds with this probability.
pub(crate) fn threshold(terms: usize, probability: f64) -> f64 {
    // The tail is exp(−t)·Σ t^i/i! over i < terms. Its logarithm is concave, so Newton's method converges from above.
    let ln_factorial: f64 = (2..terms).map(|i| (i as f64).ln()).sum();
    (0..8).fold(2.0 * (terms as f64 - probability.ln()), |t, _| {
        let over_last_term = (1..terms).fold(1.0, |sum, i| 1.0 + sum * i as f64 / t);
        let ln_tail = terms.saturating_sub(1) as f64 * t.ln() - ln_factorial - t + over_last_term.ln();
        t + over_last_term * (ln_tail - probability.ln())
    })
}

/// The median; of an even count, the higher of the two middle values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Where the parabola through three evenly spaced values peaks, in steps from the middle one, and how high.
pub(crate) fn vertex([before, middle, after]: [f64; 3]) -> (f64, f64) {
    let curvature = 2.0 * middle - before - after;
    let offset = if curvature > 0.0 { (0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 };
    (offset, middle + 0.25 * (after - before) * offset)
}

#[cfg(test)]
mod tests {
    #[test]
    fn thresholds_are_half_the_chi_square_quantiles() {
        for (terms, probability, quantile) in
            [(1, 0.01, 9.210), (8, 0.001, 39.252), (40, 0.001, 124.839), (500, 0.001, 1143.917)]
        {
            assert!((2.0 * super::threshold(terms, probability) - quantile).abs() < 0.01, "{terms}");
        }
    }
}
