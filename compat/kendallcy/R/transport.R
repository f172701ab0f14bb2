# Tables cross as raw vectors: reticulate converts those quickly, with any version of NumPy.

# One letter for each column: double, integer, logical, or a factor with few (f) or many (F) levels.
# Those that cross as ranks get an r.
column_kinds <- function(columns) {
  letters <- c(double = "d", integer = "i", logical = "l")[vapply(columns, typeof, "")]
  integers <- which(letters == "i")
  factors <- integers[vapply(columns[integers], is.factor, NA)]
  letters[factors] <- ifelse(vapply(columns[factors], nlevels, 0L) < 128, "f", "F")
  letters
}

as_bytes <- function(columns) .Call(C_as_bytes, columns)

# reticulate takes a vector of one for a scalar, and converts a long list slowly.
as_sequence <- function(values) if (length(values) > 1) values else as.list(values)

read_integers <- function(bytes) readBin(bytes, "integer", length(bytes) / 4)

# Python needs names only for its messages. Results get theirs from R, byte for byte.
printable <- function(names) iconv(enc2utf8(paste(names)), "UTF-8", "UTF-8", sub = "byte")

times_and_events <- function(surv) {
  if (!identical(attr(surv, "type"), "right")) {
    stop("Only right-censored times are taken, as Surv(time, event) makes them.", call. = FALSE)
  }
  data.frame(time = as.double(unclass(surv)[, 1]), event = as.double(unclass(surv)[, 2]))
}

# Columns that hold only their ranks cross as those, if their pairs line up with the first such one's.
# `refusal` gives praznik's phrase for a column of a type that it does not take.
pack_tables <- function(tables, refusal, takes_ranks = TRUE) {
  are_times <- vapply(tables, inherits, NA, "Surv")
  tables[are_times] <- lapply(tables[are_times], times_and_events)
  tables <- lapply(tables, current)
  columns <- lapply(tables, columns_of)
  states <- lapply(columns, function(each) if (takes_ranks) pair_states(each) else vector("list", length(each)))
  found <- lapply(states, function(each) each[lengths(each) > 0])
  # Handles remember which rows their batches have, and those must match. Factors are only pairs.
  are_handles <- any(are_times) || all(vapply(tables, is_lazy, NA) | lengths(found) == 0)
  shared <- Find(length, found)[[1]]
  lapply(structure(seq_along(tables), names = names(tables)), function(i) {
    layout <- layout_of(if (are_handles && length(found[[i]])) found[[i]][[1]] else shared)
    has_ranks <- lengths(states[[i]]) > 0
    bounds <- lapply(found[[i]], `[[`, c(2, 1))
    if (length(unique(c(layout[1], bounds))) > 1) {
      has_ranks[has_ranks] <- vapply(bounds, identical, NA, layout[[1]])
    }
    table <- pack_columns(tables[[i]], columns[[i]], has_ranks, function(column) refusal(i, column))
    table$is_censored <- are_times[[i]]
    if (!any(has_ranks)) return(table)
    c(table, list(
      ranks = as_bytes(lapply(states[[i]][has_ranks], `[[`, 1)),
      drops_ties = as.raw(vapply(states[[i]][has_ranks], `[[`, NA, 3)),
      batch = as_bytes(list(if (are_handles) layout[[3]] else stored_batches(layout)))
    ))
  })
}

pack_columns <- function(x, columns, has_ranks, refusal) {
  rows <- count_rows(x)
  kinds <- rep("r", length(columns))
  kinds[!has_ranks] <- column_kinds(columns[!has_ranks])
  # A class may have a length of its own, which hides that it is a matrix.
  sizes <- pmax(lengths(columns), vapply(columns, function(column) prod(attr(column, "dim"), is.array(column)), 0))
  wrong <- which(is.na(kinds) | (!has_ranks & sizes != rows))[1]
  if (!is.na(wrong)) {
    subject <- if (is_table(x)) sprintf("column '%s'", c(names(x), seq_along(columns))[wrong]) else "it"
    stop(refusal(wrong), ": ", subject, " is of class ", class(columns[[wrong]])[1],
         ". Use numbers, logicals or factors.", call. = FALSE)
  }
  level_sets <- lapply(unname(columns[kinds %in% c("f", "F")]), function(column) {
    list(texts = as.list(make.unique(printable(levels(column)))), ordered = is.ordered(column))
  })
  distinct <- unique(level_sets)
  list(
    rows = rows,
    kinds = paste(kinds, collapse = ""),
    names = if (is_table(x)) as_sequence(printable(if (is.null(names(x))) seq_along(columns) else names(x))),
    doubles = as_bytes(columns[kinds == "d"]),
    integers = as_bytes(columns[kinds %in% c("i", "l", "F")]),
    # as.raw turns NA into 0, with a warning.
    bytes = as.raw(suppressWarnings(unlist(lapply(columns[kinds == "f"], as.raw), use.names = FALSE))),
    levels = distinct,
    level_sets = as.list(match(level_sets, distinct))
  )
}

rebuild <- function(message) {
  data <- message$data
  value <- switch(message$type,
    "NULL" = return(NULL),
    double = readBin(data, "double", length(data) / 8),
    integer = read_integers(data),
    logical = readBin(data, "logical", length(data) / 4),
    character = if (is.character(data)) data else vapply(data, function(text) c(text, NA_character_)[1], ""),
    list = lapply(data, rebuild),
    bytes = read_logical_columns(message)
  )
  attributes(value) <- lapply(message$attributes, rebuild)
  value
}

read_logical_columns <- function(message) {
  connection <- rawConnection(message$data)
  on.exit(close(connection))
  lapply(seq_len(message$columns), function(column) {
    c(NA, FALSE, TRUE)[as.integer(readBin(connection, "raw", message$rows)) + 1L]
  })
}
