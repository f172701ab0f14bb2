# Random choices take their seed from R, so that set.seed governs them.
draw_seed <- function() sample.int(.Machine$integer.max, 1)

# As data.frame names them, which for a column without a name is by its first values.
mended_names <- function(labels, columns) {
  if (!is.null(labels) && all(nzchar(labels))) return(make.names(labels, unique = TRUE))
  starts <- lapply(columns, function(column) column[seq_len(min(100, length(column)))])
  names(data.frame(structure(starts, names = labels)))
}

transformed_names <- function(x, columns, mends, splits) {
  original <- columns_of(x)
  is_nominal <- function(column) !is.ordered(column) && nlevels(column) > 2
  is_split <- if (splits) vapply(original, is_nominal, NA) else logical(length(original))
  if (!is_table(x)) return(if (is_split) levels(x))
  widths <- rep(1L, length(original))
  widths[is_split] <- vapply(original[is_split], nlevels, 0L)
  labels <- if (mends) mended_names(names(x), columns[cumsum(widths)]) else names(x)
  if (!any(is_split)) return(labels)
  suffixes <- Map(function(column, split) if (split) paste0("=", levels(column)) else "", original, is_split)
  paste0(rep(labels, widths), unlist(suffixes, use.names = FALSE))
}

kTransform <- function(x, lazy = FALSE, batch = NULL, ties = "keep", nominal = "raise") {
  lazy <- isTRUE(lazy)
  if (is_lazy(x)) stop("x is already Kendall-transformed. Pass the original values.", call. = FALSE)
  tables <- c(list(x = x), if (!is.null(batch)) list(batch = factor(batch)))
  tables <- pack_tables(tables, function(...) "Unsupported input", takes_ranks = FALSE)
  options <- list(nominal = nominal)
  options$ties <- if (is.null(names(ties))) ties else structure(as.list(ties), names = printable(names(ties)))
  if ("jitter" %in% ties) options$rng <- draw_seed()
  columns <- pair_factors(call_python("kTransform", tables, options), lazy)
  if (!lazy && length(columns[[1]]) > .Machine$integer.max) {
    stop("Too large: there are more pairs than a data frame can have rows. Pass lazy = TRUE.", call. = FALSE)
  }
  names(columns) <- transformed_names(x, columns, !lazy, nominal == "indicators")
  if (!is_table(x) && length(columns) == 1) return(columns[[1]])
  if (lazy) new_handle(columns) else as_frame(columns)
}

kInverse <- function(x) {
  # Only a handle knows where its rows were before they were put in batches.
  is_whole <- is_lazy(x) || length(layout_of(pair_states(list(x))[[1]])[[1]]) == 2
  call_python("kInverse", pack_tables(list(x = x), function(...) "Invalid input", is_whole))
}

joinf <- function(...) {
  table <- data.frame(...)
  if (!length(table)) stop("Cannot select from a data.frame without columns: joinf needs one.", call. = FALSE)
  if (!nrow(table)) stop("X has no rows: joinf needs at least one.", call. = FALSE)
  codes <- call_python("joinf", pack_tables(list(x = table), function(table, column) sprintf("Wrong X[,%d] type", column)))
  structure(codes, levels = paste0("l", seq_len(max(codes))), class = "factor")
}

tspTransform <- function(x, sep = "__", sample, check.names = FALSE) {
  options <- list()
  if (!missing(sample)) options <- c(options, sample = as_count(sample), rng = draw_seed())
  tables <- pack_tables(list(x = x), function(...) "Incomparable types", takes_ranks = FALSE)
  result <- call_python("tspTransform", tables, options)
  places <- attr(result, "places")
  result <- as_frame(structure(result, places = NULL, names = sprintf("T%.0f", places + 1)), count_rows(x))
  if (!is.null(sep)) {
    second <- (1 + sqrt(1 + 8 * places)) %/% 2
    labels <- if (is.null(names(x))) seq_along(x) else names(x)
    names(result) <- paste0(labels[places - second * (second - 1) / 2 + 1], sep, labels[second + 1])
  }
  if (as_flag(check.names)) names(result) <- make.names(names(result), unique = TRUE)
  result
}
