# Writes the made-up fits in this folder, in the shapes that SAM, WHAM and r4ss save. Run it here with Rscript.
# In each, peel p is too high by 10% x p.
options(keep.source = FALSE)

# As in TMB, the environment refers to itself, and holds compiled code and promises, of which one was never forced.
object <- function(map, parameters, unforced = stop("This must never be run")) {
  force(map); force(parameters)
  env <- environment(); pointer <- new("externalptr"); odd <- list(1i, as.raw(1:3), sum, quote(a + b), stats::sd)
  list(fn = compiler::cmpfun(function(x, ...) { for (i in x) if (i) x <- function() list(i, i); x }), env = env)
}

# A survey with weights that runs a year past the catch, an index of SSB, and a catch with one value missing.
aux <- as.matrix(rbind(expand.grid(year = 2001:2012, fleet = 1, age = 1:4),
  expand.grid(year = 2004:2013, fleet = 2, age = 2:3), expand.grid(year = 2002:2011, fleet = 3, age = -1)))
table <- function(v) matrix(v, 13, 4, TRUE, list(2001:2013, 1:4))
data <- structure(list(aux = aux, fleetTypes = c(0, 2, 3), sampleTimes = c(0, 0.125, 0.7), years = 2001:2013,
  logobs = replace(log((aux[, 1] - 1990) / 3 * (6 - aux[, 3])), 3, NA),
  weight = ifelse(aux[, 2] == 2, aux[, 1] - 2000, NA),
  stockMeanWeight = table(1:4 / 7), catchMeanWeight = array(table(1:4)[-13, ], c(12, 4, 1)),
  propMat = table(c(0, 1, 1, 1)), natMor = table(0.3), propF = table(0.1), propM = table(0.2)),
  fleetNames = c("Catch", 'Q1 "north"', "Eggs"))
conf <- list(minAge = 1, maxAge = 4, maxAgePlusGroup = c(1, 0, 0), corFlag = 1, fbarRange = 2:3,
  keyLogFsta = rbind(c(0, 1, 1, 1), -1, -1), obsCorStruct = factor(rep("ID", 3), c("ID", "AR", "US")),
  keyParScaledYA = matrix(0, 0, 0), keyBiomassTreat = c(-1, -1, 0))
sam <- function(p, n = 13 - p) {
  value <- setNames(log(rep(c(500, 0.0004, 90) * (1 + p / 10), each = n)), rep(c("logR", "logfbar", "logssb"), each = n))
  data$years <- 2000L + seq_len(n)
  structure(list(sdrep = list(value = value, sd = value * 0 + 0.1, pdHess = p != 2), conf = conf, data = data,
    opt = list(convergence = 0), obj = object(list(logSdLogN = factor(c(1, NA))),
      list(logSdLogN = structure(-0.35, shape = c(-0.35, -4))))), class = "sam")
}
fit <- sam(0); peels <- structure(lapply(1:3, sam), fit = fit, class = "samset")
left_out <- structure(list(fit, fit), fit = fit, class = "samset")
save(fit, file = "sam.RData"); saveRDS(peels, "sam-peels.rds"); saveRDS(left_out, "sam-left-out.rds")

# Two years of projection follow the fitted ones.
wham <- function(p, version, n = if (p) 10 - p else 12, v = rep(1 + p / 10, n)) {
  rep <- if (version == 1) list(SSB = 90 * v, Fbar = 0.0004 * v, NAA = cbind(500 * v, 7), log_FXSPR_static = 0,
    log_SSB_FXSPR_static = log(60))
  else list(SSB = cbind(90 * v), Fbar = outer(v, c(0.0001, 0.0003, 0.0004, 0.0004)), NAA = array(c(500 * v, v), c(1, 1, n, 2)),
    log_Fbar_XSPR_static = log(c(0.1, 0.2, 0.3, 0.3)), log_SSB_FXSPR_static = log(c(60, 60)))
  run <- list(rep = rep, opt = list(convergence = as.numeric(p == 2)), env = object(list(), list())$env)
  if (p) return(c(run, if (version == 2) list(peel = p)))
  value <- setNames(log(c(rep$SSB, rep$Fbar)), rep(c("log_SSB", "log_Fbar"), c(n, length(rep$Fbar))))
  sd <- c(rep(0.1, n), tail(rep(c(9, 9, 0.2, 0.2), each = n), length(rep$Fbar)))
  c(run, list(years = 1991:2000, ages.lab = c("1", "2+"), peels = lapply(1:3, wham, version),
    input = list(data = list(n_fleets = 2, n_regions = 1, percentSPR = 40)),
    sdrep = if (version == 1) cbind(value, sd) else list(value = value, sd = sd)))
}
saveRDS(wham(0, 1), "wham-1.rds", version = 2); saveRDS(wham(0, 2), "wham-2.rds", compress = "xz")
text <- gzfile("wham-text.rds", "wb"); saveRDS(wham(0, 2), text, ascii = TRUE); close(text)
writeBin(memCompress(serialize(wham(0, 2), NULL, xdr = FALSE), "bzip2"), "wham-native.rds")

# Every run goes on to the end of the forecast.
yearly <- function(name, level, labels = c("Virgin", "Initial", 1991:2002)) data.frame(
  setNames(lapply(0:3, function(p) rep(level * (1 + p / 10), 14)), paste0("replist", 1:4)),
  Label = paste0(name, "_", labels), Yr = 1989:2002)
summary <- list(n = 4, endyrs = rep(2000, 4), maxgrad = c(1e-5, 1e-5, 5000, 1e-5), SpawnBio = yearly("SSB", 90),
  SpawnBioSD = yearly("SSB", 9), Fvalue = yearly("F", 0.0004), recruits = yearly("Recr", 500),
  FvalueLabels = rep("_abs_F;_with_F=Exploit(bio)", 4),
  quants = data.frame(replist1 = c(60, 0.3), Label = c("SSB_MSY", "annF_MSY")))
save(summary, file = "r4ss.RData")
