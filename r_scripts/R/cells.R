# Reading cells as labels, numbers and flags, the same way in every locale.

number_pattern <- "^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?$"
number_marks <- c(".", "na", "n/a", "#n/a", "nan", "null")
flag_words <- c("1" = "1", true = "1", yes = "1", "0" = "0", false = "0", no = "0")
yes_no_words <- c("true", "false", "yes", "no", "y", "n")

mark_utf8 <- function(x) {
  # In the C locale enc2utf8() would turn unmarked UTF-8 into <c3><a9>.
  unmarked <- Encoding(x) %in% c("unknown", "bytes") & validUTF8(x) & !l10n_info()[["Latin-1"]]
  if (any(unmarked)) Encoding(x)[unmarked] <- "UTF-8"
  enc2utf8(x)
}

as_utf8 <- function(x) {
  if (!l10n_info()[["Latin-1"]] && !all(validUTF8(x) | Encoding(x) == "latin1")) {
    abort("data", "Some text is not valid UTF-8. Declare its encoding when reading it.")
  }
  mark_utf8(x)
}

trim <- function(x) {
  spaces <- c(9:13, 32, 0x85, 0xa0, 0x1680, 0x2000:0x200a, 0x2028, 0x2029, 0x202f, 0x205f, 0x3000)
  space <- paste0("[", intToUtf8(spaces), "]+")
  gsub(paste0("^", space, "|", space, "$"), "", as_utf8(x), perl = TRUE)
}

# tolower() follows the locale: in Turkish, I is not the capital of i.
ascii_lower <- function(x) chartr(paste(LETTERS, collapse = ""), paste(letters, collapse = ""), x)

looks_numeric <- function(text) grepl(number_pattern, text, perl = TRUE)

is_number_mark <- function(text) ascii_lower(text) %in% number_marks

looks_like_quantity <- function(text) {
  number <- "[+\u2212-]?[.,]?[0-9][0-9.,']*"
  # Only known units may touch the number, because 1st and 2b are ordinary labels.
  unit <- "(?:[mk\u00b5]?g|lbs?|oz|[cmk]?m|[md]?l|mmhg|m?s|sec|min|h|hrs?|d|wks?|mo|y|yrs?|k)"
  amount <- paste0(number, "(?:", unit, "| \\p{L}[\\p{L}\\p{N}/^.]*)")
  clock <- "[0-9]+:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m)?"
  month <- "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[.]?"
  dates <- c(
    "[0-9]{1,4}[/.-][0-9]{1,2}[/.-][0-9]{1,4}", "[0-9]{4}-(?:0[1-9]|1[0-2])",
    paste0("[0-9]{1,2}[ -]?", month, "[ -]?[0-9]{2,4}"), paste0(month, " [0-9]{1,2},? [0-9]{4}")
  )
  forms <- c(
    paste0("[+-]?(?:\\p{Sc} ?)?", number, "(?: ?(?:%|\\p{Sc}|\u00b0[cf]?))?"),
    paste0(amount, "(?:,? ?", amount, ")*(?:,? ", clock, ")?"), paste0("-?", clock),
    paste0(dates, "(?:[t :]", clock, "(?:z|[+-][0-9:]+)?)?"), "pt?(?:[0-9.]+[ymwdhs]t?)+"
  )
  grepl(paste0("^(?:", paste(forms, collapse = "|"), ")$"), ascii_lower(text), perl = TRUE)
}

as_label <- function(x) {
  if (is.logical(x)) {
    return(c("False", "True")[x + 1])
  }
  if (is.numeric(x)) {
    x <- as.double(x) + 0 # Adding 0 turns -0 into 0.
    text <- ifelse(x == round(x), sprintf("%.0f", x), sprintf("%.15g", x))
    return(as.character(text))
  }
  text <- trim(as.character(x))
  text[!nzchar(text)] <- NA
  text
}

# The form in which `where`, `treated_value`, `index_value` and `missing` are compared.
match_key <- function(text) {
  key <- values <- unique(text)
  lower <- ascii_lower(key)
  word <- lower %in% names(flag_words)
  key[word] <- lower[word]
  number <- looks_numeric(key) & !grepl("[eE][+-]?[0-9]{4}", key, perl = TRUE)
  key[number] <- plain_decimal(key[number])
  key[match(text, values)]
}

