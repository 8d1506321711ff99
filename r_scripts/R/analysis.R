# The whole analysis of a trial.

enrt_analyze <- function(trial, best, model = "mixed", covariance = "corrected", reml = TRUE,
                         df = NULL, alpha = 0.05) {
  check_choice(if (!missing(best)) best, "best", c("max", "min"))
  check_alpha(alpha)
  if (!is.null(df)) check_df(df)
  fit <- enrt_fit(trial, model, covariance, reml)
  options <- list(
    best = best, alpha = alpha, backend = backend_of(model), model = model,
    covariance = if (model == "gee") covariance, reml = if (model == "mixed") reml,
    df = if (identical(unname(df), Inf)) "inf" else df, engine = "mvtnorm"
  )
  isolated(analyze_fit(trial, fit, as.double(df %||% trial$df), options))
}

analyze_fit <- function(trial, fit, df, options) {
  terms <- effect_terms(trial)
  estimates <- unname(fit$coefficients[terms])
  covariance <- unname(fit$covariance[terms, terms])
  run <- collect_conditions(
    compare_with_best(estimates, covariance, trial$subgroups, options$best, df, options$alpha)
  )
  comparison <- run$value
  said <- unique(c(fit$conditions, run$conditions))
  packages <- c(options$backend, if (options$model == "mixed") "Matrix", "mvtnorm")
  result <- list(
    subgroups = trial$subgroups,
    effects = data.frame(
      subgroup = trial$subgroups, t_tests(estimates, covariance, df, options$alpha),
      arm_counts(trial)
    ),
    mcb = comparison$table, best_set = comparison$best_set,
    integration_error = comparison$integration_error, p_overall = comparison$p_overall,
    heterogeneity = heterogeneity_test(estimates, covariance, df),
    any_spillover = wald_test(estimates, covariance, df),
    terms = fit$terms, coefficients = fit$coefficients, covariance = fit$covariance,
    icc = fit$icc, variance = fit$variance, df = df, networks = fit$networks,
    members = fit$members, network_sizes = network_sizes(trial), exclusions = trial$exclusions,
    notes = c(
      trial$notes, fit_notes(trial, fit, options$model), level_notes(trial, df, options),
      sprintf("R: %s", said)
    ),
    provenance = list(
      implementation = "R", settings = c(trial$roles, options),
      integration = comparison$integration, input = trial$input, indexes = trial$indexes,
      versions = software_versions(packages)
    )
  )
  structure(result, class = "enrt_analysis")
}

network_sizes <- function(trial) {
  counts <- tabulate(tabulate(trial$network))
  stats::setNames(as.list(counts), seq_along(counts))[counts > 0]
}

t_tests <- function(estimates, covariance, df, alpha) {
  std_error <- sqrt(diag(covariance))
  statistic <- estimates / std_error
  margin <- stats::qt(alpha / 2, df, lower.tail = FALSE) * std_error
  data.frame(
    estimate = estimates, std_error = std_error, statistic = statistic,
    p_value = 2 * stats::pt(-abs(statistic), df),
    lower = estimates - margin, upper = estimates + margin
  )
}

wald_test <- function(estimates, covariance, df) {
  statistic <- sum(backsolve(chol(covariance), estimates, transpose = TRUE)^2)
  count <- length(estimates)
  list(
    statistic = statistic, df = count,
    p_value = stats::pchisq(statistic, count, lower.tail = FALSE),
    p_value_f = stats::pf(statistic / count, count, df, lower.tail = FALSE)
  )
}

heterogeneity_test <- function(estimates, covariance, df) {
  # Differences from the most precise effect are the least correlated.
  contrasts <- rival_contrasts(length(estimates), which.min(diag(covariance)))
  wald_test(drop(contrasts %*% estimates), contrasts %*% covariance %*% t(contrasts), df)
}
