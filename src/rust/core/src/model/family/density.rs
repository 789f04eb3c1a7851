//! What a family of one predictor must give, and the types in which it gives it.

use crate::simd::Lanes;

/// One response.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub y: f64,
    /// How much the response rests on: its exposure, its trials or its precision's multiplier.
    pub size: f64,
    /// The multiplier of its log-likelihood. [`super::Family`] applies it, and no [`Density`] does.
    pub weight: f64,
}

impl Observation {
    pub fn new(y: f64, size: f64) -> Self {
        Self { y, size, weight: 1.0 }
    }

    pub fn unweighted(self) -> Self {
        Self { weight: 1.0, ..self }
    }
}

/// Whether some observation's log-likelihood has a multiplier.
pub fn are_weighted(observations: &[Observation]) -> bool {
    observations.iter().fold(false, |any, own| any | (own.weight != 1.0))
}

/// Multiplies each expansion by its observation's weight.
#[inline(never)]
pub fn apply_weights<V: Lanes>(observations: &[Observation], expansions: &mut [Expansion<V>]) {
    if !are_weighted(observations) {
        return;
    }
    V::run(
        #[inline(always)]
        || {
            for (own, observation) in expansions.iter_mut().zip(observations) {
                for part in [&mut own.value, &mut own.slope, &mut own.weight, &mut own.third] {
                    *part = part.scale(observation.weight);
                }
            }
        },
    );
}

/// What a family works out once from its hyperparameters.
pub type Parameters<V> = [V; PARAMETERS];
pub(super) const PARAMETERS: usize = 10;

/// Parameters that start with these.
pub(super) fn padded<const N: usize>(first: [f64; N]) -> Parameters<f64> {
    std::array::from_fn(|k| first.get(k).copied().unwrap_or(0.0))
}

/// A log-likelihood `l` near one value of its predictor.
#[derive(Clone, Copy)]
pub struct Expansion<V> {
    /// `l`, less [`Density::constant`] and [`Density::normaliser`].
    pub value: V,
    /// `l'`.
    pub slope: V,
    /// `-l''`.
    pub weight: V,
    /// `l'''`.
    pub third: V,
}

impl<V: Lanes> Expansion<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: V::zero(), slope: V::zero(), weight: V::zero(), third: V::zero() }
    }
}

/// A weight that is large enough for a step of at most two length scales.
pub(super) fn safe_weight<V: Lanes>(slope: V, weight: V, inverse_length: V) -> V {
    weight.max((slope.abs() * inverse_length).scale(0.5))
}

/// Where a likelihood changes most quickly with its predictor: its peak, or its cliff if it has no peak.
#[derive(Clone, Copy)]
pub struct Edge {
    pub at: f64,
    /// About the distance over which it changes there.
    pub width: f64,
}

/// The density of a response given its linear predictor.
pub trait Density {
    /// Whether the weight is never negative.
    const CONCAVE: bool = true;
    /// Whether the predictor is the log of the response's scale. Such a family needs an [`Self::edge`].
    const LOG_LINK: bool = false;

    /// The number of hyperparameters.
    fn hypers(&self) -> usize {
        0
    }

    fn parameters(&self, _theta: &[f64]) -> Parameters<f64> {
        padded([])
    }

    /// One over the family's *length scale*: the change in the predictor that changes the weight markedly. It is zero
    /// if the log-likelihood is quadratic.
    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, _parameters: &Parameters<V>) -> V {
        V::one()
    }

    /// The part of the log-likelihood that depends on the observation alone.
    fn constant(&self, observation: Observation) -> f64;

    /// The part of the log-likelihood of all of `observations` that depends on the parameters too,
    /// if it is too dear to repeat in [`Self::expansion`].
    fn normaliser(&self, _observations: &[Observation], _parameters: &Parameters<f64>) -> f64 {
        0.0
    }

    /// A finite predictor that suits the observation, to start Newton's method from.
    fn start(&self, observation: Observation) -> f64;

    /// Where a quadrature over the predictor should put its closest nodes.
    fn edge(&self, _observation: Observation, _parameters: &Parameters<f64>) -> Option<Edge> {
        None
    }

    /// The log probabilities of a response that is at most `y`, and of one above it; `None` if it cannot give those.
    fn log_tails(&self, _observation: Observation, _parameters: &Parameters<f64>, _eta: f64) -> Option<[f64; 2]> {
        None
    }

    /// About the expected information on the first hyperparameter. That on a normal's log precision is a half.
    fn dispersion_information(&self, _observation: Observation, _parameters: &Parameters<f64>, _eta: f64) -> f64 {
        0.5
    }

    fn expansion<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> Expansion<V>;

    /// A weight that is never negative, for steps taken where the density is not concave.
    #[inline(always)]
    fn scoring_weight<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> V {
        self.expansion(observation, parameters, eta).weight
    }
}
