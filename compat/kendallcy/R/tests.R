# Tests of significance. Unlike praznik's functions, these and FRS take the original values.

# A matrix becomes a data frame, and text becomes a factor.
as_original <- function(x) {
  if (is_lazy(x) || inherits(x, "Surv")) return(x)
  if (is.matrix(x)) x <- as.data.frame(x)
  if (!is.data.frame(x)) return(if (is.character(x)) factor(x) else x)
  are_text <- vapply(x, is.character, NA)
  if (any(are_text)) x[are_text] <- lapply(x[are_text], factor)
  x
}

pack_originals <- function(tables) {
  tables <- lapply(Filter(Negate(is.null), tables), as_original)
  if (length(tables)) pack_tables(tables, function(table, column) paste("Wrong", names(tables)[table], "type"))
}

test <- function(name, tables, threads, ...) {
  result <- call_python(name, pack_originals(tables), list(threads = as_count(threads), ...))
  if (!is.data.frame(as_original(tables$X)) && nrow(result) == 1) result$feature <- "X"
  if (is.null(result$class)) row.names(result) <- make.unique(result$feature)
  result
}

as_label <- function(x) if (is.factor(x)) as.character(x) else x

rank_test <- function(X, y, covariates = NULL, batch = NULL, groups = NULL, over = NULL, reference = NULL,
                      target = "auto", drop_incomplete = FALSE, nan_policy = "omit", threads = 0) {
  tables <- list(X = X, y = y, covariates = covariates, batch = batch, groups = groups, over = over)
  test("rank_test", tables, threads, reference = as_label(reference), target = target,
       drop_incomplete = drop_incomplete, nan_policy = nan_policy)
}

meta_analysis <- function(X, y, cohort, covariates = NULL, batch = NULL, groups = NULL, model = "random",
                          reference = NULL, target = "auto", drop_incomplete = FALSE, nan_policy = "omit",
                          threads = 0) {
  tables <- list(X = X, y = y, cohort = cohort, covariates = covariates, batch = batch, groups = groups)
  test("meta_analysis", tables, threads, model = model, reference = as_label(reference), target = target,
       drop_incomplete = drop_incomplete, nan_policy = nan_policy)
}

stability <- function(X, y, method = "JMI", k = 20, subsamples = 100, false_selections = 1, batch = NULL,
                      groups = NULL, covariates = NULL, include = NULL, kendall = TRUE, target = "auto",
                      nan_policy = "discount", threads = 0) {
  X <- as_original(X)
  test("stability", list(X = X, y = y, batch = batch, groups = groups, covariates = covariates), threads,
       method = method, k = k, subsamples = subsamples, false_selections = false_selections, rng = draw_seed(),
       include = positions_of(include, X), kendall = kendall, target = target, nan_policy = nan_policy)
}

tau_test <- function(X, y, covariates = NULL, batch = NULL, groups = NULL, target = "auto",
                     nan_policy = "omit", nominal = "raise", threads = 0) {
  tables <- list(X = X, y = y, covariates = covariates, batch = batch, groups = groups)
  test("tau_test", tables, threads, target = target, nan_policy = nan_policy, nominal = nominal)
}

mi_test <- function(X, y, permutations = 9999, batch = NULL, groups = NULL, target = "auto",
                    nan_policy = "omit", nominal = "raise", threads = 0) {
  test("mi_test", list(X = X, y = y, batch = batch, groups = groups), threads, target = target,
       permutations = permutations, rng = draw_seed(), nan_policy = nan_policy, nominal = nominal)
}

matched_batches <- function(covariates, y, batch = NULL, groups = NULL, size = NULL, target = "auto") {
  tables <- list(covariates = covariates, y = y, batch = batch, groups = groups)
  call_python("matched_batches", pack_originals(tables), list(size = size, target = target))
}
