//! The tuning of the Laplace approximation and of its corrections.

use crate::options::options;

options! {
    /// Newton's method for the mode of the nodes.
    NEWTON: NewtonOptions {
        /// It converges quadratically, so a concave density that needs more steps has no finite mode.
        max_steps: usize = 60,
        /// The limit where the density is not concave. Fisher scoring takes short steps, and may have to leave a
        /// saddle.
        max_scoring_steps: usize = 600,
        /// A step that is still downhill after so many halvings is lost in rounding.
        max_halvings: usize = 40,
        /// A step that moves no predictor further than this is taken without a test, which rounding could fail.
        safe_change: f64 = 0.1,
        /// A rejected step is cut so that it moves no predictor further than this, which saves many halvings.
        retry_change: f64 = 3.0,
        /// A step's rounding error is in proportion to its length, so one that gains more log density than this is
        /// followed by another, even where the density is quadratic.
        max_final_gain: f64 = 1e4,
    }
}

options! {
    /// Newton's method where a predictor is nonlinear. Weights and changes are in its arguments' length scales.
    NONLINEAR: NonlinearOptions {
        /// The weight that holds the arguments to their starts in the first step, against weak priors.
        start_weight: f64 = 1e4,
        /// The weight that a scoring step adds to each. Any data outweigh it.
        ridge: f64 = 1e-4,
        /// A precise observation bends the posterior sharply, so a change of one of its sds counts as this much.
        per_sd: f64 = 0.01,
        /// It counts as no more than this, which is below the safe change, so that it only delays the end.
        max_unsettled: f64 = 0.09,
        /// An observed predictor whose one argument has less variance than this is as good as linear in it.
        max_linear_variance: f64 = 0.002,
        /// A chain's approximation is sought until a step gains less log density than this.
        max_chain_gain: f64 = 1.0,
    }
}

options! {
    /// Fisher scoring for the adjusted mode, with Anderson's acceleration.
    ADJUSTED_MODE: AdjustedModeOptions {
        /// Scoring converges only linearly, so it gets more steps than Newton's method.
        max_steps: usize = 200,
        /// There is no line search, so no step moves a predictor further than this, and none longer than half of it is
        /// extrapolated.
        max_change: f64 = 1.0,
        /// The range of Anderson's multiplier. Below zero it extrapolates, and above zero it damps.
        mixing: (f64, f64) = (-15.0, 0.9),
    }
}

options! {
    /// When rounding spoils an evaluation, and how derivatives are differenced.
    PRECISION: PrecisionOptions {
        /// The most that rounding may cost the log density. Past it, the evaluation is repeated in extended precision,
        /// or fails.
        max_rounding: f64 = 1e-3,
        /// The same where a precise result is wanted, as by maximum likelihood, and extended precision could give one.
        precise_rounding: f64 = 1e-7,
        /// Above this many multiplications, a wide Cholesky factor is too slow in extended precision.
        max_extended_work: f64 = 2e8,
        /// Half the width of a central difference in a hyperparameter. The error is about its square, and rounding
        /// adds less.
        difference: f64 = 1e-4,
        /// If the other observations give less than this share of a predictor's precision, its cavity is lost in
        /// rounding, and is taken to be flat.
        min_cavity_share: f64 = 1e-9,
    }
}

options! {
    /// The likelihood of a differenced series.
    DIFFERENCED: DifferencedOptions {
        /// Half the width of a central difference. It is wide, since roots near the unit circle cost many digits.
        difference: f64 = 2e-3,
    }
}

