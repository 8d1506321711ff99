import subprocess

import pytest

from tests.files.support import cells, read, refusal

pytest.importorskip("rdata")
pytestmark = pytest.mark.r

# The labelled vectors and integer64 are built as haven and bit64 build them.
SCRIPT = r"""
d <- data.frame(
  int = c(1L, NA, 3L), yes = c(TRUE, NA, FALSE), text = c("\u00e9", NA, "NA"), seq = 1:3,
  factor = factor(c("a", NA, "b"), c("b", "a")), day = as.Date(c("2020-01-02", NA, "1960-05-06")),
  time = as.POSIXct(c("2020-01-02 00:00", NA, "2021-07-01 10:00"), tz = "America/New_York")
)
d$deferred <- as.character(c(100000L, NA, 3L))
d$latin <- iconv(d$text, "UTF-8", "latin1")
d$gap_level <- addNA(d$factor)
d$labelled <- structure(c(2, 1, NA), labels = c(young = 1, old = 2), class = "haven_labelled")
d$spss <- structure(c(1L, 9L, 98L), labels = c(one = 1L, refused = 9L), na_values = 9L,
                    na_range = c(97, 99), class = c("haven_labelled_spss", "haven_labelled"))
d$long <- structure(c(2 + 2^-51, -0, 0), class = "integer64")
d$scaled <- scale(1:3)
d$matrix <- matrix(1:6, 3)
d$list <- list(1, 2, 3)
saveRDS(d, "gzip.rds")
saveRDS(d, "xz.rds", compress = "xz")
saveRDS(d, "bzip2.rds", compress = "bzip2")
saveRDS(d, "version2.rds", version = 2, compress = FALSE)
saveRDS(list(d, d), "list.rds")
"""
EXPECTED = {
    "int": [1, None, 3],
    "yes": [True, None, False],
    "text": ["é", None, "NA"],
    "latin": ["é", None, "NA"],
    "seq": [1, 2, 3],
    "factor": ["a", None, "b"],
    "gap_level": ["a", None, "b"],
    "day": ["2020-01-02", None, "1960-05-06"],
    "time": ["2020-01-02", None, "2021-07-01T10:00:00"],
    "deferred": ["100000", None, "3"],
    "labelled": ["old", "young", None],
    "spss": ["one", None, None],
    "long": [2**62 + 1, None, 0],
    "scaled": [-1, 0, 1],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rds")
    (folder / "save.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "--vanilla", "save.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip", "xz", "bzip2", "version2"])
def test_every_kind_of_vector(folder, name):
    table = read(folder / f"{name}.rds", *(f"{column}:label" for column in EXPECTED))
    assert {column: cells(table, column) for column in EXPECTED} == EXPECTED
    assert list(table.frame["factor"].cat.categories) == ["b", "a"]
    assert list(table.frame["labelled"].cat.categories) == ["young", "old"]


def test_what_is_not_a_table_is_refused(folder):
    assert "not a data frame" in refusal(folder / "list.rds", "int:number")
    for column in ("matrix", "list"):
        assert f"'{column}' is a list, matrix" in refusal(folder / "gzip.rds", f"{column}:number")
