//! Weighted sums of outputs. As rows of the model, long sums would fill in its factor; a solve for each does not.

use super::workspace::Workspace;
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Factor, Lists};
use crate::monitor::Monitor;
use crate::simd::Lanes;

pub struct Sums {
    /// For each sum, its outputs with their weights.
    pub terms: Lists<(u32, f64)>,
    /// Whether each also holds all of the sum before it.
    pub running: Vec<bool>,
}

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// For each lane, the mean and the variance of each sum. The outputs' own variances must have been taken.
    pub(super) fn sums(&mut self, sums: &Sums, monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        let system = self.system;
        ensure(sums.terms.items.iter().all(|item| (item.0 as usize) < system.outputs()), "An output is unknown.")?;
        let mut lanes = vec![Vec::with_capacity(2 * sums.running.len()); V::WIDTH];
        // The sum's coefficient on each node.
        let (mut form, mut mean) = (vec![V::zero(); self.trial.len()], V::zero());
        for (sum, &running) in sums.running.iter().enumerate() {
            let terms = sums.terms.get(sum);
            let rows = || terms.iter().map(|&(output, by)| (system.output_rows[output as usize] as usize, by));
            let matrix = system.matrix(&self.table);
            let own = |row| matrix.value(row, &self.x) + matrix.row_times(row, &self.step);
            mean = rows().fold(if running { mean } else { V::zero() }, |all, (row, by)| all + own(row).scale(by));
            let variance = if terms.len() <= 1 && !running && sums.running.get(sum + 1) != Some(&true) {
                rows().fold(V::zero(), |_, (row, by)| self.variances[row].scale(by * by))
            } else {
                monitor.check()?;
                if !running {
                    form.fill(V::zero());
                }
                for (row, by) in rows() {
                    for term in system.rows.get(row) {
                        form[term.column as usize] += self.table[term.place as usize].scale(by);
                    }
                }
                self.trial.copy_from_slice(&form);
                self.factor.solve(&mut self.trial);
                form.iter().zip(&self.trial).fold(V::zero(), |all, (&a, &b)| all + a * b)
            };
            for (lane, own) in lanes.iter_mut().enumerate() {
                own.extend([mean.lane(lane), variance.lane(lane).max(0.0)]);
            }
        }
        Ok(lanes)
    }
}
