# A table crosses as one raw vector, which src/tables.c describes. Results come back as raw vectors too.

read_integers <- function(bytes) readBin(bytes, "integer", length(bytes) / 4)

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
  are_times <- are_lazy <- logical(length(tables))
  columns <- states <- layouts <- vector("list", length(tables))
  for (i in seq_along(tables)) {
    x <- tables[[i]]
    are_times[i] <- inherits(x, "Surv")
    are_lazy[i] <- is_lazy(x)
    if (are_times[i] || are_lazy[i]) x <- tables[[i]] <- if (are_lazy[i]) current(x) else times_and_events(x)
    columns[[i]] <- columns_of(x)
    if (!takes_ranks) next
    states[[i]] <- pair_states(columns[[i]])
    first <- match(TRUE, lengths(states[[i]]) > 0)
    if (!is.na(first)) layouts[[i]] <- layout_of(states[[i]][[first]])
  }
  has_ranks <- lengths(layouts) > 0
  # Handles remember which rows their batches have, and those must match. Factors are only pairs.
  are_handles <- any(are_times) || all(are_lazy | !has_ranks)
  for (i in seq_along(tables)) {
    x <- tables[[i]]
    layout <- if (has_ranks[i]) layouts[[if (are_handles) i else which.max(has_ranks)]]
    batch <- if (has_ranks[i]) (if (are_handles) layout[[3]] else stored_batches(layout))
    rows <- if (length(columns[[i]])) length(columns[[i]][[1]]) else .row_names_info(x, 2L)
    labels <- if (is_table(x)) as.character(if (is.null(names(x))) seq_along(columns[[i]]) else names(x))
    table <- .Call(C_describe_table, columns[[i]], states[[i]], layout, as.integer(batch), labels, rows,
                   is_table(x) + 2L * are_times[i])
    if (!is.raw(table)) {
      stop(refusal(i, table), ": ", if (is_table(x)) sprintf("column '%s'", labels[table]) else "it",
           " is of class ", class(columns[[i]][[table]])[1], ". Use numbers, logicals or factors.", call. = FALSE)
    }
    tables[[i]] <- table
  }
  tables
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
  if (length(message$attributes)) attributes(value) <- lapply(message$attributes, rebuild)
  value
}

read_logical_columns <- function(message) {
  connection <- rawConnection(message$data)
  on.exit(close(connection))
  lapply(seq_len(message$columns), function(column) {
    c(NA, FALSE, TRUE)[as.integer(readBin(connection, "raw", message$rows)) + 1L]
  })
}
