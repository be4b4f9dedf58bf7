//! Complex numbers side by side, with their real parts in one vector and their imaginary parts in another.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex32;

/// What the transform needs of a processor's vector of 4 or 16 floats.
pub(super) trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    const LANES: usize;

    /// Does `work` in a function that may use the vector's instructions. Without optimisation, one function for a whole
    /// transform would need megabytes of stack.
    fn stage(work: impl FnOnce());
    fn splat(value: f32) -> Self;
    /// The first `LANES` values.
    fn load(values: &[Complex32]) -> Lanes<Self>;
    fn store(lanes: Lanes<Self>, values: &mut [Complex32]);
    /// `self + a * b`.
    fn plus_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn minus_product(self, a: Self, b: Self) -> Self;
    /// Transposes each square of 4 by 4 floats.
    fn transpose_floats(rows: [Self; 4]) -> [Self; 4];
    /// Transposes the square of 4 by 4 quarters of a vector.
    fn transpose_quarters(rows: [Self; 4]) -> [Self; 4];
}

/// A complex number in each lane. Unlike interleaved parts, these multiply without a shuffle.
#[derive(Clone, Copy)]
pub(super) struct Lanes<V> {
    pub(super) re: V,
    pub(super) im: V,
}

impl<V: Vector> Lanes<V> {
    #[inline(always)]
    pub(super) fn splat(value: Complex32) -> Self {
        Self { re: V::splat(value.re), im: V::splat(value.im) }
    }

    /// With the parts exchanged, if asked. Doing so before and after an inverse transform makes it a forward one.
    #[inline(always)]
    pub(super) fn exchanged(self, is_asked: bool) -> Self {
        if is_asked { Self { re: self.im, im: self.re } } else { self }
    }

    /// `self + factor * other`.
    #[inline(always)]
    pub(super) fn plus(self, factor: f32, other: Self) -> Self {
        let factor = V::splat(factor);
        Self { re: self.re.plus_product(factor, other.re), im: self.im.plus_product(factor, other.im) }
    }

    /// `self ± other`.
    #[inline(always)]
    pub(super) fn plus_minus(self, other: Self) -> [Self; 2] {
        let Self { re, im } = self;
        [Self { re: re + other.re, im: im + other.im }, Self { re: re - other.re, im: im - other.im }]
    }

    /// `self ± j * other`.
    #[inline(always)]
    pub(super) fn plus_minus_j(self, other: Self) -> [Self; 2] {
        let Self { re, im } = self;
        [Self { re: re - other.im, im: im + other.re }, Self { re: re + other.im, im: im - other.re }]
    }

    /// `self ± j * factor * other`.
    #[inline(always)]
    pub(super) fn plus_minus_j_times(self, factor: f32, other: Self) -> [Self; 2] {
        let (Self { re, im }, factor) = (self, V::splat(factor));
        [
            Self { re: re.minus_product(factor, other.im), im: im.plus_product(factor, other.re) },
            Self { re: re.plus_product(factor, other.im), im: im.minus_product(factor, other.re) },
        ]
    }

    /// Does one of the transposes of [`Vector`] to both parts.
    #[inline(always)]
    pub(super) fn transpose([a, b, c, d]: [Self; 4], how: impl Fn([V; 4]) -> [V; 4]) -> [Self; 4] {
        let (re, im) = (how([a.re, b.re, c.re, d.re]), how([a.im, b.im, c.im, d.im]));
        let row = |row: usize| Self { re: re[row], im: im[row] };
        [row(0), row(1), row(2), row(3)]
    }
}

impl<V: Vector> Add for Lanes<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> Mul for Lanes<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).minus_product(self.im, other.im),
            im: (self.re * other.im).plus_product(self.im, other.re),
        }
    }
}
