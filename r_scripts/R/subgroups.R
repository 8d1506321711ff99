# From the indexes' traits to subgroups.

# For each subgroup column, its label by network.
read_traits <- function(indexes, ids, roles) {
  lapply(stats::setNames(nm = roles$subgroup), function(name) {
    cuts <- roles$cuts[[name]]
    if (is.null(cuts)) {
      return(network_values(labels_of(indexes, name), indexes, ids, name))
    }
    numbers <- cut_numbers(name, indexes, ids)
    on_cut <- match(numbers, in_single(cuts), incomparables = NA)
    band_labels(cuts)[1 + ifelse(is.na(on_cut), findInterval(numbers, cuts), on_cut)]
  })
}

cut_numbers <- function(name, indexes, ids) {
  numbers <- as_numbers(indexes, name, "`cuts` needs numbers: correct those cells.")
  network_values(numbers, indexes, ids, name)
}

band_labels <- function(cuts) {
  text <- as_label(cuts)
  last <- length(text)
  c(paste0("<", text[1]), sprintf("%s to <%s", text[-last], text[-1]), paste0(">=", text[last]))
}

crossed_labels <- function(traits) do.call(paste, c(unname(traits), sep = " / "))

# The `labels` of the subgroups, and the `subgroup` of each of `networks`.
cross_traits <- function(traits, networks, indexes, roles) {
  if (!length(traits)) {
    return(list(subgroup = rep(1L, length(networks)), labels = "all"))
  }
  traits <- lapply(traits, `[`, networks)
  codes <- unname(Map(function(labels, name) {
    cuts <- roles$cuts[[name]]
    original <- if (length(cuts)) factor(NA, band_labels(cuts)) else indexes$columns[[name]]
    levels <- ordered_levels(labels, original)
    check_levels(levels, name, "Group its values (numbers, with `cuts`)")
    match(labels, levels)
  }, traits, names(traits)))
  combination <- do.call(paste, codes)
  sorted <- do.call(order, codes)
  first <- sorted[!duplicated(combination[sorted])]
  labels <- crossed_labels(traits)[first]
  if (length(labels) < 2 || length(labels) > 200) {
    abort(
      "data", "There must be 2 to 200 subgroups, but ", first_few(quoted(names(traits))), " gives ",
      length(labels), ": ", first_few(quoted(labels)), ". Choose other columns for `subgroup`, or ",
      "leave it out for the average effect.", banding_advice(traits, roles)
    )
  }
  list(subgroup = match(combination, combination[first]), labels = labels)
}

# For advice that fits only a trial with subgroups.
if_subgroups <- function(trial, text) if (length(trial$subgroups) > 1) text

banding_advice <- function(traits, roles) {
  many <- Filter(function(labels) {
    labels <- distinct(labels)
    length(labels) > 2 && all(looks_numeric(labels))
  }, traits[!names(traits) %in% names(roles$cuts)])
  if (length(many)) paste0(" To band the numbers in ", quoted(names(many)[1]), ", give `cuts`.")
}

empty_band_notes <- function(traits, networks, cuts) {
  unlist(lapply(names(cuts), function(name) {
    empty <- setdiff(band_labels(cuts[[name]]), traits[[name]][networks])
    if (length(empty)) {
      paste0(
        "These bands of ", quoted(name), " have no network to analyse, and are dropped: ",
        first_few(quoted(empty), 20), "."
      )
    }
  }))
}
