//! The Kalman filter of one group of nodes, which may share a *border* of nodes, such as coefficients, with others.
//!
//! Given the border `b`, the groups are independent. So a group's own filter is conditional on it: its mean is
//! `m + A b`, and each column of `A` is filtered as a further right-hand side (de Jong 1991). Its errors are then
//! observations of `b` alone, which a second filter takes. A step costs the same however many groups there are.

use super::dense::Dense;
use super::options::KALMAN;

pub struct Kalman {
    own: Dense,
    /// The first so many nodes are the border's.
    border: usize,
    /// Their filter, which the groups hand on to each other.
    pub shared: Option<Box<Dense>>,
    /// Of the row last predicted: its terms in the group's own nodes, and in the border's once those are replaced by
    /// their means; whether the first part is diffuse; and the value of each right-hand side.
    own_terms: Vec<(usize, f64)>,
    shared_terms: Vec<(usize, f64)>,
    is_diffuse: bool,
    values: Vec<f64>,
}

impl Kalman {
    /// A filter that may hold `width` of so many `nodes` at once, beside the `border`.
    pub fn new(nodes: usize, width: usize, border: usize) -> Self {
        let (own, values) = (Dense::new(nodes, width, 1 + border), vec![0.0; 1 + border]);
        Self { own, border, shared: None, own_terms: Vec::new(), shared_terms: Vec::new(), is_diffuse: false, values }
    }

    pub fn marginalise(&mut self, node: usize) {
        self.own.marginalise(node);
    }

