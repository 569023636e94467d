# Auditing a function written in R. It needs the package jsonlite. Put your own in place of `distance`.
#
#   exact-tv audit --command "Rscript examples/adapters/distance.R" --family ordinary

# D for equal covariances, or in one dimension. NULL declines the problem.
distance <- function(mean1, cov1, mean2, cov2) {
  if (min(diag(cov1), diag(cov2)) == 0) return(NULL)
  if (all(cov1 == cov2)) return(2 * pnorm(sqrt(mahalanobis(mean1, mean2, cov1)) / 2) - 1)
  if (length(mean1) > 1) return(NULL)
  shift <- (mean1 - mean2) / sqrt(cov2[1])
  ratio <- cov1[1] / cov2[1]
  root <- sqrt(ratio * (shift^2 + (ratio - 1) * log(ratio)))
  crossings <- (shift + c(-root, root)) / (1 - ratio)
  abs(diff(pnorm(crossings, shift, sqrt(ratio)) - pnorm(crossings)))
}

answer <- function(request) {
  if (request$quantity != "tv" || is.null(request$p$cov)) return(list(skip = "D of Gaussians only"))
  value <- distance(request$p$mean, request$p$cov, request$q$mean, request$q$cov)
  # As text, since toJSON writes at most 15 digits of a number.
  if (is.null(value)) list(skip = "no formula for this pair") else list(value = sprintf("%.17g", value))
}

input <- file("stdin", open = "r") # stdin() is the console, which Rscript does not connect to the pipe
while (length(line <- readLines(input, n = 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  reply <- tryCatch(answer(request), error = function(e) {
    list(error = conditionMessage(e), where = deparse(conditionCall(e))[1])
  })
  cat(jsonlite::toJSON(c(id = request$id, reply), auto_unbox = TRUE), "\n", sep = "")
  flush(stdout())
}
