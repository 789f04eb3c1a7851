//! The tuning of the point estimates.

use crate::options::options;

options! {
    /// Newton's method on the likelihood.
    MAXIMUM: MaximumOptions {
        /// The most steps. Near a boundary each moves a log precision by only about one.
        max_rounds: usize = 100,
        /// Half the width of the central difference of the gradient that gives the information.
        difference: f64 = 0.005,
        /// No step moves a hyperparameter further, since the likelihood is far from quadratic in a log precision.
        max_step: f64 = 2.0,
        /// The search ends when it expects to gain less log-likelihood than this, near the rounding of an evaluation.
        gain_tolerance: f64 = 1e-9,
        /// A difference in the log-likelihood that may be rounding error.
        negligible_gain: f64 = 1e-6,
        /// One that is real, but too small to tell two estimates apart.
        small_gain: f64 = 1e-3,
        /// An axis with less curvature than this, that of a standard error of 2, may be on a plateau, and is scanned.
        min_curvature: f64 = 0.25,
        /// The distances of a scan each way, which grow so as to cover any scale. They include `plateau_distance`.
        scan_distances: [f64; 12] = [1.0, 2.0, 3.5, 5.0, 7.0, 10.0, 13.0, 16.0, 20.0, 25.0, 31.0, 38.0],
        /// An axis ends in a plateau if it is as high as anywhere this far along it.
        plateau_distance: f64 = 10.0,
    }
}

options! {
    /// The maximum of the simulated likelihood.
    SIMULATED: SimulatedOptions {
        /// The most steps. It starts at the Laplace approximation's maximum, so it needs few.
        max_rounds: usize = 20,
        /// Half the width of a central difference, long enough to swamp the error in fitting the importance sampler.
        difference: f64 = 0.02,
        /// The search ends when it expects to gain less than this, which is far below the Monte Carlo error.
        gain_tolerance: f64 = 1e-5,
    }
}

options! {
    /// Generalised cross-validation.
    CROSS_VALIDATION: CrossValidationOptions {
        /// By dimension, the points on each axis of the lattice, which keep it to some thousands in all.
        lattice_points: [usize; 4] = [120, 40, 15, 9],
        /// A minimum is found to this much in each log precision, which is 0.1% in an sd.
        tolerance: f64 = 2e-3,
        /// A relative change in the criterion that may be rounding error.
        negligible_change: f64 = 1e-6,
    }
}
