//! Proposals along the arms of a posterior.
//!
//! Where terms compete, one may vanish while another takes over its variance. That arm is thin in the other's sd and
//! wide in whatever the vanished term leaves free, such as its autocorrelation, so points from around the mode seldom
//! land in it. Each arm is therefore sought: one hyperparameter is held in a tail, and the others find their mode.

use super::normal_mixture::Component;
use super::options::ARMS;
use super::region::Region;
use super::search::{self, Mode};
use super::transport::TransportMap;
use crate::linalg::dense::log_sum_exp;
use crate::{Error, Result};
use faer::Mat;

/// A normal of unit weight, in the coordinates `z`, at each mode that is found in each tail of each hyperparameter.
pub fn proposals(region: &Region, transport: &TransportMap, inflation: f64) -> Result<Vec<Component>> {
    let mut parts = Vec::new();
    for (axis, margin) in transport.margins.iter().enumerate() {
        for side in [-1.0, 1.0] {
            let mut starts = vec![region.mode().theta.clone()];
            starts[0].remove(axis);
            for (count, u) in ARMS.depths.map(|depth| side * depth).into_iter().enumerate() {
                let held = margin.at(u);
                let modes = match search::find_modes(&region.holding(axis, held.theta), &starts) {
                    Err(Error::Interrupted) => return Err(Error::Interrupted),
                    Err(_) => break,
                    Ok(modes) => modes,
                };
                parts.extend(modes.iter().filter_map(|mode| normal_at(transport, (axis, u), mode, inflation)));
                let log_masses: Vec<f64> = modes.iter().map(Mode::log_mass).collect();
                let density = (log_sum_exp(&log_masses) + held.log_slope - region.mode().log_mass()).exp();
                // The margins are guessed from a ridge, and can be far too short on an arm that is wide. So the search
                // goes deeper for as long as it finds mass.
                if count > 0 && density < ARMS.min_density {
                    break;
                }
                starts.extend(modes.into_iter().map(|mode| mode.theta));
            }
        }
    }
    Ok(parts)
}

/// The normal at a mode of the other hyperparameters, given that one is held at the normal score `u`.
fn normal_at(transport: &TransportMap, (axis, u): (usize, f64), mode: &Mode, inflation: f64) -> Option<Component> {
    let margins = || transport.margins.iter().enumerate().filter(|(k, _)| *k != axis).map(|(_, margin)| margin);
    let covariance = mode.curvature.inverse();
    let mut centre: Vec<f64> = margins().zip(&mode.theta).map(|(margin, &theta)| margin.score(theta)).collect();
    // The map is far from straight over a wide normal, so its slope is taken across two sds.
    let slope = |(k, margin): (usize, &super::QuantileMap)| {
        let (theta, sd) = (mode.theta[k], covariance[(k, k)].sqrt());
        ((margin.score(theta + sd) - margin.score(theta - sd)) / 2.0).min(ARMS.max_sd) / sd
    };
    let slopes: Vec<f64> = margins().enumerate().map(slope).collect();
    centre.insert(axis, u);
    let other = |k: usize| k - usize::from(k > axis);
    let in_u = Mat::from_fn(centre.len(), centre.len(), |i, j| match (i == axis, j == axis) {
        (false, false) => inflation * slopes[other(i)] * covariance[(other(i), other(j))] * slopes[other(j)],
        (true, true) => ARMS.held_sd.powi(2),
        _ => 0.0,
    });
    let (mean, covariance) = transport.normal_in_z(&centre, &in_u)?;
    Component::new(1.0, mean, &covariance).filter(|part| part.mean.iter().all(|z| z.is_finite()))
}