options! {
    /// Expectation propagation.
    PROPAGATION: PropagationOptions {
        /// Sites that have not settled after so many rounds are taken to oscillate, and the evaluation fails.
        max_rounds: usize = 50,
        /// Sites all move at once, which can overshoot, so after this many rounds their moves are damped.
        full_rounds: usize = 4,
        /// The share of its move that a site then makes.
        damping: f64 = 0.6,
        /// The most rounds with heavy-tailed innovations, whose damping grows as they go on.
        max_jump_rounds: usize = 300,
        /// A jump that any of many neighbours could make creeps between them, which hardly changes the likelihood. So
        /// after this many rounds, a larger change is small enough.
        patient_jump_rounds: usize = 80,
        /// That change, in sds.
        late_tolerance: f64 = 3e-3,
        /// Such an innovation keeps the first share of the weight that a t gives its mean, or if less the second of its
        /// whole precision. With no weight, neighbours that could each be the jump would never settle.
        min_jump_shares: (f64, f64) = (0.5, 0.25),
        /// The data are taken to add at least this share to such an innovation's precision. A t's tilted variance goes
        /// as a root of that, and would magnify its rounding error.
        min_cavity_share: f64 = 1e-5,
    }
}

options! {
    /// The skewness and the kurtosis of the outputs.
    SHAPES: ShapesOptions {
        /// No output's skewness exceeds the evaluation's nonlinearity, so below this none is measured.
        min_nonlinearity: f64 = 0.15,
        /// The most linear solves for the skewnesses. More observations than this share them, so the cost stays
        /// linear.
        max_solves: usize = 256,
        /// The outputs whose skewness is measured under the Gaussian strategy. Each costs a solve.
        probes: usize = 8,
        /// The Laplace strategy differences an output's cumulant generating function over this distance, in units of
        /// one over its sd. A shorter one would magnify the sites' error.
        tilt: f64 = 0.35,
        /// How closely the sites are matched at each end of that difference, whose square divides their error.
        tilt_tolerance: f64 = 5e-4,
    }
}

options! {
    /// Conditioning on a chain's draw of the predictors.
    PSEUDO_OBSERVATIONS: PseudoObservationsOptions {
        /// The sd of a pseudo-observation's error, in its family's length scales. The likelihood is quadratic over so
        /// short a distance.
        noise: f64 = 0.03,
    }
}

options! {
    /// The choice of a factorisation, and the estimates of its memory and time.
    KERNELS: KernelsOptions {
        /// With more rows than this, a pass asks for memory ahead of its need, since an order that saves fill jumps about.
        prefetched_rows: usize = 20_000,
        /// How many rows or terms ahead.
        prefetch_distance: usize = 32,
        /// Above this many multiplications a column, dense blocks beat lanes.
        wide_work: f64 = 4000.0,
        /// They win sooner where most of the work is in fronts this high, whose lanes leave the cache.
        wide_front: f64 = 120.0,
        /// Past this many entries of the Cholesky factor, two threads gain more by sharing a workspace than they lose
        /// by waiting for each other.
        shared_entries: f64 = 1e5,
        /// A workspace of at most so many bytes in four lanes takes eight, since it still stays in the cache.
        cached_bytes: f64 = 8e6,
        /// One of more than this takes two. That halves it and costs little time, since it waits for memory anyway.
        huge_bytes: f64 = 6e8,
        /// The most entries that a Cholesky factor may have, since its indices are 32 bits.
        max_entries: f64 = 1e9,
        /// The bytes for each entry of a factor in four lanes, with its index.
        lane_bytes: f64 = 36.0,
        /// The same for a factor in dense blocks, which hold some zeros.
        block_bytes: f64 = 12.0,
        /// A graph with this many edges is analysed under any memory limit, so that a refusal can say what it needs.
        small_graph: f64 = 5e6,
        /// The multiplications that take as long as setting the hyperparameters.
        setup_cost: f64 = 1e4,
        /// Those that take as long as the arithmetic of one observed row in one evaluation, if its family has any.
        arithmetic_cost: f64 = 6e2,
        /// The buckets in which repeated coefficients are looked up. They fit in the cache, and a miss only repeats a
        /// value.
        hash_buckets: usize = 8192,
    }
}
