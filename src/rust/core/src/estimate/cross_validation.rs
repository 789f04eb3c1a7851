//! Generalised cross-validation (Fahrmeir and Wagenpfeil 1997, section 3).
//!
//! The criterion is the mean squared Pearson residual over `(1 - trace / n)^2`, where `trace` is
//! that of the smoother. It often has several minima, so a whole lattice of log precisions is tried.

use super::options::CROSS_VALIDATION;
use crate::laplace::{Diagnostics, Evaluator, Request, Start, Wanted};
use crate::linalg::dense::{add_scaled, largest};
use crate::{Error, Result};

/// A local minimum.
#[derive(Clone)]
pub struct Minimum {
    pub theta: Vec<f64>,
    pub criterion: f64,
    /// The smoother's trace, and the Pearson statistic over what that leaves of `n`.
    pub trace: f64,
    pub dispersion: f64,
    /// Whether the criterion only falls on as a variance grows, and the fit nears the data.
    pub on_boundary: bool,
}

pub struct CrossValidation {
    /// The lowest first, and those on the edge last.
    pub minima: Vec<Minimum>,
    /// For each axis, its values on the lattice, and the least criterion at each.
    pub profiles: Vec<[Vec<f64>; 2]>,
}

/// The hyperparameters that are searched, each with its least and greatest value.
type Ranges = [(usize, f64, f64)];

fn observations(evaluator: &Evaluator) -> f64 {
    evaluator.system().model().likelihoods.iter().map(|own| (own.rows.len() / own.family.rows()) as f64).sum()
}

fn evaluate(evaluator: &Evaluator, thetas: Vec<Vec<f64>>) -> Result<Vec<Minimum>> {
    let wanted = Wanted { diagnostics: Diagnostics::Smoothing, precise: true, ..Wanted::density(1e-7) };
    let requests: Vec<_> = thetas.iter().map(|theta| Request::new(theta.clone(), Start::Cold)).collect();
    let results = evaluator.evaluate_into(&requests, wanted, |evaluation| evaluation.diagnostics)?;
    let count = observations(evaluator);
    let point = |(theta, result): (Vec<f64>, Result<Vec<f64>>)| {
        let (pearson, trace) = result.map_or((f64::NAN, f64::NAN), |own| (own[0], own[1]));
        let dispersion = pearson / (count - trace);
        let criterion = if dispersion > 0.0 { dispersion * count / (count - trace) } else { f64::INFINITY };
        Minimum { theta, criterion, trace, dispersion, on_boundary: false }
    };
    Ok(thetas.into_iter().zip(results).map(point).collect())
}

/// Every local minimum over `ranges`, with the other hyperparameters as in `theta`.
pub fn cross_validate(evaluator: &Evaluator, theta: &[f64], ranges: &Ranges) -> Result<CrossValidation> {
    let d = ranges.len();
    let Some(&count) = CROSS_VALIDATION.lattice_points.get(d.saturating_sub(1)) else {
        let most = CROSS_VALIDATION.lattice_points.len();
        return Err(Error::Limit(format!(
            "The model has {d} free sds, and \"gcv\" takes at most {most}. Try \"reml\"."
        )));
    };
    let index = |point: usize, axis: usize| point / count.pow(axis as u32) % count;
    let value =
        |axis: usize, k: usize| ranges[axis].1 + (ranges[axis].2 - ranges[axis].1) * k as f64 / (count - 1) as f64;
    let place = |point: usize| {
        let mut theta = theta.to_vec();
        (0..d).for_each(|axis| theta[ranges[axis].0] = value(axis, index(point, axis)));
        theta
    };
    let lattice = evaluate(evaluator, (0..count.pow(d as u32)).map(place).collect())?;
    // On a plateau, the point with the smallest variances stands for all.
    let lowest = |&point: &usize| {
        let own = lattice[point].criterion;
        let beats = |axis: usize| {
            let (k, stride) = (index(point, axis), count.pow(axis as u32));
            let mut rougher = (1..=k).map(|back| lattice[point - back * stride].criterion / own - 1.0);
            rougher.find(|rise| rise.abs() > CROSS_VALIDATION.negligible_change).is_none_or(|rise| rise > 0.0)
                && (k + 1 == count
                    || own < lattice[point + stride].criterion * (1.0 - CROSS_VALIDATION.negligible_change))
        };
        own.is_finite() && (0..d).all(beats)
    };
    let mut minima: Vec<Minimum> = Vec::new();
    for point in (0..lattice.len()).filter(lowest) {
        let inside: Vec<_> = (0..d).filter(|&axis| index(point, axis) + 1 < count).map(|axis| ranges[axis]).collect();
        let own = descend(evaluator, lattice[point].clone(), &inside, 0.5 / (count - 1) as f64)?;
        let same = |other: &Minimum| {
            largest(&add_scaled(&own.theta, -1.0, &other.theta)) < 0.1
                || (own.criterion / other.criterion - 1.0).abs() < 10.0 * CROSS_VALIDATION.negligible_change
        };
        if !minima.iter().any(same) {
            minima.push(own);
        }
    }
    if minima.is_empty() {
        return Err(Error::Numerical("The cross-validation criterion could not be evaluated.".to_owned()));
    }
    minima.sort_by(|a, b| a.on_boundary.cmp(&b.on_boundary).then(a.criterion.total_cmp(&b.criterion)));
    let profile = |axis: usize| {
        let mut least = vec![f64::INFINITY; count];
        (0..lattice.len()).for_each(|k| least[index(k, axis)] = least[index(k, axis)].min(lattice[k].criterion));
        [(0..count).map(|k| value(axis, k)).collect(), least]
    };
    Ok(CrossValidation { minima, profiles: (0..d).map(profile).collect() })
}

/// A compass search, whose first steps are this share of each range.
fn descend(evaluator: &Evaluator, mut at: Minimum, ranges: &Ranges, mut share: f64) -> Result<Minimum> {
    let widest = ranges.iter().map(|range| range.2 - range.1).fold(0.0, f64::max);
    while share * widest > CROSS_VALIDATION.tolerance {
        let moved = |&(axis, low, high): &(usize, f64, f64), sign: f64| {
            let mut theta = at.theta.clone();
            theta[axis] = (theta[axis] + sign * share * (high - low)).clamp(low, high);
            theta
        };
        let near = evaluate(evaluator, ranges.iter().flat_map(|own| [moved(own, -1.0), moved(own, 1.0)]).collect())?;
        at.on_boundary =
            near.iter().step_by(2).any(|rougher| rougher.criterion.is_infinite() || rougher.theta == at.theta);
        let best = near.into_iter().min_by(|a, b| a.criterion.total_cmp(&b.criterion));
        match best.filter(|best| best.criterion < at.criterion * (1.0 - 1e-10)) {
            Some(best) => at = best,
            None => share /= 2.0,
        }
    }
    // With less than one degree of freedom left, the criterion is a ratio of two vanishing numbers.
    at.on_boundary |= at.trace > observations(evaluator) - 1.0;
    Ok(at)
}
