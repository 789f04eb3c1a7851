//! Refits a transport map to the weighted points of a rule, as adaptive importance sampling does.

use super::marginal;
use super::options::TRANSPORT;
use super::rule::Rule;
use super::transport::TransportMap;
use crate::linalg::dense::dot;
use faer::Mat;

/// The transport map with the marginals and the correlation that a rule has found.
pub fn adapted_transport(rule: &Rule) -> TransportMap {
    let (d, weights) = (rule.transport.dimension(), rule.weights());
    let margin =
        |axis: usize| rule.transport.margins[axis].towards(&marginal::of_region(rule, axis), TRANSPORT.old_share);
    let mean = |i: usize| marginal::moments(rule.points.iter().map(|point| point.u[i]), &weights).0;
    let means: Vec<f64> = (0..d).map(mean).collect();
    // Few effective points leave the old correlation its say.
    let (old, prior_weight) = (rule.transport.correlation(), 2.0 * d as f64 * dot(&weights, &weights));
    let covariance = Mat::from_fn(d, d, |i, j| {
        let products = rule.points.iter().map(|point| (point.u[i] - means[i]) * (point.u[j] - means[j]));
        products.zip(&weights).map(|(product, weight)| product * weight).sum::<f64>() + prior_weight * old[(i, j)]
    });
    TransportMap::new(&covariance, (0..d).map(margin).collect())
}
