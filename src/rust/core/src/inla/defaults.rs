//! Default priors give way to the data.
//!
//! A default is scaled by a rough look at the data, which an odd series can mislead. So the search
//! for modes runs with a heavy tail on each default prior of an sd, which cannot hide a mode. A
//! default that would move a well-determined hyperparameter is then flattened until it does not.

use super::options::DEFAULT_PRIORS;
use super::search::{Mode, all_modes, drop_light_modes, find_modes};
use crate::laplace::Evaluator;
use crate::linalg::dense::normalise;
use crate::model::Prior;
use crate::{Error, Result};

/// Some of the free hyperparameters, by place, each with a prior to use instead of the model's.
pub type Substitutes = Vec<(usize, Prior)>;

/// The priors that must take the place of some of the `defaults`, and the modes under them.
pub fn search(evaluator: &Evaluator, starts: &[Vec<f64>], defaults: &[usize]) -> Result<(Substitutes, Vec<Mode>)> {
    let prior = |axis: usize| evaluator.system().prior(axis);
    let tailed: Substitutes = defaults.iter().filter_map(|&k| Some((k, prior(k).with_heavy_tail()?))).collect();
    let (tailed, modes) = match all_modes(&evaluator.with_priors(&tailed), starts) {
        Err(error) if error != Error::Interrupted && !tailed.is_empty() => (Vec::new(), all_modes(evaluator, starts)?),
        modes => (tailed, modes?),
    };
    let gain = |mode: &Mode| -> f64 {
        tailed.iter().map(|(k, own)| own.log_density(mode.theta[*k]) - prior(*k).log_density(mode.theta[*k])).sum()
    };
    let mut again: Vec<Vec<f64>> = modes.iter().map(|mode| mode.theta.clone()).collect();
    let modes = drop_light_modes(modes);
    let main = modes.iter().fold(&modes[0], |best, mode| if mode.log_mass() > best.log_mass() { mode } else { best });
    let covariance = main.curvature.inverse();
    let masses = normalise(&modes.iter().map(Mode::log_mass).collect::<Vec<_>>());
    let flatten = |&axis: &usize| {
        let sd = covariance[(axis, axis)].sqrt();
        let shift = prior(axis).excess_score(main.theta[axis]).abs() * sd;
        let by = (shift / DEFAULT_PRIORS.target_shift).log2().ceil().exp2();
        let agreeing =
            modes.iter().zip(&masses).filter(|(mode, _)| (mode.theta[axis] - main.theta[axis]).abs() < 4.0 * sd);
        let determined = sd < prior(axis).well_determined()
            && agreeing.map(|(_, mass)| mass).sum::<f64>() > DEFAULT_PRIORS.agreed_mass;
        (determined && shift > DEFAULT_PRIORS.max_shift).then(|| (axis, prior(axis).flattened(by)))
    };
    let flattened: Substitutes = defaults.iter().filter_map(flatten).collect();
    if flattened.is_empty() && modes.iter().all(|mode| gain(mode) < 1e-9) {
        return Ok((flattened, modes));
    }
    if flattened.is_empty() && gain(main) > DEFAULT_PRIORS.max_gain {
        again.extend_from_slice(starts);
    }
    let modes = find_modes(&evaluator.with_priors(&flattened), &again)?;
    Ok((flattened, modes))
}
