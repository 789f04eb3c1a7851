//! The window of recent sites, which later observations may still change.
//!
//! A site is right only near where its predictor was when it was matched, and after sparse counts a predictor can
//! move far. So the filter holds these predictors too, as nodes after the model's.

use super::joint::{JointSite, Point, normal_points};
use super::jumps::Innovation;
use super::kalman::Kalman;
use super::linearised::LinearisedSite;
use super::options::WINDOW;
use super::site::{Likelihood, Site};
use crate::model::family::{Composite, Family, Joint, Parameters};
use crate::model::{Model, Observation};

/// A site on several nodes.
enum VectorSite<'a> {
    Joint(JointSite<'a>),
    Linearised(LinearisedSite<'a>),
}

impl VectorSite<'_> {
    fn nodes(&self) -> &[usize] {
        match self {
            Self::Joint(site) => &site.nodes,
            Self::Linearised(site) => &site.nodes,
        }
    }

    fn rematch(&mut self, kalman: &mut Kalman, points: &[Point]) -> bool {
        match self {
            Self::Joint(site) => site.rematch(kalman, points),
            Self::Linearised(site) => site.rematch(kalman),
        }
    }
}

pub struct Window<'a> {
    /// The most predictors that the filter must hold for them.
    pub capacity: usize,
    pub sites: Vec<Site>,
    joints: Vec<VectorSite<'a>>,
    /// Whether it is among the windows that `groups.rs` matches in turn.
    pub is_open: bool,
    /// The number of the model's nodes, and the later nodes that are not in use.
    states: usize,
    free: Vec<usize>,
    /// How many more observations of a heavy-tailed family start all the sites again.
    restarts: usize,
    /// The most predictors that one observation has, and the points for a joint family's.
    predictors: usize,
    points: Vec<Point>,
}

impl<'a> Window<'a> {
    /// The window of a filter that takes so many `rows`, and holds `width` of its `states` at once.
    pub fn new(model: &Model, states: usize, width: usize, rows: usize) -> Self {
        let count = |family: &Family| if family.is_gaussian() { 0 } else { family.predictors() };
        let least = usize::from(!model.heavy_tails.is_empty());
        let predictors = model.likelihoods.iter().map(|own| count(&own.family)).fold(least, usize::max);
        let capacity =
            ((WINDOW.base_sites + width.min(WINDOW.max_extra_sites)) * predictors.min(3)).min((rows + 1) * predictors);
        Self {
            capacity,
            sites: Vec::new(),
            joints: Vec::new(),
            is_open: false,
            states,
            free: (states..states + capacity).collect(),
            restarts: 8 + 2 * width.min(WINDOW.max_extra_sites),
            predictors,
            points: if predictors > 1 { normal_points(predictors) } else { Vec::new() },
        }
    }

    /// Makes a row a node of the filter. If it is flat, it is taken to be the mean and variance `guess`.
    fn hold(&mut self, kalman: &mut Kalman, terms: &[(usize, f64)], offset: f64, guess: (f64, f64)) -> usize {
        if kalman.predict(terms).is_none() {
            kalman.update(guess.0 - offset, guess.1);
        }
        let node = self.free.pop().expect("settling leaves room for an observation");
        kalman.define(node, terms, offset);
        node
    }

