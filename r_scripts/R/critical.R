# Critical values and tail areas for the comparisons with the best.

enrt_critical <- function(covariance, df = Inf, alpha = 0.05, statistics = NULL) {
  covariance <- as_covariance(covariance)
  check_df(df)
  check_alpha(alpha)
  if (!is.null(statistics) && !is_finite_vector(statistics, nrow(covariance))) {
    abort("data", "`statistics` must be one finite number for each row of `covariance`.")
  }
  isolated(critical_values(covariance, df, alpha, statistics))
}

is_positive_definite <- function(covariance) {
  all(diag(covariance) > 0) &&
    min(eigen(stats::cov2cor(covariance), symmetric = TRUE, only.values = TRUE)$values) > 1e-12
}

as_covariance <- function(covariance) {
  size <- NROW(covariance)
  if (!is.matrix(covariance) || size < 2 || !is_finite_vector(covariance, size^2)) {
    abort("data", "`covariance` must be a square matrix of finite numbers, at least 2 by 2.")
  }
  spread <- sqrt(abs(diag(covariance)))
  if (any(abs(covariance - t(covariance)) > 1e-8 * tcrossprod(spread))) {
    abort("data", "`covariance` must be symmetric.")
  }
  if (!is_positive_definite(covariance)) {
    abort("data", "`covariance` must be positive definite: this one is singular or indefinite.")
  }
  unname(covariance + t(covariance)) / 2
}

# One row for each other effect minus effect h.
rival_contrasts <- function(size, h) {
  contrasts <- diag(size)[-h, , drop = FALSE]
  contrasts[, h] <- -1
  contrasts
}

rival_correlation <- function(covariance, h) {
  contrasts <- rival_contrasts(nrow(covariance), h)
  correlation <- stats::cov2cor(contrasts %*% covariance %*% t(contrasts))
  (correlation + t(correlation)) / 2
}

critical_values <- function(covariance, df, alpha, statistics) {
  need_package("mvtnorm")
  size <- nrow(covariance)
  run <- function(method) {
    rows <- vapply(seq_len(size), function(h) {
      one_subgroup(method, rival_correlation(covariance, h), df, alpha, statistics[h], h)
    }, numeric(4))
    list(
      critical_value = rows[1, ], critical_value_error = rows[2, ],
      p_value = if (length(statistics)) rows[3, ] else numeric(),
      p_value_error = if (length(statistics)) rows[4, ] else numeric(),
      integration = paste("mvtnorm", method)
    )
  }
  method <- if (size <= 5) "TVPACK" else if (size == 6) "Miwa" else "GenzBretz"
  tryCatch(run(method), enrt_integration_error = function(e) run("GenzBretz"))
}

# c, its error, p and its error.
one_subgroup <- function(method, correlation, df, alpha, statistic, h) {
  m <- nrow(correlation)
  if (any(abs(correlation[upper.tri(correlation)]) > 1 - 1e-12)) {
    abort(
      "fit", "Two comparisons are perfectly correlated to rounding error. Leave out the ",
      "subgroup whose standard error dwarfs the others."
    )
  }
  if (method == "GenzBretz") {
    use_fixed_seed(h)
    critical <- lattice_critical(correlation, df, alpha)
    tail <- function(limit) lattice_p_value(correlation, df, limit)
  } else {
    integrator <- mvtnorm_integrator(correlation, method)
    critical <- density_critical(integrator, m, df, alpha)
    tail <- function(limit) density_tail(integrator, limit, df)
  }
  if (is.null(statistic)) {
    return(c(critical, NA, NA))
  }
  p <- tail(statistic)
  p[1] <- clamp_tail(p[1], m, statistic, df)
  # Within the integration error of c, p could fall on the other side of alpha.
  agreed <- if (statistic < critical[1]) max(p[1], alpha * (1 + 1e-15)) else min(p[1], alpha)
  c(critical, agreed, p[2] + abs(agreed - p[1]))
}

mvtnorm_integrator <- function(correlation, method) {
  if (method == "TVPACK") {
    density_integrator(mvtnorm_weight(correlation, tvpack_orthant), 1e-10)
  } else {
    density_integrator(mvtnorm_weight(correlation, miwa_orthant), 1e-8)
  }
}
