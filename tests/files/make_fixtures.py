"""Write the fixtures whose formats no Python dependency can write. All hold our own data.

    apt-get install r-cran-haven libreoffice-calc-nogui libreadstat-dev
    python -m tests.files.make_fixtures

The SAS files come from ReadStat, by way of haven for the data, and not from SAS itself.
"""

import ctypes
import ctypes.util
import subprocess
import tempfile
from pathlib import Path

from tests.files.support import BANDS, FIXTURES, as_rows, trial, write_workbook

SAS = """
paths <- commandArgs(TRUE)
d <- read.csv(paths[1], colClasses = c(id = "character"), encoding = "UTF-8")
d$risk[11] <- haven::tagged_na("A")
attr(d$band, "format.sas") <- "BANDF"
haven::write_sas(d, paths[2])
"""


def write_catalog(path):
    readstat = ctypes.CDLL(ctypes.util.find_library("readstat"))
    pointer = ctypes.c_void_p
    readstat.readstat_writer_init.restype = readstat.readstat_add_label_set.restype = pointer
    chunks = []

    @ctypes.CFUNCTYPE(ctypes.c_ssize_t, pointer, ctypes.c_size_t, pointer)
    def collect(data, size, _):
        chunks.append(ctypes.string_at(data, size))
        return size

    writer = pointer(readstat.readstat_writer_init())
    readstat.readstat_set_data_writer(writer, collect)
    readstat.readstat_writer_set_file_format_is_64bit(writer, 0)
    double = 5
    labels = pointer(readstat.readstat_add_label_set(writer, double, b"BANDF"))
    for code, label in enumerate(BANDS, 1):
        readstat.readstat_label_double_value(labels, ctypes.c_double(code), label.encode())
    assert readstat.readstat_begin_writing_sas7bcat(writer, None) == 0
    assert readstat.readstat_end_writing(writer) == 0
    path.write_bytes(b"".join(chunks))


def main(scratch):
    coded = trial()
    coded["band"] = coded["band"].map(BANDS.index) + 1
    coded.to_csv(scratch / "trial.csv", index=False)
    subprocess.run(
        ["Rscript", "-e", SAS, scratch / "trial.csv", FIXTURES / "trial.sas7bdat"], check=True
    )
    write_catalog(FIXTURES / "formats.sas7bcat")

    errors = [
        ["a", "b", "y", "z"],
        [],
        [],
        [None, None, 1, 1],
        [1, 1, "=1/0", "=NA()"],
        [2, 2, "=1+1", '=""'],
    ]
    books = [
        write_workbook(scratch / "trial.xlsx", data=as_rows(trial())),
        write_workbook(scratch / "errors.xlsx", other=[["y"], ["=NA()"]], data=errors),
    ]
    for kind, sources in {"xls": books, "ods": books, "xlsx": books[1:]}.items():
        profile = f"-env:UserInstallation={(scratch / 'profile').as_uri()}"
        convert = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", FIXTURES]
        subprocess.run([*convert, *sources], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
