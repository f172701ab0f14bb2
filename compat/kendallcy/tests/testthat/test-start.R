in_new_r <- function(code, folder = tempdir()) {
  old <- setwd(folder)
  on.exit(setwd(old))
  rscript <- file.path(R.home("bin"), "Rscript")
  paste(suppressWarnings(system2(rscript, c("-e", shQuote(code)), stdout = TRUE, stderr = TRUE)), collapse = " ")
}

test_that("an unbuilt checkout in the working folder does not hide the installed package", {
  dir.create(source <- file.path(tempfile(), "kendall_cy"), recursive = TRUE)
  writeLines("raise ImportError('unbuilt')", file.path(source, "__init__.py"))
  expect_match(in_new_r("kendallcy::hScores(1:2)", dirname(source)), "0.693")
})

test_that("pairs of ordinary size are stored as ordinary factors, and large ones as ranks", {
  is_plain <- function(x) !length(grepRaw("kendallcy", serialize(x, NULL), fixed = TRUE))
  expect_true(is_plain(kTransform(mtcars)))
  large <- kTransform(as.data.frame(matrix(seq_len(1000 * 51) %% 97, 1000)))
  expect_lt(length(serialize(large, NULL)), 2e6)
  expect_identical(hScores(unserialize(serialize(large, NULL))), hScores(large))
})

test_that("a matrix that hides behind its length is refused as a target", {
  y <- structure(cbind(mtcars$mpg, mtcars$am), class = "wide")
  registerS3method("length", "wide", nrow)
  expect_error(JMI(mtcars[-1], y), "Wrong Y type")
})


test_that("no call of praznik's imports pandas", {
  code <- "library(kendallcy); X <- iris[-5]; y <- iris$Species; K <- kTransform(X); k <- K[[1]]
    invisible(list(JMI(iris, y), minMaxCmiScores(X, y), cmiMatrix(X, y), triScores(X), MRMR(K, k), kInverse(k),
                   kInverse(factor(as.character(k))), kTransform(y == 'setosa'), joinf(X, y), tspTransform(X),
                   suppressWarnings(MIM(data.frame(id = factor(1:150)), y, 1))))
    cat(reticulate::py_eval('str(__import__(\\'sys\\').modules.get(\\'pandas\\'))'))"
  expect_identical(in_new_r(gsub("\n *", " ", sub("\n", ";", sub("\n    cat", "; cat", code)))), "None")
})
