//! The summaries of responses that are not those of the mixtures: wide rows and plug-in estimates.

use dynla_core::inla::{self, Integration, Point, Settings};
use dynla_core::laplace::{Evaluator, Kernel, Strategy, System};
use dynla_core::model::{Family, Hyper, Likelihood, Link, Model, Observation, Prior, Scaled};
use dynla_core::monitor::Monitor;
use dynla_core::summary::{Mixtures, WideRow};

/// The count, the exposure and the prior sd of each of some independent predictors with mean zero.
const CASES: [(f64, f64, f64); 4] = [(40.0, 1.0, 3.0), (0.0, 1.0, 3.0), (0.0, 0.0, 3.0), (0.0, 2.0, 5.0)];

/// Output `k` is the predictor of case `k`, and the observations come in the opposite order.
fn counts(family: &str, hypers: Vec<Hyper>) -> Model {
    let mut model = Model { nodes: CASES.len(), hypers, ..Model::default() };
    for (node, (_, _, sd)) in CASES.into_iter().enumerate() {
        model.outputs.push(0.0, [(node, Scaled::constant(1.0))]);
        model.penalties.push(0.0, [(node, Scaled::constant(1.0))]);
        model.weights.push(Scaled::constant(sd.powi(-2)));
    }
    model.likelihoods.push(Likelihood {
        family: Family::new(family, Link::Log, 1).unwrap(),
        hypers: (0..model.hypers.len()).collect(),
        rows: (0..CASES.len() as u32).rev().collect(),
        observations: CASES.iter().rev().map(|&(y, size, _)| Observation::new(y, size)).collect(),
        exact: None,
    });
    model
}

/// The rows of the summaries of all the outputs, on each scale: the mean, the sd, the median and the mode.
fn tables(mixtures: &Mixtures) -> [Vec<Vec<f64>>; 2] {
    let summaries = mixtures.summarise(&[0, 1, 2, 3], &[(0.5, 0.0)], Link::Log, &Monitor::default()).unwrap();
    summaries.map(|summary| summary.values.chunks(summary.columns).map(<[f64]>::to_vec).collect())
}

#[test]
fn wide_rows_get_the_moments_of_quadrature() {
    let model = counts("nbinomial", vec![Hyper::Free(Prior::new("normal", &[2.0, 9.0]).unwrap())]);
    let monitor = Monitor::default();
    let system = System::new(&model, Kernel::Auto, &monitor).unwrap();
    let evaluator = Evaluator::new(&system, &monitor);
    let settings = Settings {
        starts: &[vec![2.0]],
        integration: Integration::Grid,
        strategy: None,
        defaults: &[],
        differenced: None,
    };
    let mut posterior = inla::fit(&evaluator, &settings).unwrap();
    let rows = inla::find_wide_rows(&evaluator, &posterior.mixtures, &posterior.points).unwrap();
    assert_eq!(rows.iter().map(|row| row.output).collect::<Vec<_>>(), [1, 3]);

    let mut expected = tables(&posterior.mixtures);
    posterior.mixtures.set_wide_rows(&rows).unwrap();
    for row in rows {
        let (output, (_, size, sd)) = (row.output as usize, CASES[row.output as usize]);
        let moment = |power: f64| -> f64 {
            let at_point = |(theta, weight): (&Vec<f64>, f64)| {
                let r = theta[0].exp();
                let density = |eta: f64| (1.0 + size * eta.exp() / r).powf(-r) * (-(eta / sd).powi(2) / 2.0).exp();
                let grid = (-4000..2000).map(|k| f64::from(k) / 100.0);
                let total: f64 = grid.clone().map(density).sum();
                weight * grid.map(|eta| density(eta) * (power * eta).exp()).sum::<f64>() / total
            };
            posterior.points.iter().zip(posterior.mixtures.weights()).map(at_point).sum()
        };
        assert!((row.mean / moment(1.0) - 1.0).abs() < 1e-3, "{row:?}");
        assert!((row.sd.hypot(row.mean) / moment(2.0).sqrt() - 1.0).abs() < 1e-3, "{row:?}");
        expected[1][output][..2].copy_from_slice(&[row.mean, row.sd]);
        for (location, scale) in posterior.mixtures.components_of(output) {
            let mean = (location + scale * scale / 2.0).exp();
            assert!((mean - row.mean).abs() < 1e-12 && (mean * (scale * scale).exp_m1().sqrt() - row.sd).abs() < 1e-12);
        }
    }
    assert_eq!(tables(&posterior.mixtures), expected);
    assert!(posterior.mixtures.set_wide_rows(&[WideRow { output: 4, mean: 1.0, sd: 1.0 }]).is_err());
}

#[test]
fn at_the_mode_a_response_is_the_inverse_link_of_its_predictor() {
    let (model, monitor) = (counts("poisson", Vec::new()), Monitor::default());
    let system = System::new(&model, Kernel::Auto, &monitor).unwrap();
    for strategy in [Strategy::Mode, Strategy::Gaussian] {
        let evaluator = Evaluator::new(&system, &monitor).with_strategy(strategy);
        let point = Point { theta: Vec::new(), given: Vec::new(), innovations: Vec::new() };
        let mixtures = inla::reevaluate(&evaluator, &[], &[point], &[1.0], true).unwrap();
        let [link, response] = tables(&mixtures);
        for (link, response) in link.iter().zip(&response) {
            assert_eq!((response[0] / link[0].exp() - 1.0).abs() < 1e-14, strategy == Strategy::Mode);
        }
        let rows = inla::find_wide_rows(&evaluator, &mixtures, &[Vec::new()]).unwrap();
        assert_eq!(rows.is_empty(), strategy == Strategy::Mode);
    }
}
