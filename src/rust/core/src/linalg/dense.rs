//! Small dense algebra, for vectors and matrices the size of the hyperparameters.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, Par, Side};

/// A long sum is taken in so many interleaved parts, which do not wait for one another.
const PARTS: usize = 8;

/// The inner product.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b, mut sums) = (a.chunks_exact(PARTS), b.chunks_exact(PARTS), [0.0; PARTS]);
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(x, y)| x * y).sum();
    if a.len() == 0 {
        return rest;
    }
    for (a, b) in a.zip(b) {
        for k in 0..PARTS {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// The sum of a function of some values.
pub fn sum_of(values: &[f64], function: impl Fn(f64) -> f64) -> f64 {
    let (chunks, mut sums) = (values.chunks_exact(PARTS), [0.0; PARTS]);
    let rest: f64 = chunks.remainder().iter().map(|&value| function(value)).sum();
    chunks.for_each(|chunk| (0..PARTS).for_each(|k| sums[k] += function(chunk[k])));
    sums.iter().sum::<f64>() + rest
}

/// `a + scale * b`.
pub fn add_scaled(a: &[f64], scale: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(x, y)| x + scale * y).collect()
}

/// Adds `scale * more` to `values`.
pub fn add_to(values: &mut [f64], scale: f64, more: &[f64]) {
    values.iter_mut().zip(more).for_each(|(value, more)| *value += scale * more);
}

/// The entries of `values` at `places`.
pub fn gather(values: &[f64], places: &[usize]) -> Vec<f64> {
    places.iter().map(|&place| values[place]).collect()
}

/// The largest magnitude.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// `log(sum(exp(values)))`.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    let top = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if top.is_finite() { top + values.iter().map(|value| (value - top).exp()).sum::<f64>().ln() } else { top }
}

/// `matrix * vector`.
pub fn apply(matrix: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    (0..matrix.nrows()).map(|i| vector.iter().enumerate().map(|(j, x)| matrix[(i, j)] * x).sum()).collect()
}

/// `v' matrix v`.
pub fn quadratic(matrix: &Mat<f64>, v: &[f64]) -> f64 {
    dot(v, &apply(matrix, v))
}

/// The correlation matrix of a `covariance`.
pub fn correlation(covariance: &Mat<f64>) -> Mat<f64> {
    let entry = |i: usize, j: usize| covariance[(i, j)] / (covariance[(i, i)] * covariance[(j, j)]).sqrt();
    Mat::from_fn(covariance.nrows(), covariance.ncols(), entry)
}

/// The inverse of the lower Cholesky factor, if `matrix` is finite and positive definite.
pub fn whitener(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let factor = matrix.is_all_finite().then(|| matrix.llt(Side::Lower).ok())??;
    let mut inverse = Mat::identity(matrix.nrows(), matrix.nrows());
    solve_lower_triangular_in_place(factor.L(), inverse.as_mut(), Par::Seq);
    Some(inverse)
}

/// A symmetric matrix as its eigenvalues and eigenvectors.
#[derive(Clone)]
pub struct SymmetricEigen {
    pub values: Vec<f64>,
    vectors: Mat<f64>,
}

impl SymmetricEigen {
    /// Decomposes `matrix`, or returns `None` if it is not finite.
    pub fn new(matrix: &Mat<f64>) -> Option<Self> {
        if matrix.nrows() == 0 {
            return Some(Self { values: Vec::new(), vectors: Mat::new() });
        }
        let eigen = matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower).ok())??;
        Some(Self { values: eigen.S().column_vector().iter().copied().collect(), vectors: eigen.U().to_owned() })
    }

    pub fn matrix(&self) -> Mat<f64> {
        self.map(|value| value)
    }

    pub fn inverse(&self) -> Mat<f64> {
        self.map(|value| 1.0 / value)
    }

    /// The matrix with the same eigenvectors and with `function` applied to each eigenvalue.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Mat<f64> {
        let mapped: Vec<f64> = self.values.iter().map(|&value| function(value)).collect();
        let (n, u) = (mapped.len(), &self.vectors);
        let (scaled, mut product) = (Mat::from_fn(n, n, |i, k| u[(i, k)] * mapped[k]), Mat::zeros(n, n));
        matmul(&mut product, Accum::Replace, scaled, u.transpose(), 1.0, Par::Seq);
        product
    }

    /// `self.map(function) * vector`, without that matrix.
    pub fn apply_mapped(&self, function: impl Fn(f64) -> f64, vector: &[f64]) -> Vec<f64> {
        self.values.iter().enumerate().fold(vec![0.0; vector.len()], |sum, (k, &value)| {
            let direction = self.vectors.col_as_slice(k);
            add_scaled(&sum, function(value) * dot(direction, vector), direction)
        })
    }
}

/// The weights with these logarithms, scaled to sum to one.
pub fn normalise(log_weights: &[f64]) -> Vec<f64> {
    let total = log_sum_exp(log_weights);
    log_weights.iter().map(|log_weight| (log_weight - total).exp()).collect()
}
