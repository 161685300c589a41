"""Invented files in the layouts of national agencies."""

import io
import json
import zipfile

KNMI_RAIN = (
    "RD = regen in tiende millimeters/\n     rain in 0.1 mm\nSX = sneeuw/snow:\n\n   997 dun\n\n"
    "STN,YYYYMMDD, RD, SX,\n001,19980101, 135, 4,\n001,19980102, , 998,\n"
)
DIA_TIDES = (
    "[IDT;*DIF*;A;;20200101]\n[W3H]\nLOC;A;Haven\nTYP;TN\n[MUX]\nMXP;1;GETETCDE;Soort;J\n"
    "MXE;1;T;DIMSLS\nMXP;2;WATHTE;Hoogte;J\nMXE;2;I;cm\n[WRD]\n"
    "19900201;0343;1/0;117:\n19900201;0938;2/99;0:\n19900201;1549;1/0;151:\n"
)
WINFAP_MAXIMA = (
    "[STATION NUMBER]\n1\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[End]\n"
    "[AM Rejected]\n1971,1972\n[END]\n[AM Values]\n30 Sep 1971, 1.5, .8\n01 Oct 1971, 2.5, .9\n"
    "30 Sep 1973, 3.5, -9999\n01 Oct 1973, 4.5, -1\n[end]\n"
)
PSMSL = "  1985.8750;  7023; 0;000\n  1985.9583;-99999; 0;000\n  1986.0417;  6918; 3;001\n"
WATSTORE = (
    "Z01234567                       USGS\nN01234567       A CREEK\n"
    "301234567       19501228   555046             8.75\n301234567       1954       7080OBm\n"
    "N07654321       ANOTHER\n307654321       195512                        11.99\n"
)
CAMELS = "01234567 1999 01 01  1027.00 A:e\n01234567 1999 01 02  -999.00 M\n"
METEO_FRANCE = (
    "NUM_POSTE;AAAAMMJJHH;RR1;QRR1\n31001001;2002090100;3.7;1\n31001001;2002090101;88.5;2\n"
)


def dia(location, period, values):
    return (
        f"[W3H]\nPAR;WATHTE;Hoogte;J\nEHD;I;cm\nLOC;{location};Haven\nTYP;TE\n[RKS]\n"
        f"TYD;{period};10;min\n[WRD]\n{values}\n"
    )


DIA = "[IDT;*DIF*;A;;20200101]\n" + dia(
    "A", "20131201;0000;20131201;0020", "18/0:-999999999/99:\n-7/25:"
)


def fews(zone, *series):
    parts = [
        f"<series><header><moduleInstanceId>{module}</moduleInstanceId><locationId>A</locationId>"
        "<parameterId>Q</parameterId></header>"
        + "".join(
            f'<event date="{t[:10]}" time="{t[11:]}:00" value="{x}" flag="{flag}"/>'
            for t, x, flag in events
        )
        + "</series>"
        for module, events in series
    ]
    return f"<TimeSeries>{zone}{''.join(parts)}</TimeSeries>"


PEAKS = (
    "[POT Details]\nRecord Period,01 Jan 1980,31 Dec 1999\nThreshold, 30.0\n[End]\n[POT Gaps]\n"
    "01 Jan 1984,31 Dec 1985\n01 Jun 1985,31 Dec 1987\n[End]\n[POT Values]\n"
    + "".join(
        f"0{k + 1} Mar {year}, {31.37 + k * 3.11:.2f}\n"
        for k, year in enumerate((1981, 1982, 1988, 1990, 1991, 1995))
    )
    + "[End]\n"
)


def met_office(units="degC days mm"):
    return (
        f"Mere\nLat 52.5 Lon -1.8\n   yyyy  mm   tmax      af    rain\n{units}\n"
        "   2012   1    6.3*      8     ---\n   2012   2    8.5     ---    49.7#  Provisional\n"
        "   2012   3    7.8       7   121.4   Moved 20 m north\nSite Closed\n"
    )


