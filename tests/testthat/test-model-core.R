test_that("one thread and two give identical results", {
  for (fit in list(fit_vans, fit_mumps, function(...) fit_vans(control.inla = list(int.strategy = "ccd"), ...))) {
    expect_identical(
      fit(num.threads = 1)[c("posterior", "summaries")],
      fit(num.threads = 2)[c("posterior", "summaries")]
    )
  }
  wide <- function(threads) {
    refit(fit_vans(), dynla_control(threads, kernel = "supernodal"))
  }
  expect_identical(wide(1)$summaries, wide(2)$summaries)
  expect_equal(wide(2)$summaries, fit_vans(quantiles = numeric())$summaries, tolerance = 1e-3)
})

test_that("a panic on a worker thread is an error, and R carries on", {
  for (threads in 1:2) {
    result <- function() call_core(wrap__panic_, model_of(fit_nile()), dynla_control(threads))
    expect_error(result(), "deliberate panic", class = "dynla_error_internal")
  }
  expect_s3_class(fit_nile(), "dynla")
})

test_that("a damaged model is refused, not trusted", {
  fit <- fit_nile()
  ask <- function(model) revisit(fit, moment_query(1L), model)
  model <- model_of(fit)
  expect_input_error(ask(`[[<-`(model, "log_constant", "0")), "log_constant")
  model$blocks[[1]]$tag <- "spell"
  expect_input_error(ask(model), "no parametrisation \"spell\"")
  model <- model_of(fit)
  model$penalties[[1]]$entries[[1]]$node[3] <- 100000L
  expect_input_error(ask(model), "outside its matrix")
  expect_error(revise_model(model, hypers = list()), "hypers", class = "dynla_error_internal")
  expect_error(revise_frame(fit$frame, y = 1), "`y`", class = "dynla_error_internal")
})

test_that("a model that is not identified is named", {
  expect_error(
    inla(y ~ f(i, model = "rw1", constr = FALSE), data = vans, family = "poisson"),
    "not identified.*(f\\(i\\)|coefficients)",
    class = "dynla_error_numerical"
  )
  expect_error(inla(y ~ 1, "poisson", data = list(y = numeric(9))), "no mode", class = "dynla_error_numerical")
})

test_that("an error raised while R waits stops the core and reaches the caller", {
  # The function fails only once the core is calling it, and so never while R reads the term.
  in_core <- function() any(vapply(sys.calls(), function(call) identical(call[[1]], quote(call_core)), NA))
  variance <- function(q) if (in_core()) stop("no more") else q^2
  expect_input_error(dynla(Nile ~ state(1, 1, variance, parameters = list(q = prior_pc(100)))), "no more")
  fit <- dynla(rep(c(1, 4, 2), 500) ~ level(), family = "poisson", control = dynla_control(strategy = "gaussian"))
  model <- model_of(fit)
  withr::defer(setTimeLimit())
  # The limit is set once the request is ready, and the job would take far longer, so only a poll can meet it.
  request <- list(model = encode_model(model), points = top_mode(fit)[rep(1, 1e6), , drop = FALSE])
  request <- with_fields(request, watcher = new_watcher(FALSE, list()), threads = 1, memory = 8)
  request <- with_fields(request, kernel = "auto", strategy = "gaussian")
  limited <- function() {
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    call_rust(wrap__density_, request)
  }
  expect_error(limited(), "time limit")
  expect_match(conditionMessage(request$watcher$cause()), "time limit")
})

test_that("a warning in a state() function reaches the caller's handlers, once", {
  in_core <- function() any(vapply(sys.calls(), function(call) identical(call[[1]], quote(call_core)), NA))
  variance <- function(q) {
    if (in_core()) warning(warningCondition("mind the gap", class = "own_warning"))
    q^2
  }
  run <- function() dynla(Nile ~ state(1, 1, variance, parameters = list(q = prior_pc(100))))
  expect_identical(capture_warnings(run()), "mind the gap")
  expect_identical(tryCatch(run(), own_warning = function(condition) "caught"), "caught")
})

test_that("an answer that R has no room for is an error, and R carries on", {
  fit <- fit_nile()
  model <- model_of(fit)
  withr::defer(mem.maxVSize(Inf))
  megabytes <- ceiling(gc()[2, 4]) + 20
  expect_equal(mem.maxVSize(megabytes), megabytes)
  draw <- function(count) {
    call_core(wrap__draw_, model, fit$control, points = top_mode(fit), counts = count, seeds = 1)
  }
  expect_error(draw(ceiling(megabytes * 2^20 / 8 / output_count(model))), "no room", class = "dynla_error_limit")
  expect_identical(ncol(draw(3)), 3L)
})

test_that("a fit in a forked process works after a threaded fit in its parent", {
  skip_on_os("windows")
  parent <- coef(fit_vans(num.threads = 2))
  expect_identical(
    parallel::mclapply(1:2, function(k) coef(fit_vans(num.threads = 2)), mc.cores = 2),
    list(parent, parent)
  )
})

# From 4.6, an R that was started with interrupts ignored, as a background job is, goes on ignoring them.
skip_if_uninterruptible <- function() {
  skip_on_os("windows")
  probe <- function() {
    system(sprintf("(sleep 0.2; kill -INT %d)", Sys.getpid()), wait = FALSE)
    until_stopped(function() NULL, 3)
  }
  skip_if_not(identical(parallel::mccollect(parallel::mcparallel(probe()))[[1]], "stopped"), "interrupts are ignored")
}

# Does some work again and again, until an interrupt comes or the time is up.
until_stopped <- function(work, seconds = 120) {
  end <- Sys.time() + seconds
  tryCatch(while (Sys.time() < end) work(), interrupt = function(signal) "stopped")
}

test_that("an interrupt stops a fit, and R carries on", {
  skip_if_uninterruptible()
  d <- data.frame(y = rep(c(1, 4, 2), 2e4))
  job <- parallel::mcparallel({
    parent <- Sys.getpid()
    system(sprintf("sleep 1 && kill -INT %d", parent), wait = FALSE)
    outcome <- until_stopped(function() dynla(y ~ trend() + season(12), d, "poisson"))
    list(outcome, coef(fit_vans()))
  })
  expect_identical(parallel::mccollect(job)[[1]], list("stopped", coef(fit_vans())))
})

test_that("an interrupt that is pending at a garbage collection does not jump out of Rust", {
  skip_if_uninterruptible()
  job <- parallel::mcparallel({
    fit <- dynla(Nile ~ state(1, 1, function(q) q^2, parameters = list(q = prior_pc(100))))
    stop_one <- function(delay) {
      system(sprintf("(sleep %g; kill -INT %d)", delay, Sys.getpid()), wait = FALSE)
      on.exit(gctorture2(0))
      gctorture2(2000)
      until_stopped(function() states(fit, prob = 0.5))
    }
    list(vapply(seq(0.3, 0.5, by = 0.05), stop_one, ""), coef(fit_vans()))
  })
  expect_identical(parallel::mccollect(job)[[1]], list(rep("stopped", 5), coef(fit_vans())))
})

test_that("a long fit shows its progress", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  watcher <- new_watcher(TRUE, list())
  expect_match(
    paste(
      capture_messages(
        for (k in 1:21) {
          watcher$poll(k)
        }
      ),
      collapse = ""
    ),
    "21 evaluations"
  )
  suppressMessages(watcher$close())
})
