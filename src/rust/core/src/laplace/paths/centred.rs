//! Centred moves of the hyperparameters, which keep the nodes or scale them, where the other moves keep the noise.
//!
//! They need no Gaussian approximation, so they work where that is poor: among outliers under a t, or where binary
//! data fix the signs of the states but not their size. Alternating the two kinds (Yu and Meng 2011) frees a chain
//! that would stick there.

use super::{Path, accept, blend, sample};
use crate::Result;
use crate::linalg::Factor;
use crate::linalg::dense::add_scaled;
use crate::monitor::Monitor;
use crate::random::Generator;
use crate::simd::Lanes;
use rand_distr::StandardNormal;

/// A line along which to propose: a standard normal multiple of these changes.
#[derive(Clone)]
pub struct Direction {
    pub theta: Vec<f64>,
    /// The log of the number that multiplies every node.
    pub log_scale: f64,
}

impl<V: Lanes, F: Factor<V>> Path<'_, V, F> {
    /// One Metropolis step along each direction, among the hyperparameters that are `allowed`, after any along a
    /// funnel. Returns each chain's hyperparameters and each direction's chance of acceptance, and leaves the nodes
    /// in the workspace's `trial`.
    pub(super) fn centred_moves(
        &mut self,
        directions: &[Direction],
        allowed: &dyn Fn(&[f64]) -> bool,
        random: &mut [Generator],
        monitor: &Monitor,
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        self.place_nodes(random, monitor)?;
        let model = self.work.system.model;
        let dimension = model.nodes as f64 - model.constraints.count() as f64;
        let (mut thetas, mut nodes, mut acceptances) = (self.thetas.clone(), self.work.trial.clone(), Vec::new());
        if self.work.system.is_adjusted() {
            let funnel = self.find_funnel(random);
            self.funnel_moves(&funnel, &mut nodes, random);
        }
        let mut density = self.joint_density(&thetas, &nodes, V::one());
        for direction in directions {
            let length: V::Narrow = sample(random, StandardNormal);
            let moved = |(lane, theta): (usize, &Vec<f64>)| add_scaled(theta, length.lane(lane), &direction.theta);
            let proposed: Vec<Vec<f64>> = thetas.iter().enumerate().map(moved).collect();
            let log_scale = length.scale(direction.log_scale);
            let reached = self.joint_density(&proposed, &nodes, V::from_fn(|lane| log_scale.lane(lane).exp()));
            let inside = V::from_fn(|lane| f64::from(allowed(&thetas[lane]) && allowed(&proposed[lane])));
            let gain = reached - density + V::widen(log_scale).scale(dimension);
            let (accepted, acceptance) = accept(V::zero().if_less(inside, gain, V::splat(f64::NAN)), random);
            blend(accepted, &self.work.x, &mut nodes);
            density = V::zero().if_less(accepted, reached, density);
            for (lane, theta) in proposed.into_iter().enumerate().filter(|(lane, _)| accepted.lane(*lane) > 0.0) {
                thetas[lane] = theta;
            }
            acceptances.push((0..V::WIDTH).map(|lane| acceptance.lane(lane)).sum::<f64>() / V::WIDTH as f64);
        }
        (self.work.trial, self.stale) = (nodes, true);
        Ok((thetas, acceptances))
    }
}
