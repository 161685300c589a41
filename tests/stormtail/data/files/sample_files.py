"""Small invented files in the general formats and those of international archives."""

import datetime as dt
import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from tests.stormtail.data.files.reading import netcdf

USGS_PEAKS = """# Invented peaks
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd
5s\t15s\t10d\t6s\t8s\t33s
USGS\t01234500\t1889-00-00\t\t9100\t7
USGS\t01234500\t1931-04-00\t\t3200\t2,5
USGS\t01234500\t1931-12-02\t07:45\t4100\t5
"""
USGS_SITES = """agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060
5s\t15s\t20d\t6s\t14n
USGS\t01\t2020-11-01 01:00\tEDT\t5
USGS\t01\t2020-11-01 01:00\tEST\tIce
#
agency_cd\tsite_no\tdatetime\ttz_cd\t2_00060
5s\t15s\t20d\t6s\t14n
USGS\t02\t2020-11-01 01:00\tCST\t7
"""
AEMET = "Indicativo;Nombre;Provincia;Altitud;Año;Mes;Dia;Racha;Dir;Hora;Prec.;Hora\n0001X;A;B;9;2001;1;1;12,5;99;13:15;Ip;03\n0001X;A;B;9;2001;1;2;;27;Varias;4,2;11\n"
AEMET_JSON = json.dumps(
    [
        {"fecha": f"2001-01-0{k}", "indicativo": "0001X", "provincia": "B", "prec": x}
        for k, x in enumerate(["Ip", "1,250", "Acum"], 1)
    ]
)
ECAD = """An invented ECA&D file (MISSING VALUE CODE IS -9999)
01-06 STAID: Station identifier
24-28 RR   : precipitation amount in 0.1 mm

STAID, SOUID,    DATE,   RR, Q_RR
    7,   100,20010101,  123,    0
    7,   100,20010102,  999,    1
    7,   100,20010103,-9999,    9
"""
KNMI = """# FX        : Windstoot (in 0.1 m/s) / Gust (in 0.1 m/s)
# T         : Temperatuur (in 0.1 graden Celsius) / Temperature (in 0.1 degrees Celsius)
# RH        : Neerslag (in 0.1 mm) (-1 voor <0.05 mm) / Rain (in 0.1 mm) (-1 for <0.05 mm)
# STN,YYYYMMDD,   HH,   FX,    T,   RH

  999,20010101,   23,  150,   -1,   -1
  999,20010101,   24,     ,   12,   34
"""
GHCND = "".join(
    f"XX000000001200102{element}" + "".join([*days, *["-9999   "] * (31 - len(days))]) + "\n"
    for element, days in {
        "PRCP": ["  254  0", "    0T 0", " 9000 O0"],
        "SNOW": ["   25  0"],
    }.items()
)
CDO = (
    'STATION,DATE,PRCP,PRCP_ATTRIBUTES\nX1,2001-01-01,0.00,"T,,W,2400"\nX1,2001-01-02,9.90,",L,W"\n'
)
GESLA = """# FORMAT VERSION 5.0
# LATITUDE 10.5
# LONGITUDE -20.25
# TIME ZONE HOURS 0
# NULL VALUE -99.9999
2001/01/01 00:00:00     1.2340 1 1
2001/01/01 01:00:00     8.0000 4 0
2001/01/01 02:00:00   -99.9999 5 0
2001/01/01 03:00:00     1.5000 1 0
"""
NDBC = """#YY  MM DD hh mm WDIR WSPD  WVHT   PRES
#yr  mo dy hr mn degT m/s      m    hPa
2021 03 04 05 50   99 99.0  1.25  999.0
2021 03 04 04 50  999  4.0    MM 9999.0
"""
CPC = (
    "Invented indices\nyyyy mm   NAO   PT    Expl. Var.\n\n1950  1   0.56-99.90   86.0\n1950  2 "
    "-99.90  1.25   58.6\n"
)
CPC_YEARS = " 1950" + "   0.50" * 11 + "-99.90\n 1951" + "  -1.25" * 12 + "\n"
UHSLC = "".join(
    f"2001,1,1,{hour},{level}\n" for hour, level in enumerate([1500, -32767, 1700, 1650, 1400])
)
FEWS_XML = """<?xml version="1.0"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>5.5</timeZone>
<series><header><locationId>A</locationId><parameterId>H</parameterId><missVal>-9</missVal><units>m</units></header>
<event date="2001-01-01" time="00:00:00" value="-9" flag="0"/><event date="2001-01-01" time="01:00:00" value="2.5" flag="6"/></series>
<series><header><locationId>A</locationId><parameterId>Q</parameterId><missVal>NaN</missVal></header>
<event date="2001-01-01" time="01:00:00" value="-9" flag="2"/></series></TimeSeries>
"""
FEWS_JSON = json.dumps(
    {
        "timeZone": "0.0",
        "timeSeries": [
            {
                "header": {
                    "locationId": site,
                    "parameterId": "H",
                    "missVal": "-999.0",
                    "lat": "52",
                    "lon": "4",
                },
                "events": [{"date": "2001-01-01", "time": "00:00:00", "value": value}],
            }
            for site, value in (("A", "1.5"), ("B", "-999"))
        ],
    }
)


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in (
        ["A title"],
        [],
        ["Date", "Flow"],
        [dt.datetime(2001, 1, 2), 1.234],
        [dt.datetime(2001, 1, 3), "2,5"],
    ):
        sheet.append(row)
    book.save(data)
    return data.getvalue()


