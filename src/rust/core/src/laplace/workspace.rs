//! The arrays of one batch of evaluations, and what sets them up.

use super::options::PRECISION;
use super::sweeps::{Diagonal, Variances};
use super::{Request, Start, System};
use crate::Error;
use crate::linalg::Factor;
use crate::model::family::Parameters;
use crate::model::{Hyper, Likelihood};
use crate::parallel::{fill, pass, zeros};
use crate::simd::Lanes;

pub(super) struct Workspace<'s, V: Lanes, F> {
    pub system: &'s System<'s>,
    pub factor: F,
    /// All the hyperparameters of each lane.
    pub thetas: Vec<Vec<f64>>,
    /// Why each lane has failed, if it has. A failed lane is carried along and ignored.
    pub failures: Vec<Option<Error>>,
    /// A lane fails if rounding may have cost its log density more than this.
    pub max_rounding: f64,
    /// Whether every expansion takes the scoring weights, which are never negative, in place of `-l''`.
    pub scoring: bool,
    /// The value of each coefficient in the table, and by rank the log density's derivative in it.
    pub table: Vec<V>,
    pub adjoints: Vec<V>,
    /// The parameters of each likelihood.
    pub parameters: Vec<Parameters<V::Narrow>>,
    /// By column: the current point, Newton's step (at last, the correction to the mean), and the
    /// point being tried.
    pub x: Vec<V>,
    pub step: Vec<V>,
    pub trial: Vec<V>,
    /// By observed row: the predictor, its latest change, and the third derivative there.
    pub predictors: Vec<V>,
    pub changes: Vec<V>,
    pub thirds: Vec<V>,
    /// By weighted row: the first derivative, and the negative of the second.
    pub slopes: Vec<V>,
    pub weights: Vec<V>,
    /// By row.
    pub variances: Vec<V>,
    /// By observed row, if there are any: `1 / sd` and `value / sd` of its pseudo-observation.
    pub pseudo_observations: Vec<[V; 2]>,
    /// By heavy-tailed penalty, if its multiplier has been drawn: see `scale_mixture.rs`.
    pub scores: Vec<V::Narrow>,
}

/// One request for each of `width` lanes: the last fills those that are left.
pub(super) fn padded<'a, 'r>(requests: &[&'a Request<'r>], width: usize) -> Vec<&'a Request<'r>> {
    (0..width).map(|lane| requests[lane.min(requests.len() - 1)]).collect()
}

/// The parameters of a likelihood, given all the hyperparameters of each lane.
pub(super) fn family_parameters<V: Lanes>(likelihood: &Likelihood, thetas: &[Vec<f64>]) -> Parameters<V> {
    let lanes: Vec<Parameters<f64>> = thetas.iter().map(|theta| likelihood.parameters(theta)).collect();
    std::array::from_fn(|k| V::from_fn(|lane| lanes[lane][k]))
}

impl<'s, V: Lanes, F: Factor<V>> Workspace<'s, V, F> {
    pub fn new(system: &'s System<'s>, factor: F) -> Self {
        let columns = system.analysis.size();
        Self {
            system,
            factor,
            thetas: Vec::new(),
            failures: Vec::new(),
            max_rounding: PRECISION.max_rounding,
            scoring: false,
            table: system.table.values.iter().map(|scaled| V::splat(scaled.value)).collect(),
            adjoints: Vec::new(),
            parameters: Vec::new(),
            x: zeros(columns),
            step: zeros(columns),
            trial: zeros(columns),
            predictors: zeros(system.observed),
            changes: zeros(system.observed),
            thirds: zeros(system.observed),
            slopes: zeros(system.weighted),
            weights: zeros(system.weighted),
            variances: zeros(system.rows.count()),
            pseudo_observations: Vec::new(),
            scores: Vec::new(),
        }
    }

    /// Marks a lane as failed, unless it has failed already.
    pub fn fail(&mut self, lane: usize, error: Error) {
        self.failures[lane].get_or_insert(error);
    }

    /// The error for a precision that is singular at `column`.
    pub fn singular(&self, column: f64) -> Error {
        Error::Singular { node: self.system.analysis.order[column as usize] as usize }
    }

