# The handle that kTransform(lazy = TRUE) returns: a factor or a data frame, with a class in front.
# Where there are more pairs than a data frame can have rows, it is a list of such factors, and
# whatever needs the rows is refused.

is_lazy <- function(x) inherits(x, "kendall_lazy")
is_table <- function(x) is.data.frame(x) || (is_lazy(x) && is.list(x))

# Marks or unmarks the columns that hold only their ranks. Setting their class in R would copy them.
marked <- function(columns, is_handle) {
  states <- pair_states(columns)
  has_state <- lengths(states) > 0
  columns[has_state] <- pair_factors(states[has_state], is_handle)
  columns[!has_state] <- lapply(columns[!has_state], function(column) {
    if (is_lazy(column)) oldClass(column) <- setdiff(oldClass(column), "kendall_lazy")
    column
  })
  columns
}

new_handle <- function(columns, rows = if (length(columns)) length(columns[[1]]) else 0L) {
  columns <- marked(columns, TRUE)
  if (rows > .Machine$integer.max) return(structure(columns, class = c("kendall_lazy", "kendall_long")))
  structure(columns, class = c("kendall_lazy", "data.frame"), row.names = .set_row_names(rows))
}

# Format 1 was a list that held a pickle.
current <- function(x) {
  fields <- if (is_lazy(x) && is.list(x) && length(unclass(x)) == 1) .subset2(x, 1)
  if (!is.list(fields) || is.null(fields$stored)) return(x)
  if (is.null(fields$cache$handle)) {
    columns <- pair_factors(call_python("restore", list(), list(stored = fields$stored)), TRUE)
    names(columns) <- fields$columns
    fields$cache$handle <- if (is.null(fields$columns)) columns[[1]] else new_handle(columns)
  }
  fields$cache$handle
}

columns_of <- function(x) {
  x <- current(x)
  if (!is_table(x)) return(list(x))
  .subset(x, seq_along(unclass(x)))
}

count_rows <- function(x) {
  columns <- columns_of(x)
  if (length(columns)) length(columns[[1]]) else .row_names_info(x, 2L)
}

# The ordinary factor or data frame.
plain <- function(x) {
  if (!is_lazy(x)) return(x)
  x <- current(x)
  if (count_rows(x) > .Machine$integer.max) {
    stop("This lazy value has more pairs than a data frame can have rows. Only its columns can ",
         "be chosen, bound and scored.", call. = FALSE)
  }
  columns <- marked(columns_of(x), FALSE)
  if (is_table(x)) as_frame(columns, count_rows(x)) else columns[[1]]
}

take_columns <- function(x, index, drop) {
  if (!is_table(x)) stop("A lazy vector has no columns to choose from.", call. = FALSE)
  columns <- columns_of(x)
  positions <- structure(seq_along(columns), names = names(columns))[index]
  if (anyNA(positions)) stop("undefined columns selected", call. = FALSE)
  if (drop && length(positions) == 1) columns[[positions]] else new_handle(columns[positions], count_rows(x))
}

# Changes whole columns through `edit`, if the new ones need no recycling; else does as a data frame.
edit_columns <- function(x, value, edit, otherwise) {
  x <- current(x)
  fits <- function(column) is.null(column) || (is.factor(column) && length(column) == count_rows(x))
  if (!is_table(x) || !all(vapply(columns_of(value), fits, NA))) return(otherwise(plain(x), plain(value)))
  columns <- edit(columns_of(x), current(value))
  if (any(lengths(columns) == 0)) stop("new columns would leave holes after existing columns", call. = FALSE)
  new_handle(columns, count_rows(x))
}

`[.kendall_lazy` <- function(x, i, j, drop = TRUE) {
  x <- current(x)
  is_one_index <- nargs() - (!missing(drop)) == 2
  if (missing(i) && missing(j)) return(x)
  if (!is_table(x)) return(if (missing(drop)) plain(x)[i] else plain(x)[i, drop = drop])
  if (is_one_index) return(if (is.matrix(i)) plain(x)[i] else take_columns(x, i, drop = FALSE))
  if (missing(i)) return(take_columns(x, j, drop))
  if (missing(j)) j <- seq_along(x)
  if (missing(drop)) plain(x)[i, j] else plain(x)[i, j, drop = drop]
}

`[[.kendall_lazy` <- function(x, i, ...) {
  x <- current(x)
  if (is_table(x) && length(i) == 1 && nargs() - sum(nzchar(names(match.call(expand.dots = FALSE)$...))) == 2) {
    return(take_columns(x, i, drop = TRUE))
  }
  plain(x)[[i, ...]]
}

`$.kendall_lazy` <- function(x, name) take_columns(current(x), name, drop = TRUE)

`$<-.kendall_lazy` <- function(x, name, value) `[[<-`(x, name, value = value)

`[[<-.kendall_lazy` <- function(x, i, ..., value) {
  if (...length() || is_table(value)) return(`[[<-`(plain(x), i, ..., value = plain(value)))
  assign <- function(target, value) `[[<-`(target, i, value = value)
  edit_columns(x, value, assign, assign)
}

