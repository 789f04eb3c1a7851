//! The passes over the rows that feed a factorisation and read its inverse `S`.
//!
//! Both work on the dense front of a row's first column. The analysis makes every row a clique of
//! the pattern, so that front holds an entry for each pair of the row's columns.

use super::System;
use super::matrix::{Matrix, RowKernel, Scratch, read};
use crate::linalg::{Front, Sink, Source};
use crate::simd::unroll::Length;
use crate::simd::{Lanes, add_to};

/// The Newton system `[G'WG C'; C 0] step = [G'slopes; 0]`.
#[derive(Clone)]
pub(super) struct Assembly<'a, V> {
    system: &'a System<'a>,
    matrix: Matrix<'a, V>,
    weights: &'a [V],
    slopes: &'a [V],
    scratch: Scratch<V>,
}

impl<'a, V: Lanes> Assembly<'a, V> {
    pub fn new(system: &'a System<'a>, table: &'a [V], weights: &'a [V], slopes: &'a [V]) -> Self {
        assert!(weights.len().min(slopes.len()) >= system.rows.weighted());
        Self { system, matrix: system.matrix(table), weights, slopes, scratch: Default::default() }
    }
}

/// For a row `g`, adds `weight * g g'` to a front, given by its `column`s, and `slope * g` to `right`.
struct AddRow<'a, V, C> {
    weight: V,
    slope: V,
    column: C,
    right: &'a mut [V],
}

impl<V: Lanes, C: Fn(u32) -> *mut V> RowKernel<V> for AddRow<'_, V, C> {
    type Output = ();

    #[inline(always)]
    unsafe fn run(self, length: impl Length, coefficients: &[V], slots: &[u32]) {
        length.each(
            #[inline(always)]
            |a| unsafe {
                self.right.get_unchecked_mut(slots[a] as usize).add_product(coefficients[a], self.slope);
                let (column, weighted) = ((self.column)(slots[a]), coefficients[a] * self.weight);
                for b in a..length.get() {
                    (*column.wrapping_add(slots[b] as usize)).add_product(weighted, coefficients[b]);
                }
            },
        );
    }
}

impl<V: Lanes> Source<V> for Assembly<'_, V> {
    #[inline(always)]
    unsafe fn add(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>, right: &mut [V]) {
        let system = self.system;
        system.rows.prefetch_rows(j, 1, false, [self.weights, self.slopes]);
        for &row in system.rows.weighted_from(j) {
            // SAFETY: `new` checked that each weighted row has a weight and a slope. The row starts at
            // `j`, so by the caller's promise the front and `right` hold its slots.
            unsafe {
                let (weight, slope) = (read(self.weights, row), read(self.slopes, row));
                let kernel = AddRow { weight, slope, column: front.column, right };
                self.matrix.gather(row, front.slots, &mut self.scratch, kernel);
            }
        }
        if !system.border.items.is_empty() {
            let column = (front.column)(front.slots[j]);
            for &(i, value) in system.border.get(j) {
                // SAFETY: the border is in the pattern.
                unsafe { *column.wrapping_add(front.slots[i as usize] as usize) += V::splat(value) };
            }
        }
    }
}

/// Takes the variance `g'Sg` of each row.
pub(super) struct Variances<'a, V> {
    system: &'a System<'a>,
    matrix: Matrix<'a, V>,
    weights: &'a [V],
    /// Shared with any fork, which has other rows.
    variances: *mut [V],
    /// The derivative of `-log|G'WG| / 2` in each coefficient of a row that varies.
    pub adjoints: Vec<V>,
    /// The sum of `|w| g_j^2 S[j, j]` over the terms of the weighted rows. Times the rounding error
    /// of one operation, it bounds the error of the log determinant.
    pub inflation: V,
    scratch: Scratch<V>,
}

// SAFETY: the pointer stands for a mutable borrow. A row is written at its first column, which by the
// terms of `fork` only one sink is shown.
unsafe impl<V: Lanes> Send for Variances<'_, V> {}

impl<'a, V: Lanes> Variances<'a, V> {
    /// Rows without weight are skipped unless `variances` is long enough to hold them.
    pub fn new(system: &'a System<'a>, table: &'a [V], weights: &'a [V], variances: &'a mut [V]) -> Self {
        let weighted = system.rows.weighted();
        assert!([weighted, system.rows.count()].contains(&variances.len()));
        assert!(weights.len().min(system.row_varies.len()) >= weighted);
        Self::on(system, system.matrix(table), weights, variances)
    }

    fn on(system: &'a System<'a>, matrix: Matrix<'a, V>, weights: &'a [V], variances: *mut [V]) -> Self {
        let adjoints = system.table.adjoints();
        Self { system, matrix, weights, variances, adjoints, inflation: V::zero(), scratch: Default::default() }
    }

