# Answers one JSON request per line through bridge.R, so that the tests share one R process.

bridge <- new.env(parent = baseenv())
source(commandArgs(trailingOnly = TRUE), local = bridge)

as_column <- function(cells) {
  if (!is.null(names(cells))) {
    return(factor(unlist(cells$values), unlist(cells$levels)))
  }
  unlist(lapply(cells, function(cell) if (is.null(cell)) NA else cell))
}
as_table <- function(columns) if (length(columns)) lapply(columns, as_column)

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- jsonlite::parse_json(line)
  reply <- bridge$enrt_serve(
    request$task, request$settings, as_table(request$data), as_table(request$indexes)
  )
  cat(gsub("\n", "", reply), "\n", sep = "")
  flush(stdout())
}
