# The checks of a file that need the roles of its columns.

is_text_file <- function(file) identical(file$reading$format, "text")

# Returns notes.
review_file <- function(table, file, roles) {
  notes <- if (!is.null(file) && is.null(file$sha256)) {
    "The input's SHA-256 is not recorded: it needs R 4.5, or the digest package."
  }
  if (!is_text_file(file)) {
    return(notes)
  }
  used <- names(table$columns)
  covariates <- setdiff(c(roles$covariates, roles$index_covariates), roles$categorical)
  check_decimals(file, intersect(c(roles$outcome, covariates), used))
  has_numbers <- function(name) any(looks_numeric(labels_of(table, name)))
  numeric <- c(roles$outcome, roles$treated, roles[["index"]], Filter(has_numbers, covariates))
  labelled <- c(
    roles$network, roles$participant, roles$subgroup, roles$categorical,
    Filter(Negate(has_numbers), covariates)
  )
  marks <- lapply(label_marks, review_mark, table, file, numeric, labelled)
  c(notes, accent_note(table), unlist(marks))
}

# Base R cannot normalise Unicode, so the two spellings of an accented letter stay apart.
accent_note <- function(table) {
  split <- Filter(function(x) any(grepl("[\u0300-\u036f]", x, perl = TRUE)), table$columns)
  if (length(split)) {
    paste0(
      "Column ", first_few(quoted(names(split))), " has accents stored apart from their letters. ",
      "Labels that look the same may be counted apart: save the file in Unicode form NFC."
    )
  }
}

check_decimals <- function(file, names) {
  for (name in names[lengths(file$misspelt[names]) > 0]) {
    abort(
      "data", "Column ", quoted(name), " has ", quoted(file$misspelt[[name]]), ", and cannot ",
      "safely be read as numbers with the decimal mark ", quoted(file$reading$decimal), ". Set ",
      "`decimal`, remove thousands marks and text, or list a covariate in `categorical`."
    )
  }
}

review_mark <- function(mark, table, file, numeric, labelled) {
  holding <- function(names) Filter(function(name) mark %in% table$columns[[name]], unique(names))
  as_labels <- holding(labelled)
  if (!length(as_labels) || marks_are_labels(file$options)) {
    return(NULL)
  }
  blanked <- Filter(function(name) mark %in% file$blanked[[name]], names(table$columns))
  as_missing <- c(holding(numeric), blanked)
  if (length(as_missing) && is.null(file$options$missing)) {
    abort(
      "data", quoted(mark), " is a missing number in column ", quoted(as_missing[1]), ", so it is ",
      "ambiguous in column ", first_few(quoted(as_labels)), ". Set `missing` to ", quoted(mark),
      " if it is missing there too, or to \"\" if it is a label."
    )
  }
  mark_note(mark, as_labels)
}

mark_note <- function(mark, columns) {
  paste0(
    quoted(mark), " is read as a label in column ", first_few(quoted(columns)),
    ". If it means missing, name it in `missing`."
  )
}
