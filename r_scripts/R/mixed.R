# The random-intercept model, through lme4.

fit_mixed <- function(standard, reml) {
  frame <- model_frame(standard)
  if (!anyDuplicated(frame$network)) {
    return(fit_least_squares(frame, reml))
  }
  # The design is scaled already, and its rank has been checked.
  control <- lme4::lmerControl(check.scaleX = "ignore", check.rankX = "stop.deficient")
  parts <- lme4::lFormula(y ~ 0 + x + (1 | network), frame, REML = reml, control = control)
  deviance <- do.call(lme4::mkLmerDevfun, parts[c("fr", "X", "reTrms", "REML")])
  theta <- best_theta(deviance, max(tabulate(frame$network)))

  # With no optimiser lmer() takes theta as given, and still reports a singular fit.
  control <- lme4::lmerControl(
    optimizer = NULL, calc.derivs = FALSE, check.scaleX = "ignore", check.rankX = "stop.deficient"
  )
  fit <- lme4::lmer(
    y ~ 0 + x + (1 | network), frame,
    REML = reml, control = control, start = list(theta = theta)
  )
  stopifnot(lme4::getME(fit, "theta") == theta)
  residual <- stats::sigma(fit)^2
  list(
    coefficients = lme4::fixef(fit), covariance = residual * chol2inv(lme4::getME(fit, "RX")),
    icc = theta^2 / (1 + theta^2), variance = residual * (1 + theta^2)
  )
}

fit_least_squares <- function(frame, reml) {
  fit <- stats::lm(y ~ 0 + x, frame)
  variance <- stats::deviance(fit) / if (reml) fit$df.residual else nrow(frame)
  list(
    coefficients = stats::coef(fit), covariance = variance * chol2inv(qr.R(fit$qr)),
    icc = 0, variance = variance
  )
}

# Minimises lme4's profiled deviance over theta, the ratio of the two standard deviations.
# The profile can have several minima, so it is scanned in s = log(1 + largest * theta^2).
best_theta <- function(deviance, largest) {
  theta_at <- function(s) sqrt(expm1(s) / largest)
  profile <- function(s) vapply(theta_at(s), deviance, 0)
  # Beyond s = 21, cancellation in lme4's Cholesky factor takes the fifth digit of the answer.
  grid <- seq(0, 21, by = 0.25)
  values <- profile(grid)
  dips <- which(values <= c(Inf, utils::head(values, -1)) & values <= c(values[-1], Inf))
  candidates <- vapply(dips, function(i) refine_minimum(profile, grid[i]), 0)
  depths <- profile(candidates)
  if (values[length(grid)] <= min(depths) + 1e-5 || candidates[which.min(depths)] > max(grid)) {
    abort(
      "fit", "The ICC tends to 1: the outcome has no variation within networks beyond what the ",
      "covariates explain. Check for repeated rows, or analyse one row per network."
    )
  }
  theta_at(candidates[which.min(depths)])
}

# A minimum is flat, so comparing values finds only half its digits. A polynomial through a wide
# window finds the zero of the slope, and averages out the rounding error.
refine_minimum <- function(profile, start) {
  rough <- stats::optimize(profile, c(max(0, start - 0.25), start + 0.25), tol = 1e-4)$minimum
  window <- max(0, rough - 0.15) + c(0, 0.3)
  fit <- chebyshev_coefficients(profile(chebyshev_nodes(window, 16)))[1:8]
  series <- function(s) chebyshev_value(fit, window, s)
  slope <- function(s) chebyshev_value(chebyshev_derivative(fit), window, s)
  near <- c(max(0, rough - 0.05), rough + 0.05)
  if (slope(near[1]) < 0 && slope(near[2]) > 0) {
    return(stats::uniroot(slope, near, tol = 1e-13)$root)
  }
  if (near[1] == 0 && series(0) <= series(rough)) 0 else rough
}
