# From the text of cells, in a file or a sheet, to columns: missing values and decimal marks.

# Labels that look the same should be the same.
clean_text <- function(cells) {
  cells <- gsub("[\u200b\u2060\ufeff]", "", as_utf8(cells), perl = TRUE)
  trim(gsub("[\u00a0\u202f]", " ", cells, perl = TRUE))
}

blank_marks <- function(column, marks) {
  if (is.atomic(column) && length(marks)) {
    marked <- function(cells) match_key(as_label(cells)) %in% match_key(trim(marks))
    cells <- if (is.factor(column)) column else unclass(column)
    labels <- attr(column, "labels", exact = TRUE)
    codes <- labels[marked(as.character(names(labels)))]
    if (is.double(cells)) codes <- c(codes, in_single(as.double(marks[looks_numeric(marks)])))
    column[marked(cells) | cells %in% codes] <- NA
  }
  column
}

# The `cells` of one column, the marks that were `blanked` in it, and a `misspelt` number.
settle_column <- function(cells, options, delimiter = "") {
  cells <- blank_marks(as_label(cells), options$missing)
  numbers <- settle_decimals(cells, options$decimal, delimiter)
  # Only now can -99,0 be seen to equal -99.
  settled <- blank_marks(numbers$cells, if (identical(options$decimal, ",")) options$missing)
  blank <- !marks_are_labels(options) & marks_among_numbers(settled)
  list(
    cells = replace(settled, blank, NA), blanked = unique(cells[blank]), misspelt = numbers$misspelt
  )
}

settled_table <- function(columns, header, path, options, reading) {
  check_header(header, path)
  part <- function(name) stats::setNames(lapply(columns, `[[`, name), header)
  with_origin(
    list2DF(part("cells")), path, options, reading,
    blanked = part("blanked"), misspelt = part("misspelt")
  )
}

label_marks <- c("NA", ".")

marks_are_labels <- function(options) !is.null(options$missing) && !any(nzchar(options$missing))

marks_among_numbers <- function(cells) {
  plain <- grepl("^[+-]?(0|[1-9][0-9]*)([.][0-9]+)?([eE][+-]?[0-9]+)?$", cells, perl = TRUE)
  marked <- cells %in% label_marks
  marked & all(plain | marked | is.na(cells))
}

# Turns decimal commas into points in a column of numbers. `misspelt` is a cell whose marks are in
# doubt, which bars the column from use as numbers.
settle_decimals <- function(cells, decimal, delimiter) {
  values <- unique(cells[!is.na(cells)])
  values <- values[!is_number_mark(values)]
  pointed <- values[grepl(".", values, fixed = TRUE) & looks_numeric(values)]
  misspelt <- grep("^[+-]?[0-9.]*,[0-9,.]+([eE][+-]?[0-9]+)?$", values, perl = TRUE, value = TRUE)
  if (identical(decimal, ",")) {
    if (!length(pointed) && all(looks_numeric(chartr(",", ".", values)))) {
      return(list(cells = chartr(",", ".", cells)))
    }
    misspelt <- c(pointed, misspelt)
  }
  # Where semicolons separate the cells, 1.234 is often a thousand and more.
  thousands <- all(grepl("^[+-]?[1-9][0-9]{0,2}[.][0-9]{3}$", pointed, perl = TRUE))
  if (is.null(decimal) && delimiter == ";" && thousands) misspelt <- c(misspelt, pointed)
  list(cells = cells, misspelt = utils::head(misspelt, 1))
}
