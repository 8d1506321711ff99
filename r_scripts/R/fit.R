# From a trial to coefficients and their covariance.

enrt_fit <- function(trial, model = "mixed", covariance = "corrected", reml = TRUE) {
  if (!inherits(trial, "enrt_trial")) abort("data", "`trial` must come from enrt_trial().")
  check_choice(model, "model", c("mixed", "gee"))
  check_choice(covariance, "covariance", c("corrected", "sandwich", "model"))
  if (!isTRUE(reml) && !isFALSE(reml)) abort("data", "`reml` must be TRUE or FALSE.")
  if (model == "mixed" && covariance != "corrected") {
    abort("data", "`covariance` applies only to model \"gee\". Choose that model, or leave it out.")
  }
  if (model == "gee" && !reml) {
    abort("data", "`reml` applies only to model \"mixed\". Choose that model, or leave it out.")
  }
  isolated(fit_trial(trial, model, covariance, reml))
}

backend_of <- function(model) c(mixed = "lme4", gee = "geepack")[[model]]

fit_trial <- function(trial, model, covariance, reml) {
  need_package(backend_of(model))
  if (model == "gee" && covariance != "model") check_sandwich_cells(trial)
  standard <- standardise(trial)
  run <- collect_conditions(as_fit_error(
    backend_of(model),
    if (model == "mixed") fit_mixed(standard, reml) else fit_gee(standard, covariance, trial$ids)
  ))
  terms <- trial$terms
  fit <- list(
    terms = terms,
    coefficients = stats::setNames(map_coefficients(run$value$coefficients, standard), terms),
    covariance = map_covariance(run$value$covariance, standard),
    icc = run$value$icc, variance = run$value$variance * standard$scale^2,
    networks = trial$networks, members = trial$members, conditions = run$conditions
  )
  check_effect_covariance(fit$covariance, standard, trial)
  dimnames(fit$covariance) <- list(terms, terms)
  fit
}

as_fit_error <- function(package, code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "enrt_error")) stop(e)
    abort("fit", package, " could not fit the model (", conditionMessage(e), "). Try the other.")
  })
}

effect_terms <- function(trial) length(trial$subgroups) + seq_along(trial$subgroups)

check_effect_covariance <- function(covariance, standard, trial) {
  if (!all(is.finite(covariance)) || standard$scale < 1e-140) {
    abort("fit", "The variances overflow or underflow. Rescale the outcome and the covariates.")
  }
  effects <- effect_terms(trial)
  # Least-squares variances say how small a variance must be to count as rounding error.
  yardstick <- diag(map_covariance(diag(1 / colSums(standard$x^2)), standard))[effects]
  covariance <- covariance[effects, effects]
  zero <- diag(covariance) <= 1e-14 * yardstick
  if (any(zero)) {
    abort(
      "fit", "The effect has a standard error of zero in ",
      first_few(quoted(trial$subgroups[zero])), ": the networks of each arm have the same mean. ",
      "Use model \"mixed\" or covariance \"model\", or merge subgroups."
    )
  }
  if (!is_positive_definite(covariance)) {
    abort(
      "fit", "The covariance of the effects is singular. Use model \"mixed\" or covariance ",
      "\"model\", or fewer subgroups or covariates."
    )
  }
}

model_frame <- function(standard) {
  frame <- data.frame(y = standard$y, network = standard$network)
  frame$x <- standard$x
  frame
}
