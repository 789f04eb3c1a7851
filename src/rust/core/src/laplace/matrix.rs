//! The sparse matrix `G`, and its products with vectors.
//!
//! The products are the inner loops of an evaluation, so they do not check each index. Instead
//! [`SparseRows::new`] checks every index once, and each product checks the length of its vector.
//! The fields of both types are private to this file, so nothing can undo those checks.

use super::options::KERNELS;
use super::rows::Term;
use crate::linalg::Lists;
use crate::simd::unroll::{Fixed, Length, by_length};
use crate::simd::{Lanes, prefetch};
use std::ops::Range;

/// The pattern of `G`, by row and by column. Its first `weighted` rows are those with a weight.
///
/// Every term's column is below `width`, and its place in the table is below `coefficients`.
pub(super) struct SparseRows {
    /// Each row's terms, by increasing column.
    rows: Lists<Term>,
    /// The weighted rows that use each column, with the places of their coefficients.
    columns: Lists<(u32, u32)>,
    /// The rows that start at each column: the weighted ones, and the others.
    starting: [Lists<u32>; 2],
    weighted: usize,
    width: usize,
    coefficients: usize,
    /// Whether its vectors are too long for the cache.
    long: bool,
}

impl SparseRows {
    /// # Panics
    /// If a term lies outside `width` columns or a table of `coefficients` values.
    pub fn new(rows: Lists<Term>, weighted: usize, width: usize, coefficients: usize) -> Self {
        let inside = |term: &Term| (term.column as usize) < width && (term.place as usize) < coefficients;
        let starting = || {
            let ordered = rows.starts.is_sorted() && rows.starts[rows.count()] as usize == rows.items.len();
            assert!(ordered && rows.items.iter().all(inside), "a term lies outside its matrix");
            [0..weighted, weighted..rows.count()].map(|range| by_first_column(&rows, range, width))
        };
        let (starting, columns) = rayon::join(starting, || by_column(&rows, weighted, width));
        Self { rows, columns, starting, weighted, width, coefficients, long: weighted > KERNELS.prefetched_rows }
    }

    /// The number of rows.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.rows.count()
    }

    /// The number of weighted rows.
    #[inline(always)]
    pub fn weighted(&self) -> usize {
        self.weighted
    }

    /// The number of terms in all the rows.
    pub fn entries(&self) -> usize {
        self.rows.items.len()
    }

    /// The terms of a row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> &[Term] {
        list(&self.rows, row)
    }

    /// The weighted rows that use column `j`, with the places of their coefficients.
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[(u32, u32)] {
        list(&self.columns, j)
    }

    /// The weighted rows whose first column is `j`.
    #[inline(always)]
    pub fn weighted_from(&self, j: usize) -> &[u32] {
        list(&self.starting[0], j)
    }

    /// Prefetches, for a sweep of the columns that is at `j` and moves in this `direction`, the terms of the weighted
    /// rows or the `others` that it will soon meet, and their entries in some `vectors`.
    #[inline(always)]
    pub fn prefetch_rows<V, const N: usize>(&self, j: usize, direction: isize, others: bool, vectors: [&[V]; N]) {
        if !self.long {
            return;
        }
        let (starting, distance) =
            (&self.starting[usize::from(others)], direction * KERNELS.prefetch_distance as isize);
        for k in starting.range(j) {
            let at = |distance: isize| starting.items.get(k.wrapping_add_signed(distance)).map(|&row| row as usize);
            let (Some(far), Some(near)) = (at(distance), at(distance / 2)) else { break };
            prefetch(&self.rows.starts, far);
            prefetch(&self.rows.items, self.rows.starts[near] as usize);
            for vector in vectors {
                prefetch(vector, far);
            }
        }
    }

    /// The other rows whose first column is `j`.
    #[inline(always)]
    pub fn others_from(&self, j: usize) -> &[u32] {
        list(&self.starting[1], j)
    }
}

/// List `i` of some that [`SparseRows::new`] has checked or made, with only `i` checked again.
#[inline(always)]
fn list<T>(lists: &Lists<T>, i: usize) -> &[T] {
    let end = lists.starts[i + 1] as usize;
    // SAFETY: the starts increase, and the last is the number of items.
    unsafe { lists.items.get_unchecked(*lists.starts.get_unchecked(i) as usize..end) }
}

/// The items that a pass through all the lists will reach some time after those of list `i`.
#[inline(always)]
fn ahead<T>(lists: &Lists<T>, i: usize) -> &[T] {
    let (range, distance) = (lists.range(i), 3 * KERNELS.prefetch_distance);
    lists.items.get(range.start + distance..range.end + distance).unwrap_or(&[])
}

/// The sum of the products of the `factors` of some items, which are usually few.
#[inline(always)]
fn sum_products<V: Lanes, T: Copy>(items: &[T], factors: impl Fn(T) -> (V, V)) -> V {
    macro_rules! sum {
        ($items:expr) => {{
            let (mut even, mut odd) = (V::zero(), V::zero());
            for &item in $items {
                let (a, b) = factors(item);
                (even, odd) = (odd, even.plus_product(a, b));
            }
            even + odd
        }};
    }
    by_length!(items.len(), V::UNROLLED / 3, N => sum!(&items[..N]), _ => sum!(items))
}

/// What is done with a row, given its coefficients and its slots in a front. Both have this `length`.
pub(super) trait RowKernel<V> {
    type Output;

    /// # Safety
    /// The kernel's front must hold those slots.
    unsafe fn run(self, length: impl Length, coefficients: &[V], slots: &[u32]) -> Self::Output;
}

