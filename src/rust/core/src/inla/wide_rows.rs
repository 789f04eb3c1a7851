//! The moments of the response where a predictor under a log link is wide.
//!
//! A count of zero bounds its predictor `eta` from above only. If little else bounds it, the
//! marginal has a long tail below and a cliff above. A mixture of a few normals has no cliff, and
//! the mean of `exp(eta)` depends on it. So at each integration point the moments are taken by
//! quadrature from the tilted density `p(y | eta) N(eta; m, s^2)`, where the normal is the cavity:
//! the predictor's distribution given every other observation.

use super::options::WIDE_ROWS;
use crate::error::ensure;
use crate::laplace::{CRITERIA, Diagnostics, Evaluation, Evaluator, Request, Start, Strategy, Wanted};
use crate::model::family::{Edge, Expansion, Parameters};
use crate::model::{Family, Hyper, Likelihood, Observation};
use crate::simd::{Array, normal};
use crate::summary::{Mixtures, WideRow};
use crate::{Error, Result};
use rayon::prelude::*;

/// The nodes of the quadrature.
const NODES: usize = 2 * WIDE_ROWS.side_nodes + 1;

/// An observation whose predictor is wide.
struct Candidate<'m> {
    likelihood: &'m Likelihood,
    observation: Observation,
    output: u32,
    /// Its place among the observations of all the likelihoods.
    place: usize,
}

/// The observed predictors under a log link whose posterior sd exceeds one, by increasing output,
/// each with the moments of its exponential. `points` are those of the components of `mixtures`.
///
/// It evaluates the model only if there is such a predictor. There is none under
/// [`Strategy::Mode`] or in a model with a joint family, and a row is left out if its moments are not finite.
pub fn find_wide_rows(evaluator: &Evaluator, mixtures: &Mixtures, points: &[Vec<f64>]) -> Result<Vec<WideRow>> {
    let system = evaluator.system();
    ensure(points.len() == mixtures.components.len(), "Each point needs one weight.")?;
    ensure(mixtures.baseline.means.len() == system.outputs(), "The mixtures are of another model.")?;
    let candidates =
        if mixtures.is_plug_in() || system.is_joint() { Vec::new() } else { candidates(evaluator, mixtures) };
    if candidates.is_empty() {
        return Ok(Vec::new());
    }
    let values = (NODES - 1) * candidates.len();
    let count = (WIDE_ROWS.budget / values.max(3 * system.observations())).max(WIDE_ROWS.min_points);
    let (kept, weights): (Vec<usize>, Vec<f64>) = resample(&mixtures.weights(), count).into_iter().unzip();
    let requests: Vec<_> = kept.iter().map(|&k| Request::new(points[k].clone(), Start::Cold)).collect();
    // A cavity needs the observation's own site to be right, whatever strategy sufficed for the fit.
    let cavities = match cavities(&evaluator.with_strategy(Strategy::Simplified), &requests, &candidates) {
        Err(Error::Numerical(_) | Error::Singular { .. } | Error::NoMode { .. }) => {
            cavities(&evaluator.with_strategy(Strategy::Gaussian), &requests, &candidates)
        }
        result => result,
    }?;
    let all_hypers = |request: &Request| Hyper::complete(&system.model().hypers, &evaluator.with_held(&request.theta));
    let thetas: Vec<Vec<f64>> = requests.iter().map(all_hypers).collect();
    let of_candidate = |(k, candidate): (usize, &Candidate)| {
        evaluator.monitor().check()?;
        let Candidate { likelihood, observation, output, .. } = *candidate;
        let at_point = |(theta, cavities): (&Vec<f64>, &Vec<[f64; 2]>)| {
            tilted_moments(&likelihood.family, observation, &likelihood.parameters(theta), cavities[k])
        };
        let moments: Vec<[f64; 2]> = thetas.iter().zip(&cavities).map(at_point).collect();
        let weighted = || moments.iter().zip(&weights);
        let mean: f64 = weighted().map(|(own, weight)| weight * own[0]).sum();
        let variance: f64 = weighted().map(|(own, weight)| weight * (own[1] + (own[0] - mean).powi(2))).sum();
        Ok(WideRow { output, mean, sd: variance.sqrt() })
    };
    let mut rows: Vec<WideRow> = candidates.par_iter().enumerate().map(of_candidate).collect::<Result<_>>()?;
    rows.retain(|row| row.sd.is_finite());
    rows.sort_by_key(|row| row.output);
    Ok(rows)
}

fn candidates<'m>(evaluator: &Evaluator<'m>, mixtures: &Mixtures) -> Vec<Candidate<'m>> {
    let (mut found, mut first, mut sds) = (Vec::new(), 0, None);
    for likelihood in &evaluator.system().model().likelihoods {
        if likelihood.family.has_log_link() {
            let sds: &Vec<f64> = sds.get_or_insert_with(|| mixtures.sds());
            for (k, (&output, &observation)) in likelihood.rows.iter().zip(&likelihood.observations).enumerate() {
                // A count without exposure says nothing, so it makes no cliff.
                if observation.size > 0.0 && sds.get(output as usize).is_some_and(|&sd| sd > WIDE_ROWS.max_sd) {
                    found.push(Candidate { likelihood, observation, output, place: first + k });
                }
            }
        }
        first += likelihood.rows.len();
    }
    found
}

/// At most `count` of some weighted points, by systematic resampling: the place and the new weight of each.
fn resample(weights: &[f64], count: usize) -> Vec<(usize, f64)> {
    if weights.len() <= count {
        return weights.iter().copied().enumerate().collect();
    }
    let (mut uses, mut place, mut reached) = (vec![0.0; weights.len()], 0, weights[0]);
    for k in 0..count {
        while reached <= (k as f64 + 0.5) / count as f64 && place + 1 < weights.len() {
            place += 1;
            reached += weights[place];
        }
        uses[place] += 1.0;
    }
    uses.into_iter().map(|used| used / count as f64).enumerate().filter(|&(_, weight)| weight > 0.0).collect()
}

