//! Outputs whose moments under a log link are known better than their mixtures tell.

use super::Mixtures;
use crate::Result;
use crate::error::ensure;

/// A linear predictor `eta` under a log link, with the posterior mean and standard deviation of
/// `exp(eta)`. [`crate::inla::find_wide_rows`] says which need this, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WideRow {
    pub output: u32,
    pub mean: f64,
    pub sd: f64,
}

impl WideRow {
    /// The mean and the standard deviation of the normal whose exponential has the row's moments.
    pub fn matched_normal(&self) -> (f64, f64) {
        let variance = (self.sd / self.mean).powi(2).ln_1p();
        (self.mean.ln() - variance / 2.0, variance.sqrt())
    }
}

impl Mixtures {
    /// Makes these rows' moments those of their responses in [`Self::summarise`], and their matched
    /// normals their components in [`Self::components_of`]. Replaces any earlier rows.
    pub fn set_wide_rows(&mut self, rows: &[WideRow]) -> Result<()> {
        ensure(rows.iter().all(|row| (row.output as usize) < self.baseline.means.len()), "A wide row is unknown.")?;
        self.wide_rows = rows.to_vec();
        self.wide_rows.sort_by_key(|row| row.output);
        Ok(())
    }

    pub(super) fn wide_row(&self, output: usize) -> Option<&WideRow> {
        let place = self.wide_rows.binary_search_by_key(&output, |row| row.output as usize).ok()?;
        Some(&self.wide_rows[place])
    }
}
