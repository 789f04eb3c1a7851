//! Long passes and long arrays, shared between two threads.
//!
//! Where a pass is cut depends on its length alone, so its sums do not depend on the threads.

use crate::simd::Lanes;
use rayon::prelude::*;
use std::ops::Range;

/// A shorter pass is over before a second thread has woken.
pub const LONG: usize = 1000;

/// Calls `work` with a range of `0..length` and that part of each of `arrays`, with the
/// instructions of `V`. A long pass is cut in two at a multiple of `unit`, and the results joined.
#[inline(always)]
pub fn pass<V: Lanes, A: Send, T: Send, const N: usize>(
    (length, unit): (usize, usize),
    arrays: [&mut [A]; N],
    work: impl Fn(Range<usize>, [&mut [A]; N]) -> T + Sync,
    join: impl FnOnce(T, T) -> T,
) -> T {
    let run = |range: Range<usize>, arrays: [&mut [A]; N]| {
        V::run(
            #[inline(always)]
            || work(range, arrays),
        )
    };
    if length < LONG {
        return run(0..length, arrays);
    }
    let middle = length / 2 / unit * unit;
    let mut parts = arrays.map(|array| array.split_at_mut(middle.min(array.len())));
    let firsts = parts.each_mut().map(|part| std::mem::take(&mut part.0));
    let (first, second) = rayon::join(|| run(0..middle, firsts), || run(middle..length, parts.map(|part| part.1)));
    join(first, second)
}

/// A [`pass`] that writes all of one array.
#[inline(always)]
pub fn fill<V: Lanes>(values: &mut [V], value: impl Fn(usize) -> V + Sync) {
    pass::<V, _, _, 1>(
        (values.len(), 1),
        [values],
        #[inline(always)]
        |range, [values]| {
            for (cell, k) in values.iter_mut().zip(range) {
                *cell = value(k);
            }
        },
        |(), ()| (),
    );
}

/// An array of zeros. The first touch of its pages is slow, so the threads share that too.
pub fn zeros<V: Lanes>(count: usize) -> Vec<V> {
    (0..count).into_par_iter().with_min_len((count / 4).max(32 * LONG)).map(|_| V::zero()).collect()
}
