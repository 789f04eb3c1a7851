//! Families with several predictors an observation.
//!
//! Any symmetric matrix is a weighted sum of the squares of `K` predictors and of their pairwise
//! differences. So an observation takes those `K (K + 1) / 2` rows, each with a scalar weight, and
//! all else treats them as ordinary rows. The first row holds the whole log-likelihood.

use super::predictors::pairs;
use super::{Expansion, Observation, dirichlet, multinomial, ordinal};
use crate::model::Link;
use crate::simd::Lanes;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Multinomial,
    Dirichlet,
    /// An ordinal response that is neither the lowest nor the highest.
    OrdinalInterval(Link),
}

#[derive(Clone, Copy, Debug)]
pub struct Joint {
    pub kind: Kind,
    pub predictors: usize,
}

impl Joint {
    /// The rows of one observation.
    pub fn rows(&self) -> usize {
        self.predictors * (self.predictors + 1) / 2
    }

    /// The part of the log-likelihood that depends on one observation alone.
    pub fn constant(&self, own: &[Observation]) -> f64 {
        match self.kind {
            Kind::Multinomial => multinomial::constant(own),
            Kind::Dirichlet => -own.iter().map(|part| part.y.ln()).sum::<f64>(),
            Kind::OrdinalInterval(_) => 0.0,
        }
    }

    /// Finite values of one observation's rows, to start Newton's method from.
    pub fn starts(&self, own: &[Observation], etas: &mut [f64]) {
        for k in 0..self.predictors {
            etas[k] = match self.kind {
                Kind::Multinomial => ((own[k].y + 0.5) / (multinomial::reference(&own[..self.predictors]) + 0.5)).ln(),
                Kind::Dirichlet => (own[k].y * own[k].size).max(0.1).ln(),
                Kind::OrdinalInterval(_) => [0.7, -0.7][k],
            };
        }
        pairs(self.predictors).for_each(|((i, j), row)| etas[row] = etas[i] - etas[j]);
    }

    /// Expands whole observations. Given their rows' `variances`, it sets each `third` to that row's
    /// share of the gradient of `-sum(weight * variance) / 2`, which corrects the mean.
    #[inline(never)]
    pub fn expand<V: Lanes>(
        &self,
        observations: &[Observation],
        etas: &[V],
        scoring: bool,
        variances: Option<&[V]>,
        expansions: &mut [Expansion<V>],
    ) {
        let (count, rows) = (self.predictors, self.rows());
        V::run(
            #[inline(always)]
            || {
                for first in (0..observations.len()).step_by(rows) {
                    let (own, etas) = (&observations[first..][..count], &etas[first..][..count]);
                    let (expansions, variances) =
                        (&mut expansions[first..][..rows], variances.map(|all| &all[first..][..rows]));
                    expansions.fill(Expansion::zero());
                    match self.kind {
                        Kind::Multinomial => multinomial::expand(own, etas, variances, expansions),
                        Kind::Dirichlet => dirichlet::expand(own, etas, scoring, variances, expansions),
                        Kind::OrdinalInterval(link) => ordinal::expand(link, etas, variances, expansions),
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Generator;
    use crate::simd::Array;
    use rand::{RngExt, SeedableRng};

    /// The log-likelihood, its gradient, and the weights and skews of the rows.
    fn expand(joint: Joint, own: &[Observation], etas: &[f64], variances: &[f64], scoring: bool) -> [Vec<f64>; 4] {
        let wrap = |values: &[f64]| (0..joint.rows()).map(|k| Array([values[k % values.len()]])).collect::<Vec<_>>();
        let all: Vec<Observation> = own.iter().copied().cycle().take(joint.rows()).collect();
        let mut expansions = vec![Expansion::zero(); joint.rows()];
        joint.expand(&all, &wrap(etas), scoring, Some(&wrap(variances)), &mut expansions);
        let part =
            |of: fn(&Expansion<Array<1>>) -> Array<1>| expansions.iter().map(|expansion| of(expansion).0[0]).collect();
        [part(|own| own.value), part(|own| own.slope), part(|own| own.weight), part(|own| own.third)]
    }

    #[test]
    fn derivatives_match_finite_differences_and_safe_weights_are_positive() {
        let mut random = Generator::seed_from_u64(7);
        let kinds = [
            Kind::Multinomial,
            Kind::Dirichlet,
            Kind::OrdinalInterval(Link::Logit),
            Kind::OrdinalInterval(Link::Probit),
        ];
        for kind in kinds.into_iter().cycle().take(400) {
            let count = if matches!(kind, Kind::OrdinalInterval(_)) { 2 } else { random.random_range(2..6) };
            let joint = Joint { kind, predictors: count };
            let raw: Vec<f64> = (0..count).map(|_| f64::from(random.random_range(1..9))).collect();
            let total = if kind == Kind::Dirichlet { raw.iter().sum() } else { 1.0 };
            let own: Vec<_> = raw.iter().map(|y| Observation::new(y / total, 50.0)).collect();
            let mut etas: Vec<f64> = (0..count).map(|_| random.random_range(-5.0..5.0)).collect();
            etas[0] = etas[1] + random.random_range(0.05..4.0);
            let variances: Vec<f64> = (0..joint.rows()).map(|_| random.random()).collect();
            let [_, slopes, weights, _] = expand(joint, &own, &etas, &variances, false);
            assert!(expand(joint, &own, &etas, &variances, true)[2].iter().all(|&weight| weight >= 0.0), "{kind:?}");
            for (m, scoring) in (0..count).flat_map(|m| [(m, false), (m, true)]) {
                let skews = &expand(joint, &own, &etas, &variances, scoring)[3];
                let [high, low] = [1e-5, -1e-5].map(|by| {
                    let moved: Vec<f64> = (0..count).map(|k| etas[k] + f64::from(k == m) * by).collect();
                    expand(joint, &own, &moved, &variances, scoring)
                });
                let slope = |part: usize, row: usize| (high[part][row] - low[part][row]) / 2e-5;
                let close = |found: f64, exact: f64| (found - exact).abs() < 1e-5 * (1.0 + exact.abs());
                let mut hessian: Vec<f64> = (0..count).map(|k| -f64::from(k == m) * weights[m]).collect();
                for ((i, j), row) in pairs(count).filter(|(pair, _)| pair.0 == m || pair.1 == m) {
                    hessian[m] -= weights[row];
                    hessian[i + j - m] += weights[row];
                }
                let skew = -0.5 * (0..joint.rows()).map(|row| slope(2, row) * variances[row]).sum::<f64>();
                assert!(close(slope(0, 0), slopes[m]), "{kind:?}: gradient");
                assert!((0..count).all(|k| close(slope(1, k), hessian[k])), "{kind:?}: Hessian");
                assert!(close(skew, skews[m]), "{kind:?}: skew");
            }
        }
    }
}
