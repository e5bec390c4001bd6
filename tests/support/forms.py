"""The ordinary forms in which a table can be saved."""

import csv
import gzip
import io
import json
import re
import zipfile
from datetime import datetime, timedelta


def text(table, times="%Y-%m-%d %H:%M:%S", number=str, name=str, **dialect):
    def cell(value):
        if isinstance(value, datetime):
            return times(value) if callable(times) else value.strftime(times)
        return number(value) if isinstance(value, float) else value

    out = io.StringIO()
    csv.writer(out, **({"lineterminator": "\n"} | dialect)).writerows(
        [map(name, table.columns), *(map(cell, row) for row in table.rows())]
    )
    return out.getvalue()


def written(method, **options):
    def form(table):
        getattr(table, method)(out := io.BytesIO(), **options)
        return out.getvalue()

    return form


def zipped(table):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/first.csv", text(table[:10]))
        archive.writestr("a/second.csv.gz", gzip.compress(text(table[10:]).encode()))
        archive.writestr("README.txt", "Trips for July.")
        archive.writestr("__MACOSX/a/._first.csv", "\0\5")
    return out.getvalue()


def records(table):
    return json.loads(table.write_json())


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "byte-order mark": lambda table: text(table).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda table: text(table, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda table: ("Trip export\n" + text(table)).encode("utf-16-le"),
    "GBK": lambda table: text(table).encode("gbk"),
    "Windows code page": lambda table: ("Donn\xe9es\n" + text(table)).encode("cp1252", "replace"),
    "old Mac line ends": lambda table: text(table, lineterminator="\r"),
    "no last line end": lambda table: text(table).rstrip(),
    "all quoted": lambda table: text(table, quoting=csv.QUOTE_ALL),
    "spaces after commas": lambda table: text(table, delimiter="|", quoting=csv.QUOTE_NONNUMERIC).replace("|", ", "),
    "trailing separators": lambda table: text(table, lineterminator=",\n").replace(",\n", "\n", 1),
    "decimal commas": lambda table: "sep=;\n" + text(table, "%d.%m.%Y %H:%M", european, delimiter=";"),
    "day first": lambda table: text(table, "%d/%m/%Y %H:%M"),
    "upper-case dotted names": lambda table: text(table, name=lambda name: f" {re.sub('[ _]', '.', name).upper()} "),
    "columns reversed": lambda table: text(table.select(table.columns[::-1])),
    "titles, blanks and a total": lambda table: "Trips of July\n\nExported,today\n" + text(table) + ",,,\n\nTotal,30",
    "files joined": lambda table: text(table[:10]) + "\ufeff" + text(table[10:]),
    "Excel in America": lambda table: text(
        table, lambda t: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M %p}", "{:,}".format
    ),
    "Excel's day numbers": lambda table: text(table, lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f}"),
    "month names": lambda table: text(table, "%d-%b-%Y %H:%M"),
    "R": lambda table: "".join(
        f"{n}," * (n > 0) + line for n, line in enumerate(text(table, number="{:.9e}".format).splitlines(True))
    ),
    "pandas": lambda table: text(table.with_row_index(""), "%Y-%m-%dT%H:%M:%S.000"),
    "gzip": lambda table: gzip.compress(text(table).encode("utf-16")),
    "zip": zipped,
    "Parquet": written("write_parquet"),
    "Feather": written("write_ipc"),
    "xlsx": written("write_excel", position="B3"),
    "JSON": lambda table: json.dumps(records(table), indent=1),
    "JSON Lines": written("write_ndjson"),
    "JSON by columns": lambda table: json.dumps(
        {name: {n: row[name] for n, row in enumerate(records(table))} for name in table.columns}
    ),
    "JSON split": lambda table: json.dumps(
        {"columns": table.columns, "data": [list(row.values()) for row in records(table)]}
    ),
}