/// For each request, the mean and the standard deviation of each candidate's cavity.
fn cavities(evaluator: &Evaluator, requests: &[Request], candidates: &[Candidate]) -> Result<Vec<Vec<[f64; 2]>>> {
    let wanted = Wanted { diagnostics: Diagnostics::Criteria, ..Wanted::density(WIDE_ROWS.tolerance) };
    let read = |evaluation: Evaluation| {
        candidates.iter().map(|own| [0, 1].map(|k| evaluation.diagnostics[CRITERIA * own.place + k])).collect()
    };
    evaluator.evaluate_into(requests, wanted, read)?.into_iter().collect()
}

/// The mean and the variance of `exp(eta)` under the density proportional to `p(y | eta) N(eta; mean, sd^2)`.
/// An `sd` of NaN means a flat cavity.
///
/// The rule is the trapezoid in `t`, where `eta = edge.at + edge.width * sinh(t)`: its nodes are
/// close on the likelihood's cliff, and far apart in the cavity's tail.
fn tilted_moments(
    family: &Family,
    observation: Observation,
    parameters: &Parameters<f64>,
    cavity: [f64; 2],
) -> [f64; 2] {
    let Some(Edge { at, width }) = family.edge(observation, parameters) else { return [f64::NAN; 2] };
    let [mean, sd] = if cavity[1].is_nan() { [at, WIDE_ROWS.flat_sd] } else { cavity };
    let step = (((mean - at).abs() + WIDE_ROWS.reach * sd) / width).asinh() / WIDE_ROWS.side_nodes as f64;
    let ts: [f64; NODES] = std::array::from_fn(|k| (k as f64 - WIDE_ROWS.side_nodes as f64) * step);
    let etas = ts.map(|t| at + width * t.sinh());
    let bounded = etas.map(|eta| Array([eta.clamp(-WIDE_ROWS.max_predictor, WIDE_ROWS.max_predictor)]));
    let mut expansions = [Expansion::zero(); NODES];
    family.expand(&[observation; NODES], &parameters.map(|own| Array([own])), &bounded, false, &mut expansions);
    let constant = family.constant(&[observation]) + family.normaliser(&[observation], parameters);
    let mut sums = [0.0; 3];
    for k in 0..NODES {
        let log_density = normal::log_density((etas[k] - mean) / sd) + expansions[k].value.0[0] + constant;
        let (mass, response) = (ts[k].cosh() * log_density.exp(), bounded[k].0[0].exp());
        sums = [sums[0] + mass, sums[1] + mass * response, sums[2] + mass * response * response];
    }
    let first = sums[1] / sums[0];
    [first, (sums[2] / sums[0] - first * first).max(0.0)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Link;

    #[test]
    fn tilted_moments_match_a_fine_grid() {
        // Each log-likelihood up to a constant, for a size of 2 and a hyperparameter of `log(3)`.
        type LogLikelihood = fn(f64, f64) -> f64;
        let cases: [(&str, &[f64], LogLikelihood); 4] = [
            ("poisson", &[0.0, 3.0], |y, eta| y * eta - 2.0 * eta.exp()),
            ("nbinomial", &[0.0, 3.0], |y, eta| y * eta - (y + 3.0) * (3.0 + 2.0 * eta.exp()).ln()),
            ("gamma", &[0.4], |y, eta| -6.0 * (eta + y * (-eta).exp())),
            ("stochvol", &[0.3], |y, eta| -0.5 * (eta + y * y * (-eta).exp())),
        ];
        for (name, responses, log_likelihood) in cases {
            let family = Family::new(name, Link::Log, 1).unwrap();
            let cavities = if name == "stochvol" { [[-3.0, 1.2], [0.0, 1.5]] } else { [[-3.0, 2.0], [-8.0, 10.0]] };
            for (&y, [mean, sd]) in responses.iter().flat_map(|y| cavities.map(|cavity| (y, cavity))) {
                let moment = |power: f64| -> f64 {
                    let log_term = |eta: f64| power * eta + log_likelihood(y, eta) - ((eta - mean) / sd).powi(2) / 2.0;
                    (-20_000..10_000).map(|k| log_term(f64::from(k) / 200.0).exp()).sum()
                };
                let (first, second) = (moment(1.0) / moment(0.0), moment(2.0) / moment(0.0));
                let parameters = family.parameters(&[3f64.ln()]);
                let ours = tilted_moments(&family, Observation::new(y, 2.0), &parameters, [mean, sd]);
                let errors = [ours[0] / first - 1.0, ours[1] / (second - first * first) - 1.0];
                assert!(errors.iter().all(|error| error.abs() < 1e-3), "{name}, {y}, {mean}: {errors:?}");
            }
        }
    }

    #[test]
    fn a_flat_cavity_leaves_a_count_its_gamma_posterior() {
        let family = Family::new("poisson", Link::Log, 1).unwrap();
        let [mean, variance] =
            tilted_moments(&family, Observation::new(3.0, 2.0), &family.parameters(&[]), [f64::NAN; 2]);
        assert!((mean - 1.5).abs() < 1e-4 && (variance - 0.75).abs() < 1e-4, "{mean}, {variance}");
    }

    #[test]
    fn resampling_keeps_the_heavy_points() {
        let weights = [0.55, 0.3, 0.05, 0.05, 0.05];
        assert_eq!(resample(&weights, 4), [(0, 0.5), (1, 0.25), (2, 0.25)]);
        assert_eq!(resample(&weights, 5).len(), 5);
    }
}
