"""Lines of R for the user to run. They need no package, and retrolib never runs them.

In each, {x} stands for the code that gives the object.
"""

# SAM's own write.data.files leaves out the configuration and the weights on observations.
SAM_FIT = r"""
conf <- {x}$conf; d <- {x}$data; fleet <- d$aux[, 2]
stopifnot("retrolib needs one catch fleet, and surveys by age or of biomass" =
  d$fleetTypes[1] == 0 && all(d$fleetTypes[-1] %in% c(2, 3)),
  "retrolib cannot take weights on the catch, or given correlations" =
  all(is.na(d$weight[fleet == 1])) && length(d$corList) == 0)
dir.create("sam-data")
put <- function(name, m) {
  file <- paste0(name, ".csv")
  m <- array(m, head(dim(m), 2), head(dimnames(m), 2))
  if (identical(colnames(m), "-1")) colnames(m) <- "index"
  write.csv(cbind(year = rownames(m), m), file.path("sam-data", file), row.names = FALSE, quote = FALSE)
  dQuote(file, FALSE)
}
of <- function(f, v) tapply(v[fleet == f], list(d$aux[fleet == f, 1], d$aux[fleet == f, 3]), c)
tables <- list(catch = of(1, exp(d$logobs)), weights = d$stockMeanWeight, catch_weights = d$catchMeanWeight,
  maturity = d$propMat, m = d$natMor, f_before_spawning = d$propF, m_before_spawning = d$propM)
toml <- c("format = 2", "[data]", paste(names(tables), "=", Map(put, names(tables), tables)))
titles <- make.unique(gsub("[^A-Za-z0-9_.-]+", " ", as.character(attr(d, "fleetNames"))))
for (f in seq_along(d$fleetTypes)[-1]) toml <- c(toml, "[[data.surveys]]",
  paste("file =", put(paste0("survey_", f - 1), of(f, exp(d$logobs)))), paste("timing =", d$sampleTimes[f]),
  if (!is.na(titles[f])) paste("name =", dQuote(titles[f], FALSE)),
  if (!all(is.na(d$weight[fleet == f]))) paste("weight =", put(paste0("weight_", f - 1), of(f, d$weight))))
writeLines(c(toml, "[state_space]", 'config = "model.cfg"'), "sam-data/analysis.toml")
rows <- function(v) if (is.matrix(v)) apply(v, 1, paste, collapse = " ") else paste(v, collapse = " ")
entries <- Map(function(key, v) c(paste0("$", key), rows(v)), names(conf), conf)
writeLines(c("# From a SAM fit", unlist(entries)), "sam-data/model.cfg")
"""

# SAM's summary() rounds its estimates, and its leave-one-out runs have the same class as its peels.
SAM_PEELS = r"""
runs <- c(list(attr({x}, "fit")), unclass({x}))
stopifnot("The base run is not kept with these peels" = !is.null(runs[[1]]))
ends <- sapply(runs, function(run) max(run$data$years))
stopifnot("These runs end in the same year, so they are not peels" = !anyDuplicated(ends))
rows <- Map(function(run, peel) {
  at <- split(seq_along(run$sdrep$value), names(run$sdrep$value))
  value <- unname(run$sdrep$value); se <- as.numeric(run$sdrep$sd)
  data.frame(peel, year = run$data$years, log_SSB = value[at$logssb], log_SSB_se = se[at$logssb],
    log_F = value[at$logfbar], log_F_se = se[at$logfbar], log_R = value[at$logR], log_R_se = se[at$logR],
    converged = isTRUE(run$opt$convergence == 0) && !isFALSE(run$sdrep$pdHess))
}, runs, ends[1] - ends)
write.csv(do.call(rbind, rows), "peels.csv", row.names = FALSE)
"""

# A run's estimates may go on into a projection. Fbar may have a column for each fleet, the region and the total.
WHAM_PEELS = r"""
runs <- c(list({x}), {x}$peels); years <- runs[[1]]$years; ages <- length(runs[[1]]$ages.lab)
rows <- Map(function(run, peel) {
  i <- seq_len(length(years) - peel); f <- as.matrix(run$rep$Fbar); n <- matrix(run$rep$NAA, ncol = ages)
  stopifnot("These lines are for one stock in one region" = nrow(n) == NROW(run$rep$SSB))
  data.frame(peel, year = years[i], SSB = run$rep$SSB[i], F = f[i, max(1, ncol(f) - 1)], R = n[i, 1],
    converged = isTRUE(run$opt$convergence == 0) && !isTRUE(run$na_sdrep))
}, runs, seq_along(runs) - 1)
write.csv(do.call(rbind, rows), "peels.csv", row.names = FALSE)
"""

FLQUANT = r"""
q <- attributes({x})
q <- array(unclass({x}), q$dim, q$dimnames)
write.csv(as.data.frame.table(q, responseName = "data"), "catch.csv", row.names = FALSE)
"""

# For a file that was not parsed, whose objects' names are not known. {x} is a test of the object o.
SEARCH = r"""
seek <- function(o) if ({x}) list(o) else
  if (!isS4(o) && is.list(o)) do.call(c, lapply(unclass(o), seek))
found <- seek(held)
"""
IS_SAM_FIT = '"sam" %in% class(o)'
IS_SAM_PEELS = '"samset" %in% class(o)'
IS_WHAM_PEELS = 'identical(class(o), "list") && all(c("rep", "peels") %in% names(o))'
IS_FLR = 'any(grepl("^FL(Stock|Ind|XSA)", class(o)))'
TAKE_THE_ONE = r"""
x <- if (length(found) == 1) found[[1]]
if (is.null(x)) stop("Set x to the one that you mean, and run the lines below. Found ", toString(names(found)))
"""
SAVE_THE_FOUND = r"""
if (length(found)) saveRDS(found, "flr-only.rds") else stop("The file holds no FLStock or FLIndices")
"""


def lines_of(script: str, x: str = "x") -> list[str]:
    return script.strip().replace("{x}", x).split("\n")


def block_of(script: str, x: str) -> list[str]:
    """In one block, since R goes on past a failed check in lines that are pasted one by one."""
    return ["local({", *(f"  {line}" for line in lines_of(script, x)), "})"]
