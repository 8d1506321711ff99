# The result file of docs/result-format.md.

enrt_write_json <- function(result, path) {
  if (!inherits(result, "enrt_analysis")) abort("data", "`result` must come from enrt_analyze().")
  inputs <- lapply(result$provenance[c("input", "indexes")], attr, "path")
  check_output_path(path, unlist(inputs))
  isolated(write_whole(to_json(analysis_document(result)), path))
  invisible(path)
}

check_output_path <- function(path, inputs) {
  if (!is_string(path) || !nzchar(path) || dir.exists(path) || !dir.exists(dirname(path))) {
    abort("data", "The result's path must name a file in a directory that exists.")
  }
  inputs <- normalizePath(as.character(inputs), mustWork = FALSE)
  if (file.exists(path) && normalizePath(path) %in% inputs) {
    abort("data", "The result would overwrite the input ", quoted(path), ". Choose another path.")
  }
}

write_whole <- function(text, path) {
  if (file.exists(path)) path <- normalizePath(path) # Writes through a link, not over it.
  bytes <- charToRaw(paste0(text, "\n"))
  fail <- function(e) abort("data", "Cannot write ", quoted(path), ": ", conditionMessage(e))
  # A rename would replace the device itself.
  if (grepl("^/(dev|proc)/", path) && !startsWith(path, "/dev/shm/")) {
    fail(simpleError("it is a device. On the command line, use --json - for standard output."))
  }
  draft <- tempfile(".enrt-", dirname(path))
  on.exit(unlink(draft))
  tryCatch({
    writeBin(bytes, draft)
    stopifnot(file.size(draft) == length(bytes), file.rename(draft, path))
  }, error = fail, warning = fail)
}

# I() marks a vector that stays a list at length 1.
analysis_document <- function(result) {
  document <- unclass(result)
  document$best_set <- NULL
  for (key in c("effects", "mcb")) document[[key]] <- as.list(result[[key]][-1])
  document$notes <- I(result$notes)
  if (is.infinite(result$df)) document["df"] <- list(NULL)
  settings <- result$provenance$settings
  for (key in list_roles) settings[[key]] <- I(settings[[key]])
  settings$where[] <- lapply(settings$where, I)
  document$provenance$settings <- settings
  for (key in c("input", "indexes")) {
    marks <- result$provenance[[key]]$options$missing
    if (!is.null(marks)) document$provenance[[key]]$options$missing <- I(marks)
  }
  c(list(format = "enrt-bridge", kind = "analysis", format_version = 1L), document)
}

# jsonlite writes at most 15 significant digits, and a double needs 17.
to_json <- function(x, indent = "") {
  if (is.null(x)) {
    return("null")
  }
  if (is.matrix(x)) x <- lapply(seq_len(nrow(x)), function(i) I(x[i, ]))
  if (is.list(x)) {
    return(json_container(x, indent))
  }
  items <- json_scalars(x)
  if (length(x) == 1 && !inherits(x, "AsIs")) items else paste0("[", toString(items), "]")
}

json_container <- function(x, indent) {
  brackets <- if (is.null(names(x))) c("[", "]") else c("{", "}")
  if (!length(x)) {
    return(paste(brackets, collapse = ""))
  }
  inner <- paste0(indent, "  ")
  keys <- if (!is.null(names(x))) paste0(json_scalars(names(x)), ": ")
  items <- paste0(inner, keys, vapply(x, to_json, "", inner), collapse = ",\n")
  paste0(brackets[1], "\n", items, "\n", indent, brackets[2])
}

json_scalars <- function(x) {
  x <- as.vector(x)
  if (anyNA(x) || (is.numeric(x) && !all(is.finite(x)))) {
    abort("fit", "The result holds a value that is not finite. Rescale the outcome.")
  }
  switch(typeof(x),
    character = vapply(as_utf8(x), json_string, "", USE.NAMES = FALSE),
    logical = c("false", "true")[x + 1],
    integer = sprintf("%d", x),
    double = sub("^(-?[0-9]+)$", "\\1.0", sprintf("%.17g", x))
  )
}

# Escapes everything but ASCII, so that no locale can alter the text on its way out.
json_string <- function(text) {
  pieces <- vapply(utf8ToInt(text), function(code) {
    if (code %in% c(34, 92)) {
      paste0("\\", intToUtf8(code))
    } else if (code >= 32 && code < 127) {
      intToUtf8(code)
    } else if (code < 65536) {
      sprintf("\\u%04x", code)
    } else {
      sprintf("\\u%04x\\u%04x", 0xd7c0L + code %/% 1024L, 0xdc00L + code %% 1024L)
    }
  }, "")
  paste0("\"", paste(pieces, collapse = ""), "\"")
}
