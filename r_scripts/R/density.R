# The largest of m correlated t variables, by deterministic integration.
#
# The largest of m standard normals has density dnorm(x) * w(x), where w(x) is the sum over j of
# P(all others are below x | the j-th equals x). w is smooth, lies in [0, m], takes one dimension
# fewer than the distribution function, and does not depend on df. So it is interpolated once, and
# every tail is a single integral of positive terms.

# w(x) and its error, by mvtnorm. `orthant` gives a normal probability and its error.
mvtnorm_weight <- function(correlation, orthant) {
  if (nrow(correlation) == 1) {
    return(function(x) c(1, 0))
  }
  given <- lapply(seq_len(nrow(correlation)), function(j) {
    r <- correlation[-j, j]
    partial <- stats::cov2cor(correlation[-j, -j, drop = FALSE] - tcrossprod(r))
    list(slope = sqrt((1 - r) / (1 + r)), correlation = (partial + t(partial)) / 2)
  })
  function(x) {
    rowSums(vapply(given, function(part) orthant(part$slope * x, part$correlation), numeric(2)))
  }
}

tvpack_orthant <- function(upper, correlation) {
  if (length(upper) == 1) {
    return(c(stats::pnorm(upper), 1e-15))
  }
  upper <- pmin(pmax(upper, -12), 12)
  c(mvtnorm::pmvnorm(upper = upper, corr = correlation, algorithm = mvtnorm::TVPACK(1e-13)), 1e-12)
}

# Miwa reports no error, and its accuracy depends on the order of the variables. So each value is
# set against one on half the grid in reverse order, and the grid grows until the two agree.
miwa_orthant <- function(upper, correlation) {
  upper <- pmin(pmax(upper, -7.5), 7.5)
  run <- function(order, steps) {
    mvtnorm::pmvnorm(
      upper = upper[order], corr = correlation[order, order],
      algorithm = mvtnorm::Miwa(steps, checkCorr = FALSE)
    )[1]
  }
  forward <- seq_along(upper)
  for (steps in c(512, 2048)) {
    value <- run(forward, steps)
    gap <- abs(value - run(rev(forward), steps / 2))
    if (isTRUE(gap <= 2e-9)) {
      return(c(value, 5 * gap + 2e-9))
    }
  }
  abort("integration", "Miwa's algorithm does not settle on this correlation.")
}

# Interpolates w on demand. The result gives the integral of dnorm(x) w(x) chance(x) over one side
# of zero, and its error; `breaks` are the values of |x| at which `chance` turns.
density_integrator <- function(weight, tolerance) {
  stretches <- list(c(-8.5, 0), c(0, 8.5), c(8.5, 38))
  pieces <- vector("list", 3)
  over_stretch <- function(i, chance, breaks) {
    if (is.null(pieces[[i]])) pieces[[i]] <<- chebyshev_pieces(weight, stretches[[i]], tolerance)
    rowSums(vapply(pieces[[i]], integrate_piece, numeric(2), chance, breaks))
  }
  function(side, chance, breaks) {
    breaks <- side * c(breaks, normal_breaks)
    total <- over_stretch(if (side < 0) 1 else 2, chance, breaks)
    far <- side > 0 && total[1] < 1e-4 # Otherwise the mass past 8.5 is under 1e-10 of the total.
    total + if (far) over_stretch(3, chance, breaks) else c(0, 2e-15)
  }
}

integrate_piece <- function(piece, chance, breaks) {
  ends <- piece$interval
  rule <- panel_rule(c(ends, breaks[breaks > ends[1] & breaks < ends[2]]))
  mass <- rule$weight * stats::dnorm(rule$x) * chance(rule$x)
  values <- pmax(0, chebyshev_value(piece$coefficients, ends, rule$x))
  c(sum(mass * values), sum(mass) * (piece$error + 1e-11))
}

# P(largest t variable > limit), and its error.
density_tail <- function(integrator, limit, df) {
  chance <- function(x) scale_below(abs(x / limit), df)
  part <- integrator(if (limit < 0) -1 else 1, chance, abs(limit) * scale_breaks(df))
  c(if (limit < 0) 1 - part[1] else part[1], part[2])
}

# One comparison and Bonferroni's m comparisons bound every tail and quantile.
critical_bracket <- function(m, df, alpha) stats::qt(alpha / c(1, m), df, lower.tail = FALSE)

clamp_tail <- function(p, m, statistic, df) {
  single <- stats::pt(statistic, df, lower.tail = FALSE)
  min(max(p, single), m * single, 1)
}

# Solves tail(c) = alpha, where `tail` gives a value and its error; returns c and its error.
solve_tail <- function(tail, bracket, alpha) {
  gap <- function(limit) tail(limit)[1] / alpha - 1
  ends <- vapply(bracket, gap, 0)
  root <- if (ends[1] <= 0 || ends[2] >= 0) {
    bracket[if (ends[1] <= 0) 1 else 2]
  } else {
    stats::uniroot(gap, bracket, f.lower = ends[1], f.upper = ends[2], tol = 1e-12)$root
  }
  at_root <- tail(root)
  step <- 1e-4 * max(root, 0.01)
  slope <- abs(at_root[1] - tail(root + step)[1]) / step
  c(root, 1.1 * (at_root[2] + abs(at_root[1] - alpha)) / slope + 1e-12 * (1 + root))
}

density_critical <- function(integrator, m, df, alpha) {
  tail <- function(limit) density_tail(integrator, limit, df)
  solve_tail(tail, critical_bracket(m, df, alpha), alpha)
}

# P(studentized range of `groups` means > sqrt(2) * statistic). stats::ptukey() is too coarse.
range_tail <- function(statistic, groups, df) {
  y <- seq(-9, 9, by = 0.04)
  weight <- function(x) {
    inside <- stats::pnorm((y + x) / sqrt(2)) - stats::pnorm((y - x) / sqrt(2))
    c(groups * (groups - 1) * 0.04 * sum(stats::dnorm(y) * inside^(groups - 2)), 1e-15 * groups^3)
  }
  min(1, density_tail(density_integrator(weight, 1e-11), statistic, df)[1])
}
