//! The distinct coefficients of a model.

use crate::model::Scaled;

const RECENT: usize = 1024;

/// Rows refer to their coefficients by place in this table. Structured terms repeat a few values,
/// so it stays in cache, and a change of hyperparameters rewrites only the few that vary.
pub struct Table {
    pub values: Vec<Scaled>,
    /// The places whose factor is not the constant one.
    pub varying: Vec<u32>,
    /// The last place given out for each hash. A miss only costs a repeated value.
    recent: Vec<u32>,
}

impl Table {
    pub fn new() -> Self {
        Self { values: vec![Scaled::constant(1.0)], varying: Vec::new(), recent: vec![0; RECENT] }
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
