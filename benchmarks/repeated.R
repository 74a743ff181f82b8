# Repeated samples in JAGS, with a latent level for each host and each sample.
# Usage: Rscript repeated.R SLIDES.csv LAW OUT.csv. Prints the seconds spent sampling.
suppressMessages(library(rjags))
arguments <- commandArgs(TRUE)
slides <- read.csv(arguments[1])

# Each level is a factor of mean 1, so that with Poisson slides it is conjugate.
law <- c(poisson = "dpois(level[i])", nb = "dnegbin(k_slide / (k_slide + level[i]), k_slide)")
model <- sprintf("model {
  log_mean ~ dnorm(2, 1 / 3.5^2)
  log_k ~ dnorm(-1, 1 / 4)
  log_k_sample ~ dnorm(0.5, 1 / 4)
  log_k_slide ~ dnorm(1.5, 1 / 4)
  k <- exp(log_k)
  k_sample <- exp(log_k_sample)
  k_slide <- exp(log_k_slide)
  for (h in 1:max(host)) { of_host[h] ~ dgamma(k, k) }
  for (s in 1:max(sample)) { of_sample[s] ~ dgamma(k_sample, k_sample) }
  for (i in 1:length(count)) {
    level[i] <- exp(log_mean) * of_host[host[i]] * of_sample[sample[i]]
    count[i] ~ %s
  }
}", law[[arguments[2]]])
start <- function(chain) list(
  log_mean = 1, log_k = -1, log_k_sample = 0, log_k_slide = 1,
  .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain
)
jags <- jags.model(textConnection(model), slides, lapply(1:4, start), 4, n.adapt = 0, quiet = TRUE)
time <- system.time({
  adapt(jags, 500, end.adaptation = TRUE, progress.bar = "none")
  draws <- coda.samples(jags, "k", 1000, progress.bar = "none")
})
write.table(sapply(draws, as.vector), arguments[3], sep = ",", row.names = FALSE, col.names = FALSE)
cat(time[["elapsed"]])
