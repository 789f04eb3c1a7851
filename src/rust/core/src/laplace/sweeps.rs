//! The passes over the rows that feed a factorisation and read its inverse.
//!
//! Safety of the unchecked reads: [`System`] makes every term's column, place and row valid, each
//! workspace array has the length that the system gives it, and a kernel's slots index its column.

use super::system::{Incidence, System, Term};
use crate::linalg::{Sink, Source};
use crate::simd::Lanes;

/// The matrix `G`, with the coefficients of the current hyperparameters.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a, V> {
    pub system: &'a System<'a>,
    pub table: &'a [V],
}

#[inline(always)]
fn read<T: Copy>(values: &[T], index: u32) -> T {
    debug_assert!((index as usize) < values.len());
    // SAFETY: see the module's comment.
    unsafe { *values.get_unchecked(index as usize) }
}

#[inline(always)]
fn cell<T>(values: &mut [T], index: u32) -> &mut T {
    debug_assert!((index as usize) < values.len());
    // SAFETY: see the module's comment.
    unsafe { values.get_unchecked_mut(index as usize) }
}

impl<V: Lanes> Matrix<'_, V> {
    #[inline(always)]
    fn term(&self, index: u32) -> (Term, V) {
        let term = read(&self.system.rows.items, index);
        (term, read(self.table, term.place))
    }

    /// `g'x` for one row, without its offset.
    #[inline(always)]
    pub fn row_times(&self, row: usize, x: &[V]) -> V {
        let mut sum = V::zero();
        for term in self.system.rows.get(row) {
            sum += read(self.table, term.place) * read(x, term.column);
        }
        sum
    }

    /// Entry `j` of `G'values`, over the weighted rows.
    #[inline(always)]
    pub fn column_times(&self, j: usize, values: &[V]) -> V {
        let mut sum = V::zero();
        for incidence in self.system.weighted_incidences.get(j) {
            sum += self.term(incidence.first).1 * read(values, incidence.row);
        }
        sum
    }

    /// For a row's coefficient `g` in this column and the inverse `S`: `g`, and the sum over the
    /// row's later columns `i` of `g_i S[i, j]`.
    #[inline(always)]
    fn later_covariance(&self, incidence: &Incidence, slots: &[u32], column: &[V]) -> (V, V) {
        let mut sum = V::zero();
        for index in incidence.first + 1..incidence.end {
            let (term, coefficient) = self.term(index);
            sum += coefficient * read(column, read(slots, term.column));
        }
        (self.term(incidence.first).1, sum)
    }
}

/// The Newton system `[G'WG C'; C 0] step = [G'slopes; 0]`.
pub(super) struct Assembly<'a, V> {
    pub matrix: Matrix<'a, V>,
    pub weights: &'a [V],
    pub slopes: &'a [V],
}

impl<V: Lanes> Source<V> for Assembly<'_, V> {
    #[inline(always)]
    fn column(&mut self, j: usize, slots: &[u32], column: &mut [V]) -> V {
        let system = self.matrix.system;
        let (mut diagonal, mut right) = (V::zero(), V::zero());
        for incidence in system.weighted_incidences.get(j) {
            let own = self.matrix.term(incidence.first).1;
            let weighted = own * read(self.weights, incidence.row);
            diagonal += weighted * own;
            right += own * read(self.slopes, incidence.row);
            for index in incidence.first + 1..incidence.end {
                let (term, coefficient) = self.matrix.term(index);
                *cell(column, read(slots, term.column)) += weighted * coefficient;
            }
        }
        column[slots[j] as usize] += diagonal;
        if !system.border.items.is_empty() {
            for &(i, value) in system.border.get(j) {
                column[slots[i as usize] as usize] += V::splat(value);
            }
        }
        right
    }
}

/// The variance inflation `H[j, j] S[j, j]` of the columns. Its total, times the rounding error
/// of one operation, bounds the error of the log determinant.
#[derive(Clone, Copy)]
pub(super) struct Inflation<V> {
    pub total: V,
    pub largest: V,
    pub largest_column: V,
}

/// Adds up the variance `g'Sg` of each row.
pub(super) struct Variances<'a, V> {
    pub matrix: Matrix<'a, V>,
    pub weights: &'a [V],
    /// Zero on entry. Rows without weight are skipped unless it is long enough to hold them.
    pub variances: &'a mut [V],
    /// Receives the derivative of `-log|G'WG| / 2` in each coefficient of a row that varies.
    pub adjoints: &'a mut [V],
    pub inflation: Inflation<V>,
}

impl<V: Lanes> Sink<V> for Variances<'_, V> {
    #[inline(always)]
    fn column(&mut self, j: usize, slots: &[u32], column: &[V]) {
        let system = self.matrix.system;
        let own_variance = column[slots[j] as usize];
        let mut inflation = V::zero();
        for incidence in system.weighted_incidences.get(j) {
            let (own, later) = self.matrix.later_covariance(incidence, slots, column);
            let (weight, covariance) = (read(self.weights, incidence.row), own * own_variance + later);
            *cell(self.variances, incidence.row) += own * (covariance + later);
            inflation += weight * own * own;
            if read(&system.row_varies, incidence.row) {
                *cell(self.adjoints, self.matrix.term(incidence.first).0.place) -= weight * covariance;
                for index in incidence.first + 1..incidence.end {
                    let term = self.matrix.term(index).0;
                    *cell(self.adjoints, term.place) -= weight * own * read(column, read(slots, term.column));
                }
            }
        }
        if self.variances.len() > system.weighted {
            for incidence in system.other_incidences.get(j) {
                let (own, later) = self.matrix.later_covariance(incidence, slots, column);
                self.variances[incidence.row as usize] += own * (own * own_variance + later + later);
            }
        }
        let (inflation, so_far) = ((inflation * own_variance).abs(), self.inflation);
        self.inflation = Inflation {
            total: so_far.total + inflation,
            largest: so_far.largest.max(inflation),
            largest_column: so_far.largest.if_less(inflation, V::splat(j as f64), so_far.largest_column),
        };
    }
}
