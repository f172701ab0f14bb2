# Times one R expression on the X and y in a folder, for benchmarks/peers.py.
arguments <- commandArgs(TRUE)
folder <- arguments[1]
rows <- as.integer(arguments[2])
if (!requireNamespace(arguments[3], quietly = TRUE)) quit(status = 3)
library(arguments[3], character.only = TRUE)
call <- parse(text = arguments[4])[[1]]

read_columns <- function(name, type) {
  file <- file.path(folder, name)
  values <- readBin(file, "double", file.size(file) / 8)
  lapply(seq_len(length(values) / rows), function(column) {
    column <- values[(column - 1) * rows + seq_len(rows)]
    if (type == "factor") factor(as.integer(column)) else as.vector(column, type)
  })
}
X <- list2DF(read_columns("X", arguments[5]))
names(X) <- paste0("x", seq_along(X))
y <- read_columns("y", arguments[6])[[1]]

status <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) * 1024e-6
}
if (arguments[3] == "kendallcy") invisible(hScores(1:2))  # Starts Python.
invisible(gc())
try(suppressWarnings(cat("5", file = "/proc/self/clear_refs")), silent = TRUE)
before <- status("VmRSS")
times <- numeric()
while (sum(times) < 1 || (length(times) < 3 && sum(times) < 20)) {
  start <- Sys.time()
  result <- eval(call)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  if (length(times) == 1) peak <- status("VmHWM") - before
}
writeBin(c(median(times), peak, as.numeric(unlist(result))), file.path(folder, "result"))
