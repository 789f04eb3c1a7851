//! A log-likelihood with its derivatives in the three things that an observation may depend on.

use crate::simd::Lanes;

/// Those things: its predictor, its family's first hyperparameter, and the logit of the probability of an extra zero.
pub const MEAN: usize = 0;
pub const DISPERSION: usize = 1;
pub const ZERO: usize = 2;

pub type Point<V> = [V; 3];
pub type Square<V> = [Point<V>; 3];

/// `THIRDS` is three, or zero to leave the third derivatives out.
pub struct Cubic<V, const THIRDS: usize> {
    pub value: V,
    pub first: Point<V>,
    pub second: Square<V>,
    pub third: [Square<V>; THIRDS],
}

/// The sum of the products of two matrices' entries.
#[inline(always)]
pub fn contract<V: Lanes>(a: &Square<V>, b: &Square<V>) -> V {
    let mut sum = V::zero();
    for k in 0..9 {
        sum += a[k / 3][k % 3] * b[k / 3][k % 3];
    }
    sum
}

impl<V: Lanes, const THIRDS: usize> Cubic<V, THIRDS> {
    #[inline(always)]
    pub fn zero() -> Self {
        let (first, second) = ([V::zero(); 3], [[V::zero(); 3]; 3]);
        Self { value: V::zero(), first, second, third: [second; THIRDS] }
    }

    /// Adds a multiple of a function of one axis, given its value and derivatives.
    #[inline(always)]
    pub fn add(&mut self, multiple: f64, axis: usize, [value, first, second, third]: [V; 4]) {
        self.value += value.scale(multiple);
        self.first[axis] += first.scale(multiple);
        self.second[axis][axis] += second.scale(multiple);
        if THIRDS > 0 {
            self.third[axis][axis][axis] += third.scale(multiple);
        }
    }

    /// Adds a function of `inner`, given its value and derivatives at that one's value.
    #[inline(always)]
    pub fn add_function_of(&mut self, inner: &Self, [value, first, second, third]: [V; 4]) {
        let (g, h) = (&inner.first, &inner.second);
        self.value += value;
        for i in 0..3 {
            self.first[i] += first * g[i];
            for j in 0..3 {
                self.second[i][j] += first * h[i][j] + second * g[i] * g[j];
                for k in 0..THIRDS {
                    self.third[k][i][j] += first * inner.third[k][i][j]
                        + second * (h[i][j] * g[k] + h[i][k] * g[j] + h[j][k] * g[i])
                        + third * g[i] * g[j] * g[k];
                }
            }
        }
    }

    /// The function that has these derivatives in the mean, at each change in the dispersion. If it `varies` with that,
    /// its other derivatives are central differences.
    #[inline(always)]
    pub fn by_differences(at: impl Fn(f64) -> [V; 4], varies: bool) -> Self {
        const STEP: f64 = 2e-3;
        let (mut own, centre) = (Self::zero(), at(0.0));
        own.add(1.0, MEAN, centre);
        if !varies {
            return own;
        }
        let (low, high, mut slope, mut bend) = (at(-STEP), at(STEP), [V::zero(); 3], [V::zero(); 3]);
        for order in 0..3 {
            slope[order] = (high[order] - low[order]).scale(0.5 / STEP);
            bend[order] = (high[order] - centre[order].scale(2.0) + low[order]).scale(STEP.powi(-2));
        }
        let far = if THIRDS > 0 { (at(2.0 * STEP)[0] - at(-2.0 * STEP)[0]).scale(0.25 / STEP) } else { slope[0] };
        own.add(1.0, DISPERSION, [V::zero(), slope[0], bend[0], (far - slope[0]).scale(2.0 * STEP.powi(-2))]);
        for (one, other, mixed) in [(MEAN, DISPERSION, slope[2]), (DISPERSION, MEAN, bend[1])] {
            own.second[one][other] = slope[1];
            if THIRDS > 0 {
                (own.third[one][one][other], own.third[one][other][one]) = (mixed, mixed);
                own.third[other][one][one] = mixed;
            }
        }
        own
    }
}
