# Times BTSR on one table: prints the median milliseconds of a fit, and its log-likelihood.
# Usage: Rscript btsr.R TABLE MODEL REPEATS
suppressMessages(library(BTSR))
args <- commandArgs(TRUE)
table <- read.csv(args[1])
call <- list(model = args[2], yt = table$y, xreg = as.matrix(table[-1]), p = 1, q = 1, m = 1,
             error.scale = 1, xregar = TRUE, linkg = "logit", info = TRUE, report = FALSE)
if (args[2] == "KARMA") call <- c(call, rho = 0.5, y.lower = 0, y.upper = 1)
fit <- do.call(btsr.fit, call)
times <- replicate(as.integer(args[3]), {
  start <- Sys.time()
  do.call(btsr.fit, call)
  as.numeric(Sys.time() - start, units = "secs")
})
cat(1000 * median(times), sprintf("%.6f", fit$sll), "\n")