def parquet():
    data = io.BytesIO()
    pq.write_table(
        pa.table(
            {
                "when": [dt.datetime(2001, 1, 2), dt.datetime(2001, 1, 3)],
                "x": pa.array([1.234, None], pa.float32()),
            }
        ),
        data,
    )
    return data.getvalue()


def grid(calendar="360_day", file_format="NETCDF4"):
    packed = np.arange(12, dtype=np.int16).reshape(2, 2, 3)
    return netcdf(
        {"time": 2, "lat": 2, "lon": 3},
        {
            "time": (
                ("time",),
                [58.0, 59.0],
                {"units": "days since 2000-01-01", "calendar": calendar},
            ),
            "lat": (("lat",), [40.0, 40.5], {"units": "degrees_north"}),
            "lon": (("lon",), [-3.0, -2.0, -1.0], {"units": "degrees_east"}),
            "pr": (
                ("time", "lat", "lon"),
                packed,
                {"scale_factor": 0.5, "_FillValue": 1, "units": "mm"},
            ),
        },
        file_format,
    )


def ragged():
    return netcdf(
        {"obs": 3, "station": 2, "letters": 2},
        {
            "time": (("obs",), [0.0, 0.0, 1.0], {"units": "hours since 2000-01-01"}),
            "id": (
                ("station", "letters"),
                np.array([list("ab"), list("cd")], "S1"),
                {"cf_role": "timeseries_id"},
            ),
            "count": (("station",), np.array([1, 2], np.int32), {"sample_dimension": "obs"}),
            "h": (("obs",), [1.0, 2.0, 3.0], {}),
        },
        "NETCDF3_CLASSIC",
    )


FILES = [
    (
        "usgs_rdb",
        USGS_PEAKS,
        "1931-12-02",
        {"peak_va": [9100, 3200, 4100], "peak_cd": ["7", "2,5", "5"], "site_no": ["01234500"] * 3},
    ),
    (
        "usgs_rdb",
        USGS_SITES,
        "2020-11-01T01:00:00-06:00",
        {"1_00060": [5, None, None], "2_00060": [None, None, 7]},
    ),
    (
        "aemet",
        AEMET.encode("latin-1"),
        "2001-01-02",
        {"Racha": [12.5, None], "Prec.": [0, 4.2], "Dir": [None, 27]},
    ),
    ("aemet", AEMET_JSON, "2001-01-03", {"prec": [0, 1.25, None]}),
    ("ecad", ECAD, "2001-01-03", {"RR": [12.3, None, None], "STAID": ["7"] * 3}),
    ("knmi", KNMI, "2001-01-02T00:00:00", {"FX": [15, None], "T": [-0.1, 1.2], "RH": [0, 3.4]}),
    ("ghcnd", GHCND, "2001-02-03", {"PRCP": [25.4, 0, None], "SNOW": [25, None, None]}),
    ("noaa_cdo", CDO, "2001-01-02", {"PRCP": [0, None]}),
    (
        "gesla",
        GESLA,
        "2001-01-01T03:00:00",
        {"value": [1.234, None, None, None], "lat": [10.5] * 4},
    ),
    (
        "ndbc",
        NDBC,
        "2021-03-04T05:50:00",
        {"WDIR": [None, 99], "WSPD": [4, None], "WVHT": [None, 1.25], "PRES": [None, 999]},
    ),
    ("cpc", CPC, "1950-02", {"NAO": [0.56, None], "PT": [None, 1.25], "Expl. Var.": [86, 58.6]}),
    ("cpc", CPC_YEARS, "1951-12", {"value": [0.5] * 11 + [None] + [-1.25] * 12}),
    ("uhslc", UHSLC, "2001-01-01T04:00:00", {"value": [1500, None, 1700, 1650, 1400]}),
    ("fews_pi", FEWS_XML, "2001-01-01T01:00:00+05:30", {"H": [None, None], "Q": [None, -9]}),
    (
        "fews_pi",
        FEWS_JSON,
        "2001-01-01T00:00:00+00:00",
        {"location": ["A", "B"], "H": [1.5, None], "lat": [52, 52]},
    ),
    (
        "json",
        '{"times": [1951, 1952], "values": [1.234, NaN], "covariates": {"nao": [1, 2]}}',
        1952,
        {"values": [1.234, None], "nao": [1, 2]},
    ),
    (
        "json",
        '{"meta": {"v": 1}, "data": [{"year": 1951, "x": 1}, {"year": 1952}]}',
        1952,
        {"x": [1, None]},
    ),
    ("json", '{"year": 1951, "x": 1}\n{"year": 1952, "x": 2}\n', 1952, {"x": [1, 2]}),
    ("json", '[["year", "x"], [1951, null], [1952, 2]]', 1952, {"x": [None, 2]}),
    ("xlsx", workbook(), "2001-01-03", {"Flow": [1.234, 2.5]}),
    ("parquet", parquet(), "2001-01-03", {"x": [1.234, None]}),
    (
        "netcdf",
        grid(),
        "2000-02-30",
        {"pr": [0, 3, None, 3.5, 1, 4, 1.5, 4.5, 2, 5, 2.5, 5.5], "lat": [40] * 6 + [40.5] * 6},
    ),
    (
        "netcdf",
        grid("noleap", "NETCDF3_CLASSIC"),
        "2000-03-01",
        {"lon": [-3, -3, -2, -2, -1, -1] * 2},
    ),
    ("netcdf", ragged(), "2000-01-01T01:00:00", {"location": ["ab", "cd", "cd"], "h": [1, 2, 3]}),
    ("delimited", "Global means\nYear,J-D\n1880,-.17\n1881,***\n", 1881, {"J-D": [-0.17, None]}),
]
