//! Outputs that are differences of others: the rows of joint families, and the way to covariances.

use super::family::{Family, pairs};
use super::{Entry, Model, Scaled};
use crate::Result;
use crate::error::ensure;

impl Model {
    /// Appends an output for the first of each pair less the second.
    pub fn add_differences(&mut self, pairs: &[(usize, usize)]) -> Result<()> {
        let outputs = &mut self.outputs;
        let known = |row: usize| row < outputs.count();
        let valid = pairs.iter().all(|pair| known(pair.0) && known(pair.1));
        ensure(valid && outputs.entries.iter().all(|entry| known(entry.row as usize)), "A row is unknown.")?;
        if pairs.is_empty() {
            return Ok(());
        }
        let rows = outputs.terms();
        for &(first, second) in pairs {
            let row = outputs.count() as u32;
            outputs.offsets.push(outputs.offsets[first] - outputs.offsets[second]);
            let mut terms = rows.get(first).to_vec();
            for &(node, own) in rows.get(second) {
                match terms.iter().position(|term| *term == (node, own)) {
                    Some(shared) => drop(terms.swap_remove(shared)),
                    None => terms.push((node, Scaled { value: -own.value, ..own })),
                }
            }
            outputs.entries.extend(terms.into_iter().map(|(node, coefficient)| Entry { row, node, coefficient }));
        }
        Ok(())
    }

    /// Gives each observation of a joint family, which has a row for each predictor, the hidden rows
    /// of their differences too.
    pub fn add_joint_rows(&mut self) -> Result<()> {
        let mut differences = Vec::new();
        for likelihood in &mut self.likelihoods {
            let Family::Joint(joint) = likelihood.family else { continue };
            let (rows, observations) =
                (std::mem::take(&mut likelihood.rows), std::mem::take(&mut likelihood.observations));
            ensure(
                rows.len() == observations.len() && rows.len() % joint.predictors == 0,
                "A response is incomplete.",
            )?;
            for (rows, own) in rows.chunks(joint.predictors).zip(observations.chunks(joint.predictors)) {
                self.log_constant += own[0].weight * joint.constant(own);
                likelihood.rows.extend(rows);
                likelihood.observations.extend(own.iter().cycle().take(joint.rows()));
                for ((i, j), _) in pairs(joint.predictors) {
                    likelihood.rows.push((self.outputs.count() + differences.len()) as u32);
                    differences.push((rows[i] as usize, rows[j] as usize));
                }
            }
        }
        self.hidden += differences.len();
        self.add_differences(&differences)
    }
}
