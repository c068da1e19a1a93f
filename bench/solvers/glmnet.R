# The glmnet worker: the protocol of `serve.py` and the files of `harness/exchange.py`, timed inside R.

suppressMessages(library(glmnet))
source("bench/solvers/harness.R")
glmnet.control(fdev = 0, devmax = 1) # never end a path early

# Calls glmnet or cv.glmnet with no limit on its iterations. Version 5 takes that in a list.
converge <- function(fit, thresh, ...) {
  if ("control" %in% names(formals(glmnet))) {
    return(fit(..., control = list(thresh = thresh, maxit = 1e9)))
  }
  fit(..., thresh = thresh, maxit = 1e9)
}

# See `interface.py` for the folds, and for the form of the answer.
cross_validator <- function(data, request) {
  no_coefficients <- sparseMatrix(integer(), integer(), x = double(), dims = c(1, 1))
  function() {
    result <- converge(cv.glmnet, request$tol, data$X, data$y,
      lambda = request$lambdas, foldid = rep_len(1:10, length(data$y)), standardize = FALSE,
      type.gaussian = sub(", cv$", "", request$method)
    )
    list(beta = no_coefficients, a0 = result$cvm)
  }
}

# The call to time. glmnet divides its L2 term by the spread of y, which `stretch` undoes.
solver <- function(data, request) {
  if (endsWith(request$method, ", cv")) {
    return(cross_validator(data, request))
  }
  thresh <- if (is.na(request$tol)) formals(glmnet)$thresh else request$tol
  if (request$family != "gaussian") {
    return(function() {
      converge(glmnet, thresh, data$X, data$y, request$family,
        lambda = request$lambdas, alpha = request$l1_ratio, standardize = request$raw
      )
    })
  }
  spread <- sqrt(mean((data$y - request$raw * mean(data$y))^2))
  stretch <- request$l1_ratio + (1 - request$l1_ratio) * spread
  function() {
    converge(glmnet, thresh, data$X, data$y,
      lambda = request$lambdas * stretch, alpha = request$l1_ratio / stretch,
      intercept = request$raw, standardize = request$raw, type.gaussian = request$method
    )
  }
}

parse_request <- function(line) {
  fields <- strsplit(line, "\t")[[1]]
  numbers <- suppressWarnings(as.double(fields[-(1:3)]))
  list(
    folder = fields[1], family = fields[2], method = fields[3], tol = numbers[1],
    l1_ratio = numbers[2], raw = numbers[3] == 1, repeats = numbers[4], budget = numbers[5],
    lambdas = numbers[-(1:5)]
  )
}

reply <- function(...) {
  cat(sprintf(...), "\n", sep = "")
  flush(stdout())
}

# Load glmnet's code and fill R's method caches, which every child would otherwise do again.
warm_up <- function(data, request) {
  X <- matrix(rnorm(600), 30)
  if (!is.matrix(data$X)) X <- as(X, "CsparseMatrix")
  y <- switch(request$family,
    gaussian = rnorm(30),
    cox = cbind(time = 1:30, status = 1),
    rep_len(0:1, 30)
  )
  if (request$family != "gaussian") request$lambdas <- c(0.1, 0.05) # so few rows would separate
  for (i in 1:2) fit <- solver(list(X = X, y = y), request)()
  write_solutions(tempdir(), fit)
}

reply('{"version": "%s (R %s)"}', packageVersion("glmnet"), getRversion())
input <- file("stdin", "r")
folder <- ""
while (length(line <- readLines(input, 1))) {
  request <- parse_request(line)
  if (request$folder != folder) {
    folder <- request$folder
    data <- read_data(folder)
    gc()
  }
  warm_up(data, request)
  child <- parallel::mcparallel({
    # A collection would copy the parent's heap, and spend the child's time limit on that.
    run <- best_time(solver(data, request), request$repeats, request$budget, collect = FALSE)
    write_solutions(folder, run$fit)
    run$seconds
  })
  reply('{"pid": %d}', child$pid)
  seconds <- suppressWarnings(parallel::mccollect(child))[[1]]
  if (is.numeric(seconds)) reply('{"seconds": %.9f}', seconds) else reply("{}")
  if (is.character(seconds)) message(seconds)
}
