//! Predictors that are arithmetic on several rows, which are their *arguments*.
//!
//! Such a predictor is an output with no terms of its own. Its value in a draw, and its marginal, are filled in from
//! those of its arguments. Each argument is in units of its own length scale.

use super::Model;
use super::arithmetic::{Arithmetic, Tangent};
use super::family::{Composite, Family, MAX_PREDICTORS, pairs};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::{add_scaled, dot, gather};
use crate::simd::normal::HERMITE;
use std::ops::Range;
use std::sync::Arc;

/// A marginal as five normals with the weights of [`HERMITE`]: the mean and the sd of each.
pub type Parts = [(f64, f64); 5];

/// The most of a predictor's variance that lies between its parts. With more, their sum would not be smooth.
const BETWEEN_SHARE: f64 = 0.75;
/// All of that share is used once the second-order term's sd is this multiple of the first-order term's.
const FULL_BEND: f64 = 0.1;

/// The variance of the prior in [`Nonlinear::tangent_point`], for one argument and for several. Only several can slide
/// far along a ridge.
const TANGENT_VARIANCES: [f64; 2] = [16.0, 0.25];

/// The nonlinear predictors of one likelihood's rows, observed or not.
#[derive(Debug)]
pub struct Nonlinear {
    /// Its inputs are a row's arguments, its columns, and the hyperparameters.
    pub arithmetic: Arithmetic,
    pub hypers: Vec<usize>,
    /// By row: the predictor's output, the known columns, and arguments at which the arithmetic is defined.
    pub outputs: Vec<u32>,
    pub columns: Vec<Vec<f64>>,
    pub starts: Vec<Vec<f64>>,
    /// The first output of the arguments, which follow row by row, and that of their differences.
    pub first_argument: usize,
    pub first_difference: usize,
}

impl Nonlinear {
    pub fn count(&self) -> usize {
        self.arithmetic.predictors
    }

    /// The outputs that are a row's arguments.
    pub fn arguments(&self, row: usize) -> Range<usize> {
        self.first_argument + row * self.count()..self.first_argument + (row + 1) * self.count()
    }

    /// Those outputs, and then those of the difference of each pair.
    pub fn rows(&self, row: usize) -> impl Iterator<Item = usize> + use<> {
        let differences = self.count() * (self.count() - 1) / 2;
        self.arguments(row).chain((self.first_difference + row * differences..).take(differences))
    }

    fn input(&self, row: usize, arguments: &[f64], theta: &[f64], k: usize) -> f64 {
        let (columns, known) = (&self.columns[row], k.wrapping_sub(self.count()));
        match k < self.count() {
            true => arguments[k],
            false => columns.get(known).copied().unwrap_or_else(|| theta[known - columns.len()]),
        }
    }

    /// A row's predictor, given its arguments and its own hyperparameters.
    pub fn value(&self, row: usize, arguments: &[f64], theta: &[f64]) -> f64 {
        self.arithmetic.value(&|k| self.input(row, arguments, theta, k))
    }

    pub fn tangent(&self, row: usize, arguments: &[f64], theta: &[f64]) -> Tangent {
        self.arithmetic.tangent(&|k| self.input(row, arguments, theta, k))
    }

    /// Where a filter takes the tangent of a row, whose arguments have these `means` and this `covariance`.
    ///
    /// Few observations may leave a mean far out, where the tangent is wild. So this is the mode under a further prior
    /// about the start, which moves only what is still poorly determined.
    pub fn tangent_point(&self, row: usize, means: &[f64], covariance: &[f64]) -> Vec<f64> {
        let (count, start) = (self.count(), &self.starts[row]);
        if count == 1 {
            return vec![means[0] + covariance[0] / (covariance[0] + TANGENT_VARIANCES[0]) * (start[0] - means[0])];
        }
        let root = lower_root(count, |i, j| covariance[i * count + j] + TANGENT_VARIANCES[1] * f64::from(i == j));
        let mut pull = add_scaled(start, -1.0, means);
        for i in 0..count {
            pull[i] = (pull[i] - dot(&root[i * count..][..i], &pull[..i])) / root[i * count + i];
        }
        for i in (0..count).rev() {
            pull[i] =
                (pull[i] - (i + 1..count).map(|j| root[j * count + i] * pull[j]).sum::<f64>()) / root[i * count + i];
        }
        add_scaled(means, 1.0, &times(covariance, &pull))
    }

