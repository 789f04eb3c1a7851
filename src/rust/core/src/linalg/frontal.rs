//! The frontal factorisation on lanes, for Cholesky factors with short columns.
//!
//! A column is *open* from the first column that touches it until its own elimination. Each open column has a slot in
//! a small dense front `F`, which stays in cache, so the factor itself is written once and read in order. Eliminating
//! column `j` sets `D[j] = F[j, j]` and `L[a, j] = F[a, j] / D[j]`, and subtracts `L[a, j] D[j] L[b, j]` from each
//! `F[a, b]`. The inversion walks the same slots backwards.
//!
//! A long factor is bisected into two independent *subtrees* of the elimination tree, each with a front and a thread
//! of its own, and a *separator* of the few columns that touch both. The separator has the first slots of every
//! front.

use super::column::Column;
use super::options::FRONTS;
use super::symbolic::with_tree;
use super::{Analysis, Factor, Front, Lists, Pivots, Sink, Source};
use crate::parallel::zeros;
use crate::simd::{Lanes, math::LogProduct};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial;
use std::ops::Range;

/// The slots of a pattern's columns. Every slot is below `stride`, which the kernels rely on.
pub struct FrontalPlan {
    slots: Vec<u32>,
    /// The slots of each column's entries below the diagonal, in elimination order.
    below: Lists<u16>,
    signs: Vec<f64>,
    stride: usize,
    subtrees: Option<[usize; 2]>,
}

impl FrontalPlan {
    /// Gives out the slots, or returns `None` if the front would be too large.
    pub fn new(analysis: &Analysis) -> Option<Self> {
        let (n, subtrees) = (analysis.size(), analysis.bisection);
        let factor = with_tree(&analysis.upper, |tree, counts| {
            let mut memory = MemBuffer::new(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(n));
            let stack = MemStack::new(&mut memory);
            simplicial::factorize_simplicial_symbolic_cholesky(analysis.upper.as_faer(), tree, counts, stack)
        })
        .ok()?;
        let (starts, rows) = (factor.col_ptr(), factor.row_idx());
        let mut slots = vec![u32::MAX; n];
        let (mut free, mut used) = (Vec::new(), 0);
        for slot in &mut slots[subtrees.map_or(n, |ends| ends[1])..] {
            (*slot, used) = (used, used + 1);
        }
        let mut below = Lists::default();
        below.items.reserve_exact(rows.len() - n);
        for j in 0..n {
            for &i in &rows[starts[j] as usize..starts[j + 1] as usize] {
                if slots[i as usize] == u32::MAX {
                    slots[i as usize] = free.pop().unwrap_or_else(|| {
                        used += 1;
                        used - 1
                    });
                }
                if i as usize != j {
                    below.items.push(slots[i as usize] as u16);
                }
            }
            below.close();
            free.push(slots[j]);
        }
        // An odd stride spreads the front's rows over the cache's sets.
        let stride = used as usize | 1;
        (stride <= FRONTS.max_slots).then(|| Self { slots, below, signs: analysis.signs.clone(), stride, subtrees })
    }

    #[inline(always)]
    fn front<V>(&self, values: &mut [V]) -> Front<'_, impl Fn(u32) -> *mut V + Copy + use<V>> {
        let (start, stride) = (values.as_mut_ptr(), self.stride);
        Front { slots: &self.slots, column: move |slot: u32| start.wrapping_add(slot as usize * stride) }
    }
}

/// `WIDTH` factors with one pattern.
pub struct Frontal<'a, V> {
    subtrees: Option<[Part<'a, V>; 2]>,
    /// The columns that come after both subtrees: all of them, if the factor is not bisected.
    separator: Part<'a, V>,
}

/// A run of columns. The vectors that it is given hold those columns only.
struct Part<'a, V> {
    plan: &'a FrontalPlan,
    columns: Range<usize>,
    /// The entries of `L` below its unit diagonal, which follow `skipped` of other parts.
    lower: Vec<V>,
    skipped: usize,
    reciprocals: Vec<V>,
    /// `stride` rows of `stride` values; all zero between calls, as is `open_values`.
    front: Vec<V>,
    /// The open entries of a vector being solved for.
    open_values: Vec<V>,
    /// One column of `L D`.
    scaled: Vec<V>,
}

impl<'a, V: Lanes> Frontal<'a, V> {
    pub fn new(plan: &'a FrontalPlan) -> Self {
        let subtrees = plan.subtrees.map(|[middle, end]| [0..middle, middle..end].map(|own| Part::new(plan, own)));
        Self { subtrees, separator: Part::new(plan, plan.subtrees.map_or(0, |ends| ends[1])..plan.slots.len()) }
    }

