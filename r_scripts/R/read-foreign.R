# SAS, Stata and SPSS files through haven, and workbooks through readxl.

read_with_haven <- function(path, format, options) {
  data <- haven_table(path, format, options)
  check_header(as_utf8(names(data)), path)
  data <- list2DF(lapply(data, function(column) blank_marks(clean_column(column), options$missing)))
  with_origin(data, path, options, list(format = format))
}

haven_table <- function(path, format, options) {
  need_package("haven")
  if (!is.null(options$catalog)) check_file(options$catalog)
  # An absolute path cannot be taken for an address to download.
  file <- normalizePath(path)
  catalog <- if (!is.null(options$catalog)) normalizePath(options$catalog)
  or_unreadable(switch(format,
    sas7bdat = haven::read_sas(file, catalog, options$encoding, .name_repair = "minimal"),
    xpt = haven::read_xpt(file, .name_repair = "minimal"),
    por = haven::read_por(file, .name_repair = "minimal"),
    dta = haven::read_dta(file, encoding = options$encoding, .name_repair = "minimal"),
    haven::read_sav(file, encoding = options$encoding, .name_repair = "minimal")
  ), path)
}

clean_column <- function(column) {
  kept <- attributes(column)
  if (is.character(column)) column <- clean_text(as.vector(unclass(column)))
  if (is.character(kept[["labels"]])) kept$labels[] <- clean_text(kept$labels)
  if (length(kept[["labels"]])) names(kept$labels) <- clean_text(names(kept$labels))
  attributes(column) <- kept
  column
}

read_workbook <- function(path, options) {
  sheet <- workbook_cells(path, options)
  columns <- Map(sheet_column, sheet$cells, sheet$text, list(options))
  settled_table(columns, sheet$header, path, options, sheet$reading)
}

# Below the `header`, each column's `cells` as they are stored, and their `text`.
workbook_cells <- function(path, options) {
  need_package("readxl")
  file <- normalizePath(path)
  names <- or_unreadable(readxl::excel_sheets(file), path)
  wanted <- if (is.null(options$sheet)) names else named_sheet(options$sheet, names, path)
  or_unreadable(check_shared_strings(file, path), path)
  sheets <- lapply(stats::setNames(nm = wanted), function(sheet) {
    or_unreadable(read_sheet(file, sheet), path)
  })
  sheets <- Filter(length, sheets)
  if (length(sheets) > 1) {
    abort(
      "data", quoted(path), " has data in the sheets ", first_few(quoted(names(sheets))),
      ". Choose one with `sheet`."
    )
  }
  cells <- if (length(sheets)) unname(as.list(sheets[[1]]))
  text <- lapply(cells, sheet_text)
  rows <- which(Reduce(`|`, lapply(text, nzchar), FALSE))
  if (length(rows) < 2) abort("data", quoted(path), " needs a header and at least one row.")
  body <- function(columns) lapply(columns, `[`, rows[-1])
  reading <- list(
    format = readxl::excel_format(file), sheet = names(sheets), decimal = options$decimal %||% "."
  )
  header <- vapply(text, `[`, "", rows[1])
  list(header = header, cells = body(cells), text = body(text), reading = reading)
}

# The columns as far as the header reaches, or NULL for a sheet with nothing in its top 200 rows.
# readxl fills the whole rectangle that it reads, so one stray cell far away could exhaust memory.
read_sheet <- function(file, sheet) {
  read <- function(corner, types) {
    readxl::read_excel(
      file, sheet, readxl::cell_limits(c(1, 1), corner),
      col_names = FALSE, col_types = types, .name_repair = "minimal"
    )
  }
  top <- vapply(read(c(200, NA), "text"), function(cells) which(!is.na(cells))[1], 0L)
  # A list keeps each cell's own type, where readxl would guess one from the first rows.
  if (!all(is.na(top))) read(c(NA, max(which(top == min(top, na.rm = TRUE)))), "list")
}

# readxl takes a text cell that points to no text for the workbook's first text.
check_shared_strings <- function(file, path) {
  if (!identical(readxl::format_from_signature(file), "xlsx")) {
    return()
  }
  parts <- utils::unzip(file, list = TRUE, unzip = "internal")
  for (i in grep("worksheets/[^/]*[.]xml$", parts$Name)) {
    part <- unz(file, parts$Name[i], "rb")
    xml <- tryCatch(readChar(part, parts$Length[i], useBytes = TRUE), finally = close(part))
    if (grepl(" t=\"s\"[^>]*>\\s*<(\\w+:)?v\\s*(/>|></)", xml, perl = TRUE, useBytes = TRUE)) {
      abort(
        "data", quoted(path), " has empty text cells in a form that readxl misreads. Open it in a ",
        "spreadsheet and save it again, or save it as CSV."
      )
    }
  }
}

# A name outranks a number, so that a sheet may be called 2024.
named_sheet <- function(sheet, names, path) {
  position <- if (is_string(sheet)) match(as_utf8(sheet), names) else NA
  if (is.na(position) && length(sheet) == 1) position <- match(sheet, seq_along(names))
  if (is.na(position)) {
    abort(
      "data", "`sheet` must be the name or number of a sheet of ", quoted(path), ": ",
      first_few(quoted(names), 20), "."
    )
  }
  names[position]
}

sheet_text <- function(cells) {
  kinds <- vapply(cells, function(cell) class(cell)[1], "")
  text <- character(length(cells))
  for (rows in split(seq_along(cells), kinds)) {
    values <- unlist(cells[rows])
    if (kinds[rows[1]] == "POSIXct") values <- .POSIXct(round(values), "UTC")
    text[rows] <- as_label(as_column(values, ""))
  }
  clean_text(replace(text, is.na(text), ""))
}

# A column whose values are all stored as numbers keeps every digit.
sheet_column <- function(cells, text, options) {
  stored <- vapply(cells, is.numeric, NA)
  if (identical(options$decimal, ",")) text[stored] <- chartr(".", ",", text[stored])
  column <- settle_column(text, options)
  present <- !is.na(column$cells)
  if (any(present) && all(stored[present])) {
    column$cells <- replace(rep(NA_real_, length(cells)), present, unlist(cells[present]))
  }
  column
}