# One spelling for each exact value, worked out on the digits: a double would merge long ids.
# Leading zeros make a code, and are kept.
plain_decimal <- function(text) {
  # Sign, leading zeros, whole part, fraction, exponent.
  pattern <- "^([+-]?)((?:0(?=[0-9]))*)([0-9]*)[.]?([0-9]*)[eE]?(.*)$"
  part <- function(i) sub(pattern, paste0("\\", i), text, perl = TRUE)
  digits <- paste0(part(3), part(4))
  point <- nchar(part(3)) + as.integer(sub("^$", "0", part(5)))
  digits <- paste0(
    strrep("0", pmax(1 - point, 0)), digits, strrep("0", pmax(point - nchar(digits), 0))
  )
  point <- pmax(point, 1)
  whole <- sub("^0+(?=[0-9])", "", substr(digits, 1, point), perl = TRUE)
  fraction <- sub("[.]?0*$", "", sprintf(".%s", substring(digits, point + 1)), perl = TRUE)
  negative <- part(1) == "-" & grepl("[1-9]", digits, perl = TRUE)
  paste0(ifelse(negative, "-", ""), part(2), whole, fraction)
}

# As a 4-byte float stores each number, such as 5.6999998 for 5.7; NA if it has too many digits.
in_single <- function(x) {
  stored <- readBin(writeBin(x, raw(), size = 4), "double", length(x), size = 4)
  replace(stored, as.double(sprintf("%.6g", x)) != x | !is.finite(stored), NA)
}

flag_key <- function(key) {
  word <- key %in% names(flag_words)
  key[word] <- flag_words[key[word]]
  key
}

# As flag_key(), and Y and N too.
yes_no_key <- function(key) {
  key[key %in% c("y", "Y")] <- "1"
  key[key %in% c("n", "N")] <- "0"
  flag_key(key)
}

as_numbers <- function(table, name, advice, yes_no = FALSE) {
  x <- table$columns[[name]]
  if (is.numeric(x) || is.logical(x)) {
    numbers <- as.double(x)
    text <- as.character(numbers)
    bad <- is.infinite(numbers)
  } else {
    text <- as_label(x)
    text[is_number_mark(text)] <- NA
    word <- ascii_lower(text)
    if (yes_no && all(word %in% c(yes_no_words, NA))) text <- yes_no_key(word)
    numbers <- as.double(ifelse(looks_numeric(text), text, NA))
    bad <- !is.na(text) & !is.finite(numbers)
  }
  if (any(bad)) {
    abort(
      "data", "Column ", quoted(name), " must hold finite numbers, but has ",
      first_few(quoted(text[bad])), " in ", name_rows(table, bad), ". ", advice
    )
  }
  largest <- max(0, abs(numbers), na.rm = TRUE)
  if (largest > 1e100 || (largest > 0 && largest < 1e-100)) {
    abort(
      "data", "Column ", quoted(name), " is too large or small to square: its largest size is ",
      format(largest), ", in ", name_rows(table, abs(numbers) %in% largest), ". Rescale it."
    )
  }
  numbers
}

# The levels that occur in `labels`, which were read from the column `original`.
ordered_levels <- function(labels, original) {
  present <- unique(labels[!is.na(labels)])
  if (is.factor(original)) {
    return(intersect(as_label(levels(original)), present))
  }
  value <- if (all(looks_numeric(present))) as.double(present) else numeric(length(present))
  present[order(value, present, method = "radix")]
}

check_levels <- function(levels, name, advice = "Group its values") {
  if (length(levels) > 200) {
    abort(
      "data", "Column ", quoted(name), " has ", length(levels), " levels, and at most 200 are ",
      "allowed. ", advice, ", or check that it is the right column."
    )
  }
  twins <- case_twins(levels)
  if (length(twins)) {
    abort(
      "data", "Column ", quoted(name), " has labels that differ only in letter case: ",
      first_few(quoted(twins)), ". Spell them one way."
    )
  }
}

# Those of the distinct `labels` that equal another but for letter case.
case_twins <- function(labels) {
  folded <- ascii_lower(labels)
  characters <- intToUtf8(unique(utf8ToInt(paste(folded, collapse = ""))), multiple = TRUE)
  # PCRE folds case by Unicode's rules in any locale, once the pattern has a non-ASCII character.
  for (letter in grep("[^\\p{Lo}\\x01-\\x7f]", characters, perl = TRUE, value = TRUE)) {
    folded <- gsub(letter, letter, folded, ignore.case = TRUE, perl = TRUE)
  }
  labels[folded %in% folded[duplicated(folded)]]
}
