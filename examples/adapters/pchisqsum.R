# pchisqsum, of R's package survey. The argument is its method, "satterthwaite" by default. It needs jsonlite.
#
#   exact-tv audit --command "Rscript examples/adapters/pchisqsum.R saddlepoint" --quantity chi-square-sf

method <- c(commandArgs(trailingOnly = TRUE), "satterthwaite")[1]
invisible(loadNamespace("survey"))

answer <- function(request) {
  if (is.null(request$weights) || any(request$noncentrality != 0) || request$sigma != 0) {
    return(list(skip = "pchisqsum takes sums of central chi-squares"))
  }
  if (any(request$weights <= 0)) return(list(skip = "its fallback needs positive weights"))
  is_lower <- request$quantity == "chi-square-cdf"
  value <- survey::pchisqsum(request$x - request$offset, request$df, request$weights, is_lower, method)
  list(value = sprintf("%.17g", value))
}

input <- file("stdin", open = "r")
while (length(line <- readLines(input, n = 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  reply <- tryCatch(answer(request), error = function(e) {
    list(error = conditionMessage(e), where = deparse(conditionCall(e))[1])
  })
  cat(jsonlite::toJSON(c(id = request$id, reply), auto_unbox = TRUE), "\n", sep = "")
  flush(stdout())
}
