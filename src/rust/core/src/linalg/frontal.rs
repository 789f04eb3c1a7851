//! The lane kernel for thin factors.
//!
//! A column is *open* from the first column that touches it until its own elimination. Each open
//! column has a slot in a small dense front, which stays in cache, so the factor itself is
//! written once and read in order. The inversion walks the same slots backwards.

use super::symbolic::with_tree;
use super::{Analysis, Factor, Lists, Pivots, Sink, Source};
use crate::simd::{Lanes, math::LogProduct};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial;

/// The most slots that a front may have.
const MAX_SLOTS: usize = 2048;

/// The slots of a pattern's columns. Every slot is below `stride`, which the kernels rely on.
pub struct FrontalPlan {
    slots: Vec<u32>,
    /// The slots of each column's entries below the diagonal, in elimination order.
    below: Lists<u16>,
    signs: Vec<f64>,
    stride: usize,
}

impl FrontalPlan {
    /// Gives out the slots, or returns `None` if the front would be too large.
    pub fn new(analysis: &Analysis) -> Option<Self> {
        let n = analysis.size();
        let factor = with_tree(&analysis.upper, |tree, counts| {
            let mut memory = MemBuffer::new(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(n));
            let stack = MemStack::new(&mut memory);
            simplicial::factorize_simplicial_symbolic_cholesky(analysis.upper.as_faer(), tree, counts, stack)
        })
        .ok()?;
        let (starts, rows) = (factor.col_ptr(), factor.row_idx());
        let mut slots = vec![u32::MAX; n];
        let (mut free, mut used) = (Vec::new(), 0);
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
        (stride <= MAX_SLOTS).then(|| Self { slots, below, signs: analysis.signs.clone(), stride })
    }
}

/// `WIDTH` factors with one pattern.
pub struct Frontal<'a, V> {
    plan: &'a FrontalPlan,
    /// The entries of `L` below its unit diagonal.
    lower: Vec<V>,
    reciprocals: Vec<V>,
    /// `stride` rows of `stride` values; all zero between calls, as is `carried`.
    front: Vec<V>,
    /// The open entries of a vector being solved for.
    carried: Vec<V>,
    /// One column of `L D`.
    scaled: Vec<V>,
}

impl<'a, V: Lanes> Frontal<'a, V> {
    pub fn new(plan: &'a FrontalPlan) -> Self {
        let zeros = |count: usize| vec![V::zero(); count];
        Self {
            plan,
            lower: zeros(plan.below.items.len()),
            reciprocals: zeros(plan.slots.len()),
            front: zeros(plan.stride * plan.stride),
            carried: zeros(plan.stride),
            scaled: zeros(plan.stride),
        }
    }

    /// Solves `L' x = values` in place.
    #[inline(always)]
    fn backward(&mut self, values: &mut [V]) {
        let plan = self.plan;
        for j in (0..values.len()).rev() {
            let (slots, lower) = (plan.below.get(j), &self.lower[plan.below.range(j)]);
            let (mut even, mut odd) = (values[j], V::zero());
            // The nearest column was solved last, so it is subtracted last.
            for (&slot, &l) in slots.iter().zip(lower).rev() {
                // SAFETY: slots are below `stride`, the length of `carried`.
                (even, odd) = (odd, even - l * unsafe { *self.carried.get_unchecked(slot as usize) });
            }
            values[j] = even + odd;
            self.carried[plan.slots[j] as usize] = values[j];
        }
        self.carried.fill(V::zero());
    }

    /// Step `j` of solving `L y = b`; returns entry `j` of `D^-1 y`.
    #[inline(always)]
    fn forward_step(&mut self, j: usize, b: V) -> V {
        let plan = self.plan;
        let y = b + std::mem::replace(&mut self.carried[plan.slots[j] as usize], V::zero());
        for (&slot, &l) in plan.below.get(j).iter().zip(&self.lower[plan.below.range(j)]) {
            // SAFETY: slots are below `stride`, the length of `carried`.
            unsafe { *self.carried.get_unchecked_mut(slot as usize) -= l * y };
        }
        y * self.reciprocals[j]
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

impl<V: Lanes> Factor<V> for Frontal<'_, V> {
    fn factorise(&mut self, source: &mut impl Source<V>, solution: &mut [V]) -> Pivots<V> {
        V::run(
            #[inline(always)]
            || {
                let (plan, stride) = (self.plan, self.plan.stride);
                let mut determinant = LogProduct::one();
                let mut failed = V::splat(f64::INFINITY);
                for j in 0..plan.slots.len() {
                    let own = plan.slots[j] as usize;
                    let column = &mut self.front[own * stride..][..stride];
                    let b = source.column(j, &plan.slots, column);
                    let pivot = std::mem::replace(&mut column[own], V::zero());
                    failed = V::zero().if_less(pivot.scale(plan.signs[j]), failed, failed.min(V::splat(j as f64)));
                    determinant.multiply(pivot);
                    let reciprocal = V::one() / pivot;
                    self.reciprocals[j] = reciprocal;
                    let (slots, lower) = (plan.below.get(j), &mut self.lower[plan.below.range(j)]);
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
                    solution[j] = self.forward_step(j, b);
                }
                self.backward(solution);
                Pivots { log_det: determinant.ln(), failed }
            },
        )
    }

    fn solve(&mut self, values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                for j in 0..values.len() {
                    values[j] = self.forward_step(j, values[j]);
                }
                self.backward(values);
            },
        );
    }

    fn colour(&mut self, values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                for (value, reciprocal) in values.iter_mut().zip(&self.reciprocals) {
                    *value = *value * reciprocal.sqrt();
                }
                self.backward(values);
            },
        );
    }

    fn invert(&mut self, sink: &mut impl Sink<V>) {
        V::run(
            #[inline(always)]
            || {
                let (plan, stride) = (self.plan, self.plan.stride);
                for j in (0..plan.slots.len()).rev() {
                    let own = plan.slots[j] as usize;
                    let column = (plan.below.get(j), &self.lower[plan.below.range(j)]);
                    let front = self.front.as_mut_ptr();
                    let mut diagonal = self.reciprocals[j];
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
                    sink.column(j, &plan.slots, &self.front[own * stride..][..stride]);
                }
                self.front.fill(V::zero());
            },
        );
    }
}
