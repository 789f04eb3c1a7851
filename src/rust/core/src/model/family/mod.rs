//! Observation families, and the dispatch to each.

mod beta;
mod binomial;
mod censored;
mod chain;
mod composite;
pub mod cubic;
mod density;
mod dirichlet;
mod gamma;
mod gaussian;
mod joint;
mod multinomial;
mod nbinomial;
mod ordinal;
mod poisson;
mod predictors;
mod sided;
mod stochvol;
mod student;
mod traced;
mod wrapped;

pub use composite::Composite;
pub use density::{Density, Edge, Expansion, Observation, Parameters, apply_weights, are_weighted};
pub use joint::{Joint, Kind};
pub use predictors::{MAX_PREDICTORS, covariance, pairs};
pub use student::Student;
pub use traced::Traced;
pub use wrapped::{Response, Wrapped, Zeros};

use super::Link;
use crate::simd::{Array, Lanes};
use crate::{Error, Result};
use chain::Depth;
use density::{PARAMETERS, padded, safe_weight};
use std::sync::Arc;

/// Any family, with its link.
#[derive(Clone, Debug)]
pub enum Family {
    Gaussian(gaussian::Gaussian),
    Poisson(poisson::Poisson),
    Binomial(binomial::Binomial),
    NegativeBinomial(nbinomial::NegativeBinomial),
    Student(Student),
    Gamma(gamma::Gamma),
    Beta(beta::Beta),
    StochasticVolatility(stochvol::StochasticVolatility),
    Cumulative(ordinal::Cumulative),
    Traced(Arc<Traced>),
    Wrapped(Arc<Wrapped>),
    Composite(Arc<Composite>),
    Joint(Joint),
}

/// Evaluates `$body` with `$density` bound to the family's own type, so that a loop in it is
/// compiled for each family; or, for a joint family, `$otherwise`.
macro_rules! with_density {
    ($family:expr, $density:ident => $body:expr, $joint:pat => $otherwise:expr) => {
        match $family {
            $crate::model::Family::Gaussian($density) => $body,
            $crate::model::Family::Poisson($density) => $body,
            $crate::model::Family::Binomial($density) => $body,
            $crate::model::Family::NegativeBinomial($density) => $body,
            $crate::model::Family::Student($density) => $body,
            $crate::model::Family::Gamma($density) => $body,
            $crate::model::Family::Beta($density) => $body,
            $crate::model::Family::StochasticVolatility($density) => $body,
            $crate::model::Family::Cumulative($density) => $body,
            $crate::model::Family::Traced($density) => $body,
            $crate::model::Family::Wrapped($density) => $body,
            $crate::model::Family::Composite($density) => $body,
            $crate::model::Family::Joint($joint) => $otherwise,
        }
    };
}
pub(crate) use with_density;

impl Family {
    /// `count` is the number of a joint family's predictors, or of thresholds.
    pub fn new(name: &str, link: Link, count: usize) -> Result<Self> {
        let joint = |kind: Kind| Ok(Self::Joint(Joint { kind, predictors: count }));
        let (several, ordered) = ((2..=MAX_PREDICTORS).contains(&count), matches!(link, Link::Logit | Link::Probit));
        match (name, link) {
            ("multinomial", Link::Logit) if several => joint(Kind::Multinomial),
            ("dirichlet", Link::Log) if several => joint(Kind::Dirichlet),
            ("between", _) if ordered && count == 2 => joint(Kind::OrdinalInterval(link)),
            ("pom", _) if ordered && (1..=PARAMETERS).contains(&count) => {
                Ok(Self::Cumulative(ordinal::Cumulative { link, thresholds: count }))
            }
            ("gaussian", Link::Identity) => Ok(Self::Gaussian(gaussian::Gaussian)),
            ("poisson", Link::Log) => Ok(Self::Poisson(poisson::Poisson)),
            ("binomial", Link::Logit | Link::Probit | Link::CLogLog) => Ok(Self::Binomial(binomial::Binomial(link))),
            ("nbinomial", Link::Log) => Ok(Self::NegativeBinomial(nbinomial::NegativeBinomial)),
            ("t" | "t_scale", Link::Identity) => Ok(Self::Student(Student::new(name == "t"))),
            ("gamma", Link::Log) => Ok(Self::Gamma(gamma::Gamma)),
            ("beta", Link::Logit) => Ok(Self::Beta(beta::Beta)),
            ("stochvol", Link::Log) => Ok(Self::StochasticVolatility(stochvol::StochasticVolatility)),
            _ => Err(Error::Input(format!("There is no family \"{name}\" with the link {link:?}."))),
        }
    }