    /// The marginal of a row's predictor when its arguments are normal.
    ///
    /// The normal is split into five along the direction in which the predictor changes, so that the parts follow any
    /// skew. Each has the moments that a cubature of degree five gives it. If those are undefined, it is `None`.
    pub fn parts(&self, row: usize, means: &[f64], covariance: &[f64], theta: &[f64]) -> Option<Parts> {
        let (count, jet) = (self.count(), self.tangent(row, means, theta));
        let along = times(covariance, &jet.gradient);
        let linear = dot(&jet.gradient, &along).max(1e-300);
        let product: Vec<f64> = covariance.chunks(count).flat_map(|column| times(&jet.hessian, column)).collect();
        let transposed = |k: usize| product[k % count * count + k / count];
        let bend = ((0..count * count).map(|k| product[k] * transposed(k)).sum::<f64>().abs() / (2.0 * linear)).sqrt();
        if bend < FULL_BEND / 100.0 {
            return Some([(jet.value + dot(&jet.hessian, covariance) / 2.0, linear.sqrt()); 5]);
        }
        let share = BETWEEN_SHARE * (bend / FULL_BEND).min(1.0);
        let shift: Vec<f64> = along.iter().map(|own| own * (share / linear).sqrt()).collect();
        let root = lower_root(count, |i, j| covariance[i * count + j] - shift[i] * shift[j]);
        let mut point = vec![0.0; count];
        let parts = HERMITE.map(|(node, _)| {
            normal_moments(count, |[(j, first), (k, second)]| {
                for i in 0..count {
                    point[i] = means[i] + node * shift[i] + first * root[i * count + j] + second * root[i * count + k];
                }
                self.value(row, &point, theta)
            })
        });
        // An outer part that lies where the arithmetic is undefined is like the next one in.
        let defined = |k: usize| [parts[k], parts[[1, 4, 4, 2, 4][k]], parts[4]].into_iter().flatten().next();
        Some([defined(0)?, defined(1)?, defined(2)?, defined(3)?, defined(4)?])
    }
}

/// A symmetric matrix, by rows, times a vector.
pub fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    matrix.chunks(vector.len()).map(|row| dot(row, vector)).collect()
}

/// The lower Cholesky factor, by rows, of a matrix that may be singular.
fn lower_root(count: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut root = vec![0.0; count * count];
    for j in 0..count {
        let rest = |root: &[f64], i: usize| entry(i, j) - dot(&root[i * count..][..j], &root[j * count..][..j]);
        let pivot = rest(&root, j);
        for i in (j..count).filter(|_| pivot > 1e-14 * entry(j, j).abs()) {
            root[i * count + j] = rest(&root, i) / pivot.sqrt();
        }
    }
    root
}

/// The mean and the sd of a function of standard normals, by the rule of degree five whose points have at most two
/// coordinates that are not zero. The function takes those two, each as its axis and its value. A point at which it is
/// undefined counts as the centre.
fn normal_moments(count: usize, mut function: impl FnMut([(usize, f64); 2]) -> f64) -> Option<(f64, f64)> {
    let (centre, reach) = (Some(function([(0, 0.0); 2])).filter(|own| own.is_finite())?, 3f64.sqrt());
    let (mut first, mut second) = (0.0, 0.0);
    let mut add = |weight: f64, value: f64| {
        let change = if value.is_finite() { value - centre } else { 0.0 };
        (first, second) = (first + weight * change, second + weight * change * change);
    };
    for z in [reach, -reach] {
        (0..count).for_each(|k| add((4.0 - count as f64) / 18.0, function([(k, z), (0, 0.0)])));
        for (((i, j), _), other) in pairs(count).flat_map(|pair| [(pair, reach), (pair, -reach)]) {
            add(1.0 / 36.0, function([(i, z), (j, other)]));
        }
    }
    Some((centre + first, (second - first * first).max(0.0).sqrt()))
}

