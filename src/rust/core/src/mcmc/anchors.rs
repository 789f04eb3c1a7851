//! Latent modes at many values of the hyperparameters, from the nearest of which a chain starts Newton's method.
//!
//! A batch takes as many steps as its slowest lane. Sparse data move the latent mode so far that, from the posterior's
//! own mode, those steps would be most of a sweep. The anchors are fixed, so a chain's Gaussian still depends on its
//! hyperparameters alone.

use super::options::ANCHORS;
use super::proposal::ProposalDensity;
use crate::Result;
use crate::inla::{Mode, nearest_request};
use crate::laplace::{Evaluator, Request, Start, Wanted};
use crate::linalg::dense::{add_scaled, add_to};
use crate::random::Generator;
use rand::SeedableRng;
use std::sync::Arc;

pub struct Anchors<'a> {
    modes: &'a [Mode],
    /// It gives the coordinates in which distances are measured.
    proposer: Arc<ProposalDensity>,
    /// For each of those coordinates, its value at every anchor; and half of each anchor's squared length.
    coordinates: Vec<Vec<f64>>,
    squares: Vec<f64>,
    /// Each anchor's latent mode, and its [`Mode::distances`] from the highest mode, whose slopes lead on from there.
    latent_modes: Vec<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Anchors<'a> {
    /// Anchors at draws from the `proposer`, as many as are `useful` and affordable.
    pub fn new(evaluator: &Evaluator, modes: &'a [Mode], proposer: Arc<ProposalDensity>, useful: bool) -> Result<Self> {
        let (system, d, mut random) = (evaluator.system(), evaluator.dimension(), Generator::seed_from_u64(0));
        let count = match useful && !system.is_gaussian() && (1..=ANCHORS.max_dimension).contains(&d) {
            true => ((ANCHORS.work / system.step_cost()) as usize).min(ANCHORS.count * d.min(4)),
            false => 0,
        };
        let wider = |_| proposer.place(proposer.draw(&mut random).u.iter().map(|u| ANCHORS.spread * u).collect());
        let places: Vec<_> = (0..count).map(wider).collect();
        let requests: Vec<_> = places.iter().map(|place| nearest_request(modes, place.theta.clone())).collect();
        let found =
            evaluator.evaluate_into(&requests, Wanted { mode: true, ..Wanted::density(0.05) }, |own| own.mode)?;
        let (places, latent_modes): (Vec<_>, _) = places
            .into_iter()
            .zip(found)
            .filter_map(|(place, mode)| Some((place.u, (mode.ok()?, modes[0].distances(&place.theta)))))
            .unzip();
        let coordinates = (0..d).map(|axis| places.iter().map(|u| u[axis]).collect()).collect();
        let squares = places.iter().map(|u| 0.5 * u.iter().map(|x| x * x).sum::<f64>()).collect();
        Ok(Self { modes, proposer, coordinates, squares, latent_modes })
    }

    /// A request that starts from the nearest anchor, or if they are too few to gain from, the nearest mode.
    pub fn request(&self, theta: Vec<f64>) -> Request<'_> {
        if self.latent_modes.len() < ANCHORS.count / 2 {
            return nearest_request(self.modes, theta);
        }
        let mut distances = self.squares.clone();
        for (own, u) in self.coordinates.iter().zip(self.proposer.scores(&theta)) {
            add_to(&mut distances, -u, own);
        }
        let nearer = |best: (usize, f64), own: (usize, f64)| if own.1 < best.1 { own } else { best };
        let nearest = distances.into_iter().enumerate().fold((0, f64::INFINITY), nearer).0;
        let (mode, gone) = &self.latent_modes[nearest];
        let distances = add_scaled(&self.modes[0].distances(&theta), -1.0, gone);
        Request::new(theta, Start::Near { mode, slopes: &self.modes[0].slopes, distances })
    }
}
