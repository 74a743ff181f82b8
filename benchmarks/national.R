# The truncated negative binomial with a random intercept, as glmmTMB's users write it.
library(glmmTMB)
survey <- read.csv(commandArgs(trailingOnly = TRUE)[1])
fit <- glmmTMB(count ~ 1 + (1 | group), family = truncated_nbinom2, data = subset(survey, count > 0))
cat(sigma(fit), "\n")
