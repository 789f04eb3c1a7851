//! The layout of an observation with several predictors: a row for each, and then one for each pair.

/// The most predictors that an observation may have.
pub const MAX_PREDICTORS: usize = 15;

/// The pairs of predictors, in the order of their rows, each with its row.
#[inline(always)]
pub fn pairs(predictors: usize) -> impl Iterator<Item = ((usize, usize), usize)> {
    (0..predictors).flat_map(move |i| (i + 1..predictors).map(move |j| (i, j))).zip(predictors..)
}
