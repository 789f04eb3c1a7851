//! Moments, quantiles and modes of normal mixtures with common weights, one in each lane.

use super::Level;
use super::options::MIXTURES;
use crate::model::Link;
use crate::simd::Lanes;
use crate::simd::normal::{lane_cdf, lane_density};

#[derive(Clone, Copy)]
pub struct Component<V> {
    pub weight: V,
    pub mean: V,
    pub sd: V,
}

impl<V: Lanes> Component<V> {
    #[inline(always)]
    pub fn set(&mut self, mean: V, sd: V) {
        (self.mean, self.sd) = (mean, sd);
    }

    /// The standardised distance of `x`, and one over the standard deviation.
    #[inline(always)]
    fn standardise(&self, x: V) -> (V, V) {
        let reciprocal = V::one() / self.sd.max(V::splat(MIXTURES.min_sd));
        ((x - self.mean) * reciprocal, reciprocal)
    }
}

pub struct Mixture<V> {
    pub components: Vec<Component<V>>,
}

/// The first four moments.
pub struct Shape<V> {
    pub mean: V,
    pub sd: V,
    skewness: V,
    /// Less that of a normal.
    kurtosis: V,
    /// Whether every lane is so near normal that the moments give its central quantiles and its
    /// mode to within 0.01 standard deviations.
    mild: bool,
}

impl<V: Lanes> Shape<V> {
    /// The Cornish-Fisher quantile, with the moments held to where it is monotone.
    #[inline(always)]
    fn near_quantile(&self, z: f64) -> V {
        let skewness = self.skewness.max(V::splat(-1.0)).min(V::one());
        let kurtosis = self.kurtosis.min(V::splat(2.0));
        let shift = skewness.scale((z * z - 1.0) / 6.0) + kurtosis.scale((z * z - 3.0) * z / 24.0)
            - (skewness * skewness).scale((2.0 * z * z - 5.0) * z / 36.0);
        self.mean + self.sd * (V::splat(z) + shift)
    }

    #[inline(always)]
    pub fn near_mode(&self) -> V {
        self.mean - self.sd * self.skewness.max(V::splat(-1.0)).min(V::one()).scale(0.5)
    }
}

impl<V: Lanes> Mixture<V> {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let component = |weight| Component { weight: V::splat(weight), mean: V::zero(), sd: V::zero() };
        Self { components: weights.map(component).collect() }
    }

    #[inline(always)]
    pub fn shape(&self) -> Shape<V> {
        let mut mean = V::zero();
        for component in &self.components {
            mean += component.weight * component.mean;
        }
        let [mut between, mut within, mut third, mut fourth] = [V::zero(); 4];
        for component in &self.components {
            let (shift, variance) = (component.mean - mean, component.sd * component.sd);
            let square = shift * shift;
            between += component.weight * square;
            within += component.weight * variance;
            third += component.weight * shift * (square + variance.scale(3.0));
            fourth += component.weight * (square * (square + variance.scale(6.0)) + (variance * variance).scale(3.0));
        }
        let sd = (between + within).sqrt();
        let unit = sd.max(V::splat(MIXTURES.min_sd));
        let variance = unit * unit;
        let skewness = third / (variance * unit);
        let kurtosis =
            unit.if_less(V::splat(2.0 * MIXTURES.min_sd), V::zero(), fourth / (variance * variance) - V::splat(3.0));
        let mild =
            skewness.abs().all_below(0.1) && kurtosis.abs().all_below(0.2) && (between / variance).all_below(0.3);
        Shape { mean, sd, skewness, kurtosis, mild }
    }

    /// A quantile, by Halley's method inside a bracket.
    #[inline(always)]
    pub fn quantile(&self, shape: &Shape<V>, (p, z): Level) -> V {
        let mut x = shape.near_quantile(z);
        if self.components.len() == 1 || (shape.mild && z.abs() < 2.6) {
            return x;
        }
        // Cantelli's inequality brackets the quantile.
        let mut low = shape.mean - shape.sd.scale(((1.0 - p) / p).sqrt());
        let mut high = shape.mean + shape.sd.scale((p / (1.0 - p)).sqrt());
        x = x.max(low).min(high);
        for _ in 0..MIXTURES.max_steps {
            let (mut excess, mut density, mut slope) = (V::splat(-p), V::zero(), V::zero());
            for component in &self.components {
                let (z, reciprocal) = component.standardise(x);
                let height = lane_density(z);
                excess += component.weight * lane_cdf(z, height);
                let share = component.weight * height * reciprocal;
                density += share;
                slope -= share * z * reciprocal;
            }
            (low, high) = (excess.if_less(V::zero(), x, low), excess.if_less(V::zero(), high, x));
            let newton = excess / density;
            let bend = (newton * slope / density).scale(0.5).max(V::splat(-0.5)).min(V::splat(0.5));
            let proposed = x - newton / (V::one() - bend);
            let middle = (low + high).scale(0.5);
            let inside = proposed.if_less(low, middle, high.if_less(proposed, middle, proposed));
            // A lane is near enough if its probability is, or if its bracket has closed.
            let (near, width) = (V::splat(0.08 * p.min(1.0 - p)), high - low);
            let open = shape.sd.scale(1e-6).if_less(width, V::one(), V::zero());
            let open =
                excess.abs().if_less(near, (inside - proposed).abs().if_less(V::splat(1e-300), V::zero(), open), open);
            x = inside;
            if open.all_below(0.5) {
                break;
            }
        }
        x
    }

    /// The mode of the density of `link.inverse(origin + unit * x)`, as a value of `x`, by climbing from `start`. It
    /// solves `(log f)'(x) = unit * g'' / g'`, where `f` is the mixture's density and `g` the inverse link.
    #[inline(always)]
    pub fn mode(&self, shape: &Shape<V>, start: V, link: Link, origin: V, unit: V) -> V {
        let mut x = start;
        if self.components.len() == 1
            || (shape.mild && link == Link::Identity)
            || (shape.mild && (shape.sd * unit).all_below(0.3))
        {
            for _ in 0..MIXTURES.max_steps {
                let next = start - shape.sd * shape.sd * unit * link.log_jacobian_slope(origin + unit * x);
                if (next - std::mem::replace(&mut x, next)).abs().all_below(1e-6) {
                    break;
                }
            }
            return x;
        }
        for _ in 0..MIXTURES.max_steps {
            let [mut density, mut slope, mut precision, mut spread] = [V::zero(); 4];
            for component in &self.components {
                let (z, reciprocal) = component.standardise(x);
                let (share, pull) = (component.weight * lane_density(z) * reciprocal, z * reciprocal);
                density += share;
                slope -= share * pull;
                precision += share * reciprocal * reciprocal;
                spread += share * pull * pull;
            }
            // Newton's step on the log density, held to three times the safe mean-shift step.
            let (slope, precision) = (slope / density, precision / density);
            let curvature = (precision - spread / density + slope * slope).max(precision.scale(1.0 / 3.0));
            let step = (slope - unit * link.log_jacobian_slope(origin + unit * x)) / curvature;
            x += step;
            if (step * step * precision).all_below(0.01) {
                break;
            }
        }
        x
    }
}
