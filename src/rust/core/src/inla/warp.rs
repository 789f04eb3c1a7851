//! A smooth change of scale that takes the skew out of one axis.

/// The map `t(z)` with `t(0) = 0` and `t'(z) = scale * (w + sqrt(1 + w^2))`, where `w = skew * z`.
///
/// It grows like `z^2` on one side and like `log z` on the other, so it makes a normal of the
/// exponential tail and the doubly exponential cliff that a log precision usually has.
#[derive(Clone, Copy, Debug)]
pub struct Warp {
    scale: f64,
    skew: f64,
}

const MAX_SKEW: f64 = 0.8;
/// A wider scale would leave the mode itself between two points.
const MAX_SCALE: f64 = 1.5;

/// The root of an increasing function within `bound` of zero, or the nearer end.
fn bisect(bound: f64, function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (-bound, bound);
    for _ in 0..30 {
        let middle = (low + high) / 2.0;
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    (low + high) / 2.0
}

impl Warp {
    pub const IDENTITY: Self = Self { scale: 1.0, skew: 0.0 };

    /// The warp that comes nearest to two points `(z, t)`, one each side of zero.
    pub fn through(below: (f64, f64), above: (f64, f64)) -> Self {
        let scales = |skew: f64| [below, above].map(|(z, t)| t / Self { scale: 1.0, skew }.forward(z));
        let skew = bisect(MAX_SKEW, |skew| scales(skew)[0] - scales(skew)[1]);
        Self { scale: (scales(skew)[0] * scales(skew)[1]).sqrt().min(MAX_SCALE), skew }
    }

    pub fn forward(&self, z: f64) -> f64 {
        let w = self.skew * z;
        let asinh_ratio = if w.abs() < 1e-8 { 1.0 } else { w.asinh() / w };
        self.scale * z * ((1.0 + w * w).sqrt() + asinh_ratio + w) / 2.0
    }

    /// `t'(z)`.
    pub fn slope(&self, z: f64) -> f64 {
        self.scale * (self.skew * z).asinh().exp()
    }

    /// `t''(z) / t'(z)`.
    pub fn bend(&self, z: f64) -> f64 {
        self.skew / (1.0 + (self.skew * z).powi(2)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_through_its_points_and_has_the_stated_derivatives() {
        let warp = Warp::through((-2.5, -1.6), (3.2, 6.0));
        assert!((warp.forward(-2.5) + 1.6).abs() < 1e-6 && (warp.forward(3.2) - 6.0).abs() < 1e-6);
        for z in [-4.0, -0.3, 0.0, 2.0] {
            assert!(((warp.forward(z + 1e-5) - warp.forward(z - 1e-5)) / 2e-5 - warp.slope(z)).abs() < 1e-8);
            assert!(((warp.slope(z + 1e-5) / warp.slope(z - 1e-5)).ln() / 2e-5 - warp.bend(z)).abs() < 1e-8);
        }
    }
}
