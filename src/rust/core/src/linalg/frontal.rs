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

/// `front[slots[a]][slots[b]] -= lower[a] * scaled[b]` for all `a <= b`, two rows at a time.
///
/// # Safety
/// `front` has `stride` rows of `stride` values, every slot is below `stride`, and `lower` and
/// `scaled` are at least as long as `slots`.
#[inline(always)]
unsafe fn eliminate<V: Lanes>(front: *mut V, stride: usize, slots: &[u16], lower: &[V], scaled: &[V]) {
    unsafe {
        let slot = |a: usize| *slots.get_unchecked(a) as usize;
        let mut a = 0;
        while a + 1 < slots.len() {
            let (first, second) = (front.add(slot(a) * stride), front.add(slot(a + 1) * stride));
            let (l_first, l_second) = (*lower.get_unchecked(a), *lower.get_unchecked(a + 1));
            *first.add(slot(a)) -= l_first * *scaled.get_unchecked(a);
            for b in a + 1..slots.len() {
                let (at, value) = (slot(b), *scaled.get_unchecked(b));
                *first.add(at) -= l_first * value;
                *second.add(at) -= l_second * value;
            }
            a += 2;
        }
        if a < slots.len() {
            *front.add(slot(a) * (stride + 1)) -= *lower.get_unchecked(a) * *scaled.get_unchecked(a);
        }
    }
}

/// Entries `first..first + N` of a column of the inverse, `S[a, j] = -sum_b S[a, b] L[b, j]`,
/// written to both triangles of the front. Returns their share of `-sum_a L[a, j] S[a, j]`.
///
/// # Safety
/// As for [`eliminate`]; also `own < stride` and `first + N <= slots.len()`.
#[inline(always)]
unsafe fn invert_rows<V: Lanes, const N: usize>(
    front: *mut V,
    stride: usize,
    own: usize,
    (slots, lower): (&[u16], &[V]),
    first: usize,
) -> V {
    unsafe {
        let mut rows = [0; N];
        for k in 0..N {
            rows[k] = *slots.get_unchecked(first + k) as usize;
        }
        let mut sums = [V::zero(); N];
        for b in (0..slots.len()).rev() {
            let (column, l) = (front.add(*slots.get_unchecked(b) as usize), *lower.get_unchecked(b));
            for k in 0..N {
                sums[k] -= *column.add(rows[k] * stride) * l;
            }
        }
        let mut share = V::zero();
        for k in 0..N {
            *front.add(rows[k] * stride + own) = sums[k];
            *front.add(own * stride + rows[k]) = sums[k];
            share -= *lower.get_unchecked(first + k) * sums[k];
        }
        share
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

    /// Where column `j` lies in `lower`.
    #[inline(always)]
    fn entries(&self, j: usize) -> Range<usize> {
        let range = self.plan.below.range(j);
        range.start - self.skipped..range.end - self.skipped
    }

    /// Step `j` of solving `L y = b`; returns entry `j` of `D^-1 y`.
    #[inline(always)]
    fn forward_step(&mut self, j: usize, b: V) -> V {
        let plan = self.plan;
        let y = b + std::mem::replace(&mut self.open_values[plan.slots[j] as usize], V::zero());
        for (&slot, &l) in plan.below.get(j).iter().zip(&self.lower[self.entries(j)]) {
            // SAFETY: slots are below `stride`, the length of `open_values`.
            unsafe { *self.open_values.get_unchecked_mut(slot as usize) -= l * y };
        }
        y * self.reciprocals[j - self.columns.start]
    }

    /// Solves `L D y = values` in place.
    fn forward(&mut self, values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                for (value, j) in values.iter_mut().zip(self.columns.clone()) {
                    *value = self.forward_step(j, *value);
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
                let plan = self.plan;
                self.open_values[..above.len()].copy_from_slice(above);
                for (value, j) in values.iter_mut().zip(self.columns.clone()).rev() {
                    let (mut even, mut odd) = (*value, V::zero());
                    // The nearest column was solved last, so it is subtracted last.
                    for (&slot, &l) in plan.below.get(j).iter().zip(&self.lower[self.entries(j)]).rev() {
                        // SAFETY: slots are below `stride`, the length of `open_values`.
                        (even, odd) = (odd, even - l * unsafe { *self.open_values.get_unchecked(slot as usize) });
                    }
                    *value = even + odd;
                    self.open_values[plan.slots[j] as usize] = *value;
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
                let (plan, stride) = (self.plan, self.plan.stride);
                let mut determinant = LogProduct::one();
                let mut failed = V::splat(f64::INFINITY);
                for (k, j) in self.columns.clone().enumerate() {
                    let (own, entries) = (plan.slots[j] as usize, self.entries(j));
                    // SAFETY: every column that `j` touches has a slot.
                    unsafe { source.add(j, plan.front(&mut self.front), &mut self.open_values) };
                    let column = &mut self.front[own * stride..][..stride];
                    let pivot = std::mem::replace(&mut column[own], V::zero());
                    failed = V::zero().if_less(pivot.scale(plan.signs[j]), failed, failed.min(V::splat(j as f64)));
                    determinant.multiply(pivot);
                    let reciprocal = V::one() / pivot;
                    self.reciprocals[k] = reciprocal;
                    let (slots, lower) = (plan.below.get(j), &mut self.lower[entries]);
                    // SAFETY: a column's slots are distinct and below `stride`, the length of
                    // `column` and of `scaled`; `lower` is as long as `slots`.
                    unsafe {
                        for a in 0..slots.len() {
                            let value = std::mem::replace(column.get_unchecked_mut(slots[a] as usize), V::zero());
                            *self.scaled.get_unchecked_mut(a) = value;
                            *lower.get_unchecked_mut(a) = value * reciprocal;
                        }
                        eliminate(self.front.as_mut_ptr(), stride, slots, lower, &self.scaled);
                    }
                    solution[k] = self.forward_step(j, V::zero());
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
                let (plan, stride) = (self.plan, self.plan.stride);
                for (k, j) in self.columns.clone().enumerate().rev() {
                    let own = plan.slots[j] as usize;
                    let column = (plan.below.get(j), &self.lower[self.entries(j)]);
                    let front = self.front.as_mut_ptr();
                    let mut diagonal = self.reciprocals[k];
                    let mut left = column.0.len();
                    // SAFETY: the plan's slots are below `stride`, and each block of rows ends
                    // at the previous value of `left`, which starts at the column's length.
                    unsafe {
                        while left >= 4 {
                            left -= 4;
                            diagonal += invert_rows::<V, 4>(front, stride, own, column, left);
                        }
                        match left {
                            3 => diagonal += invert_rows::<V, 3>(front, stride, own, column, 0),
                            2 => diagonal += invert_rows::<V, 2>(front, stride, own, column, 0),
                            1 => diagonal += invert_rows::<V, 1>(front, stride, own, column, 0),
                            _ => {}
                        }
                    }
                    self.front[own * stride + own] = diagonal;
                    // SAFETY: every column that `j` touches has a slot.
                    unsafe { sink.read(j, plan.front(&mut self.front)) };
                }
            },
        );
    }
}
