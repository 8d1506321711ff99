# Delimited text.

read_text <- function(path, options) {
  bytes <- or_unreadable(readBin(normalizePath(path), "raw", file.size(path)), path)
  encoding <- options$encoding %||% marked_encoding(bytes)
  text <- decode(bytes, encoding)
  declared <- declared_delimiter(text)
  # The line is emptied, not removed, so that messages count lines as an editor does.
  if (!is.null(declared)) {
    text <- substr(text, regexpr("[\r\n]", text, useBytes = TRUE), nchar(text, "bytes"))
  }
  delimiter <- options$delimiter %||% declared %||% detect_delimiter(text, path)
  if (delimiter == "tab") delimiter <- "\t"
  cells <- split_cells(text, delimiter, path)
  columns <- lapply(seq_len(nrow(cells)), function(j) {
    settle_column(cells[j, -1], options, delimiter)
  })
  reading <- list(
    format = "text", encoding = encoding, delimiter = delimiter, decimal = options$decimal %||% "."
  )
  settled_table(columns, cells[, 1], path, options, reading)
}

marked_encoding <- function(bytes) {
  marks <- c(
    "UTF-32LE" = "fffe0000", "UTF-32BE" = "0000feff", "UTF-16LE" = "fffe", "UTF-16BE" = "feff",
    "UTF-8" = ""
  )
  names(marks)[startsWith(paste(utils::head(bytes, 4), collapse = ""), marks)][1]
}

# Excel's first line, such as sep=;
declared_delimiter <- function(text) {
  start <- substr(text, 1, 9)
  pattern <- "(?s)^(\"?)sep=([\t -!#-~])\\1[\r\n].*"
  if (grepl(pattern, start, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)) {
    sub(pattern, "\\2", start, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)
  }
}

decode <- function(bytes, encoding) {
  utf8 <- ascii_lower(encoding) %in% c("utf-8", "utf8", "utf-8-sig")
  bom <- as.raw(c(0xef, 0xbb, 0xbf))
  if (!utf8 && identical(bytes[1:3], bom)) {
    abort("data", "The file is marked as UTF-8, not ", encoding, ". Leave `encoding` out.")
  }
  if (!utf8) bytes <- recode(bytes, encoding)
  if (identical(bytes[1:3], bom)) bytes <- bytes[-(1:3)]
  if (is.null(bytes) || any(bytes == 0) || !validUTF8(rawToChar(bytes))) {
    abort(
      "data", "The file is not ", encoding, " text. Name its `encoding`, such as windows-1252 or ",
      "UTF-16. A file that is not text needs its usual extension, such as .xlsx or .sav."
    )
  }
  # Marked as bytes, the text is cut by position in constant time, in any locale.
  text <- rawToChar(c(bytes, charToRaw("\n")))
  Encoding(text) <- "bytes"
  text
}

# NULL if any byte cannot be decoded, which shows as a result that depends on the substitute.
recode <- function(bytes, encoding) {
  from <- if (ascii_lower(encoding) == "latin-1") "latin1" else encoding
  convert <- function(sub) iconv(list(bytes), from, "UTF-8", sub = sub, toRaw = TRUE)[[1]]
  converted <- tryCatch(convert("a"), error = function(e) {
    abort("data", "R does not know the encoding ", quoted(encoding), ". See iconvlist().")
  })
  if (identical(converted, convert("b"))) converted
}

detect_delimiter <- function(text, path) {
  if (grepl("[.](tsv|tab)$", path, ignore.case = TRUE)) {
    return("\t")
  }
  start <- gsub("\"[^\"]*\"", "", substr(text, 1, 1e5), useBytes = TRUE)
  header <- sub("(?s)^[\r\n]*([^\r\n]*).*", "\\1", start, perl = TRUE, useBytes = TRUE)
  candidates <- c(",", "\t", ";", "|")
  candidates[which.max(vapply(candidates, function(x) sum(charToRaw(header) == charToRaw(x)), 0))]
}

# One column of the result for each row of the file. read.table() is not used because it pads or
# wraps ragged rows, and lets a stray quote swallow the rows after it.
split_cells <- function(text, delimiter, path) {
  mark <- sprintf("\\x%02x", utf8ToInt(delimiter))
  pad <- if (delimiter == " ") "" else " *+"
  pattern <- sprintf(
    "\\G(?:%1$s\"((?:[^\"]++|\"\")*+)\"%1$s|(?!%1$s\")([^%2$s\\r\\n]*+))(?:%2$s|(\\r\\n|\\n|\\r))",
    pad, mark
  )
  found <- gregexpr(pattern, text, perl = TRUE, useBytes = TRUE)[[1]]
  from <- attr(found, "capture.start")
  size <- attr(found, "capture.length")
  ends <- size[, 3] > 0
  if (sum(attr(found, "match.length")) != nchar(text, "bytes")) {
    abort(
      "data", "Line ", sum(ends) + 1, " of ", quoted(path), " has a quote that is not closed, or ",
      "text after a closing quote. Inside a quoted cell, write a quote as two."
    )
  }
  in_quotes <- from[, 1] > 0
  group <- cbind(seq_along(found), 2 - in_quotes)
  cells <- substring(text, from[group], from[group] + size[group] - 1)
  Encoding(cells) <- "UTF-8"
  cells[in_quotes] <- gsub("\"\"", "\"", cells[in_quotes], fixed = TRUE)
  cells[in_quotes] <- gsub("\r\n?", "\n", cells[in_quotes], perl = TRUE)
  arrange_cells(clean_text(cells), cumsum(c(1, ends[-length(ends)])), path)
}

arrange_cells <- function(cells, line, path) {
  filled <- unique(line[nzchar(cells)])
  if (length(filled) < 2) abort("data", quoted(path), " needs a header and at least one row.")
  widths <- tabulate(line)[filled]
  if (any(widths != widths[1])) {
    abort(
      "data", "The header of ", quoted(path), " has ", widths[1], " cells, but these lines have ",
      "more or fewer: ", first_few(filled[widths != widths[1]]),
      ". Check `delimiter`, and put quotes around cells that contain it."
    )
  }
  matrix(cells[line %in% filled], nrow = widths[1])
}
