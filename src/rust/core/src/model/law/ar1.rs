//! A stationary first-order autoregression.

use super::Law;

/// Reads the log marginal precision `log kappa` and `log((1 + rho) / (1 - rho))`, and gives the
/// factors `kappa`, `kappa / (1 - rho^2)` and `rho`.
pub struct Ar1 {
    /// The number of nodes, less the constraints.
    pub rank: f64,
    /// The number of transitions.
    pub steps: f64,
}

impl Law for Ar1 {
    fn hypers(&self) -> usize {
        2
    }

    fn factors(&self) -> usize {
        3
    }

    fn evaluate(&self, theta: &[f64], factors: &mut [f64]) -> f64 {
        let (kappa, cosh) = (theta[0].exp(), (theta[1] / 2.0).cosh());
        factors.copy_from_slice(&[kappa, kappa * cosh * cosh, (theta[1] / 2.0).tanh()]);
        0.5 * self.rank * theta[0] + self.steps * cosh.ln()
    }
}
