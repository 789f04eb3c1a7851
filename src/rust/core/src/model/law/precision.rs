//! A fixed structure times one precision.

use super::Law;

/// Reads `log tau`, and gives the factor `tau`.
pub struct Precision {
    /// The rank of the structure.
    pub rank: f64,
}

impl Law for Precision {
    fn hypers(&self) -> usize {
        1
    }

    fn factors(&self) -> usize {
        1
    }

    fn evaluate(&self, theta: &[f64], factors: &mut [f64]) -> f64 {
        factors[0] = theta[0].exp();
        0.5 * self.rank * theta[0]
    }
}
