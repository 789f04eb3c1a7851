//! A vector autoregression, `x[t] = intercept + transition x[t - 1] + e[t]`.

use super::Parametrisation;
use crate::linalg::dense::{add_scaled, apply, correlation, whitener};
use faer::Mat;

/// Its parts. The hyperparameters are the coefficients by column, the log precision of each
/// innovation, and `2 atanh` of the correlation of each pair.
#[derive(Clone)]
pub struct Autoregression {
    /// The intercept, and then the transition.
    pub coefficients: Mat<f64>,
    pub covariance: Mat<f64>,
}

/// A normal, as its mean and the matrix that makes its deviations standard.
pub struct Normal {
    pub mean: Vec<f64>,
    pub whitener: Mat<f64>,
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    super::family::pairs(size).map(|pair| pair.0)
}

/// The log determinant of a triangular matrix.
pub fn log_det(triangle: &Mat<f64>) -> f64 {
    (0..triangle.nrows()).map(|k| triangle[(k, k)].ln()).sum()
}

impl Autoregression {
    pub fn hypers(size: usize) -> usize {
        3 * size * (size + 1) / 2
    }

    pub fn new(size: usize, theta: &[f64]) -> Self {
        let (log_precisions, correlations) = theta[size * (size + 1)..].split_at(size);
        let mut covariance = Mat::from_fn(size, size, |i, j| (-0.5 * (log_precisions[i] + log_precisions[j])).exp());
        for ((i, j), theta) in pairs(size).zip(correlations) {
            covariance[(i, j)] *= (theta / 2.0).tanh();
            covariance[(j, i)] = covariance[(i, j)];
        }
        Self { coefficients: Mat::from_fn(size, size + 1, |i, j| theta[j * size + i]), covariance }
    }

    pub fn theta(&self) -> Vec<f64> {
        let (size, covariance) = (self.covariance.nrows(), &self.covariance);
        let correlation = correlation(covariance);
        (0..size * (size + 1))
            .map(|k| self.coefficients[(k % size, k / size)])
            .chain((0..size).map(|k| -covariance[(k, k)].ln()))
            .chain(pairs(size).map(|pair| 2.0 * correlation[pair].atanh()))
            .collect()
    }

    /// The stationary distribution, if there is one, by doubling the number of past steps summed.
    pub fn stationary(&self) -> Option<Normal> {
        let mut power = self.coefficients.subcols(1, self.covariance.nrows()).to_owned();
        let (mut mean, mut covariance) = (self.coefficients.col_as_slice(0).to_vec(), self.covariance.clone());
        for _ in 0..30 {
            if power.norm_max() < 1e-17 {
                return Some(Normal { mean, whitener: whitener(&covariance)? });
            }
            mean = add_scaled(&mean, 1.0, &apply(&power, &mean));
            covariance = &covariance + &power * &covariance * power.transpose();
            power = Some(&power * &power).filter(|power| power.is_all_finite() && power.norm_max() < 1e100)?;
        }
        None
    }
}

/// The parametrisation of its rows. The parameters are, by column, those of the whitened equation on `x[t]`, on one
/// and on `x[t - 1]`; and then, if the first states are stationary, those of theirs on `x[1]` and on one.
pub struct AutoregressionParametrisation {
    pub size: usize,
    /// The number of equations, and of stationary first states.
    pub steps: f64,
    pub firsts: f64,
}

impl Parametrisation for AutoregressionParametrisation {
    fn hypers(&self) -> usize {
        Autoregression::hypers(self.size)
    }

    fn parameters(&self) -> usize {
        self.size * (3 * self.size + 2)
    }

    fn evaluate(&self, theta: &[f64], parameters: &mut [f64]) -> f64 {
        let own = Autoregression::new(self.size, theta);
        let Some(white) = whitener(&own.covariance) else { return f64::NAN };
        let mut sum = self.steps * log_det(&white);
        let mut parts = vec![white.clone(), -(&white * &own.coefficients)];
        if self.firsts > 0.0 {
            let Some(Normal { mean, whitener }) = own.stationary() else { return f64::NAN };
            sum += self.firsts * log_det(&whitener);
            let shift = apply(&whitener, &mean);
            parts.extend([whitener, Mat::from_fn(self.size, 1, |i, _| -shift[i])]);
        }
        let values = parts.iter().flat_map(|part| (0..part.ncols()).flat_map(|j| part.col_as_slice(j)));
        parameters.iter_mut().zip(values).for_each(|(parameter, &value)| *parameter = value);
        sum
    }
}