    /// Takes in an observation of a row.
    pub fn observe(
        &mut self,
        kalman: &mut Kalman,
        own: Likelihood,
        observation: Observation,
        terms: &[(usize, f64)],
        offset: f64,
    ) {
        let start = own.start(observation);
        let [_, slope, weight] = own.expansion(observation, start);
        let prior = kalman.predict(terms);
        if prior.map_or(weight <= 0.0, |prior| prior.1 <= 0.0 || (weight == 0.0 && slope == 0.0)) {
            return;
        }
        let heavy_tailed = own.family.is_student();
        // A heavy-tailed likelihood is proper, and must be free to turn out an outlier.
        let (variance, site) = if prior.is_none() && heavy_tailed {
            (1.0 / weight, (weight, weight * start))
        } else {
            ((WINDOW.flat_sd / own.inverse_length).powi(2), (0.0, 0.0))
        };
        let mut site = Site::new(self.hold(kalman, terms, offset, (start, variance)), own, observation, site);
        site.rematch(kalman);
        self.sites.push(site);
        // While there are few observations, each may change which of them are the outliers. The
        // worst goes first, or it could make the others seem so.
        if heavy_tailed && self.restarts > 0 {
            self.restarts -= 1;
            self.sites.iter_mut().for_each(|site| site.restart(kalman));
            let mut order: Vec<_> = self.sites.iter().map(|site| site.misfit(kalman)).zip(0..).collect();
            order.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, k) in order {
                self.sites[k].rematch(kalman);
            }
        }
    }

    /// Takes in an observation of a joint family, whose predictors are `rows`, each with its offset.
    pub fn observe_joint(
        &mut self,
        kalman: &mut Kalman,
        joint: Joint,
        own: &'a [Observation],
        rows: &[(Vec<(usize, f64)>, f64)],
    ) {
        let mut starts = vec![0.0; own.len()];
        joint.starts(own, &mut starts);
        let hold = |(row, start): (&(Vec<_>, f64), f64)| {
            self.hold(kalman, &row.0, row.1, (start, WINDOW.joint_flat_sd.powi(2)))
        };
        let nodes = rows.iter().zip(starts).map(hold).collect();
        self.joints.push(VectorSite::Joint(JointSite::new(kalman, nodes, joint, own)));
    }

    /// Takes in an observation whose predictor is nonlinear in `rows`, each with its offset.
    pub fn observe_nonlinear(
        &mut self,
        kalman: &mut Kalman,
        (composite, parameters): (&'a Composite, Parameters<f64>),
        own: Observation,
        rows: &[(Vec<(usize, f64)>, f64)],
    ) {
        let hold = |(row, &start): (&(Vec<_>, f64), &f64)| {
            self.hold(kalman, &row.0, row.1, (start, WINDOW.argument_flat_sd.powi(2)))
        };
        let nodes = rows.iter().zip(&composite.nonlinear.starts[composite.open(own).0]).map(hold).collect();
        self.joints.push(VectorSite::Linearised(LinearisedSite::new(nodes, composite, parameters, own)));
    }

    /// Takes in a heavy-tailed penalty.
    pub fn impose(&mut self, kalman: &mut Kalman, own: &Innovation, terms: &[(usize, f64)], offset: f64) {
        kalman.impose(terms, -offset, own.variance);
        let node = self.hold(kalman, terms, offset, (0.0, own.variance));
        let mut site = Site::new(node, own.likelihood.clone(), Observation::new(0.0, 1.0), (1.0 / own.variance, 0.0));
        site.multiples = Some(own.multiples);
        self.sites.push(site);
    }

    /// Matches the sites until none has moved, and leaves room for another observation.
    pub fn iterate_sites(&mut self, kalman: &mut Kalman) {
        if self.sites.is_empty() && self.joints.is_empty() {
            return;
        }
        for _ in 0..WINDOW.max_rounds {
            let mut changed = false;
            self.joints.iter_mut().rev().for_each(|site| changed |= site.rematch(kalman, &self.points));
            self.sites.iter_mut().rev().for_each(|site| changed |= site.rematch(kalman));
            if !changed {
                break;
            }
        }
        if let Some((_, pair)) = self
            .nearest_pair(kalman, self.sites.len().saturating_sub(1))
            .filter(|own| own.0 < WINDOW.negligible_variance)
        {
            self.merge(kalman, pair);
        }
        while let Some((cost, faded, place)) = self.least_movable(kalman) {
            if !faded && self.free.len() >= self.predictors {
                break;
            }
            match if faded { None } else { self.nearest_pair(kalman, 0) } {
                Some((own, pair)) if own < cost => self.merge(kalman, pair),
                _ if place < self.sites.len() => {
                    let node = self.sites.remove(place).node;
                    self.release(kalman, node);
                }
                _ => self
                    .joints
                    .remove(place - self.sites.len())
                    .nodes()
                    .iter()
                    .for_each(|&node| self.release(kalman, node)),
            }
        }
    }

    fn release(&mut self, kalman: &mut Kalman, node: usize) {
        kalman.marginalise(node);
        self.free.push(node);
    }

    /// Lets the first of a pair of sites serve the observations of the second.
    fn merge(&mut self, kalman: &mut Kalman, (kept, lost): (usize, usize)) {
        let site = self.sites.remove(lost);
        let node = site.node;
        self.sites[kept - usize::from(lost < kept)].absorb(site, kalman);
        self.release(kalman, node);
    }

    /// The pair of sites, of which one is at `from` or later, that costs the least to merge, and that
    /// cost: the variance of the second's predictor given the first's, for each of its observations.
    fn nearest_pair(&self, kalman: &Kalman, from: usize) -> Option<(f64, (usize, usize))> {
        let cost = |(a, b): (usize, usize)| {
            let (kept, lost) =
                if self.sites[a].observations() < self.sites[b].observations() { (b, a) } else { (a, b) };
            let (own, other) = (self.sites[kept].node, &self.sites[lost]);
            let share = kalman.squared_correlation(own, other.node);
            let rest = kalman.moments(other.node).1 * (1.0 - share) * other.inverse_length().powi(2);
            (rest * other.observations() as f64, (kept, lost))
        };
        let own: Vec<_> = self.sites.iter().map(|site| (site.node, kalman.covariance(site.node, site.node))).collect();
        let is_near = |&(a, b): &(usize, usize)| {
            let scale = own[a].1 * own[b].1;
            scale > 0.0 && kalman.covariance(own[b].0, own[a].0).powi(2) > 0.5 * scale
        };
        let pairs = (from..self.sites.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        pairs.filter(is_near).map(cost).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The site that later data could move the least: by how much, whether its link with the present
    /// has faded, and its place, where the joint sites follow the others.
    fn least_movable(&self, kalman: &Kalman) -> Option<(f64, bool, usize)> {
        // The nodes of the present, each with one over its variance.
        let present = kalman.nodes().filter(|&node| node < self.states).chain(self.sites.last().map(|site| site.node));
        let precision = |node: usize| Some(kalman.covariance(node, node)).filter(|&own| own > 0.0).map(f64::recip);
        let present: Vec<(usize, f64)> = present.filter_map(|node| Some((node, precision(node)?))).collect();
        let judge = |node: usize, inverse_length: f64, count: usize| {
            let others = present.iter().filter(|other| other.0 != node);
            let explained = others.map(|other| kalman.covariance(node, other.0).powi(2) * other.1).fold(0.0, f64::max);
            let share = explained * precision(node).unwrap_or(0.0);
            let cost = explained * inverse_length * inverse_length * count as f64;
            (cost, share < 0.02 && cost < WINDOW.negligible_variance)
        };
        let single = self.sites.iter().map(|site| judge(site.node, site.inverse_length(), site.observations()));
        let joint = self.joints.iter().map(|site| {
            let (cost, faded) =
                site.nodes().iter().map(|&node| judge(node, 1.0, 1)).fold((0.0, true), |a, b| (a.0 + b.0, a.1 && b.1));
            (cost, faded || (matches!(site, VectorSite::Linearised(_)) && cost < WINDOW.settled_variance))
        });
        let all = single.chain(joint).enumerate().map(|(place, (cost, faded))| (cost, faded, place));
        all.min_by(|a, b| b.1.cmp(&a.1).then(a.0.total_cmp(&b.0)))
    }
}
