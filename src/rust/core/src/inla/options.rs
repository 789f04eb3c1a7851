//! The tuning of the integration over the hyperparameters. Work is in units of [`crate::laplace::System::cost`].

use crate::options::options;

options! {
    /// The choice of a rule, and the points that are kept from it.
    INTEGRATION: IntegrationOptions {
        /// The most free hyperparameters that a rule can take: the quasi-random sequence has a prime for each.
        max_dimension: usize = 24,
        /// The most that a grid can take, since its points grow geometrically with the dimension.
        max_grid_dimension: usize = 6,
        /// The most points of a grid that was asked for, which bounds its time and memory.
        max_grid_points: usize = 12_000,
        /// By dimension, the most points of a grid that was chosen automatically. Past them, and in more dimensions
        /// than are listed, quasi-Monte Carlo takes over.
        auto_grid_points: [usize; 4] = [300, 600, 600, 520],
        /// By dimension, the points of a grid over a normal, from which its work is estimated.
        usual_grid_points: [f64; 4] = [13.0, 37.0, 100.0, 300.0],
        /// A grid with less work than this takes about a millisecond, so the cubature is not worth trying first.
        cheap_work: f64 = 1e7,
        /// One with more takes most of a second, so the cubature is held to looser limits.
        costly_work: f64 = 5e9,
        /// Newton's tolerance at an integration point. The error that it leaves is far below the rule's own.
        point_tolerance: f64 = 3e-3,
        /// The same at the one point of a fit that has no other, where nothing else hides the error.
        exact_tolerance: f64 = 1e-7,
        /// No point of a rule or a chain lies further than this from its mode in any hyperparameter, so that their
        /// exponentials stay finite.
        max_distance: f64 = 80.0,
        /// The lightest points, with this much weight together, are left out of the outputs' mixtures to save their
        /// cost.
        negligible_weight: f64 = 2e-4,
        /// Past this many points, the light ones are thinned, since every later query evaluates them all.
        max_kept: usize = 2000,
        /// A point whose log density is this much above the highest mode's shows that the search missed a mode.
        missed_mode_gain: f64 = 0.3,
        /// The degrees of freedom of the t densities that divide the posterior among its modes. With heavy tails, the
        /// shares change slowly.
        partition_dof: f64 = 10.0,
    }
}

options! {
    /// The chains that take the place of a rule where the hyperparameters are many.
    HAMILTONIAN: HamiltonianOptions {
        /// The most free hyperparameters. The curvature alone takes two evaluations for each.
        max_dimension: usize = 600,
        /// Two batches of lanes, so that two threads have work.
        chains: usize = 8,
        /// The sweeps that tune the steps. They are few, since the chains start at the mode.
        warm_up: usize = 25,
        /// The rate of acceptance at which they aim.
        rate: f64 = 0.8,
        /// The most steps that they may take to reach it.
        max_steps: f64 = 24.0,
        /// The standard error of an end of a 95% interval, in sds, times the root of the effective size.
        end_error: f64 = 2.7,
        /// They run until that error is this small for every hyperparameter.
        error: f64 = 0.08,
        /// Or until they have done this much work, which is some seconds'.
        budget: f64 = 6e10,
        /// Whatever the work, they make from the first to the second of these numbers of draws.
        draws: (f64, f64) = (800.0, 12_000.0),
        /// The points that are kept hold about this many outputs together, which bounds their memory.
        kept_values: usize = 10_000_000,
        /// The fewest and the most points that are kept.
        kept: (usize, usize) = (100, 800),
        /// The width of the kernel that smooths a marginal, in its sds.
        bandwidth: f64 = 0.25,
    }
}

options! {
    /// The quasi-Newton search for the modes.
    SEARCH: SearchOptions {
        /// The most steps before the curvature is measured, which bounds the work on a plateau.
        max_rounds: usize = 150,
        /// The most times that a measured curvature may send a search on. After that it is reported as not converged.
        max_restarts: usize = 6,
        /// A mode with less than this share of the heaviest one's mass is left out, as the far tails are.
        min_mode_share: f64 = 2e-3,
        /// The least curvature that is believed, that of an sd of 10, so that a flat direction has a finite mass.
        min_curvature: f64 = 0.01,
        /// The first trust radius. A log precision's curvature can change greatly over a longer step.
        first_radius: f64 = 2.5,
        /// A search ends when it expects to gain less log density than this, which is within a tenth of an sd of the
        /// mode.
        gain_tolerance: f64 = 2e-3,
        /// A search that cannot come within this much log density of the best is given up, since its mode would have
        /// no mass.
        out_of_reach: f64 = 16.0,
        /// A step that promises more log density than this will not be the last, so its latent mode may be rough.
        min_rough_gain: f64 = 2.0,
        /// The share of that gain that its error may then be.
        error_share: f64 = 0.1,
        /// The loosest tolerance of Newton's method, within which its convergence is still quadratic.
        max_slack: f64 = 0.4,
    }
}

