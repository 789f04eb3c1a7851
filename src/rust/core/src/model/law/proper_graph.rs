//! The precision `tau (I - beta C)`, where the largest eigenvalue of `C` is one.

use super::Law;

/// Reads `log tau` and `logit beta`, and gives the factors `tau (1 - beta)` and `tau beta`: the
/// weights of `I` and of `I - C`, whose sum has no cancellation as `beta` nears one.
pub struct ProperGraph {
    rank: f64,
    /// Each distinct eigenvalue of `C`, with its multiplicity.
    spectrum: Vec<(f64, f64)>,
}

impl ProperGraph {
    /// `spectrum` holds eigenvalues and their multiplicities, alternately.
    pub fn new(rank: f64, spectrum: &[f64]) -> Self {
        Self { rank, spectrum: spectrum.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect() }
    }
}

impl Law for ProperGraph {
    fn hypers(&self) -> usize {
        2
    }

    fn factors(&self) -> usize {
        2
    }

    fn evaluate(&self, theta: &[f64], factors: &mut [f64]) -> f64 {
        let (beta, rest) = (1.0 / (1.0 + (-theta[1]).exp()), 1.0 / (1.0 + theta[1].exp()));
        factors.copy_from_slice(&[theta[0].exp() * rest, theta[0].exp() * beta]);
        let log_det: f64 = self.spectrum.iter().map(|(value, count)| count * (rest + beta * (1.0 - value)).ln()).sum();
        0.5 * (self.rank * theta[0] + log_det)
    }
}
