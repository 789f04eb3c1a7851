//! Point estimates of the hyperparameters. Their priors must be flat, so that the density that an
//! evaluation gives is the likelihood.

mod cross_validation;
mod maximum;
mod options;
mod simulated;

pub use cross_validation::{CrossValidation, Minimum, cross_validate};
pub use simulated::{MonteCarloErrors, simulate};

use crate::Result;
use crate::inla::all_modes;
use crate::laplace::{Evaluator, Strategy};
use faer::Mat;
use maximum::Ascent;

/// Where a hyperparameter's estimate lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    Interior,
    /// At infinity, with this sign. Its value is then one so far out that nothing changes beyond it.
    Boundary(f64),
    /// Anywhere: the likelihood does not depend on it.
    Unidentified,
}

pub struct Estimate {
    pub theta: Vec<f64>,
    pub locations: Vec<Location>,
    pub log_likelihood: f64,
    /// The inverse of the observed information of those that are inside, with zeros for the others.
    pub covariance: Mat<f64>,
    pub converged: bool,
    /// The latent mode there.
    mode: Vec<f64>,
}

/// The highest maximum of the likelihood that a search from `starts` finds.
pub fn maximise(evaluator: &Evaluator, starts: &[Vec<f64>]) -> Result<Estimate> {
    let modes = all_modes(evaluator, starts)?;
    let mut best: Option<Estimate> = None;
    // A search stops short on the way to a boundary, so its order of near rivals may be wrong.
    for mode in modes.iter().take_while(|mode| mode.log_density > modes[0].log_density - 0.5) {
        let own = Ascent::new(evaluator, mode.theta.clone(), &mode.latent_mode)?.climb()?;
        // A boundary that is no higher than a point inside is the end of a ridge, which that point shows.
        let height = |at: &Estimate| {
            at.log_likelihood
                + 1e-5 * at.locations.iter().filter(|&&location| location == Location::Interior).count() as f64
        };
        best = best.filter(|best| height(best) >= height(&own)).or(Some(own));
    }
    let best = best.ok_or_else(|| crate::Error::Numerical("The likelihood has no maximum.".to_owned()))?;
    // Where a jump's site is held at its least weight, the score is not quite the slope of the approximate likelihood.
    match evaluator.system().has_student_rows() && !best.converged {
        true => Ascent::new(evaluator, best.theta.clone(), &best.mode)?.zero_score(&best.locations),
        false => Ok(best),
    }
}

/// The fixed point of EM with the posterior mode and curvature in place of the moments (Fahrmeir
/// and Wagenpfeil 1997), from the maximum `near` it.
///
/// An EM step is in proportion to the score that those give, so Aitken's acceleration of EM, with
/// its rate measured afresh at each step, is Newton's method on that score.
pub fn expect_and_maximise(evaluator: &Evaluator, near: &Estimate) -> Result<Estimate> {
    let at_mode = evaluator.with_strategy(Strategy::Mode);
    Ascent::new(&at_mode, near.theta.clone(), &near.mode)?.zero_score(&near.locations)
}
