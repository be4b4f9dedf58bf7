//! Small least-squares problems.

use num_complex::Complex64;

/// The factor L of a Hermitian matrix A = L·Lᴴ. Columns that repeat earlier ones are left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cholesky {
    size: usize,
    /// By rows. The diagonal holds reciprocals, and 0 for a column that is left out.
    lower: Vec<Complex64>,
}

impl Cholesky {
    /// Reads only the lower half of `matrix`, which is stored by rows.
    pub(crate) fn new(mut matrix: Vec<Complex64>, size: usize) -> Self {
        for row in 0..size {
            for column in 0..=row {
                let own = matrix[row * size + column];
                let shared: Complex64 =
                    (0..column).map(|k| matrix[row * size + k] * matrix[column * size + k].conj()).sum();
                matrix[row * size + column] = match own - shared {
                    rest if column < row => rest * matrix[column * size + column].re,
                    rest if rest.re > 1e-6 * own.re => rest.re.sqrt().recip().into(),
                    _ => Complex64::ZERO,
                };
            }
        }
        Self { size, lower: matrix }
    }

    /// Replaces b with L⁻¹·b, whose squared length is bᴴ·A⁻¹·b.
    pub(crate) fn whiten(&self, values: &mut [Complex64]) {
        for row in 0..self.size {
            let line = &self.lower[row * self.size..];
            let known: Complex64 = line.iter().zip(&values[..row]).map(|(entry, value)| entry * value).sum();
            values[row] = (values[row] - known) * line[row].re;
        }
    }

    /// Replaces b with A⁻¹·b.
    pub(crate) fn solve(&self, values: &mut [Complex64]) {
        self.whiten(values);
        for row in (0..self.size).rev() {
            let known: Complex64 =
                (row + 1..self.size).map(|k| self.lower[k * self.size + row].conj() * values[k]).sum();
            values[row] = (values[row] - known) * self.lower[row * self.size + row].re;
        }
    }
}
