//! Observation-driven models of counts (Jung, Kukuk and Liesenfeld 2005, sections 3 and 4).
//!
//! Each has one recursion, `state[t] = constant + sum_i a_i input[t - i] + sum_j b_j state[t - j]`.
//! They differ in what the input is, and in how the state and the covariates give the response.
//! The gradient comes from one pass back through it.

mod response;

pub use response::Response;

use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::dot;
use crate::random::Generator;
use rand::SeedableRng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The input is the count over its exposure, and the mean is the state times the exponential of the regression.
    Multiplicative,
    /// The input is the count's error over this power of its variance, and the state adds to the predictor.
    Residual(f64),
    /// The input is the count, and the state adds to the predictor.
    Additive,
}

/// A series at regular times.
pub struct Series<'a> {
    pub kind: Kind,
    /// NaN where it is missing.
    pub y: &'a [f64],
    /// The covariates, column by column, and the offset.
    pub x: &'a [f64],
    pub offsets: &'a [f64],
    /// The first state, and every state and input before it.
    pub start: f64,
    /// The lags of the inputs and of the states.
    pub lags: [&'a [usize]; 2],
}

/// A model's parameters, or a gradient in them.
#[derive(Clone, Default)]
pub struct Parameters {
    pub coefficients: Vec<f64>,
    pub constant: f64,
    /// Those of the inputs and of the states, by lag.
    pub weights: [Vec<f64>; 2],
    /// Those of the [`Response`].
    pub response: Vec<f64>,
}

/// The log-likelihood, less the counts' log factorials; its gradient; and each time's predictor.
pub struct Evaluation {
    pub log_likelihood: f64,
    pub gradient: Parameters,
    pub predictors: Vec<f64>,
}

/// A simulated residual enters later times as at most this, or as the largest in the data if that is more.
const USUAL_RESIDUAL: f64 = 5.0;

/// The inputs and the states so far.
type History = [Vec<f64>; 2];

