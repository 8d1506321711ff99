# The notes on a trial's data.

data_notes <- function(values, kept, trial, study) {
  roles <- study$roles
  numbers <- analysed_numbers(trial, study)
  c(
    id_case_note(values$ids, roles), label_notes(values, kept$members, study$indexes$untyped),
    empty_band_notes(values$traits, values$network[kept$members], roles$cuts),
    exclusion_notes(values, trial, study$layout), loss_note(values, kept$eligible),
    unlist(Map(far_value_note, numbers, names(numbers)), use.names = FALSE)
  )
}

# Named by column. One with `cuts` has a value for each network, and the rest for each person.
analysed_numbers <- function(trial, study) {
  roles <- study$roles
  measured <- Filter(length, trial[c("outcome", "follow_up")])
  names(measured) <- c(roles$outcome, roles$follow_up)
  banded <- lapply(stats::setNames(nm = names(roles$cuts)), cut_numbers, study$indexes, trial$ids)
  c(measured, Filter(is.numeric, trial$variables), banded)
}

id_case_note <- function(ids, roles) {
  twins <- case_twins(ids)
  if (length(twins)) {
    paste0(
      "Column ", quoted(roles$network), " has ids that differ only in letter case, and they are ",
      "kept apart: ", first_few(quoted(twins)), ". If they are one network, spell them one way."
    )
  }
}

# Only analysed labels count: a member's own subgroup cell, for one, often says N/A and is ignored.
label_notes <- function(values, members, untyped) {
  networks <- unique(values$network[members])
  of_traits <- Map(function(labels, name) {
    missing_label_notes(unique(labels[networks]), name, untyped)
  }, values$traits, names(values$traits))
  of_covariates <- lapply(values$covariates, function(covariate) {
    if (is.character(covariate$values)) {
      levels <- unique(covariate$values[members])
      c(
        missing_label_notes(levels, covariate$name, covariate$untyped),
        if (!covariate$declared) quantity_note(levels, covariate$name)
      )
    }
  })
  unlist(c(of_traits, of_covariates), use.names = FALSE)
}

missing_label_notes <- function(levels, name, untyped) {
  # review_mark() has its own rules for NA and the full stop.
  marks <- setdiff(levels[is_number_mark(levels)], label_marks)
  if (untyped && length(marks)) mark_note(marks, name)
}

quantity_note <- function(levels, name) {
  levels <- levels[!is_number_mark(levels)]
  quantities <- levels[looks_like_quantity(levels)]
  # Half, so that a stray "unknown" does not hide them, nor one odd label raise the note.
  if (length(quantities) && length(quantities) >= length(levels) / 2) {
    paste0(
      "Covariate ", quoted(name), " is read as categories, but its values look like quantities, ",
      "dates or durations: ", first_few(quoted(quantities), 3), ". Make them plain numbers, or ",
      "list the column in `categorical`."
    )
  }
}

exclusion_notes <- function(values, trial, layout) {
  labelled <- !any_missing(values$traits, length(values$ids))
  lost <- setdiff(crossed_labels(values$traits)[labelled], c(trial$subgroups, NA))
  others <- setdiff(values$arm, c("treated", "control", NA))
  alone <- values$ids[labelled & values$arm %in% c("treated", "control") &
                        !seq_along(values$ids) %in% values$network]
  c(
    character(),
    if (length(others)) paste0("Networks of other arms are left out: ", first_few(others, 20), "."),
    if (length(lost)) {
      paste0("Subgroups with no network left are not analysed: ", first_few(quoted(lost), 20), ".")
    },
    if (length(alone) && layout == "two tables") {
      paste0("The members' table has no member for ", name_networks(alone), ".")
    }
  )
}

looks_like_code <- function(x) {
  x %in% -7:-9 | grepl("^-?(9+[5-9]|66+|77+|88+)$", as_label(x), perl = TRUE)
}

# The distinct values of `x` that lie far from the rest, by the rule of docs/data.md.
far_values <- function(x) {
  distance <- abs(x - stats::median(x))
  far <- distance > max(distance) / 2
  if (any(far) && !all(far)) {
    found <- unique(x[far])
    codes <- length(found) <= 10 && all(looks_like_code(found))
    spread <- diff(range(x[!far]))
    gap <- min(distance[far]) - max(distance[!far])
    # Beside one other value, as in a 0/1 column, only a code stands out.
    if (if (codes) gap >= spread else spread > 0 && gap >= 3 * spread) {
      return(found)
    }
  }
  negative <- unique(x[x < 0])
  if (length(negative) <= 10 && all(looks_like_code(negative))) negative
}

# Codes that recur on one side of a gap much wider than any other.
recurring_codes <- function(x) {
  values <- sort(unique(x))
  gaps <- diff(values)
  if (length(gaps) < 2 || sum(gaps >= max(gaps) / 2) > 1) {
    return(NULL)
  }
  for (side in split(values, values > values[which.max(gaps)])) {
    beyond <- sum(x %in% side) >= 3 && length(values) - length(side) >= 2
    if (beyond && all(looks_like_code(side) | side %in% c(-1, 7:9))) {
      return(side)
    }
  }
}

far_value_note <- function(x, name) {
  codes <- recurring_codes(x)
  far <- far_values(x[!x %in% codes])
  found <- sort(c(codes, far, recurring_codes(x[!x %in% c(codes, far)])))
  if (length(found)) {
    paste0(
      quoted(name), " has values far from the rest, which are analysed: ",
      first_few(as_label(found)), ". ",
      if (all(looks_like_code(far))) {
        "They look like codes for a missing value: if so, name them in `missing`."
      } else {
        "Check that they are real."
      }
    )
  }
}
