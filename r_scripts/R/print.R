# The text summaries of a trial and of an analysis.

say <- function(...) writeLines(strwrap(paste0(...), width = 96, exdent = 2))

short <- function(x) format(signif(x, 4))

p_text <- function(p) ifelse(p < 1e-14, "<1e-14", sprintf("%.3g", p))

show_table <- function(table) {
  for (name in grep("^p_", names(table), value = TRUE)) table[[name]] <- p_text(table[[name]])
  old <- options(width = max(getOption("width"), 100))
  on.exit(options(old))
  print(table, digits = 4, row.names = FALSE)
}

show_exclusions <- function(exclusions) {
  counts <- unlist(exclusions)
  counts <- paste0(gsub("_", " ", names(counts)), ": ", counts)[counts > 0]
  say("Left out: ", if (length(counts)) paste(counts, collapse = "; ") else "nothing", ".")
}

show_notes <- function(notes) for (note in notes) say("Note: ", note)

show_test <- function(title, test) {
  say(
    title, ": chi-squared ", short(test$statistic), " on ", test$df, " df, p ",
    p_text(test$p_value), " (as F, p ", p_text(test$p_value_f), ")."
  )
}

describe_model <- function(settings) {
  if (settings$model == "mixed") {
    paste0("Mixed model by ", if (settings$reml) "REML" else "ML", " (lme4)")
  } else {
    paste0("Exchangeable GEE with the ", settings$covariance, " covariance (geepack)")
  }
}

print_enrt_trial <- function(x, ...) {
  cat("A trial of", x$networks, "networks and", x$members, "members\n\n")
  print(data.frame(subgroup = x$subgroups, arm_counts(x)), row.names = FALSE)
  show_exclusions(x$exclusions)
  show_notes(x$notes)
  invisible(x)
}

print_enrt_analysis <- function(x, ...) {
  settings <- x$provenance$settings
  level <- paste0(format(100 * (1 - settings$alpha), digits = 12), "%")
  say(
    "Spillover on ", quoted(settings$outcome), " in ", x$networks, " networks with ", x$members,
    " members."
  )
  show_exclusions(x$exclusions)
  say(
    describe_model(settings), ": ICC ", short(x$icc), ", total variance ", short(x$variance), ", ",
    format(x$df), " df."
  )
  cat("\nEffects, with", level, "intervals\n")
  show_table(x$effects[c(
    "subgroup", "estimate", "std_error", "lower", "upper", "p_value", "networks_treated",
    "networks_control"
  )])
  cat(
    "\nEach effect minus the", if (settings$best == "max") "largest" else "smallest",
    "of the others, with simultaneous", level, "limits\n"
  )
  show_table(x$mcb[c(
    "subgroup", "difference", "lower", "upper", "critical_value", "p_value", "in_best_set"
  )])
  cat("\n")
  say("Could be the best: ", paste(quoted(x$best_set), collapse = ", "), ".")
  say(
    "All effects are equal: p ", p_text(x$p_overall), ". Excluding a subgroup does not by itself ",
    "show that the effects differ."
  )
  show_test("Heterogeneity", x$heterogeneity)
  show_test("Any spillover", x$any_spillover)
  say(
    "The effects are causal if networks do not overlap and indexes are not linked, outcomes ",
    "depend only on the treatment of direct neighbours, and indexes were randomized."
  )
  show_notes(x$notes)
  invisible(x)
}
