"""Small files, as other libraries write them."""

import io
import tarfile
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def _written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def _as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def npy(array):
    return _written(lambda file: np.save(file, array))


def parquet(row_group_size=None, **columns):
    return _written(lambda file: pq.write_table(pa.table(columns), file, row_group_size=row_group_size))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    # Without the times at which it was made, so that the same bytes are fuzzed in each run.
    archive = zipfile.ZipFile(io.BytesIO(_written(book.save)))
    return zipped({name: archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"})


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return _written(write)


def tarred(members, compression=""):
    def write(file):
        with tarfile.open(fileobj=file, mode=f"w:{compression}") as archive:
            for name, content in members.items():
                member = tarfile.TarInfo(name)
                member.size = len(_as_bytes(content))
                archive.addfile(member, io.BytesIO(_as_bytes(content)))

    return _written(write)
