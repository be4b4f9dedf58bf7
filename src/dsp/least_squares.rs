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

    /// The number of columns that were kept.
    pub(crate) fn rank(&self) -> usize {
        self.lower.iter().step_by(self.size + 1).filter(|entry| entry.re > 0.0).count()
    }

    /// The determinant of A. It is infinite if a column was left out.
    pub(crate) fn determinant(&self) -> f64 {
        self.lower.iter().step_by(self.size + 1).map(|entry| entry.re.powi(-2)).product()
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
        self.back_substitute(values);
    }

    /// Replaces b with L⁻ᴴ·b.
    pub(crate) fn back_substitute(&self, values: &mut [Complex64]) {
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

    /// Adds the equation Σ value·x(column) = `target`. A column may appear more than once.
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
    /// The least-squares estimate of x.
    pub(crate) values: Vec<Complex64>,
    pub(crate) factor: Cholesky,
    /// The energy of the targets that the fit explains.
    pub(crate) explained: f64,
}

/// Solves A·x = b by the generalised conjugate residual method, for an A that is known only by its products.
///
/// It stops when the residual's energy has fallen to a `share` of b's, or after so many `steps`.
pub(crate) fn solve_iteratively(
    product: &mut dyn FnMut(&[Complex64]) -> Vec<Complex64>,
    mut residual: Vec<Complex64>,
    share: f64,
    steps: usize,
) -> Vec<Complex64> {
    let dot = |one: &[Complex64], other: &[Complex64]| -> Complex64 {
        one.iter().zip(other).map(|(one, other)| one.conj() * other).sum()
    };
    let add = |sums: &mut [Complex64], gain: Complex64, values: &[Complex64]| {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += gain * value);
    };
    let (mut solution, enough) = (vec![Complex64::ZERO; residual.len()], share * dot(&residual, &residual).re);
    // Each direction, its product with A, which is orthogonal to the others, and that product's energy.
    let mut earlier: Vec<(Vec<Complex64>, Vec<Complex64>, f64)> = Vec::new();
    while earlier.len() < steps && dot(&residual, &residual).re > enough {
        let (mut direction, mut image) = (residual.clone(), product(&residual));
        for (other, other_image, energy) in &earlier {
            let overlap = dot(other_image, &image) / energy;
            add(&mut direction, -overlap, other);
            add(&mut image, -overlap, other_image);
        }
        // Where A is singular, nothing may be left but rounding.
        let energy = dot(&image, &image).re;
        if !(1e-10 * dot(&direction, &direction).re..f64::INFINITY).contains(&energy) || energy == 0.0 {
            break;
        }
        let step = dot(&image, &residual) / energy;
        add(&mut solution, step, &direction);
        add(&mut residual, -step, &image);
        earlier.push((direction, image, energy));
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(values: &[Complex64], expected: &[Complex64]) {
        let is_near = values.iter().zip(expected).all(|(value, expected)| (value - expected).norm() < 1e-9);
        assert!(is_near && values.len() == expected.len(), "{values:?}, not {expected:?}");
    }

    #[test]
    fn hermitian_system_is_solved_from_its_lower_half() {
        // A = L·Lᴴ with L = [[2, 0], [j, 3]], and b = A·(1, j).
        let (one, j) = (Complex64::ONE, Complex64::I);
        let factor = Cholesky::new(vec![4.0 * one, f64::NAN.into(), 2.0 * j, 10.0 * one], 2);
        let [mut whitened, mut solved] = [[6.0 * one, 12.0 * j]; 2];
        factor.whiten(&mut whitened);
        factor.solve(&mut solved);
        assert_near(&whitened, &[3.0 * one, 3.0 * j]);
        assert_near(&solved, &[one, j]);
    }

    #[test]
    fn line_through_four_points_is_the_regression_line() {
        let mut fit = LeastSquares::new(2);
        for (x, y) in [(1.0, 6.0), (2.0, 5.0), (3.0, 7.0), (4.0, 10.0)] {
            fit.add(&[(0, Complex64::ONE), (1, Complex64::I * x)], y.into());
        }
        let solution = fit.solve();
        // y = 3.5 + 1.4·x leaves 4.2 of the energy of 210.
        assert_near(&solution.values, &[3.5.into(), -1.4 * Complex64::I]);
        assert_near(&[solution.explained.into()], &[205.8.into()]);
    }

    #[test]
    fn dependent_and_unused_columns_are_dropped() {
        let mut fit = LeastSquares::new(4);
        for x in [1.0, 2.0, 5.0].map(Complex64::from) {
            fit.add(&[(0, x), (1, 2.0 * x), (3, Complex64::ONE)], 3.0 * x + 1.0);
        }
        let solution = fit.solve();
        assert_eq!(solution.factor.rank(), 2);
        assert_near(&solution.values, &[3.0, 0.0, 0.0, 1.0].map(Complex64::from));
    }

    #[test]
    fn iteration_solves_a_nearly_singular_system_and_bears_a_singular_one() {
        let (one, j) = (Complex64::ONE, Complex64::I);
        let with = |overlap: f64| move |x: &[Complex64]| vec![x[0] + overlap * j * x[1], x[1] - overlap * j * x[0]];
        let x = [2.0 * one, 1.0 - j];
        assert_near(&solve_iteratively(&mut with(0.99), with(0.99)(&x), 1e-24, 2), &x);
        let solution = solve_iteratively(&mut with(1.0), with(1.0)(&x), 0.0, 10);
        assert_near(&with(1.0)(&solution), &with(1.0)(&x));
    }

    #[test]
    fn entries_for_one_column_add_up() {
        let mut fit = LeastSquares::new(1);
        fit.add(&[(0, 1.0.into()), (0, 3.0.into())], 8.0.into());
        assert_near(&fit.solve().values, &[2.0.into()]);
    }
}
