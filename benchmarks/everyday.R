# Times calls in praznik and in kendallcy, turn about, on the table in a file.
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], stringsAsFactors = TRUE)
y <- table$y
X <- table[names(table) != "y"]
z <- X[[1]]
some <- X[seq_len(min(100, ncol(X)))]
k <- min(10, ncol(X))

# Each turn lasts a few milliseconds, which the clock can resolve.
seconds <- function(run, times) {
  start <- Sys.time()
  for (i in seq_len(times)) run()
  as.numeric(Sys.time() - start, units = "secs") / times
}
for (text in arguments[-1]) {
  runs <- lapply(c("praznik", "kendallcy"), function(package) {
    as.function(list(str2lang(text)), list2env(mget(getNamespaceExports(package), asNamespace(package)), parent = globalenv()))
  })
  stopifnot(isTRUE(all.equal(lengths(runs[[1]]()), lengths(runs[[2]]()))))
  each <- vapply(runs, seconds, 0, 1)
  times <- ceiling(0.004 / pmax(each, 1e-5))
  turns <- replicate(max(3, min(25, 1 %/% sum(each))), mapply(seconds, runs, times))
  cat(apply(turns, 1, median), "\n")
}
