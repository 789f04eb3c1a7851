//! The cheapest rule: the few points that integrate a normal times any polynomial of degree five.
//!
//! It serves where the transport map has made the posterior nearly normal, which the gradients show.

use super::options::{CUBATURE, Limits};
use super::region::Region;
use super::rule::{Layout, Point, Rule};
use super::stein;
use super::transport::TransportMap;
use crate::Result;
use crate::linalg::dense::{add_scaled, dot};
use crate::simd::math::LN_2PI;
use std::f64::consts::TAU;

/// The rule, if the posterior is within `limits`.
pub fn integrate(region: &Region, transport: &TransportMap, limits: Limits) -> Result<Option<Rule>> {
    let (zs, shares): (Vec<_>, Vec<_>) = nodes(transport.dimension()).into_iter().unzip();
    let Some(mut points) = region.evaluate(transport, &zs)?.into_iter().collect::<Option<Vec<Point>>>() else {
        return Ok(None);
    };
    for (point, share) in points.iter_mut().zip(&shares) {
        point.log_weight += share.ln() + 0.5 * (dot(&point.z, &point.z) + point.z.len() as f64 * LN_2PI);
    }
    let weighted_departure = |(point, share): (&Point, &f64)| {
        let excess = add_scaled(&point.score, 1.0, &point.z);
        share * dot(&excess, &excess)
    };
    let departure: f64 = points.iter().zip(&shares).map(weighted_departure).sum();
    let narrow = points.iter().all(|point| point.deviations.max_rms_distance() <= limits.reach);
    let mut rule = Rule { transport: transport.clone(), points, layout: Layout::Cubature, error: 0.0 };
    rule.error = stein::error(&rule);
    let accurate = narrow && departure <= limits.departure && rule.error <= CUBATURE.max_error;
    Ok(accurate.then(|| stein::calibrated(rule)))
}

/// Points and weights for a standard normal in one to four dimensions.
fn nodes(d: usize) -> Vec<(Vec<f64>, f64)> {
    if d == 1 {
        // Gauss-Hermite.
        let root = 6f64.sqrt();
        let pair = |square: f64| [-1.0, 1.0].map(|sign| (vec![sign * square.sqrt()], 0.25 / square));
        return [pair(3.0 - root), pair(3.0 + root)].concat();
    }
    let (shell, square) = (directions(d), d as f64 + 2.0);
    let weight = d as f64 / square / shell.len() as f64;
    let node = |direction: &Vec<f64>| {
        let stretch = (square / dot(direction, direction)).sqrt();
        (direction.iter().map(|x| stretch * x).collect(), weight)
    };
    shell.iter().map(node).chain([(vec![0.0; d], 2.0 / square)]).collect()
}

/// The vertices of a heptagon, an icosahedron or a 24-cell.
fn directions(d: usize) -> Vec<Vec<f64>> {
    if d == 2 {
        return (0..7)
            .map(|k| (f64::from(k) + 0.125) * TAU / 7.0)
            .map(|angle| vec![angle.cos(), angle.sin()])
            .collect();
    }
    let (planes, long) = if d == 3 {
        (&[(0, 1), (1, 2), (2, 0)][..], (1.0 + 5f64.sqrt()) / 2.0)
    } else {
        (&[(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)][..], 1.0)
    };
    let corners = |&(i, j): &(usize, usize)| {
        [(1.0, long), (1.0, -long), (-1.0, long), (-1.0, -long)].map(|(a, b)| {
            let mut vertex = vec![0.0; d];
            (vertex[i], vertex[j]) = (a, b);
            vertex
        })
    };
    planes.iter().flat_map(corners).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_every_normal_moment_up_to_the_fifth() {
        let normal = [1.0, 0.0, 1.0, 0.0, 3.0, 0.0];
        for d in 1..=4 {
            let all = (0..6usize.pow(d)).map(|code| (0..d).map(|i| code / 6usize.pow(i) % 6).collect::<Vec<_>>());
            for powers in all.filter(|powers| powers.iter().sum::<usize>() <= 5) {
                let monomial = |z: &[f64]| z.iter().zip(&powers).map(|(z, &k)| z.powi(k as i32)).product::<f64>();
                let ours: f64 = nodes(d as usize).iter().map(|(z, weight)| weight * monomial(z)).sum();
                assert!((ours - powers.iter().map(|&k| normal[k]).product::<f64>()).abs() < 1e-12, "{powers:?}");
            }
        }
    }
}
