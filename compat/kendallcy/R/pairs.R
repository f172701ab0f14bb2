# Factors that hold only their ranks. src/pairs.c describes their state.

pair_levels <- c("<", ">", "=")

pair_states <- function(columns) .Call(C_pair_states, columns, pair_levels)

pair_factors <- function(states, is_handle) {
  .Call(C_pair_factors, states, pair_levels, c(if (is_handle) "kendall_lazy", "factor"))
}

layout_of <- function(state) state[[2]]
stored_batches <- function(layout) rep(seq_along(layout[[1]][-1]) - 1L, diff(layout[[1]]))

# From Python's message of ranks.
new_states <- function(message) {
  batch <- read_integers(message$batch)
  sizes <- tabulate(batch + 1L)
  layout <- list(c(0L, cumsum(sizes)), c(0, cumsum(sizes * (sizes - 1))), batch)
  attr(layout, "columns") <- length(message$drops_ties)
  .Call(C_new_states, message$ranks, layout, message$drops_ties)
}

as_frame <- function(columns, rows = length(columns[[1]])) {
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}
