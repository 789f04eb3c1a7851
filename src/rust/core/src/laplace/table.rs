//! The distinct coefficients of a model.

use super::options::KERNELS;
use crate::model::Scaled;
use crate::simd::Lanes;
use std::collections::HashMap;

/// Rows refer to their coefficients by place in this table. Structured terms repeat a few values,
/// so it stays in cache, and a change of hyperparameters rewrites only the few that vary.
pub struct Table {
    pub values: Vec<Scaled>,
    /// The places whose parameter is not the constant one.
    pub varying: Vec<u32>,
    /// For each place, its index among the adjoints. All the constants share the first, which nothing reads.
    ranks: Vec<u32>,
    ranked: u32,
    /// The places that hold the sum of others, each with those, after all of which it comes.
    pub sums: Vec<(u32, [u32; 2])>,
    known_sums: HashMap<[u32; 2], u32>,
    /// The last place given out for each hash. A miss only costs a repeated value.
    recent: Vec<u32>,
}

impl Table {
    pub fn new() -> Self {
        Self {
            values: vec![Scaled::constant(1.0)],
            varying: Vec::new(),
            ranks: vec![0],
            ranked: 1,
            sums: Vec::new(),
            known_sums: HashMap::new(),
            recent: vec![0; KERNELS.hash_buckets],
        }
    }

    pub fn varies(&self, place: u32) -> bool {
        self.values[place as usize].parameter != 0
    }

    /// The place of the sum of one or more coefficients.
    pub fn place_of_sum(&mut self, mut terms: impl Iterator<Item = Scaled>) -> u32 {
        let (mut last, mut earlier) = (terms.next().unwrap_or_default(), None);
        for term in terms {
            if term.parameter == last.parameter {
                last.value += term.value;
            } else {
                earlier = Some(self.place_after(earlier, std::mem::replace(&mut last, term)));
            }
        }
        self.place_after(earlier, last)
    }

    fn place_after(&mut self, earlier: Option<u32>, scaled: Scaled) -> u32 {
        let own = self.place(scaled);
        let Some(parts) = earlier.map(|earlier| [earlier, own]) else { return own };
        if let Some(&known) = self.known_sums.get(&parts) {
            return known;
        }
        let place = self.push(Scaled { value: 0.0, parameter: u32::MAX });
        self.sums.push((place, parts));
        self.known_sums.insert(parts, place);
        place
    }

    fn push(&mut self, scaled: Scaled) -> u32 {
        self.values.push(scaled);
        self.ranks.push(if scaled.parameter == 0 { 0 } else { self.ranked });
        self.ranked += u32::from(scaled.parameter != 0);
        self.values.len() as u32 - 1
    }

    /// Zeros, one for each rank.
    pub fn adjoints<V: Lanes>(&self) -> Vec<V> {
        vec![V::zero(); self.ranked as usize]
    }

    /// The place of `scaled`, which is added if it has not been seen lately.
    pub fn place(&mut self, scaled: Scaled) -> u32 {
        let hash =
            (scaled.value.to_bits().rotate_right(32) ^ u64::from(scaled.parameter)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let bucket = (hash >> 40) as usize % KERNELS.hash_buckets;
        if self.values[self.recent[bucket] as usize] != scaled {
            self.recent[bucket] = self.push(scaled);
            if scaled.parameter != 0 {
                self.varying.push(self.recent[bucket]);
            }
        }
        self.recent[bucket]
    }

    #[inline(always)]
    pub fn rank(&self, place: u32) -> usize {
        self.ranks[place as usize] as usize
    }
}
