//! Sparse `L D L'` factorisation and selected inversion, for a pattern that is analysed once.
//!
//! No matrix is ever passed in or out. A factorisation asks its caller for one column at a time,
//! and an inversion shows its caller one column at a time, each scattered in a short dense array.

pub mod dense;
mod frontal;
mod order;
mod pattern;
mod supernodal;
mod symbolic;

pub use frontal::{Frontal, FrontalPlan};
pub use pattern::{Lists, Pattern};
pub use supernodal::{Supernodal, SupernodalPlan};
pub use symbolic::Analysis;

use crate::simd::Lanes;

/// What a factorisation learnt, in each lane.
#[derive(Clone, Copy)]
pub struct Pivots<V> {
    /// The logarithm of the determinant's magnitude.
    pub log_det: V,
    /// The first column whose pivot had the wrong sign, or infinity if none had.
    pub failed: V,
}

/// Supplies the system `H x = b`, a column at a time.
pub trait Source<V> {
    /// Adds `H[i, j]` to `column[slots[i]]` for each `i >= j` in the pattern, and returns `b[j]`.
    fn column(&mut self, j: usize, slots: &[u32], column: &mut [V]) -> V;
}

/// Receives the entries of the inverse that lie in the pattern, a column at a time.
pub trait Sink<V> {
    /// `column[slots[i]]` holds entry `(i, j)` for each `i >= j` in the pattern.
    fn column(&mut self, j: usize, slots: &[u32], column: &[V]);
}

/// The workspace of one factorisation. Columns are numbered in elimination order.
pub trait Factor<V: Lanes> {
    /// Factorises the matrix of `source`, and writes the solution of its system.
    fn factorise(&mut self, source: &mut impl Source<V>, solution: &mut [V]) -> Pivots<V>;

    /// Overwrites a right-hand side with its solution.
    fn solve(&mut self, values: &mut [V]);

    /// Overwrites independent standard normals with a draw whose precision is the matrix, which
    /// must be positive definite.
    fn colour(&mut self, values: &mut [V]);

    /// Shows `sink` the selected inverse, from the last column to the first.
    fn invert(&mut self, sink: &mut impl Sink<V>);
}
