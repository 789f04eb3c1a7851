//! Moments of a normal mixture on the scale of the response.

use super::mixture::{Mixture, Shape};
use super::options::RESPONSE;
use crate::model::Link;
use crate::simd::{Lanes, WIDE, math::exp_m1, normal};

/// The mean and the variance of `exp(min(x, ceiling))` for a normal `x`. With `z = (ceiling - mean) / sd`, its `k`th
/// moment is `exp(k mean + k^2 sd^2 / 2) Phi(z - k sd) + exp(k ceiling) Phi(-z)`.
fn capped_moments(mean: f64, sd: f64, ceiling: f64) -> [f64; 2] {
    let z = (ceiling - mean) / sd.max(1e-300);
    let [first, second] = [1.0, 2.0].map(|k: f64| {
        (k * mean + (k * sd).powi(2) / 2.0 + normal::log_cdf(z - k * sd)).exp()
            + (k * ceiling + normal::log_cdf(-z)).exp()
    });
    [first, if second.is_finite() { (second - first * first).max(0.0) } else { second }]
}

/// The mean and the standard deviation of `link.inverse(origin + unit * x)`.
#[inline(always)]
pub fn moments<V: Lanes>(mixture: &Mixture<V>, shape: &Shape<V>, link: Link, origin: V, unit: V) -> (V, V) {
    // Moments are taken about a typical value, so that they do not cancel.
    let centre = link.inverse(origin);
    let (mut first, mut second) = (V::zero(), V::zero());
    if link == Link::Log {
        let ceiling = origin + unit * mixture.quantile(shape, RESPONSE.ceiling.1) + V::splat(RESPONSE.ceiling.0.ln());
        for component in &mixture.components {
            let (location, sd) = (origin + unit * component.mean, unit * component.sd);
            let mut mean = (location + (sd * sd).scale(0.5)).exp();
            let mut variance = mean * mean * exp_m1(sd * sd);
            let excess = location + sd * (sd + sd + V::splat(RESPONSE.ceiling_distance)) - ceiling;
            if !excess.all_below(0.0) {
                let lanes: [[f64; 2]; WIDE] = std::array::from_fn(|lane| match lane < V::WIDTH {
                    true => capped_moments(location.lane(lane), sd.lane(lane), ceiling.lane(lane)),
                    false => [0.0; 2],
                });
                mean = excess.if_less(V::zero(), mean, V::from_fn(|lane| lanes[lane][0]));
                variance = excess.if_less(V::zero(), variance, V::from_fn(|lane| lanes[lane][1]));
            }
            first += component.weight * (mean - centre);
            second += component.weight * ((mean - centre) * (mean - centre) + variance);
        }
    } else {
        let mut widest = V::zero();
        for component in &mixture.components {
            widest = widest.max(unit * component.sd);
        }
        let widest = (0..V::WIDTH).map(|lane| widest.lane(lane)).fold(0.0, f64::max);
        // The nodes are close enough to follow a bounded link at that sd.
        let bounded = matches!(link, Link::Logit | Link::Probit | Link::CLogLog | Link::Cauchit);
        let rule = normal::trapezoid(if bounded { (1.0 / widest).clamp(0.02, 0.95) } else { 0.25 }, RESPONSE.reach);
        // The inverse link has the same ceiling as the log.
        let (multiple, (p, z)) = RESPONSE.ceiling;
        let floor = match link {
            Link::Inverse => (origin + unit * mixture.quantile(shape, (1.0 - p, -z))).scale(1.0 / multiple),
            _ => V::splat(f64::NEG_INFINITY),
        };
        for component in &mixture.components {
            let (mean, sd) = (origin + unit * component.mean, unit * component.sd);
            for &(z, weight) in &rule {
                let shift = link.inverse((mean + sd.scale(z)).max(floor)) - centre;
                let weighted = component.weight.scale(weight) * shift;
                first += weighted;
                second += weighted * shift;
            }
        }
    }
    // An overflow is an infinite spread, not an undefined one.
    let variance = second.if_less(V::splat(f64::MAX), second - first * first, second);
    [centre + first, variance.max(V::zero()).sqrt()].map(|own| centre.if_less(V::splat(f64::MAX), own, centre)).into()
}
