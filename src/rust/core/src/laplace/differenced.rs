//! The likelihood of a Gaussian model whose differences are a moving average, by Schur's algorithm.
//!
//! Differencing removes the flat first states, and leaves a banded Toeplitz covariance. Each column of its Cholesky
//! factor follows from the last in `O(m)` operations, where `m` is the order of the differences; a sparse factorisation
//! takes `O(m^2)`. That is Chandrasekhar's recursion in another form. It gives no states, and knows nothing of gaps or of
//! the priors of first states, so it only stands in for the model: see `inla/stand_in.rs`.

use super::options::DIFFERENCED;
use super::{Evaluation, System};
use crate::error::ensure;
use crate::model::Hyper;
use crate::simd::math::LogProduct;
use crate::simd::{Job, Plain, dispatch_wide};
use crate::{Error, Result};

/// A differenced series.
pub struct Differenced {
    /// Its covariates, and then the response.
    columns: Vec<Vec<f64>>,
    /// For each of the model's hyperparameters, which are log precisions: what a unit variance adds at each lag.
    autocovariances: Vec<Vec<f64>>,
}

impl Differenced {
    pub fn new(columns: Vec<Vec<f64>>, autocovariances: Vec<Vec<f64>>) -> Result<Self> {
        let even =
            |all: &[Vec<f64>]| all.first().is_some_and(|a| a.len() > 1 && all.iter().all(|b| a.len() == b.len()));
        ensure(even(&columns) && even(&autocovariances), "A differenced series is malformed.")?;
        Ok(Self { columns, autocovariances })
    }

    /// The work of one evaluation, in the units of [`System::cost`].
    pub fn cost(&self) -> f64 {
        let entries = self.columns[0].len() * self.autocovariances[0].len();
        ((2 + self.columns.len()) * self.autocovariances.len() * entries) as f64
    }

    /// The log-likelihood in each lane, up to a constant, with flat priors on the coefficients.
    #[inline(always)]
    fn log_likelihood<V: Plain>(&self, variances: &[V]) -> V {
        let (order, count) = (self.autocovariances[0].len() - 1, self.columns.len());
        // The current column of `L D`, and the second generator of the Schur complement.
        let mut column = vec![V::zero(); order + 1];
        for (own, &variance) in self.autocovariances.iter().zip(variances) {
            for (entry, &autocovariance) in column.iter_mut().zip(own) {
                entry.add_product(variance, V::splat(autocovariance));
            }
        }
        // Its last entry is zero, but for a trace that keeps the others clear of slow subnormal numbers.
        let mut generator = [&column[1..], &[column[0].scale(1e-100)]].concat();
        // For each column of the data: its next predictions from the past, its error, and its products with the others.
        let (mut predictions, mut errors) = (vec![V::zero(); count * (order + 1)], vec![V::zero(); count]);
        let (mut products, mut determinant, mut least) = (vec![V::zero(); count * count], LogProduct::one(), column[0]);
        for t in 0..self.columns[0].len() {
            determinant.multiply(column[0]);
            least = least.min(column[0]);
            let reciprocal = V::one() / column[0];
            for (k, ahead) in predictions.chunks_exact_mut(order + 1).enumerate() {
                errors[k] = V::splat(self.columns[k][t]) - ahead[0];
                let gain = errors[k] * reciprocal;
                for i in 0..order {
                    ahead[i] = ahead[i + 1].plus_product(gain, column[i + 1]);
                }
                for j in 0..=k {
                    products[k * count + j].add_product(gain, errors[j]);
                }
            }
            let (mut own, generator) = (generator[0], &mut generator[..=order]);
            let reflection = own * reciprocal;
            for i in 0..order {
                let next = generator[i + 1];
                column[i].subtract_product(reflection, own);
                generator[i] = next.minus_product(reflection, column[i + 1]);
                own = next;
            }
        }
        // The coefficients are integrated out one by one.
        for k in 0..count - 1 {
            let pivot = products[k * count + k];
            determinant.multiply(pivot);
            least = least.min(pivot);
            for i in k + 1..count {
                for j in k + 1..=i {
                    let (share, other) = (products[i * count + k] / pivot, products[j * count + k]);
                    products[i * count + j].subtract_product(share, other);
                }
            }
        }
        V::zero().if_less(least, (determinant.ln() + products[count * count - 1]).scale(-0.5), V::splat(f64::NAN))
    }
}