/// A row with no terms goes with the first column.
fn by_first_column(rows: &Lists<Term>, range: Range<usize>, columns: usize) -> Lists<u32> {
    let first = |row: usize| rows.get(row).first().map_or(0, |term| term.column as usize);
    Lists::group(columns, range.map(|row| (first(row), row as u32)))
}

/// For each column, those of the first `count` rows that use it, with the places of their coefficients.
fn by_column(rows: &Lists<Term>, count: usize, columns: usize) -> Lists<(u32, u32)> {
    let uses = |row: usize| rows.get(row).iter().map(move |term| (term.column as usize, (row as u32, term.place)));
    Lists::group(columns, (0..count).flat_map(uses))
}

/// `values[index]`, without the check.
///
/// # Safety
/// `index` must be below the length of `values`.
#[inline(always)]
pub(super) unsafe fn read<T: Copy>(values: &[T], index: u32) -> T {
    debug_assert!((index as usize) < values.len());
    // SAFETY: the caller's promise.
    unsafe { *values.get_unchecked(index as usize) }
}

/// Room for the coefficients and the slots of a long row.
pub(super) type Scratch<V> = (Vec<V>, Vec<u32>);

/// The matrix `G`, with the coefficients of the current hyperparameters.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a, V> {
    rows: &'a SparseRows,
    offsets: &'a [f64],
    /// It holds the place of every term.
    table: &'a [V],
}

impl<'a, V: Lanes> Matrix<'a, V> {
    #[inline(always)]
    pub fn new(rows: &'a SparseRows, offsets: &'a [f64], table: &'a [V]) -> Self {
        assert!(table.len() >= rows.coefficients);
        Self { rows, offsets, table }
    }

    /// The values of the coefficients. It is long enough for the place of any term.
    #[inline(always)]
    pub fn table(&self) -> &'a [V] {
        self.table
    }

    /// `g'x` for one row, without its offset.
    #[inline(always)]
    pub fn row_times(&self, row: usize, x: &[V]) -> V {
        assert!(x.len() >= self.rows.width);
        if self.rows.long {
            for term in ahead(&self.rows.rows, row) {
                prefetch(x, term.column as usize);
            }
        }
        // SAFETY: the table holds every place, and `x` every column.
        sum_products(
            self.rows.get(row),
            #[inline(always)]
            |term| unsafe { (read(self.table, term.place), read(x, term.column)) },
        )
    }

    /// The value of one row at `x`, with its offset.
    #[inline(always)]
    pub fn value(&self, row: usize, x: &[V]) -> V {
        V::splat(self.offsets[row]) + self.row_times(row, x)
    }

    /// Entry `j` of `G'values`, over the weighted rows.
    #[inline(always)]
    pub fn column_times(&self, j: usize, values: &[V]) -> V {
        assert!(values.len() >= self.rows.weighted);
        if self.rows.long {
            for &(row, _) in ahead(&self.rows.columns, j) {
                prefetch(values, row as usize);
            }
        }
        // SAFETY: the table holds every place, and `values` every weighted row.
        sum_products(
            self.rows.column(j),
            #[inline(always)]
            |(row, place)| unsafe { (read(self.table, place), read(values, row)) },
        )
    }

    /// Runs `kernel` on a row's coefficients, and the entries of `slots` at its columns. Most rows are short, and stay
    /// in registers.
    ///
    /// # Safety
    /// `slots` must have an entry for each column, and the kernel's front must hold the row.
    #[inline(always)]
    pub unsafe fn gather<K: RowKernel<V>>(
        &self,
        row: u32,
        slots: &[u32],
        scratch: &mut Scratch<V>,
        kernel: K,
    ) -> K::Output {
        let terms = self.rows.get(row as usize);
        macro_rules! gather {
            ($length:expr, $coefficients:expr, $own_slots:expr) => {{
                let (coefficients, own_slots): (&mut [V], &mut [u32]) = ($coefficients, $own_slots);
                // SAFETY: the table holds every place, and the caller promises the rest.
                unsafe {
                    for k in 0..$length.get() {
                        (coefficients[k], own_slots[k]) =
                            (read(self.table, terms[k].place), read(slots, terms[k].column));
                    }
                    kernel.run($length, coefficients, own_slots)
                }
            }};
        }
        by_length!(terms.len(), V::UNROLLED, N => gather!(Fixed::<N>, &mut [V::zero(); N], &mut [0; N]), _ => {
            if scratch.0.len() < terms.len() {
                *scratch = (vec![V::zero(); terms.len()], vec![0; terms.len()]);
            }
            gather!(terms.len(), &mut scratch.0[..terms.len()], &mut scratch.1[..terms.len()])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Array;
    use std::panic::catch_unwind;

    #[test]
    fn products_are_right_and_refuse_what_is_too_short() {
        // The rows `(2, 3)` and `(0, 2)`.
        let items = [(0, 0), (1, 1), (1, 0)].map(|(column, place)| Term { column, place }).to_vec();
        let terms = Lists { starts: vec![0, 2, 3], items };
        let (rows, table, x) =
            (SparseRows::new(terms.clone(), 2, 2, 2), [Array([2.0]), Array([3.0])], [Array([10.0]); 2]);
        let matrix = Matrix::new(&rows, &[0.5, 0.0], &table);
        assert_eq!([matrix.value(0, &x).0, matrix.column_times(0, &x).0], [[50.5], [20.0]]);
        assert!(catch_unwind(|| matrix.row_times(0, &x[..1])).is_err());
        assert!(catch_unwind(|| matrix.column_times(1, &x[..1])).is_err());
        assert!(catch_unwind(|| Matrix::new(&rows, &[], &table[..1])).is_err());
        assert!(catch_unwind(|| SparseRows::new(terms.clone(), 2, 2, 1)).is_err());
    }
}
