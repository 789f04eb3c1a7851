//! The marginals of nonlinear predictors, from those of their arguments.

use super::Marginals;
use super::options::NONLINEAR;
use crate::linalg::dense::{dot, gather};
use crate::model::Model;
use crate::model::arithmetic::Tangent;
use crate::model::family::covariance;
use crate::model::nonlinear::{Parts, times};
use crate::simd::{Array, normal::HERMITE};

/// What the arguments' normal distribution has been given.
#[derive(Clone, Copy, PartialEq)]
pub enum Conditioning {
    /// The earlier observations, in a filter whose means are modes.
    Past,
    /// Every observation.
    All,
    /// Every observation, and only the mode is wanted, as by `nls`.
    Mode,
}

impl Marginals {
    /// Gives an output a marginal in five parts. Outputs must come in order, or be sorted afterwards.
    pub fn set_parts(&mut self, output: usize, parts: Parts) {
        let weighted = || parts.iter().zip(HERMITE).map(|(&(mean, sd), (_, weight))| (weight, mean, sd));
        let mean: f64 = weighted().map(|(weight, own, _)| weight * own).sum();
        let sd = weighted().map(|(weight, own, sd)| weight * ((own - mean).powi(2) + sd * sd)).sum::<f64>().sqrt();
        (self.means[output], self.sds[output]) = (mean, sd);
        let unit = sd.max(1e-300);
        self.parts.push((output as u32, parts.map(|own| [((own.0 - mean) / unit) as f32, (own.1 / unit) as f32])));
    }

    /// Fills in the nonlinear predictors, given the `moments` of any output: its mode, its mean and its variance.
    ///
    /// An observation holds several arguments near a curved surface on which its predictor is constant. The normal is
    /// flat, so all that it would add to that predictor's variance beyond the first order is false. In a filter, few
    /// earlier observations may leave that surface wide, and the next predictor lies near it too.
    pub fn fill_nonlinear(
        &mut self,
        model: &Model,
        theta: &[f64],
        conditioning: Conditioning,
        moments: &dyn Fn(usize) -> [f64; 3],
    ) {
        for composite in model.composites() {
            let own = composite.shown.as_ref().unwrap_or(&composite.nonlinear);
            let (count, theta) = (own.count(), gather(theta, &own.hypers));
            let (mut all, mut modes, mut means) = (Vec::new(), vec![0.0; count], vec![0.0; count]);
            for (row, output) in own.outputs.iter().map(|&output| output as usize).enumerate() {
                all.clear();
                all.extend(composite.nonlinear.rows(row).map(moments));
                (0..count).for_each(|k| (modes[k], means[k]) = (all[k][0], all[k][1]));
                let covariance: Vec<f64> =
                    covariance(count, |k| Array([all[k][2]])).into_iter().map(|one| one.0[0]).collect();
                match conditioning {
                    Conditioning::Past => modes = own.tangent_point(row, &means, &covariance),
                    Conditioning::Mode => means.copy_from_slice(&modes),
                    Conditioning::All => {}
                }
                let Tangent { value, gradient, hessian } = own.tangent(row, &modes, &theta);
                let moved: f64 = (0..count).map(|k| gradient[k] * (means[k] - modes[k])).sum();
                let bent = if conditioning == Conditioning::All { dot(&hessian, &covariance) / 2.0 } else { 0.0 };
                let linear = (value + moved + bent, dot(&times(&covariance, &gradient), &gradient).max(0.0).sqrt());
                let held = match conditioning {
                    Conditioning::Past => count > 1,
                    Conditioning::Mode => true,
                    Conditioning::All if composite.shown.is_some() => false,
                    Conditioning::All => {
                        composite.is_observed(row) && (count > 1 || covariance[0] < NONLINEAR.max_linear_variance)
                    }
                };
                if held {
                    (self.means[output], self.sds[output]) = linear;
                } else {
                    self.set_parts(output, own.parts(row, &means, &covariance, &theta).unwrap_or([linear; 5]));
                }
                if let Some(correction) = self.corrections.get_mut(output) {
                    *correction = self.means[output] - value;
                }
            }
        }
        self.parts.sort_by_key(|own| own.0);
    }
}
