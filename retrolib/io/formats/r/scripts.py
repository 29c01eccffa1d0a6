"""Lines of R for the user to run. They need no package, and retrolib never runs them.

In each, {x} stands for the code that gives the object.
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
IS_FLR = 'any(grepl("^FL(Stock|Ind|XSA)", class(o)))'
SAVE_THE_FOUND = r"""
if (length(found)) saveRDS(found, "flr-only.rds") else stop("The file holds no FLStock or FLIndices")
"""


def lines_of(script: str, x: str = "x") -> list[str]:
    return script.strip().replace("{x}", x).split("\n")


def block_of(script: str, x: str) -> list[str]:
    """In one block, since R goes on past a failed check in lines that are pasted one by one."""
    return ["local({", *(f"  {line}" for line in lines_of(script, x)), "})"]