    /// Does `work` on the two subtrees at once, adds what is left in their fronts to the separator's, and then does
    /// it on the separator. Returns the results in the order of the columns.
    fn up_the_tree<T: Send>(&mut self, values: &mut [V], work: impl Fn(&mut Part<V>, &mut [V]) -> T + Sync) -> Vec<T> {
        let (below, above) = values.split_at_mut(self.separator.columns.start);
        let mut results = Vec::with_capacity(3);
        if let Some([first, second]) = &mut self.subtrees {
            let (early, late) = below.split_at_mut(second.columns.start);
            results.extend(<[T; 2]>::from(rayon::join(|| work(first, early), || work(second, late))));
            self.separator.extend_add(first);
            self.separator.extend_add(second);
        }
        results.push(work(&mut self.separator, above));
        results
    }

    /// Solves `L' x = values` in place.
    fn backward(&mut self, values: &mut [V]) {
        let (below, above) = values.split_at_mut(self.separator.columns.start);
        self.separator.backward(&[], above);
        if let Some([first, second]) = &mut self.subtrees {
            let (early, late) = below.split_at_mut(second.columns.start);
            rayon::join(|| first.backward(above, early), || second.backward(above, late));
        }
    }
}

impl<V: Lanes> Factor<V> for Frontal<'_, V> {
    fn factorise(&mut self, source: &impl Source<V>, solution: &mut [V]) -> Pivots<V> {
        let parts = self.up_the_tree(solution, |part, solution| part.factorise(source.clone(), solution));
        self.backward(solution);
        let join =
            |a: Pivots<V>, b: &Pivots<V>| Pivots { log_det: a.log_det + b.log_det, failed: a.failed.min(b.failed) };
        parts[1..].iter().fold(parts[0], join)
    }

    fn solve(&mut self, values: &mut [V]) {
        self.up_the_tree(values, |part, values| part.forward(values));
        self.backward(values);
    }

    fn colour(&mut self, values: &mut [V]) {
        let (below, above) = values.split_at_mut(self.separator.columns.start);
        if let Some([first, second]) = &self.subtrees {
            let (early, late) = below.split_at_mut(second.columns.start);
            rayon::join(|| first.scale(early), || second.scale(late));
        }
        self.separator.scale(above);
        self.backward(values);
    }

    /// The selected inverse `S`, by Takahashi's recursion from the last column to the first:
    /// `S[a, j] = -sum_b S[a, b] L[b, j]` and `S[j, j] = 1 / D[j] - sum_a L[a, j] S[a, j]`, where `a` and `b` run
    /// over the rows below `j` in the factor.
    fn invert(&mut self, sink: &mut impl Sink<V>) {
        self.separator.invert(sink);
        if let Some([first, second]) = &mut self.subtrees {
            // SAFETY: the subtrees have no column in common.
            let mut fork = unsafe { sink.fork() };
            let separator = &self.separator;
            rayon::join(|| first.invert_below(separator, sink), || second.invert_below(separator, &mut fork));
            sink.merge(fork);
        }
        self.separator.front.fill(V::zero());
    }
}

impl<'a, V: Lanes> Part<'a, V> {
    fn new(plan: &'a FrontalPlan, columns: Range<usize>) -> Self {
        let skipped = plan.below.starts[columns.start] as usize;
        Self {
            plan,
            lower: zeros(plan.below.starts[columns.end] as usize - skipped),
            skipped,
            reciprocals: zeros(columns.len()),
            front: zeros(plan.stride * plan.stride),
            open_values: zeros(plan.stride),
            scaled: zeros(plan.stride),
            columns,
        }
    }

    /// For the separator: the parts of a front's rows that hold its own slots.
    fn separator_rows(&self) -> impl Iterator<Item = Range<usize>> + use<V> {
        let (count, stride) = (self.columns.len(), self.plan.stride);
        (0..count).map(move |slot| slot * stride..slot * stride + count)
    }

    /// For the separator: adds a subtree's Schur complement and right-hand side to its own, and clears the subtree's.
    fn extend_add(&mut self, subtree: &mut Self) {
        V::run(
            #[inline(always)]
            || {
                for row in self.separator_rows() {
                    for k in row {
                        self.front[k] += std::mem::replace(&mut subtree.front[k], V::zero());
                    }
                }
                for slot in 0..self.columns.len() {
                    self.open_values[slot] += std::mem::replace(&mut subtree.open_values[slot], V::zero());
                }
            },
        );
    }

