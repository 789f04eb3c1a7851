//! Sparse `L D L'` factorisation and selected inversion, for a pattern that is analysed once.
//!
//! No matrix is ever passed in or out. The matrix is a sum over cliques, each of which lies within
//! the dense *front* of its first column. A factorisation has its caller add them there, and an
//! inversion shows its caller the inverse there.

mod blocks;
mod column;
pub mod dense;
mod echelon;
mod frontal;
mod options;
mod order;
mod pattern;
mod supernodal;
mod symbolic;
mod tree;

pub use blocks::SupernodalPlan;
pub use echelon::Constraints;
pub use frontal::{Frontal, FrontalPlan};
pub use pattern::{Lists, Pattern};
pub use supernodal::Supernodal;
pub use symbolic::Analysis;

use crate::simd::Lanes;

/// What a factorisation found, in each lane.
#[derive(Clone, Copy)]
pub struct Pivots<V> {
    /// The logarithm of the determinant's magnitude.
    pub log_det: V,
    /// The first column whose pivot had the wrong sign, or infinity if none had.
    pub failed: V,
}

/// A dense symmetric matrix on a column and the later ones that it touches.
#[derive(Clone, Copy)]
pub struct Front<'a, C> {
    /// The slot of each of those columns.
    pub slots: &'a [u32],
    /// Given the slot of column `j`, gives a pointer from which entry `(i, j)` is `slots[i]` on, for `i >= j`.
    pub column: C,
}

/// Supplies the system `H x = b`. Each thread has a clone.
pub trait Source<V>: Clone + Sync {
    /// Adds the cliques whose first column is `j` to `front`, and to `right` by slot.
    ///
    /// # Safety
    /// `front` must be that of column `j`, in a pattern that has the source's cliques, and `right` as long as it.
    unsafe fn add(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>, right: &mut [V]);
}

/// Receives the entries of the inverse that lie in the pattern.
pub trait Sink<V>: Send {
    /// # Safety
    /// `front` must be that of column `j`, in a pattern that has the sink's cliques.
    unsafe fn read(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>);

    /// A sink for another thread, which has seen nothing yet.
    ///
    /// # Safety
    /// The two must not be shown the same column.
    unsafe fn fork(&mut self) -> Self;

    fn merge(&mut self, fork: Self);
}

/// The workspace of one factorisation. Columns are numbered in elimination order.
pub trait Factor<V: Lanes> {
    /// Factorises the matrix of `source`, and writes the solution of its system.
    fn factorise(&mut self, source: &impl Source<V>, solution: &mut [V]) -> Pivots<V>;

    /// Overwrites a right-hand side with its solution.
    fn solve(&mut self, values: &mut [V]);

    /// Overwrites independent standard normals with a draw whose precision is the matrix, which
    /// must be positive definite.
    fn colour(&mut self, values: &mut [V]);

    /// Shows `sink` each column of the selected inverse.
    fn invert(&mut self, sink: &mut impl Sink<V>);
}