options! {
    /// When a stand-in for the likelihood serves.
    STAND_IN: StandInOptions {
        /// The most searches, each with the gradient corrected at the last one's mode.
        max_rounds: usize = 5,
        /// They end when a further correction would move the mode by less than this many sds.
        max_shift: f64 = 0.04,
        /// The largest sd of the difference between the two log densities.
        max_error: f64 = 0.07,
        /// An sd is uncertain if its own sd is over this share of its mean.
        uncertain: f64 = 0.2,
        /// At this share of its mean an sd has as good as vanished, and a smaller one could only cost digits.
        least_sd: f64 = 0.02,
    }
}

options! {
    /// How default priors give way to the data.
    DEFAULT_PRIORS: DefaultPriorsOptions {
        /// A default prior may move a well-determined estimate by this many posterior sds.
        max_shift: f64 = 0.2,
        /// One that does more is flattened until it does less than this, which leaves a margin.
        target_shift: f64 = 0.15,
        /// An estimate is well determined only if modes with this much of the mass agree on it.
        agreed_mass: f64 = 0.9,
        /// Past this gain in log density from the heavy tails, the search under them may have left out a real mode.
        max_gain: f64 = 5.0,
    }
}

options! {
    /// The profile densities that make the first transport map. Distances are signed roots of twice the fall in log
    /// density, which are sds for a normal.
    PROFILE: ProfileOptions {
        /// One probe this far out is enough if the density there is nearly normal.
        first_probe: f64 = 3.0,
        /// Otherwise each step goes about this far, which a cubic can interpolate.
        stride: f64 = 1.2,
        /// The steps end at this distance, past which a normal has under 0.02% of its mass.
        reach: f64 = 3.6,
        /// The most evaluations on each side of an axis. The profile is only a first guess.
        max_rounds: usize = 14,
        /// A point is on the ridge if moving the other hyperparameters would gain less log density than this.
        ridge_tolerance: f64 = 0.4,
        /// The entries of a quantile map's table between two points of a ridge, enough to hide its corners.
        subdivisions: usize = 24,
    }
}

options! {
    /// The transport maps.
    TRANSPORT: TransportOptions {
        /// The least rate at which a log density falls beyond its table, so that its mass is finite. That of a
        /// vanishing sd is a half.
        min_tail_slope: f64 = 0.3,
        /// The share of its old quantile map that an axis keeps when it adapts, which preserves its tails.
        old_share: f64 = 0.1,
    }
}

options! {
    /// The adaptive grid.
    LATTICE: LatticeOptions {
        /// The failure of Stein's identities, in sds, below which the lattice is not refined.
        target_error: f64 = 0.03,
        /// Each refinement multiplies the spacing by this, which about doubles the points in two dimensions.
        refinement: f64 = 0.72,
    }
}

/// How far from normal a posterior may be for the cubature to be accepted.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The mean square of the score less a standard normal's.
    pub departure: f64,
    /// The most that any point may widen an output. Past that, its variance lies in the far tails.
    pub reach: f64,
}

options! {
    /// When the rule of degree five is accepted.
    CUBATURE: CubatureOptions {
        /// These limits keep the error of the states' means to about 0.015 sd, and of their sds to 1.5%.
        strict: Limits = Limits { departure: 0.15, reach: 1.8 },
        /// These allow twice that, as quasi-Monte Carlo does, and so admit a component that may vanish.
        loose: Limits = Limits { departure: 0.4, reach: 3.5 },
        /// The largest failure of Stein's identities, most of which the calibration then removes.
        max_error: f64 = 0.07,
    }
}

options! {
    /// The quasi-random rule.
    QUASI_MONTE_CARLO: QuasiMonteCarloOptions {
        /// The estimated error of a mean or an sd, in sds, at which it stops adding points.
        target_error: f64 = 0.05,
        /// It stops at this many points whatever its error, which it then reports.
        max_points: usize = 4096,
        /// A thin arm of the posterior can hold the end of an interval, and no estimate of the error shows one that
        /// was missed. So up to this much work is spent on `min_points`.
        spare_work: f64 = 2e9,
        /// The points that it then takes at least: usually, and if its weights have been uneven.
        min_points: [f64; 2] = [1000.0, 5000.0],
        /// The most points that are added between two looks at the error, so that it overshoots by little.
        max_stage: usize = 768,
    }
}