    /// Sets all that depends on the hyperparameters alone. Returns each lane's share of the log
    /// density from the parametrisations and the priors.
    pub(super) fn set_hypers(&mut self, requests: &[&Request]) -> Vec<f64> {
        let (system, model) = (self.system, self.system.model);
        self.thetas = requests.iter().map(|request| Hyper::complete(&model.hypers, &request.theta)).collect();
        self.failures = vec![None; V::WIDTH];
        self.parameters = model.likelihoods.iter().map(|one| family_parameters(one, &self.thetas)).collect();
        let mut parameters = vec![vec![1.0; model.parameters()]; V::WIDTH];
        let mut log_densities = Vec::with_capacity(V::WIDTH);
        for (theta, parameters) in self.thetas.iter().zip(&mut parameters) {
            let priors: f64 = system.free.iter().map(|(hyper, prior)| prior.log_density(theta[*hyper])).sum();
            let families: f64 = model.likelihoods.iter().map(|likelihood| likelihood.normaliser(theta)).sum();
            log_densities
                .push(system.log_constant + priors + families + model.evaluate_parametrisations(theta, parameters));
        }
        V::run(
            #[inline(always)]
            || {
                for &place in &system.table.varying {
                    let scaled = system.table.values[place as usize];
                    self.table[place as usize] =
                        V::from_fn(|lane| parameters[lane][scaled.parameter as usize] * scaled.value);
                }
                for &(place, [first, second]) in &system.table.sums {
                    self.table[place as usize] = self.table[first as usize] + self.table[second as usize];
                }
            },
        );
        let table = &self.table;
        fill(
            &mut self.weights[system.observed..],
            #[inline(always)]
            |k| table[system.weight_places[k] as usize],
        );
        let from_scores = self.apply_scores();
        log_densities.iter().enumerate().map(|(lane, own)| own + from_scores.lane(lane)).collect()
    }

    /// Sets the starting point. Returns one in each lane that starts cold, and zero in the others.
    pub(super) fn set_start(&mut self, requests: &[&Request]) -> V {
        let parts = |lane: usize| match &requests[lane].start {
            Start::Cold => Vec::new(),
            Start::Near { mode, slopes, distances } => {
                let moves = slopes.iter().map(Vec::as_slice).zip(distances.iter().copied());
                std::iter::once((*mode, 1.0)).chain(moves).collect::<Vec<(&[f64], f64)>>()
            }
        };
        let parts: Vec<_> = (0..V::WIDTH).map(parts).collect();
        pass::<V, _, _, 1>(
            (self.x.len(), 1),
            [&mut self.x],
            #[inline(always)]
            |columns, [x]| {
                x.fill(V::zero());
                for k in 0..parts.iter().map(Vec::len).max().unwrap_or(0) {
                    // A lane with fewer parts adds none of some other lane's.
                    let Some(any) = parts.iter().find_map(|lane| lane.get(k)) else { break };
                    let lanes: Vec<_> = parts.iter().map(|lane| *lane.get(k).unwrap_or(&(any.0, 0.0))).collect();
                    let (lanes, scale) = (&lanes[..V::WIDTH], V::from_fn(|lane| lanes[lane].1));
                    for (x, j) in x.iter_mut().zip(columns.clone()) {
                        *x += scale * V::from_fn(|lane| lanes[lane].0[j]);
                    }
                }
            },
            |(), ()| (),
        );
        V::from_fn(|lane| f64::from(parts[lane].is_empty()))
    }

    /// Takes the variance of each weighted row, and of every row if `all`. Returns the most that
    /// rounding may have cost the log density; a lane that it has spoilt fails.
    pub(super) fn take_variances(&mut self, all: bool) -> V {
        let rows = if all { self.system.rows.count() } else { self.system.weighted };
        let variances = &mut self.variances[..rows];
        let mut sink = Variances::new(self.system, &self.table, &self.weights, variances);
        self.factor.invert(&mut sink);
        let rounding = sink.inflation.scale(V::ROUNDING);
        self.adjoints = sink.adjoints;
        let inaccurate = |&lane: &usize| {
            self.failures[lane].is_none() && (rounding.lane(lane).is_nan() || rounding.lane(lane) > self.max_rounding)
        };
        let inaccurate: Vec<usize> = (0..V::WIDTH).filter(inaccurate).collect();
        if !inaccurate.is_empty() {
            let columns = self.most_inflated();
            inaccurate.into_iter().for_each(|lane| self.fail(lane, self.singular(columns.lane(lane))));
        }
        rounding
    }

    /// The column with the largest `H[j, j] S[j, j]`, where `S = H^-1`. That is its variance inflation factor, so it
    /// is the column that is nearest to being a combination of the others.
    fn most_inflated(&mut self) -> V {
        let mut diagonal = Diagonal(Vec::new());
        self.factor.invert(&mut diagonal);
        V::run(
            #[inline(always)]
            || {
                let (mut largest, mut column) = (V::zero(), V::zero());
                for (j, variance) in diagonal.0 {
                    let mut precision = V::zero();
                    for &(row, place) in self.system.rows.column(j) {
                        precision +=
                            self.weights[row as usize] * self.table[place as usize] * self.table[place as usize];
                    }
                    let inflation = (precision * variance).abs();
                    (largest, column) =
                        (largest.max(inflation), largest.if_less(inflation, V::splat(j as f64), column));
                }
                column
            },
        )
    }
}
