# The negative binomial with two covariates and a random intercept, as glmmTMB's users write it.
library(glmmTMB)
survey <- read.csv(commandArgs(trailingOnly = TRUE)[1])
cat(sigma(glmmTMB(count ~ age + sex + (1 | group), family = nbinom2, data = survey)), "\n")