options! {
    /// The search for the arms of a posterior whose rule has had uneven weights.
    ARMS: ArmsOptions {
        /// The normal scores at which a hyperparameter is held. The ends of its usual intervals should lie between the
        /// first two.
        depths: [f64; 5] = [1.8, 2.8, 3.8, 4.8, 5.8],
        /// Past those two, the search stops where the posterior density of that score is below this.
        min_density: f64 = 0.002,
        /// The sd of a proposal in that score, so that those at neighbouring depths overlap.
        held_sd: f64 = 0.6,
        /// The most sd of a proposal in another's score, which is more than that of the whole posterior.
        max_sd: f64 = 1.5,
        /// The most hyperparameters. With more, each arm would get too few points to show its mass.
        max_dimension: usize = 8,
        /// The points that the arms share.
        points: usize = 1536,
    }
}

options! {
    /// The normal mixtures that serve as proposals.
    MIXTURE_FIT: MixtureFitOptions {
        /// The most components. Each point's weight takes the density of them all.
        max_components: usize = 10,
        /// A proposal need only cover the points, so EM stops well before it converges.
        em_rounds: usize = 8,
    }
}

options! {
    /// The tables of the hyperparameters' marginal densities, in the nearly standard normal coordinate `u`.
    MARGINALS: MarginalsOptions {
        /// The spacing of a table, fine enough to be interpolated.
        table_step: f64 = 0.08,
        /// Its least reach each way, past which a normal has a millionth of its mass.
        table_reach: f64 = 4.8,
        /// The slope is smoothed only at every so many entries, and interpolated between, to save time.
        knot_every: usize = 4,
        /// Beyond the points that have this much weight the slope is a guess, and is made to lead down.
        min_weight: f64 = 2e-5,
        /// In the moments, `u` levels off towards this, so that a tilt cannot turn a tail upwards.
        soft_limit: f64 = 5.0,
        /// A quasi-random rule of this effective size knows its quantiles, so those are matched in place of moments.
        large_sample: f64 = 800.0,
        /// The probabilities of those quantiles.
        quantile_levels: [f64; 7] = [0.01, 0.04, 0.2, 0.5, 0.8, 0.96, 0.99],
        /// The width over which the indicator of each is smoothed, so that the tilted density has no jumps.
        quantile_smoothing: f64 = 0.3,
        /// A table that misses one of the rule's moments or quantiles by more than this has been misled by the slopes.
        max_miss: f64 = 0.05,
        /// The kernel that then smooths the points of a quasi-random rule has this sd.
        bandwidth: f64 = 0.25,
    }
}

options! {
    /// The choice of a strategy, and the estimate of its error in the end of a 95% interval, in posterior sds.
    STRATEGY: StrategyOptions {
        /// Below this nonlinearity no correction reaches `limits`, so none is tried.
        min_nonlinearity: f64 = 0.12,
        /// The largest errors that the Gaussian strategy may leave: in an output's mean, in its sd, and in a
        /// hyperparameter.
        limits: [f64; 3] = [0.035, 0.015, 0.07],
        /// The most skewness that the Gaussian strategy serves. It moves an interval's end by 0.07 sd.
        max_skewness: f64 = 0.15,
        /// Past this skewness the simplified strategy is itself too far off to be kept, if chains can take over.
        rough_skewness: f64 = 0.45,
        /// The error that each unit of skewness leaves: under a normal, by Cornish and Fisher's expansion, and under
        /// the shapes of the simplified strategy and of the Laplace strategy.
        per_skewness: [f64; 3] = [0.47, 0.3, 0.12],
        /// An adjusted mode needs no correction, so its error is judged by its nonlinearity.
        per_nonlinearity: f64 = 0.6,
        /// Symmetry can leave the arguments of a nonlinear predictor no correction, so they have at least this error
        /// for each unit of nonlinearity.
        per_bend: f64 = 0.25,
        /// The error of a strategy that was needed and failed, which is also the most that is reported.
        failed_error: f64 = 1.0,
    }
}

options! {
    /// The moments of the responses of wide rows.
    WIDE_ROWS: WideRowsOptions {
        /// A predictor with a larger posterior sd is wide: its likelihood changes shape within one sd.
        max_sd: f64 = 1.0,
        /// The most values to compute over all the points. Past it the points are thinned, to bound time and memory.
        budget: usize = 4_000_000,
        /// Thinning leaves at least this many, so that the hyperparameters' uncertainty still shows.
        min_points: usize = 8,
        /// Newton's tolerance, which is about the relative error left in a cavity's variance.
        tolerance: f64 = 1e-3,
        /// The quadrature covers this many of the cavity's sds, beyond which a normal has no mass to speak of.
        reach: f64 = 6.0,
        /// The sd that stands for a flat cavity, where the observation alone informs its predictor.
        flat_sd: f64 = 1e3,
        /// The largest size of a predictor at a node, so that the square of its exponential is finite.
        max_predictor: f64 = 300.0,
        /// The nodes on each side of the likelihood's edge, which give about four digits even under a flat cavity.
        side_nodes: usize = 50,
    }
}
