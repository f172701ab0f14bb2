test_that("FRS takes original values or their pairs, and explains what a regression on ranks does", {
  picked <- FRS(mtcars[-1], mtcars$mpg, k = 3)
  expect_identical(FRS(kTransform(mtcars[-1]), kTransform(mtcars$mpg), k = 3), picked)
  expect_identical(FRS(as.matrix(mtcars[-1]), mtcars$mpg, k = 3), picked)
  rho <- cor(mtcars, method = "spearman")
  own <- names(picked$selection)
  ridge <- diag(0.02 + 8 * log(10) / 32, 3)
  expect_equal(sum(picked$score), drop(rho[1, own] %*% solve(rho[own, own] + ridge, rho[own, 1])))
  expect_named(FRS(iris[-5], as.character(iris$Species), 2, batch = rep(1:2, 75))$score, names(iris)[4:3], ignore.order = TRUE)
  expect_named(FRS(iris[-1], iris[[1]], 2, include = "Species")$score[1], "Species")
})

test_that("tau_test agrees with cor.test, and adjusts by matched batches", {
  got <- tau_test(quakes[1:3], quakes$mag)
  want <- cor.test(quakes$lat, quakes$mag, method = "kendall", exact = FALSE)
  expect_named(got, c("feature", "tau", "mi", "n", "p", "p_fwer", "q"))
  expect_equal(unlist(got["lat", c("tau", "p")]), c(tau = want$estimate[[1]], p = want$p.value))
  expect_equal(got$p_fwer, p.adjust(got$p, "holm"))
  covariates <- data.frame(stations = quakes$stations, side = ifelse(quakes$long > 180, "east", "west"))
  adjusted <- tau_test(quakes[1:3], quakes$mag, covariates)
  expect_identical(adjusted$tau, tau_test(quakes[1:3], quakes$mag, batch = matched_batches(covariates, quakes$mag))$tau)
  expect_identical(adjusted$p, rank_test(quakes[1:3], quakes$mag, covariates)$p)
  expect_error(tau_test(iris[-5], iris$Species), "Use mi_test")
})

test_that("rank_test gives the AUROC, and meta_analysis each cohort's", {
  gears <- factor(mtcars$am, labels = c("automatic", "manual"))
  got <- rank_test(data.frame(mpg = mtcars$mpg, one = 1), gears)
  wins <- wilcox.test(mtcars$mpg[mtcars$am == 1], mtcars$mpg[mtcars$am == 0], exact = FALSE)$statistic[[1]]
  expect_equal(got$concordance, c(wins / 13 / 19, NaN))
  expect_identical(got$higher, c("manual", NA))
  expect_identical(unique(rank_test(iris[1:2], iris$Species, reference = "setosa")$class), c("versicolor", "virginica"))
  pooled <- meta_analysis(iris[1:2], iris$Petal.Length, iris$Species)
  expect_equal(pooled[["concordance:setosa"]], rank_test(iris[1:50, 1:2], iris$Petal.Length[1:50])$concordance)
  weights <- rank_test(ChickWeight$weight, ChickWeight$Diet == 1, groups = ChickWeight$Chick, over = ChickWeight$Time)
  expect_identical(weights$n, 50L)
})

test_that("stability follows set.seed, and finds what made the target", {
  set.seed(1)
  X <- as.data.frame(matrix(rnorm(6000), 100))
  run <- function() { set.seed(2); stability(X, X$V3 - X$V9, "FRS", 4, 20, include = "V1") }
  expect_identical(run(), run())
  expect_identical(with(run(), feature[selected]), c("V1", "V3", "V9"))
  expect_equal(attr(run(), "threshold"), (1 + 9 / 59) / 2)
})

test_that("a call leaves its arguments as they were, whatever the collector does", {
  X <- data.frame(a = 1:12, b = c(NA, 2:12 / 3), c = factor(1:12 %% 3), d = 1:12 > 5)
  before <- serialize(X, NULL)
  want <- miScores(X, X$c, nan_policy = "omit")
  gctorture2(50)
  got <- miScores(X, X$c, nan_policy = "omit")
  gctorture(FALSE)
  expect_identical(got, want)
  expect_identical(serialize(X, NULL), before)
})

test_that("mi_test follows set.seed", {
  test <- function() { set.seed(1); mi_test(mtcars[c("qsec", "gear")], mtcars$mpg, 199) }
  expect_identical(test(), test())
  expect_equal(test()$mi, unname(miScores(kTransform(mtcars[c("qsec", "gear")]), kTransform(mtcars$mpg))))
})

test_that("a Surv object is a censored target", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  y <- survival::Surv(lung$time, lung$status)
  counts <- survival::concordance(y ~ age, lung)$count
  untied <- counts[["concordant"]] + counts[["discordant"]]
  want <- (counts[["concordant"]] - counts[["discordant"]]) / sqrt(untied * (untied + counts[["tied.x"]]))
  expect_equal(tau_test(lung["age"], y)$tau, want)
  X <- lung[c("age", "sex")]
  expect_equal(mi_test(X, y, 9)$mi, unname(miScores(kTransform(X), y)))
  batch <- rep(1:2, 114)
  expect_identical(FRS(kTransform(X, batch = batch), y, 2), FRS(X, y, 2, batch = batch))
  expect_error(tau_test(X, survival::Surv(lung$time * 0, lung$time, lung$status)), "right-censored")
})