NRFA_CSV = (
    "station,id,1\ndataType,units,m3/s\ndata,last,2006-10-03\n"
    "2006-10-01,1.5\n2006-10-02,,M\n2006-10-03,3,E\n"
)
NRFA_JSON = json.dumps(
    {
        "data-type": {"units": "m3/s"},
        "data-stream": ["2006-10-01", 1.5, "2006-10-02", None, "2006-10-03", [3, "E"]],
    }
)
BODC = """Port: P1
Latitude: 53.1
Longitude: -4.9
  Cycle    Date      Time  ASLVTD02 Residual
 Number yyyy mm dd hh mi ssf      f        f
     1) 2014/01/02 00:00:00   3.282    0.168
     2) 2014/01/02 00:15:00   7.912M   4.000M
     3) 2014/01/02 00:30:00 -99.000N-99.000N
     4) 2014/01/02 00:45:00   5.139T  -0.039T
"""


def dwd_archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(
            "Metadaten_Parameter_x.txt", "Parameter;Einheit;eor\r\nTXK;°C;eor\r\n".encode("latin-1")
        )
        archive.writestr(
            "produkt_x.txt",
            "STATIONS_ID;MESS_DATUM; TXK;eor\n1;20020601;9.5;eor\n1;20020602;-999;eor\n",
        )
    return file.getvalue()


def smhi(names="Datum;Tid (UTC)", times="2004-01-0{};06:00:00"):
    return (
        "Stationsnamn;Klimatnummer\nMyren;1\n\nParameternamn;Beskrivning;Enhet\nRegn;summa;millimeter\n\n"
        f"{names};Regn;Kvalitet;;Tidsutsnitt:\n"
        f"{times.format(1)};0.6;G;;En not\n{times.format(2)};6.6;Y\n;;;;;;Slut\n"
    )


NAMESPACES = 'xmlns="http://www.opengis.net/waterml/2.0" xmlns:x="urn:x"'
WATERML = f"""<Collection {NAMESPACES}>
<observedProperty x:title="Flow"/><featureOfInterest x:title="Weir"/><MeasurementTimeseries>
<DefaultTVPMeasurementMetadata><uom code="m3/s"/></DefaultTVPMeasurementMetadata>
<point><MeasurementTVP><time>2011-01-01T00:00:00+10:00</time><value>1.5</value></MeasurementTVP></point>
<point><MeasurementTVP><time>2011-01-02T00:00:00+10:00</time><value x:nil="true"/></MeasurementTVP></point>
<point><MeasurementTVP><time>2011-01-03T00:00:00+10:00</time><value>9</value>
<metadata><quality x:href="q/Poor"/></metadata></MeasurementTVP></point>
</MeasurementTimeseries></Collection>"""


def bare_waterml(spacing="PT15M"):
    points = "<point><MeasurementTVP><value>1.5</value></MeasurementTVP></point>" * 2
    return (
        f"<MeasurementTimeseries {NAMESPACES}><baseTime>2011-01-01T00:00:00Z</baseTime>"
        f"<spacing>{spacing}</spacing>{points}</MeasurementTimeseries>"
    )


AGENCY_FILES = [
    ("bodc", BODC),
    ("camels", CAMELS),
    ("dia", DIA),
    ("dia", DIA_TIDES),
    ("dwd", dwd_archive()),
    ("knmi", KNMI_RAIN),
    ("met_office", met_office()),
    ("meteo_france", METEO_FRANCE),
    ("nrfa", NRFA_CSV),
    ("nrfa", NRFA_JSON),
    ("psmsl", PSMSL),
    ("smhi", smhi()),
    ("waterml", WATERML),
    ("waterml", bare_waterml()),
    ("usgs_watstore", WATSTORE),
    ("winfap", WINFAP_MAXIMA),
    ("winfap", PEAKS),
]
