//! A dense Kalman filter whose state is a changing set of nodes, with an exact diffuse start. It filters several
//! right-hand *sides* at once, which share the covariance.

use super::options::KALMAN;
use crate::linalg::dense::{add_to, dot, largest};

const ABSENT: usize = usize::MAX;

/// `x = mean + e + sum_k flat[k] d_k`, where `e` has the given covariance and each `d_k` is flat.
/// Nodes have slots; the entries of a free slot are zero.
pub struct Dense {
    width: usize,
    slots: Vec<usize>,
    /// The node in each slot, as far as the last that is taken.
    nodes: Vec<usize>,
    /// For each slot, the mean under each side.
    means: Vec<f64>,
    covariance: Vec<f64>,
    flat: Vec<Vec<f64>>,
    /// Of the row last predicted: its covariance with each slot, its loading on each flat
    /// direction, its mean under each side, and its variance.
    cross: Vec<f64>,
    loadings: Vec<f64>,
    pub along: Vec<f64>,
    pub variance: f64,
    /// Room for a gain.
    gain: Vec<f64>,
}

impl Dense {
    pub fn new(nodes: usize, width: usize, sides: usize) -> Self {
        Self {
            width,
            slots: vec![ABSENT; nodes],
            nodes: Vec::new(),
            means: vec![0.0; width * sides],
            covariance: vec![0.0; width * width],
            flat: Vec::new(),
            cross: vec![0.0; width],
            loadings: Vec::new(),
            along: vec![0.0; sides],
            variance: 0.0,
            gain: Vec::new(),
        }
    }

    /// Gives a node the first free slot; the width leaves one.
    fn admit(&mut self, node: usize) -> usize {
        let slot = self.nodes.iter().position(|&own| own == ABSENT).unwrap_or(self.nodes.len());
        self.nodes.resize(self.nodes.len().max(slot + 1), ABSENT);
        (self.slots[node], self.nodes[slot]) = (slot, node);
        slot
    }

    pub fn marginalise(&mut self, node: usize) {
        let (slot, width) = (std::mem::replace(&mut self.slots[node], ABSENT), self.width);
        if slot == ABSENT {
            return;
        }
        self.means[slot * self.along.len()..][..self.along.len()].fill(0.0);
        for other in 0..self.nodes.len() {
            (self.covariance[slot * width + other], self.covariance[other * width + slot]) = (0.0, 0.0);
        }
        self.flat.retain_mut(|direction| {
            direction[slot] = 0.0;
            largest(direction) > 0.0
        });
        self.nodes[slot] = ABSENT;
        while self.nodes.last() == Some(&ABSENT) {
            self.nodes.pop();
        }
    }

