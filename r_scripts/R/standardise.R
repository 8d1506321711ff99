# A well-conditioned form of the model for lme4 and geepack, and the way back from it.

# The design is one column per subgroup and arm, then the covariates made orthogonal to those and
# to each other. The outcome is the least-squares residual, of unit size. Every fit here is
# equivariant, so none of this changes the answer.
standardise <- function(trial) {
  cell <- network_cells(trial)[trial$network]
  size <- tabulate(cell)
  x <- centre_in_cells(trial$covariates, cell)
  y <- centre_in_cells(matrix(trial$outcome), cell)
  basis <- orthogonalise(x$within, trial$covariates)
  projection <- crossprod(basis$q, y$within)
  residual <- drop(y$within - basis$q %*% projection)
  slopes <- drop(basis$inverse %*% projection)
  scale <- root_mean_square(residual)
  magnitude <- max(abs(trial$outcome) + abs(trial$covariates) %*% abs(slopes))
  if (scale <= max(4e-15 * magnitude, 1e-12 * root_mean_square(y$within))) {
    abort(
      "data", "The model fits the outcome ", quoted(trial$roles$outcome), " exactly, so there is ",
      "no residual variation. Check that it varies within subgroups and is not a copy of a ",
      "covariate."
    )
  }
  list(
    x = cbind(outer(cell, seq_along(size), `==`) + 0, basis$q * sqrt(length(cell))),
    y = residual / scale, network = trial$network, scale = scale,
    back = back_transformation(x, y, slopes, basis$inverse * sqrt(length(cell)))
  )
}

root_mean_square <- function(x) norm(matrix(x), "F") / sqrt(length(x))

centre_in_cells <- function(x, cell) {
  # Taking off a typical value first keeps the digits of data that sit far from zero.
  origin <- vapply(seq_len(ncol(x)), function(j) stats::median(x[, j]), 0)
  x <- unname(x) - rep(origin, each = nrow(x))
  cell_means <- function(x) unname(rowsum(x, cell)) / tabulate(cell)
  means <- cell_means(x)
  means <- means + cell_means(x - means[cell, , drop = FALSE])
  list(origin = origin, means = means, within = x - means[cell, , drop = FALSE])
}

# Returns orthonormal `q` and `inverse`, with q = within %*% inverse.
orthogonalise <- function(within, covariates) {
  count <- ncol(within)
  if (count == 0) {
    return(list(q = within, inverse = matrix(0, 0, 0)))
  }
  refuse <- function(column, problem) {
    abort("data", "Covariate ", quoted(colnames(covariates)[column]), problem, ". Leave it out.")
  }
  spread <- apply(within, 2, root_mean_square)
  constant <- spread <= 4e-15 * apply(covariates, 2, root_mean_square)
  if (any(constant)) refuse(which(constant)[1], " is constant within every subgroup and arm")
  # qr() sets aside each column whose norm falls to tol of what it was: 1e-10 of its variation.
  decomposition <- qr(within / rep(spread, each = nrow(within)), tol = 1e-5)
  if (decomposition$rank < count) {
    aliased <- decomposition$pivot[-seq_len(decomposition$rank)]
    refuse(min(aliased), " is collinear with the subgroups, arms and covariates before it")
  }
  list(q = qr.Q(decomposition), inverse = backsolve(qr.R(decomposition), diag(count)) / spread)
}

# The reported coefficients are offset + map %*% (scale * the standardised coefficients).
back_transformation <- function(x, y, slopes, inverse) {
  h <- seq_len(nrow(y$means) / 2)
  by_term <- function(z) {
    control <- z$means[h, , drop = FALSE]
    rbind(control + rep(z$origin, each = length(h)), z$means[-h, , drop = FALSE] - control)
  }
  cells <- kronecker(rbind(c(1, 0), c(-1, 1)), diag(length(h)))
  list(
    offset = c(by_term(y) - by_term(x) %*% slopes, slopes),
    map = rbind(
      cbind(cells, -by_term(x) %*% inverse),
      cbind(matrix(0, length(slopes), ncol(cells)), inverse)
    )
  )
}

map_covariance <- function(covariance, model) {
  mapped <- model$back$map %*% covariance %*% t(model$back$map)
  unname(mapped + t(mapped)) / 2 * model$scale^2
}

map_coefficients <- function(coefficients, model) {
  model$back$offset + model$scale * drop(model$back$map %*% coefficients)
}
