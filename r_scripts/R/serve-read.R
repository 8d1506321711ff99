# The bridge's `read` task: a file's cells as R's readers see them, before any role is applied.

serve_read <- function(settings) {
  reading <- c("encoding", "delimiter", "decimal", "sheet", "catalog")
  check_settings(settings, c("path", "columns", "format", reading))
  path <- settings[["path"]]
  check_file(path)
  names <- as_column_names(unlist(settings[["columns"]]) %||% character(), "columns")
  # "" keeps NA and the full stop as text, and without `decimal` no comma is rewritten.
  options <- as_reading_options(settings$encoding, settings$delimiter, settings$decimal, "")
  options$decimal <- NULL
  if (!is.null(options$encoding)) options$encoding <- iconv_name(options$encoding)
  options$sheet <- settings$sheet
  options$catalog <- settings$catalog
  format <- served_format(settings[["format"]], path)
  columns <- file_columns(path, format, options)
  header <- clean_text(names(columns))
  positions <- match(names, as_utf8(names(columns)))
  positions[is.na(positions)] <- match(clean_text(names[is.na(positions)]), header)
  if (anyNA(positions)) {
    abort(
      "data", "R finds no column ", first_few(quoted(names[is.na(positions)])), " in ",
      quoted(path), ", whose header has ", first_few(quoted(header), 30), "."
    )
  }
  used <- columns[positions]
  # haven has no encoding for a transport file, and passes its bytes on.
  if (format == "xpt") used <- lapply(used, recode_column, options$encoding %||% "UTF-8")
  if (format %in% haven_formats) used <- lapply(used, clean_column)
  cells <- Map(describe_cells, used, names, list(settings$decimal %||% "."))
  filled <- if (format %in% c("rds", haven_formats)) {
    rep(TRUE, NROW(columns[[1]]))
  } else {
    Reduce(`|`, lapply(columns, filled_cells))
  }
  list(value = list(
    rows = sum(filled), columns = unname(Map(coded_column, cells, names, list(filled)))
  ))
}

served_format <- function(format, path) {
  known <- c("csv", "tsv", "txt", "text", "rds", workbook_formats, haven_formats)
  foreign <- c("xlsb", "ods", "parquet", "json")
  if (is.null(format) && !file_extension(path) %in% foreign) {
    return(file_extension(path))
  }
  if (!is_string(format) || !format %in% known) {
    abort("data", "R cannot read the format ", quoted(format %||% file_extension(path)), ".")
  }
  format
}

# From Python's name for an encoding.
iconv_name <- function(encoding) {
  name <- chartr("_", "-", ascii_lower(encoding))
  name <- sub("^iso-?8859-", "iso-8859-", sub("^(utf-[0-9]+)-([lb]e)$", "\\1\\2", name))
  special <- c("latin-1" = "latin1", "mac-roman" = "macintosh", "shift-jis" = "shift_jis")
  if (name %in% names(special)) special[[name]] else name
}

# A sheet's columns are lists of cells, since each cell has its own type.
file_columns <- function(path, format, options) {
  if (format %in% haven_formats) {
    stage("reading a file")
    return(as.list(haven_table(path, format, options)))
  }
  if (!format %in% workbook_formats) {
    if (format == "tsv") options$delimiter <- options$delimiter %||% "tab"
    if (format == "rds") options$missing <- NULL
    return(as.list(read_file(path, format, options)))
  }
  stage("reading a file")
  sheet <- workbook_cells(path, options)
  check_header(sheet$header, path)
  columns <- Map(structure, sheet$cells, text = sheet$text, class = "enrt_sheet_cells")
  stats::setNames(columns, sheet$header)
}

recode_column <- function(column, encoding) {
  if (!is.character(column)) {
    return(column)
  }
  text <- tryCatch(iconv(column, encoding, "UTF-8"), error = function(e) column)
  # What cannot be recoded stays, to be refused as bad text.
  ifelse(is.na(text), column, text)
}

filled_cells <- function(column) {
  if (inherits(column, "enrt_sheet_cells")) {
    return(nzchar(attr(column, "text")))
  }
  !is.na(column) & grepl("\\S", column, perl = TRUE, useBytes = TRUE)
}

# By row: the `text`, which is NA if missing, and the `number`. Also whether it is a `time`,
# whose number is in seconds, from 1970 for a date.
describe_cells <- function(column, name, decimal) {
  if (inherits(column, "enrt_sheet_cells")) {
    text <- as_label(attr(column, "text"))
    cells <- unclass(column)
    stored <- vapply(cells, function(cell) is.numeric(cell) || is.logical(cell), NA)
    time <- vapply(cells, inherits, NA, "POSIXt")
    number <- replace(text_numbers(text, decimal), stored, as.double(unlist(cells[stored])))
    number[time] <- round(as.double(unlist(cells[time])), 3)
    return(list(text = text, number = number, time = any(time)))
  }
  if (inherits(column, "ITime")) column <- as.difftime(as.vector(unclass(column)), units = "secs")
  if (inherits(column, "difftime")) {
    seconds <- as.double(column, units = "secs")
    return(list(text = clock_text(seconds), number = seconds, time = TRUE))
  }
  values <- as_column(column, name)
  text <- code <- as_label(values)
  stored <- is.numeric(values) || is.logical(values)
  labels <- attr(values, "value_labels")
  if (!is.null(labels)) {
    labelled <- cell_labels(as.vector(values), labels)
    text <- ifelse(is.na(labelled) | is.na(code), code, labelled)
  }
  number <- if (stored) as.double(values) else text_numbers(code, decimal)
  if (inherits(column, "Date")) number <- floor(as.double(column)) * 86400
  if (inherits(column, "POSIXt")) number <- round(as.double(column), 6)
  list(text = text, code = code, time = inherits(column, c("Date", "POSIXt")), number = number)
}

text_numbers <- function(text, decimal) {
  text <- gsub("[\u2212\u2013]", "-", text, perl = TRUE)
  if (decimal == ",") text <- chartr(".,", ",.", text)
  as.double(ifelse(looks_numeric(text), text, NA))
}

clock_text <- function(seconds) {
  size <- abs(seconds)
  text <- sprintf("%02.0f:%02.0f:%09.6f", size %/% 3600, size %/% 60 %% 60, size %% 60)
  ifelse(is.na(seconds), NA, paste0(ifelse(seconds < 0, "-", ""), sub("[.]?0{0,6}$", "", text)))
}

coded_column <- function(cells, name, filled) {
  text <- as.character(cells$text[filled])
  number <- cells$number[filled]
  code <- cells$code[filled] %||% text
  key <- replace(paste(match(code, code), match(number, number)), is.na(text), NA)
  first <- !duplicated(key) & !is.na(key)
  list(
    name = name, kind = if (cells$time) "time" else "plain",
    codes = I(match(key, key[first], nomatch = 0L) - 1L), texts = I(text[first]),
    stored = I(as.character(code[first])),
    numbers = json_numbers(replace(number, !is.finite(number), NA)[first])
  )
}
