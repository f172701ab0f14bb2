# Factors that hold only ranks, and handles, beside the ordinary data that they stand for.

ordinary <- function(x) {
  if (is.data.frame(x)) return(replace(x, TRUE, lapply(x, ordinary)))
  structure(x[seq_along(x)], levels = levels(x))
}
y <- function() kTransform(mtcars$mpg)

test_that("untouched factors are never written out, however their frame is arranged", {
  set.seed(1)
  X <- as.data.frame(matrix(rnorm(3000 * 20), 3000))  # 720 MB of pairs.
  hScores(1:2)  # Starts Python.
  before <- sum(gc(reset = TRUE)[, 6])
  pairs <- kTransform(X)
  pairs$V2 <- NULL
  names(pairs)[1] <- "first"
  picked <- JMI(cbind(pairs[19:10], pairs[1:9]), kTransform(X$V1), 2)
  expect_equal(picked$selection[1], c(first = 11L))
  expect_lt(sum(gc()[, 6]) - before, 100)
})

test_that("a column that R code changes scores as ordinary data", {
  changes <- list(
    function(d) { d$wt[1:300] <- "="; d },
    function(d) { levels(d$hp) <- c("a", "a", "b"); d },
    function(d) d[seq(1, 992, 2), ],
    function(d) d[992:1, ]
  )
  for (change in changes) {
    pairs <- kTransform(mtcars)
    got <- change(pairs)
    want <- change(ordinary(kTransform(mtcars)))
    expect_identical(miScores(got[-1], got$mpg), miScores(want[-1], want$mpg))
    expect_identical(pairs, kTransform(mtcars))
  }
})

test_that("they survive garbage collection at every step, saving, and a PSOCK worker", {
  pairs <- kTransform(mtcars[1:5, 1:2])
  want <- ordinary(kTransform(mtcars[1:5, 1:2]))
  hScores(pairs)
  gctorture(TRUE)
  copy <- unserialize(serialize(pairs, NULL))
  cell <- copy$mpg[7]
  pairs$cyl[1] <- pairs$cyl[1]
  made <- kTransform(mtcars$mpg[1:5])
  gctorture(FALSE)
  expect_identical(list(copy, pairs, made, cell), list(want, want, want$mpg, want$mpg[7]))

  file <- tempfile()
  saveRDS(kTransform(mtcars), file)
  expect_identical(JMI(readRDS(file)[-1], y()), JMI(kTransform(mtcars[-1]), y()))
  cluster <- parallel::makePSOCKcluster(1, master = "127.0.0.1")
  on.exit(parallel::stopCluster(cluster))
  expect_identical(parallel::clusterCall(cluster, table, y())[[1]][["<"]], table(ordinary(y()))[["<"]])
})

test_that("forks straight after threaded calls all finish", {
  skip_on_os("windows")
  set.seed(1)
  X <- kTransform(as.data.frame(matrix(rnorm(120 * 150), 120)))
  forks <- as.integer(Sys.getenv("KENDALL_CY_FORKS", "30"))
  finished <- vapply(seq_len(forks), function(i) {
    want <- JMI(X, X[[1]], 8)
    child <- parallel::mcparallel(JMI(X, X[[1]], 8))
    identical(parallel::mccollect(child, wait = FALSE, timeout = 60)[[1]], want)
  }, NA)
  expect_equal(sum(finished), forks)
})

test_that("a handle does as a data frame would, or refuses", {
  uses <- list(
    function(d) { d$mpg <- NULL; JMI(d, y()) },
    function(d) { d[["more"]] <- y(); miScores(d, y()) },
    function(d) { names(d)[2] <- "b"; hScores(d) },
    function(d) hScores(cbind(d[1:2], d[3])),
    function(d) hScores(d[1:50, ]),
    function(d) hScores(d[1:5, 2:3, drop = FALSE]),
    function(d) hScores(d[, -1]),
    function(d) hScores(rev(d)),
    function(d) hScores(subset(d, select = -mpg)),
    function(d) c(table(d$cyl)),
    function(d) sapply(d, nlevels),
    function(d) with(d, sum(mpg == wt)),
    function(d) length(d$mpg),
    function(d) nrow(unique(d)),
    function(d) nrow(head(d)),
    function(d) dim(is.na(d)),
    function(d) dim(as.matrix(d)),
    function(d) as.integer(d$mpg),
    function(d) length(unlist(d)),
    length, ncol, nrow, colnames, lengths, anyNA, summary, complete.cases
  )
  answers <- lapply(uses, function(use) tryCatch(use(kTransform(mtcars, lazy = TRUE)), error = identity))
  refused <- vapply(answers, inherits, NA, "error")
  expect_equal(answers[!refused], lapply(uses[!refused], function(use) use(kTransform(mtcars))))
  expect_false(any(refused[1:7]))
})

test_that("handles that the first release saved open whole", {
  skip_if_not_installed("jsonlite")
  file <- tempfile()
  writeBin(jsonlite::base64_dec(paste(readLines("stored/format-1.rds.base64"), collapse = "")), file)
  stored <- readRDS(file)
  want <- kTransform(mtcars[1:6, c(1, 2, 6)], lazy = TRUE, batch = c(1, 2, 1, 2, 2, 1))
  expect_identical(as.data.frame(stored$frame), as.data.frame(want))
  expect_identical(miScores(stored$frame, stored$vector), miScores(want, want$wt))
})

test_that("a call leaves the random state alone, and names come back as they were", {
  set.seed(1)
  before <- .Random.seed
  X <- setNames(mtcars[1:3], c("a b", "a b", "gr\u00f6\u00dfe"))
  expect_identical(names(miScores(X, mtcars$wt)), names(X))
  expect_identical(names(kTransform(X))[1:2], c("a.b", "a.b.1"))
  expect_null(names(miScores(unname(X), mtcars$wt)))
  expect_identical(.Random.seed, before)
})

test_that("the Python of an active environment is found before the PATH's", {
  skip_on_os("windows")
  environment <- tempfile()
  dir.create(file.path(environment, "bin"), recursive = TRUE)
  python <- file.path(environment, "bin", "python3")
  before <- Sys.getenv("VIRTUAL_ENV")
  on.exit(Sys.setenv(VIRTUAL_ENV = before))
  Sys.setenv(VIRTUAL_ENV = environment)
  writeLines(c("#!/bin/sh", paste("exec", shQuote(reticulate::py_config()$python), '"$@"')), python)
  Sys.chmod(python)
  expect_identical(kendallcy:::find_python(), python)
  writeLines(c("#!/bin/sh", "exit 1"), python)
  expect_false(identical(kendallcy:::find_python(), python))
})
