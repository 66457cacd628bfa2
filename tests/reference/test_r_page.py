"""The lines that docs/r.md gives to R's users."""

import re

from harness import BINARY, ROOT, require, shell

CHECK = """
rows <- do.call(rbind, lapply(Sys.glob("*.csv"), read.csv, stringsAsFactors = TRUE))
pooled <- glm(diagnosis ~ log(mean_area) + mean_texture, binomial, rows, epsilon = 1e-14)
cat(identical(rownames(vcov), c("(intercept)", "log(mean_area)", "mean_texture")),
    max(abs(c(coef / stats::coef(pooled), vcov / stats::vcov(pooled)) - 1)))
"""


def test_they_give_glms_coef_and_vcov():
    require("Rscript")
    [lines] = re.findall(r"```r\n(.*?)```", (ROOT / "docs/r.md").read_text(), re.DOTALL)
    where = {"cwd": ROOT / "examples/breast_cancer", "env": {"PATH": f"{BINARY.parent}:/usr/bin"}}
    named, gap = shell("Rscript", "-", input=lines + CHECK, **where).stdout.split()
    assert named == "TRUE" and float(gap) < 1e-6
