//! The arithmetic of one column of the frontal factorisation, in the notation of `frontal.rs`.

use crate::simd::Lanes;
use crate::simd::unroll::{Fixed, Length, by_length};

/// A column and its front. Whoever makes one promises that `front` has `stride` rows of `stride` values, that `own` and
/// the `slots` are distinct and below `stride`, and that `lower` has a value for each of the `slots`.
#[derive(Clone, Copy)]
pub(super) struct Column<'a, V> {
    pub front: *mut V,
    pub stride: usize,
    pub own: usize,
    /// Those of its entries below the diagonal, in elimination order.
    pub slots: &'a [u16],
    /// Those entries of `L`.
    pub lower: *mut V,
}

impl<V: Lanes> Column<'_, V> {
    #[inline(always)]
    unsafe fn slot(self, a: usize) -> usize {
        usize::from(unsafe { *self.slots.get_unchecked(a) })
    }

    /// A copy of the slots, which no store to the front can be thought to change.
    #[inline(always)]
    unsafe fn fixed_slots<const N: usize>(self) -> [u16; N] {
        unsafe { self.slots.as_ptr().cast::<[u16; N]>().read() }
    }

    /// Takes the pivot out of the front.
    #[inline(always)]
    pub unsafe fn take_pivot(self) -> V {
        unsafe { self.front.add(self.own * (self.stride + 1)).replace(V::zero()) }
    }

    /// Moves the rest of the column from the front to `lower`, and subtracts its products from the front, and `y` times
    /// it from `right`. That and `scaled`, which is only room, have `stride` values.
    #[inline(always)]
    pub unsafe fn eliminate(self, reciprocal: V, y: V, right: *mut V, scaled: &mut [V]) {
        unsafe {
            by_length!(
                self.slots.len(), V::UNROLLED,
                N => Column { slots: &self.fixed_slots::<N>(), ..self }
                    .eliminate_with(Fixed::<N>, reciprocal, y, right, &mut [V::zero(); N]),
                _ => self.eliminate_with(self.slots.len(), reciprocal, y, right, scaled)
            );
        }
    }

    #[inline(always)]
    unsafe fn eliminate_with<L: Length>(self, length: L, reciprocal: V, y: V, right: *mut V, scaled: &mut [V]) {
        unsafe {
            let (column, count) = (self.front.add(self.own * self.stride), length.get());
            for a in 0..count {
                *scaled.get_unchecked_mut(a) = column.add(self.slot(a)).replace(V::zero());
            }
            // A long column takes two rows at a time, which halves its loads.
            length.each(
                #[inline(always)]
                |a| {
                    let (row, l) = (self.front.add(self.slot(a) * self.stride), *scaled.get_unchecked(a) * reciprocal);
                    *self.lower.add(a) = l;
                    (*right.add(self.slot(a))).subtract_product(l, y);
                    if L::FIXED {
                        for b in a..count {
                            (*row.add(self.slot(b))).subtract_product(l, *scaled.get_unchecked(b));
                        }
                    } else if a % 2 == 0 {
                        (*row.add(self.slot(a))).subtract_product(l, *scaled.get_unchecked(a));
                    } else {
                        let (above, l_above) = (self.front.add(self.slot(a - 1) * self.stride), *self.lower.add(a - 1));
                        for b in a..count {
                            let (at, value) = (self.slot(b), *scaled.get_unchecked(b));
                            (*above.add(at)).subtract_product(l_above, value);
                            (*row.add(at)).subtract_product(l, value);
                        }
                    }
                },
            );
        }
    }

    /// Subtracts `y` times the column from `right`, which has `stride` values.
    #[inline(always)]
    pub unsafe fn subtract_from(self, right: *mut V, y: V) {
        macro_rules! subtract {
            ($length:expr) => {
                for a in 0..$length {
                    unsafe { (*right.add(self.slot(a))).subtract_product(*self.lower.add(a), y) };
                }
            };
        }
        by_length!(self.slots.len(), V::UNROLLED, N => subtract!(N), _ => subtract!(self.slots.len()));
    }

    /// `value` less the column's product with `solved`, which has `stride` values.
    #[inline(always)]
    pub unsafe fn substitute(self, solved: *const V, value: V) -> V {
        macro_rules! substitute {
            ($length:expr) => {{
                // The nearest column was solved last, so it is subtracted last.
                let (mut even, mut odd) = (value, V::zero());
                for a in (1..$length).rev() {
                    (even, odd) = (odd, unsafe { even.minus_product(*self.lower.add(a), *solved.add(self.slot(a))) });
                }
                unsafe { (even + odd).minus_product(*self.lower, *solved.add(self.slot(0))) }
            }};
        }
        if self.slots.is_empty() {
            return value;
        }
        by_length!(self.slots.len(), V::UNROLLED, N => substitute!(N), _ => substitute!(self.slots.len()))
    }

    /// Writes the column of the inverse to both triangles of the front, which holds it among the later columns.
    #[inline(always)]
    pub unsafe fn invert(self, reciprocal: V) {
        unsafe {
            let share = by_length!(
                self.slots.len(), V::UNROLLED,
                N => Column { slots: &self.fixed_slots::<N>(), ..self }.invert_short::<N>(),
                _ => self.invert_long()
            );
            *self.front.add(self.own * (self.stride + 1)) = reciprocal + share;
        }
    }

    /// `S[a, j] = -sum_b S[a, b] L[b, j]`, from one load of each `S[a, b]`. Returns `-sum_a L[a, j] S[a, j]`.
    #[inline(always)]
    unsafe fn invert_short<const N: usize>(self) -> V {
        let mut sums = [V::zero(); N];
        Fixed::<N>.each(
            #[inline(always)]
            |k| unsafe {
                let a = N - 1 - k;
                let (row, l) = (self.front.add(self.slot(a) * self.stride), *self.lower.add(a));
                for b in (a + 1..N).rev() {
                    let entry = *row.add(self.slot(b));
                    sums[a].subtract_product(entry, *self.lower.add(b));
                    sums[b].subtract_product(entry, l);
                }
                sums[a].subtract_product(*row.add(self.slot(a)), l);
            },
        );
        unsafe { self.write_inverse(0, sums) }
    }

    /// The same, four rows at a time.
    #[inline(always)]
    unsafe fn invert_long(self) -> V {
        let (mut left, mut share) = (self.slots.len(), V::zero());
        unsafe {
            while left >= 4 {
                left -= 4;
                share += self.invert_rows::<4>(left);
            }
            share + by_length!(left, 3, N => self.invert_rows::<N>(0), _ => V::zero())
        }
    }

    #[inline(always)]
    unsafe fn invert_rows<const N: usize>(self, first: usize) -> V {
        unsafe {
            let (mut rows, mut sums) = ([self.front; N], [V::zero(); N]);
            for (k, row) in rows.iter_mut().enumerate() {
                *row = self.front.add(self.slot(first + k) * self.stride);
            }
            for b in (0..self.slots.len()).rev() {
                for k in 0..N {
                    sums[k].subtract_product(*rows[k].add(self.slot(b)), *self.lower.add(b));
                }
            }
            self.write_inverse(first, sums)
        }
    }

    /// Writes some `entries` of the inverse, from the `first` on. Returns their share of `-sum_a L[a, j] S[a, j]`.
    #[inline(always)]
    unsafe fn write_inverse<const N: usize>(self, first: usize, entries: [V; N]) -> V {
        let (mut even, mut odd) = (V::zero(), V::zero());
        for k in (0..N).rev() {
            unsafe {
                *self.front.add(self.slot(first + k) * self.stride + self.own) = entries[k];
                *self.front.add(self.own * self.stride + self.slot(first + k)) = entries[k];
                (even, odd) = (odd, even.minus_product(*self.lower.add(first + k), entries[k]));
            }
        }
        even + odd
    }
}
