//! Mixtures of normals, fitted to weighted points, from which proposals are drawn.

use super::options::MIXTURE_FIT;
use crate::linalg::dense::{SymmetricEigen, add_scaled, apply, dot, log_sum_exp};
use crate::simd::math::LN_2PI;
use faer::Mat;

/// One normal of a mixture.
pub struct Component {
    /// Its weight; in a quasi-random rule, the number of points drawn from it.
    pub weight: f64,
    pub mean: Vec<f64>,
    root: Mat<f64>,
    inverse_root: Mat<f64>,
    log_constant: f64,
}

impl Component {
    /// `None` if the covariance is not finite.
    pub fn new(weight: f64, mean: Vec<f64>, covariance: &Mat<f64>) -> Option<Self> {
        let mut eigen = SymmetricEigen::new(covariance)?;
        eigen.values.iter_mut().for_each(|value| *value = value.max(1e-8));
        Some(Self {
            weight,
            mean,
            root: eigen.map(f64::sqrt),
            inverse_root: eigen.map(|value| 1.0 / value.sqrt()),
            log_constant: -0.5 * eigen.values.iter().map(|value| value.ln() + LN_2PI).sum::<f64>(),
        })
    }

    /// The point that a standard normal one becomes.
    pub fn place(&self, standard: &[f64]) -> Vec<f64> {
        add_scaled(&self.mean, 1.0, &apply(&self.root, standard))
    }

    /// The log of its weight times its density.
    pub fn log_density(&self, z: &[f64]) -> f64 {
        let along = |i: usize| {
            let column = self.inverse_root.col_as_slice(i);
            column.iter().zip(z.iter().zip(&self.mean)).map(|(entry, (z, mean))| entry * (z - mean)).sum::<f64>()
        };
        self.weight.ln() + self.log_constant - 0.5 * (0..z.len()).map(|i| along(i).powi(2)).sum::<f64>()
    }
}

/// A mixture that covers the points, by a few rounds of EM, with its variances times `inflation`.
pub fn fit(points: &[&[f64]], weights: &[f64], inflation: f64) -> Vec<Component> {
    let (d, effective) = (points[0].len(), 1.0 / dot(weights, weights));
    let count = ((effective / (3 * d) as f64) as usize).clamp(2, MIXTURE_FIT.max_components);
    // Each part's covariance is drawn towards a modest one, as if by `d` more points.
    let part = |shares: &Vec<f64>, inflation: f64| {
        let total: f64 = shares.iter().sum();
        let mean = points.iter().zip(shares).fold(vec![0.0; d], |sum, (z, share)| add_scaled(&sum, share / total, z));
        let shrinkage = d as f64 / (d as f64 + total * total / dot(shares, shares));
        let mut covariance = Mat::from_fn(d, d, |i, j| if i == j { 0.7 * shrinkage * inflation } else { 0.0 });
        for (z, share) in points.iter().zip(shares).filter(|(_, share)| **share > 1e-6 * total) {
            let scale = (1.0 - shrinkage) * inflation * share / total;
            for j in 0..d {
                let column = covariance.col_as_slice_mut(j).iter_mut().zip(z.iter().zip(&mean));
                column.for_each(|(entry, (own, centre))| *entry += scale * (own - centre) * (z[j] - mean[j]));
            }
        }
        Component::new(total, mean, &covariance).filter(|_| total > 1e-9)
    };
    let mut parts = initial_components(points, weights, count);
    for round in 1..=MIXTURE_FIT.em_rounds {
        let mut shares = vec![vec![0.0; points.len()]; parts.len()];
        for (k, z) in points.iter().enumerate() {
            let log_densities: Vec<f64> = parts.iter().map(|part| part.log_density(z)).collect();
            let total = log_sum_exp(&log_densities);
            shares
                .iter_mut()
                .zip(log_densities)
                .for_each(|(own, log_density)| own[k] = weights[k] * (log_density - total).exp());
        }
        parts = shares
            .iter()
            .filter_map(|own| part(own, if round == MIXTURE_FIT.em_rounds { inflation } else { 1.0 }))
            .collect();
    }
    parts
}

/// Unit normals at the origin, and then at each point whose weight is furthest from those so far.
fn initial_components(points: &[&[f64]], weights: &[f64], count: usize) -> Vec<Component> {
    let d = points[0].len();
    let mut centres = vec![vec![0.0; d]];
    let mut nearest = vec![f64::INFINITY; points.len()];
    while centres.len() < count {
        for (nearest, z) in nearest.iter_mut().zip(points) {
            let apart = add_scaled(z, -1.0, &centres[centres.len() - 1]);
            *nearest = nearest.min(dot(&apart, &apart));
        }
        let need = |k: usize| weights[k] * nearest[k];
        centres.push(points[(0..points.len()).max_by(|&a, &b| need(a).total_cmp(&need(b))).unwrap_or(0)].to_vec());
    }
    centres.into_iter().filter_map(|centre| Component::new(1.0, centre, &Mat::identity(d, d))).collect()
}
