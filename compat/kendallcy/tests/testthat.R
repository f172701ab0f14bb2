library(testthat)
library(kendallcy)

if (kendallcy:::has_bridge()) test_check("kendallcy") else message("Skipped: no Python has kendall_cy.")