    /// Adds `-weight * (S g)[j]` to the adjoint of each coefficient `g[j]` of a row.
    ///
    /// # Safety
    /// The row must be weighted, and `front` must hold it.
    #[inline(always)]
    unsafe fn add_adjoints(&mut self, row: u32, front: Front<impl Fn(u32) -> *mut V>) {
        let (terms, table) = (self.system.rows.get(row as usize), self.matrix.table());
        // SAFETY: the table holds every place, and the caller promises the rest.
        unsafe {
            let weight = read(self.weights, row);
            for (k, term) in terms.iter().enumerate() {
                let (column, mut covariance) = ((front.column)(read(front.slots, term.column)), V::zero());
                let weighted = weight * read(table, term.place);
                for (distance, other) in terms[k..].iter().enumerate() {
                    let entry = *column.wrapping_add(read(front.slots, other.column) as usize);
                    covariance.add_product(read(table, other.place), entry);
                    if distance > 0 {
                        self.adjoints[self.system.table.rank(other.place)] -= weighted * entry;
                    }
                }
                self.adjoints[self.system.table.rank(term.place)] -= weight * covariance;
            }
        }
    }
}

/// For a row `g`, takes `g'Sg` and the sum of `g_j^2 S[j, j]` from a front, given by its columns.
struct Variance<C>(C);

impl<V: Lanes, C: Fn(u32) -> *mut V> RowKernel<V> for Variance<C> {
    type Output = (V, V);

    #[inline(always)]
    unsafe fn run(self, length: impl Length, coefficients: &[V], slots: &[u32]) -> (V, V) {
        let (mut diagonal, mut across) = (V::zero(), V::zero());
        length.each(
            #[inline(always)]
            |a| unsafe {
                let (column, mut later) = (self.0(slots[a]), V::zero());
                diagonal.add_product(coefficients[a] * coefficients[a], *column.wrapping_add(slots[a] as usize));
                for b in a + 1..length.get() {
                    later.add_product(coefficients[b], *column.wrapping_add(slots[b] as usize));
                }
                across.add_product(coefficients[a], later);
            },
        );
        (diagonal + (across + across), diagonal)
    }
}

impl<V: Lanes> Sink<V> for Variances<'_, V> {
    #[inline(always)]
    unsafe fn read(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>) {
        let (system, variances) = (self.system, self.variances.cast::<V>());
        let others = if self.variances.len() > system.rows.weighted() { system.rows.others_from(j) } else { &[] };
        // SAFETY: the slice is empty. It gives only an address, since another thread writes to the variances.
        let places = unsafe { std::slice::from_raw_parts(variances.cast_const(), 0) };
        system.rows.prefetch_rows(j, -1, false, [self.weights, places]);
        if !others.is_empty() {
            system.rows.prefetch_rows(j, -1, true, [places]);
        }
        let (weighted, mut inflation) = (system.rows.weighted_from(j), V::zero());
        for k in 0..weighted.len() + others.len() {
            let row = if k < weighted.len() { weighted[k] } else { others[k - weighted.len()] };
            // SAFETY: the row starts at `j`, so the front holds it; `new` checked the arrays' lengths.
            unsafe {
                let (variance, diagonal) =
                    self.matrix.gather(row, front.slots, &mut self.scratch, Variance(front.column));
                *variances.add(row as usize) = variance;
                if k < weighted.len() {
                    inflation += (read(self.weights, row) * diagonal).abs();
                    if read(&system.row_varies, row) {
                        self.add_adjoints(row, front);
                    }
                }
            }
        }
        self.inflation += inflation;
    }

    unsafe fn fork(&mut self) -> Self {
        Self::on(self.system, self.matrix, self.weights, self.variances)
    }

    fn merge(&mut self, fork: Self) {
        self.adjoints = add(std::mem::take(&mut self.adjoints), fork.adjoints);
        self.inflation += fork.inflation;
    }
}

/// Takes the diagonal of the inverse.
pub(super) struct Diagonal<V>(pub Vec<(usize, V)>);

impl<V: Lanes> Sink<V> for Diagonal<V> {
    unsafe fn read(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>) {
        // SAFETY: the front is that of `j`.
        self.0.push((j, unsafe { *(front.column)(front.slots[j]).wrapping_add(front.slots[j] as usize) }));
    }

    unsafe fn fork(&mut self) -> Self {
        Self(Vec::new())
    }

    fn merge(&mut self, fork: Self) {
        self.0.extend(fork.0);
    }
}

/// The sum of two arrays.
pub(super) fn add<V: Lanes>(mut sums: Vec<V>, more: Vec<V>) -> Vec<V> {
    add_to(&mut sums, V::one(), &more);
    sums
}