impl Series<'_> {
    /// The covariates' part of each predictor, without the offset.
    fn regression(&self, at: &Parameters) -> Result<Vec<f64>> {
        let count = self.y.len();
        let lagged = (0..2).all(|k| self.lags[k].len() == at.weights[k].len() && !self.lags[k].contains(&0));
        let sized = count > 0 && self.offsets.len() == count && self.x.len() == count * at.coefficients.len();
        ensure(lagged && sized, "The series and its parameters do not match.")?;
        let mut sums = vec![0.0; count];
        for (column, coefficient) in self.x.chunks(count).zip(&at.coefficients) {
            sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += coefficient * x);
        }
        Ok(sums)
    }

    fn past(&self, values: &[f64], time: usize, lag: usize) -> f64 {
        time.checked_sub(lag).map_or(self.start, |earlier| values[earlier])
    }

    /// Appends the next state, and returns its predictor.
    fn advance(&self, at: &Parameters, regression: &[f64], history: &mut History) -> f64 {
        let time = history[1].len();
        let part = |k: usize| -> f64 {
            self.lags[k]
                .iter()
                .zip(&at.weights[k])
                .map(|(&lag, weight)| weight * self.past(&history[k], time, lag))
                .sum()
        };
        let state = if time == 0 { self.start } else { at.constant + part(0) + part(1) };
        history[1].push(state);
        self.offsets[time] + regression[time] + if self.kind == Kind::Multiplicative { state.ln() } else { state }
    }

    /// The input from a count, or its mean if that is missing; and its derivative in the predictor.
    /// Adds `scale` times its derivatives in the response's parameters to `own`.
    fn input(&self, (y, eta, time): (f64, f64, usize), response: Response, scale: f64, own: &mut [f64]) -> (f64, f64) {
        let per = if self.kind == Kind::Multiplicative && self.offsets[time] != 0.0 {
            (-self.offsets[time]).exp()
        } else {
            1.0
        };
        match self.kind {
            Kind::Residual(_) if y.is_nan() => (0.0, 0.0),
            Kind::Residual(power) => response.residual(y, eta, power, scale, own),
            _ if y.is_nan() => {
                let (mean, slope) = response.mean(eta, scale * per, own);
                (mean * per, slope * per)
            }
            _ => (y * per, 0.0),
        }
    }

    /// Runs through the first `count` times, and returns their predictors.
    fn run(&self, at: &Parameters, response: Response, regression: &[f64], count: usize) -> (Vec<f64>, History) {
        let (mut history, mut unused) = (History::default(), vec![0.0; at.response.len()]);
        let step = |time: usize| {
            let eta = self.advance(at, regression, &mut history);
            history[0].push(self.input((self.y[time], eta, time), response, 0.0, &mut unused).0);
            eta
        };
        ((0..count).map(step).collect(), history)
    }

    pub fn evaluate(&self, at: &Parameters, response: Response) -> Result<Evaluation> {
        let count = self.y.len();
        let (predictors, history) = self.run(at, response, &self.regression(at)?, count);
        let weights = at.weights.each_ref().map(|own| vec![0.0; own.len()]);
        let mut gradient = Parameters { weights, response: vec![0.0; at.response.len()], ..Parameters::default() };
        // The derivatives in each input and state, and in each predictor.
        let (mut adjoints, mut slopes, mut log_likelihood) =
            ([vec![0.0; count], vec![0.0; count]], vec![0.0; count], 0.0);
        for time in (0..count).rev() {
            let (y, eta, later) = (self.y[time], predictors[time], adjoints[0][time]);
            let (value, slope) =
                if y.is_nan() { (0.0, 0.0) } else { response.log_density(y, eta, &mut gradient.response) };
            log_likelihood += value;
            slopes[time] = slope + later * self.input((y, eta, time), response, later, &mut gradient.response).1;
            let through =
                if self.kind == Kind::Multiplicative { slopes[time] / history[1][time] } else { slopes[time] };
            let state = if time == 0 { 0.0 } else { adjoints[1][time] + through };
            gradient.constant += state;
            for k in 0..2 {
                for ((&lag, weight), sum) in self.lags[k].iter().zip(&at.weights[k]).zip(&mut gradient.weights[k]) {
                    *sum += state * self.past(&history[k], time, lag);
                    if lag <= time {
                        adjoints[k][time - lag] += state * weight;
                    }
                }
            }
        }
        gradient.coefficients = self.x.chunks(count).map(|column| dot(column, &slopes)).collect();
        Ok(Evaluation { log_likelihood, gradient, predictors })
    }

    /// The predictors and the counts of some paths from time `from` on, each path after the last.
    pub fn simulate(
        &self,
        at: &Parameters,
        response: Response,
        from: usize,
        paths: usize,
        seed: u64,
    ) -> Result<[Vec<f64>; 2]> {
        ensure(from <= self.y.len(), "The paths start after the series.")?;
        let (regression, mut random) = (self.regression(at)?, Generator::seed_from_u64(seed));
        let (mut history, mut unused) =
            (self.run(at, response, &regression, self.y.len()).1, vec![0.0; at.response.len()]);
        // A count far above a tiny mean has a huge residual, whose effect the data have never shown.
        let largest = match self.kind {
            Kind::Residual(_) => history[0].iter().copied().fold(USUAL_RESIDUAL, f64::max),
            _ => f64::INFINITY,
        };
        let (mut predictors, mut counts) = (Vec::new(), Vec::new());
        for _ in 0..paths {
            history.iter_mut().for_each(|own| own.truncate(from));
            for time in from..self.y.len() {
                let eta = self.advance(at, &regression, &mut history);
                let (y, lagged) = response.draw(eta, &mut random);
                history[0].push(self.input((lagged, eta, time), response, 0.0, &mut unused).0.min(largest));
                predictors.push(eta);
                counts.push(y);
            }
        }
        Ok([predictors, counts])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    fn response(own: &[f64]) -> Response<'_> {
        match *own {
            [] => Response::Poisson,
            [dispersion] => Response::NegativeBinomial(dispersion),
            _ => Response::Probit { thresholds: own, excess: 0.7 },
        }
    }

    #[test]
    fn gradients_match_finite_differences() {
        let mut random = Generator::seed_from_u64(3);
        let kinds = [Kind::Multiplicative, Kind::Residual(0.5), Kind::Residual(1.0)];
        let counts = kinds.iter().flat_map(|&kind| [(kind, vec![]), (kind, vec![0.3])]);
        for (kind, own) in counts.chain([(Kind::Additive, vec![-0.4, 0.5, 1.1])]) {
            let y: Vec<f64> =
                (0..60).map(|t| if t % 7 == 3 { f64::NAN } else { random.random_range(0..6).into() }).collect();
            let x: Vec<f64> = (0..180).map(|_| random.random_range(-0.5..0.5)).collect();
            let series = Series { kind, y: &y, x: &x[..120], offsets: &x[120..], start: 0.8, lags: [&[1, 4], &[1, 2]] };
            let at = Parameters {
                coefficients: vec![0.3, -0.2],
                constant: 0.4,
                weights: [vec![0.1, 0.05], vec![0.3, 0.1]],
                response: own,
            };
            fn entries(at: &mut Parameters) -> impl Iterator<Item = &mut f64> {
                at.coefficients
                    .iter_mut()
                    .chain([&mut at.constant])
                    .chain(at.weights.iter_mut().flatten())
                    .chain(&mut at.response)
            }
            let mut gradient = series.evaluate(&at, response(&at.response)).unwrap().gradient;
            for (k, exact) in entries(&mut gradient).enumerate() {
                let [high, low] = [1e-6, -1e-6].map(|by| {
                    let mut moved = at.clone();
                    *entries(&mut moved).nth(k).unwrap() += by;
                    series.evaluate(&moved, response(&moved.response)).unwrap().log_likelihood
                });
                assert!(((high - low) / 2e-6 - *exact).abs() < 1e-5 * (1.0 + exact.abs()), "{kind:?}, parameter {k}");
            }
        }
    }
}
