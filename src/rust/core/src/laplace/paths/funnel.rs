//! A move of a Dirichlet's concentration that takes the shares along.
//!
//! The higher the concentration, the more tightly the data hold the log ratios of the shares. So the posterior is a
//! funnel, and a chain's one Gaussian approximation suits only its wide end. The move has three parts:
//! - For each observation the chain draws an auxiliary *depth*, a normal about its mean log concentration less that
//!   of the approximation.
//! - The depths define another Gaussian, in which the weights of an observation's log ratios are multiplied by
//!   `exp(depth)`. The chain draws its noise under that Gaussian, given its nodes.
//! - It proposes to shift the depths and the Gaussian's mean together along a line, keeping the noise, as it does for
//!   the hyperparameters.
//!
//! A modelled dispersion makes the same funnel. Its log precision is then the concentration, and its mean the ratio.

use super::options::FUNNEL;
use super::{Path, accept, blend, sample};
use crate::laplace::matrix::Matrix;
use crate::linalg::Factor;
use crate::model::family::{Family, Kind, pairs};
use crate::random::Generator;
use crate::simd::Lanes;
use rand::RngExt;
use rand_distr::StandardNormal;
use std::ops::Range;

/// One observation's rows.
struct Composition<V> {
    /// Those of the log concentrations.
    parts: Range<usize>,
    /// What a unit of each adds to the depth.
    rate: f64,
    /// Those of the log ratios, each with the observed one less its value at the approximation's mean.
    ratios: Vec<(usize, V)>,
}

/// What the moves need of the Gaussian approximation.
pub(super) struct Funnel<V> {
    mean: Vec<V>,
    /// By observed row.
    weights: Vec<V>,
    compositions: Vec<Composition<V>>,
    /// The changes in the nodes along which to move.
    directions: Vec<Vec<V>>,
}

impl<V: Lanes> Funnel<V> {
    /// What a change in the nodes adds to each observation's mean log concentration.
    fn rises(&self, matrix: Matrix<V>, change: &[V]) -> Vec<V> {
        let mut rises = Vec::with_capacity(self.compositions.len());
        V::run(
            #[inline(always)]
            || {
                for Composition { parts, rate, .. } in &self.compositions {
                    let mut sum = V::zero();
                    for row in parts.clone() {
                        sum += matrix.row_times(row, change);
                    }
                    rises.push(sum.scale(*rate));
                }
            },
        );
        rises
    }

    /// Each observation's mean log concentration at some nodes, less the approximation's.
    fn depths(&self, matrix: Matrix<V>, nodes: &[V]) -> Vec<V> {
        self.rises(matrix, &nodes.iter().zip(&self.mean).map(|(&node, &mean)| node - mean).collect::<Vec<_>>())
    }
}

/// A line through a funnel: the drawn depths, and what a unit of shift adds to the nodes and to them.
struct FunnelLine<'a, V> {
    funnel: &'a Funnel<V>,
    depths: Vec<V>,
    direction: &'a [V],
    rises: Vec<V>,
}

