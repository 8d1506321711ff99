import gzip
import subprocess

import pytest

from enrt_bridge._table import rds, source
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
d$hms <- structure(c(129600, NA, 43200), units = "secs", class = c("hms", "difftime"))
d$wait <- as.difftime(c(7, NA, 14), units = "days")
d$raw <- structure(as.raw(1:3), note = "bytes")
d$blob <- list(as.raw(1), NULL, raw())
d$code <- list(sd, compiler::cmpfun(function(x) x + 1), y ~ x)
d$places <- list(.BaseNamespaceEnv, as.environment("package:stats"), new.env())
d$fits <- rep(list(lm(dist ~ speed, cars)), 3)
d$complex <- 1i
d$last <- factor(c("z", NA, "y"))
d[[rawToChar(as.raw(c(0x61, 0xb5)))]] <- 1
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
    "hms": ["36:00:00", None, "12:00:00"],
    "last": ["z", None, "y"],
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
    for column in ("matrix", "list", "raw"):
        assert f"'{column}' is a list, matrix" in refusal(folder / "gzip.rds", f"{column}:number")


@pytest.mark.parametrize("scipen", [0, 5, -3])
def test_numbers_turned_to_text_keep_the_spelling_of_r(tmp_path, scipen):
    script = f"""
    options(scipen = {scipen})
    x <- c(1234567890123001, 1234567890123002, 1e5, 110000, 1e-4, 0.00012, 1/3, -2.5, 0, 1e22,
           0.1 + 0.2, 123456.7, NaN, -Inf, NA)
    saveRDS(list2DF(list(text = as.character(x))), "a.rds", compress = FALSE)
    writeLines(paste(readRDS("a.rds")$text))
    """
    shown = subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path, text=True).split()
    assert b"deferred_string" in (tmp_path / "a.rds").read_bytes()
    assert cells(read(tmp_path / "a.rds", "text:label"), "text") == [*shown[:-1], None]


def test_times(folder):
    path = folder / "gzip.rds"
    assert cells(read(path, "hms:number"), "hms") == [129600, None, 43200]
    table = read(path, "wait:number")
    assert cells(table, "wait") == [7, None, 14] and table.notes[0].endswith("days.")


def test_a_compact_vector_of_an_unknown_package_blocks_only_itself(folder, save):
    data = gzip.decompress((folder / "gzip.rds").read_bytes())
    path = save(data.replace(b"compact_intseq", b"another_intseq"))
    assert cells(read(path, "int:number"), "int") == [1, None, 3]
    assert "'seq'" in refusal(path, "seq:number")


def test_the_limit_on_expanded_size(folder, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    for name in ("gzip", "xz", "bzip2"):
        assert "expands to more than" in refusal(folder / f"{name}.rds", "int:number")


def saved(folder, frame, options="compress = FALSE"):
    script = f"set.seed(1); saveRDS({frame}, 'a.rds', {options})"
    subprocess.run(["Rscript", "--vanilla", "-e", script], cwd=folder, check=True)
    return folder / "a.rds"


def test_sequences_count_up_and_down(tmp_path):
    frame = "list2DF(list(a = 1:-1, b = 2147483645:2147483647, c = 3e9:2999999998))"
    path = saved(tmp_path, frame)
    assert path.read_bytes().count(b"compact_") == 2  # each kind is named once
    table = read(path, "a:number", "b:number", "c:number")
    assert cells(table, "a") == [1, 0, -1]
    assert cells(table, "b") == [2**31 - 3, 2**31 - 2, 2**31 - 1]
    assert cells(table, "c") == [3e9, 3e9 - 1, 3e9 - 2]


@pytest.mark.parametrize(
    "frame",
    ["list2DF(list(y = 1:3e8, x = 1:3e8))", "list2DF(list(y = c(1, 2), x = list(1, 1:2e9)))"],
)
def test_a_tiny_file_of_long_sequences_is_past_the_limit(tmp_path, frame):
    path = saved(tmp_path, frame)
    assert path.stat().st_size < 1000
    assert "expands to more than 2 GB" in refusal(path, "y:number")


@pytest.fixture
def limit_of_a_megabyte(monkeypatch):
    for module in (source, rds):
        monkeypatch.setattr(module, "MOST_BYTES", 10**6)


@pytest.mark.usefixtures("limit_of_a_megabyte")
@pytest.mark.parametrize(
    ("first", "rows", "compress"),
    [
        ("runif(n)", 140_000, "xz"),
        ("seq_len(n)", 140_000, "xz"),
        ("factor(runif(n) > 0.5)", 140_000, "gzip"),
        ("runif(n)", 70_000, "gzip"),  # only its last bytes show that the cells are doubles
    ],
)
def test_a_large_file_is_refused_without_being_unpacked(tmp_path, first, rows, compress):
    frame = f"local({{n <- {rows}; data.frame(x = {first}, y = runif(n))}})"
    path = saved(tmp_path, frame, f"compress = '{compress}'")
    data = path.read_bytes()
    path.write_bytes(data[:200_000] + data[-4:])
    assert "expands to more than" in refusal(path, "y:number")


@pytest.mark.usefixtures("limit_of_a_megabyte")
def test_size_is_not_blamed_without_cause(tmp_path):
    wide_first = "list2DF(c(list(m = 1:100), rep(list(y = 1:100), 50)))"
    frame = f"local({{d <- {wide_first}; names(d)[-2] <- 1:50; d[[1]] <- matrix(0L, 100, 100); d}})"
    assert cells(read(saved(tmp_path, frame), "y:number"), "y") == list(range(1, 101))
    path = saved(tmp_path, "data.frame(y = runif(50000))", "compress = 'gzip'")
    path.write_bytes(path.read_bytes()[:200_000] + b"\xff" * 4)
    assert "cannot be read as an R data file" in refusal(path, "y:number")


def test_bad_text_in_a_level_matters_only_if_it_occurs(tmp_path):
    levels = "c('a', rawToChar(as.raw(c(0x35, 0xb5, 0x67))))"
    frame = f"data.frame(g = factor(1, 1:2, {levels}), h = factor(2, 1:2, {levels}))"
    path = saved(tmp_path, frame)
    assert cells(read(path, "g:label", encoding="utf-8"), "g") == ["a"]
    assert "cannot be read as" in refusal(path, "h:label", encoding="utf-8")
