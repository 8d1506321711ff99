# The rows that `where` keeps.

matches_value <- function(column, values) {
  key <- if (is.logical(column)) function(x) flag_key(match_key(x)) else match_key
  key(as_label(column)) %in% key(values)
}

check_where_values <- function(tables, where) {
  for (name in names(where)) {
    columns <- lapply(tables, function(table) table$columns[[name]])
    for (value in where[[name]]) {
      if (!any(unlist(lapply(columns, matches_value, value)))) {
        seen <- stats::na.omit(unlist(lapply(columns, as_label)))
        abort(
          "data", "No row has ", quoted(value), " in column ", quoted(name), ". Give `where` ",
          "one of its values: ", first_few(quoted(seen), 10), "."
        )
      }
    }
  }
}

matching_rows <- function(table, where) {
  for (name in intersect(names(where), names(table$columns))) {
    table <- take_rows(table, matches_value(table$columns[[name]], where[[name]]))
  }
  if (!length(table$rows)) {
    abort("data", "No row of the ", table$title, " matches `where` in every column. Loosen it.")
  }
  table
}

# Unlike read_flags() this refuses nothing, because rows that `where` removes may hold anything.
indexed_networks <- function(table, roles) {
  networks <- labels_of(table, roles$network)
  if (has_column(table, roles[["index"]])) {
    key <- function(text) flag_key(match_key(text))
    flags <- key(labels_of(table, roles[["index"]]))
    networks <- networks[flags %in% key(roles$index_value %||% "1")]
  }
  networks[!is.na(networks)]
}

filter_tables <- function(tables, roles) {
  if (!length(roles$where)) {
    return(tables)
  }
  check_where_values(tables, roles$where)
  kept <- lapply(tables, matching_rows, roles$where)
  last <- length(tables)
  lost <- setdiff(indexed_networks(tables[[last]], roles), indexed_networks(kept[[last]], roles))
  networks <- labels_of(kept[[1]], roles$network)
  orphaned <- networks %in% lost
  if (last == 1 && any(orphaned)) {
    abort(
      "data", "`where` removed the index of ", name_networks(networks[orphaned]), " but left ",
      "members. Put the value that you keep on the index's row too, or on no row of the network."
    )
  }
  if (all(orphaned)) {
    abort("data", "`where` removed the index of every network that has members. Loosen it.")
  }
  kept[[1]] <- take_rows(kept[[1]], !orphaned)
  kept
}
