//! Summaries of a long run, whose draws are too many to keep, and their Monte Carlo error.

use super::diagnostics::{effective_size, moments};
use super::options::RUN_LENGTH;
use super::record::Records;
use crate::simd::normal;
use rayon::prelude::*;

/// Quantiles are tabulated at normal scores this far apart, and this many each side of the median.
pub const SCORE_STEP: f64 = 0.25;
pub const SCORE_COUNT: i32 = 13;

impl Records<'_> {
    /// What `reader` makes of each of some columns.
    fn read_columns<T: Send>(&self, columns: &[usize], reader: impl Fn(usize, &[f64]) -> T + Sync) -> Vec<T> {
        columns.par_iter().map(|&column| reader(column, &self.column(column))).collect()
    }

    /// The least effective size of some columns.
    pub fn least_effective(&self, columns: &[usize]) -> f64 {
        let sizes = self.read_columns(columns, |_, values| effective_size(values, self.chains));
        sizes.into_iter().fold(f64::MAX, f64::min)
    }

    /// The largest standard error of a mean or of an end of a 95% interval among some columns, in posterior sds.
    /// The first `hypers` columns of a draw are hyperparameters.
    pub fn error(&self, columns: &[usize], hypers: usize) -> f64 {
        // Each end, between the two quantiles that give the slope there.
        let tails = [0.5, 1.0, 1.8].map(|multiple| multiple * RUN_LENGTH.tail);
        let levels = [tails, tails.map(|tail| 1.0 - tail)].concat();
        let of_column = |column: usize, values: &[f64]| {
            let (sd, central) = (moments(values).1.sqrt(), effective_size(values, self.chains));
            if central.is_nan() {
                // A hyperparameter that never moved is stuck; an output may be a constant.
                return f64::from(column < hypers);
            }
            let of_end = |around: &[f64]| {
                let beyond: Vec<f64> = values.iter().map(|&x| f64::from(x < around[1])).collect();
                let slope = (around[2] - around[0]).abs() / (tails[2] - tails[0]) / sd;
                let spread = if column < hypers {
                    RUN_LENGTH.hyper_error
                } else {
                    slope * (RUN_LENGTH.tail * (1.0 - RUN_LENGTH.tail)).sqrt()
                };
                spread / effective_size(&beyond, self.chains).sqrt()
            };
            order_statistics(values, &levels).chunks(3).map(of_end).fold(1.0 / central.sqrt(), f64::max)
        };
        self.read_columns(columns, of_column).into_iter().fold(0.0, f64::max)
    }

    /// For each of some columns: its mean, its sd and its tabulated quantiles.
    pub fn tabulate(&self, columns: std::ops::Range<usize>) -> Vec<Vec<f64>> {
        let levels: Vec<f64> = (-SCORE_COUNT..=SCORE_COUNT).map(|k| normal::cdf(f64::from(k) * SCORE_STEP)).collect();
        let of_column = |_, values: &[f64]| {
            let (mean, variance) = moments(values);
            [mean, variance.sqrt()].into_iter().chain(order_statistics(values, &levels)).collect()
        };
        self.read_columns(&columns.collect::<Vec<_>>(), of_column)
    }
}

/// The order statistic nearest to each of some probabilities. The values are counted into bins of equal width, and only
/// the bins that hold one of those are searched.
fn order_statistics(values: &[f64], probabilities: &[f64]) -> Vec<f64> {
    const BINS: usize = 2048;
    // The end bins take whatever lies beyond a sample of the values.
    let sample = values.iter().step_by(values.len() / 256 + 1);
    let (low, high) = sample.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    let scale = BINS as f64 / (high - low);
    let bins: Vec<u16> = values.iter().map(|x| (((x - low) * scale) as u16).min(BINS as u16 - 1)).collect();
    let mut below = [0u32; BINS + 1];
    bins.iter().for_each(|&bin| below[usize::from(bin) + 1] += 1);
    (0..BINS).for_each(|bin| below[bin + 1] += below[bin]);
    let locate = |probability: &f64| {
        let rank = ((probability * values.len() as f64) as u32).min(values.len() as u32 - 1);
        let bin = below.partition_point(|&count| count <= rank) - 1;
        (bin, (rank - below[bin]) as usize)
    };
    let places: Vec<(usize, usize)> = probabilities.iter().map(locate).collect();
    let (mut lists, mut members) = ([usize::MAX; BINS], vec![Vec::new(); places.len()]);
    places.iter().enumerate().for_each(|(k, &(bin, _))| lists[bin] = k);
    for (&bin, &value) in bins.iter().zip(values) {
        members.get_mut(lists[usize::from(bin)]).into_iter().for_each(|own| own.push(value));
    }
    places.iter().map(|&(bin, rank)| *members[lists[bin]].select_nth_unstable_by(rank, f64::total_cmp).1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mcmc::record::Record;
    use crate::random::Generator;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn order_statistics_are_those_of_sorting() {
        let mut random = Generator::seed_from_u64(2);
        let shapes: [fn(f64) -> f64; 5] =
            [|u| u, |u| u.powi(-9), |u| (4.0 * u).floor(), |_| 3.0, |u| if u < 0.1 { f64::INFINITY } else { u }];
        for (shape, count) in shapes.iter().flat_map(|shape| [1, 7, 5000].map(|count| (shape, count))) {
            let mut values: Vec<f64> = (0..count).map(|_| shape(random.random())).collect();
            let levels = [0.0, 0.001, 0.3, 0.3001, 0.975, 1.0];
            let found = order_statistics(&values, &levels);
            values.sort_by(f64::total_cmp);
            assert_eq!(found, levels.map(|level| values[((level * count as f64) as usize).min(count - 1)]));
        }
    }

    #[test]
    fn the_error_of_independent_normal_draws_is_that_of_their_quantile() {
        let mut random = Generator::seed_from_u64(1);
        let mut record = Record::new(4, 1);
        for _ in 0..10_000 {
            record.push(&[Vec::new()], &[(); 4].map(|()| vec![random.sample(rand_distr::StandardNormal)]));
        }
        let records = Records { batches: &[&record], chains: 4 };
        let exact = (RUN_LENGTH.tail * (1.0 - RUN_LENGTH.tail)).sqrt() / normal::density(1.96) / 200.0;
        assert!((records.error(&[0], 0) / exact - 1.0).abs() < 0.15);
        let table = &records.tabulate(0..1)[0];
        assert!((table[1] - 1.0).abs() < 0.02 && (table[2 + SCORE_COUNT as usize + 8] - 2.0).abs() < 0.05);
    }
}
