# Writes table_objectives.csv: the objective that glmnet reaches at a tight threshold on the full
# 0/1 matrices of two public tables. It is computed here from the coefficients, as pcd defines it.
#
#     cd tests/glmnet && PCD_DATA=<the directory of the tables> Rscript make_table_objectives.R
#
# The stored values are from glmnet 4.1-6.

suppressPackageStartupMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, mxit = 1000)

read_table <- function(name) read.csv(file.path(Sys.getenv("PCD_DATA"), paste0(name, ".csv.gz")))

expand <- function(table, numbers, categories) {
  indicators <- lapply(table[categories], function(column) t(fac2sparse(column)))
  do.call(cbind, c(indicators, list(as.matrix(table[numbers]))))
}

# Half the total deviance. Classes are numbered from 0.
deviances <- list(
  gaussian = function(y, eta) sum((y - eta)^2) / 2,
  binomial = function(y, eta) -sum(plogis(ifelse(y == 1, eta, -eta), log.p = TRUE)),
  poisson = function(y, eta) sum(dpois(y, y, log = TRUE) - dpois(y, exp(eta), log = TRUE)),
  multinomial = function(y, eta) sum(log(rowSums(exp(eta)))) - sum(eta[cbind(seq_along(y), y + 1)])
)

solve_at <- function(name, x, y, family, grid, offset = NULL) {
  fit <- glmnet(x, y, family, offset = offset, lambda = grid, thresh = 1e-13, maxit = 1e7)
  stopifnot(length(fit$lambda) == length(grid))
  links <- predict(fit, x, newoffset = offset)
  sd <- sqrt(colMeans(x^2) - colMeans(x)^2)
  norms <- Reduce(`+`, lapply(c(fit$beta), function(beta) colSums(abs(beta) * sd)))
  losses <- apply(links, length(dim(links)), function(eta) deviances[[family]](y, eta))
  message(name, ", ", family, ": done after ", round(proc.time()[[1]]), " s")
  data.frame(name, family, lam = grid, objective = signif(losses / nrow(x) + grid * norms, 12))
}

cars <- read_table("car_claims")
policies <- expand(cars, "veh_value", c("veh_body", "veh_age", "gender", "area", "agecat"))
flown <- subset(read_table("flights"), !is.na(arr_delay))
trips <- expand(
  flown, c("distance", "air_time", "dep_delay"),
  c("month", "day", "hour", "carrier", "tailnum", "origin", "dest")
)
rare <- c(3e-3, 1e-3, 1e-4)
objectives <- rbind(
  solve_at("car_claims", policies, cars$claimcst0, "gaussian", c(10, 3, 0.3)),
  solve_at("car_claims", policies, cars$clm, "binomial", rare),
  solve_at("car_claims", policies, cars$numclaims, "poisson", rare, log(cars$exposure)),
  solve_at("car_claims", policies, pmin(cars$numclaims, 2), "multinomial", rare),
  solve_at("flights", trips, flown$arr_delay, "gaussian", c(4, 0.4, 0.08)),
  solve_at("flights", trips, 1 * (flown$arr_delay > 15), "binomial", c(0.03, 0.005, 0.0015))
)
write.csv(objectives, "table_objectives.csv", row.names = FALSE, quote = FALSE)
