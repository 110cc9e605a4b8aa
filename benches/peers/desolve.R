# Usage: Rscript desolve.R SEIR_LIBRARY CASES_CSV REPLICATES FTOL
# Prints the least sum of squares, and the seconds that one bootstrap refit takes.
arguments <- commandArgs(trailingOnly = TRUE)
dyn.load(arguments[1])
cases <- read.csv(arguments[2])$cases
replicates <- as.integer(arguments[3])
people <- 1e5

expected <- function(logs) {
  values <- exp(logs)
  states <- deSolve::lsoda(
    c(people - values[2], 0, values[2], 0), 0:length(cases),
    func = "derivs", parms = c(values[1], people),
    dllname = "seir", initfunc = "initmod", rtol = 1e-6, atol = 1e-8
  )
  values[3] * diff(states[, 5])
}

fit <- function(start, data, ftol) {
  minpack.lm::nls.lm(
    start,
    fn = function(logs) expected(logs) - data,
    control = minpack.lm::nls.lm.control(ftol = ftol, epsfcn = 1e-10)
  )
}

best <- fit(log(c(0.4, 10, 0.5)), cases, 1e-12)
curve <- expected(best$par)
spread <- sqrt(best$deviance / length(cases))
set.seed(1)
began <- Sys.time()
for (replicate in seq_len(replicates)) {
  data <- curve + rnorm(length(cases), sd = spread)
  fit(best$par, data, as.numeric(arguments[4]))
}
seconds <- as.numeric(Sys.time() - began, units = "secs")
cat(format(best$deviance, digits = 12), seconds / replicates, "\n")