impl<V: Lanes, F: Factor<V>> Path<'_, V, F> {
    fn matrix(&self) -> Matrix<'_, V> {
        self.work.system.matrix(&self.work.table)
    }

    /// The funnel about the Gaussian approximation in the workspace.
    pub(super) fn find_funnel(&mut self, random: &mut [Generator]) -> Funnel<V> {
        let work = &self.work;
        let mean: Vec<V> = work.x.iter().zip(&work.step).map(|(&x, &step)| x + step).collect();
        let mut compositions = Vec::new();
        for run in work.system.runs() {
            let family = &run.likelihood.family;
            let sided = family.composite().and_then(|own| Some((own, own.sided()?)));
            if let Some((composite, wrapped)) = sided {
                let means = family.predictors() - wrapped.sides().len();
                for (first, &own) in run.rows().zip(run.observations).step_by(family.rows()) {
                    // One argument starts at its response. Several have no value that the response holds them to.
                    let held = V::splat(composite.nonlinear.starts[composite.open(own).0][0]);
                    let ratios =
                        (means == 1).then(|| (first, held - self.matrix().value(first, &mean))).into_iter().collect();
                    compositions.push(Composition {
                        parts: first + means..first + means + 1,
                        rate: wrapped.multiplier,
                        ratios,
                    });
                }
            }
            let Family::Joint(joint) = run.likelihood.family else { continue };
            let all = run.rows().step_by(joint.rows()).zip(run.observations.chunks(joint.rows()));
            for (first, own) in all.filter(|_| joint.kind == Kind::Dirichlet) {
                let ratio = |((i, j), row): ((usize, usize), usize)| {
                    (first + row, V::splat((own[i].y / own[j].y).ln()) - self.matrix().value(first + row, &mean))
                };
                let ratios = pairs(joint.predictors).map(ratio).collect();
                compositions.push(Composition {
                    parts: first..first + joint.predictors,
                    rate: 1.0 / joint.predictors as f64,
                    ratios,
                });
            }
        }
        let weights = work.weights[..work.system.observed].to_vec();
        let (mut funnel, before) = (Funnel { mean, weights, compositions, directions: Vec::new() }, self.state());
        funnel.directions = (0..FUNNEL.directions).map(|_| self.draw_direction(&funnel, random)).collect();
        [self.noise, self.deviations] = before;
        funnel
    }

    /// A draw from the Gaussian approximation, times a power of the covariance of the log concentrations. As in the
    /// power method, that favours the directions in which they are least certain.
    fn draw_direction(&mut self, funnel: &Funnel<V>, random: &mut [Generator]) -> Vec<V> {
        self.draw_noise(random);
        for _ in 0..random[0].random_range(1..=FUNNEL.max_power) {
            let rises = funnel.rises(self.matrix(), &self.work.trial);
            self.row_slopes.fill(V::zero());
            funnel.compositions.iter().zip(rises).for_each(|(own, rise)| self.row_slopes[own.parts.clone()].fill(rise));
            self.solve_row_slopes();
        }
        let rises = funnel.rises(self.matrix(), &self.work.trial);
        let largest = rises.iter().fold(V::splat(1e-100), |most, rise| most.max(rise.abs()));
        self.work.trial.iter().map(|&change| change / largest).collect()
    }

    /// Puts the Gaussian at a shift into the workspace, and returns the log determinant of its precision.
    fn set_shifted_gaussian(&mut self, line: &FunnelLine<V>, shift: V) -> V {
        let (work, funnel) = (&mut self.work, line.funnel);
        work.weights[..funnel.weights.len()].copy_from_slice(&funnel.weights);
        work.slopes.fill(V::zero());
        V::run(
            #[inline(always)]
            || {
                let matrix = work.system.matrix(&work.table);
                for (k, composition) in funnel.compositions.iter().enumerate() {
                    let growth = (line.depths[k] + shift * line.rises[k]).exp();
                    for &(row, residual) in &composition.ratios {
                        work.weights[row] = funnel.weights[row] * growth;
                        let left = residual - shift * matrix.row_times(row, line.direction);
                        work.slopes[row] = (work.weights[row] - funnel.weights[row]) * left;
                    }
                }
                for (j, x) in work.x.iter_mut().enumerate() {
                    *x = funnel.mean[j] + shift * line.direction[j];
                }
            },
        );
        let pivots = work.newton_step();
        work.fail_where_singular(&pivots);
        self.set_root_weights();
        pivots.log_det + V::from_fn(|lane| if self.work.failures[lane].is_some() { f64::NAN } else { 0.0 })
    }

    /// The nodes that the noise gives under the Gaussian in the workspace, and the log density of that
    /// noise and the shifted depths, up to a constant.
    fn shifted_density(&mut self, line: &FunnelLine<V>, shift: V, log_det: V) -> (Vec<V>, V) {
        self.transform_noise();
        let (work, matrix) = (&self.work, self.matrix());
        let (mut square, mut nodes) = (V::zero(), work.trial.clone());
        V::run(
            #[inline(always)]
            || {
                for (row, &root) in self.root_weights.iter().enumerate() {
                    let whitened = root * matrix.row_times(row, &work.trial);
                    square += whitened * whitened;
                }
                (0..nodes.len()).for_each(|j| nodes[j] += work.x[j] + work.step[j]);
            },
        );
        for (k, own) in line.funnel.depths(matrix, &nodes).into_iter().enumerate() {
            let residual = (line.depths[k] + shift * line.rises[k] - own).scale(1.0 / FUNNEL.depth_sd);
            square -= residual * residual;
        }
        let exact = self.joint_density(&self.thetas.clone(), &nodes, V::one());
        (nodes, exact + (square - log_det).scale(0.5))
    }

    /// Metropolis steps of `nodes` through a funnel. They leave the noise and the workspace out of step with the
    /// approximation.
    pub(super) fn funnel_moves(&mut self, funnel: &Funnel<V>, nodes: &mut [V], random: &mut [Generator]) {
        for direction in &funnel.directions {
            let mut depths = funnel.depths(self.matrix(), nodes);
            depths.iter_mut().for_each(|depth| *depth += sample::<V>(random, StandardNormal).scale(FUNNEL.depth_sd));
            let line = FunnelLine { funnel, depths, direction, rises: funnel.rises(self.matrix(), direction) };
            let (mut shift, log_det) = (V::zero(), self.set_shifted_gaussian(&line, V::zero()));
            self.condition_noise(nodes, random);
            let mut density = self.shifted_density(&line, shift, log_det).1;
            for length in FUNNEL.shift_sds {
                let proposed = shift + sample::<V>(random, StandardNormal).scale(length);
                let log_det = self.set_shifted_gaussian(&line, proposed);
                let (moved, reached) = self.shifted_density(&line, proposed, log_det);
                let accepted = accept(reached - density, random).0;
                blend(accepted, &moved, nodes);
                shift = V::zero().if_less(accepted, proposed, shift);
                density = V::zero().if_less(accepted, reached, density);
            }
        }
    }
}
