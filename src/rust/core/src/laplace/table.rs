//! The distinct coefficients of a model.

use crate::model::Scaled;
use std::collections::HashMap;

const RECENT: usize = 1024;

/// Rows refer to their coefficients by place in this table. Structured terms repeat a few values,
/// so it stays in cache, and a change of hyperparameters rewrites only the few that vary.
pub struct Table {
    pub values: Vec<Scaled>,
    /// The places whose factor is not the constant one.
    pub varying: Vec<u32>,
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
            sums: Vec::new(),
            known_sums: HashMap::new(),
            recent: vec![0; RECENT],
        }
    }

    pub fn varies(&self, place: u32) -> bool {
        self.values[place as usize].factor != 0
    }

    /// The place of the sum of one or more coefficients.
    pub fn place_of_sum(&mut self, mut terms: impl Iterator<Item = Scaled>) -> u32 {
        let (mut last, mut earlier) = (terms.next().unwrap_or_default(), None);
        for term in terms {
            if term.factor == last.factor {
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
        *self.known_sums.entry(parts).or_insert_with(|| {
            self.sums.push((self.values.len() as u32, parts));
            self.values.push(Scaled { value: 0.0, factor: u32::MAX });
            self.values.len() as u32 - 1
        })
    }

    /// The place of `scaled`, which is added if it has not been seen lately.
    pub fn place(&mut self, scaled: Scaled) -> u32 {
        let hash =
            (scaled.value.to_bits().rotate_right(32) ^ u64::from(scaled.factor)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let recent = &mut self.recent[(hash >> 40) as usize % RECENT];
        if self.values[*recent as usize] != scaled {
            *recent = self.values.len() as u32;
            self.values.push(scaled);
            if scaled.factor != 0 {
                self.varying.push(*recent);
            }
        }
        *recent
    }
}
