//! The joint distribution of the nodes that a filter holds.

use crate::linalg::dense::{dot, largest};

const ABSENT: usize = usize::MAX;
/// A row is diffuse if this much of its flat part is left after cancellation.
const DIFFUSE: f64 = 1e-8;

/// `x = mean + e + sum_k flat[k] d_k`, where `e` has the given covariance and each `d_k` is flat.
/// Nodes have slots; the entries of a free slot are zero.
pub struct Front {
    width: usize,
    slots: Vec<usize>,
    free: Vec<usize>,
    mean: Vec<f64>,
    covariance: Vec<f64>,
    flat: Vec<Vec<f64>>,
    /// Of the row last predicted: its covariance with each slot, its loading on each flat
    /// direction, its mean and its variance.
    cross: Vec<f64>,
    loadings: Vec<f64>,
    moments: (f64, f64),
}

impl Front {
    pub fn new(nodes: usize, width: usize) -> Self {
        Self {
            width,
            slots: vec![ABSENT; nodes],
            free: (0..width).collect(),
            mean: vec![0.0; width],
            covariance: vec![0.0; width * width],
            flat: Vec::new(),
            cross: vec![0.0; width],
            loadings: Vec::new(),
            moments: (0.0, 0.0),
        }
    }

    /// Gives a node a slot; the schedule's width leaves one free.
    fn admit(&mut self, node: usize) -> usize {
        self.slots[node] = self.free.pop().unwrap_or(0);
        self.slots[node]
    }

    pub fn forget(&mut self, node: usize) {
        let (slot, width) = (std::mem::replace(&mut self.slots[node], ABSENT), self.width);
        self.mean[slot] = 0.0;
        for other in 0..width {
            (self.covariance[slot * width + other], self.covariance[other * width + slot]) = (0.0, 0.0);
        }
        self.flat.retain_mut(|direction| {
            direction[slot] = 0.0;
            largest(direction) > 0.0
        });
        self.free.push(slot);
    }

    /// The mean and the variance of a row, unless it is diffuse. A new node starts flat.
    pub fn predict(&mut self, terms: &[(usize, f64)]) -> Option<(f64, f64)> {
        let width = self.width;
        self.cross.fill(0.0);
        for &(node, coefficient) in terms {
            if self.slots[node] == ABSENT {
                let slot = self.admit(node);
                self.flat.push((0..width).map(|other| f64::from(other == slot)).collect());
            }
            let column = &self.covariance[self.slots[node] * width..][..width];
            self.cross.iter_mut().zip(column).for_each(|(sum, value)| *sum += coefficient * value);
        }
        let slots = &self.slots;
        let along =
            |values: &[f64]| terms.iter().map(|&(node, coefficient)| coefficient * values[slots[node]]).sum::<f64>();
        let size: f64 = terms.iter().map(|term| term.1.abs()).sum();
        let loading =
            |direction: &Vec<f64>| Some(along(direction)).filter(|sum| sum.abs() > DIFFUSE * size * largest(direction));
        self.loadings.clear();
        self.loadings.extend(self.flat.iter().map(|direction| loading(direction).unwrap_or(0.0)));
        self.moments = (along(&self.mean), along(&self.cross));
        (largest(&self.loadings) == 0.0).then_some(self.moments)
    }

    /// Takes in that a row is `value` plus an error of this variance. A row with one new node
    /// defines it, with no cancellation.
    pub fn impose(&mut self, terms: &[(usize, f64)], value: f64, variance: f64) {
        let mut new = terms.iter().filter(|term| self.slots[term.0] == ABSENT);
        let (Some(&(node, own)), None) = (new.next().filter(|term| term.1 != 0.0), new.next()) else {
            self.predict(terms);
            return self.update(value, variance);
        };
        self.predict(&terms.iter().copied().filter(|term| term.0 != node).collect::<Vec<_>>());
        let (slot, width) = (self.admit(node), self.width);
        self.mean[slot] = (value - self.moments.0) / own;
        for other in 0..width {
            let covariance = -self.cross[other] / own;
            (self.covariance[slot * width + other], self.covariance[other * width + slot]) = (covariance, covariance);
        }
        self.covariance[slot * width + slot] = (self.moments.1 + variance) / (own * own);
        self.flat.iter_mut().zip(&self.loadings).for_each(|(direction, loading)| direction[slot] = -loading / own);
    }

    /// Takes in that the row last predicted is `value` plus an error of this variance.
    pub fn update(&mut self, value: f64, variance: f64) {
        let (innovation, total) = (value - self.moments.0, self.moments.1 + variance);
        let strongest = (0..self.flat.len()).max_by(|&a, &b| self.loadings[a].abs().total_cmp(&self.loadings[b].abs()));
        let gain: Vec<f64> = match strongest.filter(|&k| self.loadings[k] != 0.0) {
            // The row fixes one flat direction; the others lose their part in it.
            Some(k) => {
                let loading = self.loadings.swap_remove(k);
                let gain: Vec<f64> = self.flat.swap_remove(k).iter().map(|entry| entry / loading).collect();
                for (direction, loading) in self.flat.iter_mut().zip(&self.loadings) {
                    let size = largest(direction);
                    direction.iter_mut().zip(&gain).for_each(|(entry, gain)| *entry -= gain * loading);
                    direction.iter_mut().filter(|entry| entry.abs() < 1e-12 * size).for_each(|entry| *entry = 0.0);
                }
                gain
            }
            None if total != 0.0 && dot(&self.cross, &self.cross) > 0.0 => {
                self.cross.iter().map(|cross| cross / total).collect()
            }
            None => return,
        };
        // P - k c' - c k' + k k' f, which for the Kalman gain k = c / f is P - c c' / f.
        for (i, row) in self.covariance.chunks_exact_mut(self.width).enumerate() {
            self.mean[i] += gain[i] * innovation;
            let (own_gain, own_rest) = (gain[i], self.cross[i] - 0.5 * gain[i] * total);
            for ((entry, gain), cross) in row.iter_mut().zip(&gain).zip(&self.cross) {
                *entry -= own_gain * (cross - 0.5 * gain * total) + own_rest * gain;
            }
        }
    }
}
