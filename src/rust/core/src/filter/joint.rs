//! The Gaussian observations that stand in for one of a joint family.

use crate::linalg::dense::largest;
use crate::model::Observation;
use crate::model::family::{Joint, Local, pairs};
use crate::simd::Array;

const MAX_STEPS: usize = 60;
/// No site has less weight than this, so that each can be written as an observation.
const LEAST_WEIGHT: f64 = 1e-8;

/// The means and the covariance of the predictors.
#[derive(Clone)]
struct Normal {
    means: Vec<f64>,
    covariance: Vec<Vec<f64>>,
}

impl Normal {
    /// Takes in a site on predictor `i`, less predictor `j` if there is one.
    fn observe(&mut self, (i, j): (usize, Option<usize>), (value, variance): (f64, f64)) {
        let along = |values: &[f64]| values[i] - j.map_or(0.0, |j| values[j]);
        let cross: Vec<f64> = self.covariance.iter().map(|row| along(row)).collect();
        let (innovation, total) = (value - along(&self.means), along(&cross) + variance);
        for (k, row) in self.covariance.iter_mut().enumerate() {
            self.means[k] += cross[k] * innovation / total;
            row.iter_mut().zip(&cross).for_each(|(entry, other)| *entry -= cross[k] * other / total);
        }
    }
}

/// The value and the variance of a site for each row, from the mean and the variance of each (`None`
/// if any is diffuse). They give the posterior's mode and curvature, with the mean corrected for skew.
pub fn sites(joint: Joint, own: &[Observation], prior: Option<Vec<(f64, f64)>>) -> Vec<(f64, f64)> {
    let (count, mut etas) = (joint.predictors, vec![0.0; own.len()]);
    let ends: Vec<_> = (0..count).map(|k| (k, None)).chain(pairs(count).map(|((i, j), _)| (i, Some(j)))).collect();
    let expand = |etas: &[f64], variances: Option<&[Array<1>]>| -> Vec<(f64, f64)> {
        let (lanes, mut locals): (Vec<_>, _) =
            (etas.iter().map(|&eta| Array([eta])).collect(), vec![Local::zero(); own.len()]);
        joint.expand(own, &lanes, true, variances, &mut locals);
        let site = |(local, eta): (&Local<Array<1>>, &f64)| {
            let weight = local.weight.0[0].max(LEAST_WEIGHT);
            (eta + (local.slope.0[0] + local.third.0[0].clamp(-0.5, 0.5)) / weight, 1.0 / weight)
        };
        locals.iter().zip(etas).map(site).collect()
    };
    joint.starts(own, &mut etas);
    let Some(moments) = prior else { return expand(&etas, None) };
    let mut covariance: Vec<Vec<f64>> = (0..count).map(|k| vec![moments[k].1; count]).collect();
    for ((i, j), row) in pairs(count) {
        covariance[i][j] = (moments[i].1 + moments[j].1 - moments[row].1) / 2.0;
        covariance[j][i] = covariance[i][j];
    }
    let prior = Normal { means: moments[..count].iter().map(|own| own.0).collect(), covariance };
    let mut posterior = prior.clone();
    etas = moments.iter().map(|own| own.0).collect();
    for _ in 0..MAX_STEPS {
        posterior.clone_from(&prior);
        ends.iter().zip(expand(&etas, None)).for_each(|(&row, site)| posterior.observe(row, site));
        let target = |&(i, j): &(usize, Option<usize>)| posterior.means[i] - j.map_or(0.0, |j| posterior.means[j]);
        let steps: Vec<f64> = ends.iter().map(target).zip(&etas).map(|(to, from)| to - from).collect();
        etas.iter_mut().zip(&steps).for_each(|(eta, step)| *eta += step / largest(&steps).max(1.0));
        if largest(&steps) < 1e-6 {
            break;
        }
    }
    let all = &posterior.covariance;
    let variance =
        |&(i, j): &(usize, Option<usize>)| Array([all[i][i] + j.map_or(0.0, |j| all[j][j] - 2.0 * all[i][j])]);
    expand(&etas, Some(&ends.iter().map(variance).collect::<Vec<_>>()))
}
