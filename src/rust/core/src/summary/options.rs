//! The tuning of the summaries of mixtures.

use super::Level;
use crate::options::options;
use crate::simd::WIDE;

options! {
    /// Their quantiles and modes.
    MIXTURES: MixturesOptions {
        /// The outputs that are summarised in one task: enough to hide its overhead, and few enough to stop promptly.
        chunk: usize = 8 * WIDE,
        /// The most steps for a quantile or a mode, in which even bisection would reach rounding error.
        max_steps: usize = 60,
        /// A component is at least this wide, so that its density is finite.
        min_sd: f64 = 1e-12,
    }
}

options! {
    /// Their moments on the scale of the response.
    RESPONSE: ResponseOptions {
        /// The trapezoid rule covers this many sds each way, which leave out about 1e-8 of a normal.
        reach: f64 = 5.7,
        /// Under a log link, rare and huge values can decide the moments. So none counts as more than this many times
        /// the quantile at this level.
        ceiling: (f64, Level) = (10.0, (0.975, 1.959_963_984_540_054)),
        /// A normal this many sds below the ceiling is unaffected by it, and takes the lognormal's formulas.
        ceiling_distance: f64 = 6.0,
    }
}

options! {
    /// The five normals that stand for a skewed marginal.
    SKEWED: SkewedOptions {
        /// The share of the variance that lies within them: enough that their sum shows no bumps.
        within_share: f64 = 0.4,
        /// The most skewness that they can show.
        max_skewness: f64 = 2.0,
    }
}
