//! Seeded property tests of the Laplace approximation, over random sparsity patterns.

mod common;

use common::{KERNELS, dense_posterior, evaluate, random_model, sized_model};
use dynla_core::Error;
use dynla_core::laplace::Kernel;
use dynla_core::model::{Entry, Scaled};
use dynla_core::random::Generator;
use rand::{RngExt, SeedableRng};

fn random_thetas(rng: &mut Generator, count: usize) -> Vec<Vec<f64>> {
    (0..count).map(|_| (0..3).map(|_| rng.random_range(-1.5..1.5)).collect()).collect()
}

#[test]
fn gaussian_results_equal_dense_algebra() {
    let mut rng = Generator::seed_from_u64(1);
    for case in 0..150 {
        let model = random_model(&mut rng, "gaussian", case % 3);
        let thetas = random_thetas(&mut rng, 5);
        let exact: Vec<_> = thetas.iter().map(|theta| dense_posterior(&model, theta)).collect();
        for kernel in KERNELS {
            for (result, (log_density, means, variances)) in evaluate(&model, kernel, &thetas).into_iter().zip(&exact) {
                let ours = result.unwrap();
                assert!((ours.log_density - log_density).abs() < 1e-8, "case {case}, {kernel:?}");
                for i in 0..means.len() {
                    assert!((ours.marginals.means[i] - means[i]).abs() < 1e-8, "case {case}, {kernel:?}, mean {i}");
                    assert!(
                        (ours.marginals.sds[i].powi(2) - variances[i]).abs() < 1e-8,
                        "case {case}, {kernel:?}, variance {i}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_long_bisected_model_equals_dense_algebra_on_any_number_of_threads() {
    let mut rng = Generator::seed_from_u64(7);
    for (constraints, reach) in [(0, 9), (2, 4)] {
        let model = sized_model(&mut rng, "gaussian", constraints, 1100, reach);
        let theta = random_thetas(&mut rng, 1).remove(0);
        let shifted = |k: usize| (0..3).map(|i| theta[i] + [1e-4, -1e-4][k % 2] * f64::from(i == k / 2)).collect();
        let thetas: Vec<Vec<f64>> = (0..7).map(shifted).collect();
        let [results, alone] = [3, 1].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| evaluate(&model, Kernel::Lanes, &thetas))
                .into_iter()
                .map(Result::unwrap)
                .collect::<Vec<_>>()
        });
        assert_eq!(format!("{results:?}"), format!("{alone:?}"));
        let (ours, (log_density, means, variances)) = (&results[6], dense_posterior(&model, &theta));
        assert!((ours.log_density - log_density).abs() < 1e-7, "reach {reach}");
        assert!(ours.marginals.means.iter().zip(means).all(|(a, b)| (a - b).abs() < 1e-8), "reach {reach}");
        assert!(ours.marginals.sds.iter().zip(variances).all(|(a, b)| (a * a - b).abs() < 1e-8), "reach {reach}");
        for (slope, sides) in ours.gradient.iter().zip(results.chunks(2)) {
            assert!((slope - (sides[0].log_density - sides[1].log_density) / 2e-4).abs() < 1e-4, "reach {reach}");
        }
    }
}

#[test]
fn exact_rows_equal_constraints() {
    let mut rng = Generator::seed_from_u64(6);
    for case in 0..45 {
        let mut model = random_model(&mut rng, ["gaussian", "poisson", "binomial"][case % 3], 2);
        let thetas = random_thetas(&mut rng, 1);
        let expected = evaluate(&model, Kernel::Lanes, &thetas).remove(0).unwrap();
        let (constraints, first) = (std::mem::take(&mut model.constraints), model.penalties.count());
        model.penalties.offsets.extend([0.0; 2]);
        model
            .penalties
            .entries
            .extend(constraints.entries.iter().map(|entry| Entry { row: entry.row + first as u32, ..*entry }));
        model.weights.extend([0.1, 30.0].map(Scaled::constant));
        model.exact = vec![first, first + 1];
        let ours = evaluate(&model.with_multipliers().unwrap(), KERNELS[case / 3 % 3], &thetas).remove(0).unwrap();
        let flat = |one: &dynla_core::laplace::Evaluation| {
            [&[one.log_density], &one.gradient[..], &one.marginals.means].concat()
        };
        assert!(flat(&ours).iter().zip(flat(&expected)).all(|(a, b)| (a - b).abs() < 1e-7), "case {case}");
    }
}

#[test]
fn gradients_match_finite_differences() {
    let mut rng = Generator::seed_from_u64(2);
    for case in 0..54 {
        let model = random_model(&mut rng, ["gaussian", "poisson", "binomial"][case % 3], case / 3 % 3);
        let mut thetas = vec![random_thetas(&mut rng, 1).remove(0); 7];
        (0..6).for_each(|k| thetas[k + 1][k / 2] += [1e-4, -1e-4][k % 2]);
        let results: Vec<_> =
            evaluate(&model, KERNELS[case / 9 % 3], &thetas).into_iter().map(Result::unwrap).collect();
        for i in 0..3 {
            let difference = (results[2 * i + 1].log_density - results[2 * i + 2].log_density) / 2e-4;
            assert!((results[0].gradient[i] - difference).abs() < 1e-5, "case {case}, hyperparameter {i}");
        }
    }
}

#[test]
fn vector_and_portable_lanes_differ_only_by_rounding() {
    let mut rng = Generator::seed_from_u64(3);
    for family in ["gaussian", "poisson", "binomial"] {
        let (model, thetas) = (random_model(&mut rng, family, 1), random_thetas(&mut rng, 11));
        let [vector, portable] = [Kernel::Lanes, Kernel::Portable].map(|kernel| {
            let results = evaluate(&model, kernel, &thetas).into_iter().map(Result::unwrap);
            // Variances, since the root of a rounding error is far larger than that error.
            let variances = |sds: &[f64]| sds.iter().map(|sd| sd * sd).collect();
            let values =
                results.flat_map(|own| [vec![own.log_density], variances(&own.marginals.sds), own.marginals.means]);
            values.flatten().collect::<Vec<f64>>()
        });
        let apart = vector.iter().zip(&portable).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp);
        assert!(apart < Some(1e-9), "{family}: {apart:?}");
    }
}

#[test]
fn a_lane_that_fails_leaves_the_others_alone() {
    let mut rng = Generator::seed_from_u64(4);
    let (model, mut thetas) = (random_model(&mut rng, "gaussian", 0), random_thetas(&mut rng, 4));
    thetas[1][1] = 1e4;
    let results = evaluate(&model, Kernel::Lanes, &thetas);
    assert!(results[1].is_err());
    for lane in [0, 2, 3] {
        assert!((results[lane].as_ref().unwrap().log_density - dense_posterior(&model, &thetas[lane]).0).abs() < 1e-8);
    }
}

#[test]
fn a_direction_that_nothing_informs_is_named() {
    let mut rng = Generator::seed_from_u64(5);
    for case in 0..30 {
        // Two new flat nodes that only ever appear in one proportion.
        let mut model = random_model(&mut rng, "gaussian", 0);
        let (first, ratio) = (model.nodes, rng.random_range(0.1..3.0));
        model.nodes += 2;
        for row in model.likelihoods[0].rows.clone() {
            let entry =
                |node: usize, value: f64| Entry { row, node: node as u32, coefficient: Scaled::constant(value) };
            model.outputs.entries.extend([entry(first, 1.0), entry(first + 1, ratio)]);
        }
        let result = evaluate(&model, KERNELS[case % 3], &random_thetas(&mut rng, 1)).remove(0);
        assert!(matches!(result, Err(Error::Singular { node }) if node >= first), "case {case}: {result:?}");
    }
}
