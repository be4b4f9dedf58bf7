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

    /// The columns that were kept.
    pub(crate) fn rank(&self) -> usize {
        self.lower.iter().step_by(self.size + 1).filter(|entry| entry.re > 0.0).count()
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

/// The normal equations of a least-squares fit, gathered row by row.
#[derive(Clone)]
pub(crate) struct LeastSquares {
    gram: Vec<Complex64>,
    targets: Vec<Complex64>,
}

impl LeastSquares {
    pub(crate) fn new(columns: usize) -> Self {
        Self { gram: vec![Complex64::ZERO; columns * columns], targets: vec![Complex64::ZERO; columns] }
    }

    /// Asks that Σ value·x(column) be `target`. A column may come more than once.
    pub(crate) fn add(&mut self, row: &[(usize, Complex64)], target: Complex64) {
        let size = self.targets.len();
        for &(column, value) in row {
            let (value, line) = (value.conj(), &mut self.gram[column * size..][..=column]);
            self.targets[column] += value * target;
            for (other, factor) in row {
                if let Some(entry) = line.get_mut(*other) {
                    *entry += value * factor;
                }
            }
        }
    }

    pub(crate) fn solve(self) -> Solution {
        let (factor, mut values) = (Cholesky::new(self.gram, self.targets.len()), self.targets.clone());
        factor.solve(&mut values);
        let explained = values.iter().zip(&self.targets).map(|(value, target)| (value.conj() * target).re).sum();
        Solution { values, factor, explained }
    }
}

/// The result of [`LeastSquares`].
#[derive(Clone)]
pub(crate) struct Solution {
    /// The best x.
    pub(crate) values: Vec<Complex64>,
    pub(crate) factor: Cholesky,
    /// The energy of the targets that it accounts for.
    pub(crate) explained: f64,
}