    /// The nodes that are held.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.own.nodes().chain(self.shared.iter().flat_map(|shared| shared.nodes()))
    }

    /// The border's nodes on which a node's mean depends, each with its coefficient.
    fn loadings(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = if node < self.border { &[] } else { &self.own.means(node)[1..] };
        own.iter().copied().enumerate().filter(|term| term.1 != 0.0).chain((node < self.border).then_some((node, 1.0)))
    }

    /// What the border adds to a linear function of a node, given that function of each of its own.
    fn through_border(&self, node: usize, of: impl Fn(&Dense, usize) -> f64) -> f64 {
        self.shared.as_ref().map_or(0.0, |shared| self.loadings(node).map(|(j, loading)| loading * of(shared, j)).sum())
    }

    /// The mean and the variance of a node that is held, without its flat part.
    pub fn moments(&self, node: usize) -> (f64, f64) {
        let own = if node < self.border { 0.0 } else { self.own.means(node)[0] };
        (own + self.through_border(node, |shared, j| shared.means(j)[0]), self.covariance(node, node))
    }

    #[inline]
    pub fn covariance(&self, a: usize, b: usize) -> f64 {
        if self.border == 0 { self.own.covariance(a, b) } else { self.bordered_covariance(a, b) }
    }

    #[inline(never)]
    fn bordered_covariance(&self, a: usize, b: usize) -> f64 {
        let own = if a.min(b) < self.border { 0.0 } else { self.own.covariance(a, b) };
        own + self.through_border(a, |_, i| self.through_border(b, |shared, j| shared.covariance(i, j)))
    }

    /// Zero if either node is known.
    #[inline]
    pub fn squared_correlation(&self, a: usize, b: usize) -> f64 {
        let scale = self.covariance(a, a) * self.covariance(b, b);
        if scale > 0.0 { (self.covariance(a, b).powi(2) / scale).min(1.0) } else { 0.0 }
    }

    /// The covariance of a node with the row last predicted.
    pub fn cross(&self, node: usize) -> f64 {
        (if node < self.border { 0.0 } else { self.own.cross(node) }) + self.through_border(node, Dense::cross)
    }

    /// The mean and the variance of a row, unless it is diffuse. A new node starts flat.
    pub fn predict(&mut self, terms: &[(usize, f64)]) -> Option<(f64, f64)> {
        self.predict_without(terms, usize::MAX)
    }

    fn predict_without(&mut self, terms: &[(usize, f64)], left_out: usize) -> Option<(f64, f64)> {
        self.own_terms.clear();
        self.values.fill(0.0);
        for &(node, coefficient) in terms.iter().filter(|term| term.0 != left_out) {
            match node < self.border {
                true => self.values[1 + node] -= coefficient,
                false => self.own_terms.push((node, coefficient)),
            }
        }
        let own = self.own.predict(&self.own_terms);
        self.is_diffuse = own.is_none();
        let Some(shared) = &mut self.shared else { return own };
        self.shared_terms.clear();
        for j in 0..self.border {
            let parts = self.own_terms.iter().map(|&(node, coefficient)| coefficient * self.own.means(node)[1 + j]);
            let (loading, size) = (self.own.along[1 + j] - self.values[1 + j], parts.map(f64::abs).sum::<f64>());
            // What is left of a cancellation must not seem to inform a flat coefficient.
            if size > 0.0 || loading != 0.0 {
                self.shared_terms.push((j, if loading.abs() > KALMAN.diffuse_share * size { loading } else { 0.0 }));
            }
        }
        own.zip(shared.predict(&self.shared_terms)).map(|(own, shared)| (own.0 + shared.0, own.1 + shared.1))
    }

    /// Takes in that the row last predicted is `value` plus an error of this variance.
    pub fn update(&mut self, value: f64, variance: f64) {
        if let Some(shared) = self.shared.as_mut().filter(|_| !self.is_diffuse) {
            shared.update(&[value - self.own.along[0]], self.own.variance + variance);
        }
        self.values[0] = value;
        self.own.update(&self.values, variance);
    }

    /// Makes a new node equal to a row plus its offset.
    pub fn define(&mut self, node: usize, terms: &[(usize, f64)], offset: f64) {
        self.predict(terms);
        self.values[0] = -offset;
        self.own.admit_as(node, -1.0, &self.values, 0.0);
    }

    /// Takes in that a row is `value` plus an error of this variance. A row with one new node defines it, with no
    /// cancellation.
    pub fn impose(&mut self, terms: &[(usize, f64)], value: f64, variance: f64) {
        let shared = self.shared.as_deref().filter(|_| terms.iter().all(|term| term.0 < self.border));
        let is_new =
            |node: usize| shared.map_or_else(|| node >= self.border && !self.own.holds(node), |own| !own.holds(node));
        let mut new = terms.iter().filter(|term| is_new(term.0));
        let (Some(&(node, coefficient)), None) = (new.next().filter(|term| term.1 != 0.0), new.next()) else {
            self.predict(terms);
            return self.update(value, variance);
        };
        self.predict_without(terms, node);
        self.values[0] = value;
        let filter = self.shared.as_deref_mut().filter(|_| node < self.border).unwrap_or(&mut self.own);
        filter.admit_as(node, coefficient, &self.values, variance);
    }

    /// Gives a new `mean` and `covariance` to some rows that are standard normal about their means, and keeps the
    /// distribution of all else given them. With a border, there can be only one row.
    pub fn replace_marginal(
        &mut self,
        rows: &[Vec<(usize, f64)>],
        mean: &[f64],
        covariance: impl Fn(usize, usize) -> f64,
    ) {
        if self.shared.is_none() {
            return self.own.replace_marginal(rows, mean, covariance);
        }
        assert_eq!(rows.len(), 1, "a border takes sites of one row");
        self.predict(&rows[0]);
        let Some(shared) = &mut self.shared else { return };
        // That multiplies the density by `exp(pull r - gained r^2 / 2)`, for the row `r` less its mean.
        let (spread, centre) = (covariance(0, 0), shared.along[0]);
        let (gained, pull) = (1.0 / spread - 1.0, mean[0] / spread);
        shared.move_along_cross(&[mean[0]], spread - 1.0);
        let share = 1.0 / (1.0 + gained * self.own.variance);
        self.values.fill(0.0);
        self.values[0] = share * (pull + gained * centre);
        self.shared_terms.iter().for_each(|&(j, loading)| self.values[1 + j] = -share * gained * loading);
        self.own.move_along_cross(&self.values, -share * gained);
    }
}