    /// Inverts a subtree, starting from the inverse in the separator's front.
    fn invert_below(&mut self, separator: &Self, sink: &mut impl Sink<V>) {
        separator.separator_rows().for_each(|row| self.front[row.clone()].copy_from_slice(&separator.front[row]));
        self.invert(sink);
        self.front.fill(V::zero());
    }

    /// A function that gives column `j`, which must be one of the part's.
    #[inline(always)]
    fn column_reader(&mut self) -> impl Fn(usize) -> Column<'a, V> + use<'a, V> {
        let (plan, front) = (self.plan, self.front.as_mut_ptr());
        let (own_slots, starts, slots) = (&plan.slots[..], &plan.below.starts[..], &plan.below.items[..]);
        let (lower, stride) = (self.lower.as_mut_ptr().wrapping_sub(self.skipped), plan.stride);
        #[inline(always)]
        move |j| {
            let own = own_slots[j] as usize;
            // SAFETY: there is a start for each column and one more, and all lie within the slots.
            let (start, end) = unsafe { (*starts.get_unchecked(j) as usize, *starts.get_unchecked(j + 1) as usize) };
            let slots = unsafe { slots.get_unchecked(start..end) };
            Column { front, stride, own, slots, lower: lower.wrapping_add(start) }
        }
    }

    /// Solves `L D y = values` in place.
    fn forward(&mut self, values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                let (column_at, right) = (self.column_reader(), self.open_values.as_mut_ptr());
                for ((value, &reciprocal), j) in values.iter_mut().zip(&self.reciprocals).zip(self.columns.clone()) {
                    let column = column_at(j);
                    // SAFETY: the column is the part's, and `open_values` has `stride` values.
                    unsafe {
                        let y = *value + right.add(column.own).replace(V::zero());
                        column.subtract_from(right, y);
                        *value = y * reciprocal;
                    }
                }
            },
        );
    }

    /// Divides by the roots of the pivots.
    fn scale(&self, values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                for (value, reciprocal) in values.iter_mut().zip(&self.reciprocals) {
                    *value = *value * reciprocal.sqrt();
                }
            },
        );
    }

    /// Solves `L' x = values` in place, given the solution in the columns `above` both halves.
    fn backward(&mut self, above: &[V], values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                self.open_values[..above.len()].copy_from_slice(above);
                let (column_at, solved) = (self.column_reader(), self.open_values.as_mut_ptr());
                for (value, j) in values.iter_mut().zip(self.columns.clone()).rev() {
                    let column = column_at(j);
                    // SAFETY: the column is the part's, and `open_values` has `stride` values.
                    unsafe {
                        *value = column.substitute(solved, *value);
                        *solved.add(column.own) = *value;
                    }
                }
                self.open_values.fill(V::zero());
            },
        );
    }

    /// Factorises its columns, and solves `L D solution = b` in them.
    fn factorise(&mut self, mut source: impl Source<V>, solution: &mut [V]) -> Pivots<V> {
        V::run(
            #[inline(always)]
            || {
                let (column_at, front) = (self.column_reader(), self.plan.front(&mut self.front));
                let (mut determinant, mut failed) = (LogProduct::one(), V::splat(f64::INFINITY));
                let outputs = solution.iter_mut().zip(&mut self.reciprocals);
                for (((value, reciprocal), &sign), j) in
                    outputs.zip(&self.plan.signs[self.columns.clone()]).zip(self.columns.clone())
                {
                    let column = column_at(j);
                    // SAFETY: every column that `j` touches has a slot, and both vectors have `stride` values.
                    unsafe {
                        source.add(j, front, &mut self.open_values);
                        let (pivot, right) = (column.take_pivot(), self.open_values.as_mut_ptr());
                        failed = V::zero().if_less(pivot.scale(sign), failed, failed.min(V::splat(j as f64)));
                        determinant.multiply(pivot);
                        let (inverse, y) = (V::one() / pivot, right.add(column.own).replace(V::zero()));
                        (*reciprocal, *value) = (inverse, y * inverse);
                        column.eliminate(inverse, y, right, &mut self.scaled);
                    }
                }
                Pivots { log_det: determinant.ln(), failed }
            },
        )
    }

    /// Shows `sink` its columns of the inverse, given that among the columns above it in its front.
    fn invert(&mut self, sink: &mut impl Sink<V>) {
        V::run(
            #[inline(always)]
            || {
                let (column_at, front) = (self.column_reader(), self.plan.front(&mut self.front));
                for (&reciprocal, j) in self.reciprocals.iter().zip(self.columns.clone()).rev() {
                    // SAFETY: the column is the part's, and every column that it touches has a slot.
                    unsafe {
                        column_at(j).invert(reciprocal);
                        sink.read(j, front);
                    }
                }
            },
        );
    }
}
