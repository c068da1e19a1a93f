# Writes cv_scores.csv: cv.glmnet's curves on the two problems that make_reference.R wrote.
#
#     cd tests/glmnet && Rscript make_cv_reference.R
#
# The stored values are from glmnet 4.1-6. Rows are dealt to the folds in turn.

suppressPackageStartupMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)

lambdas <- c(4, 2, 1, 0.5, 0.25, 0.12, 0.06, 0.03)
cases <- read.table(header = TRUE, text = "
  problem folds metric standardize intercept weights offset relax
  tall    4     mse    0           1         0       0      0
  tall    7     mse    1           1         1       1      0
  tall    4     mae    1           0         1       0      0
  tall    4     mse    1           1         1       0      1
  wide    3     mse    1           1         0       0      0
  wide    4     mae    0           1         1       1      0
")

score <- function(case) {
  rows <- read.csv(paste0(case$problem, "_rows.csv"))
  arguments <- list(
    as.matrix(rows[startsWith(names(rows), "x.")]), rows$y,
    lambda = lambdas, foldid = rep_len(seq_len(case$folds), nrow(rows)),
    type.measure = case$metric, standardize = case$standardize == 1,
    intercept = case$intercept == 1, relax = case$relax == 1, thresh = 1e-16, maxit = 1e7
  )
  if (case$weights) arguments$weights <- rows$weight
  if (case$offset) arguments$offset <- rows$offset
  cv <- do.call(cv.glmnet, arguments)
  best <- if (case$relax) cv$relaxed else c(cv, gamma.min = 1)
  curve <- if (case$relax) best$statlist[[match(best$gamma.min, best$gamma)]] else cv
  data.frame(
    case,
    gamma = best$gamma.min, lambda_min = best$lambda.min,
    # When it relaxes, glmnet takes lambda.1se from among all gammas.
    lambda_1se = if (case$relax) NA else best$lambda.1se,
    lambda = lambdas, mean = signif(curve$cvm, 9), se = signif(curve$cvsd, 9), row.names = NULL
  )
}

scores <- do.call(rbind, lapply(split(cases, seq_len(nrow(cases))), score))
write.csv(scores, "cv_scores.csv", row.names = FALSE, quote = FALSE)
