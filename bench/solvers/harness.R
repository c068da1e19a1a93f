# The files of `harness/exchange.py` and the clock of `harness/timing.py`, for the R scripts.

read_array <- function(folder, name, type = "double", size = 8) {
  file <- file.path(folder, name)
  readBin(file, type, file.size(file) / size)
}

read_data <- function(folder) {
  header <- readLines(file.path(folder, "layout"))
  layout <- header[1]
  n <- as.integer(header[2])
  y <- drop(matrix(read_array(folder, "y"), nrow = n, byrow = TRUE))
  if (is.matrix(y)) colnames(y) <- c("time", "status")
  values <- read_array(folder, "values")
  if (layout != "CSC") {
    return(list(X = matrix(values, nrow = n, byrow = layout == "C"), y = y))
  }
  indices <- read_array(folder, "indices", "integer", 4)
  indptr <- read_array(folder, "indptr", "integer", 4)
  dims <- c(n, length(indptr) - 1)
  list(X = sparseMatrix(i = indices, p = indptr, x = values, dims = dims, index1 = FALSE), y = y)
}

write_solutions <- function(folder, fit) {
  entries <- as(if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta, "TsparseMatrix")
  if (is.null(fit$a0)) fit$a0 <- double(ncol(entries))
  writeBin(as.double(c(entries@j, entries@i, entries@x)), file.path(folder, "coef"))
  writeBin(as.double(fit$a0), file.path(folder, "intercept"))
}

# R reports CPU time in whole milliseconds, hence the margin.
best_time <- function(call, repeats, budget, collect = TRUE) {
  cpu_time <- function() sum(proc.time()[1:2])
  times <- c()
  repeat {
    cpu <- cpu_time()
    wall <- Sys.time()
    fit <- call()
    wall <- as.double(Sys.time()) - as.double(wall)
    times <- c(times, min(wall, cpu_time() - cpu + 0.002))
    if (length(times) >= repeats || sum(times) >= budget) {
      return(list(seconds = min(times), fit = fit))
    }
    if (collect) gc(full = FALSE) # off the clock
  }
}
