//! Non-centred moves of the hyperparameters that have Gibbs steps, in which the states move with them.
//!
//! A Gibbs step is slow where the data say little about the states, and this move is slow where they say much, so a
//! sweep makes both: the interweaving strategy of Yu and Meng (2011). The proposal is
//! `m + sqrt(1 - s^2) (theta - m) + s (z - m)`, where `z` is drawn from a normal with mean `m`. It leaves that normal
//! unchanged, which is fitted to the chains' past whenever they are tuned.

use super::options::GIBBS;
use crate::inla::normal_mixture::Component;
use crate::linalg::dense::{add_scaled, gather};
use crate::random::Generator;
use faer::Mat;
use rand::RngExt;
use rand_distr::StandardNormal;

pub struct Interweaving {
    /// Its hyperparameters' places among the free ones.
    places: Vec<usize>,
    /// Of the past: the count, the mean and the sums of products about it.
    count: f64,
    mean: Vec<f64>,
    products: Mat<f64>,
    normal: Option<Component>,
    /// The log of the share of a draw from it that a step takes.
    log_share: f64,
}

impl Interweaving {
    pub fn new(places: Vec<usize>) -> Self {
        let d = places.len();
        Self { places, count: 0.0, mean: vec![0.0; d], products: Mat::zeros(d, d), normal: None, log_share: -1.0 }
    }

    pub fn record(&mut self, theta: &[f64]) {
        let apart = add_scaled(&gather(theta, &self.places), -1.0, &self.mean);
        self.count += 1.0;
        self.mean = add_scaled(&self.mean, 1.0 / self.count, &apart);
        for (j, along) in apart.iter().enumerate() {
            let scale = along * (1.0 - 1.0 / self.count);
            self.products.col_as_slice_mut(j).iter_mut().zip(&apart).for_each(|(sum, own)| *sum += scale * own);
        }
    }

    /// Fits the normal to the past, and then halves the past's weight.
    pub fn fit(&mut self) {
        if self.count > 0.0 {
            let covariance = &self.products * (GIBBS.inflation / self.count);
            self.normal = Component::new(1.0, self.mean.clone(), &covariance);
            (self.count, self.products) = (self.count / 2.0, &self.products * 0.5);
        }
    }

    pub fn tune(&mut self, tuning: f64, accepted: f64) {
        self.log_share = (self.log_share + tuning * (accepted - GIBBS.interweaving_rate)).min(0.0);
    }

    /// New hyperparameters, and the log of the proposal's density over that of the way back.
    pub fn step(&self, theta: &[f64], random: &mut Generator) -> Option<(Vec<f64>, f64)> {
        let (normal, from) = (self.normal.as_ref()?, gather(theta, &self.places));
        let (mean, share) = (&normal.mean, self.log_share.exp());
        let fresh = normal.place(&from.iter().map(|_| random.sample(StandardNormal)).collect::<Vec<_>>());
        let kept = add_scaled(mean, (1.0 - share * share).sqrt(), &add_scaled(&from, -1.0, mean));
        let (to, mut theta) = (add_scaled(&kept, share, &add_scaled(&fresh, -1.0, mean)), theta.to_vec());
        self.places.iter().zip(&to).for_each(|(&k, &value)| theta[k] = value);
        Some((theta, normal.log_density(&to) - normal.log_density(&from)))
    }
}