impl Model {
    /// Makes the predictors of likelihood number `index` nonlinear. Its observations pass from those predictors to
    /// their arguments, and the differences of the arguments become hidden outputs.
    pub fn add_nonlinear(&mut self, index: usize, own: Nonlinear, shown: Option<Nonlinear>) -> Result<()> {
        let (count, rows, visible) = (own.count(), own.outputs.len(), self.outputs.count() - self.hidden);
        let has_columns = |own: &Nonlinear| {
            let known = own.arithmetic.inputs.checked_sub(count + own.hypers.len());
            own.columns.len() == rows && own.columns.iter().all(|columns| Some(columns.len()) == known)
        };
        let is_like_own = |other: &Nonlinear| {
            (other.count(), &other.outputs, other.first_argument) == (count, &own.outputs, own.first_argument)
                && other.hypers.iter().all(|&hyper| hyper < self.hypers.len())
        };
        let valid = (1..=MAX_PREDICTORS).contains(&count)
            && index < self.likelihoods.len()
            && own.first_argument + rows * count <= visible
            && own.outputs.is_sorted()
            && own.outputs.iter().all(|&output| (output as usize) < visible)
            && own.starts.len() == rows
            && has_columns(&own)
            && shown.iter().all(|other| has_columns(other) && is_like_own(other))
            && own.starts.iter().all(|start| start.len() == count);
        ensure(valid, "Some nonlinear predictors are malformed.")?;
        let own = Nonlinear { first_difference: self.outputs.count(), ..own };
        let firsts = (0..rows).map(|row| own.arguments(row).start);
        let differences: Vec<_> =
            firsts.flat_map(|first| pairs(count).map(move |((i, j), _)| (first + i, first + j))).collect();
        self.hidden += differences.len();
        self.add_differences(&differences)?;

        let likelihood = &mut self.likelihoods[index];
        let mut sizes = vec![None; rows];
        let observations = std::mem::take(&mut likelihood.observations);
        for (output, observation) in std::mem::take(&mut likelihood.rows).into_iter().zip(observations) {
            let row = own.outputs.binary_search(&output).unwrap_or(rows);
            ensure(row < rows, "An observation has no nonlinear predictor.")?;
            sizes[row] = Some(observation.size);
            likelihood.rows.extend(own.rows(row).map(|output| output as u32));
            likelihood.observations.extend(own.rows(row).map(|_| Composite::observation(observation, row)));
        }
        likelihood.hypers.extend(&own.hypers);
        likelihood.family =
            Family::Composite(Arc::new(Composite::new(likelihood.family.clone(), (own, shown), sizes)?));
        Ok(())
    }

    /// The families whose predictors are nonlinear.
    pub fn composites(&self) -> impl Iterator<Item = &Composite> {
        self.likelihoods.iter().filter_map(|likelihood| likelihood.family.composite())
    }

    /// Fills in the nonlinear predictors of one draw of the outputs, at these values of all the hyperparameters.
    pub fn complete_draw(&self, theta: &[f64], outputs: &mut [f64]) {
        for Composite { nonlinear, .. } in self.composites() {
            let theta = gather(theta, &nonlinear.hypers);
            for (row, &output) in nonlinear.outputs.iter().enumerate() {
                outputs[output as usize] = nonlinear.value(row, &outputs[nonlinear.arguments(row)], &theta);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_two(name: &str, outer: Option<&str>) -> Nonlinear {
        let mut arithmetic = Arithmetic::new(2, 2);
        let inputs = [0, 1].map(|k| arithmetic.input(k).unwrap());
        let inside = arithmetic.call(name, &inputs).unwrap();
        let result = outer.map_or(inside, |outer| arithmetic.call(outer, &[inside]).unwrap());
        Nonlinear {
            arithmetic: arithmetic.finish(result).unwrap(),
            hypers: Vec::new(),
            outputs: vec![0],
            columns: vec![Vec::new()],
            starts: vec![vec![0.0; 2]],
            first_argument: 1,
            first_difference: 3,
        }
    }

    #[test]
    fn the_parts_of_a_product_have_its_moments() {
        let parts = of_two("*", None).parts(0, &[2.0, 3.0], &[0.5, -0.2, -0.2, 0.8], &[]).unwrap();
        let moment = |of: fn((f64, f64)) -> f64| parts.iter().zip(HERMITE).map(|(&own, node)| node.1 * of(own)).sum();
        let (mean, square): (f64, f64) = (moment(|own| own.0), moment(|own| own.0 * own.0 + own.1 * own.1));
        let variance = 9.0 * 0.5 + 4.0 * 0.8 - 12.0 * 0.2 + 0.5 * 0.8 + 0.04;
        assert!((mean - 5.8).abs() < 1e-10 && (square - mean * mean - variance).abs() < 1e-10);
    }

    #[test]
    fn the_parts_of_an_exponential_have_its_quantiles() {
        let parts = of_two("+", Some("exp")).parts(0, &[0.0, 0.0], &[0.09, 0.0, 0.0, 0.07], &[]).unwrap();
        for (z, probability) in [(-1.959_964, 0.025), (0.0, 0.5), (1.959_964, 0.975)] {
            let below = |(mean, sd): (f64, f64)| crate::simd::normal::cdf((f64::exp(0.4 * z) - mean) / sd);
            let reached: f64 = parts.iter().zip(HERMITE).map(|(&own, node)| node.1 * below(own)).sum();
            assert!(
                (reached - probability).abs() < 0.04 * f64::min(probability, 1.0 - probability).sqrt(),
                "{reached}"
            );
        }
    }
}
