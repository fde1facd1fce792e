"""Names the formats that are not read, by their first bytes, and says how to export them."""

import re

from fairolh.errors import FairOLHError

UNPACK = "Unpack it, and give the table or the folder of its parts."
AS_TEXT = "Save it as text."
OTHER_FORMATS = [
    (
        rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0",
        "a Stata file",
        "Export it as CSV, with `export delimited` in Stata or pandas.read_stata(...).to_csv(...).",
    ),
    (
        rb"\$FL[23]@\(#\)",
        "an SPSS file",
        "Export it as CSV, with File > Export in SPSS or pandas.read_spss(...).to_csv(...).",
    ),
    (
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        "a SAS file",
        "Export it as CSV, with PROC EXPORT in SAS or pandas.read_sas(...).to_csv(...).",
    ),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", "Export it with write.csv(..., row.names = FALSE)."),
    (rb"SQLite format 3\0", "an SQLite database", "Export a query as CSV, with `sqlite3 -header -csv`."),
    (rb"ARROW1\0|FEA1\0", "an Arrow file", "Export it with pandas.read_feather(...).to_parquet(...)."),
    (rb"Obj\x01", "an Avro file", "Export it as Parquet or CSV."),
    (rb"ORC.{0,64}\0", "an ORC file", "Export it with pandas.read_orc(...).to_parquet(...)."),
    (rb"\x89HDF\r\n", "an HDF5 file", "Export the table as Parquet or CSV."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Export the table as CSV, with writetable."),
    (rb"\x93NUMPY", "a NumPy array", "Export it with numpy.savetxt."),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", "Export the table with its to_parquet or to_csv."),
    (rb"%PDF-", "a PDF document", "Get the table as CSV or as a workbook."),
    (rb".{257}ustar(\0| {2}\0)", "a tar archive", UNPACK),
    (rb"\(\xb5/\xfd", "a Zstandard archive", UNPACK),
    (rb"\x04\x22\x4d\x18", "an LZ4 archive", UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (
        rb"fairolh-tally \d",
        "a tally",
        "Give `estimate` or `tally` each such file by its own name, not packed or piped.",
    ),
    # These are read as tables, but not where only text will do.
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", AS_TEXT),
]


def refuse_other_formats(name: str, head: bytes) -> None:
    for start, kind, cure in OTHER_FORMATS:
        if re.match(start, head, re.DOTALL):
            raise FairOLHError(f"{name} is {kind}. {cure}")