    /// The nodes that are held.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().copied().filter(|&node| node != ABSENT)
    }

    pub fn holds(&self, node: usize) -> bool {
        self.slots[node] != ABSENT
    }

    /// The mean of a node that is held under each side, without its flat part.
    pub fn means(&self, node: usize) -> &[f64] {
        &self.means[self.slots[node] * self.along.len()..][..self.along.len()]
    }

    #[inline]
    pub fn covariance(&self, a: usize, b: usize) -> f64 {
        self.covariance[self.slots[a] * self.width + self.slots[b]]
    }

    /// The covariance of a node with the row last predicted.
    pub fn cross(&self, node: usize) -> f64 {
        self.cross[self.slots[node]]
    }

    /// With `c` the nodes' covariance with the row last predicted: adds `c` times its step to each side's means, and
    /// `change * c c'` to the covariance.
    pub fn move_along_cross(&mut self, steps: &[f64], change: f64) {
        let cross = &self.cross[..self.nodes.len()];
        for (i, &own) in cross.iter().enumerate() {
            add_to(&mut self.means[i * steps.len()..], own, steps);
            add_to(&mut self.covariance[i * self.width..], own * change, cross);
        }
    }

    /// Gives a new `mean` and `covariance` `V` to some rows that are standard normal about their means, and keeps the
    /// distribution of all else given them. With `C` the nodes' covariance with the rows, their mean gains `C mean`
    /// and their covariance `C (V - I) C'`.
    pub fn replace_marginal(
        &mut self,
        rows: &[Vec<(usize, f64)>],
        mean: &[f64],
        covariance: impl Fn(usize, usize) -> f64,
    ) {
        let (used, width) = (self.nodes.len(), self.width);
        let cross = |terms: &Vec<(usize, f64)>| {
            self.predict(terms);
            self.cross[..used].to_vec()
        };
        let crosses: Vec<_> = rows.iter().map(cross).collect();
        for (k, own) in crosses.iter().enumerate() {
            let mut change = vec![0.0; used];
            for (l, other) in crosses.iter().enumerate() {
                let share = covariance(k, l) - f64::from(k == l);
                change.iter_mut().zip(other).for_each(|(sum, value)| *sum += share * value);
            }
            for (i, &gain) in own.iter().enumerate() {
                self.means[i * self.along.len()] += gain * mean[k];
                let row = &mut self.covariance[i * width..][..used];
                row.iter_mut().zip(&change).for_each(|(entry, change)| *entry += gain * change);
            }
        }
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
            let column = &self.covariance[self.slots[node] * width..][..self.nodes.len()];
            self.cross.iter_mut().zip(column).for_each(|(sum, value)| *sum += coefficient * value);
        }
        let slots = &self.slots;
        let along =
            |values: &[f64]| terms.iter().map(|&(node, coefficient)| coefficient * values[slots[node]]).sum::<f64>();
        let size: f64 = terms.iter().map(|term| term.1.abs()).sum();
        let loading = |direction: &Vec<f64>| {
            Some(along(direction)).filter(|sum| sum.abs() > KALMAN.diffuse_share * size * largest(direction))
        };
        self.loadings.clear();
        self.loadings.extend(self.flat.iter().map(|direction| loading(direction).unwrap_or(0.0)));
        let sides = self.along.len();
        for (side, sum) in self.along.iter_mut().enumerate() {
            *sum = terms.iter().map(|&(node, coefficient)| coefficient * self.means[slots[node] * sides + side]).sum();
        }
        self.variance = along(&self.cross);
        (largest(&self.loadings) == 0.0).then_some((self.along[0], self.variance))
    }

    /// Admits a node such that `own` times it, plus the row last predicted, is each side's value plus an error
    /// of this variance.
    pub fn admit_as(&mut self, node: usize, own: f64, values: &[f64], variance: f64) {
        let (slot, width) = (self.admit(node), self.width);
        let means = self.means[slot * self.along.len()..].iter_mut();
        means.zip(values.iter().zip(&self.along)).for_each(|(mean, (value, along))| *mean = (value - along) / own);
        for other in 0..self.nodes.len() {
            let covariance = -self.cross[other] / own;
            (self.covariance[slot * width + other], self.covariance[other * width + slot]) = (covariance, covariance);
        }
        self.covariance[slot * width + slot] = (self.variance + variance) / (own * own);
        self.flat.iter_mut().zip(&self.loadings).for_each(|(direction, loading)| direction[slot] = -loading / own);
    }

    /// Takes in that the row last predicted is each side's value plus an error of this variance.
    pub fn update(&mut self, values: &[f64], variance: f64) {
        let (total, gain) = (self.variance + variance, &mut self.gain);
        gain.clear();
        let strongest = (0..self.flat.len()).max_by(|&a, &b| self.loadings[a].abs().total_cmp(&self.loadings[b].abs()));
        match strongest.filter(|&k| self.loadings[k] != 0.0) {
            // The row fixes one flat direction; the others lose their part in it.
            Some(k) => {
                let loading = self.loadings.swap_remove(k);
                gain.extend(self.flat.swap_remove(k).iter().map(|entry| entry / loading));
                for (direction, loading) in self.flat.iter_mut().zip(&self.loadings) {
                    let size = largest(direction);
                    direction.iter_mut().zip(&*gain).for_each(|(entry, gain)| *entry -= gain * loading);
                    direction.iter_mut().filter(|entry| entry.abs() < 1e-12 * size).for_each(|entry| *entry = 0.0);
                }
            }
            None if total != 0.0 && dot(&self.cross, &self.cross) > 0.0 => {
                gain.extend(self.cross.iter().map(|cross| cross / total));
            }
            None => return,
        }
        // P - k c' - c k' + k k' f, which for the Kalman gain k = c / f is P - c c' / f.
        let used = self.nodes.len();
        for (i, row) in self.covariance.chunks_exact_mut(self.width.max(1)).take(used).enumerate() {
            let means = self.means[i * self.along.len()..].iter_mut().zip(values.iter().zip(&self.along));
            means.for_each(|(mean, (value, along))| *mean += gain[i] * (value - along));
            let (own_gain, own_rest) = (gain[i], self.cross[i] - 0.5 * gain[i] * total);
            for ((entry, gain), cross) in row[..used].iter_mut().zip(&*gain).zip(&self.cross) {
                *entry -= own_gain * (cross - 0.5 * gain * total) + own_rest * gain;
            }
        }
    }
}