    /// Writes the log-likelihood of each observation near its predictor, with the safe weight if `scoring`.
    pub fn expand<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        scoring: bool,
        expansions: &mut [Expansion<V>],
    ) {
        self.expand_unweighted(observations, parameters, etas, scoring, expansions);
        apply_weights(observations, expansions);
    }

    /// [`Self::expand`] of one observation, without its weight.
    #[inline(always)]
    fn expand_one<V: Lanes>(
        &self,
        own: Observation,
        parameters: &Parameters<V>,
        eta: V,
        scoring: bool,
    ) -> Expansion<V> {
        let mut found = [Expansion::zero()];
        self.expand_unweighted(&[own], parameters, &[eta], scoring, &mut found);
        found[0]
    }

    /// This is the only place where a family's arithmetic is compiled for lanes.
    fn expand_unweighted<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        scoring: bool,
        expansions: &mut [Expansion<V>],
    ) {
        #[inline(never)]
        fn expand<D: Density, V: Lanes>(
            density: &D,
            observations: &[Observation],
            parameters: &Parameters<V>,
            etas: &[V],
            scoring: bool,
            expansions: &mut [Expansion<V>],
        ) {
            V::run(
                #[inline(always)]
                || {
                    for ((expansion, &observation), &eta) in expansions.iter_mut().zip(observations).zip(etas) {
                        *expansion = density.expansion(observation, parameters, eta);
                        if scoring && !D::CONCAVE {
                            expansion.weight = density.scoring_weight(observation, parameters, eta);
                        }
                    }
                },
            );
        }
        if self.expand_chain(observations, parameters, etas, Depth::Whole { scoring, variances: None }, expansions) {
            return;
        }
        with_density!(
            self,
            density => expand(density, observations, parameters, etas, scoring, expansions),
            joint => joint.expand(observations, etas, scoring, None, expansions)
        );
    }

    /// [`Self::expand`] for a family with several predictors, given its rows' `variances`, as [`Joint::expand`] says.
    pub fn expand_jointly<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        (etas, variances): (&[V], &[V]),
        scoring: bool,
        expansions: &mut [Expansion<V>],
    ) {
        if let Self::Joint(joint) = self {
            joint.expand(observations, etas, scoring, Some(variances), expansions);
        }
        self.expand_chain(
            observations,
            parameters,
            etas,
            Depth::Whole { scoring, variances: Some(variances) },
            expansions,
        );
        apply_weights(observations, expansions);
    }

    /// [`Self::expand`] for a family with one predictor, of which only each `value` need be right.
    pub fn expand_values<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        expansions: &mut [Expansion<V>],
    ) {
        self.unweighted_values(observations, parameters, etas, expansions);
        apply_weights(observations, expansions);
    }

    fn unweighted_values<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        expansions: &mut [Expansion<V>],
    ) {
        if !self.expand_chain(observations, parameters, etas, Depth::Value, expansions) {
            self.expand_unweighted(observations, parameters, etas, false, expansions);
        }
    }

    /// Expands a family that is built on another or on arithmetic, and returns whether it is one.
    fn expand_chain<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        depth: Depth<V>,
        expansions: &mut [Expansion<V>],
    ) -> bool {
        match self {
            Self::Traced(own) => own.expand(observations, parameters, etas, depth, expansions),
            Self::Composite(own) => own.expand(observations, parameters, etas, depth, expansions),
            Self::Wrapped(own) => own.expand_run(observations, parameters, etas, depth.is_scoring(), expansions),
            _ => return false,
        }
        true
    }

    /// For a family with one predictor: the log-likelihood with its three derivatives, and a weight that is positive
    /// and keeps a step short.
    #[inline(never)]
    pub fn derivatives(&self, observation: Observation, parameters: &Parameters<f64>, eta: f64) -> ([f64; 4], f64) {
        let (parameters, mut found) = (parameters.map(|own| Array([own])), [Expansion::zero()]);
        let mut expand = |scoring: bool| {
            self.expand(&[observation], &parameters, &[Array([eta])], scoring, &mut found);
            [found[0].value, found[0].slope, -found[0].weight, found[0].third].map(|own| own.0[0])
        };
        let own = expand(false);
        let weight = if self.is_concave() { -own[2] } else { -expand(true)[2] };
        (own, safe_weight(Array([own[1]]), Array([weight]), self.inverse_length(&parameters)).0[0])
    }

    pub fn composite(&self) -> Option<&Composite> {
        if let Self::Composite(own) = self { Some(own) } else { None }
    }

    /// It or its inner family, if that is wrapped.
    pub fn wrapped(&self) -> Option<&Wrapped> {
        match self {
            Self::Wrapped(own) => Some(own),
            Self::Composite(own) => own.inner.wrapped(),
            _ => None,
        }
    }

    pub fn log_tails(&self, observation: Observation, parameters: &Parameters<f64>, eta: f64) -> Option<[f64; 2]> {
        with_density!(self, density => density.log_tails(observation, parameters, eta), _ => None)
    }

    pub fn dispersion_information(&self, observation: Observation, parameters: &Parameters<f64>, eta: f64) -> f64 {
        with_density!(self, density => density.dispersion_information(observation, parameters, eta), _ => 0.0)
    }

    /// [`Density::start`].
    pub fn start(&self, observation: Observation) -> f64 {
        with_density!(self, density => density.start(observation), _ => 0.0)
    }

    /// That start at given parameters, if it depends on them. A Weibull's is `-shape * log(y)`, which is far from
    /// `-log(y)` unless the times are near one.
    #[inline(never)]
    pub fn start_given(&self, observation: Observation, parameters: &Parameters<f64>) -> Option<f64> {
        match self {
            Self::Traced(own) => own.has_moving_start().then(|| own.start_given(observation, parameters)),
            Self::Wrapped(own) => own.start_given(observation, parameters),
            _ => None,
        }
    }

    /// The number of hyperparameters.
    pub fn hypers(&self) -> usize {
        with_density!(self, density => density.hypers(), _ => 0)
    }

    /// The rows of one observation.
    pub fn rows(&self) -> usize {
        self.predictors() * (self.predictors() + 1) / 2
    }

    /// The predictors of one observation, or the arguments of its nonlinear one.
    pub fn predictors(&self) -> usize {
        match self {
            Self::Joint(joint) => joint.predictors,
            Self::Composite(own) => own.nonlinear.count(),
            _ => 1,
        }
    }

    pub fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        with_density!(self, density => density.parameters(theta), _ => padded([]))
    }

    #[inline(always)]
    pub fn inverse_length<V: Lanes>(&self, parameters: &Parameters<V>) -> V {
        with_density!(self, density => density.inverse_length(parameters), _ => V::one())
    }

    /// [`Density::constant`] of them all. That of a joint family is in the model's own constant.
    pub fn constant(&self, observations: &[Observation]) -> f64 {
        let each = observations.iter();
        with_density!(self, density => each.map(|own| own.weight * density.constant(own.unweighted())).sum(), _ => 0.0)
    }

    pub fn normaliser(&self, observations: &[Observation], parameters: &Parameters<f64>) -> f64 {
        if are_weighted(observations) {
            let of_observation = |own: &Observation| own.weight * self.normaliser(&[own.unweighted()], parameters);
            return observations.iter().step_by(self.rows()).map(of_observation).sum();
        }
        with_density!(self, density => density.normaliser(observations, parameters), _ => 0.0)
    }

    pub fn edge(&self, observation: Observation, parameters: &Parameters<f64>) -> Option<Edge> {
        with_density!(self, density => density.edge(observation, parameters), _ => None)
    }

    /// Whether it has one predictor an observation, under a log link.
    pub fn has_log_link(&self) -> bool {
        fn log_link<D: Density>(_: &D) -> bool {
            D::LOG_LINK
        }
        with_density!(self, density => log_link(density), _ => false)
    }

    /// Writes [`Density::start`] of each row.
    pub fn starts(&self, observations: &[Observation], etas: &mut [f64]) {
        let each = observations.chunks(self.rows()).zip(etas.chunks_mut(self.rows()));
        match self {
            Self::Joint(joint) => each.for_each(|(own, etas)| joint.starts(own, etas)),
            Self::Composite(composite) => each.for_each(|(own, etas)| composite.starts(own[0], etas)),
            _ => each.for_each(|(own, etas)| etas[0] = self.start(own[0])),
        }
    }

    /// Whether some row's log-likelihood falls without limit as its value nears zero. Its steps are
    /// then measured by its own curvature.
    pub fn has_barrier(&self) -> bool {
        matches!(self, Self::Joint(Joint { kind: Kind::OrdinalInterval(_), .. }))
    }

    /// Whether the predictors set the size of the observation's noise, as well as its mean.
    pub fn has_latent_dispersion(&self) -> bool {
        matches!(self, Self::Joint(Joint { kind: Kind::Dirichlet, .. }))
            || self.wrapped().is_some_and(|own| own.adjusted)
    }

    pub fn is_gaussian(&self) -> bool {
        match self {
            Self::Wrapped(own) => own.is_normal() && own.sides().is_empty(),
            _ => matches!(self, Self::Gaussian(_)),
        }
    }

    pub fn is_student(&self) -> bool {
        matches!(self, Self::Student(_))
    }

    /// Whether its observations stand for heavy-tailed innovations.
    pub fn is_innovation(&self) -> bool {
        matches!(self, Self::Student(Student { relative: true, .. }))
    }

    /// Whether its observations can be written as waiting times or utilities, whose errors are Gumbel.
    pub fn has_gumbel_form(&self) -> bool {
        matches!(self, Self::Poisson(_) | Self::NegativeBinomial(_) | Self::Binomial(binomial::Binomial(Link::Logit)))
    }

    pub fn is_concave(&self) -> bool {
        fn concave<D: Density>(_: &D) -> bool {
            D::CONCAVE
        }
        if let Self::Wrapped(own) = self {
            return own.is_inner_concave() && own.sides().is_empty();
        }
        with_density!(self, density => concave(density), joint => joint.kind != Kind::Dirichlet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each family and link, with the first response, the step between responses and their number.
    const CASES: [(&str, Link, f64, f64, i32); 13] = [
        ("gaussian", Link::Identity, -10.0, 0.1, 200),
        ("poisson", Link::Log, 0.0, 1.0, 80),
        ("binomial", Link::Logit, 0.0, 1.0, 6),
        ("binomial", Link::Probit, 0.0, 1.0, 6),
        ("binomial", Link::CLogLog, 0.0, 1.0, 6),
        ("nbinomial", Link::Log, 0.0, 1.0, 200),
        ("t", Link::Identity, -50.0, 0.02, 5000),
        ("t_scale", Link::Identity, -600.0, 0.02, 60000),
        ("gamma", Link::Log, 0.005, 0.01, 1000),
        ("beta", Link::Logit, 0.0005, 0.001, 1000),
        ("pom", Link::Logit, 1.0, 1.0, 3),
        ("pom", Link::Probit, 1.0, 1.0, 3),
        ("stochvol", Link::Log, -10.0, 0.1, 200),
    ];

    fn expansion(family: &Family, y: f64, eta: f64) -> [f64; 4] {
        with_density!(family, density => {
            let (observation, parameters) = (Observation::new(y, 5.0), density.parameters(&[2.0, 1.1]));
            let at = density.expansion(observation, &parameters.map(|value| Array([value])), Array([eta]));
            let rest = density.constant(observation) + density.normaliser(&[observation], &parameters);
            [at.value.0[0] + rest, at.slope.0[0], -at.weight.0[0], at.third.0[0]]
        }, _ => unreachable!())
    }

    #[test]
    fn derivatives_match_finite_differences() {
        for (name, link, first, step, count) in CASES {
            let family = Family::new(name, link, 2).unwrap();
            for (share, eta) in [(0, -3.0), (2, 0.1), (5, 0.4), (3, 2.5), (4, -40.0)] {
                let at = |eta| expansion(&family, first + f64::from(count * share / 6) * step, eta);
                for order in 0..3 {
                    let (difference, exact) =
                        ((at(eta + 1e-5)[order] - at(eta - 1e-5)[order]) / 2e-5, at(eta)[order + 1]);
                    assert!(
                        (difference - exact).abs() < 1e-5 * (1.0 + exact.abs()),
                        "{name} {link:?} at {eta}, derivative {order}"
                    );
                }
            }
        }
    }

    /// A chain whose path diverges must not find a mode there.
    #[test]
    fn no_likelihood_rises_again_far_out() {
        for (name, link, first, step, count) in CASES {
            let (family, y) = (Family::new(name, link, 2).unwrap(), first + f64::from(count / 3) * step);
            for (near, far) in [(200.0, 1e3), (1e3, 1e6), (-200.0, -1e3), (-1e3, -1e6)] {
                let [near, far] = [near, far].map(|eta| expansion(&family, y, eta)[0]);
                assert!(!far.is_finite() || far <= near, "{name} {link:?}: {near} and then {far}");
            }
        }
    }

    #[test]
    fn densities_sum_to_one() {
        for (name, link, first, step, count) in CASES {
            let family = Family::new(name, link, 2).unwrap();
            let mass: f64 = (0..count).map(|i| expansion(&family, first + f64::from(i) * step, 0.3)[0].exp()).sum();
            assert!((mass * step - 1.0).abs() < 1e-8, "{name} {link:?}");
        }
    }
}
