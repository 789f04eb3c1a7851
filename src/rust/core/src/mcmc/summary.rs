//! Summaries of a long run, whose draws are too many to keep, and their Monte Carlo error.

use super::diagnostics::{effective_size, moments};
use super::options::RUN_LENGTH;
use crate::simd::normal;
use rayon::prelude::*;

/// Quantiles are tabulated at normal scores this far apart, and this many each side of the median.
pub const SCORE_STEP: f64 = 0.25;
pub const SCORE_COUNT: i32 = 13;

/// The draws of some chains. Each chain has its draws one after another, and each draw `width` values.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub chains: &'a [&'a [f64]],
    pub width: usize,
}

impl Records<'_> {
    /// The draws of one value, chain after chain.
    pub fn column(&self, column: usize) -> Vec<f64> {
        self.chains.iter().flat_map(|chain| chain[column..].iter().step_by(self.width)).copied().collect()
    }

    /// The least effective size of some columns.
    pub fn least_effective(&self, columns: &[usize]) -> f64 {
        let sizes = columns.par_iter().map(|&column| effective_size(&self.column(column), self.chains.len()));
        sizes.reduce(|| f64::MAX, f64::min)
    }

    /// The largest standard error of a mean or of an end of a 95% interval among some columns, in posterior sds.
    /// The first `hypers` columns of a draw are hyperparameters.
    pub fn error(&self, columns: &[usize], hypers: usize) -> f64 {
        let of_column = |&column: &usize| {
            let values = self.column(column);
            let (sorted, sd) = (sorted(&values), moments(&values).1.sqrt());
            let central = effective_size(&values, self.chains.len());
            if central.is_nan() {
                // A hyperparameter that never moved is stuck; an output may be a constant.
                return f64::from(column < hypers);
            }
            let of_end = |(outer, end, inner): (f64, f64, f64)| {
                let beyond: Vec<f64> = values.iter().map(|&x| f64::from(x < quantile(&sorted, end))).collect();
                let slope = (quantile(&sorted, inner) - quantile(&sorted, outer)) / (inner - outer) / sd;
                let spread = if column < hypers {
                    RUN_LENGTH.hyper_error
                } else {
                    slope * (RUN_LENGTH.tail * (1.0 - RUN_LENGTH.tail)).sqrt()
                };
                spread / effective_size(&beyond, self.chains.len()).sqrt()
            };
            let ends = [
                (0.5 * RUN_LENGTH.tail, RUN_LENGTH.tail, 1.8 * RUN_LENGTH.tail),
                (1.0 - 0.5 * RUN_LENGTH.tail, 1.0 - RUN_LENGTH.tail, 1.0 - 1.8 * RUN_LENGTH.tail),
            ];
            ends.into_iter().map(of_end).fold(1.0 / central.sqrt(), f64::max)
        };
        columns.par_iter().map(of_column).reduce(|| 0.0, f64::max)
    }

    /// For each of some columns: its mean, its sd and its tabulated quantiles.
    pub fn tabulate(&self, columns: std::ops::Range<usize>) -> Vec<Vec<f64>> {
        let levels: Vec<f64> = (-SCORE_COUNT..=SCORE_COUNT).map(|k| normal::cdf(f64::from(k) * SCORE_STEP)).collect();
        let of_column = |column: usize| {
            let values = sorted(&self.column(column));
            let (mean, variance) = moments(&values);
            [mean, variance.sqrt()].into_iter().chain(levels.iter().map(|&level| quantile(&values, level))).collect()
        };
        columns.into_par_iter().map(of_column).collect()
    }
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The order statistic nearest to a probability.
fn quantile(sorted: &[f64], probability: f64) -> f64 {
    sorted[((probability * sorted.len() as f64) as usize).min(sorted.len() - 1)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Generator;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn the_error_of_independent_normal_draws_is_that_of_their_quantile() {
        let mut random = Generator::seed_from_u64(1);
        let draws: Vec<f64> = (0..40_000).map(|_| random.sample(rand_distr::StandardNormal)).collect();
        let chains: Vec<&[f64]> = draws.chunks(10_000).collect();
        let records = Records { chains: &chains, width: 1 };
        let exact = (RUN_LENGTH.tail * (1.0 - RUN_LENGTH.tail)).sqrt() / normal::density(1.96) / 200.0;
        assert!((records.error(&[0], 0) / exact - 1.0).abs() < 0.15);
        let table = &records.tabulate(0..1)[0];
        assert!((table[1] - 1.0).abs() < 0.02 && (table[2 + SCORE_COUNT as usize + 8] - 2.0).abs() < 0.05);
    }
}
