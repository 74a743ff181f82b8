# The truncated negative binomial with a common k in JAGS, by the zeros trick.
# Usage: Rscript tahiti.R CLASSES.csv DRAWS OUT.csv. Prints the seconds spent sampling.
suppressMessages(library(rjags))
arguments <- commandArgs(TRUE)
classes <- read.csv(arguments[1])

model <- "model {
  log_k ~ dnorm(-1, 1 / 4)
  k <- exp(log_k)
  centre ~ dnorm(3, 1 / 12)
  spread ~ dnorm(0, 1 / 4) T(0, )
  for (g in 1:groups) {
    log_odds[g] ~ dnorm(centre, pow(spread, -2))
    w[g] <- ilogit(-log_odds[g])
    log_found[g] <- log(1 - pow(w[g], k))
  }
  for (i in 1:length(low)) {
    upto[i] <- ifelse(open[i], 1, pnegbin(high[i], w[group[i]], k))
    chance[i] <- upto[i] - pnegbin(low[i] - 1, w[group[i]], k)
    zero[i] ~ dpois(frequency[i] * (log_found[group[i]] - log(chance[i])))
  }
}"
groups <- max(classes$group)
data <- c(as.list(classes), list(groups = groups, zero = rep(0, nrow(classes))))
start <- function(chain) list(
  log_k = -1, log_odds = rep(4.5, groups), .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain
)
jags <- jags.model(textConnection(model), data, lapply(1:4, start), 4, n.adapt = 0, quiet = TRUE)
time <- system.time({
  adapt(jags, 500, end.adaptation = TRUE, progress.bar = "none")
  draws <- coda.samples(jags, "k", as.integer(arguments[2]), progress.bar = "none")
})
write.table(sapply(draws, as.vector), arguments[3], sep = ",", row.names = FALSE, col.names = FALSE)
cat(time[["elapsed"]])
