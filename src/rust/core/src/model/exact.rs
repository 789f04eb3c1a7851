//! Rows that hold exactly, as penalties with Lagrange multipliers.
//!
//! With a new node `m`, the penalties `u + m` at weight `w` and `m` at weight `-w` add up to
//! `-w u^2 / 2 - w m u`. The mode is then a saddle at which `u = 0`, the first part vanishes there
//! and keeps the factorisation's leading blocks definite, and the determinant is that of the
//! constrained field. So `w` changes no result, and all else treats these as ordinary rows.

use super::{Entry, Model, Scaled};
use crate::Result;
use crate::simd::math::LN_2PI;

impl Model {
    /// The same model with multipliers in place of its exact penalties and observations.
    pub fn with_multipliers(mut self) -> Result<Self> {
        self.validate()?;
        let mut penalty_of = Vec::new();
        for likelihood in &mut self.likelihoods {
            let Some(weight) = likelihood.exact.take() else { continue };
            penalty_of.resize(self.outputs.count(), u32::MAX);
            for (row, observation) in likelihood.rows.drain(..).zip(likelihood.observations.drain(..)) {
                penalty_of[row as usize] = self.penalties.count() as u32;
                self.exact.push(self.penalties.count());
                self.penalties.offsets.push(self.outputs.offsets[row as usize] - observation.y);
                self.weights.push(Scaled::constant(weight));
            }
        }
        let copy = |entry: &Entry| Some(Entry { row: *penalty_of.get(entry.row as usize)?, ..*entry });
        self.penalties
            .entries
            .extend(self.outputs.entries.iter().filter_map(copy).filter(|entry| entry.row != u32::MAX));

        for row in std::mem::take(&mut self.exact) {
            let (one, weight) = (Scaled::constant(1.0), self.weights[row].value);
            self.penalties.entries.push(Entry { row: row as u32, node: self.nodes as u32, coefficient: one });
            self.penalties.push(0.0, [(self.nodes, one)]);
            self.weights.push(Scaled::constant(-weight));
            self.log_constant += weight.ln() - LN_2PI;
            self.nodes += 1;
            self.multipliers += 1;
        }
        Ok(self)
    }
}