/// The log-likelihood at some values of all the hyperparameters.
struct LogLikelihoods<'a>(&'a Differenced, &'a [Vec<f64>]);

impl Job for LogLikelihoods<'_> {
    type Output = Vec<f64>;

    fn run<V: Plain>(self) -> Vec<f64> {
        let of_batch = |thetas: &[Vec<f64>]| {
            let variance = |k: usize| V::from_fn(|lane| (-thetas[lane.min(thetas.len() - 1)][k]).exp());
            let variances: Vec<V> = (0..thetas[0].len()).map(variance).collect();
            let found = V::run(
                #[inline(always)]
                || self.0.log_likelihood(&variances),
            );
            (0..thetas.len()).map(move |lane| found.lane(lane))
        };
        self.1.chunks(V::WIDTH).flat_map(of_batch).collect()
    }
}

/// A differenced series in the place of a model's likelihood.
#[derive(Clone)]
pub struct StandIn<'a> {
    pub series: &'a Differenced,
    /// Some points, each with what is added to the gradient there. The additions level off far away.
    pub corrections: Vec<(Vec<f64>, Vec<f64>)>,
}

impl StandIn<'_> {
    /// The log density of the free hyperparameters and its gradient, by central differences that share the lanes.
    pub(super) fn evaluate(&self, system: &System, theta: &[f64]) -> Result<Evaluation> {
        let shifted = |k: usize| {
            let mut theta = theta.to_vec();
            theta[k / 2] += [DIFFERENCED.difference, -DIFFERENCED.difference][k % 2];
            theta
        };
        let sides: Vec<Vec<f64>> = (0..2 * theta.len()).map(shifted).collect();
        let complete: Vec<_> = sides.iter().map(|own| Hyper::complete(&system.model.hypers, own)).collect();
        let mut values = dispatch_wide(LogLikelihoods(self.series, &complete));
        for (value, side) in values.iter_mut().zip(&sides) {
            for (axis, &at) in side.iter().enumerate() {
                let correction =
                    |(centre, slopes): &(Vec<f64>, Vec<f64>)| slopes[axis] * 2.0 * ((at - centre[axis]) / 2.0).tanh();
                *value += system.prior(axis).log_density(at) + self.corrections.iter().map(correction).sum::<f64>();
            }
        }
        let log_density = values.iter().sum::<f64>() / values.len() as f64;
        let gradient = values.chunks(2).map(|pair| (pair[0] - pair[1]) / (2.0 * DIFFERENCED.difference)).collect();
        match log_density.is_finite() {
            true => Ok(Evaluation { log_density, gradient, ..Evaluation::default() }),
            false => Err(Error::Numerical("The differenced series has no covariance.".to_owned())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::whitener;
    use crate::random::Generator;
    use faer::Mat;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn gives_the_restricted_likelihood_of_dense_algebra() {
        let (n, mut random) = (40, Generator::seed_from_u64(1));
        let columns: Vec<Vec<f64>> = (0..3).map(|_| (0..n).map(|_| random.random()).collect()).collect();
        let units = vec![vec![2.0, 0.0, 0.0, 0.0, -1.0], vec![4.0, 3.0, 2.0, 1.0, 0.0], vec![2.0, -1.0, 0.0, 0.0, 0.0]];
        let thetas: Vec<Vec<f64>> = (0..11).map(|_| (0..3).map(|_| random.random_range(-3.0..6.0)).collect()).collect();
        let found = dispatch_wide(LogLikelihoods(&Differenced::new(columns.clone(), units.clone()).unwrap(), &thetas));
        for (theta, found) in thetas.iter().zip(found) {
            let at =
                |lag: usize| units.iter().zip(theta).map(|(own, x)| own.get(lag).unwrap_or(&0.0) * (-x).exp()).sum();
            let inverse_root = whitener(&Mat::from_fn(n, n, |i, j| at(i.abs_diff(j)))).unwrap();
            let white = &inverse_root * Mat::from_fn(n, 3, |i, j| columns[j][i]);
            let small = whitener(&(white.transpose() * &white)).unwrap();
            let log_roots =
                (0..n).map(|i| inverse_root[(i, i)].ln()).sum::<f64>() + (small[(0, 0)] * small[(1, 1)]).ln();
            assert!((found - log_roots + 0.5 / small[(2, 2)].powi(2)).abs() < 1e-8, "{theta:?}");
        }
    }
}
