# glmnet as people run it: its own grid, standardising, tolerance and early stop.
# The arguments are the data's folder, the family, alpha, and the repeats and seconds to spend.

suppressMessages(library(glmnet))
source("bench/solvers/harness.R")

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
numbers <- as.double(arguments[3:5])
data <- read_data(folder)

small <- matrix(rnorm(90), 30)
invisible(glmnet(if (is.matrix(data$X)) small else as(small, "CsparseMatrix"), 1:30)) # loads its code
run <- best_time(function() glmnet(data$X, data$y, arguments[2], alpha = numbers[1]), numbers[2], numbers[3])
write_solutions(folder, run$fit)
writeBin(run$fit$lambda, file.path(folder, "lambdas"))
cat(sprintf("%.9f %s\n", run$seconds, packageVersion("glmnet")))
