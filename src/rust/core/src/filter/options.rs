//! The tuning of the filter.

use crate::options::options;

options! {
    /// The Kalman filter.
    KALMAN: KalmanOptions {
        /// The most nodes that it may hold at once, since a step costs their square.
        max_states: usize = 1500,
        /// A row is diffuse if this share of its flat part is left after cancellation. Less may be rounding error.
        diffuse_share: f64 = 1e-8,
        /// A filter of fewer nodes than this is quick, and is not taken apart into groups.
        min_split_states: usize = 32,
        /// Nor is one whose groups would each hold over this share of its nodes, with those that they have in common.
        split_share: f64 = 0.3,
    }
}

options! {
    /// The recent sites, which are matched again as later observations arrive.
    WINDOW: WindowOptions {
        /// The sites that may be held whatever the size of the state. Each makes the covariance one row larger.
        base_sites: usize = 40,
        /// One more is held for each state, up to this many, since a longer state remembers longer.
        max_extra_sites: usize = 200,
        /// The most rounds of matching after an observation. Later observations bring more rounds.
        max_rounds: usize = 30,
        /// A zero count of a flat predictor has no posterior, so a flat predictor is first given a normal with this sd
        /// about its observation.
        flat_sd: f64 = 30.0,
        /// The same for a joint family, whose quasi-random points cannot resolve as wide a one.
        joint_flat_sd: f64 = 10.0,
        /// A predictor need not be held if later data could move it by less than this variance, in its family's length
        /// scales.
        negligible_variance: f64 = 0.002,
        /// The sd that a flat argument of a nonlinear predictor is first given. A tangent would not hold over more.
        argument_flat_sd: f64 = 3.0,
        /// Arguments that can move by less than this variance keep their tangent, whose error is then about as small.
        settled_variance: f64 = 1e-4,
    }
}

options! {
    /// The matching of one site to its likelihood.
    SITE: SiteOptions {
        /// A site is matched again once its error could move its predictor by about half this many sds.
        tolerance: f64 = 0.02,
        /// Its quadrature ends where the log density has fallen by this much, as a normal's has at six sds.
        quadrature_depth: f64 = 18.0,
        /// The tolerance for a joint family, whose sites cost ten times as much to match.
        joint_tolerance: f64 = 0.06,
        /// The most scoring steps for a joint site's first mode. Matching corrects one that is unfinished.
        joint_max_steps: usize = 60,
        /// A Dirichlet's site is first taken at a log concentration within this of its start. Matching may take it
        /// further.
        concentration_reach: f64 = 2.0,
        /// No row of a joint site has less weight than this, so that each can be written as an observation.
        joint_min_weight: f64 = 1e-8,
        /// The least variance of an observation of a nonlinear predictor is the first share of that of its prediction,
        /// or if less the second of a squared length scale. Neither shows in a result.
        min_error_shares: (f64, f64) = (1e-4, 1e-5),
        /// No new tangent of it is further from the last than this many length scales.
        max_tangent_step: f64 = 0.7,
        /// Its likelihood is averaged over at most this sd, in that family's length scales, or the rounds would
        /// oscillate.
        max_averaged_sd: f64 = 1.2,
        /// An innovation to which the observations give less than this share of its precision is still unobserved.
        min_cavity_share: f64 = 1e-6,
        /// An innovation's site keeps the first share of the weight that a t gives its mean, or if less the second of
        /// its whole precision.
        min_jump_shares: (f64, f64) = (0.5, 0.25),
    }
}

options! {
    /// The shapes of the filtered outputs.
    SKEWNESS: SkewnessOptions {
        /// Densities are tabulated at so many steps each side of a mean, which reach six sds.
        table_steps: usize = 48,
        /// The length of a step in sds, short enough to follow a likelihood's cliff.
        table_step: f64 = 0.125,
        /// A smaller skewness moves the ends of a 95% interval by under 0.05 sd, so the output is left normal.
        min_skewness: f64 = 0.1,
        /// The share of a normal score's variance that lies between the five components. The rest, within them,
        /// smooths their sum.
        between_share: f64 = 0.7,
        /// Where a component's predictor stays below this, its counts depend on little but its exponential's moments.
        rare_predictor: f64 = 3.0,
        /// Predictors with a higher squared correlation than this are far from independent given an output, and form
        /// one cluster.
        cluster_correlation: f64 = 0.85,
    }
}
