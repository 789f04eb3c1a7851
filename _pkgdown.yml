# tools/site builds the site. pkgdown's own destination would be docs/, which holds hand-written pages.
destination: site

template:
  bootstrap: 5
  bslib:
    primary: "#1F5A96"

figures:
  dev: grDevices::png
  fig.width: 7.3
  fig.asp: 0.62

code:
  width: 96

home:
  sidebar:
    structure: [license, citation]

navbar:
  structure:
    left: [intro, reference, articles, docs, news]
    right: []
  components:
    docs:
      text: Docs
      menu:
      - {text: Installing, href: install.html}
      - {text: Troubleshooting, href: troubleshooting.html}
      - {text: Accuracy, href: accuracy.html}
      - {text: Performance, href: performance.html}
      - {text: The method, href: methods.html}
      - {text: Special models and other methods, href: methods-special.html}
      - {text: Architecture, href: architecture.html}

articles:
- title: Guides
  navbar: Guides
  contents: [dynla, did-it-work, watching, space-time, categories, engines, from-r-inla]
- title: Published analyses
  navbar: Published analyses
  contents: [van-drivers, mumps, asthma, more-examples]

reference:
- title: Fit a model
  contents: [dynla-package, dynla, dynla_auto, dynla_many, update.dynla, fit_acp]
- title: Choose its terms
  contents: [dynla-terms, level, trend, season, cycle, ar, arma, noise, dynamic, level_shift, dynla-calendar, var1,
    factors, epidemic, state, dynla-effects, s, dynla-predictors]
- title: Describe the data
  contents: [dynla-families, dynla-observations, dynla-columns, dynla-time, custom_family]
- title: Set priors and methods
  contents: [priors, dynla-defaults, dynla-methods, dynla_control]
- title: Read a fit
  contents: [summary.dynla, plot.dynla, states, hyperparameters, coef.dynla, map_states, draws, hpd]
- title: Forecast, and answer questions
  contents: [predict.dynla, impact, anomalies, backtest, plot.dynla_answer]
- title: Check and compare
  contents: [check_fit, one_step, scores, criteria, compare_models, anova.dynla]
- title: Work with other packages
  contents: [dynla-tidiers, dynla-interfaces, DYNLA]
- title: Run a script written for R-INLA
  contents: [inla, f, summary.dynla_inla, plot.dynla_inla, starts_with("inla.")]
- title: When something goes wrong
  contents: [dynla-conditions, dynla-limits]
