# Writes the CSV files beside it: two small problems, and glmnet's solutions over a grid of options.
#
#     cd tests/glmnet && Rscript make_reference.R
#
# The stored values are from glmnet 4.1-6.

suppressPackageStartupMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)
set.seed(1)

save <- function(table, problem, part) {
  write.csv(table, paste0(problem, "_", part, ".csv"), row.names = FALSE, quote = FALSE)
}

make <- function(problem, n, p) {
  x <- round((matrix(rnorm(n * p), n) + 0.7 * rnorm(n) + 0.5) %*% diag(runif(p, 0.5, 3)), 2)
  rows <- data.frame(
    y = round(drop(x[, 1:4] %*% c(1.5, -1, 0.8, -0.5)) + 2 + rnorm(n), 2),
    weight = c(0, round(runif(n - 1, 0.3, 3), 2)),
    offset = round(rnorm(n), 2)
  )
  columns <- data.frame(
    factor = c(2, 0.5, 0, 1, Inf, round(runif(p - 5, 0.5, 2), 2)),
    lower = rep_len(c(-Inf, -0.4, 0), p),
    upper = rep_len(c(0.9, Inf, Inf, 0), p)
  )
  grid <- expand.grid(
    alpha = c(1, 0.4), standardize = 0:1, intercept = 0:1,
    weights = 0:1, offset = 0:1, factors = 0:1, bounds = 0:1
  )

  solve <- function(case) {
    arguments <- list(
      x, rows$y,
      alpha = case$alpha, standardize = case$standardize == 1, intercept = case$intercept == 1,
      thresh = 1e-14, maxit = 1e7
    )
    if (case$weights) arguments$weights <- rows$weight
    if (case$offset) arguments$offset <- rows$offset
    if (case$factors) arguments$penalty.factor <- columns$factor
    if (case$bounds) arguments[c("lower.limits", "upper.limits")] <- columns[c("lower", "upper")]
    first <- do.call(glmnet, c(arguments, nlambda = 5))$lambda[1]
    fit <- do.call(glmnet, c(arguments, list(lambda = signif(first * c(0.3, 0.02), 2))))
    values <- cbind(first, lambda = fit$lambda, explained = fit$dev.ratio, b0 = fit$a0)
    coefficients <- unname(t(as.matrix(fit$beta)))
    data.frame(case, signif(values, 8), b = signif(coefficients, 8), row.names = NULL)
  }

  save(data.frame(rows, x = x), problem, "rows")
  save(columns, problem, "columns")
  save(do.call(rbind, lapply(split(grid, seq_len(nrow(grid))), solve)), problem, "solutions")
}

make("tall", 30, 7)
make("wide", 12, 16)