`[<-.kendall_lazy` <- function(x, i, j, value) {
  is_one_index <- nargs() == 3
  if (is.null(value) && is_one_index != missing(i) && (is_one_index || !missing(j))) {
    index <- if (is_one_index) i else j
    remove <- function(target, value) `[<-`(target, index, value = NULL)
    return(edit_columns(x, NULL, remove, remove))
  }
  x <- plain(x)
  if (is_one_index) x[i] <- plain(value) else x[i, j] <- plain(value)
  x
}

`names<-.kendall_lazy` <- function(x, value) {
  x <- current(x)
  if (is_table(x)) return(new_handle(`names<-`(columns_of(x), value), count_rows(x)))
  if (is.null(value)) x else `names<-`(plain(x), value)
}

`dimnames<-.kendall_lazy` <- function(x, value) {
  keeps_rows <- is.null(value[[1]]) || identical(value[[1]], dimnames(x)[[1]])
  if (keeps_rows) `names<-`(x, value[[2]]) else `dimnames<-`(plain(x), value)
}

length.kendall_lazy <- function(x) if (is.list(x)) length(unclass(current(x))) else NextMethod()
names.kendall_lazy <- function(x) attr(current(x), "names")
dim.kendall_lazy <- function(x) if (is_table(current(x))) c(count_rows(x), length(x))
as.list.kendall_lazy <- function(x, ...) if (is_table(current(x))) columns_of(x) else as.list(plain(x))

dimnames.kendall_lazy <- function(x) {
  if (!is_table(current(x))) return(NULL)
  list(if (count_rows(x) <= .Machine$integer.max) as.character(seq_len(count_rows(x))), names(x))
}

as.data.frame.kendall_lazy <- function(x, row.names = NULL, optional = FALSE, ...) {
  written <- plain(x)
  if (is.data.frame(written)) written else as_frame(structure(list(written), names = if (!optional) "x"))
}

rbind.kendall_lazy <- function(..., deparse.level = 1) {
  parts <- lapply(Filter(Negate(is.null), list(...)), current)
  if (!all(vapply(parts, is_lazy, NA))) stop("Lazy values stack only with lazy values.", call. = FALSE)
  labels <- names(parts[[1]])
  tables <- lapply(parts, function(part) {
    if (!setequal(names(part), labels)) stop("names do not match previous names", call. = FALSE)
    pack_tables(list(if (identical(names(part), labels)) part else part[labels]), function(...) "Invalid input")[[1]]
  })
  columns <- pair_factors(call_python("concat", structure(tables, names = seq_along(tables))), TRUE)
  if (is_table(parts[[1]])) new_handle(structure(columns, names = labels)) else columns[[1]]
}

cbind.kendall_lazy <- function(..., deparse.level = 1) {
  parts <- lapply(list(...), current)
  given <- if (is.null(names(parts))) character(length(parts)) else names(parts)
  are_tables <- vapply(parts, is_table, NA)
  is_simple <- all(are_tables != nzchar(given)) && length(unique(vapply(parts, count_rows, 0))) == 1
  if (!any(are_tables) || !is_simple || !all(are_tables | vapply(parts, is.factor, NA))) {
    return(do.call(cbind, lapply(parts, plain)))
  }
  new_handle(do.call(c, lapply(parts, columns_of)))
}

print.kendall_lazy <- function(x, ...) {
  columns <- if (is_table(current(x))) paste(" of", length(x), "columns")
  pairs <- format(count_rows(x), big.mark = ",", scientific = FALSE)
  cat("A lazy Kendall transformation: ", pairs, " pairs", columns, "\n", sep = "")
  invisible(x)
}

# Generics that would otherwise take a long handle for a short list, or keep its class on other values.
as_plain_value <- function(generic) function(x, ...) generic(plain(x), ...)
anyDuplicated.kendall_lazy <- as_plain_value(anyDuplicated)
as.character.kendall_lazy <- as_plain_value(as.character)
as.matrix.kendall_lazy <- as_plain_value(as.matrix)
droplevels.kendall_lazy <- as_plain_value(droplevels)
duplicated.kendall_lazy <- as_plain_value(duplicated)
format.kendall_lazy <- as_plain_value(format)
rep.kendall_lazy <- as_plain_value(rep)
split.kendall_lazy <- as_plain_value(split)
subset.kendall_lazy <- function(x, ...) eval.parent(`[[<-`(`[[<-`(match.call(), 1, subset), "x", plain(x)))
unique.kendall_lazy <- as_plain_value(unique)
anyNA.kendall_lazy <- function(x, recursive = FALSE) anyNA(plain(x), recursive)
is.na.kendall_lazy <- function(x) is.na(plain(x))
row.names.kendall_lazy <- function(x) row.names(plain(x))
t.kendall_lazy <- function(x) t(plain(x))
xtfrm.kendall_lazy <- function(x) xtfrm(plain(x))
summary.kendall_lazy <- function(object, ...) summary(plain(object), ...)
na.omit.kendall_lazy <- function(object, ...) stats::na.omit(plain(object), ...)
`levels<-.kendall_lazy` <- function(x, value) `levels<-`(plain(x), value)
levels.kendall_lazy <- function(x) attr(current(x), "levels")
Ops.kendall_long <- function(e1, e2) plain(if (is_lazy(e1)) e1 else e2)
